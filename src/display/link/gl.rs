//! What a GL surface needs from its window or layer, besides showing a frame.

use super::source_link::{Borrower, SourceLink};
use crate::pixel::PixelsMut;
use crate::{Error, Result};

impl SourceLink {
    /// Runs `work` on the back buffer and its age, and again if the mode changes meanwhile.
    pub(crate) fn with_back_buffer<T>(
        &mut self,
        mut work: impl FnMut(&mut PixelsMut<'_>, u32) -> T,
    ) -> Result<T> {
        loop {
            let mut back = self.lock_for(Borrower::Gl, &[])?;
            let result = work(&mut back.writer.pixels_mut(), back.age);
            match self.unlock_for(Borrower::Gl, back) {
                Err(Error::ModeChanged { .. }) => (),
                unlocked => return unlocked.map(|()| result),
            }
        }
    }

    /// Records that the program has been given the size of its next frame.
    pub(crate) fn note_size_query(&self) {
        self.quietly(|source| source.store.continuity.note_query());
    }

    /// Has the program repaint, because the surface that it draws in has been replaced.
    pub(crate) fn interrupt(&self) {
        self.quietly(|source| source.store.continuity.interrupt());
    }

    /// Tells the program that the frame that it has just drawn is lost.
    pub(crate) fn report_loss(&self) -> Result<()> {
        self.window.display.state()?.report_loss(self.producer.key);
        Ok(())
    }

    /// Whether the next frame differs from the last only within the damage that the program gives.
    pub(crate) fn trusts_damage(&self) -> bool {
        self.quietly(|source| source.store.continuity.trusts_damage())
    }
}
