//! What the card showed before we touched it.

use std::io;
use std::os::fd::BorrowedFd;

use drm_ffi::{drm_mode_crtc, mode};

use super::ioctl::retry;
use super::properties::Properties;
use crate::device::Topology;

pub(super) struct Found {
    /// Each lit CRTC with its connectors.
    crtcs: Vec<(drm_mode_crtc, Vec<u32>)>,
    /// Each primary plane's `rotation` property.
    rotations: Vec<(u32, u64)>,
}

impl Found {
    pub(super) fn note(fd: BorrowedFd<'_>, topology: &Topology, properties: &Properties) -> Self {
        let crtcs = topology
            .crtcs
            .iter()
            .filter(|crtc| crtc.mode.is_some())
            .filter_map(|crtc| {
                let connectors = topology
                    .connectors
                    .iter()
                    .filter(|c| c.crtc == Some(crtc.id));
                let state = retry(|| mode::get_crtc(fd, crtc.id)).ok()?;
                Some((state, connectors.map(|c| c.id).collect()))
            });
        let rotations = topology
            .planes
            .iter()
            .filter_map(|p| Some((p.id, properties.value(p.id, "rotation")?)));
        Self {
            crtcs: crtcs.collect(),
            rotations: rotations.collect(),
        }
    }

    pub(super) fn rotation(&self, plane: u32) -> Option<u64> {
        self.rotations
            .iter()
            .find(|&&(id, _)| id == plane)
            .map(|&(_, rotation)| rotation)
    }

    /// Fails if the CRTC was off, or its framebuffer has gone with its owner.
    pub(super) fn show_again(&self, fd: BorrowedFd<'_>, crtc: u32) -> io::Result<()> {
        let (was, connectors) = self
            .crtcs
            .iter()
            .find(|(was, _)| was.crtc_id == crtc)
            .ok_or(io::ErrorKind::NotFound)?;
        retry(|| {
            mode::set_crtc(
                fd,
                crtc,
                was.fb_id,
                was.x,
                was.y,
                connectors,
                Some(was.mode),
            )
        })
        .map(drop)
    }
}
