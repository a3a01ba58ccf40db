//! The display's messages to systemd: readiness, status and watchdog pings.

use std::time::Duration;

use crate::Error;
use crate::display::state::State;
use crate::error::text::list;
use crate::session::Notifier;
use crate::sys::clock::{Time, earlier};

/// While start-up waits for a card or a screen, systemd's start timeout is extended this often. Each
/// extension is six times as long as this.
const EXTEND_EVERY: Duration = Duration::from_secs(5);

pub(super) struct Supervisor {
    notifier: Notifier,
    watchdog: Option<Duration>,
    ready: bool,
    status: String,
    next_ping: Option<Time>,
    next_extension: Option<Time>,
    complained: bool,
    /// Messages wait here until the display's lock has been released.
    outbox: Vec<String>,
}

/// Has `systemctl status` say why the display did not open.
pub(crate) fn report_failure(error: &Error) {
    if let Some(notifier) = Notifier::from_env() {
        notifier.send_and_wait(&format!("STATUS=Failed: {error}"));
    }
}

impl Supervisor {
    /// `None` unless systemd is listening.
    pub(super) fn from_env() -> Option<Self> {
        let notifier = Notifier::from_env()?;
        let watchdog = notifier.watchdog_period();
        let next_ping = watchdog.map(|_| Time::ZERO);
        Some(Self {
            notifier,
            watchdog,
            ready: false,
            status: String::new(),
            next_ping,
            next_extension: None,
            complained: false,
            outbox: Vec::new(),
        })
    }

    /// Sets the status to why there is no picture. The program is not at fault, so systemd's start
    /// timeout is extended for as long as the wait lasts.
    pub(super) fn report_waiting(&mut self, reason: &str) {
        self.set_status(format!("Waiting: {reason}"));
        if !self.ready {
            self.next_extension.get_or_insert(Time::ZERO);
        }
    }

    /// Updates the status and readiness. `trouble` is why the last scan lit no screen, if it did not.
    pub(super) fn report(&mut self, state: &State, trouble: Option<&str>) {
        let lit = || state.outputs.iter().filter(|output| output.is_lit());
        if let Some(reason) = trouble.filter(|_| lit().next().is_none()) {
            self.report_waiting(reason);
        } else if state.paused {
            self.report_waiting("another VT has the screen");
        } else if state.outputs.is_empty() && !state.windows.is_empty() {
            self.report_waiting("no screen is connected");
        } else if !state.outputs.is_empty() && lit().next().is_none() {
            self.report_waiting("the screen is switched off");
        } else if state.ever_shown() {
            self.set_status(format!(
                "Showing {}",
                list(lit().map(|output| format!("{} on {}", output.mode, output.name)))
            ));
            self.next_extension = None;
        } else {
            self.set_status("Drawing the first frame".into());
            self.next_extension = None;
        }
        if state.ever_shown() && !std::mem::replace(&mut self.ready, true) {
            self.outbox.push("READY=1".into());
            self.next_extension = None;
        }
    }

    fn set_status(&mut self, status: String) {
        if status != self.status {
            self.outbox.push(format!("STATUS={status}"));
            self.status = status;
        }
    }

    /// Queues the timeout extension and the watchdog ping that are due. No ping is sent while the
    /// program appears to hang.
    pub(super) fn tick(&mut self, state: &State, now: Time) {
        if self.next_extension.is_some_and(|due| due <= now) {
            self.outbox.push(format!(
                "EXTEND_TIMEOUT_USEC={}",
                (EXTEND_EVERY * 6).as_micros()
            ));
            self.next_extension = Some(now + EXTEND_EVERY);
        }
        let Some(period) = self
            .watchdog
            .filter(|_| self.next_ping.is_some_and(|due| due <= now))
        else {
            return;
        };
        self.next_ping = Some(now + period / 3);
        let too_old = |time: Time| now.saturating_sub(time) > period;
        let sources = state.windows.iter().flat_map(|window| &window.sources);
        let mut locks = sources.filter_map(|source| source.store.drawing.as_ref()?.locked_since);
        let fault = if locks.any(too_old) {
            "a window has been locked"
        } else if state.heartbeat.is_some_and(too_old) {
            "there has been no heartbeat"
        } else if state.context_lost_since.is_some_and(too_old)
            && state.outputs.iter().any(|output| output.is_lit())
        {
            "the program has ignored EGL_CONTEXT_LOST"
        } else {
            self.complained = false;
            return self.outbox.push("WATCHDOG=1".into());
        };
        if !std::mem::replace(&mut self.complained, true) {
            log::error!("{fault} for more than {period:?}; letting the watchdog fire");
        }
    }

    pub(super) fn send(&mut self) {
        for message in self.outbox.drain(..) {
            self.notifier.send(&message);
        }
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        earlier(self.next_ping, self.next_extension)
    }
}
