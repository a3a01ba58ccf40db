//! What a card can be asked to do. Any thread may call, and a slow call for one CRTC does not
//! hold up the others.

use std::io;
use std::os::fd::{BorrowedFd, OwnedFd};
use std::path::Path;
use std::sync::Arc;

use nix::errno::Errno;

use super::commit::{Commit, Committed, FlipDone};
use super::topology::{Connector, Route, Topology};
use crate::Result;
use crate::error::text;
use crate::pixel::{BufferFormat, BufferLayout, Size};
use crate::sys::memory::Memory;

/// What is known of a card as soon as it is open.
#[derive(Clone, Debug)]
pub(crate) struct Traits {
    /// Differs each time that a card is opened.
    pub id: u64,
    pub path: Arc<Path>,
    /// The card's path in sysfs, without its number. It stays the same when the card returns with another number.
    pub address: String,
    pub driver: String,
    pub atomic: bool,
    /// The file is a DRM lease, with only some of the card's objects. It counts as DRM master
    /// whenever its lessor is master.
    pub is_lease: bool,
    /// The card only shows a framebuffer that the firmware set up, as simpledrm does.
    pub firmware: bool,
    /// The card is on USB, SPI or I2C, so it cannot be the card that had the firmware's framebuffer.
    pub peripheral: bool,
    /// The card may be removed at any time: it is on USB, or is a firmware framebuffer.
    pub can_vanish: bool,
    /// Without vblank, a flip completes when the pixels have been sent.
    pub vblank: bool,
    pub async_flips: bool,
    pub cursor_size: Size,
}

impl Traits {
    /// The card's name for messages, such as `/dev/dri/card0 (vkms)`.
    pub(crate) fn name(&self) -> String {
        format!("{} ({})", text::path(&self.path), self.driver)
    }
}

/// A buffer that the card can show. Dropping it while it shows turns its plane off.
pub(crate) struct Framebuffer {
    pub id: u32,
    /// A dumb buffer's GEM handle, which the cursor ioctls take.
    pub handle: u32,
    pub(super) _release: Box<dyn Send + Sync>,
}

/// A dumb buffer. The mapping holds the memory by itself, so it may outlive the framebuffer.
pub(crate) struct Dumb {
    pub framebuffer: Framebuffer,
    /// Some drivers do not clear this memory.
    pub memory: Memory,
    pub layout: BufferLayout,
}

pub(crate) trait Device: Send + Sync {
    fn traits(&self) -> &Traits;

    /// Readable when [`Device::read_flips`] has an event to report.
    fn event_fd(&self) -> BorrowedFd<'_>;

    /// False once the card has been removed.
    fn is_present(&self) -> bool;

    /// Asks every connector what is plugged in. This can take a while.
    fn probe(&self) -> io::Result<Topology>;

    fn is_master(&self) -> bool;

    fn set_master(&self, master: bool) -> io::Result<()>;

    /// Allocates and maps a dumb buffer. With `low` the mapping lies below 2 GiB if there is room.
    fn create_buffer(&self, size: Size, format: BufferFormat, low: bool) -> io::Result<Dumb>;

    /// Makes a framebuffer of dma-bufs: one for each of the format's planes, or one for all.
    fn import(&self, layout: &BufferLayout, fds: &[OwnedFd]) -> io::Result<Framebuffer>;

    /// Whether reading this card's buffers is much slower than reading ordinary memory.
    fn reads_are_slow(&self, sample: &[u8]) -> bool;

    /// Whether damage reaches the screen only for the framebuffer that it already shows.
    fn wants_updates_in_place(&self, sample: &Framebuffer) -> bool;

    /// Checks a commit without making it. Legacy KMS can check little, and passes the rest.
    fn test(&self, commit: &Commit<'_>) -> io::Result<()>;

    fn commit(&self, commit: &Commit<'_>) -> io::Result<Committed>;

    /// Makes the flips of several CRTCs in one commit, at vblank. Each CRTC's event carries `serial`.
    fn commit_jointly(&self, _flips: &[Commit<'_>], _serial: u64) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Creates a DRM lease of `objects`, and returns the lease's id and its file. From then on our
    /// mode sets and [`Device::restore`] leave the CRTCs of `routes` alone. They do so even after the
    /// lease has ended, because a keeper may be holding the lessee's last picture there.
    fn lease(&self, _routes: &[Route], _objects: &[u32]) -> io::Result<(u32, OwnedFd)> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn revoke_lease(&self, _id: u32) {}

    /// Makes the leased `routes` usable again after another DRM master or the console has had the
    /// card. All other CRTCs are ours again.
    fn restore_leases(&self, _routes: &[Route]) {}

    /// Calls `done` for each flip event that is waiting. This never blocks.
    fn read_flips(&self, done: &mut dyn FnMut(FlipDone));

    /// Whether any CRTC is on, whoever lit it.
    fn is_lit(&self) -> bool;

    /// Turns a CRTC off, or with `None` all that have not been leased.
    fn disable(&self, crtc: Option<u32>) -> io::Result<()>;

    /// Switches a route's cursor and overlays off before a VT switch. The next DRM master may know
    /// nothing of them, and would leave them on screen.
    fn vacate(&self, route: Route);

    /// Puts back what the card showed when it was opened, wherever we have changed that.
    fn restore(&self);

    /// Makes every later call fail, even those that free buffers. The picture then stays on screen
    /// for as long as the keeper holds the card's file.
    fn abandon(&self) {}

    /// Shows an ARGB8888 buffer of [`Traits::cursor_size`], with its hotspot, on the cursor plane.
    fn set_cursor(&self, route: Route, image: Option<(&Framebuffer, (i32, i32))>)
    -> io::Result<()>;

    /// Places the cursor buffer's top left corner.
    fn move_cursor(&self, route: Route, corner: (i32, i32)) -> io::Result<()>;

    /// `level` is from 0 to 1.
    fn set_brightness(&self, connector: &Connector, level: f32) -> Result<()>;
}

pub(crate) fn errno(error: &io::Error) -> Errno {
    Errno::from_raw(error.raw_os_error().unwrap_or(0))
}
