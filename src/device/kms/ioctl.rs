//! The kernel calls that `drm-ffi` lacks or cannot make as we need them.

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::time::Duration;

use drm_ffi::{
    DRM_EVENT_FLIP_COMPLETE, drm_event, drm_event_vblank, drm_mode_atomic, drm_mode_crtc_page_flip,
};
use nix::errno::Errno;

use crate::device::{FlipDone, errno};

// drm-ffi's versions of these two cannot set `user_data`, which tells a late event from a new one.
nix::ioctl_readwrite!(mode_page_flip, b'd', 0xB0, drm_mode_crtc_page_flip);
nix::ioctl_readwrite!(mode_atomic, b'd', 0xBC, drm_mode_atomic);

/// Repeats a call that a signal or a lock inside the kernel interrupted.
pub(super) fn retry<T>(mut call: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    for _ in 0..1000 {
        match call() {
            Err(error) if matches!(errno(&error), Errno::EINTR | Errno::EAGAIN) => {}
            result => return result,
        }
    }
    call()
}

/// An empty vector with room for any list of object ids.
///
/// drm-ffi trusts that a list does not outgrow its vector between two ioctls. The kernel's masks
/// limit each kind of object to far fewer than this.
pub(super) fn id_list() -> Vec<u32> {
    Vec::with_capacity(256)
}

pub(super) fn page_flip(
    fd: BorrowedFd<'_>,
    crtc: u32,
    framebuffer: u32,
    flags: u32,
    serial: u64,
) -> io::Result<()> {
    let mut flip = drm_mode_crtc_page_flip {
        crtc_id: crtc,
        fb_id: framebuffer,
        flags,
        reserved: 0,
        user_data: serial,
    };
    // SAFETY: `flip` is the structure that this ioctl takes, and holds no pointer.
    retry(|| Ok(unsafe { mode_page_flip(fd.as_raw_fd(), &mut flip) }?)).map(drop)
}

/// An atomic request. It keeps its storage between commits and remembers its first failure.
#[derive(Default)]
pub(super) struct Request {
    objects: Vec<u32>,
    counts: Vec<u32>,
    properties: Vec<u32>,
    values: Vec<u64>,
    missing: Option<&'static str>,
}

impl Request {
    pub(super) fn clear(&mut self) {
        self.objects.clear();
        self.counts.clear();
        self.properties.clear();
        self.values.clear();
        self.missing = None;
    }

    /// `property` is `None` when the object lacks `name`, which fails the commit.
    #[inline]
    pub(super) fn set(
        &mut self,
        object: u32,
        name: &'static str,
        property: Option<u32>,
        value: u64,
    ) {
        let Some(property) = property else {
            self.missing.get_or_insert(name);
            return;
        };
        match self.counts.last_mut() {
            Some(count) if self.objects.last() == Some(&object) => *count += 1,
            _ => {
                self.objects.push(object);
                self.counts.push(1);
            }
        }
        self.properties.push(property);
        self.values.push(value);
    }

    pub(super) fn append(&mut self, other: &Self) {
        self.objects.extend_from_slice(&other.objects);
        self.counts.extend_from_slice(&other.counts);
        self.properties.extend_from_slice(&other.properties);
        self.values.extend_from_slice(&other.values);
        self.missing = self.missing.or(other.missing);
    }

    #[inline]
    pub(super) fn commit(&self, fd: BorrowedFd<'_>, flags: u32, serial: u64) -> io::Result<()> {
        if let Some(name) = self.missing {
            let cause = format!("the driver has no {name} property");
            return Err(io::Error::new(io::ErrorKind::Unsupported, cause));
        }
        let mut request = drm_mode_atomic {
            flags,
            count_objs: self.objects.len() as u32,
            objs_ptr: self.objects.as_ptr() as usize as u64,
            count_props_ptr: self.counts.as_ptr() as usize as u64,
            props_ptr: self.properties.as_ptr() as usize as u64,
            prop_values_ptr: self.values.as_ptr() as usize as u64,
            reserved: 0,
            user_data: serial,
        };
        // SAFETY: the kernel only reads the arrays. `set` keeps `counts` as long as `objects`, and
        // its sum equal to the length of `properties` and `values`.
        retry(|| Ok(unsafe { mode_atomic(fd.as_raw_fd(), &mut request) }?)).map(drop)
    }
}

/// Reads all the events that are waiting on a non-blocking card.
#[inline]
pub(super) fn read_flips(fd: BorrowedFd<'_>, done: &mut dyn FnMut(FlipDone)) {
    let mut buffer = [0u8; 4 * size_of::<drm_event_vblank>()];
    loop {
        let len = nix::unistd::read(fd, &mut buffer).unwrap_or(0);
        parse_flips(&buffer[..len], done);
        if len < buffer.len() {
            return;
        }
    }
}

#[inline]
fn parse_flips(mut rest: &[u8], done: &mut dyn FnMut(FlipDone)) {
    while rest.len() >= size_of::<drm_event>() {
        // SAFETY: the slice holds a whole header, for which any bytes are valid.
        let header = unsafe { rest.as_ptr().cast::<drm_event>().read_unaligned() };
        let length = (header.length as usize).max(size_of::<drm_event>());
        let Some((event, later)) = rest.split_at_checked(length) else {
            return;
        };
        if header.type_ == DRM_EVENT_FLIP_COMPLETE && event.len() >= size_of::<drm_event_vblank>() {
            // SAFETY: as above, for the whole event.
            let flip = unsafe { event.as_ptr().cast::<drm_event_vblank>().read_unaligned() };
            let time = Duration::new(flip.tv_sec.into(), flip.tv_usec.wrapping_mul(1000));
            done(FlipDone {
                serial: flip.user_data,
                time,
                sequence: flip.sequence,
            });
        }
        rest = later;
    }
}

/// The bytes of a mode, for a property blob.
pub(super) fn mode_bytes(mode: &drm_ffi::drm_mode_modeinfo) -> [u8; 68] {
    // SAFETY: the structure is 68 bytes of integers with no padding; the compiler checks the size.
    unsafe { std::mem::transmute(*mode) }
}
