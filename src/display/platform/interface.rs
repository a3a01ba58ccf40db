//! What the service thread needs of a platform.

use std::os::fd::BorrowedFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::surveyed::Surveyed;
use crate::Result;
use crate::device::Device;
use crate::input::{Action, InputShare, Screen, TimedEvent};
use crate::sys::clock::Time;

/// A change that the platform reports to the service thread.
pub(crate) enum Notice {
    /// A card or a screen may have come, gone or changed.
    Hotplug,
    /// Another VT wants the screen. Answer with [`Platform::acknowledge_pause`].
    Pause,
    Resume,
    /// The seat manager has withdrawn the open cards, so they must be closed and opened again.
    Revoked,
    /// The screens may no longer show our pictures, because the machine was suspended or the kernel
    /// showed the text console.
    Disturbed,
    Input(Action),
    /// Input for the main window, which a test injected into the headless device.
    Injected(TimedEvent),
}

pub(crate) trait Platform {
    /// The fds to poll. Call [`Platform::take_notices`] when any of them is readable.
    fn fds(&self) -> [Option<BorrowedFd<'_>>; 4];

    /// When to call [`Platform::take_notices`] even if no fd is readable.
    fn deadline(&self) -> Option<Time> {
        None
    }

    fn take_notices(&mut self, notices: &mut Vec<Notice>);

    /// Tells the platform that the service thread has acted on all the notices taken so far.
    fn notices_handled(&mut self) {}

    fn acknowledge_pause(&mut self) {}

    fn card_paths(&self) -> Vec<PathBuf>;

    /// Fails with `Busy` while another VT has the screen.
    fn open_card(&mut self, path: &Path) -> Result<Arc<dyn Device>>;

    /// Takes what a display can reuse of a survey. Call this before the cards are released.
    fn end_survey(&mut self) -> Surveyed {
        Surveyed::default()
    }

    /// Hands a card back to the seat.
    fn release_card(&mut self, _path: &Path) {}

    /// Whether a seat manager sets and drops DRM master for us.
    fn grants_master(&self) -> bool {
        false
    }

    /// The number of the program's VT, or 0 if there is none. `None` if cards cannot be leased: on
    /// the headless device, and during a survey.
    fn leasing_vt(&self) -> Option<u32> {
        None
    }

    /// Says that the service's keeper will restore the console, so we must not. Call this before
    /// [`Platform::claim_console`].
    fn borrow_console(&mut self) {}

    /// Takes the VT from the text console. Call this when we are DRM master and about to show a
    /// picture.
    fn claim_console(&mut self) {}

    /// Opens the input devices. Call this after the first picture, which it would delay.
    fn start_input(&mut self) {}

    fn set_screens(&mut self, _screens: Vec<Screen>, _share: Option<InputShare>) {}

    /// Has a mouse's next move start from `position` on the surface of `output`.
    fn warp_pointer(&mut self, _output: Arc<str>, _position: (f64, f64)) {}

    fn switch_vt(&mut self, _vt: u32) {}
}
