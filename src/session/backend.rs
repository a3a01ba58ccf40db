//! The interface behind a session: a seat manager, or direct access.

use std::io;
use std::path::Path;

use super::seat_device::SeatDevice;

/// What becomes of keys at the text console that lies behind the picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ConsoleKeys {
    /// The VT's keyboard is off, so the kernel's own shortcuts do not work either.
    Muted,
    /// The kernel acts on Ctrl+C and Ctrl+Alt+Fn, and the guardian throws the rest away.
    Discarded,
    /// We have no right to change the VT's modes, so a shell or a login there would get every key.
    Exposed,
}

/// What differs between a seat manager and direct access.
pub(super) trait Backend {
    /// Reads the backend's messages. Returns whether the devices were asked for or taken away since
    /// the last call, even if they are back already.
    fn update(&mut self) -> bool;
    /// Called after each `update`, to say whether our VT is in front.
    fn set_in_front(&mut self, _in_front: bool) {}
    /// Returns whether the kernel may have shown the text console over our picture since the last
    /// call.
    fn take_overdrawn(&mut self) -> bool {
        false
    }
    /// Why the devices cannot be used although our VT is in front.
    fn obstacle(&self) -> Option<String>;
    /// Confirms that we have stopped using the devices, so that a VT switch may go ahead.
    fn release(&mut self);
    fn open_device(&mut self, path: &Path) -> io::Result<SeatDevice>;
    fn grants_master(&self) -> bool;
    fn borrow_console(&mut self) {}
    fn claim_console(&mut self);
    fn mute_keyboard(&mut self);
    fn console_keys(&self) -> ConsoleKeys;
    fn switch_vt(&mut self, vt: u32);
}
