//! Commits through the atomic ioctl, for one CRTC.

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd};

use drm_ffi::{
    DRM_MODE_ATOMIC_ALLOW_MODESET, DRM_MODE_ATOMIC_NONBLOCK, DRM_MODE_ATOMIC_TEST_ONLY,
    DRM_MODE_PAGE_FLIP_ASYNC, DRM_MODE_PAGE_FLIP_EVENT, mode,
};

use super::ioctl::{Request, mode_bytes, retry};
use super::probe::{Objects, crtc_of, is_on, planes_on};
use super::properties::Properties;
use super::values::{self, BLEND_MODE, ENCODINGS, PREMULTIPLIED, RANGES};
use crate::device::{Commit, PlaneSetup, PlaneState, Route, Step, wait_for_fence};
use crate::pixel::{Rect, Transform};

#[derive(Default)]
pub(super) struct Atomic {
    pub(super) request: Request,
    /// The planes of the last commit, in its order.
    planes: Vec<Flipper>,
}

/// What a flip on one plane needs, so that a steady frame looks nothing up.
struct Flipper {
    plane: u32,
    fb_id: Option<u32>,
    in_fence: Option<u32>,
    damage_clips: Option<u32>,
    /// The last clips and their blob, reused while the damage stays the same.
    clips: Vec<[i32; 4]>,
    blob: Option<u32>,
}

/// Sets properties by name.
struct Builder<'a> {
    fd: BorrowedFd<'a>,
    properties: &'a Properties,
    request: &'a mut Request,
}

/// What remains to be done once a request that sets every property has been submitted.
pub(super) struct Staged {
    flags: u32,
    serial: u64,
    planes: Vec<Flipper>,
    mode_blob: Option<u32>,
}

pub(super) const FLIP_FLAGS: u32 = DRM_MODE_ATOMIC_NONBLOCK | DRM_MODE_PAGE_FLIP_EVENT;

impl Atomic {
    /// Changes only the framebuffers of the last commit's planes.
    #[inline]
    pub(super) fn flip(&mut self, fd: BorrowedFd<'_>, commit: &Commit<'_>) -> io::Result<()> {
        let Step::Flip {
            asynchronous,
            serial,
            ..
        } = commit.step
        else {
            return Err(io::ErrorKind::InvalidInput.into());
        };
        self.stage_flip(fd, commit, asynchronous)?;
        let at_once = DRM_MODE_PAGE_FLIP_ASYNC * u32::from(asynchronous);
        self.request.commit(fd, FLIP_FLAGS | at_once, serial)
    }

    /// Fills [`request`](Self::request) for a [`flip`](Self::flip), without submitting it.
    #[inline(always)]
    pub(super) fn stage_flip(
        &mut self,
        fd: BorrowedFd<'_>,
        commit: &Commit<'_>,
        asynchronous: bool,
    ) -> io::Result<()> {
        self.request.clear();
        for (flipper, state) in self.planes.iter_mut().zip(commit.planes) {
            flipper.add_frame(&mut self.request, state);
            // An asynchronous flip may change nothing but the framebuffer.
            if flipper.damage_clips.is_some()
                && !asynchronous
                && let Some(damage) = state.clips()
            {
                let blob = flipper.clip_blob(fd, damage)?.into();
                (self.request).set(flipper.plane, "FB_DAMAGE_CLIPS", flipper.damage_clips, blob);
            }
        }
        Ok(())
    }

    /// Makes or tests a commit that sets every property.
    pub(super) fn commit(
        &mut self,
        fd: BorrowedFd<'_>,
        properties: &Properties,
        commit: &Commit<'_>,
        only_test: bool,
    ) -> io::Result<()> {
        let staged = self.stage(fd, properties, commit)?;
        let flags = match only_test {
            true => staged.flags & !DRM_MODE_PAGE_FLIP_EVENT | DRM_MODE_ATOMIC_TEST_ONLY,
            false => staged.flags,
        };
        let result = self.request.commit(fd, flags, staged.serial);
        self.finish(fd, staged, result.is_ok() && !only_test);
        result
    }

