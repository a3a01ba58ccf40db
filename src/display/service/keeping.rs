//! Cooperates with the keeper of the service or of `scanout supervise`, which leaves the picture on the screen until the
//! program's successor has drawn.

use std::sync::Arc;

use super::thread::Service;
use crate::buffer::Buffer;
use crate::session::Keeper;

impl Service {
    /// Puts the VT into graphics mode, and at the first call connects to the keeper. Call this once
    /// we are about to show a picture. With only leases, `is_master` is false and the VT stays the lessor's.
    pub(super) fn claim_console(&mut self, is_master: bool) {
        let may_be_kept = !self.platform.grants_master() && self.is_real;
        if !std::mem::replace(&mut self.has_claimed, true)
            && let Some(keeper) = may_be_kept.then(Keeper::from_env).flatten()
        {
            self.platform.borrow_console();
            self.shared.lock_as_owner().keeper = Some(Arc::new(keeper));
        }
        if is_master {
            self.platform.claim_console();
        }
    }

    /// Gives the keeper the files of the cards that show our picture, if that set has changed.
    pub(super) fn update_keeper(&mut self) {
        let mut state = self.shared.lock_as_owner();
        let Some(keeper) = state.keeper.clone().filter(|_| state.ever_shown()) else {
            return;
        };
        let cards =
            (state.cards.iter()).filter(|card| state.outputs.iter().any(|it| it.card == card.id));
        let (ids, devices): (Vec<_>, Vec<_>) =
            cards.map(|it| (it.id, Arc::clone(&it.device))).unzip();
        if ids != state.kept_cards {
            let fds = Vec::from_iter(devices.iter().map(|it| it.event_fd()));
            let is_held = state.unlocked(|| keeper.hold(&fds, self.settings.keep));
            state.kept_cards = if is_held { ids } else { Vec::new() };
            // The keeper has closed the last program's cards, which has freed that program's buffers.
            Buffer::note_dumb_freed();
        }
    }

    /// Keeps the closing display from taking the last window's buffers off the screen.
    pub(super) fn leave_picture(&mut self) {
        let parked = self.shared.lock_as_owner().parked.take();
        for output in parked.iter().flat_map(|(outputs, _)| outputs) {
            output.device.abandon();
        }
    }
}
