//! linux-drm-syncobj: a commit names the timeline point at which its buffer is finished, and the point
//! that the server signals to give the buffer back. NVIDIA's driver has no other synchronisation.
//!
//! Smithay's handler needs its DRM back end, and its own kind of dma-buf.

use std::os::fd::AsFd;
use std::sync::Arc;

use smithay::reexports::wayland_protocols::wp::linux_drm_syncobj::v1::server::{
    wp_linux_drm_syncobj_manager_v1::{self as manager, WpLinuxDrmSyncobjManagerV1 as Manager},
    wp_linux_drm_syncobj_surface_v1::{Error, Request, WpLinuxDrmSyncobjSurfaceV1 as SyncSurface},
    wp_linux_drm_syncobj_timeline_v1::{
        self as timeline, WpLinuxDrmSyncobjTimelineV1 as TimelineObject,
    },
};
use smithay::wayland::compositor::{BufferAssignment, SurfaceAttributes, with_states};
use wayland_server::backend::ClientId;
use wayland_server::protocol::wl_surface::WlSurface;
use wayland_server::{Client, DataInit, Dispatch, DisplayHandle, GlobalDispatch, New, Resource};

use crate::buffer::SyncPoints;
use crate::client::count_requests;
use crate::fence::{Timeline, TimelinePoint};
use crate::state::State;
use crate::surface::{ExplicitSync, Stage};

impl State {
    pub(super) fn offer_syncobj(&mut self) {
        if self.graphics.timeline_device.is_some() {
            let create = || self.handle.create_global::<Self, Manager, ()>(1, ());
            self.graphics.syncobj_global.get_or_insert_with(create);
        }
    }

    /// The points of the commit that `surface` is making. Points that break a rule disconnect the client.
    #[inline]
    pub(crate) fn take_sync_points(
        &mut self,
        surface: &WlSurface,
        stage: Stage,
    ) -> Option<SyncPoints> {
        self.graphics.syncobj_global.as_ref()?;
        let sync = self
            .surfaces
            .get_mut(surface)?
            .pending
            .explicit_sync
            .as_mut()?;
        let is_dma_buf = with_states(surface, |states| {
            match &stage
                .of(&mut states.cached_state.get::<SurfaceAttributes>())
                .buffer
            {
                Some(BufferAssignment::NewBuffer(buffer)) => Some(self.buffers.is_dma_buf(buffer)),
                _ => None,
            }
        });
        let (error, text) = match (is_dma_buf, sync.acquire.take(), sync.release.take()) {
            (None, None, None) => return None,
            (None, ..) => (Error::NoBuffer, "timeline points need a buffer"),
            (_, None, _) => (Error::NoAcquirePoint, "a buffer needs an acquire point"),
            (.., None) => (Error::NoReleasePoint, "a buffer needs a release point"),
            (Some(false), ..) => (
                Error::UnsupportedBuffer,
                "only a dma-buf can have timeline points",
            ),
            (_, Some(acquire), Some(release)) => {
                if !Arc::ptr_eq(&acquire.timeline, &release.timeline)
                    || acquire.value < release.value
                {
                    return Some(SyncPoints { acquire, release });
                }
                (
                    Error::ConflictingPoints,
                    "the release point must come after the acquire point",
                )
            }
        };
        sync.resource.post_error(error, text);
        None
    }
}

impl GlobalDispatch<Manager, ()> for State {
    fn bind(
        _: &mut Self,
        _: &DisplayHandle,
        _: &Client,
        new: New<Manager>,
        _: &(),
        init: &mut DataInit<'_, Self>,
    ) {
        init.init(new, ());
    }
}

impl Dispatch<Manager, ()> for State {
    fn request(
        state: &mut Self,
        client: &Client,
        resource: &Manager,
        request: manager::Request,
        _: &(),
        handle: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        count_requests(client, 1, handle);
        match request {
            manager::Request::GetSurface { id, surface } => match state
                .surfaces
                .get_mut(&surface)
                .map(|it| &mut it.pending.explicit_sync)
            {
                Some(sync @ None) => {
                    let resource = init.init(id, surface);
                    *sync = Some(Box::new(ExplicitSync {
                        resource,
                        acquire: None,
                        release: None,
                    }));
                }
                _ => resource.post_error(
                    manager::Error::SurfaceExists,
                    "the surface has a syncobj surface already",
                ),
            },
            manager::Request::ImportTimeline { id, fd } => match state
                .graphics
                .timeline_device
                .as_ref()
                .map(|it| it.import(fd.as_fd()))
            {
                Some(Ok(timeline)) => drop(init.init(id, Arc::new(timeline))),
                _ => resource.post_error(
                    manager::Error::InvalidTimeline,
                    "the file is not a DRM syncobj",
                ),
            },
            _ => {}
        }
    }
}

impl Dispatch<TimelineObject, Arc<Timeline>> for State {
    fn request(
        _: &mut Self,
        _: &Client,
        _: &TimelineObject,
        _: timeline::Request,
        _: &Arc<Timeline>,
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
    }
}

impl Dispatch<SyncSurface, WlSurface> for State {
    fn request(
        state: &mut Self,
        _: &Client,
        resource: &SyncSurface,
        request: Request,
        surface: &WlSurface,
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
        let point = |timeline: TimelineObject, high: u32, low: u32| {
            let timeline = Arc::clone(timeline.data::<Arc<Timeline>>()?);
            Some(TimelinePoint {
                timeline,
                value: u64::from(high) << 32 | u64::from(low),
            })
        };
        match (
            request,
            state
                .surfaces
                .get_mut(surface)
                .and_then(|it| it.pending.explicit_sync.as_mut()),
        ) {
            (
                Request::SetAcquirePoint {
                    timeline,
                    point_hi,
                    point_lo,
                },
                Some(sync),
            ) => sync.acquire = point(timeline, point_hi, point_lo),
            (
                Request::SetReleasePoint {
                    timeline,
                    point_hi,
                    point_lo,
                },
                Some(sync),
            ) => sync.release = point(timeline, point_hi, point_lo),
            (Request::Destroy, _) => {}
            _ => resource.post_error(Error::NoSurface, "the surface has been destroyed"),
        }
    }

    fn destroyed(state: &mut Self, _: ClientId, _: &SyncSurface, surface: &WlSurface) {
        if let Some(own) = state.surfaces.get_mut(surface) {
            own.pending.explicit_sync = None;
        }
    }
}
