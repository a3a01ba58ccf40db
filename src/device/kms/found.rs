//! Records what the card showed before our first commit, so that it can be restored.

use std::io;
use std::os::fd::BorrowedFd;

use drm_ffi::{drm_mode_crtc, gem, mode};

use super::ioctl::retry;
use super::legacy::set_property;
use super::probe::{Objects, planes_on};
use super::properties::Properties;
use crate::device::{PlaneKind, Topology};

/// The four-character code and the pitch of a framebuffer.
pub(super) type Scanned = (u32, u32);

pub(super) struct Found {
    crtcs: Vec<Lit>,
    /// Each primary plane's `rotation` property.
    rotations: Vec<(u32, u64)>,
}

struct Lit {
    crtc: drm_mode_crtc,
    connectors: Vec<u32>,
    scanned: Option<Scanned>,
}

/// The format and pitch in which a CRTC's primary plane reads now.
pub(super) fn scanned_on(fd: BorrowedFd<'_>, crtc: u32) -> Option<Scanned> {
    let framebuffer = retry(|| mode::get_crtc(fd, crtc)).ok()?.fb_id;
    let info = retry(|| mode::get_framebuffer2(fd, framebuffer)).ok()?;
    // The ioctl gives the DRM master GEM handles, which would keep the memory allocated.
    for handle in info.handles.into_iter().filter(|&handle| handle != 0) {
        let _ = gem::close(fd, handle);
    }
    Some((info.pixel_format, info.pitches[0]))
}

impl Found {
    pub(super) fn note(fd: BorrowedFd<'_>, topology: &Topology, properties: &Properties) -> Self {
        let lit = topology.crtcs.iter().filter(|crtc| crtc.mode.is_some());
        let crtcs = lit.filter_map(|crtc| {
            let connectors = (topology.connectors.iter()).filter(|c| c.crtc == Some(crtc.id));
            Some(Lit {
                crtc: retry(|| mode::get_crtc(fd, crtc.id)).ok()?,
                connectors: connectors.map(|c| c.id).collect(),
                scanned: scanned_on(fd, crtc.id),
            })
        });
        let rotations = (topology.planes.iter())
            .filter(|plane| plane.kind == PlaneKind::Primary)
            .filter_map(|plane| Some((plane.id, properties.value(plane.id, "rotation")?)));
        Self {
            crtcs: crtcs.collect(),
            rotations: rotations.collect(),
        }
    }

    fn lit(&self, crtc: u32) -> Option<&Lit> {
        self.crtcs.iter().find(|was| was.crtc.crtc_id == crtc)
    }

    pub(super) fn was_lit(&self, crtc: u32) -> bool {
        self.lit(crtc).is_some()
    }

    pub(super) fn scanned(&self, crtc: u32) -> Option<Scanned> {
        self.lit(crtc)?.scanned
    }

    /// The planes whose rotation has changed, each with its old rotation.
    fn turned(&self, fd: BorrowedFd<'_>, properties: &Properties) -> Vec<(u32, u64)> {
        let mut now = properties.clone();
        let differs = |&(plane, was): &(u32, u64)| {
            now.read(fd, plane).is_ok() && now.value(plane, "rotation") != Some(was)
        };
        self.rotations.iter().copied().filter(differs).collect()
    }

    pub(super) fn is_turned(&self, fd: BorrowedFd<'_>, properties: &Properties, crtc: u32) -> bool {
        let shown = Objects::list(fd).map(|objects| planes_on(fd, &objects, crtc));
        let shown = shown.unwrap_or_default();
        (self.turned(fd, properties).iter()).any(|(plane, _)| shown.contains(plane))
    }

    /// Gives the planes that are off their old rotations. A plane that is still on is a lessee's.
    pub(super) fn turn_back(&self, fd: BorrowedFd<'_>, properties: &Properties) {
        let is_off = |&(plane, _): &(u32, u64)| {
            retry(|| mode::get_plane(fd, plane, None)).is_ok_and(|it| it.crtc_id == 0)
        };
        for (plane, rotation) in self.turned(fd, properties).into_iter().filter(is_off) {
            set_property(fd, properties, plane, "rotation", rotation);
        }
    }

    /// Gives the CRTC its old mode and framebuffer. Fails if the CRTC was off, or if the
    /// framebuffer has gone with the process that owned it.
    pub(super) fn show_again(&self, fd: BorrowedFd<'_>, crtc: u32) -> io::Result<()> {
        let lit = self.lit(crtc).ok_or(io::ErrorKind::NotFound)?;
        let (was, connectors) = (&lit.crtc, &lit.connectors);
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
