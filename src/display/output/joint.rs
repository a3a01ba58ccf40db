//! Flips the screens of a wall in one commit of their card.

use super::renderer::Submitted;
use super::state::Showing;
use crate::device::{Committed, Step};

/// Commits the rendered pictures of `showings` together. The event of each CRTC will carry `serial`.
///
/// `None` if the card cannot do that. Nothing has changed then, and each picture can be committed alone.
pub(crate) fn commit_jointly(showings: &mut [Showing], serial: u64) -> Option<Vec<Submitted>> {
    let step = |showing: &Showing| {
        let mut step = showing.attempt.step(&[]);
        if let Step::Flip { asynchronous, .. } = &mut step {
            *asynchronous = false;
        }
        showing.renderer.complete(step, showing.attempt.on_screen)
    };
    let commits = Vec::from_iter(showings.iter().map(|it| it.renderer.pending(step(it))));
    let device = &showings.first()?.renderer.planner.device;
    device.commit_jointly(&commits, serial).ok()?;
    let end = |showing: &mut Showing| {
        let step = step(showing);
        showing.renderer.end_commit(step, true);
        Submitted::new(Committed::Queued, step)
    };
    Some(showings.iter_mut().map(end).collect())
}
