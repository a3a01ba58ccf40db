//! `scanout trace`: writes the stages of each frame in the trace event format, which Perfetto and
//! chrome://tracing open.

use std::time::Duration;

use anyhow::{Context, Result};
use scanout::raw::{LONGEST_SAMPLE, MOST_MARKS, Report, Stage, replace_file};
use serde_json::{Value, json};

use crate::arguments::Trace;
use crate::kiosk::Kiosk;
use crate::{status, timing};

/// A stage's name, which is also its key in `status --json`. `None` for a stage that is left blank.
fn name(stage: Stage) -> Option<&'static str> {
    Some(match stage {
        Stage::Waiting => "waiting",
        Stage::Copying => "copying",
        Stage::Drawing => "drawing",
        Stage::Swapping => "swapping",
        Stage::Outside => "outside",
        Stage::Composing => "composing",
        Stage::Committing => "commit",
        Stage::Flipping => "flip",
        Stage::Idle => return None,
    })
}

/// Each output and each layer becomes a thread of the trace.
fn events(kiosk: &Kiosk, report: &Report) -> Vec<Value> {
    let mut tracks: Vec<(u64, String)> = Vec::new();
    for output in &report.outputs {
        for layer in &output.layers {
            if tracks.iter().all(|it| it.0 != layer.track) {
                tracks.push((layer.track, format!("{} {}", layer.kind, layer.size)));
            }
        }
        tracks.push((output.track, output.name.clone()));
    }
    let pid = kiosk.pid;
    let mut events = vec![
        json!({"ph": "M", "name": "process_name", "pid": pid, "args": {"name": kiosk.name()}}),
    ];
    for (tid, (track, title)) in (1..).zip(tracks) {
        events.push(json!({"ph": "M", "name": "thread_name", "pid": pid, "tid": tid, "args": {"name": title}}));
        events.extend(timing::spans(&report.marks, track).iter().filter_map(|span| {
            let [ts, dur] = [span.start, span.length].map(|nanos| nanos as f64 / 1000.0);
            Some(json!({"ph": "X", "name": name(span.stage)?, "pid": pid, "tid": tid, "ts": ts, "dur": dur}))
        }));
    }
    events
}

pub fn record(
    Trace {
        file,
        seconds,
        choice,
    }: &Trace,
) -> Result<()> {
    let number = seconds
        .trim()
        .trim_end_matches('s')
        .replace(',', ".")
        .trim()
        .parse()
        .ok();
    let time = number.and_then(|it| Duration::try_from_secs_f64(it).ok());
    let time = time
        .filter(|it| it.as_millis() > 0 && *it <= LONGEST_SAMPLE)
        .with_context(|| {
            format!(
                "--seconds accepts a number above 0 and up to {}, not {seconds:?}",
                LONGEST_SAMPLE.as_secs()
            )
        })?;
    let kiosk = choice.require_one()?;
    let report = status::measure(&kiosk, time).with_context(|| kiosk.to_string())?;
    if report.marks.is_empty() {
        scanout_logging::report(format_args!(
            "scanout: {kiosk} drew no frame during the trace"
        ));
    } else if report.marks.len() == MOST_MARKS {
        scanout_logging::report(format_args!(
            "scanout: the trace ends early, at its limit of {MOST_MARKS} events"
        ));
    }
    let trace = json!({"displayTimeUnit": "ms", "traceEvents": events(&kiosk, &report)});
    let text = trace.to_string();
    replace_file(file, |out| out.write_all(text.as_bytes()))
        .with_context(|| format!("cannot write {file:?}"))
}
