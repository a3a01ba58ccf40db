//! Dumb buffers and framebuffers that free themselves.

use std::hint::black_box;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::{Arc, Weak};
use std::time::Instant;

use drm_ffi::gem;
use drm_ffi::mode::{self, dumbbuffer};

use super::ioctl::retry;
use crate::device::{Dumb, Framebuffer};
use crate::pixel::{BufferFormat, BufferLayout, Size};
use crate::sys::fork::Process;
use crate::sys::memory::Memory;
use crate::sys::sort::SortShort;

/// Frees a framebuffer and its dumb buffer when it is dropped.
struct Release {
    /// The reference is weak because closing the card frees everything anyway.
    fd: Weak<OwnedFd>,
    owner: Process,
    framebuffer: Option<u32>,
    dumb: Option<u32>,
}

impl Release {
    fn new(fd: &Arc<OwnedFd>, dumb: Option<u32>) -> Self {
        Self {
            fd: Arc::downgrade(fd),
            owner: Process::current(),
            framebuffer: None,
            dumb,
        }
    }

    fn into_framebuffer(mut self, id: u32) -> Framebuffer {
        self.framebuffer = Some(id);
        Framebuffer {
            id,
            handle: self.dumb.unwrap_or(0),
            _release: Box::new(self),
        }
    }
}

impl Drop for Release {
    fn drop(&mut self) {
        let Some(fd) = self.fd.upgrade().filter(|_| self.owner.is_current()) else {
            return;
        };
        // These fail only when the card has gone.
        if let Some(id) = self.framebuffer {
            let _ = retry(|| mode::rm_fb(fd.as_fd(), id));
        }
        if let Some(handle) = self.dumb {
            let _ = retry(|| dumbbuffer::destroy(fd.as_fd(), handle));
        }
    }
}

pub(super) fn create(
    fd: &Arc<OwnedFd>,
    size: Size,
    format: BufferFormat,
    low: bool,
) -> io::Result<Dumb> {
    let (width, rows, bits) = match format.rgb() {
        Some(rgb) => (size.width, size.height, rgb.bytes_per_pixel() as u32 * 8),
        // The chroma planes follow the luma plane. Their pitch may be half of the luma's, and must
        // be aligned too.
        None => (
            size.width.next_multiple_of(128),
            size.height / 2 * 3,
            format.samples()[0].0 as u32 * 8,
        ),
    };
    let dumb = retry(|| dumbbuffer::create(fd.as_fd(), width, rows, bits, 0))?;
    let release = Release::new(fd, Some(dumb.handle));
    let layout = BufferLayout::with_pitch(size, format, dumb.pitch as usize);
    let len = usize::try_from(dumb.size).map_err(|_| io::ErrorKind::OutOfMemory)?;
    if dumb.size < u64::from(dumb.pitch) * u64::from(rows) || layout.check(|_| len).is_err() {
        let cause = "the driver's buffer is smaller than its pitch implies";
        return Err(io::Error::other(cause));
    }
    let id = add_framebuffer(fd.as_fd(), &layout, &[dumb.handle])?;
    let framebuffer = release.into_framebuffer(id);
    let offset = retry(|| dumbbuffer::map(fd.as_fd(), dumb.handle, 0, 0))?.offset;
    Ok(Dumb {
        framebuffer,
        memory: Memory::shared(fd.as_fd(), offset, len, low)?,
        layout,
    })
}

/// The caller must let only one import run at a time. Two imports of one dma-buf get the same GEM
/// handle, and each would close it.
pub(super) fn import(
    fd: &Arc<OwnedFd>,
    layout: &BufferLayout,
    dma_bufs: &[OwnedFd],
) -> io::Result<Framebuffer> {
    let mut handles = Vec::new();
    let imported = dma_bufs.iter().try_for_each(|dma_buf| {
        handles.push(retry(|| gem::fd_to_handle(fd.as_fd(), dma_buf.as_fd()))?.handle);
        Ok(())
    });
    let added = imported.and_then(|()| add_framebuffer(fd.as_fd(), layout, &handles));
    // The framebuffer holds the memory by itself.
    handles.sort_short_by_key(|&it| it);
    handles.dedup();
    for handle in handles {
        let _ = retry(|| gem::close(fd.as_fd(), handle));
    }
    Ok(Release::new(fd, None).into_framebuffer(added?))
}

/// `handles` has a GEM handle for each of the format's planes, or one for all.
fn add_framebuffer(fd: BorrowedFd<'_>, layout: &BufferLayout, handles: &[u32]) -> io::Result<u32> {
    let each = |value: &dyn Fn(usize) -> u32| -> [u32; 4] {
        std::array::from_fn(|plane| {
            if plane < layout.planes {
                value(plane)
            } else {
                0
            }
        })
    };
    let handles = each(&|plane| handles[plane.min(handles.len() - 1)]);
    let pitches = each(&|plane| layout.pitches[plane] as u32);
    let offsets = each(&|plane| layout.offsets[plane] as u32);
    let modifiers = handles.map(|handle| layout.modifier.filter(|_| handle != 0).unwrap_or(0));
    // A linear buffer goes without the flag, because drivers that know no modifiers refuse it.
    let flags = match layout.is_linear() {
        true => 0,
        false => drm_ffi::DRM_MODE_FB_MODIFIERS,
    };
    let Size { width, height } = layout.size;
    let fourcc = layout.format.fourcc();
    retry(|| {
        mode::add_fb2(
            fd, width, height, fourcc, &handles, &pitches, &offsets, &modifiers, flags,
        )
    })
    .map(|added| added.fb_id)
}

/// Times reads of a mapped buffer against reads of ordinary memory.
///
/// ARM drivers map buffers write-combined without saying so. Repeated reads of cached memory come
/// from the cache, while write-combined ones go to DRAM each time and take dozens of times longer.
pub(super) fn reads_are_slow(sample: &[u8]) -> bool {
    const PROBED: usize = 8192;
    const SLOWER_BY: u32 = 6;

    let mapped = &sample[..sample.len().min(PROBED)];
    let ordinary = vec![1u8; mapped.len()];
    let time = |bytes: &[u8]| {
        let start = Instant::now();
        black_box(
            black_box(bytes)
                .iter()
                .step_by(16)
                .fold(0u8, |sum, &byte| sum ^ byte),
        );
        start.elapsed()
    };
    // The best of several rounds leaves out page faults and preemption.
    let best = |bytes: &[u8]| (0..5).map(|_| time(bytes)).min().unwrap_or_default();
    best(mapped) > best(&ordinary).max(std::time::Duration::from_nanos(200)) * SLOWER_BY
}
