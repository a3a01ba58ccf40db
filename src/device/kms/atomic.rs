//! Commits through the atomic ioctl.

use std::io;
use std::os::fd::BorrowedFd;

use drm_ffi::{
    DRM_MODE_ATOMIC_ALLOW_MODESET, DRM_MODE_ATOMIC_NONBLOCK, DRM_MODE_ATOMIC_TEST_ONLY,
    DRM_MODE_PAGE_FLIP_ASYNC, DRM_MODE_PAGE_FLIP_EVENT, mode,
};

use super::ioctl::{Request, mode_bytes, retry};
use super::probe::{Objects, crtc_of};
use super::properties::Properties;
use crate::device::{Commit, Committed, Route, Step};
use crate::{Rect, Rotation};

#[derive(Default)]
pub(super) struct Atomic {
    request: Request,
    planes: Vec<FlipState>,
}

/// What a flip on one plane needs, so that a steady frame looks nothing up.
struct FlipState {
    plane: u32,
    fb_id: Option<u32>,
    damage_clips: Option<u32>,
    /// The last clips and their blob, reused while the damage stays the same.
    clips: Vec<[i32; 4]>,
    blob: Option<u32>,
}

/// The open card, with its property ids.
#[derive(Clone, Copy)]
pub(super) struct Card<'a> {
    pub fd: BorrowedFd<'a>,
    pub properties: &'a Properties,
}

impl Atomic {
    pub(super) fn commit(&mut self, card: Card<'_>, commit: &Commit<'_>) -> io::Result<Committed> {
        let Step::Flip {
            damage,
            asynchronous,
            serial,
            ..
        } = commit.step
        else {
            return self.modeset(card, commit, 0).map(|()| Committed::Shown);
        };
        let plane = commit.route.plane;
        let index = self
            .planes
            .iter()
            .position(|state| state.plane == plane)
            .unwrap_or_else(|| {
                self.planes.push(FlipState::new(plane, card.properties));
                self.planes.len() - 1
            });
        let state = &mut self.planes[index];
        self.request.clear();
        self.request
            .set(plane, "FB_ID", state.fb_id, commit.framebuffer.id.into());
        let mut flags = DRM_MODE_ATOMIC_NONBLOCK | DRM_MODE_PAGE_FLIP_EVENT;
        if asynchronous {
            // An asynchronous flip may change nothing but the framebuffer.
            flags |= DRM_MODE_PAGE_FLIP_ASYNC;
        } else if let (Some(_), Some(damage)) = (state.damage_clips, damage) {
            let blob = state.clip_blob(card.fd, damage)?;
            self.request
                .set(plane, "FB_DAMAGE_CLIPS", state.damage_clips, blob.into());
        }
        self.request
            .commit(card.fd, flags, serial)
            .map(|()| Committed::Queued)
    }

    pub(super) fn test(&mut self, card: Card<'_>, commit: &Commit<'_>) -> io::Result<()> {
        self.modeset(card, commit, DRM_MODE_ATOMIC_TEST_ONLY)
    }

    /// Also sets the plane's `rotation` property, if a value is given.
    pub(super) fn disable(
        &mut self,
        card: Card<'_>,
        route: Route,
        rotation: Option<u64>,
    ) -> io::Result<()> {
        let objects = Objects::list(card.fd)?;
        self.request.clear();
        for &connector in &objects.connectors {
            if crtc_of(card.fd, connector) == Some(route.crtc) {
                self.set(card, connector, "CRTC_ID", 0);
            }
        }
        self.switch_off(card, &objects, route.crtc, None);
        if let Some(rotation) = rotation {
            self.set(card, route.plane, "rotation", rotation);
        }
        self.request
            .commit(card.fd, DRM_MODE_ATOMIC_ALLOW_MODESET, 0)
    }

