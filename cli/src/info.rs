//! `scanout info`: what the machine has, for a person or as JSON.

use std::io::Write;

use anyhow::Result;
use libegl::ConfigSummary;
use scanout::{CardInfo, Display, Mode, Output, PlaneInfo, PlaneKind, Rotation, raw::printable};
use serde_json::{Value, json};

pub fn write(out: &mut Vec<u8>, as_json: bool) -> Result<()> {
    let (mut cards, mut errors) = (Vec::new(), Vec::new());
    for card in scanout::cards() {
        match card {
            Ok(card) => cards.push(card),
            Err(error) => errors.push(error.to_string()),
        }
    }
    // The configs depend only on the GL driver, so a headless display will do. A real display would
    // have to be DRM master.
    let stand_in = Display::builder().device("headless");
    let configs = libegl::list_configs(
        &stand_in
            .output("auto")
            .mode("preferred")
            .margin("0")
            .rotate(Rotation::Upright)
            .open()?,
    );

    if as_json {
        let cards: Vec<_> = cards.iter().map(|card| card_json(card, &configs)).collect();
        let configs: Vec<_> = configs.iter().map(config_json).collect();
        return Ok(writeln!(
            out,
            "{:#}",
            json!({ "cards": cards, "errors": errors, "egl_configs": configs })
        )?);
    }
    if cards.is_empty() && errors.is_empty() {
        writeln!(out, "No cards; `scanout doctor` says why.\n")?;
    }
    for card in &cards {
        write_card(out, card)?;
    }
    for error in errors {
        writeln!(out, "{error}\n")?;
    }
    writeln!(
        out,
        "EGL configs\n   id  format    depth  stencil  samples  lock  surfaces               APIs"
    )?;
    for config in configs {
        let (id, format) = (config.id, config.format);
        let (depth, stencil, samples) = (config.depth, config.stencil, config.samples);
        let lock = if config.lockable { "yes" } else { "no" };
        let (surfaces, apis) = (config.surfaces.join(" "), config.apis.join(" "));
        let row = format!(
            "{id:5}  {format:8}  {depth:5}  {stencil:7}  {samples:7}  {lock:4}  {surfaces:21}  {apis}"
        );
        writeln!(out, "{}", row.trim_end())?;
    }
    Ok(())
}

/// Describes an output in one line: its name, its screen and its mode.
pub fn describe(output: &Output) -> String {
    let mut facts = vec![
        if output.connected {
            "connected"
        } else {
            "no screen"
        }
        .to_owned(),
    ];
    let names: Vec<_> = [&output.make, &output.model]
        .into_iter()
        .flatten()
        .map(|name| printable(name))
        .collect();
    facts.extend((!names.is_empty()).then(|| names.join(" ")));
    facts.extend(output.physical_mm.map(|size| format!("{size} mm")));
    facts.extend(output.mode.map(|mode| format!("showing {mode}")));
    format!("{}: {}", output.name, facts.join(", "))
}

fn kind(plane: &PlaneInfo) -> &'static str {
    match plane.kind {
        PlaneKind::Primary => "primary",
        PlaneKind::Cursor => "cursor",
        _ => "overlay",
    }
}

fn describe_plane(plane: &PlaneInfo) -> String {
    let formats: Vec<_> = plane.formats.iter().map(ToString::to_string).collect();
    let mut line = format!("{} plane: {}", kind(plane), formats.join(" "));
    if !plane.rotations.is_empty() {
        line += "; turns by";
        line.extend(
            plane
                .rotations
                .iter()
                .map(|it| format!(" {}", it.degrees())),
        );
    }
    line + if plane.opacity { "; fades" } else { "" }
}

fn write_card(out: &mut Vec<u8>, card: &CardInfo) -> Result<()> {
    let flavour = if card.atomic { "atomic" } else { "legacy" };
    writeln!(
        out,
        "{}: {}, {flavour} KMS",
        card.path.display(),
        printable(&card.driver)
    )?;
    let formats: Vec<_> = card.formats.iter().map(ToString::to_string).collect();
    writeln!(out, "  formats: {}", formats.join(" "))?;
    // Some cards have dozens of planes that differ only in their ids.
    let mut planes: Vec<String> = card.planes.iter().map(describe_plane).collect();
    while let Some(plane) = planes.first().cloned() {
        let count = planes.extract_if(.., |other| *other == plane).count();
        writeln!(out, "  {count} x {plane}")?;
    }
    for output in &card.outputs {
        writeln!(out, "  {}", describe(output))?;
        for modes in output.modes.chunks(4) {
            let cell = |mode: &Mode| {
                format!(
                    "{:19}",
                    format!("{mode}{}", if mode.is_preferred() { "*" } else { "" })
                )
            };
            writeln!(
                out,
                "    {}",
                modes.iter().map(cell).collect::<String>().trim_end()
            )?;
        }
    }
    Ok(writeln!(out)?)
}

fn card_json(card: &CardInfo, configs: &[ConfigSummary]) -> Value {
    let optimal = configs
        .iter()
        .filter(|config| config.lockable && card.formats.contains(&config.format));
    json!({
        "path": card.path.to_string_lossy(),
        "driver": card.driver,
        "atomic": card.atomic,
        "formats": card.formats.iter().map(ToString::to_string).collect::<Value>(),
        "optimal_configs": optimal.map(|config| config.id).collect::<Value>(),
        "outputs": card.outputs.iter().map(output_json).collect::<Value>(),
        "planes": card.planes.iter().map(plane_json).collect::<Value>(),
    })
}

fn plane_json(plane: &PlaneInfo) -> Value {
    json!({
        "id": plane.id,
        "kind": kind(plane),
        "formats": plane.formats.iter().map(ToString::to_string).collect::<Value>(),
        "rotations": plane.rotations.iter().map(|it| it.degrees()).collect::<Value>(),
        "modifiers": plane.modifiers.iter().map(|(format, modifier)| json!({ "format": format.to_string(), "modifier": format!("{modifier:#x}") })).collect::<Value>(),
        "flips": plane.flips,
        "opacity": plane.opacity,
    })
}

fn output_json(output: &Output) -> Value {
    json!({
        "name": *output.name,
        "connected": output.connected,
        "make": output.make,
        "model": output.model,
        "physical_mm": output.physical_mm.map(|size| json!({ "width": size.width, "height": size.height })),
        "mode": output.mode.as_ref().map(mode_json),
        "modes": output.modes.iter().map(mode_json).collect::<Value>(),
    })
}

fn mode_json(mode: &Mode) -> Value {
    json!({
        "name": mode.to_string(),
        "width": mode.size().width,
        "height": mode.size().height,
        "refresh_millihertz": mode.refresh_millihertz(),
        "interlaced": mode.is_interlaced(),
        "preferred": mode.is_preferred(),
    })
}

fn config_json(config: &ConfigSummary) -> Value {
    json!({
        "id": config.id,
        "format": config.format.to_string(),
        "depth": config.depth,
        "stencil": config.stencil,
        "samples": config.samples,
        "lockable": config.lockable,
        "surfaces": config.surfaces,
        "apis": config.apis,
    })
}
