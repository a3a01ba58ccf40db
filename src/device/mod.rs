//! The one trait that hides the kernel, with a real and a simulated implementation.

mod bitmap;
mod foreign;
pub mod headless;
pub(crate) mod kms;
mod mode;
mod topology;

use std::io;
use std::os::fd::OwnedFd;
use std::path::PathBuf;
use std::sync::Arc;

use nix::errno::Errno;

pub(crate) use bitmap::Bitmap;
pub(crate) use foreign::{CardId, Foreign, ForeignLayout};
pub use mode::Mode;
pub(crate) use topology::{Connector, Crtc, Plane, Route, Status, Topology};

use crate::clock::Time;
use crate::{Format, Rect, Result, Rotation, Size};

/// What is known of a card as soon as it is open.
#[derive(Clone, Debug)]
pub(crate) struct Traits {
    pub path: PathBuf,
    pub driver: String,
    pub atomic: bool,
    /// A framebuffer that the firmware set up, which goes when the real driver loads.
    pub firmware: bool,
    /// On USB, or `firmware`.
    pub can_vanish: bool,
    /// Without vblank, flips complete at once.
    pub vblank: bool,
    pub async_flips: bool,
    pub cursor_size: Size,
}

/// A buffer that the card can show. Dropping it while it shows turns the screen off.
pub(crate) struct Framebuffer {
    pub id: u32,
    /// The buffer's GEM handle, which the cursor ioctls take.
    pub handle: u32,
    _release: Box<dyn Send + Sync>,
}

/// The whole state wanted of one route.
#[derive(Clone, Copy)]
pub(crate) struct Commit<'a> {
    pub route: Route,
    pub mode: &'a Mode,
    /// Done by the plane.
    pub rotation: Rotation,
    pub framebuffer: &'a Framebuffer,
    pub step: Step<'a>,
}

/// How much of a [`Commit`] is new.
#[derive(Clone, Copy)]
pub(crate) enum Step<'a> {
    /// Any of it. Blocks until the picture shows.
    Modeset,
    /// Only the framebuffer or its contents.
    Flip {
        /// `None` is everything. Never an empty list.
        damage: Option<&'a [Rect]>,
        /// The framebuffer is the one already on screen.
        in_place: bool,
        /// Do not wait for vblank.
        asynchronous: bool,
        /// Comes back in [`FlipDone`].
        serial: u64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Committed {
    /// A [`FlipDone`] will follow.
    Queued,
    Shown,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct FlipDone {
    pub serial: u64,
    pub time: Time,
}

pub(crate) trait Device: Send {
    fn traits(&self) -> &Traits;

    /// Readable when [`Device::read_flips`] has something.
    fn event_fd(&self) -> Arc<OwnedFd>;

    /// False once the card has been removed.
    fn is_present(&self) -> bool;

    /// Asks every connector what is plugged in. This can take a while.
    fn probe(&mut self) -> io::Result<Topology>;

    fn is_master(&self) -> bool;

    fn set_master(&mut self, master: bool) -> io::Result<()>;

    /// A black dumb buffer, mapped. With `low` it lies below 2 GiB if there is room.
    fn create_buffer(
        &mut self,
        size: Size,
        format: Format,
        low: bool,
    ) -> io::Result<(Framebuffer, Bitmap)>;

    fn import(&mut self, layout: &ForeignLayout) -> io::Result<Framebuffer>;

    /// Whether reading this card's buffers is much slower than reading ordinary memory.
    fn reads_are_slow(&mut self, sample: &Bitmap) -> bool;

    /// Whether damage reaches the screen only for the framebuffer that it already shows.
    fn wants_updates_in_place(&mut self, sample: &Framebuffer) -> bool;

    /// Checks a commit without making it. What cannot be checked passes.
    fn test(&mut self, commit: &Commit<'_>) -> io::Result<()>;

    fn commit(&mut self, commit: &Commit<'_>) -> io::Result<Committed>;

    /// Never blocks.
    fn read_flips(&mut self, done: &mut dyn FnMut(FlipDone));

    /// Turns the route off.
    fn disable(&mut self, route: Route) -> io::Result<()>;

    /// Puts back what the route showed when the card was opened.
    fn restore(&mut self, route: Route);

    /// Shows an ARGB8888 buffer of [`Traits::cursor_size`], with its hotspot, on the cursor plane.
    fn set_cursor(
        &mut self,
        route: Route,
        image: Option<(&Framebuffer, (i32, i32))>,
    ) -> io::Result<()>;

    /// Places the cursor buffer's top left corner.
    fn move_cursor(&mut self, route: Route, corner: (i32, i32)) -> io::Result<()>;

    /// `level` is from 0 to 1.
    fn set_brightness(&mut self, connector: &Connector, level: f32) -> Result<()>;
}

pub(crate) fn errno(error: &io::Error) -> Errno {
    Errno::from_raw(error.raw_os_error().unwrap_or(0))
}
