//! What a session needs from whoever grants the devices.

use std::io;
use std::path::Path;

use super::seat_device::SeatDevice;

/// What differs between a seat manager and direct access.
pub(super) trait Backend {
    /// Reads what has arrived. Returns whether the devices were asked for or taken away since
    /// the last call, even if they are back already.
    fn update(&mut self) -> bool;
    /// Follows each `update` with whether our VT is in front.
    fn set_in_front(&mut self, _in_front: bool) {}
    fn take_overdrawn(&mut self) -> bool {
        false
    }
    /// Why the devices cannot be used although our VT is in front.
    fn obstacle(&self) -> Option<String>;
    /// Says that the devices are no longer in use.
    fn release(&mut self);
    fn open_device(&mut self, path: &Path) -> io::Result<SeatDevice>;
    fn grants_master(&self) -> bool;
    fn borrow_console(&mut self) {}
    fn claim_console(&mut self);
    fn mute_keyboard(&mut self);
    fn switch_vt(&mut self, vt: u32);
}
