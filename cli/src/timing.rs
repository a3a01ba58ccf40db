//! Works out where a frame's time goes, from the marks that a running program has recorded.

use scanout::raw::{Gap, LayerReport, Mark, OutputReport, Stage};

/// A stage of a frame, such as its drawing or its commit. The times are in nanoseconds.
#[derive(Clone, Copy)]
pub struct Span {
    pub stage: Stage,
    pub start: u64,
    pub length: u64,
}

/// The stages that `track` has both begun and ended.
pub fn spans(marks: &[Mark], track: u64) -> Vec<Span> {
    let (mut spans, mut open) = (Vec::new(), None::<(Stage, u64)>);
    for mark in marks.iter().filter(|mark| mark.track == track) {
        // A flip's time is the kernel's, and may come before the commit has returned.
        let time = open.map_or(mark.time, |(_, start)| start.max(mark.time));
        if let Some((stage, start)) = open.replace((mark.stage, time)) {
            spans.push(Span {
                stage,
                start,
                length: time - start,
            });
        }
    }
    spans
}

/// The spans of whole frames, where a frame starts with the stage `first`.
struct Frames {
    spans: Vec<Span>,
    count: usize,
}

impl Frames {
    fn of(marks: &[Mark], track: u64, first: Stage) -> Option<Frames> {
        let spans = spans(marks, track);
        let starts = Vec::from_iter((0..spans.len()).filter(|&it| spans[it].stage == first));
        match starts[..] {
            [from, .., to] => Some(Frames {
                spans: spans[from..to].to_vec(),
                count: starts.len() - 1,
            }),
            _ => None,
        }
    }

    /// The mean time of `stage` in a frame, in milliseconds.
    fn mean(&self, stage: Stage) -> f64 {
        let lengths = self
            .spans
            .iter()
            .filter(|it| it.stage == stage)
            .map(|it| it.length);
        lengths.sum::<u64>() as f64 / 1e6 / self.count as f64
    }
}

/// The mean times of a layer's frames, in milliseconds. The last three are its output's, and overlap
/// the others: a program waits, or draws its next frame, while the driver flips.
#[derive(Clone, Copy)]
pub struct FrameTimes {
    /// From one swap to the next.
    pub total: f64,
    pub drawing: f64,
    pub outside: f64,
    pub waiting: f64,
    pub copying: f64,
    pub composing: f64,
    pub commit: f64,
    pub flip: f64,
}

/// Who takes the time of a late frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Culprit {
    Drawing,
    Outside,
    Copying,
    Driver,
    /// Our copying or the driver. Only a measurement tells those two apart.
    AfterSwap,
}

fn largest(shares: &[(Culprit, f64)]) -> (Culprit, f64) {
    let largest = shares.iter().max_by(|a, b| a.1.total_cmp(&b.1));
    *largest.expect("there are shares")
}

impl FrameTimes {
    /// `None` if the layer swapped fewer than two frames while the marks were recorded.
    pub fn of(marks: &[Mark], output: &OutputReport, layer: &LayerReport) -> Option<FrameTimes> {
        let source = Frames::of(marks, layer.track, Stage::Swapping)?;
        let screen = Frames::of(marks, output.track, Stage::Composing);
        let shown = |stage| screen.as_ref().map_or(0.0, |it| it.mean(stage));
        let [drawing, outside, waiting, copying, swapping] = [
            Stage::Drawing,
            Stage::Outside,
            Stage::Waiting,
            Stage::Copying,
            Stage::Swapping,
        ]
        .map(|it| source.mean(it));
        Some(FrameTimes {
            total: drawing + outside + waiting + copying + swapping,
            drawing,
            outside,
            waiting,
            copying,
            composing: shown(Stage::Composing),
            commit: shown(Stage::Committing),
            flip: shown(Stage::Flipping),
        })
    }

    /// Each time with its key in `status --json`.
    pub fn named(&self) -> [(&'static str, f64); 8] {
        [
            ("total", self.total),
            ("drawing", self.drawing),
            ("outside", self.outside),
            ("waiting", self.waiting),
            ("copying", self.copying),
            ("composing", self.composing),
            ("commit", self.commit),
            ("flip", self.flip),
        ]
    }

    /// The largest part of the time, and its milliseconds. A flip may wait for one refresh, of
    /// `period` milliseconds, through no fault of the driver's.
    pub fn culprit(&self, period: f64) -> (Culprit, f64) {
        let driver = self.commit
            + if self.flip > period * 1.1 {
                self.flip
            } else {
                0.0
            };
        largest(&[
            (Culprit::Drawing, self.drawing),
            (Culprit::Outside, self.outside),
            (Culprit::Copying, self.copying + self.composing),
            (Culprit::Driver, driver),
        ])
    }
}

pub fn millis(micros: u64) -> f64 {
    micros as f64 / 1000.0
}

/// The largest part of a gap between flips, and its milliseconds.
pub fn culprit_of(gap: Gap) -> (Culprit, f64) {
    largest(&[
        (Culprit::Outside, millis(gap.outside)),
        (Culprit::Drawing, millis(gap.drawing)),
        (Culprit::AfterSwap, millis(gap.showing)),
    ])
}

impl Culprit {
    /// The words that follow a time, as in "40 ms in the program's drawing".
    pub fn place(self) -> &'static str {
        match self {
            Culprit::Drawing => "in the program's drawing",
            Culprit::Outside => "in the program, outside its lock",
            Culprit::Copying => "in scanout's copying and composing",
            Culprit::Driver => "in the driver",
            Culprit::AfterSwap => "after the swap, in scanout's copying or in the driver",
        }
    }
}
