//! Decides when the service's screens are off: outside `SCANOUT_HOURS`, and after `scanout power off`.
//!
//! This lives in the keeper, so that a program which restarts at night is told to start dark. All of it
//! runs on threads of its own, and never delays the handing over of a picture.

use std::io::{self, BufRead, BufReader, Read};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread;

use jiff::tz::TimeZone;
use scanout::raw::{self, Hours, POWER_SOCKET, PowerMessage, ScreenPower, Switches};

use super::clock::{Alarm, Clock};
use super::listener::Listener;
use super::tvs::{Tvs, Wishes};

/// The most displays that are served at once.
const MAX_PROGRAMS: usize = 16;
const LONGEST_LINE: u64 = 1 << 16;

#[derive(Default)]
struct State {
    clock: Clock,
    /// The hours and the value of `TZ`. `None` if the screen is always on.
    hours: Option<(Hours, String)>,
    /// What the hours last said. The switches follow only when this changes, so `scanout power` holds
    /// until the next opening or closing.
    was_closed: bool,
    has_warned_of_the_clock: bool,
    switches: Switches,
    screens: Vec<ScreenPower>,
    programs: Vec<Weak<UnixStream>>,
    /// `None` unless `SCANOUT_CEC` is on.
    tvs: Option<Tvs>,
}

#[derive(Clone, Default)]
pub(super) struct Power(Arc<Mutex<State>>);

impl Power {
    /// Listens in `folder` for as long as the process runs.
    pub(super) fn start(&self, folder: &Path) -> io::Result<()> {
        let (mut listener, alarm) = (Listener::bind(&folder.join(POWER_SOCKET))?, Alarm::new()?);
        let power = self.clone();
        thread::Builder::new().spawn(move || {
            loop {
                let is_set = alarm.wait();
                let mut state = power.lock();
                state.clock.is_set |= is_set;
                state.follow_hours();
            }
        })?;
        let power = self.clone();
        let accept = move || {
            loop {
                let (program, own) = (Arc::new(listener.wait()), power.clone());
                let programs = &mut power.lock().programs;
                programs.retain(|it| it.strong_count() > 0);
                if programs.len() < MAX_PROGRAMS {
                    let _ = thread::Builder::new().spawn(move || own.serve(&program));
                }
            }
        };
        thread::Builder::new().spawn(accept).map(drop)
    }

    /// Whether the screens are meant to be off.
    pub(super) fn is_dark(&self) -> bool {
        let state = self.lock();
        match &state.screens[..] {
            [] => state.switches.is_off,
            screens => screens.iter().all(|it| !it.is_on),
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn serve(&self, program: &Arc<UnixStream>) {
        let (mut reader, mut line) = (BufReader::new(&**program), String::new());
        while reader
            .by_ref()
            .take(LONGEST_LINE)
            .read_line(&mut line)
            .is_ok_and(|it| it > 0)
        {
            let mut state = self.lock();
            match PowerMessage::parse(&std::mem::take(&mut line)) {
                Some(PowerMessage::Settings { hours, zone, cec }) => {
                    state.configure(&hours, zone, cec);
                    state.programs.push(Arc::downgrade(program));
                    PowerMessage::Switches(state.switches.clone()).send(program);
                }
                Some(PowerMessage::Switches(switches)) => state.switches = switches,
                // A program that is waiting for its card knows of no screen.
                Some(PowerMessage::Screens(screens)) if !screens.is_empty() => {
                    state.screens = screens
                }
                _ => {}
            }
            state.tell_tvs();
        }
    }
}

impl State {
    fn configure(&mut self, hours: &str, zone: String, cec: bool) {
        let hours = raw::hours(hours)
            .inspect_err(|cause| log::error!("{cause}"))
            .ok();
        self.hours = hours.filter(|it| !it.is_always()).map(|it| (it, zone));
        let start = || {
            Tvs::start()
                .inspect_err(|cause| log::warn!("no TV is switched: {cause}"))
                .ok()
        };
        self.tvs = cec.then(|| self.tvs.take().or_else(start)).flatten();
        self.follow_hours();
    }

    fn is_closed(&mut self) -> bool {
        let Some((hours, zone)) = &self.hours else {
            return false;
        };
        let Some(now) = self.clock.now() else {
            if !std::mem::replace(&mut self.has_warned_of_the_clock, true) {
                log::warn!(
                    "the clock is not set, so the screen stays on whatever SCANOUT_HOURS says"
                );
            }
            return false;
        };
        let named = TimeZone::get(zone.trim_start_matches(':')).or_else(|_| TimeZone::posix(zone));
        let local = named
            .unwrap_or_else(|_| TimeZone::system())
            .to_datetime(now);
        let day = local.weekday().to_monday_zero_offset() as u16;
        !hours.is_open(day, local.hour() as u16 * 60 + local.minute() as u16)
    }

    fn follow_hours(&mut self) {
        let is_closed = self.is_closed();
        if std::mem::replace(&mut self.was_closed, is_closed) == is_closed {
            return;
        }
        log::info!(
            "SCANOUT_HOURS switches the screen {}",
            if is_closed { "off" } else { "on" }
        );
        self.switches = Switches::all(!is_closed);
        let order = PowerMessage::Switches(self.switches.clone());
        self.programs
            .iter()
            .filter_map(Weak::upgrade)
            .for_each(|it| order.send(&it));
        // Assumes that every screen obeys the order. A running program then reports the real states.
        self.screens.iter_mut().for_each(|it| it.is_on = !is_closed);
        self.tell_tvs();
    }

    fn tell_tvs(&self) {
        if let Some(tvs) = &self.tvs {
            tvs.wish(Wishes {
                screens: self.screens.clone(),
                otherwise_on: !self.switches.is_off,
            });
        }
    }
}
