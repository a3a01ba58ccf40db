//! The real platform: the session, uevents and input devices.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::input::SeatInput;
use super::suspend::SuspendWatch;
use super::{Notice, Platform, Surveyed};
use crate::device::Device;
use crate::device::kms::{self, KmsCard};
use crate::display::card::in_use;
use crate::error::text;
use crate::input::{InputShare, Screen};
use crate::session::{SeatDevice, Session, SessionEvent, explain_denied};
use crate::settings::Settings;
use crate::sys::clock::{self, Time, earlier};
use crate::sys::uevent::Uevents;
use crate::{Error, Result};

/// How often to probe the connectors if we cannot listen to uevents.
const POLL_PERIOD: Duration = Duration::from_secs(5);

// Fields drop in this order. The input devices and the cards must be closed before the session.
pub(in crate::display) struct Machine {
    input: SeatInput,
    cards: Vec<(PathBuf, SeatDevice)>,
    /// Opened along with the first card, so that a machine without a card keeps its console.
    session: Option<Session>,
    /// Whether cards are opened through a session. If not, they are opened as plain files, for a
    /// survey.
    takes_seat: bool,
    /// During a survey, the cards that the survey has opened. In an open display, the surveyed cards
    /// that `open_card` has not yet reused.
    surveyed: Surveyed,
    settings: Settings,
    uevents: Option<Uevents>,
    next_poll: Option<Time>,
    suspend: Option<SuspendWatch>,
    /// We have called the session since it was last dispatched. That call may have read a change
    /// from the session's fd, so a dispatch is due even if the fd is not readable.
    session_touched: bool,
}

impl Machine {
    pub(in crate::display) fn new(
        settings: Settings,
        takes_seat: bool,
        mut surveyed: Surveyed,
    ) -> Self {
        if (surveyed.uevents.as_ref()).is_none_or(|it| it.has_news_of("drm")) {
            surveyed.cards.clear();
        }
        let uevents = (surveyed.uevents.take().map_or_else(Uevents::open, Ok))
            .inspect_err(|cause| {
                log::warn!("cannot listen to uevents: {cause}; looking for screens every 5 seconds")
            })
            .ok();
        Self {
            input: SeatInput::new(&settings, takes_seat),
            cards: Vec::new(),
            session: None,
            takes_seat,
            surveyed,
            settings,
            next_poll: uevents.is_none().then(|| clock::now() + POLL_PERIOD),
            uevents,
            suspend: SuspendWatch::open()
                .inspect_err(|cause| log::warn!("cannot watch for suspend: {cause}"))
                .ok(),
            session_touched: false,
        }
    }

    fn take_session_notices(&mut self, notices: &mut Vec<Notice>) {
        while let Some(event) = self.session.as_ref().and_then(Session::dispatch) {
            self.input.follow(event, notices);
            if event == SessionEvent::Pause {
                return notices.push(Notice::Pause);
            }
            if self.cards.iter().any(|(_, card)| card.is_revoked()) {
                notices.push(Notice::Revoked);
            }
            notices.push(Notice::Resume);
        }
    }

    fn with_session(&mut self, call: impl FnOnce(&mut SeatInput, &Session)) {
        if let Some(session) = &self.session {
            self.session_touched = true;
            call(&mut self.input, session);
        }
    }
}

impl Platform for Machine {
    fn fds(&self) -> [Option<BorrowedFd<'_>>; 4] {
        [
            self.session.as_ref().map(AsFd::as_fd),
            self.uevents.as_ref().map(AsFd::as_fd),
            self.suspend.as_ref().map(AsFd::as_fd),
            self.input.fd(),
        ]
    }

    fn deadline(&self) -> Option<Time> {
        let deadlines = [
            self.session_touched.then_some(Time::ZERO),
            self.next_poll,
            self.input.deadline(),
        ];
        deadlines.into_iter().fold(None, earlier)
    }

