//! Changes that reach the screen together.

use std::fmt;

use crate::display::WindowLink;
use crate::{Result, Window};

/// Holds back the swaps and changes of a window and its layers. When the batch ends, they all show
/// in one frame. End it soon, because a cursor that is drawn in software stands still meanwhile.
#[must_use = "the batch ends when it is dropped"]
pub struct Batch(Option<WindowLink>);

impl Window {
    /// Begins a [`Batch`], after waiting for earlier changes to be sent to the screen.
    ///
    /// # Errors
    ///
    /// In the child of a fork.
    pub fn batch(&self) -> Result<Batch> {
        self.link.window.begin_batch()?;
        Ok(Batch(Some(self.link.window.clone())))
    }
}

impl Batch {
    /// Ends the batch. Dropping the batch also ends it, but ignores any error.
    ///
    /// # Errors
    ///
    /// The same as for [`Window::swap`].
    pub fn commit(mut self) -> Result<()> {
        self.0.take().map_or(Ok(()), |window| window.end_batch())
    }
}

impl Drop for Batch {
    fn drop(&mut self) {
        let _ = self.0.take().map(|window| window.end_batch());
    }
}

impl fmt::Debug for Batch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Batch").finish_non_exhaustive()
    }
}
