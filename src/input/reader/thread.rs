//! The thread that empties the input devices' queues.
//!
//! The kernel queues only about 64 events for each keyboard, which a barcode scanner fills in a few
//! milliseconds. The service thread can be busy for much longer, compiling a keymap or probing a
//! connector, so this thread reads the devices and does nothing slow.

use std::os::fd::AsFd;
use std::sync::Arc;

use nix::poll::{PollFd, PollFlags};

use super::devices::Devices;
use super::evdev::EvdevSource;
use super::link::{Link, Message, Order};
use super::source::{Reading, Report, Source};
use crate::Result;
use crate::sys::clock::{self, earlier};
use crate::sys::spare::{RETRY_INTERVAL, has_spare_descriptors};

fn open_source(devices: &Devices) -> Result<Box<dyn Source>> {
    #[cfg(feature = "input")]
    {
        // libinput refuses every device that is not in udev's database.
        if !std::path::Path::new("/run/udev/data").exists() {
            log::info!("udevd is not running; reading input devices without libinput");
        } else if let Some(source) = super::libinput::LibinputSource::new(devices) {
            return Ok(Box::new(source));
        } else {
            log::warn!("libinput does not start; reading input devices without it");
        }
    }
    Ok(Box::new(EvdevSource::new(devices)?))
}

/// Closes the link when the input thread ends, even by a panic, so that the service thread does not
/// wait for an answer for ever.
struct CloseOnExit(Arc<Link>);

impl Drop for CloseOnExit {
    fn drop(&mut self) {
        self.0.orders.close();
        self.0.messages.wake();
    }
}

/// Runs until the link's orders are closed.
pub(super) fn run(link: Arc<Link>) {
    let _closer = CloseOnExit(Arc::clone(&link));
    let devices = Devices::new(Arc::clone(&link));
    let mut source = match open_source(&devices) {
        Ok(source) => source,
        Err(error) => return log::warn!("no input: {error}"),
    };
    let mut readings = Vec::new();
    // `may_lack_devices`: descriptors were short, so a device may have failed to open.
    let (mut is_running, mut may_lack_devices) = (false, false);
    while let Some(orders) = link.orders.take() {
        let mut answers = 0;
        for order in orders {
            match order {
                Order::Resume => {
                    source.resume();
                    is_running = true;
                }
                Order::Suspend => {
                    source.suspend();
                    (is_running, may_lack_devices) = (false, false);
                }
                Order::ShowLocks(locks) => source.show_locks(locks),
                Order::Grab(grab) => devices.set_grab(grab),
                Order::TypeVtSwitch(vt) => {
                    devices.type_vt_switch(vt);
                    // We read the shortcut that we have just typed. Drop it, or it would ask for
                    // another switch.
                    source.read(&mut readings);
                    readings.retain(|it| !matches!(it.report, Report::Key { pressed: true, .. }));
                }
                Order::Confirm => answers += 1,
            }
        }
        source.read(&mut readings);
        // A wake-up without input was an order or a hotplug, which may have tried to open devices.
        // Check for a shortage of descriptors then, and open all devices anew when it ends.
        if is_running && (may_lack_devices || readings.iter().all(Reading::is_hotplug)) {
            let was_short = std::mem::replace(&mut may_lack_devices, !has_spare_descriptors());
            if was_short && !may_lack_devices {
                source.suspend();
                source.resume();
                source.read(&mut readings);
            }
        }
        link.messages.post(readings.drain(..).map(Message::Reading));
        link.messages.post((0..answers).map(|_| Message::Confirmed));

        let timeout = earlier(
            devices.keep_grabs(),
            may_lack_devices.then_some(RETRY_INTERVAL),
        );
        let opens = devices.open_watch();
        let opens = opens.as_deref().map_or(link.orders.as_fd(), AsFd::as_fd);
        let fds = [link.orders.as_fd(), source.as_fd(), opens];
        clock::poll(
            &mut fds.map(|fd| PollFd::new(fd, PollFlags::POLLIN)),
            timeout,
        );
    }
}
