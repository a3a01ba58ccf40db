//! Carries out a request, and writes the answer.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::Mutex;
use std::time::Duration;

use super::report::{LONGEST_SAMPLE, Report, STATUS_REQUEST};
use super::{input, label, status};
use crate::display::screenshot::Screenshot;
use crate::display::state::{Guard, Shared};
use crate::settings::number::parse_number;
use crate::sys::lock;
use crate::{Error, Image, Result};

/// The picture that an output is being sent, or would be if it were switched on. With `is_upright`, the
/// picture is the output's window as the program draws it.
fn screenshot(mut state: Guard<'_>, output: &str, is_upright: bool) -> Result<Image> {
    let (window, view) = (state.shown_on(output).map(|it| (it.window, it.view)))?;
    state.save_window(window);
    let screenshot = Screenshot::take(&mut state, window, (!is_upright).then_some(view))?;
    state.unlocked(|| screenshot.compose())
}

/// What follows the line `ok`.
enum Answer {
    Nothing,
    Status(Report),
    Picture(Image),
}

fn carry_out(words: &[&str], shared: &Shared, peer: &UnixStream) -> Result<Answer> {
    let unknown = || {
        let cause = "that request is unknown; the program and the command are of different versions of scanout";
        Error::Invalid(cause.into())
    };
    let number = |word: &str| word.parse::<u32>().map_err(|_| unknown());
    let duration = |millis: &str| {
        number(millis).map(|it| Duration::from_millis(it.into()).min(LONGEST_SAMPLE))
    };
    // The read ends early if the peer gives up, or if the program closes its display.
    let pause = |time: Duration| {
        drop(
            peer.set_read_timeout(Some(time))
                .and_then(|()| { peer }.read(&mut [0])),
        )
    };
    match *words {
        [verb, version, ref rest @ ..] if STATUS_REQUEST.split(' ').eq([verb, version]) => {
            let time = rest.first().map_or(Ok(status::SAMPLE), |it| duration(it))?;
            return status::measure(shared, &|| pause(time)).map(Answer::Status);
        }
        ["label", output, millis, ref glyphs @ ..] => {
            let glyphs = Vec::from_iter(glyphs.iter().filter_map(|it| it.parse().ok()));
            let time = duration(millis)?;
            label::show(shared, output, &glyphs, &|| pause(time))?;
        }
        ["tap", x, y, output] => input::tap(shared, output, number(x)?, number(y)?)?,
        ["keys", ref strokes @ ..] => input::strike(
            shared,
            &strokes
                .iter()
                .map(|it| number(it))
                .collect::<Result<Vec<_>>>()?,
        )?,
        ["power", switch @ ("on" | "off"), output] => {
            shared.lock()?.set_power(output, switch == "on", false)?
        }
        ["brightness", level, output] => {
            let level = parse_number(level).ok_or_else(unknown)? as f32;
            shared.lock()?.set_brightness(output, level)?;
        }
        ["screenshot", output, ref manner @ ..] => {
            let is_upright = manner == ["upright"];
            return screenshot(shared.lock()?, output, is_upright).map(Answer::Picture);
        }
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
    mut peer: &UnixStream,
) -> std::io::Result<()> {
    let words = Vec::from_iter(request.split_whitespace());
    let _turn = (words.first() == Some(&"screenshot")).then(|| lock(screenshot_turn));
    match carry_out(&words, shared, peer) {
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
