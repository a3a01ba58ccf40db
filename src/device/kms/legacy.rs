//! Commits through the legacy ioctls.

use std::io;
use std::os::fd::BorrowedFd;

use drm_ffi::{DRM_MODE_PAGE_FLIP_ASYNC, DRM_MODE_PAGE_FLIP_EVENT, drm_clip_rect, mode};
use nix::errno::Errno;

use super::ioctl::{page_flip, retry};
use super::properties::Properties;
use crate::Rect;
use crate::device::{Commit, Committed, Route, Step, errno};

/// The most clips that one DIRTYFB takes.
const MAX_CLIPS: usize = 256;

pub(super) fn commit(
    fd: BorrowedFd<'_>,
    properties: &Properties,
    commit: &Commit<'_>,
) -> io::Result<Committed> {
    let Route {
        connector, crtc, ..
    } = commit.route;
    let framebuffer = commit.framebuffer.id;
    match commit.step {
        Step::Modeset => {
            retry(|| {
                mode::set_crtc(
                    fd,
                    crtc,
                    framebuffer,
                    0,
                    0,
                    &[connector],
                    Some(commit.mode.0),
                )
            })?;
            // An earlier master may have left the screen blanked, or its cursor on it.
            if let Some(dpms) = properties.id(connector, "DPMS") {
                let _ = retry(|| mode::set_connector_property(fd, connector, dpms, 0));
            }
            let _ = super::cursor::show(fd, crtc, None);
            Ok(Committed::Shown)
        }
        Step::Flip {
            in_place: true,
            damage,
            ..
        } => match mark_dirty(
            fd,
            framebuffer,
            damage.unwrap_or(&[commit.mode.size().rect()]),
        ) {
            // ENOSYS: the card scans the buffer out by itself.
            Err(error) if errno(&error) != Errno::ENOSYS => Err(error),
            _ => Ok(Committed::Shown),
        },
        Step::Flip {
            asynchronous,
            serial,
            ..
        } => {
            let flags = DRM_MODE_PAGE_FLIP_EVENT
                | if asynchronous {
                    DRM_MODE_PAGE_FLIP_ASYNC
                } else {
                    0
                };
            page_flip(fd, crtc, framebuffer, flags, serial).map(|()| Committed::Queued)
        }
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
