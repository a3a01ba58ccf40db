//! `scanout selftest`: tries this board's screens, and writes down what happened.
//!
//! The report is meant for a public bug tracker. It therefore quotes no error message, since those
//! can name users and programs, and it has no serial number, host name or address.

#[cfg(feature = "gles")]
mod gpu;
mod report;

use std::fs;
use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use scanout::raw::{self, printable};
use scanout::{Buffer, BufferFormat, BufferLayout, Display, Error, Event, Format};
use scanout::{Mode, Output, Rect, Shadow, Size, Window};

use crate::arguments::Selftest;
use report::{Report, way};

/// How many modes are tried without `--all-modes`. Each change of mode takes a TV a second or two.
const USUAL_MODES: usize = 6;
const FLIPS: usize = 30;
/// The size of the layers that are tried.
const FILM: Size = Size::new(320, 240);

/// Shows a vertical ramp. Every byte of a row is the same, so this works in any format.
fn draw(window: &mut Window) -> scanout::Result<()> {
    window.draw(|frame| {
        let height = frame.size().height;
        (0..height)
            .zip(frame.rows::<u8>())
            .for_each(|(y, row)| row.fill((y * 255 / height) as u8));
    })?;
    window.finish()
}

/// Sets `mode`, and measures the intervals between flips.
fn try_mode(display: &Display, window: &mut Window, mode: &Mode) -> scanout::Result<String> {
    display.set_mode(&window.output(), *mode)?;
    draw(window)?;
    while display.next_event().is_some() {}
    let mut times = Vec::new();
    for _ in 0..FLIPS {
        window.draw(|frame| frame.add_damage(Rect::new(0, 0, 1, 1)))?;
        window.finish()?;
        times.extend(
            std::iter::from_fn(|| display.next_event()).filter_map(|event| match event {
                Event::Flipped {
                    time, shown: true, ..
                } => Some(time),
                _ => None,
            }),
        );
    }
    let mut gaps = Vec::from_iter(
        times
            .windows(2)
            .map(|it| (it[1] - it[0]).as_secs_f64() * 1e3),
    );
    gaps.sort_by(f64::total_cmp);
    let none = || Error::NoScreen("no flip reached the screen".into());
    let (median, longest) = (
        gaps.get(gaps.len() / 2).ok_or_else(none)?,
        gaps[gaps.len() - 1],
    );
    Ok(format!(
        "{} of {FLIPS} flips shown, {median:.2} ms apart, at most {longest:.2}",
        times.len()
    ))
}

/// Compares the speed of a locked frame's memory with that of ordinary memory.
fn try_memory(display: &Display, window: &mut Window) -> scanout::Result<String> {
    let mut frame = window.lock()?;
    let mut ordinary = vec![1; frame.bytes().len()];
    let speeds = |memory: &mut [u8]| {
        let megabytes = memory.len() as f64 / 1e6;
        let mut best = |work: fn(&mut [u8])| {
            let once = |_| {
                let start = Instant::now();
                work(black_box(&mut *memory));
                start.elapsed()
            };
            megabytes
                / (0..5)
                    .map(once)
                    .min()
                    .unwrap_or(Duration::MAX)
                    .as_secs_f64()
        };
        let (write, read) = (
            best(|it| it.fill(0x40)),
            best(|it| _ = black_box(it.iter().fold(0, |sum, byte| sum ^ byte))),
        );
        format!("{write:.0} MB/s written and {read:.0} read")
    };
    let (locked, ordinary) = (speeds(frame.bytes_mut()), speeds(&mut ordinary));
    frame.unlock()?;
    draw(window)?;
    Ok(format!(
        "{locked} in a frame that is {}; {ordinary} in ordinary memory",
        way(display)?
    ))
}

fn try_layer(
    display: &Display,
    window: &mut Window,
    format: BufferFormat,
    scale: i32,
) -> scanout::Result<String> {
    let grey = vec![0x80; FILM.width as usize * FILM.height as usize * 4];
    let mut layer = window.layer(FILM).build()?;
    layer.set_destination(Rect::new(
        0,
        0,
        FILM.rect().width * scale,
        FILM.rect().height * scale,
    ))?;
    layer.present(&Buffer::from_memory(grey, BufferLayout::new(FILM, format))?)?;
    window.finish()?;
    way(display)
}

