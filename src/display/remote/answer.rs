//! Carries a request out.

use super::status;
use crate::display::card;
use crate::display::snapshot::Snapshot;
use crate::display::state::{Guard, Shared};
use crate::settings::OutputChoice;
use crate::{Error, Image, Result};

/// What a lit output is sent.
fn screenshot(mut state: Guard<'_>, output: &str) -> Result<Image> {
    let none = || Error::NoScreen("it shows no picture there".into());
    let id = match OutputChoice::parse(output) {
        OutputChoice::Named(name) => card::named(&state.cards, &name).ok_or_else(none)?.port.id,
        _ => {
            let window = state.windows.first().ok_or_else(none)?.id;
            state.outputs_of(window).next().ok_or_else(none)?.id
        }
    };
    let lit = state.output(id).filter(|it| it.is_lit());
    let (window, view) = lit.map(|it| (it.window, it.view)).ok_or_else(none)?;
    state.save_window(window);
    let snapshot = Snapshot::take(&mut state, window, Some(view))?;
    state.unlocked(|| snapshot.compose())
}

pub(super) fn answer(request: &str, shared: &Shared) -> Result<Vec<u8>> {
    let unknown =
        || Error::Invalid("that request is unknown; is the command of another version?".into());
    match Vec::from_iter(request.split_whitespace())[..] {
        ["status"] => return Ok(status::report(shared)?.into()),
        ["power", switch @ ("on" | "off"), output] => {
            shared.lock()?.set_power(output, switch == "on")?
        }
        ["brightness", level, output] => {
            let level = level.parse().map_err(|_| unknown())?;
            shared.lock()?.set_brightness(output, level)?;
        }
        ["screenshot", output] => {
            let image = screenshot(shared.lock()?, output)?;
            let (size, fourcc) = (image.size(), image.format().fourcc());
            let header = format!("{} {} {fourcc}\n", size.width, size.height);
            return Ok([header.as_bytes(), image.bytes()].concat());
        }
        _ => return Err(unknown()),
    }
    Ok(Vec::new())
}
