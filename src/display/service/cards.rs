//! A *scan* opens, probes and closes cards, takes and drops DRM master, and ends with a layout.

use std::sync::Arc;

use super::thread::{Scan, Service};
use super::{discover, screens};
use crate::device::Device;
use crate::display::card::{self, Card, in_use};
use crate::display::gpu::CardGpu;
use crate::display::layout::lay_out;
use crate::display::state::State;
use crate::error::text::list;
use crate::settings::DeviceChoice;
use crate::sys::sort::SortShort;
use crate::{Error, Result, Seat};

impl Service {
    /// Lights every screen that can be lit now, whatever the state was. The error says why a screen
    /// stays dark.
    pub(super) fn scan(&mut self, scan: Scan) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        let ticket = shared.lock_as_owner().layouts_wanted;
        let found = self.update_cards(scan);

        let mut state = shared.lock_as_owner();
        let is_away = |card: u64| state.card(card).is_none_or(|card| !card.master);
        let all_away = !state.outputs.is_empty() && state.outputs.iter().all(|it| is_away(it.card));
        state.set_paused(!self.in_front || all_away);
        state.update_power();
        lay_out(&mut state, self.scans, self.in_front);
        choose_main_card(&mut state);
        state.settle_power();
        let failure = state.windows.iter().find_map(|it| it.failure.as_ref());
        let failure = failure.map(|error| Error::Busy(error.to_string()));
        let needed = |card: &Card| state.needs_card(card.id);
        let busy = state
            .cards
            .iter()
            // A lease comes back together with its lessor, which then says so.
            .find(|it| self.in_front && !it.master && !it.device.traits().is_lease && needed(it));
        let busy = busy.map(|card| Arc::clone(&card.device.traits().path));
        drop(state);
        self.leave_unneeded_cards();
        self.offer_leases();
        shared.lock_as_owner().layouts_made = ticket;

