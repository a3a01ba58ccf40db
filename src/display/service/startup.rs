//! The wait for a card, a screen and DRM master when a display opens.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::thread::{Scan, Service};
use crate::display::card::{self, Screen, in_use};
use crate::display::layout::{self, modes};
use crate::display::output::{ModeRequest, View};
use crate::display::platform::{Notice, Surveyed};
use crate::display::state::{Shared, State};
use crate::headless::Headless;
use crate::settings::Settings;
use crate::sys::clock::{self, Time, earlier};
use crate::sys::handover::Giver;
use crate::{BufferFormat, Error, Format, Result, Seat, Size};

/// The pause between probes while an EDID is unreadable. No uevent says when it becomes readable.
const REPROBE_AFTER: Duration = Duration::from_secs(2);

/// The screen that a main window would get, and the size that the window would have.
pub(crate) struct MainScreen {
    pub size: Size,
    pub size_mm: Option<Size>,
    pub card: Option<PathBuf>,
    pub formats: Vec<BufferFormat>,
    pub view: View,
}

/// The service thread's main function. It reports through `opened` once there is a screen or an
/// error, and then serves the display until that closes.
pub(crate) fn run(
    shared: Arc<Shared>,
    headless: Option<Headless>,
    surveyed: Surveyed,
    opened: Giver<Result<()>>,
) {
    let mut service = match Service::new(shared, headless, true, surveyed) {
        Ok(service) => service,
        Err(error) => return opened.give(Err(error)),
    };
    // A lessor needs no screen, and must answer its lessees while there is none.
    let found = match service.settings.only_leases {
        true => Ok(Scan::Everything),
        false => service.start(true).map(|_| Scan::Windows),
    };
    let started = found.map(|scan| {
        let outcome = service.scan(scan);
        service.note_trouble(outcome.err().as_ref());
        // The screens that were there from the start need no event.
        while service.shared.lock_as_owner().events.pop().is_some() {}
    });
    let serves = started.is_ok();
    opened.give(started);
    if serves {
        service.serve();
    }
    service.close_cards(|_| true);
    service.leave_picture();
}

/// Waits for a screen as opening a display would, but takes neither the seat nor the screen.
pub(crate) fn survey(
    settings: Settings,
    headless: Option<Headless>,
) -> Result<(MainScreen, Surveyed)> {
    let unknown = MainScreen {
        size: layout::size_without_screen(&settings),
        size_mm: None,
        card: None,
        formats: vec![Format::Xrgb8888.into()],
        view: layout::view_without_screen(&settings),
    };
    let shared =
        Shared::new(State::new(settings)).map_err(|cause| Error::io("look at the cards", cause))?;
    let mut service = Service::new(Arc::new(shared), headless, false, Surveyed::default())?;
    let found = service.start(false);
    let mut surveyed = service.platform.end_survey();
    service.close_cards(|_| true);
    surveyed.close_masters();
    match found {
        Err(error) if service.leaves_to_seat(&error, false) => Ok((unknown, surveyed)),
        found => Ok((found?, surveyed)),
    }
}

impl Service {
    /// Waits, as long as the settings allow, for a card with a screen.
    fn start(&mut self, takes_master: bool) -> Result<MainScreen> {
        let limit = (self.settings.wait).and_then(|wait| clock::now().checked_add(wait));
        loop {
            let found = self.update_cards(Scan::Everything);
            let error = match (self.main_screen(takes_master), found) {
                (Some(Ok(main)), Ok(()) | Err(Error::Permission(_))) => return Ok(main),
                // A lessor's refusal says more than that the card is in use.
                (_, Err(error @ Error::Busy(_))) | (Some(Err(error)), _) | (_, Err(error)) => error,
                (None, Ok(())) => unreachable!("the cards were found to have a main screen"),
            };
            let has_unread =
                (self.shared.lock_as_owner().cards.iter()).any(|card| card.reprobe.is_some());
            // While we have a card open, the kernel would not restore the console when the program
            // that has the screen now ends.
            self.close_cards(|_| true);
            if !self.may_pass(&error)
                || self.leaves_to_seat(&error, takes_master)
                || limit.is_some_and(|limit| limit <= clock::now())
            {
                return Err(error);
            }
            self.note_trouble(Some(&error));
            let reprobe_at = has_unread.then(|| clock::now() + REPROBE_AFTER);
            self.wait_for_change(earlier(limit, earlier(self.retry_at, reprobe_at)));
        }
    }

    /// Describes the main screen, or returns `None` if there is none. Settings that do not suit the
    /// screen give an error here, because start-up is the best time to report them.
    fn main_screen(&self, takes_master: bool) -> Option<Result<MainScreen>> {
        let (state, settings) = (self.shared.lock_as_owner(), &self.settings);
        let Screen {
            card, connector, ..
        } = card::main_screen(&state.cards, &settings.output).ok()?;
        let traits = card.device.traits();
        if takes_master && !card.master {
            let path = Arc::clone(&traits.path);
            drop(state);
            return Some(Err(in_use(&path)));
        }
        let current = card.topology.current_mode(connector);
        let request = ModeRequest::Described(settings.mode);
        let mode = *modes::candidates(connector, request, current).first()?;
        let mut view = layout::view(settings, connector, mode);
        view.wall = (settings.output.wall())
            .and_then(|it| layout::wall::predict(it, &state.cards, settings));
        // A firmware framebuffer and an unreadable EDID list too few modes to judge the settings by.
        if !traits.firmware && !connector.edid_unread {
            if let Err(error) = modes::check(connector, request) {
                return Some(Err(error));
            }
            if settings
                .margins
                .is_some_and(|it| it.within(view.screen).is_empty())
            {
                return Some(Err(Error::Setting(format!(
                    "SCANOUT_MARGIN leaves nothing of the {} screen on {}",
                    view.screen, connector.name
                ))));
            }
        }
        let plane =
            (card.topology.route(connector, &[])).and_then(|it| card.topology.plane(it.plane));
        let size = settings.size.unwrap_or(view.window_bounds().size());
        Some(Ok(MainScreen {
            size,
            size_mm: connector
                .physical_mm
                .map(|screen| view.millimetres_of(size, screen)),
            card: Some(traits.path.to_path_buf()),
            formats: plane.map(|plane| plane.formats.clone()).unwrap_or_default(),
            view,
        }))
    }

    /// Whether `error` only means that a survey may not open a card, which a seat manager may yet
    /// open for the display.
    fn leaves_to_seat(&self, error: &Error, takes_master: bool) -> bool {
        let may_have_seat =
            cfg!(feature = "seat") && matches!(self.settings.seat, Seat::Auto | Seat::Libseat);
        !takes_master && may_have_seat && matches!(error, Error::Permission(_))
    }

    /// Whether waiting could cure `error`.
    fn may_pass(&self, error: &Error) -> bool {
        match error {
            Error::Permission(_) => self.settings.wait.is_none() || self.udev_may_be_at_work(),
            Error::Setting(_)
            | Error::Unsupported(_)
            | Error::Invalid(_)
            | Error::UnknownMode(_) => false,
            _ => true,
        }
    }

    fn wait_for_change(&mut self, until: Option<Time>) {
        loop {
            let mut wake_at = earlier(until, self.platform.deadline());
            if let (Some(supervisor), Some((reason, _))) = (&mut self.supervisor, &self.trouble) {
                supervisor.report_waiting(reason);
                supervisor.tick(&self.shared.lock_as_owner(), clock::now());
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
