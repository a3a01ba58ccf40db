//! Says whether a running program's frames are late, and whose doing that is.

use scanout::raw::{LayerReport, Mark, OutputReport};

use super::report::Report;
use crate::timing::{Culprit, FrameTimes, culprit_of, millis};

/// Frames are late if they take this many times as long as the swap interval allows.
const LATE: f64 = 1.25;
/// A single gap between flips is worth a warning from this many milliseconds on.
const STALL: f64 = 100.0;

fn advice(culprit: Culprit) -> &'static str {
    match culprit {
        Culprit::Drawing => "draw less, or only what has changed",
        Culprit::Outside => {
            "that is no fault if the program means to wait, as it does for a film's next frame"
        }
        Culprit::Copying => "`scanout status` says why the frames are copied",
        Culprit::Driver => "report less damage, or choose a smaller mode",
        Culprit::AfterSwap => "`scanout trace` tells which",
    }
}

pub(super) fn examine(
    report: &mut Report,
    kiosk: &str,
    output: &OutputReport,
    layer: &LayerReport,
    marks: &[Mark],
) {
    if output.power != "on" || layer.plane.is_none() {
        return;
    }
    let (what, period) = (
        format!("{kiosk}, {} {} on {}", layer.kind, layer.size, output.name),
        millis(output.period),
    );
    let allowed = period * f64::from(layer.swap_interval.max(1));
    let late = FrameTimes::of(marks, output, layer).filter(|it| it.total > allowed * LATE);
    let stall = layer
        .recent_stall
        .filter(|it| millis(it.micros()) >= STALL.max(allowed * 2.0));
    let (finding, (culprit, share)) = match (late, stall) {
        // A stall that falls within the measurement also makes the mean late.
        (Some(times), stall) if stall.is_none_or(|it| millis(it.micros()) < times.total * 4.0) => (
            format!(
                "frames are late: each takes {:.0} ms where {allowed:.0} are allowed",
                times.total
            ),
            times.culprit(period),
        ),
        (_, Some(gap)) => (
            format!(
                "a frame was late within the last minute: it took {:.0} ms",
                millis(gap.micros())
            ),
            culprit_of(gap),
        ),
        _ => return,
    };
    report.warning(format!(
        "{what}: {finding}, {share:.0} of them {}; {}",
        culprit.place(),
        advice(culprit)
    ));
}