        match (busy, found) {
            (_, Err(refusal @ Error::Busy(_))) => Err(refusal),
            (Some(path), _) => Err(in_use(&path)),
            // A missing screen needs no retry, since an open card sends a uevent when one comes.
            (None, Ok(()) | Err(Error::NoScreen(_) | Error::UnknownOutput(_))) => {
                failure.map_or(Ok(()), Err)
            }
            (None, Err(error)) => Err(error),
        }
    }

    /// Brings the list of cards and their screens up to date. Fails if there is no main screen, or
    /// if a card that may have a better screen cannot be opened yet.
    pub(super) fn update_cards(&mut self, scan: Scan) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        self.scans += 1;
        for device in self.devices().iter().filter(|device| !device.is_present()) {
            log::warn!("{} has gone", device.traits().name());
            shared.lock_as_owner().recoveries.lost_cards += 1;
            self.close_cards(|card| card.id == device.traits().id);
        }
        if !self.in_front {
            return Ok(());
        }
        let (mut unsuitable, mut obstacle) = (Vec::new(), None);
        let mut other_drivers = Vec::new();
        if scan >= Scan::NewCards {
            for error in self.open_cards(&mut other_drivers)? {
                match error {
                    Error::NoDevice(_) => unsuitable.push(error),
                    _ => obstacle = obstacle.or(Some(error)),
                }
            }
        }
        for device in self.devices() {
            let probed = self.probe(&device, scan == Scan::Everything);
            obstacle = obstacle.or(probed.err());
        }
        if self.end_broken_leases() {
            return self.update_cards(Scan::Everything);
        }
        // Some drivers do not remove the firmware's framebuffer card, which then shows nothing.
        if shared
            .lock_as_owner()
            .cards
            .iter()
            .any(Card::replaces_firmware)
        {
            self.close_cards(|card| card.device.traits().firmware);
        }
        let leased = self.take_leases();

        let mut state = shared.lock_as_owner();
        choose_main_card(&mut state);
        leased?;
        let found = card::main_screen(&state.cards, &self.settings.output).map(drop);
        let is_empty = state.cards.is_empty();
        drop(state);
        match (found, obstacle, &self.settings.device) {
            (Ok(()), Some(error @ Error::Permission(_)), _) if self.udev_may_be_at_work() => {
                Err(error)
            }
            (Ok(()), ..) => Ok(()),
            // A card that could not be opened may be the one with the screen.
            (_, Some(obstacle), _) => Err(obstacle),
            (_, _, DeviceChoice::Driver(wanted)) if is_empty => Err(Error::NoDevice(format!(
                "no card has the driver {wanted}; the cards are: {}",
                list(other_drivers)
            ))),
            _ if is_empty => Err(Error::NoDevice(format!(
                "no card can drive a screen: {}",
                list(unsuitable)
            ))),
            (found, ..) => found,
        }
    }

    fn devices(&self) -> Vec<Arc<dyn Device>> {
        let state = self.shared.lock_as_owner();
        state
            .cards
            .iter()
            .map(|it| Arc::clone(&it.device))
            .collect()
    }

    /// Opens the cards that the settings allow and that are not open yet. Returns the errors of
    /// those that failed. Cards of a driver that was not asked for are added to `other_drivers`.
    fn open_cards(&mut self, other_drivers: &mut Vec<String>) -> Result<Vec<Error>> {
        let (open, mut errors) = (self.devices(), Vec::new());
        let paths = discover::candidates(self.platform.card_paths(), &self.settings.device)?;
        for path in paths
            .iter()
            .filter(|path| open.iter().all(|it| *it.traits().path != **path))
        {
            match (self.platform.open_card(path), &self.settings.device) {
                (Ok(device), DeviceChoice::Driver(wanted))
                    if !discover::same_driver(&device.traits().driver, wanted) =>
                {
                    other_drivers.push(device.traits().name());
                }
                (Ok(device), _) => {
                    // The first to open a card becomes its DRM master without asking.
                    if self.settings.seat == Seat::Lease {
                        let _ = device.set_master(false);
                    }
                    let card = self.watched_card(device);
                    let cards = &mut self.shared.lock_as_owner().cards;
                    cards.push(card);
                    cards.sort_short_by_key(|card| {
                        paths
                            .iter()
                            .position(|it| *it == *card.device.traits().path)
                    });
                    continue;
                }
                (Err(error), _) => errors.push(error),
            }
            self.platform.release_card(path);
        }
        Ok(errors)
    }

    fn watched_card(&self, device: Arc<dyn Device>) -> Card {
        self.shared.watch(&*device);
        let path = self.is_real.then(|| Arc::clone(&device.traits().path));
        Card::new(device, CardGpu::new(path, &self.settings))
    }

    /// Closes the card with the id `old`, and gives its place in the list to `device`.
    pub(super) fn replace_card(&mut self, old: u64, device: Arc<dyn Device>) {
        let index = self
            .shared
            .lock_as_owner()
            .cards
            .iter()
            .position(|it| it.id == old);
        self.close_cards(|card| card.id == old);
        let card = self.watched_card(device);
        self.shared
            .lock_as_owner()
            .cards
            .insert(index.unwrap_or(0), card);
    }

    /// Becomes the card's DRM master if possible, and probes its connectors if they may have changed.
    pub(super) fn probe(&mut self, device: &Arc<dyn Device>, changed: bool) -> Result<()> {
        let id = device.traits().id;
        let may_take = self.sets_master(&**device) && self.settings.seat != Seat::Lease;
        let master = device.is_master() || may_take && device.set_master(true).is_ok();
        let shared = Arc::clone(&self.shared);
        let mut state = shared.lock_as_owner();
        let now = state.now;
        let Some(card) = state.cards.iter_mut().find(|card| card.id == id) else {
            return Ok(());
        };
        let was_away = !std::mem::replace(&mut card.master, master);
        card.stale |= changed || card.reprobe.is_some_and(|(at, _)| at <= now);
        let is_stale = card.stale;
        if (std::mem::take(&mut card.is_disturbed) || was_away) && master {
            state.unlocked(|| self.leases.lessor.restore(&**device));
        }
        if is_stale {
            match state.unlocked(|| device.probe()) {
                Ok(topology) => {
                    state.read_clock();
                    let now = state.now;
                    screens::update(&mut state, id, topology, self.scans, now);
                }
                Err(cause) => {
                    return Err(Error::io(
                        format!("probe {}", device.traits().name()),
                        cause,
                    ));
                }
            }
        }
        Ok(())
    }

    /// Darkens the cards that show no window, and lets other programs have them.
    fn leave_unneeded_cards(&mut self) {
        let shared = Arc::clone(&self.shared);
        let mut state = shared.lock_as_owner();
        let is_idle =
            |card: &&Card| card.master && state.outputs.iter().all(|it| it.card != card.id);
        let idle = state.cards.iter().filter(is_idle);
        let idle: Vec<_> = idle
            .map(|it| (Arc::clone(&it.device), state.needs_card(it.id)))
            .collect();
        let darken =
            state.ever_shown() || state.cards.iter().any(|it| !it.topology.lent.is_empty());
        let used = state
            .cards
            .iter()
            .filter(|card| card.master && state.needs_card(card.id));
        let is_master = used.map(|card| !card.device.traits().is_lease).max();
        for (device, _) in &idle {
            if darken && !device.traits().firmware {
                let darkened = state.unlocked(|| device.is_lit().then(|| device.disable(None)));
                if let Some(Err(cause)) = darkened {
                    log::debug!("cannot switch {} off: {cause}", device.traits().name());
                }
            }
        }
        drop(state);
        let unneeded = idle.iter().filter(|(_, needed)| !needed);
        self.drop_masters(unneeded.map(|(device, _)| device));
        if let Some(is_master) = is_master {
            self.claim_console(is_master);
        }
    }

    /// Drops DRM master but keeps the cards open, since closing a card would light its console again.
    fn drop_masters<'a>(&mut self, devices: impl Iterator<Item = &'a Arc<dyn Device>>) {
        for device in devices
            .filter(|it| self.sets_master(&***it))
            .collect::<Vec<_>>()
        {
            let id = device.traits().id;
            let mut state = self.shared.lock_as_owner();
            state
                .cards
                .iter_mut()
                .filter(|it| it.id == id)
                .for_each(|it| it.master = false);
            drop(state);
            // Before Linux 5.8 only root may drop master, but anyone may close the card.
            if device.is_master() && device.set_master(false).is_err() {
                self.close_cards(|card| card.id == id);
            }
        }
    }

    pub(super) fn pause(&mut self) {
        self.in_front = false;
        let shared = Arc::clone(&self.shared);
        let mut state = shared.lock_as_owner();
        state.cards.iter_mut().for_each(|card| card.master = false);
        state.set_paused(true);
        state.update_power();
        state.settle_power();
        drop(state);
        self.leases.lessor.vacate();
        self.drop_masters(self.devices().iter());
        self.platform.acknowledge_pause();
    }

    pub(super) fn close_cards(&mut self, which: impl Fn(&Card) -> bool) {
        let shared = Arc::clone(&self.shared);
        let mut state = shared.lock_as_owner();
        while let Some(id) = state
            .cards
            .iter()
            .find(|card| which(card))
            .map(|card| card.id)
        {
            let card = screens::remove_card(&mut state, id);
            state.unlocked(|| {
                if let Some(card) = card {
                    shared.unwatch(&*card.device);
                    // A child process or a mapping may keep the file open, and so keep DRM master.
                    if self.sets_master(&*card.device) {
                        let _ = card.device.set_master(false);
                    }
                    self.platform.release_card(&card.device.traits().path);
                }
            });
            self.leases.lessor.forget(id);
            self.leases.borrowed.retain(|it| it.card != id);
        }
    }
}

/// The main card is the card of the main window. Without a window it is the card of the screen that
/// a main window would get, and without a screen it stays as it was.
fn choose_main_card(state: &mut State) {
    let main = state
        .windows
        .iter()
        .find(|it| it.wanted == state.settings.output);
    let shown = main
        .or(state.windows.first())
        .and_then(|it| state.outputs_of(it.id).next());
    let best = || {
        Some(
            card::main_screen(&state.cards, &state.settings.output)
                .ok()?
                .card
                .id,
        )
    };
    let before = state.main_card.filter(|&id| state.card(id).is_some());
    let chosen = shown.map(|output| output.card).or_else(best).or(before);
    if std::mem::replace(&mut state.main_card, chosen) != chosen
        && let Some(card) = chosen.and_then(|id| state.card(id))
    {
        log::info!("using {}", card.name());
    }
}
