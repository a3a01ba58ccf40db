//! The wait for a card, a screen and master when a display opens.

use std::sync::Arc;

use super::Service;
use crate::clock::{self, Time, earlier};
use crate::display::choose::{check_mode, choose_card};
use crate::display::platform::Notice;
use crate::{Error, Result};

impl Service {
    /// Waits, as long as the settings allow, for a card with a screen.
    pub(super) fn start(&mut self) -> Result<()> {
        let limit = self
            .settings
            .wait
            .and_then(|wait| clock::now().checked_add(wait));
        let card = loop {
            let error = match choose_card(self.platform.as_mut(), &self.settings, None) {
                Ok(card) => break card,
                Err(error) => error,
            };
            if !self.may_pass(&error) || limit.is_some_and(|limit| limit <= clock::now()) {
                return Err(error);
            }
            self.note_trouble(Some(&error));
            self.wait_for_change(earlier(limit, self.retry_at));
        };
        check_mode(&card, &self.settings)?;
        log::info!("using {}", card.name());
        self.note_trouble(None);
        self.platform.claim_console();
        let mut state = self.shared.lock();
        state.switch_card(Some(card));
        // The screens that were there from the start are no news.
        while state.context.events.pop().is_some() {}
        self.input_at = Some(state.now + super::INPUT_BY);
        Ok(())
    }

    /// Whether waiting could cure `error`.
    fn may_pass(&self, error: &Error) -> bool {
        match error {
            Error::Permission(_) => self.settings.wait.is_none() || self.udev_may_be_at_work(),
            Error::Setting(_) | Error::Unsupported(_) | Error::Invalid(_) => false,
            _ => true,
        }
    }

    fn wait_for_change(&mut self, until: Option<Time>) {
        let shared = Arc::clone(&self.shared);
        loop {
            let mut wake_at = earlier(until, self.platform.deadline());
            if let (Some(supervisor), Some((reason, _))) = (&mut self.supervisor, &self.trouble) {
                supervisor.report_waiting(reason);
                supervisor.tick(&shared.lock(), clock::now());
                wake_at = earlier(wake_at, supervisor.deadline());
            }
            self.platform.notices_handled();
            self.sleep(wake_at, None);
            self.platform.take_notices(&mut self.notices);
            if self
                .notices
                .iter()
                .any(|notice| matches!(notice, Notice::Pause))
            {
                self.platform.acknowledge_pause();
            }
            if self.notices.drain(..).next().is_some() {
                self.hotplug_at = clock::now();
                return;
            }
            if until.is_some_and(|until| until <= clock::now()) {
                return;
            }
        }
    }
}
