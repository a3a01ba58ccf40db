//! The service thread, which keeps the picture up whatever the program is doing.

mod recovery;
mod startup;
mod supervisor;

use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;
use std::time::Duration;

use nix::poll::{PollFd, PollFlags};

use self::recovery::RETRY_FIRST;
use self::supervisor::Supervisor;
use super::platform::{Machine, Notice, Platform, Simulated};
use super::shared::Shared;
use crate::Result;
use crate::clock::{self, Time, earlier};
use crate::handover::Giver;
use crate::headless::Headless;
use crate::input::Action;
use crate::settings::Settings;

/// Starting libinput takes a while, so it follows the first picture, unless that takes this long.
const INPUT_BY: Duration = Duration::from_millis(500);
const INPUT_AFTER_PICTURE: Duration = Duration::from_millis(20);

struct Service {
    shared: Arc<Shared>,
    settings: Settings,
    platform: Box<dyn Platform>,
    supervisor: Option<Supervisor>,
    notices: Vec<Notice>,
    /// Whether the session is ours. We may still lack master.
    in_front: bool,
    /// Why the last look at the cards fell short, and since when.
    trouble: Option<(String, Time)>,
    retry_at: Option<Time>,
    hotplug_at: Time,
    input_at: Option<Time>,
}

/// Reports through `opened` once there is a card, then serves until the state says to stop.
pub(super) fn run(shared: Arc<Shared>, headless: Option<Headless>, opened: Giver<Result<()>>) {
    let started =
        Service::new(shared, headless).and_then(|mut service| service.start().map(|()| service));
    match started {
        Ok(mut service) => {
            opened.give(Ok(()));
            service.serve();
            service.drop_card();
        }
        Err(error) => opened.give(Err(error)),
    }
}

impl Service {
    fn new(shared: Arc<Shared>, headless: Option<Headless>) -> Result<Self> {
        let settings = shared.lock().context.settings.clone();
        let platform: Box<dyn Platform> = match headless {
            Some(card) => Box::new(Simulated::new(card)?),
            None => Box::new(Machine::new(settings.clone())),
        };
        let supervisor = Supervisor::from_env();
        Ok(Self {
            shared,
            settings,
            platform,
            supervisor,
            notices: Vec::new(),
            in_front: true,
            trouble: None,
            retry_at: None,
            hotplug_at: clock::now(),
            input_at: None,
        })
    }

    fn serve(&mut self) {
        let shared = Arc::clone(&self.shared);
        loop {
            let mut state = shared.lock();
            if state.stopping {
                return;
            }
            let now = state.now;
            state.advance();
            state.do_chores(now);
            if std::mem::take(&mut state.news) {
                self.platform.set_screens(state.input_screens());
                if let Some(supervisor) = &mut self.supervisor {
                    supervisor.report(
                        &state,
                        self.trouble.as_ref().map(|(reason, _)| reason.as_str()),
                    );
                }
                if state.ever_shown() {
                    self.input_at = self.input_at.map(|due| due.min(now + INPUT_AFTER_PICTURE));
                }
            }
            if state
                .context
                .card
                .as_mut()
                .is_some_and(|card| std::mem::take(&mut card.suspect))
            {
                self.retry_at = earlier(self.retry_at, Some(now + RETRY_FIRST));
            }
            let supervised = self.supervisor.as_mut().and_then(|supervisor| {
                supervisor.tick(&state, now);
                supervisor.deadline()
            });
            let platform_due = self.platform.deadline();
            let input_due = self.input_at.filter(|_| self.in_front);
            let (until, card) = state.service_sleeps(
                [supervised, platform_due, self.retry_at, input_due]
                    .into_iter()
                    .fold(None, earlier),
            );
            drop(state);
            self.platform.notices_handled();

            let has_notices = self.sleep(until, card.as_ref().map(AsFd::as_fd));
            let mut state = shared.lock();
            state.service_wakes(card.is_some());
            drop(card);
            let is_due = |time: Option<Time>, now: Time| time.is_some_and(|time| time <= now);
            let now = state.now;
            drop(state);

            if is_due(input_due, now) {
                self.input_at = None;
                self.platform.start_input();
                self.platform.set_screens(shared.lock().input_screens());
            }
            if has_notices || is_due(platform_due, now) {
                self.platform.take_notices(&mut self.notices);
            }
            if self.handle_notices() || is_due(self.retry_at, now) {
                self.look_at_cards();
            }
        }
    }

    /// Returns whether the platform has something to say.
    fn sleep(&self, until: Option<Time>, card: Option<BorrowedFd<'_>>) -> bool {
        // The bell stands in for whatever is absent, so that waking allocates nothing.
        let bell = self.shared.bell.as_fd();
        let [a, b, c, d] = self.platform.fds();
        let sources = [Some(bell), card, a, b, c, d];
        let mut fds = sources.map(|fd| PollFd::new(fd.unwrap_or(bell), PollFlags::POLLIN));
        clock::poll(
            &mut fds,
            until.map(|time| time.saturating_sub(clock::now())),
        );
        let is_ready = |index: usize| sources[index].is_some() && fds[index].any() == Some(true);
        if is_ready(0) {
            let _ = self.shared.bell.read();
        }
        (2..sources.len()).any(is_ready)
    }

    /// Returns whether the cards need a look.
    fn handle_notices(&mut self) -> bool {
        let mut look = false;
        let mut notices = std::mem::take(&mut self.notices);
        for notice in notices.drain(..) {
            match notice {
                Notice::Hotplug => (self.hotplug_at, look) = (clock::now(), true),
                Notice::Pause => self.pause(),
                Notice::Resume => (self.in_front, look) = (true, true),
                Notice::Revoked => self.drop_card(),
                Notice::Disturbed => {
                    self.shared.lock().set_modes_again();
                    look = true;
                }
                Notice::Input(Action::Deliver { output, event }) => {
                    self.shared.lock().deliver(output, event, clock::now())
                }
                Notice::Injected(event) => self.shared.lock().inject(event, clock::now()),
                Notice::Input(Action::SwitchVt(vt)) => self.platform.switch_vt(vt),
                Notice::Input(Action::Interrupt) => crate::session::interrupt(),
            }
        }
        self.notices = notices;
        look
    }
}
