//! Makes the [`Report`] of what a display is doing.

use std::time::Duration;

use super::report::{LayerReport, OutputReport, Report};
use crate::Result;
use crate::buffer::cpu_reads;
use crate::display::card;
use crate::display::layout::modes;
use crate::display::output::{Composer, LayerPath, OutputState, Power, Renderer};
use crate::display::source::{Canvas, Origin, Source};
use crate::display::state::{Shared, State};
use crate::error::text;
use crate::sys::clock::Time;

/// Frame rates and times are measured for this long, and only when a report is asked for.
pub(super) const SAMPLE: Duration = Duration::from_millis(500);

fn sources(state: &State) -> impl Iterator<Item = &Source> {
    state.windows.iter().flat_map(|window| &window.sources)
}

/// Describes how a source's last frame reaches the screen by `path`. The reason for a shadow is the
/// one that the frame's lock recorded.
fn way(renderer: &Renderer, source: &Source, path: LayerPath) -> String {
    match (path, source.store.canvas, renderer.composer()) {
        (LayerPath::OwnBuffer, Some(Canvas::Wall(..)), _) => "drawn where it is scanned out".into(),
        (LayerPath::OwnBuffer, ..) => "scanned out as it is".into(),
        (LayerPath::Copied, ..) => "copied to a plane".into(),
        (_, Some(Canvas::Direct(_)), Composer::Cpu(_)) => "drawn where it is scanned out".into(),
        (_, Some(Canvas::Shadow(reason)), Composer::Cpu(_)) if source.key.is_window() => {
            format!("copied, since {reason}")
        }
        (.., composer) => {
            let by = if matches!(composer, Composer::Cpu(_)) {
                ""
            } else {
                " by the GPU"
            };
            let reason = renderer
                .why_composed(source.key.source)
                .unwrap_or("it has no plane");
            format!("composed{by}, since {reason}")
        }
    }
}

/// Why the CPU reads the source's frames, if a GPU or a decoder made them.
fn read_by_cpu(renderer: &Renderer, source: &Source, path: LayerPath) -> Option<String> {
    let content = source.store.content?;
    if let Some(gl) = source
        .gl
        .as_ref()
        .filter(|it| !it.is_on_cpu && content.origin == Origin::Drawn)
    {
        return Some(format!("they are {}", gl.way));
    }
    content.dma_buf?;
    match (path, renderer.composer()) {
        (LayerPath::OwnBuffer, _) | (LayerPath::Primary, Composer::Gpu) => None,
        (LayerPath::Copied, _) => {
            Some("the card cannot import them, and no GPU can compose them".into())
        }
        (_, composer) => {
            let reason = renderer.why_composed(source.key.source)?;
            Some(format!(
                "{reason}, and layers without a plane are composed {composer}"
            ))
        }
    }
}

/// `None` for a source that has no frame yet.
fn describe_layer(
    output: &OutputState,
    source: &Source,
    rate: f64,
    now: Time,
) -> Option<LayerReport> {
    let content = source.store.content?;
    let path =
        (output.renderer.as_deref()).and_then(|it| Some((it, it.path_of(source.key.source)?)));
    Some(LayerReport {
        track: source.key.source,
        kind: source.key.layer().map_or("window", |_| "layer").into(),
        size: content.size.to_string(),
        format: content.format.to_string(),
        plane: path.map(|(_, (_, plane))| plane),
        way: path.map_or("hidden".into(), |(renderer, (path, _))| {
            way(renderer, source, path)
        }),
        read_by_cpu: path.and_then(|(renderer, (path, _))| read_by_cpu(renderer, source, path)),
        warning: source.warning.clone(),
        frames: source.pacer.swapped(),
        frames_a_second: (rate * 10.0).round() / 10.0,
        missed: source.pacer.missed,
        missed_refreshes: source.pacer.gaps.missed_refreshes,
        swap_interval: source.pacer.interval,
        longest_gap: source.pacer.gaps.longest,
        recent_stall: source.pacer.gaps.recent_stall(now),
        gl_renderer: source.gl.as_ref().map(|gl| gl.renderer.clone()),
        gl_way: source.gl.as_ref().map(|gl| gl.way.clone()),
        gl_on_cpu: source.gl.as_ref().map(|gl| gl.is_on_cpu),
    })
}

