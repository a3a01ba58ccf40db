//! `scanout screenshot`: the picture that another process shows.

use anyhow::{Context, Result, anyhow, bail};
use scanout::{Format, Image, Size, raw};

use crate::arguments::Screenshot;
use crate::kiosk::{Kiosk, word};

/// The flag, else the variable. `None` leaves the choice open.
fn wish(flag: Option<String>, variable: &str) -> Option<String> {
    let value = flag.or_else(|| raw::setting(variable))?.trim().to_owned();
    (!["", "auto", "all"].contains(&value.to_lowercase().as_str())).then_some(value)
}

fn ask(kiosk: &Kiosk, output: Option<&str>) -> Result<Image> {
    let mut answer = kiosk.ask(&format!("screenshot {}", word(output.unwrap_or("auto"))))?;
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

pub fn save(
    Screenshot {
        file,
        device,
        output,
        choice,
    }: Screenshot,
) -> Result<()> {
    let (device, output) = (
        wish(device, "SCANOUT_DEVICE"),
        wish(output, "SCANOUT_OUTPUT"),
    );
    let write = |image: Image| {
        image
            .write_png(&file)
            .with_context(|| format!("cannot write {file:?}"))
    };
    if choice.is_given() {
        let kiosk = &choice.require()?[0];
        return write(ask(kiosk, output.as_deref()).with_context(|| kiosk.to_string())?);
    }
    // A kiosk has every layer and needs no root. The card is asked about other programs.
    let kiosks = choice.find().into_iter().filter(|_| device.is_none());
    if let Some(image) = kiosks
        .filter_map(|it| ask(&it, output.as_deref()).ok())
        .next()
    {
        return write(image);
    }
    let (mut others, mut refusal) = (Vec::new(), None);
    for card in scanout::cards() {
        let Ok(card) = card.map_err(|error| refusal = Some(error)) else {
            continue;
        };
        for lit in card.outputs.iter().filter(|output| output.mode.is_some()) {
            if device
                .as_ref()
                .is_none_or(|name| raw::names_card(name, &card))
                && output
                    .as_ref()
                    .is_none_or(|name| raw::names_output(name, &card, lit))
            {
                return write(raw::screenshot(&card.path, Some(&lit.name))?);
            }
            others.push(format!(
                "{} of {} ({})",
                lit.name,
                card.path.display(),
                raw::printable(&card.driver)
            ));
        }
    }
    if let Some(error) = refusal {
        return Err(anyhow!(error));
    }
    if others.is_empty() {
        bail!("no output shows a picture; `scanout doctor` says why");
    }
    let wanted: Vec<_> = [output, device]
        .into_iter()
        .flatten()
        .map(|name| raw::printable(&name))
        .collect();
    bail!(
        "{} shows no picture; these do: {}",
        wanted.join(" of "),
        others.join(", ")
    )
}
