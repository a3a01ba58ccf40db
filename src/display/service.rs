//! The service thread, which keeps the picture up whatever the program is doing.

use std::os::fd::AsFd;
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::Duration;

use nix::poll::{PollFd, PollFlags};

use super::choose::{check_mode, choose_card, screen};
use super::platform::{Machine, Notice, Platform, Simulated};
use super::shared::Shared;
use super::supervisor::Supervisor;
use crate::clock::{self, Time, earlier};
use crate::headless::Headless;
use crate::input::Action;
use crate::settings::{DeviceChoice, Settings};
use crate::{Error, Result};

/// Nothing announces that a master has let go or that udev has set a node's permissions, so these
/// are tried again: soon at first, then ever less often.
const RETRY_FIRST: Duration = Duration::from_millis(50);
const RETRY_LAST: Duration = Duration::from_secs(2);
/// How long udev may take to give a new card its group.
const UDEV_GRACE: Duration = Duration::from_secs(5);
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
pub(super) fn run(shared: Arc<Shared>, headless: Option<Headless>, opened: Sender<Result<()>>) {
    let started =
        Service::new(shared, headless).and_then(|mut service| service.start().map(|()| service));
    match started {
        Ok(mut service) => {
            let _ = opened.send(Ok(()));
            drop(opened);
            service.serve();
            service.drop_card();
        }
        Err(error) => drop(opened.send(Err(error))),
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

    /// Waits, as long as the settings allow, for a card with a screen.
    fn start(&mut self) -> Result<()> {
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
        self.input_at = Some(state.now + INPUT_BY);
        Ok(())
    }

    /// Whether waiting could cure `error`.
    fn may_pass(&self, error: &Error) -> bool {
        match error {
            Error::Permission(_) => {
                let age = |path: &std::path::PathBuf| {
                    path.metadata().ok()?.modified().ok()?.elapsed().ok()
                };
                self.settings.wait.is_none()
                    || self
                        .platform
                        .card_paths()
                        .iter()
                        .filter_map(age)
                        .any(|age| age < UDEV_GRACE)
            }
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
            let mut fds: Vec<PollFd<'_>> = self
                .platform
                .fds()
                .into_iter()
                .map(|fd| PollFd::new(fd, PollFlags::POLLIN))
                .collect();
            clock::poll(
                &mut fds,
                wake_at.map(|time| time.saturating_sub(clock::now())),
            );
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
    fn sleep(&self, until: Option<Time>, card: Option<std::os::fd::BorrowedFd<'_>>) -> bool {
        let platform = self.platform.fds();
        let others = [self.shared.bell.as_fd()].into_iter().chain(card);
        let mut fds: Vec<PollFd<'_>> = platform
            .iter()
            .copied()
            .chain(others)
            .map(|fd| PollFd::new(fd, PollFlags::POLLIN))
            .collect();
        clock::poll(
            &mut fds,
            until.map(|time| time.saturating_sub(clock::now())),
        );
        let is_ready = |fd: &PollFd<'_>| fd.any() == Some(true);
        if is_ready(&fds[platform.len()]) {
            let _ = self.shared.bell.read();
        }
        fds[..platform.len()].iter().any(is_ready)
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
                Notice::Woke => {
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

    fn pause(&mut self) {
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

    fn drop_card(&mut self) {
        let old = self.shared.lock().switch_card(None);
        if let Some(mut card) = old.filter(|_| !self.platform.grants_master()) {
            // A mapping that the program still holds keeps the file open, and would keep it master.
            let _ = card.device.set_master(false);
        }
        self.platform.release_cards(None);
    }

    fn look_at_cards(&mut self) {
        let outcome = self.recover();
        self.note_trouble(outcome.err().as_ref());
        self.shared.lock().screens_changed();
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
                return Err(super::choose::in_use(&path));
            }
            if !state.probe() {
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

    /// Logs a new reason for having no picture, and decides when to try again unprompted.
    fn note_trouble(&mut self, error: Option<&Error>) {
        self.retry_at = None;
        let Some(error) = error else {
            self.trouble = None;
            return;
        };
        let (now, reason) = (clock::now(), error.to_string());
        let since = match self.trouble.take() {
            Some((known, since)) if known == reason => since,
            _ => {
                log::warn!("waiting: {reason}");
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
