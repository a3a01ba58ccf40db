//! What each way of showing a frame has to do.

use crate::scene::Step;

pub trait Contender {
    /// Waits for a free buffer, paints the frame and queues it.
    fn show(&mut self, step: Step);
    /// Waits for the last frame. Returns how many were reported shown since the last call.
    fn finish(&mut self) -> u32;
}
