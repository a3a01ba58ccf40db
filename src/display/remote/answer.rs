//! Carries out a request, and writes the answer.

use std::io::Write;
use std::sync::Mutex;

use super::report::{Report, STATUS_REQUEST};
use super::status;
use crate::display::card;
use crate::display::output::Power;
use crate::display::screenshot::Screenshot;
use crate::display::state::{Guard, Shared};
use crate::settings::OutputChoice;
use crate::sys::lock;
use crate::{Error, Image, Result};

/// The picture that an output is being sent, or would be if it were switched on.
fn screenshot(mut state: Guard<'_>, output: &str) -> Result<Image> {
    let none = || Error::NoScreen("it shows no picture there".into());
    let id = match OutputChoice::parse(output) {
        OutputChoice::Named(name) => card::named(&state.cards, &name).ok_or_else(none)?.port.id,
        _ => {
            let window = state.windows.first().ok_or_else(none)?.id;
            state.outputs_of(window).next().ok_or_else(none)?.id
        }
    };
    let ours = state.output(id).filter(|it| it.power.wanted != Power::Away);
    let (window, view) = ours.map(|it| (it.window, it.view)).ok_or_else(none)?;
    state.save_window(window);
    let screenshot = Screenshot::take(&mut state, window, Some(view))?;
    state.unlocked(|| screenshot.compose())
}

/// What follows the line `ok`.
enum Answer {
    Nothing,
    Status(Report),
    Picture(Image),
}

fn carry_out(words: &[&str], shared: &Shared) -> Result<Answer> {
    let unknown = || {
        let cause = "that request is unknown; the program and the command are of different versions of scanout";
        Error::Invalid(cause.into())
    };
    match *words {
        _ if words.join(" ") == STATUS_REQUEST => {
            return status::report(shared).map(Answer::Status);
        }
        ["power", switch @ ("on" | "off"), output] => {
            shared.lock()?.set_power(output, switch == "on", false)?
        }
        ["brightness", level, output] => {
            let level = level.parse().map_err(|_| unknown())?;
            shared.lock()?.set_brightness(output, level)?;
        }
        ["screenshot", output] => return screenshot(shared.lock()?, output).map(Answer::Picture),
        _ => return Err(unknown()),
    }
    Ok(Answer::Nothing)
}

/// Writes the answer to `peer`. A screenshot holds `screenshot_turn` until it has been sent, so that
/// any number of requests costs the program the memory of one picture.
pub(super) fn answer(
    request: &str,
    shared: &Shared,
    screenshot_turn: &Mutex<()>,
    mut peer: impl Write,
) -> std::io::Result<()> {
    let words = Vec::from_iter(request.split_whitespace());
    let _turn = (words.first() == Some(&"screenshot")).then(|| lock(screenshot_turn));
    match carry_out(&words, shared) {
        Ok(Answer::Nothing) => writeln!(peer, "ok"),
        Ok(Answer::Status(report)) => {
            let bytes = postcard::to_extend(&report, b"ok\n".to_vec());
            peer.write_all(&bytes.map_err(std::io::Error::other)?)
        }
        Ok(Answer::Picture(image)) => {
            let (size, fourcc) = (image.size(), image.format().fourcc());
            writeln!(peer, "ok\n{} {} {fourcc}", size.width, size.height)?;
            peer.write_all(image.bytes())
        }
        Err(cause) => writeln!(peer, "error {cause}"),
    }
}
