//! Decides when a buffer's age and a swap's damage may be believed.
//!
//! A resize or a loss of contents *interrupts* a source: its earlier frames no longer match what
//! the program thinks it has drawn. The program learns of that from an age of 0, and repaints.
//! An interruption can fall between any two of its calls, so the frame that is swapped next is not
//! always that repaint. Ages therefore stay 0 until a frame has begun with an age of 0.

/// How much the program has been told about the frame that it will swap next.
#[derive(Clone, Copy, PartialEq, Eq)]
enum NextFrame {
    /// The program has asked for neither its age nor its size.
    Unasked,
    /// The program has asked, and the answers still hold.
    Asked,
    /// The source was interrupted after the program had asked. The program need not ask twice in
    /// one frame, so it may be drawing by the old answers.
    Outdated,
}

pub(crate) struct Continuity {
    /// Frames swapped since the last interruption.
    swaps: u64,
    /// The value of `swaps` when the program began its repaint. `None` until it has.
    repainted_at: Option<u64>,
    next: NextFrame,
}

impl Continuity {
    /// A program paints its first frame whole without being told to.
    pub(super) fn new() -> Self {
        Self {
            swaps: 0,
            repainted_at: Some(0),
            next: NextFrame::Unasked,
        }
    }

    pub(crate) fn interrupt(&mut self) {
        (self.swaps, self.repainted_at) = (0, None);
        if self.next == NextFrame::Asked {
            self.next = NextFrame::Outdated;
        }
    }

    /// Whether no frame has been swapped since the last interruption.
    #[inline]
    pub(crate) fn is_interrupted(&self) -> bool {
        self.swaps == 0
    }

    /// Returns `age`, or 0 if a buffer of that age holds a frame from before the last interruption.
    #[inline]
    pub(crate) fn limit_age(&self, age: u32) -> u32 {
        if u64::from(age) <= self.swaps { age } else { 0 }
    }

    /// Records that the program has asked about its next frame.
    #[inline]
    pub(crate) fn note_query(&mut self) {
        if self.next == NextFrame::Unasked {
            self.next = NextFrame::Asked;
        }
    }

    /// The age to give the program for a buffer: 0 if its frame is from before the repaint.
    #[inline]
    pub(crate) fn report_age(&mut self, age: u32) -> u32 {
        self.note_query();
        if self.next == NextFrame::Asked {
            self.repainted_at.get_or_insert(self.swaps);
        }
        match self.repainted_at {
            Some(repainted_at) if u64::from(age) <= self.swaps - repainted_at => age,
            _ => 0,
        }
    }

    /// Whether the next frame differs from the last only within the damage that the program gives.
    /// A repaint changes more, since it also mends what the program thought was right.
    #[inline]
    pub(crate) fn trusts_damage(&self) -> bool {
        !self.is_interrupted() && self.repainted_at != Some(self.swaps)
    }

    /// An unlock has failed, which tells the program to begin its frame again.
    pub(crate) fn restart_frame(&mut self) {
        self.next = NextFrame::Unasked;
    }

    #[inline]
    pub(super) fn swapped(&mut self) {
        (self.swaps, self.next) = (self.swaps + 1, NextFrame::Unasked);
    }
}
