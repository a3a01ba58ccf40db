//! `scanout screenshot`: saves the picture that another process shows.

use anyhow::{Context, Result, bail, ensure};
use scanout::raw::{self, ScreenChoice, printable};
use scanout::{CardInfo, Format, Image, Size};

use crate::arguments::Screenshot;
use crate::kiosk::{Kiosk, word};

/// Asks a running program for its picture. The answer is a line with the width, the height and the
/// fourcc, and then the pixels.
fn ask(kiosk: &Kiosk, output: Option<&str>, is_upright: bool) -> Result<Image> {
    let manner = if is_upright { " upright" } else { "" };
    let mut answer = kiosk.ask(&format!(
        "screenshot {}{manner}",
        word(output.unwrap_or("auto"))
    ))?;
    let decode = || {
        let header = Vec::from_iter(answer.drain(..=answer.iter().position(|&it| it == b'\n')?));
        let mut numbers = str::from_utf8(&header)
            .ok()?
            .split_whitespace()
            .map(|it| it.parse().ok());
        let size = Size::new(numbers.next()??, numbers.next()??);
        Image::from_bytes(answer, size, Format::from_fourcc(numbers.next()??)?)
    };
    decode().context("its answer is not a picture")
}

pub fn save(arguments: Screenshot) -> Result<()> {
    let (file, choice) = (arguments.file, arguments.choice);
    let wanted = ScreenChoice::new(arguments.device, arguments.output)?;
    let output = wanted.output();
    let write = |image: Image| {
        image
            .write_png(&file)
            .with_context(|| format!("cannot write {file:?}"))
    };
    if choice.is_given() {
        let kiosk = &choice.require()?[0];
        return write(
            ask(kiosk, output.as_deref(), arguments.upright).with_context(|| kiosk.to_string())?,
        );
    }
    // A program that uses scanout is asked first, since that needs no root and gives every layer.
    let kiosks = choice
        .find()
        .into_iter()
        .filter(|_| wanted.device.is_none());
    if let Some(image) = kiosks
        .filter_map(|it| ask(&it, output.as_deref(), arguments.upright).ok())
        .next()
    {
        return write(image);
    }
    ensure!(
        !arguments.upright,
        "--upright needs a program that uses scanout, and none has given its picture; `scanout status` says why"
    );
    write(read_from_card(&wanted)?)
}

/// Reads the planes of the wanted output, whichever program drives it.
fn read_from_card(wanted: &ScreenChoice) -> Result<Image> {
    let (mut cards, mut refusal) = (Vec::new(), None);
    for card in scanout::cards() {
        cards.extend(card.map_err(|error| refusal = Some(error)));
    }
    if let Some((card, output)) = wanted.find_lit(&cards) {
        return Ok(raw::screenshot(&card.path, Some(&output.name))?);
    }
    if let Some(error) = refusal {
        bail!(error);
    }
    let lit = Vec::from_iter(cards.iter().flat_map(lit_outputs));
    if lit.is_empty() {
        bail!("no output shows a picture; `scanout doctor` says why");
    }
    let names = Vec::from_iter(wanted.output().into_iter().chain(wanted.device.clone()));
    bail!(
        "{} shows no picture; these do: {}",
        names.join(" of "),
        lit.join(", ")
    )
}

fn lit_outputs(card: &CardInfo) -> impl Iterator<Item = String> {
    let (path, driver) = (card.path.display(), printable(&card.driver));
    let lit = card.outputs.iter().filter(|output| output.mode.is_some());
    lit.map(move |output| format!("{} of {path} ({driver})", output.name))
}
