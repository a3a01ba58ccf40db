//! What a display is doing, as lines of a kind and its fields: `output\tname=HDMI-A-1\t...`.
//!
//! A `layer` belongs to the `output` before it. Values have their control characters escaped.

use std::fmt::{Display, Write};
use std::time::Duration;

use crate::display::card;
use crate::display::id::SourceKey;
use crate::display::layout::modes;
use crate::display::output::{LayerPath, OutputState, Power};
use crate::display::source::{Canvas, Source};
use crate::display::state::{Shared, State};
use crate::error::text::{self, printable};
use crate::{Planes, Result};

/// Frame rates are counted for this long, and only when asked for.
const SAMPLE: Duration = Duration::from_millis(500);

#[derive(Default)]
struct Report(String);

impl Report {
    fn line(&mut self, kind: &str) -> &mut Self {
        let _ = write!(self.0, "\n{kind}");
        self
    }

    fn field(&mut self, name: &str, value: impl Display) -> &mut Self {
        let _ = write!(self.0, "\t{name}={}", printable(&value.to_string()));
        self
    }

    fn optional(&mut self, name: &str, value: Option<impl Display>) -> &mut Self {
        value
            .into_iter()
            .fold(self, |it, value| it.field(name, value))
    }
}

fn sources(state: &State) -> impl Iterator<Item = &Source> {
    state.windows.iter().flat_map(|window| &window.sources)
}

/// How a source's last frame reaches the screen by `path`.
fn way(state: &State, source: &Source, path: LayerPath) -> String {
    match (path, source.store.canvas) {
        (LayerPath::OwnBuffer, _) => "scanned out as it is".into(),
        (LayerPath::Copied, _) => "copied to a plane".into(),
        (_, Some(Canvas::Direct(_))) => "drawn where it is scanned out".into(),
        (_, Some(Canvas::Shadow(reason))) if source.key.is_window() => {
            format!("copied, since {reason}")
        }
        _ if state.settings.planes == Planes::Off => "composed, since SCANOUT_PLANES is off".into(),
        _ => "composed, since it has no plane".into(),
    }
}

fn describe_output(
    report: &mut Report,
    state: &State,
    output: &OutputState,
    rate: impl Fn(&Source) -> f64,
) {
    let connector = card::by_id(&state.cards, output.id).map(|it| it.connector);
    let choice = state.mode_choice(&output.name);
    let wanted = connector.and_then(|it| match modes::check(it, choice) {
        Ok(()) => (modes::candidates(it, choice, Some(output.mode)).first())
            .filter(|mode| !mode.same_timing(&output.mode))
            .map(ToString::to_string),
        Err(_) => Some(choice.to_string()),
    });
    let power = match output.power.wanted {
        Power::On => "on",
        Power::Off if state.switched_off.contains(&output.name) => "off",
        Power::Off => "idle",
        Power::Away => "away",
    };
    let traits = output.device.traits();
    (report.line("output").field("name", &output.name))
        .field("card", text::path(&traits.path))
        .field("driver", &traits.driver)
        .field("mode", output.mode)
        .optional("wanted_mode", wanted)
        .field("edid_unread", connector.is_some_and(|it| it.edid_unread))
        .field("rotation", output.view.rotation.degrees())
        .field("power", power)
        .field("failed_commits", output.pipe.failed_commits)
        .optional("fault", output.selection.fault.as_ref());

    let Some(window) = state.windows.iter().find(|it| it.id == output.window) else {
        return;
    };
    for source in window.sources.iter().filter(|it| !it.placement.is_cursor()) {
        let Some(content) = source.store.content else {
            continue;
        };
        let path = (output.renderer.as_ref()).and_then(|it| it.path_of(source.key.source));
        let (way, plane) = path
            .map(|(path, plane)| (way(state, source, path), plane))
            .unzip();
        (report.line("layer"))
            .field(
                "kind",
                if source.key.layer().is_some() {
                    "layer"
                } else {
                    "window"
                },
            )
            .field("size", content.size)
            .field("format", content.format)
            .optional("plane", plane)
            .field("way", way.as_deref().unwrap_or("hidden"))
            .field("frames", source.pacer.swapped())
            .field("frames_a_second", format_args!("{:.1}", rate(source)))
            .field("missed", source.pacer.missed);
        if let Some(gl) = &source.gl {
            (report
                .field("gl_renderer", &gl.renderer)
                .field("gl_way", &gl.way))
            .field("gl_on_cpu", gl.is_on_cpu);
        }
    }
}

pub(crate) fn report(shared: &Shared) -> Result<String> {
    let state = shared.lock()?;
    let count = |source: &Source| (source.key, source.pacer.swapped());
    let (before, start): (Vec<(SourceKey, u64)>, _) =
        (sources(&state).map(count).collect(), state.now);
    drop(state);
    if !before.is_empty() {
        std::thread::sleep(SAMPLE);
    }

    let mut state = shared.lock()?;
    state.wait_for(|state| state.stopping || state.outputs.iter().all(|it| it.renderer.is_some()));
    state.read_clock();
    let elapsed = (state.now - start).as_secs_f64();
    let rate = |source: &Source| {
        let earlier = before.iter().find(|(key, _)| *key == source.key);
        earlier.map_or(0.0, |(_, frames)| {
            (source.pacer.swapped() - frames) as f64 / elapsed
        })
    };
    let mut report = Report::default();
    let waiting = match &state.trouble {
        Some(trouble) if state.outputs.iter().all(|it| !it.is_lit()) => Some(trouble.as_str()),
        _ if state.paused => Some("another VT has the screen"),
        _ if state.outputs.is_empty() && !state.windows.is_empty() => {
            Some("no screen is connected")
        }
        _ if !state.ever_shown() => Some("the program has not drawn yet"),
        _ => None,
    };
    (report.line("display").optional("waiting", waiting))
        .field("replugs", state.recoveries.replugs)
        .field("lost_cards", state.recoveries.lost_cards)
        .field("vt_switches", state.recoveries.vt_switches);
    for output in &state.outputs {
        describe_output(&mut report, &state, output, rate);
    }
    Ok(report.0)
}
