//! Giving the card up, and getting back to a lit screen afterwards.

use std::sync::Arc;
use std::time::Duration;

use super::Service;
use crate::clock;
use crate::display::choose::{choose_card, in_use, screen};
use crate::settings::DeviceChoice;
use crate::{Error, Result};

/// Nothing announces that a master has let go or that udev has set a node's permissions, so these
/// are tried again: soon at first, then ever less often.
pub(super) const RETRY_FIRST: Duration = Duration::from_millis(50);
const RETRY_LAST: Duration = Duration::from_secs(2);
/// How long udev may take to give a new card its group.
const UDEV_GRACE: Duration = Duration::from_secs(5);

impl Service {
    pub(super) fn pause(&mut self) {
        self.in_front = false;
        let mut state = self.shared.lock();
        state.set_active(false);
        if let Some(card) = state
            .context
            .card
            .as_mut()
            .filter(|_| !self.platform.grants_master())
        {
            let _ = card.device.set_master(false);
        }
        drop(state);
        self.platform.acknowledge_pause();
    }

    pub(super) fn drop_card(&mut self) {
        let old = self.shared.lock().switch_card(None);
        if let Some(mut card) = old.filter(|_| !self.platform.grants_master()) {
            // A mapping that the program still holds keeps the file open, and would keep it master.
            let _ = card.device.set_master(false);
        }
        self.platform.release_cards(None);
    }

    pub(super) fn look_at_cards(&mut self) {
        let outcome = self.recover();
        self.note_trouble(outcome.err().as_ref());
        self.shared.lock().news = true;
    }

    /// Gets back to a lit screen from wherever we are, as far as that is possible now.
    fn recover(&mut self) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        if shared
            .lock()
            .context
            .card
            .as_ref()
            .is_some_and(|card| !card.device.is_present())
        {
            log::warn!("the card has gone; waiting for another");
            self.drop_card();
        }
        if !self.in_front {
            return Ok(());
        }
        let found = self.refresh_card();
        let mut state = shared.lock();
        let failure = state.lay_out().into_iter().next();
        found.and(failure.map_or(Ok(()), |(_, error)| Err(error)))
    }

    /// Becomes master of our card again and probes it, and looks for another if it has no screen.
    fn refresh_card(&mut self) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        let mut state = shared.lock();
        let mut held = None;
        if let Some(card) = &mut state.context.card {
            let path = card.device.traits().path.clone();
            if !card.device.is_master()
                && (self.platform.grants_master() || card.device.set_master(true).is_err())
            {
                state.set_active(false);
                drop(state);
                return Err(in_use(&path));
            }
            if !state.probe()? {
                drop(state);
                self.drop_card();
                return self.refresh_card();
            }
            if !state.context.active {
                state.stir(clock::now());
                state.set_active(true);
            }
            let topology = state.context.card.as_ref().map(|card| &card.topology);
            let wanted = |topology| {
                screen(topology, &self.settings.output).is_some()
                    || state.heads().any(|head| {
                        topology
                            .named(&head.output)
                            .is_some_and(|connector| connector.has_screen())
                    })
            };
            if topology.is_some_and(wanted) {
                return Ok(());
            }
            held = Some(path);
        }
        drop(state);

        let card = match choose_card(self.platform.as_mut(), &self.settings, held.as_deref()) {
            Ok(card) => card,
            // Our own card will announce its screen.
            Err(_) if held.is_some() => return Ok(()),
            Err(error) => return Err(error),
        };
        log::info!("using {}", card.name());
        let path = card.device.traits().path.clone();
        let mut state = shared.lock();
        if let Some(mut old) = state
            .switch_card(Some(card))
            .filter(|_| !self.platform.grants_master())
        {
            let _ = old.device.set_master(false);
        }
        state.set_active(true);
        drop(state);
        self.platform.release_cards(Some(&path));
        self.platform.claim_console();
        Ok(())
    }

    /// Whether a card is so new that its permissions may not be set yet.
    pub(super) fn udev_may_be_at_work(&self) -> bool {
        let paths = self.platform.card_paths();
        let mut ages = paths
            .iter()
            .filter_map(|path| path.metadata().ok()?.modified().ok()?.elapsed().ok());
        ages.any(|age| age < UDEV_GRACE)
    }

    /// Logs a new reason for having no picture, and decides when to try again unprompted.
    pub(super) fn note_trouble(&mut self, error: Option<&Error>) {
        self.retry_at = None;
        let Some(error) = error else {
            self.trouble = None;
            return;
        };
        let now = clock::now();
        let (reason, level) = match error {
            Error::Permission(_) if self.udev_may_be_at_work() => {
                ("udev is setting up a new card".into(), log::Level::Info)
            }
            _ => (error.to_string(), log::Level::Warn),
        };
        let since = match self.trouble.take() {
            Some((known, since)) if known == reason => since,
            _ => {
                log::log!(level, "waiting: {reason}");
                now
            }
        };
        let lasted = now.saturating_sub(since);
        // A card or a screen announces itself, but a link to a card follows its uevent.
        let announced = matches!(
            error,
            Error::NoDevice(_) | Error::NoScreen(_) | Error::UnknownOutput(_)
        );
        let awaits_link = matches!(self.settings.device, DeviceChoice::Path(_))
            && now < self.hotplug_at + UDEV_GRACE;
        if !announced || awaits_link {
            self.retry_at = Some(now + (lasted / 4).clamp(RETRY_FIRST, RETRY_LAST));
        }
        self.trouble = Some((reason, since));
    }
}
