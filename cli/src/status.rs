//! `scanout status`: what the running programs show, and how.

use std::io::Write;

use anyhow::Result;
use scanout::raw::printable;
use serde_json::{Map, Value, json};

use crate::arguments::Choice;
use crate::kiosk::Kiosk;

const NUMBERS: [&str; 9] = [
    "replugs",
    "lost_cards",
    "vt_switches",
    "rotation",
    "failed_commits",
    "plane",
    "frames",
    "frames_a_second",
    "missed",
];
const SWITCHES: [&str; 2] = ["edid_unread", "gl_on_cpu"];

/// A display's report as the object that `--json` prints.
pub fn parse(report: &str) -> Value {
    let mut display = json!({ "outputs": [] });
    for line in report.lines() {
        let mut words = line.split('\t');
        let kind = words.next();
        let mut fields = Map::from_iter(words.filter_map(|word| {
            let (name, text) = word.split_once('=')?;
            let is_typed = NUMBERS.contains(&name) || SWITCHES.contains(&name);
            let value = match is_typed {
                true => text
                    .parse()
                    .ok()
                    .filter(|it: &Value| it.is_number() || it.is_boolean())?,
                false => printable(text).into(),
            };
            (!["outputs", "layers"].contains(&name)).then(|| (printable(name), value))
        }));
        match (kind, display["outputs"].as_array_mut()) {
            (Some("output"), Some(outputs)) => {
                fields.insert("layers".into(), json!([]));
                outputs.push(fields.into());
            }
            (Some("layer"), Some(outputs)) => {
                let layers = outputs
                    .last_mut()
                    .and_then(|it| it["layers"].as_array_mut());
                layers
                    .into_iter()
                    .for_each(|it| it.push(fields.clone().into()));
            }
            _ => fields
                .into_iter()
                .for_each(|(name, value)| display[name] = value),
        }
    }
    display
}

pub fn of(kiosk: &Kiosk) -> Result<Value> {
    let mut status = parse(&String::from_utf8_lossy(&kiosk.ask("status")?));
    (status["pid"], status["program"]) = (kiosk.pid.into(), kiosk.name().into());
    Ok(status)
}

pub fn each<'a>(object: &'a Value, list: &str) -> impl Iterator<Item = &'a Value> + use<'a> {
    object[list].as_array().into_iter().flatten()
}

/// A field without JSON's quotes.
pub fn text(object: &Value, name: &str) -> String {
    object[name]
        .as_str()
        .map_or_else(|| object[name].to_string(), Into::into)
}

fn write_output(out: &mut impl Write, output: &Value) -> Result<()> {
    let [name, card, driver, mode, rotation, power, failed] = [
        "name",
        "card",
        "driver",
        "mode",
        "rotation",
        "power",
        "failed_commits",
    ]
    .map(|it| text(output, it));
    writeln!(
        out,
        "  {name} of {card} ({driver}): {mode}, turned by {rotation}, power {power}, {failed} failed commits"
    )?;
    if let Some(wanted) = output["wanted_mode"].as_str() {
        writeln!(out, "    the mode fell back from {wanted}")?;
    }
    if output["edid_unread"] == true {
        writeln!(out, "    the EDID cannot be read")?;
    }
    if let Some(fault) = output["fault"].as_str() {
        writeln!(out, "    {fault}")?;
    }
    for layer in each(output, "layers") {
        let [kind, size, format, way, rate, frames, missed] = [
            "kind",
            "size",
            "format",
            "way",
            "frames_a_second",
            "frames",
            "missed",
        ]
        .map(|it| text(layer, it));
        let plane = layer["plane"].as_u64().map(|id| format!(" on plane {id}"));
        writeln!(
            out,
            "    {kind} {size} {format}{}: {way}",
            plane.unwrap_or_default()
        )?;
        writeln!(
            out,
            "      {rate} frames a second, {frames} in all, {missed} missed"
        )?;
        if let Some(renderer) = layer["gl_renderer"].as_str() {
            writeln!(
                out,
                "      GL by {renderer}; frames are {}",
                text(layer, "gl_way")
            )?;
        }
    }
    Ok(())
}

/// Returns whether every program answered.
pub fn write(out: &mut impl Write, choice: Choice, as_json: bool) -> Result<bool> {
    let (mut kiosks, mut errors) = (Vec::new(), Vec::new());
    for kiosk in choice.require()? {
        match of(&kiosk) {
            Ok(status) => kiosks.push(status),
            Err(error) => errors.push(format!("{kiosk}: {error:#}")),
        }
    }
    if as_json {
        writeln!(out, "{:#}", json!({ "kiosks": kiosks, "errors": errors }))?;
        return Ok(errors.is_empty());
    }
    for kiosk in &kiosks {
        let [program, pid, replugs, cards, switches] =
            ["program", "pid", "replugs", "lost_cards", "vt_switches"].map(|it| text(kiosk, it));
        writeln!(
            out,
            "{program} (pid {pid}), through {replugs} replugs, {cards} lost cards and {switches} VT switches"
        )?;
        if let Some(reason) = kiosk["waiting"].as_str() {
            writeln!(out, "  waiting: {reason}")?;
        }
        each(kiosk, "outputs").try_for_each(|output| write_output(out, output))?;
    }
    errors
        .iter()
        .for_each(|error| scanout_logging::report(format_args!("scanout: {error}")));
    Ok(errors.is_empty())
}