    #[cold]
    fn modeset(&mut self, card: Card<'_>, commit: &Commit<'_>, flags: u32) -> io::Result<()> {
        let Route {
            connector,
            crtc,
            plane,
        } = commit.route;
        self.request.clear();
        self.evict_others(card, commit.route)?;

        let mode_blob =
            retry(|| mode::create_property_blob(card.fd, &mut mode_bytes(&commit.mode.0)))?.blob_id;
        self.set(card, connector, "CRTC_ID", crtc.into());
        // Marking a bad link good makes the driver train it again.
        self.set_if_present(card, connector, "link-status", 0);
        self.set(card, crtc, "MODE_ID", mode_blob.into());
        self.set(card, crtc, "ACTIVE", 1);

        let shown = commit.mode.size();
        let source = commit.rotation.apply(shown);
        for (name, value) in [
            ("FB_ID", commit.framebuffer.id),
            ("CRTC_ID", crtc),
            ("SRC_X", 0),
            ("SRC_Y", 0),
            ("SRC_W", source.width << 16),
            ("SRC_H", source.height << 16),
            ("CRTC_X", 0),
            ("CRTC_Y", 0),
            ("CRTC_W", shown.width),
            ("CRTC_H", shown.height),
        ] {
            self.set(card, plane, name, value.into());
        }
        // The kernel counts anticlockwise, with a bit for each quarter turn.
        let rotation = 1 << ((360 - commit.rotation.degrees()) / 90 % 4);
        if commit.rotation == Rotation::Upright {
            self.set_if_present(card, plane, "rotation", rotation);
        } else {
            self.set(card, plane, "rotation", rotation);
        }

        let result = self
            .request
            .commit(card.fd, DRM_MODE_ATOMIC_ALLOW_MODESET | flags, 0);
        // The CRTC holds a reference of its own.
        let _ = mode::destroy_property_blob(card.fd, mode_blob);
        result
    }

    /// Undoes what an earlier master left in the way: its clones, cursor and overlays on our CRTC,
    /// and a CRTC that would be left running with no connector.
    fn evict_others(&mut self, card: Card<'_>, route: Route) -> io::Result<()> {
        let objects = Objects::list(card.fd)?;
        let mut orphan = crtc_of(card.fd, route.connector).filter(|&crtc| crtc != route.crtc);
        for &other in objects
            .connectors
            .iter()
            .filter(|&&id| id != route.connector)
        {
            let crtc = crtc_of(card.fd, other);
            if crtc == Some(route.crtc) {
                self.set(card, other, "CRTC_ID", 0);
            } else if crtc == orphan {
                orphan = None;
            }
        }
        if let Some(crtc) = orphan {
            self.switch_off(card, &objects, crtc, Some(route.plane));
        }
        self.detach_planes(card, &objects, route.crtc, Some(route.plane));
        Ok(())
    }

    fn switch_off(&mut self, card: Card<'_>, objects: &Objects, crtc: u32, spared: Option<u32>) {
        self.set(card, crtc, "ACTIVE", 0);
        self.set(card, crtc, "MODE_ID", 0);
        self.detach_planes(card, objects, crtc, spared);
    }

    fn detach_planes(&mut self, card: Card<'_>, objects: &Objects, crtc: u32, spared: Option<u32>) {
        for &plane in objects.planes.iter().filter(|&&id| Some(id) != spared) {
            if retry(|| mode::get_plane(card.fd, plane, None))
                .is_ok_and(|info| info.crtc_id == crtc)
            {
                self.set(card, plane, "FB_ID", 0);
                self.set(card, plane, "CRTC_ID", 0);
            }
        }
    }

    fn set(&mut self, card: Card<'_>, object: u32, name: &'static str, value: u64) {
        self.request
            .set(object, name, card.properties.id(object, name), value);
    }

    fn set_if_present(&mut self, card: Card<'_>, object: u32, name: &'static str, value: u64) {
        if card.properties.id(object, name).is_some() {
            self.set(card, object, name, value);
        }
    }
}

impl FlipState {
    fn new(plane: u32, properties: &Properties) -> Self {
        Self {
            plane,
            fb_id: properties.id(plane, "FB_ID"),
            damage_clips: properties.id(plane, "FB_DAMAGE_CLIPS"),
            clips: Vec::with_capacity(256),
            blob: None,
        }
    }

    fn clip_blob(&mut self, fd: BorrowedFd<'_>, damage: &[Rect]) -> io::Result<u32> {
        let clips = damage
            .iter()
            .map(|r| [r.x, r.y, r.x + r.width, r.y + r.height]);
        if let Some(blob) = self.blob {
            if clips.clone().eq(self.clips.iter().copied()) {
                return Ok(blob);
            }
            self.blob = None;
            let _ = mode::destroy_property_blob(fd, blob);
        }
        self.clips.clear();
        self.clips.extend(clips);
        let blob =
            retry(|| mode::create_property_blob(fd, bytemuck::cast_slice_mut(&mut self.clips)))?;
        Ok(*self.blob.insert(blob.blob_id))
    }
}
