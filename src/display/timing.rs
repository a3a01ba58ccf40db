//! Records where the time of each frame goes, for `scanout status` and `scanout trace`.
//!
//! The clock is read only while a recording is in progress. The command works the times out from
//! the marks.

use serde::{Deserialize, Serialize};

use crate::sys::clock::{self, Time};

/// The most marks in one recording, which then takes 6 MiB. A frame makes about ten.
pub const MOST_MARKS: usize = 1 << 18;

/// What a source or an output is doing. A stage lasts until the next mark of the same track.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Stage {
    /// A source waits until its last frame has reached the screen.
    Waiting,
    /// scanout brings a source's buffer up to date, compares the buffer, or reads a GL frame back.
    Copying,
    /// The program has the source locked.
    Drawing,
    /// A source's frame is handed to its outputs, whose own tracks say what that takes.
    Swapping,
    /// The program runs while the source is not locked.
    Outside,
    /// An output converts, turns, scales or blends its layers.
    Composing,
    /// An output's commit is in the kernel.
    Committing,
    /// The driver has accepted an output's commit, and has not yet shown it.
    Flipping,
    /// An output has nothing to show.
    Idle,
}

/// The start of a stage.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Mark {
    /// The id of a source or of an output.
    pub track: u64,
    /// The time on `CLOCK_MONOTONIC`, in nanoseconds.
    pub time: u64,
    /// The stage that starts.
    pub stage: Stage,
}

/// The recordings in progress, each with its id.
#[derive(Default)]
pub(super) struct Recorder(Vec<(u64, Vec<Mark>)>);

impl Recorder {
    /// Starts a recording, and returns its id.
    pub(super) fn start(&mut self) -> u64 {
        let id = crate::sys::unique();
        self.0.push((id, Vec::new()));
        id
    }

    pub(super) fn stop(&mut self, id: u64) -> Vec<Mark> {
        let index = self.0.iter().position(|it| it.0 == id);
        index.map_or(Vec::new(), |index| self.0.swap_remove(index).1)
    }

    #[inline(always)]
    pub(super) fn is_on(&self) -> bool {
        !self.0.is_empty()
    }

    /// Records that `track` enters `stage` now.
    #[inline(always)]
    pub(super) fn mark(&mut self, track: u64, stage: Stage) {
        if self.is_on() {
            self.mark_at(track, stage, None);
        }
    }

    /// As [`mark`](Self::mark), for a stage that began at `time`. `None` stands for now.
    #[cold]
    #[inline(never)]
    pub(super) fn mark_at(&mut self, track: u64, stage: Stage, time: Option<Time>) {
        let time = time.unwrap_or_else(clock::now).as_nanos() as u64;
        for (_, marks) in &mut self.0 {
            if marks.len() < MOST_MARKS && marks.try_reserve(1).is_ok() {
                marks.push(Mark { track, time, stage });
            }
        }
    }
}
