//! The cursor plane.
//!
//! The legacy ioctls serve atomic drivers too. They take effect without a flip, where an atomic
//! commit would cost the next frame its vblank, and they reach the cursors of virtual cards, which
//! are hidden from atomic clients.
#![expect(deprecated, reason = "drm-ffi prefers atomic commits; see above")]

use std::io;
use std::os::fd::BorrowedFd;

use drm_ffi::mode;

use super::ioctl::retry;
use crate::Size;

/// `image` is a GEM handle, its size and its hotspot.
pub(super) fn show(
    fd: BorrowedFd<'_>,
    crtc: u32,
    image: Option<(u32, Size, (i32, i32))>,
) -> io::Result<()> {
    let (handle, size, (x, y)) = image.unwrap_or_default();
    retry(|| mode::set_cursor2(fd, crtc, handle, size.width, size.height, x, y)).map(drop)
}

pub(super) fn place(fd: BorrowedFd<'_>, crtc: u32, (x, y): (i32, i32)) -> io::Result<()> {
    retry(|| mode::move_cursor(fd, crtc, x, y)).map(drop)
}
