//! `scanout identify`: shows each output's name on its screen.
//!
//! A running program draws the name above its own picture. For each screen that no program uses, this command
//! opens a display with a black window, and then asks itself in the same way.

use std::io::Write;
use std::path::Path;
use std::thread;
use std::time::Duration;

use anyhow::{Result, ensure};
use font8x8::legacy::BASIC_LEGACY;
use scanout::raw::printable;
use scanout::{Display, Window};

use crate::arguments::Choice;
use crate::kiosk::Kiosk;
use crate::status;

/// A screen that a program shows a picture on.
struct Shown {
    kiosk: Kiosk,
    card: String,
    name: String,
}

fn shown() -> Vec<Shown> {
    let mut all = Vec::new();
    for kiosk in Choice::default().find() {
        let report = status::measure(&kiosk, Duration::ZERO)
            .inspect_err(|cause| log::warn!("{kiosk}: {cause:#}"));
        for output in report
            .into_iter()
            .flat_map(|it| it.outputs)
            .filter(|it| it.power != "away")
        {
            all.push(Shown {
                kiosk: kiosk.clone(),
                card: output.card,
                name: output.name,
            });
        }
    }
    all
}

/// A name such as `card1-DP-1`, which stands for one output even if another card has a `DP-1` too.
fn full_name(card: &Path, output: &str) -> String {
    format!(
        "{}-{output}",
        card.file_name().unwrap_or_default().to_string_lossy()
    )
}

fn light(output: &str) -> scanout::Result<Window> {
    let builder = Display::builder()
        .device("auto")
        .output(output)
        .control(true);
    let mut window = builder
        .wait(Some(Duration::from_secs(1)))
        .open()?
        .create_window()?;
    window.draw(|frame| frame.rows::<u32>().for_each(|row| row.fill(0)))?;
    Ok(window)
}

fn label(screen: &Shown, text: &str, time: Duration) -> Result<()> {
    let glyph = |byte: u8| u64::from_le_bytes(BASIC_LEGACY[usize::from(byte & 0x7f)]).to_string();
    let (output, glyphs) = (
        full_name(screen.card.as_ref(), &screen.name),
        Vec::from_iter(text.bytes().map(glyph)),
    );
    let request = format!("label {output} {} {}", time.as_millis(), glyphs.join(" "));
    screen.kiosk.ask_slowly(&request, time).map(drop)
}

pub fn run(out: &mut impl Write, time: Duration) -> Result<()> {
    let (taken, mut windows, mut failures) = (shown(), Vec::new(), Vec::new());
    for card in scanout::cards().into_iter().flatten() {
        let is_free = |name: &str| {
            taken
                .iter()
                .all(|it| (it.card.as_ref(), &*it.name) != (&*card.path, name))
        };
        for output in card
            .outputs
            .iter()
            .filter(|it| !it.modes.is_empty() && is_free(&it.name))
        {
            match light(&full_name(&card.path, &output.name)) {
                Ok(window) => windows.push(window),
                Err(cause) => failures.push(format!("{}: {cause}", output.name)),
            }
        }
    }
    let screens = shown();
    let text_of = |screen: &Shown| match screens.iter().filter(|it| it.name == screen.name).count()
    {
        1 => screen.name.clone(),
        _ => full_name(screen.card.as_ref(), &screen.name),
    };
    thread::scope(|scope| {
        let threads = Vec::from_iter(
            screens
                .iter()
                .map(|it| scope.spawn(|| label(it, &text_of(it), time))),
        );
        for (screen, thread) in screens.iter().zip(threads) {
            match thread.join() {
                Ok(Err(cause)) => {
                    failures.push(format!("{}: {}: {cause:#}", screen.name, screen.kiosk))
                }
                _ if screen.kiosk.pid == std::process::id() => {
                    writeln!(out, "{}: free", text_of(screen))?
                }
                _ => writeln!(out, "{}: {}", text_of(screen), screen.kiosk)?,
            }
        }
        anyhow::Ok(())
    })?;
    // The first window's display may be the lessor of the others, so it closes last.
    windows.into_iter().rev().for_each(drop);
    ensure!(
        failures.is_empty(),
        "not every screen shows its name: {}",
        printable(&failures.join("; "))
    );
    ensure!(
        !screens.is_empty(),
        "no screen is connected; `scanout doctor` says more"
    );
    Ok(())
}
