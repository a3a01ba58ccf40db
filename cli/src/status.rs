//! `scanout status`: what the running programs show, and how.

use std::io::Write;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use scanout::raw::{
    Gap, LayerReport, Mark, OutputReport, Report, STATUS_REQUEST, ScreenChoice, printable,
};
use serde_json::{Value, json};

use crate::arguments::Choice;
use crate::kiosk::Kiosk;
use crate::timing::{FrameTimes, culprit_of, millis};
use crate::web;

/// How long `status` and `doctor` measure for.
const SAMPLE: Duration = Duration::from_millis(500);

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

fn tidied(report: &Report) -> Value {
    let mut object = json!(report);
    tidy(&mut object);
    object
}

/// An object of milliseconds, rounded to microseconds.
fn times_json<const N: usize>(times: [(&str, f64); N]) -> Value {
    Value::from_iter(times.map(|(key, time)| (key, (time * 1000.0).round() / 1000.0)))
}

fn gap_json(gap: Gap) -> Value {
    let parts = [
        ("total", gap.micros()),
        ("outside", gap.outside),
        ("drawing", gap.drawing),
        ("showing", gap.showing),
    ];
    times_json(parts.map(|(key, micros)| (key, millis(micros))))
}

fn remove(object: &mut Value, keys: &[&str]) {
    if let Some(fields) = object.as_object_mut() {
        fields.retain(|key, _| !keys.contains(&key.as_str()));
    }
}

/// The report as `--json` prints it, with milliseconds in place of the raw measurements.
fn to_json(report: &Report) -> Value {
    let mut object = json!(report);
    remove(&mut object, &["marks"]);
    for (index, output) in report.outputs.iter().enumerate() {
        let fields = &mut object["outputs"][index];
        remove(fields, &["track", "period"]);
        for (index, layer) in output.layers.iter().enumerate() {
            let fields = &mut fields["layers"][index];
            remove(fields, &["track", "longest_gap", "recent_stall"]);
            fields["time_ms"] = FrameTimes::of(&report.marks, output, layer)
                .map(|it| times_json(it.named()))
                .into();
            fields["longest_gap_ms"] = layer.longest_gap.map(gap_json).into();
            fields["recent_stall_ms"] = layer.recent_stall.map(gap_json).into();
        }
    }
    tidy(&mut object);
    object
}

/// Asks a running program for its report, and makes the report's text safe to print.
pub fn of(kiosk: &Kiosk) -> Result<Report> {
    measure(kiosk, SAMPLE)
}

/// As [`of`], with rates and marks that cover `time`.
pub fn measure(kiosk: &Kiosk, time: Duration) -> Result<Report> {
    let answer = kiosk.ask_slowly(&format!("{STATUS_REQUEST} {}", time.as_millis()), time)?;
    let mut report: Report =
        postcard::from_bytes(&answer).context("its answer is not a status report")?;
    let marks = std::mem::take(&mut report.marks);
    Ok(Report {
        marks,
        ..serde_json::from_value(tidied(&report))?
    })
}

fn write_times(out: &mut impl Write, layer: &LayerReport, times: Option<FrameTimes>) -> Result<()> {
    if let Some(FrameTimes {
        total,
        drawing,
        outside,
        waiting,
        copying,
        composing,
        commit,
        flip,
    }) = times
    {
        writeln!(
            out,
            "      a frame takes {total:.1} ms: {drawing:.1} drawing, {outside:.1} outside the lock, {waiting:.1} waiting, \
             {:.1} copying and composing, {commit:.1} in the commit",
            copying + composing
        )?;
        writeln!(out, "      the driver shows a commit after {flip:.1} ms")?;
    }
    if let Some(gap) = layer.longest_gap {
        let ((culprit, share), total) = (culprit_of(gap), millis(gap.micros()));
        writeln!(
            out,
            "      the longest gap between flips was {total:.0} ms, {share:.0} of them {}",
            culprit.place()
        )?;
    }
    Ok(())
}

