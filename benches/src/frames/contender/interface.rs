//! The interface that every contender implements.

use crate::scene::Step;

pub trait Contender {
    /// Waits for a free buffer, paints the frame and queues it.
    fn show(&mut self, step: Step);
    /// Waits until the last frame is on screen. Returns the number of frames that were reported
    /// shown since the previous call.
    fn finish(&mut self) -> u32;
}