    fn take_notices(&mut self, notices: &mut Vec<Notice>) {
        self.session_touched = false;
        if let Some(session) = self.session.clone() {
            self.input.take_notices(&session, notices);
            self.take_session_notices(notices);
            self.input.guard_keys(&session);
        }
        let poll_due = self.next_poll.is_some_and(|due| due <= clock::now());
        if poll_due {
            self.next_poll = Some(clock::now() + POLL_PERIOD);
        }
        if poll_due
            || self
                .uevents
                .as_ref()
                .is_some_and(|it| it.has_news_of("drm"))
        {
            self.surveyed.cards.clear();
            notices.push(Notice::Hotplug);
        }
        let overdrawn = self.session.as_ref().is_some_and(Session::take_overdrawn);
        if self.suspend.as_mut().is_some_and(SuspendWatch::has_resumed) || overdrawn {
            notices.push(Notice::Disturbed);
        }
    }

    fn acknowledge_pause(&mut self) {
        self.with_session(|_, session| session.acknowledge_pause());
    }

    fn card_paths(&self) -> Vec<PathBuf> {
        kms::card_paths()
    }

    fn open_card(&mut self, path: &Path) -> Result<Arc<dyn Device>> {
        if !self.takes_seat {
            let file = File::options().read(true).write(true).open(path);
            let file = file.map_err(|cause| open_error(path, cause))?;
            let card = Arc::new(KmsCard::new(file.into(), path, self.settings.kms)?);
            self.surveyed.cards.push(Arc::clone(&card));
            return Ok(card);
        }
        let surveyed = self.surveyed.take_card(path);
        let session = match &mut self.session {
            Some(session) => session,
            none => none.insert(Session::open(self.settings.seat)?),
        };
        self.session_touched = true;
        let card = session
            .open_device(path)
            .map_err(|cause| match cause.kind() {
                _ if !session.is_active() => Error::Busy(session.inactive_reason()),
                io::ErrorKind::ResourceBusy => in_use(path),
                _ => open_error(path, cause),
            })?;
        let fd = card
            .as_fd()
            .try_clone_to_owned()
            .map_err(|cause| open_error(path, cause))?;
        self.cards.push((path.to_owned(), card));
        Ok(Arc::new(match surveyed {
            Some(surveyed) => surveyed.with_file(fd)?,
            None => KmsCard::new(fd, path, self.settings.kms)?,
        }))
    }

    fn end_survey(&mut self) -> Surveyed {
        let mut cards = std::mem::take(&mut self.surveyed.cards);
        // Only DRM master can have the driver detect the screens.
        cards.retain(|card| card.is_master());
        let uevents = self.uevents.take();
        Surveyed { cards, uevents }
    }

    fn release_card(&mut self, path: &Path) {
        self.session_touched = true;
        self.cards.retain(|(known, _)| known != path);
        self.surveyed
            .cards
            .retain(|card| *card.traits().path != *path);
    }

    fn grants_master(&self) -> bool {
        self.session.as_ref().is_some_and(Session::grants_master)
    }

    fn leasing_vt(&self) -> Option<u32> {
        self.session.as_ref().map(Session::vt)
    }

    fn borrow_console(&mut self) {
        self.with_session(|_, session| session.borrow_console());
    }

    fn claim_console(&mut self) {
        self.with_session(SeatInput::claim_console);
    }

    fn start_input(&mut self) {
        self.with_session(SeatInput::start);
    }

    fn set_screens(&mut self, screens: Vec<Screen>, share: Option<InputShare>) {
        self.input.set_screens(screens, share);
    }

    fn warp_pointer(&mut self, output: Arc<str>, position: (f64, f64)) {
        self.input.warp_pointer(output, position);
    }

    fn switch_vt(&mut self, vt: u32) {
        self.with_session(|input, session| input.switch_vt(session, vt));
    }
}

pub(in crate::display) fn open_error(path: &Path, cause: io::Error) -> Error {
    match cause.kind() {
        io::ErrorKind::PermissionDenied => Error::Permission(explain_denied(path)),
        _ => Error::io(format!("open {}", text::path(path)), cause),
    }
}