    /// Fills [`request`](Self::request) for a [`commit`](Self::commit), without submitting it.
    pub(super) fn stage(
        &mut self,
        fd: BorrowedFd<'_>,
        properties: &Properties,
        commit: &Commit<'_>,
    ) -> io::Result<Staged> {
        self.request.clear();
        let request = &mut self.request;
        let mut builder = Builder {
            fd,
            properties,
            request,
        };
        let is_used = |plane: u32| commit.planes.iter().any(|it| it.setup.plane == plane);
        let (mut flags, mut serial, mut mode_blob) = (DRM_MODE_ATOMIC_ALLOW_MODESET, 0, None);
        match commit.step {
            Step::Modeset { spared, .. } => {
                builder.evict_others(commit.route, spared, &is_used)?;
                let bytes = &mut mode_bytes(&commit.mode.0);
                let blob = retry(|| mode::create_property_blob(fd, bytes))?.blob_id;
                builder.light(commit.route, *mode_blob.insert(blob));
            }
            Step::Flip { serial: ours, .. } => {
                let dropped = self.planes.iter().filter(|it| !is_used(it.plane));
                dropped.for_each(|it| builder.detach(it.plane));
                (flags, serial) = (FLIP_FLAGS, ours);
            }
        }
        let mut flippers = Vec::new();
        for state in commit.planes {
            let flipper = Flipper::new(state.setup.plane, properties);
            flipper.add_frame(builder.request, state);
            builder.set_up(commit.route.crtc, &state.setup);
            flippers.push(flipper);
        }
        Ok(Staged {
            flags,
            serial,
            planes: flippers,
            mode_blob,
        })
    }

    /// `is_applied` says whether the staged request has changed the screen.
    pub(super) fn finish(&mut self, fd: BorrowedFd<'_>, staged: Staged, is_applied: bool) {
        let mut old = Vec::new();
        if is_applied {
            old = std::mem::replace(&mut self.planes, staged.planes);
        }
        // The blobs can go now, since the CRTC and the planes hold references of their own.
        for blob in old.iter().filter_map(|it| it.blob).chain(staged.mode_blob) {
            let _ = mode::destroy_property_blob(fd, blob);
        }
    }

    pub(super) fn disable(
        &mut self,
        fd: BorrowedFd<'_>,
        properties: &Properties,
        crtc: u32,
    ) -> io::Result<()> {
        let objects = Objects::list(fd)?;
        self.request.clear();
        let request = &mut self.request;
        let mut builder = Builder {
            fd,
            properties,
            request,
        };
        for &connector in &objects.connectors {
            if crtc_of(fd, connector) == Some(crtc) {
                builder.set(connector, "CRTC_ID", 0);
            }
        }
        builder.switch_off(crtc);
        for plane in planes_on(fd, &objects, crtc) {
            builder.detach(plane);
        }
        self.request.commit(fd, DRM_MODE_ATOMIC_ALLOW_MODESET, 0)
    }
}

