//! Dumb buffers and framebuffers that free themselves.

use std::hint::black_box;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;
use std::time::Instant;

use drm_ffi::mode::{self, dumbbuffer};

use super::ioctl::retry;
use crate::device::{Bitmap, CardId, ForeignLayout, Framebuffer};
use crate::memory::Memory;
use crate::{Format, Size};

struct Release {
    fd: Arc<OwnedFd>,
    framebuffer: Option<u32>,
    dumb: Option<u32>,
}

impl Drop for Release {
    fn drop(&mut self) {
        // These fail only when the card has gone, and then closing it frees everything.
        if let Some(id) = self.framebuffer {
            let _ = retry(|| mode::rm_fb(self.fd.as_fd(), id));
        }
        if let Some(handle) = self.dumb {
            let _ = retry(|| dumbbuffer::destroy(self.fd.as_fd(), handle));
        }
    }
}

/// The mapping holds the memory by itself, so the bitmap may outlive the framebuffer.
pub(super) fn create(
    fd: &Arc<OwnedFd>,
    size: Size,
    format: Format,
    low: bool,
) -> io::Result<(Framebuffer, Bitmap)> {
    let bits = format.bytes_per_pixel() as u32 * 8;
    let dumb = retry(|| dumbbuffer::create(fd.as_fd(), size.width, size.height, bits, 0))?;
    let release = Release {
        fd: Arc::clone(fd),
        framebuffer: None,
        dumb: Some(dumb.handle),
    };
    let layout = ForeignLayout {
        card: CardId(0),
        size,
        fourcc: format.fourcc(),
        modifier: None,
        handles: [dumb.handle, 0, 0, 0],
        pitches: [dumb.pitch, 0, 0, 0],
        offsets: [0; 4],
    };
    let framebuffer = add_framebuffer(release, &layout)?;
    let offset = retry(|| dumbbuffer::map(fd.as_fd(), dumb.handle, 0, 0))?.offset;
    let len = usize::try_from(dumb.size).map_err(|_| io::ErrorKind::OutOfMemory)?;
    let memory = Memory::shared(fd.as_fd(), offset, len, low)?;
    let bitmap = Bitmap::new(memory, size, dumb.pitch as usize, format)
        .ok_or_else(|| io::Error::other("the driver's buffer is smaller than its pitch implies"))?;
    Ok((framebuffer, bitmap))
}

pub(super) fn import(fd: &Arc<OwnedFd>, layout: &ForeignLayout) -> io::Result<Framebuffer> {
    add_framebuffer(
        Release {
            fd: Arc::clone(fd),
            framebuffer: None,
            dumb: None,
        },
        layout,
    )
}

fn add_framebuffer(mut release: Release, layout: &ForeignLayout) -> io::Result<Framebuffer> {
    let ForeignLayout {
        size,
        fourcc,
        handles,
        pitches,
        offsets,
        ..
    } = *layout;
    let add = |modifier: Option<u64>| {
        let modifiers = handles.map(|handle| modifier.filter(|_| handle != 0).unwrap_or(0));
        let flags = modifier.map_or(0, |_| drm_ffi::DRM_MODE_FB_MODIFIERS);
        let fd = release.fd.as_fd();
        retry(|| {
            mode::add_fb2(
                fd,
                size.width,
                size.height,
                fourcc,
                &handles,
                &pitches,
                &offsets,
                &modifiers,
                flags,
            )
        })
    };
    let added = match add(layout.modifier) {
        // A driver that knows no modifiers has only linear buffers.
        Err(_) if layout.modifier == Some(0) => add(None),
        added => added,
    }?;
    release.framebuffer = Some(added.fb_id);
    Ok(Framebuffer {
        id: added.fb_id,
        handle: handles[0],
        _release: Box::new(release),
    })
}

/// Times reads of a mapped buffer against reads of ordinary memory.
///
/// ARM drivers map buffers write-combined without saying so. Repeated reads of cached memory come
/// from the cache, while write-combined ones go to DRAM each time and take dozens of times longer.
pub(super) fn reads_are_slow(sample: &Bitmap) -> bool {
    const PROBED: usize = 8192;
    const SLOWER_BY: u32 = 6;

    let mapped = &sample.bytes()[..sample.bytes().len().min(PROBED)];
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
