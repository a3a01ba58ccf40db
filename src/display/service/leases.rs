//! The service thread's part in DRM leases, as a lessee and as a lessor.

use std::sync::Arc;

use super::thread::{Scan, Service};
use crate::device::Device;
use crate::display::card::{self, Card};
use crate::display::lease::Borrowed;
use crate::display::platform::Notice;
use crate::error::text::list;
use crate::input::InputShare;
use crate::{Error, Result, Seat};

impl Service {
    /// Whether it is for us to take and drop DRM master on `device`.
    pub(super) fn sets_master(&self, device: &dyn Device) -> bool {
        !self.platform.grants_master() && !device.traits().is_lease
    }

    /// Replaces each card that has another DRM master, and an output that `SCANOUT_OUTPUT` names, by a lease
    /// of the named outputs. Fails with the reason for the first lease that we need and do not get.
    pub(super) fn take_leases(&mut self) -> Result<()> {
        let mut outcome = Ok(());
        let Some(vt) = self.platform.leasing_vt() else {
            return outcome;
        };
        let state = self.shared.lock_as_owner();
        let named = card::known(&state.cards, &self.settings.output);
        let request = |card: &Card| {
            let connectors = named
                .iter()
                .filter(|it| it.card.id == card.id)
                .map(|it| it.connector.id);
            let is_wanted =
                !card.master && !card.device.traits().is_lease && connectors.clone().count() > 0;
            is_wanted.then(|| (Arc::clone(&card.device), Vec::from_iter(connectors)))
        };
        let requests = Vec::from_iter(state.cards.iter().filter_map(request));
        drop(state);
        for (device, connectors) in requests {
            let leased = match Borrowed::request(
                &*device,
                &connectors,
                vt,
                self.settings.kms,
                &mut self.leases.poller,
            ) {
                Some(Ok((borrowed, lease))) => {
                    let lease: Arc<dyn Device> = Arc::new(lease);
                    self.replace_card(device.traits().id, Arc::clone(&lease));
                    self.leases.borrowed.push(borrowed);
                    self.probe(&lease, true)
                }
                Some(Err(refusal)) => Err(refusal),
                None if self.settings.seat == Seat::Lease => Err(Error::Busy(format!(
                    "SCANOUT_SEAT is `lease`, and no program offers to lease {}; under systemd, scanout-screens.service does",
                    list(self.settings.output.names())
                ))),
                None => Ok(()),
            };
            outcome = outcome.and(leased);
        }
        outcome
    }

    /// Ends the leases from which a connector has vanished, as one behind a DisplayPort hub can. The connector
    /// comes back under a new id, and so needs a new lease. Returns whether any lease was ended.
    pub(super) fn end_broken_leases(&mut self) -> bool {
        let state = self.shared.lock_as_owner();
        let is_broken = |it: &&Borrowed| {
            state
                .card(it.card)
                .is_some_and(|card| card.ports.len() < it.connectors)
        };
        let broken = Vec::from_iter(
            self.leases
                .borrowed
                .iter()
                .filter(is_broken)
                .map(|it| it.card),
        );
        drop(state);
        self.close_cards(|card| broken.contains(&card.id));
        !broken.is_empty()
    }

    /// Offers leases of the cards whose master we are, if they have a connector to spare.
    pub(super) fn offer_leases(&mut self) {
        let Some(vt) = self.platform.leasing_vt() else {
            return;
        };
        let (state, settings) = (self.shared.lock_as_owner(), &self.settings);
        let is_offered = |card: &&Card| {
            let has_spare = settings.only_leases || settings.control && card.ports.len() > 1;
            has_spare && card.master && !card.device.traits().is_lease && state.needs_card(card.id)
        };
        let cards = Vec::from_iter(
            state
                .cards
                .iter()
                .filter(is_offered)
                .map(|it| Arc::clone(&it.device)),
        );
        drop(state);
        self.leases
            .lessor
            .offer(&cards, vt, &mut self.leases.poller);
    }

    /// Serves our lessees and reads our lessors' news. Returns the scan that this calls for.
    pub(super) fn hear_leases(&mut self) -> Option<Scan> {
        std::mem::take(&mut self.leases.has_news).then_some(())?;
        let (shared, mut ended) = (Arc::clone(&self.shared), Vec::new());
        for borrowed in &mut self.leases.borrowed {
            match borrowed.hear() {
                Some(must_redraw) => self
                    .notices
                    .extend(must_redraw.then_some(Notice::Disturbed)),
                None => ended.push(borrowed.card),
            }
        }
        self.close_cards(|card| ended.contains(&card.id));
        let mut state = shared.lock_as_owner();
        let has_changed = self
            .leases
            .lessor
            .serve(&mut state, &mut self.leases.poller);
        state.screens_changed |= has_changed || !self.leases.borrowed.is_empty();
        has_changed
            .then_some(Scan::Windows)
            .max(ended.first().map(|_| Scan::Everything))
    }

    /// Our share of the input devices, or `None` if no other program has a screen. This also tells our
    /// lessees theirs.
    pub(super) fn share_input(&mut self) -> Option<InputShare> {
        let as_lessor = self.leases.lessor.share_input(&self.shared.lock_as_owner());
        let shares = || self.leases.borrowed.iter().map(|it| it.share);
        if self.settings.seat == Seat::Lease || shares().next().is_some() {
            let (keyboards, touchscreens) = (
                shares().any(|it| it.keyboards),
                shares().any(|it| it.touchscreens),
            );
            return Some(InputShare {
                keyboards,
                touchscreens,
            });
        }
        // A lessor with no screen of its own reads every keyboard, for Ctrl+Alt+Fn.
        as_lessor.filter(|_| !self.settings.only_leases)
    }
}
