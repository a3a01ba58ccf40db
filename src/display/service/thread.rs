//! What the service thread owns, and how it sleeps.

use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;

use nix::poll::{PollFd, PollFlags};

use super::supervisor::Supervisor;
use crate::Result;
use crate::display::lease::{Borrowed, Lessor};
use crate::display::platform::{Machine, Notice, Platform, Simulated, Surveyed};
use crate::display::remote::Listener;
use crate::display::state::Shared;
use crate::headless::Headless;
use crate::session::{PowerOrders, connect_power};
use crate::settings::Settings;
use crate::sys::clock::{self, Time};
use crate::sys::poller::Poller;

/// How much a scan must examine. Each variant includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Scan {
    /// Only the windows have changed.
    Windows,
    /// There may be cards that are not open yet.
    NewCards,
    /// Screens may have been plugged in or unplugged, so every connector is probed.
    Everything,
}

#[derive(Default)]
pub(super) struct Leases {
    /// Readable when a lessor or a lessee has something to say.
    pub poller: Option<Poller>,
    /// The poller has been readable since the last [`Service::hear_leases`].
    pub has_news: bool,
    pub lessor: Lessor,
    pub borrowed: Vec<Borrowed>,
}

pub(super) struct Service {
    pub shared: Arc<Shared>,
    pub settings: Settings,
    pub platform: Box<dyn Platform>,
    pub supervisor: Option<Supervisor>,
    control: Option<Listener>,
    power_orders: Option<PowerOrders>,
    pub leases: Leases,
    /// False on the headless device.
    pub is_real: bool,
    /// Whether `claim_console` has been called.
    pub has_claimed: bool,
    pub notices: Vec<Notice>,
    /// Whether our VT or session is in front. Another program may still be DRM master.
    pub in_front: bool,
    /// Counts the scans of the cards.
    pub scans: u64,
    /// Why the last scan did not light every screen, and since when that has been the reason.
    pub trouble: Option<(String, Time)>,
    /// When to scan again even if nothing has happened.
    pub retry_at: Option<Time>,
    /// The time of the last hotplug uevent, or of the start.
    pub hotplug_at: Time,
}

impl Service {
    /// With `takes_seat` false, the service only surveys the cards.
    pub(super) fn new(
        shared: Arc<Shared>,
        headless: Option<Headless>,
        takes_seat: bool,
        surveyed: Surveyed,
    ) -> Result<Self> {
        let settings = shared.lock_as_owner().settings.clone();
        let is_real = headless.is_none();
        let has_program = takes_seat && !settings.only_leases;
        let control = (has_program && settings.control).then(|| Listener::open(is_real));
        let control = control.and_then(|it| {
            it.inspect_err(|cause| {
                log::warn!("`scanout status` will not find this program: {cause}")
            })
            .ok()
        });
        let power = (has_program && is_real).then(connect_power).transpose()?;
        let power_orders = power.flatten().map(|(orders, reports)| {
            shared.lock_as_owner().report_power_to(reports);
            orders
        });
        let platform: Box<dyn Platform> = match headless {
            Some(card) => Box::new(Simulated::new(card)?),
            None => Box::new(Machine::new(settings.clone(), takes_seat, surveyed)),
        };
        Ok(Self {
            shared,
            settings,
            platform,
            supervisor: Supervisor::from_env(),
            control,
            power_orders,
            leases: Leases::default(),
            is_real,
            has_claimed: false,
            notices: Vec::new(),
            in_front: true,
            scans: 0,
            trouble: None,
            retry_at: None,
            hotplug_at: clock::now(),
        })
    }

    /// Sleeps until the time `until` or until an fd is readable, and accepts a connection to the
    /// control socket. Returns whether the platform has notices.
    pub(super) fn sleep(&mut self, until: Option<Time>, flips: Option<BorrowedFd<'_>>) -> bool {
        if let Some(supervisor) = &mut self.supervisor {
            supervisor.send();
        }
        let bell = self.shared.bell.as_fd();
        let [a, b, c, d] = self.platform.fds();
        let paused_until = self.control.as_ref().and_then(Listener::paused_until);
        let control = self.control.as_ref().filter(|_| paused_until.is_none());
        let (control, until) = (
            control.map(AsFd::as_fd),
            clock::earlier(until, paused_until),
        );
        let sources = [
            Some(bell),
            flips,
            control,
            self.shared.fence_fd(),
            self.power_orders.as_ref().map(AsFd::as_fd),
            self.leases.poller.as_ref().map(AsFd::as_fd),
            a,
            b,
            c,
            d,
        ];
        // The present fds are moved to the front, since poll refuses a list that is longer than the
        // process's limit on descriptors. The list has a fixed length, and needs no heap.
        let mut present = sources.iter().flatten();
        let mut fds =
            sources.map(|_| PollFd::new(*present.next().unwrap_or(&bell), PollFlags::POLLIN));
        let place = |index: usize| sources[..index].iter().flatten().count();
        clock::poll(
            &mut fds[..place(sources.len())],
            until.map(|time| time.saturating_sub(clock::now())),
        );
        let is_ready =
            |index: usize| sources[index].is_some() && fds[place(index)].any() == Some(true);
        if is_ready(0) {
            let _ = self.shared.bell.read();
        }
        if is_ready(3) {
            self.shared.acknowledge_fences();
        }
        let (is_called, has_notices) = (is_ready(2), (6..sources.len()).any(is_ready));
        self.leases.has_news |= is_ready(5);
        if is_ready(4) {
            match self.power_orders.as_mut().map(PowerOrders::read) {
                Some(Ok(switches)) => self.shared.lock_as_owner().obey_keeper(switches),
                _ => self.power_orders = None,
            }
        }
        if let Some(control) = self.control.as_mut().filter(|_| is_called) {
            control.accept(&self.shared);
        }
        has_notices
    }
}

impl Drop for Service {
    /// Ends every wait for a layout, so that no caller hangs even if this thread has panicked.
    fn drop(&mut self) {
        self.shared.lock_as_owner().layouts_made = u64::MAX;
    }
}
