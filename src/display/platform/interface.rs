//! What the service thread needs of a platform.

use std::os::fd::BorrowedFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::Result;
use crate::device::Device;
use crate::input::{Action, Screen, TimedEvent};
use crate::sys::clock::Time;

pub(crate) enum Notice {
    /// A card or a screen may have come, gone or changed.
    Hotplug,
    /// To be answered with [`Platform::acknowledge_pause`].
    Pause,
    Resume,
    /// The card must be opened again before it is of any use.
    Revoked,
    /// The screens may no longer show our pictures: after a suspend, or the console was shown.
    Disturbed,
    Input(Action),
    /// Input for the main window, from a test.
    Injected(TimedEvent),
}

pub(crate) trait Platform {
    /// One of these is readable when [`Platform::take_notices`] has something.
    fn fds(&self) -> [Option<BorrowedFd<'_>>; 4];

    /// When to call [`Platform::take_notices`] even if none is.
    fn deadline(&self) -> Option<Time> {
        None
    }

    fn take_notices(&mut self, notices: &mut Vec<Notice>);

    /// The notices taken so far have had their effect.
    fn notices_handled(&mut self) {}

    fn acknowledge_pause(&mut self) {}

    fn card_paths(&self) -> Vec<PathBuf>;

    /// Fails with `Busy` while another VT has the screen.
    fn open_card(&mut self, path: &Path) -> Result<Arc<dyn Device>>;

    /// Hands a card back to the seat.
    fn release_card(&mut self, _path: &Path) {}

    /// Whether a seat manager sets and drops DRM master for us.
    fn grants_master(&self) -> bool {
        false
    }

    /// The console is a keeper's, who will restore it. Comes before the claim.
    fn borrow_console(&mut self) {}

    /// We are master and are about to show a picture.
    fn claim_console(&mut self) {}

    fn start_input(&mut self) {}

    fn set_screens(&mut self, _screens: Vec<Screen>) {}

    fn switch_vt(&mut self, _vt: u32) {}
}
