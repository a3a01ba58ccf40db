//! `scanout status`: what the running programs show, and how.

use std::io::Write;

use anyhow::{Context, Result};
use scanout::raw::{LayerReport, OutputReport, Report, STATUS_REQUEST, printable};
use serde_json::{Value, json};

use crate::arguments::Choice;
use crate::kiosk::Kiosk;

/// Prepares a report for printing. It leaves out the keys that do not apply, and escapes the control
/// characters in every string, since the report comes from another process.
fn tidy(value: &mut Value) {
    match value {
        Value::String(text) => *text = printable(text),
        Value::Array(items) => items.iter_mut().for_each(tidy),
        Value::Object(fields) => {
            fields.retain(|_, field| !field.is_null());
            fields.values_mut().for_each(tidy);
        }
        _ => {}
    }
}

fn to_json(report: &Report) -> Value {
    let mut object = json!(report);
    tidy(&mut object);
    object
}

/// Asks a running program for its report, and makes the report's text safe to print.
pub fn of(kiosk: &Kiosk) -> Result<Report> {
    let report = postcard::from_bytes(&kiosk.ask(STATUS_REQUEST)?);
    let report = report.context("its answer is not a status report")?;
    Ok(serde_json::from_value(to_json(&report))?)
}

fn write_layer(out: &mut impl Write, layer: &LayerReport) -> Result<()> {
    let LayerReport {
        kind,
        size,
        format,
        way,
        frames,
        missed,
        ..
    } = layer;
    let plane = layer
        .plane
        .map_or(String::new(), |id| format!(" on plane {id}"));
    let rate = layer.frames_a_second;
    writeln!(out, "    {kind} {size} {format}{plane}: {way}")?;
    writeln!(
        out,
        "      {rate:.1} frames a second, {frames} in all, {missed} missed"
    )?;
    if let (Some(renderer), Some(way)) = (&layer.gl_renderer, &layer.gl_way) {
        writeln!(out, "      GL by {renderer}; frames are {way}")?;
    }
    if let Some(reason) = &layer.read_by_cpu {
        writeln!(out, "      the CPU reads its frames: {reason}")?;
    }
    if let Some(warning) = &layer.warning {
        writeln!(out, "      {warning}")?;
    }
    Ok(())
}

fn write_output(out: &mut impl Write, output: &OutputReport) -> Result<()> {
    let OutputReport {
        name,
        card,
        driver,
        mode,
        rotation,
        power,
        failed_commits,
        ..
    } = output;
    writeln!(
        out,
        "  {name} of {card} ({driver}): {mode}, turned by {rotation}, power {power}, {failed_commits} failed commits"
    )?;
    if let Some(wanted) = &output.wanted_mode {
        writeln!(out, "    the mode fell back from {wanted}")?;
    }
    if output.edid_unread {
        writeln!(out, "    the EDID cannot be read")?;
    }
    if let Some(fault) = &output.fault {
        writeln!(out, "    {fault}")?;
    }
    output.layers.iter().try_for_each(|it| write_layer(out, it))
}

/// Prints the status of the chosen programs. Returns whether every program answered.
pub fn write(out: &mut impl Write, choice: Choice, as_json: bool) -> Result<bool> {
    let (mut kiosks, mut errors) = (Vec::new(), Vec::new());
    for kiosk in choice.require()? {
        match of(&kiosk) {
            Ok(report) => kiosks.push((kiosk, report)),
            Err(error) => errors.push(format!("{kiosk}: {error:#}")),
        }
    }
    if as_json {
        let kiosks = Vec::from_iter(kiosks.iter().map(|(kiosk, report)| {
            let mut object = to_json(report);
            (object["pid"], object["program"]) = (kiosk.pid.into(), kiosk.name().into());
            object
        }));
        writeln!(out, "{:#}", json!({ "kiosks": kiosks, "errors": errors }))?;
        return Ok(errors.is_empty());
    }
    for (kiosk, report) in &kiosks {
        let (replugs, cards, switches) = (report.replugs, report.lost_cards, report.vt_switches);
        writeln!(
            out,
            "{kiosk}, through {replugs} replugs, {cards} lost cards and {switches} VT switches"
        )?;
        writeln!(
            out,
            "  frames of a GPU or a decoder that the CPU has read: {}",
            report.cpu_reads
        )?;
        if let Some(reason) = &report.waiting {
            writeln!(out, "  waiting: {reason}")?;
        }
        report
            .outputs
            .iter()
            .try_for_each(|it| write_output(out, it))?;
    }
    for error in &errors {
        scanout_logging::report(format_args!("scanout: {error}"));
    }
    Ok(errors.is_empty())
}