fn describe_output(
    state: &State,
    output: &OutputState,
    rate: impl Fn(&Source) -> f64,
) -> OutputReport {
    let connector = card::by_id(&state.cards, output.id).map(|it| it.connector);
    let request = state.mode_request(&output.name);
    let wanted_mode = connector.and_then(|it| match modes::check(it, request) {
        Ok(()) => (modes::candidates(it, request, Some(output.mode)).first())
            .filter(|mode| !mode.same_timing(&output.mode))
            .map(ToString::to_string),
        Err(_) => Some(request.to_string()),
    });
    let power = match output.power.wanted {
        Power::On => "on",
        Power::Off if state.is_switched_off(&output.name) => "off",
        Power::Off => "idle",
        Power::Away => "away",
    };
    let windows = state.windows.iter().filter(|it| it.id == output.window);
    let sources = windows.flat_map(|window| window.stacked(false));
    let traits = output.device.traits();
    OutputReport {
        track: output.id.get(),
        period: output.mode.period().as_micros() as u64,
        name: output.name.to_string(),
        card: text::path(&traits.path),
        driver: traits.driver.clone(),
        mode: output.mode.to_string(),
        wanted_mode,
        edid_unread: connector.is_some_and(|it| it.edid_unread),
        rotation: output.view.rotation.degrees(),
        wall_position: (output.view.wall)
            .map(|it| [output.view.area.x - it.x, output.view.area.y - it.y]),
        leased: traits.is_lease,
        power: power.into(),
        failed_commits: output.pipe.failed_commits,
        fault: output.selection.fault.as_ref().map(ToString::to_string),
        layers: Vec::from_iter(
            sources.filter_map(|it| describe_layer(output, it, rate(it), state.now)),
        ),
    }
}

pub(crate) fn report(shared: &Shared) -> Result<Report> {
    measure(shared, &|| std::thread::sleep(SAMPLE))
}

/// Makes a report whose rates and marks cover the time that `pause` takes.
pub(super) fn measure(shared: &Shared, pause: &dyn Fn()) -> Result<Report> {
    let mut state = shared.lock()?;
    let before = Vec::from_iter(sources(&state).map(|it| (it.key, it.pacer.swapped())));
    let (start, recording) = (state.now, state.recorder.start());
    drop(state);
    if !before.is_empty() {
        pause();
    }

    let mut state = shared.lock()?;
    let marks = state.recorder.stop(recording);
    state.wait_for(|state| state.stopping || state.outputs.iter().all(|it| it.renderer.is_some()));
    state.read_clock();
    let elapsed = (state.now - start).as_secs_f64();
    let rate = |source: &Source| {
        let earlier = before.iter().find(|(key, _)| *key == source.key);
        earlier.map_or(0.0, |(_, frames)| {
            (source.pacer.swapped() - frames) as f64 / elapsed
        })
    };
    let waiting = match &state.trouble {
        Some(trouble) if state.outputs.iter().all(|it| !it.is_lit()) => Some(trouble.as_str()),
        _ if state.paused => Some("another VT has the screen"),
        _ if state.outputs.is_empty() && !state.windows.is_empty() => {
            Some("no screen is connected")
        }
        _ if !state.ever_shown() => Some("the program has not drawn yet"),
        _ => None,
    };
    Ok(Report {
        marks,
        waiting: waiting.map(Into::into),
        replugs: state.recoveries.replugs,
        lost_cards: state.recoveries.lost_cards,
        vt_switches: state.recoveries.vt_switches,
        cpu_reads: cpu_reads::count(),
        outputs: Vec::from_iter(
            state
                .outputs
                .iter()
                .map(|it| describe_output(&state, it, rate)),
        ),
    })
}