fn write_layer(out: &mut impl Write, layer: &LayerReport, times: Option<FrameTimes>) -> Result<()> {
    let LayerReport {
        kind,
        size,
        format,
        way,
        frames,
        missed_refreshes,
        ..
    } = layer;
    let plane = layer
        .plane
        .map_or(String::new(), |id| format!(" on plane {id}"));
    let rate = layer.frames_a_second;
    writeln!(out, "    {kind} {size} {format}{plane}: {way}")?;
    writeln!(
        out,
        "      {rate:.1} frames a second, {frames} in all, {missed_refreshes} refreshes missed"
    )?;
    write_times(out, layer, times)?;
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

fn write_output(out: &mut impl Write, output: &OutputReport, marks: &[Mark]) -> Result<()> {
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
    if let Some([x, y]) = output.wall_position {
        writeln!(out, "    part of a wall, at {x},{y}")?;
    }
    if output.leased {
        writeln!(out, "    leased from the card's DRM master")?;
    }
    if let Some(wanted) = &output.wanted_mode {
        writeln!(out, "    the mode fell back from {wanted}")?;
    }
    if output.edid_unread {
        writeln!(out, "    the EDID cannot be read")?;
    }
    if let Some(fault) = &output.fault {
        writeln!(out, "    {fault}")?;
    }
    output
        .layers
        .iter()
        .try_for_each(|it| write_layer(out, it, FrameTimes::of(marks, output, it)))
}

/// Leaves only the output that `name` stands for, and its program.
fn keep_output(kiosks: &mut Vec<(Kiosk, Report)>, name: String) -> Result<()> {
    let choice = ScreenChoice::new(None, Some(name))?;
    let Some(name) = choice.output() else {
        return Ok(());
    };
    let outputs = || kiosks.iter().flat_map(|it| &it.1.outputs);
    let found = choice.find(outputs().map(|it| (it.card.as_ref(), it.name.as_str(), it.track)));
    let shown = Vec::from_iter(outputs().map(|it| it.name.as_str()));
    ensure!(
        found.is_some(),
        "no program shows a picture on {name}; the outputs in use are: {}",
        if shown.is_empty() {
            "none".into()
        } else {
            shown.join(", ")
        }
    );
    kiosks.retain_mut(|(_, report)| {
        report.outputs.retain(|it| Some(it.track) == found);
        !report.outputs.is_empty()
    });
    Ok(())
}

/// Prints the status of the chosen programs. Returns whether every program answered.
pub fn write(
    out: &mut impl Write,
    choice: Choice,
    output: Option<String>,
    as_json: bool,
) -> Result<bool> {
    let (mut kiosks, mut errors) = (Vec::new(), Vec::new());
    for kiosk in choice.require()? {
        match of(&kiosk) {
            Ok(report) => kiosks.push((kiosk, report)),
            Err(error) => errors.push(format!("{kiosk}: {error:#}")),
        }
    }
    output.map_or(Ok(()), |name| keep_output(&mut kiosks, name))?;
    if as_json {
        let kiosks = Vec::from_iter(kiosks.iter().map(|(kiosk, report)| {
            let mut object = to_json(report);
            (object["pid"], object["program"]) = (kiosk.pid.into(), kiosk.name().into());
            if let Some(page) = web::state_of(kiosk) {
                object["page"] = json!(page);
                tidy(&mut object["page"]);
            }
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
        if let Some(page) = web::state_of(kiosk) {
            writeln!(out, "  the browser {}", web::describe(&page))?;
        }
        if let Some(reason) = &report.waiting {
            writeln!(out, "  waiting: {reason}")?;
        }
        report
            .outputs
            .iter()
            .try_for_each(|it| write_output(out, it, &report.marks))?;
    }
    for error in &errors {
        scanout_logging::report(format_args!("scanout: {error}"));
    }
    Ok(errors.is_empty())
}