impl Builder<'_> {
    fn light(&mut self, route: Route, mode_blob: u32) {
        self.set(route.connector, "CRTC_ID", route.crtc.into());
        // Marking a bad link good makes the driver train it again.
        self.set_if_present(route.connector, "link-status", 0);
        for name in values::CONNECTOR_LEFTOVERS {
            self.set_if_present(route.connector, name, 0);
        }
        self.set(route.crtc, "MODE_ID", mode_blob.into());
        self.set(route.crtc, "ACTIVE", 1);
        for name in values::CRTC_LEFTOVERS {
            self.set_if_present(route.crtc, name, 0);
        }
    }

    /// Sets every property that shapes a plane's picture, whatever an earlier master left there.
    fn set_up(&mut self, crtc: u32, setup: &PlaneSetup) {
        let PlaneSetup { plane, .. } = *setup;
        self.set(plane, "CRTC_ID", crtc.into());
        let to = setup.destination;
        let destination = [to.x, to.y, to.width, to.height].map(|value| value as u32);
        let names = [
            "SRC_X", "SRC_Y", "SRC_W", "SRC_H", "CRTC_X", "CRTC_Y", "CRTC_W", "CRTC_H",
        ];
        for (name, value) in names
            .into_iter()
            .zip([setup.source.0, destination].as_flattened())
        {
            self.set(plane, name, (*value).into());
        }
        let rotation = values::rotation_bits(setup.transform);
        match setup.transform {
            Transform::Upright => self.set_if_present(plane, "rotation", rotation),
            _ => self.set(plane, "rotation", rotation),
        }
        self.set_if_present(plane, "zpos", setup.zpos);
        self.set_if_present(plane, "alpha", values::alpha(setup.opacity));
        self.choose(plane, BLEND_MODE, PREMULTIPLIED);
        if setup.format.is_yuv() {
            self.choose(
                plane,
                "COLOR_ENCODING",
                values::name_of(&ENCODINGS, setup.color.0),
            );
            self.choose(
                plane,
                "COLOR_RANGE",
                values::name_of(&RANGES, setup.color.1),
            );
        }
    }

    /// Switches off what an earlier DRM master left on: other connectors, the cursor and overlays on
    /// our CRTC, and CRTCs that are not ours. Those CRTCs would show a stale console, and hold
    /// bandwidth and clocks that we may need.
    fn evict_others(
        &mut self,
        route: Route,
        spared: &[u32],
        is_used: &dyn Fn(u32) -> bool,
    ) -> io::Result<()> {
        let objects = Objects::list(self.fd)?;
        let others = objects
            .connectors
            .iter()
            .filter(|&&id| id != route.connector);
        let others: Vec<_> = others.map(|&id| (id, crtc_of(self.fd, id))).collect();
        for &crtc in &objects.crtcs {
            let fed = || others.iter().filter(|(_, from)| *from == Some(crtc));
            let is_ours = crtc == route.crtc;
            // A CRTC cannot stay on when its only connector moves to ours.
            let stays = spared.contains(&crtc) && fed().next().is_some();
            if !is_ours && (stays || !is_on(self.fd, crtc)) {
                continue;
            }
            fed().for_each(|&(connector, _)| self.set(connector, "CRTC_ID", 0));
            if !is_ours {
                self.switch_off(crtc);
            }
            for plane in planes_on(self.fd, &objects, crtc) {
                if !is_used(plane) {
                    self.detach(plane);
                }
            }
        }
        Ok(())
    }

    fn switch_off(&mut self, crtc: u32) {
        self.set(crtc, "ACTIVE", 0);
        self.set(crtc, "MODE_ID", 0);
    }

    fn detach(&mut self, plane: u32) {
        self.set(plane, "FB_ID", 0);
        self.set(plane, "CRTC_ID", 0);
    }

    fn set(&mut self, object: u32, name: &'static str, value: u64) {
        (self.request).set(object, name, self.properties.id(object, name), value);
    }

    fn set_if_present(&mut self, object: u32, name: &'static str, value: u64) {
        if (self.properties.get(object, name)).is_some_and(|property| !property.immutable) {
            self.set(object, name, value);
        }
    }

    fn choose(&mut self, object: u32, name: &'static str, choice: &str) {
        let property = self.properties.get(object, name);
        if let Some(value) = property.and_then(|property| property.choice(choice)) {
            self.set_if_present(object, name, value);
        }
    }
}

impl Flipper {
    fn new(plane: u32, properties: &Properties) -> Self {
        Self {
            plane,
            fb_id: properties.id(plane, "FB_ID"),
            in_fence: properties.id(plane, "IN_FENCE_FD"),
            damage_clips: properties.id(plane, "FB_DAMAGE_CLIPS"),
            clips: Vec::with_capacity(256),
            blob: None,
        }
    }

    #[inline]
    fn add_frame(&self, request: &mut Request, state: &PlaneState) {
        request.set(self.plane, "FB_ID", self.fb_id, state.framebuffer.into());
        match (&state.fence, self.in_fence) {
            (Some(fence), Some(_)) => {
                let fence = fence.as_raw_fd() as u64;
                request.set(self.plane, "IN_FENCE_FD", self.in_fence, fence);
            }
            (Some(fence), None) => wait_for_fence(fence),
            (None, _) => {}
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