fn try_output(
    report: &mut Report,
    display: &Display,
    output: &Output,
    all_modes: bool,
) -> scanout::Result<()> {
    let builder = || display.window().output(&output.name).preserved(false);
    for format in [
        Format::Xrgb8888,
        Format::Xbgr8888,
        Format::Rgb888,
        Format::Rgb565,
    ] {
        let outcome = builder()
            .format(format)
            .build()
            .and_then(|mut it| draw(&mut it).and_then(|()| way(display)));
        report.note(format!("a window in {format}"), outcome);
    }
    let mut window = builder().build()?;
    report.note("memory".into(), try_memory(display, &mut window));
    for format in [
        Format::Argb8888.into(),
        BufferFormat::Nv12,
        BufferFormat::Yuv420,
        BufferFormat::P010,
    ] {
        for scale in [1, 2] {
            let outcome = try_layer(display, &mut window, format, scale);
            report.note(format!("a layer in {format}, scaled by {scale}"), outcome);
        }
    }
    let mut modes = output.modes.clone();
    if !all_modes {
        modes.dedup_by_key(|mode| mode.size());
        modes.truncate(USUAL_MODES);
    }
    for mode in modes {
        report.note(
            format!("mode {mode}"),
            try_mode(display, &mut window, &mode),
        );
    }
    Ok(())
}

fn describe_machine(report: &mut Report) {
    let read = |path: &str| {
        Some(printable(
            String::from_utf8_lossy(&fs::read(path).ok()?).trim_matches(['\0', '\n']),
        ))
    };
    // The suffix after the version is chosen by the kernel's builder, and may be a person's name.
    let kernel = read("/proc/sys/kernel/osrelease").unwrap_or_default();
    let kernel = kernel.split(['-', '+']).next().unwrap_or_default();
    let (version, machine) = (env!("CARGO_PKG_VERSION"), std::env::consts::ARCH);
    report.say(format!("scanout {version} on Linux {kernel}, {machine}"));
    let board = read("/proc/device-tree/model").or_else(|| read("/sys/class/dmi/id/board_name"));
    report.say(format!("board: {}", board.as_deref().unwrap_or("unknown")));
}

/// Returns whether everything worked.
pub fn run(out: &mut impl std::io::Write, Selftest { file, all_modes }: Selftest) -> Result<bool> {
    fs::File::options()
        .create(true)
        .append(true)
        .open(&file)
        .with_context(|| format!("cannot write {file:?}"))?;
    let mut report = Report::default();
    describe_machine(&mut report);
    let builder = Display::builder()
        .wait(Some(Duration::ZERO))
        .shadow(Shadow::Off)
        .control(false);
    let display = (builder.clone())
        .open()
        .context("cannot take the screen; stop the kiosk first, or ask `scanout doctor`")?;
    for card in display.cards() {
        let interface = if card.atomic { "atomic" } else { "legacy" };
        report.say(format!("card: {}, {interface} KMS", card.driver));
        for plane in &card.planes {
            let formats = Vec::from_iter(plane.formats.iter().map(ToString::to_string)).join(" ");
            let turns = Vec::from_iter(plane.rotations.iter().map(|it| it.degrees()));
            report.say(format!(
                "  {:?} plane: {formats}; turns by {turns:?}",
                plane.kind
            ));
        }
        for output in card.outputs.iter().filter(|it| it.connected) {
            // The EDID's model name is left out, since installers may replace it with a name of
            // their own.
            let (make, modes) = (
                output.make.as_deref().unwrap_or("unknown"),
                output.modes.len(),
            );
            report.say(format!(
                "output: {}, a screen by {make} with {modes} modes",
                output.name
            ));
            if let Err(error) = try_output(&mut report, &display, output, all_modes) {
                report.note("a window".into(), Err(error));
            }
        }
    }
    drop(display);
    #[cfg(feature = "gles")]
    gpu::try_all(&mut report, builder);
    #[cfg(not(feature = "gles"))]
    report.say("GPU: not tried, since this build lacks the feature `gles`");
    raw::replace_file(&file, |file| file.write_all(report.text.as_bytes()))
        .with_context(|| format!("cannot write {file:?}"))?;
    writeln!(out, "{}\nThis report is in {file:?}.", report.text)?;
    Ok(!report.has_failure)
}
