//! Commits through the legacy ioctls, which show one plane that fills the screen.

use std::io;
use std::os::fd::BorrowedFd;

use drm_ffi::{DRM_MODE_PAGE_FLIP_ASYNC, DRM_MODE_PAGE_FLIP_EVENT, drm_clip_rect, mode};
use nix::errno::Errno;

use super::cursor;
use super::ioctl::{page_flip, retry};
use super::probe::{Objects, is_on, planes_on};
use super::properties::Properties;
use super::values::{self, CONNECTOR_LEFTOVERS, CRTC_LEFTOVERS};
use crate::device::{Commit, Committed, Route, Step, SubpixelRect, errno, wait_for_fence};
use crate::pixel::{Rect, Transform};

/// The most clips that one DIRTYFB takes.
const MAX_CLIPS: usize = 256;

pub(super) fn test(commit: &Commit<'_>) -> io::Result<()> {
    let size = commit.mode.size();
    let is_plain = matches!(commit.planes, [only] if only.setup.transform == Transform::Upright
        && !only.setup.format.is_yuv()
        && only.setup.source == SubpixelRect::whole(size)
        && only.setup.destination == size.rect());
    (is_plain.then_some(())).ok_or_else(|| io::ErrorKind::Unsupported.into())
}

pub(super) fn set_mode(
    fd: BorrowedFd<'_>,
    properties: &Properties,
    commit: &Commit<'_>,
    spared: &[u32],
) -> io::Result<()> {
    let Route {
        connector,
        crtc,
        plane,
    } = commit.route;
    let primary = &commit.planes[0];
    if let Some(fence) = &primary.fence {
        wait_for_fence(fence);
    }
    for other in Objects::list(fd)?.crtcs {
        if other != crtc && !spared.contains(&other) && is_on(fd, other) {
            let _ = disable(fd, other);
        }
    }
    // A turned plane would not fit the framebuffer, so this cannot wait until the mode is set.
    let upright = values::rotation_bits(Transform::Upright);
    if !set_property(fd, properties, plane, "rotation", upright) {
        let _ = disable(fd, crtc);
        set_property(fd, properties, plane, "rotation", upright);
    }
    let (framebuffer, timing) = (primary.framebuffer, Some(commit.mode.0));
    retry(|| mode::set_crtc(fd, crtc, framebuffer, 0, 0, &[connector], timing))?;

    // A legacy mode set resets none of the properties that an earlier DRM master has set.
    let zeroed = (CONNECTOR_LEFTOVERS
        .map(|name| (connector, name))
        .into_iter())
    .chain(CRTC_LEFTOVERS.map(|name| (crtc, name)));
    for (object, name) in [(connector, "DPMS")].into_iter().chain(zeroed) {
        set_property(fd, properties, object, name, 0);
    }
    set_property(fd, properties, plane, "alpha", values::alpha(u8::MAX));
    if properties.id(crtc, "GAMMA_LUT").is_none() {
        straighten_gamma(fd, crtc);
    }
    let _ = cursor::show(fd, crtc, None);
    hide_overlays(fd, properties, crtc);
    Ok(())
}

pub(super) fn flip(fd: BorrowedFd<'_>, commit: &Commit<'_>) -> io::Result<Committed> {
    let primary = &commit.planes[0];
    if let Some(fence) = &primary.fence {
        wait_for_fence(fence);
    }
    match commit.step {
        Step::Flip {
            in_place: false,
            asynchronous,
            serial,
            ..
        } => {
            let at_once = DRM_MODE_PAGE_FLIP_ASYNC * u32::from(asynchronous);
            let flags = DRM_MODE_PAGE_FLIP_EVENT | at_once;
            page_flip(fd, commit.route.crtc, primary.framebuffer, flags, serial)
                .map(|()| Committed::Queued)
        }
        _ => {
            let whole = [commit.mode.size().rect()];
            match mark_dirty(fd, primary.framebuffer, primary.clips().unwrap_or(&whole)) {
                // ENOSYS: the card scans the buffer out by itself.
                Err(error) if errno(&error) != Errno::ENOSYS => Err(error),
                _ => Ok(Committed::Shown),
            }
        }
    }
}

/// Returns false if the object has the property and refuses the value.
pub(super) fn set_property(
    fd: BorrowedFd<'_>,
    properties: &Properties,
    object: u32,
    name: &str,
    value: u64,
) -> bool {
    let any = drm_ffi::DRM_MODE_OBJECT_ANY;
    (properties.id(object, name))
        .is_none_or(|id| retry(|| mode::set_property(fd, id, object, any, value)).is_ok())
}

/// Switches a CRTC's overlay planes off. This works on atomic drivers too.
pub(super) fn hide_overlays(fd: BorrowedFd<'_>, properties: &Properties, crtc: u32) {
    let shown = Objects::list(fd).map(|objects| planes_on(fd, &objects, crtc));
    for plane in shown.unwrap_or_default() {
        if properties.value(plane, "type") == Some(0) {
            let _ = retry(|| mode::set_plane(fd, plane, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0));
        }
    }
}

/// Sets a linear gamma ramp, on a driver that has no `GAMMA_LUT` property.
fn straighten_gamma(fd: BorrowedFd<'_>, crtc: u32) {
    let size = retry(|| mode::get_crtc(fd, crtc)).map_or(0, |info| info.gamma_size as usize);
    if size > 1 {
        let ramp: Vec<u16> = (0..size)
            .map(|i| (i * 0xffff / (size - 1)) as u16)
            .collect();
        let _ = retry(|| mode::set_gamma(fd, crtc, size, &ramp, &ramp, &ramp));
    }
}

pub(super) fn disable(fd: BorrowedFd<'_>, crtc: u32) -> io::Result<()> {
    retry(|| mode::set_crtc(fd, crtc, 0, 0, 0, &[], None)).map(drop)
}

pub(super) fn mark_dirty(fd: BorrowedFd<'_>, framebuffer: u32, damage: &[Rect]) -> io::Result<()> {
    for rects in damage.chunks(MAX_CLIPS) {
        let mut clips = [drm_clip_rect::default(); MAX_CLIPS];
        for (clip, rect) in clips.iter_mut().zip(rects) {
            // Damage lies within a mode, whose sides are 16 bits wide.
            *clip = drm_clip_rect {
                x1: rect.x as u16,
                y1: rect.y as u16,
                x2: (rect.x + rect.width) as u16,
                y2: (rect.y + rect.height) as u16,
            };
        }
        retry(|| mode::dirty_fb(fd, framebuffer, &clips[..rects.len()]))?;
    }
    Ok(())
}
