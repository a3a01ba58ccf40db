//! The state that one or more commits of a surface bring, until it is applied.

use std::mem::take;
use std::rc::Rc;

use scanout::Rect;
use smithay::reexports::wayland_protocols::wp::linux_drm_syncobj::v1::server::wp_linux_drm_syncobj_surface_v1::WpLinuxDrmSyncobjSurfaceV1;
use smithay::utils::{Logical, Point, Rectangle};
use smithay::wayland::compositor::{BufferAssignment, RectangleKind, RegionAttributes};
use smithay::wayland::compositor::{CachedState, SurfaceAttributes, SurfaceData};
use smithay::wayland::presentation::PresentationFeedbackCachedState as Feedback;
use smithay::wayland::shell::xdg::SurfaceCachedState;
use wayland_server::protocol::wl_callback::WlCallback;
use wayland_server::protocol::wl_subsurface::WlSubsurface;
use wayland_server::protocol::wl_surface::WlSurface;

use super::{Content, Mapping};
use crate::buffer::{Attached, Buffers, SyncPoints};
use crate::damage::Damage;
use crate::fence::TimelinePoint;

/// One place in the stacking order of a surface and its subsurfaces.
#[derive(Clone)]
pub(crate) struct Member {
    pub surface: WlSurface,
    /// `None` for the parent's own place.
    pub role: Option<WlSubsurface>,
    pub position: Point<i32, Logical>,
}

/// The timeline points that a client has set for its next commit.
pub(crate) struct ExplicitSync {
    pub resource: WpLinuxDrmSyncobjSurfaceV1,
    pub acquire: Option<TimelinePoint>,
    pub release: Option<TimelinePoint>,
}

/// What the client has asked for since its last commit, as far as Smithay does not keep it.
#[derive(Default)]
pub(crate) struct Pending {
    pub surface_damage: Damage,
    pub buffer_damage: Damage,
    /// The surface and its subsurfaces, from bottom to top. Empty until there is a subsurface.
    pub stack: Vec<Member>,
    /// The stack, the input region, or a window's geometry or size limits have changed.
    pub is_rearranged: bool,
    /// Set while the surface has a wp_linux_drm_syncobj_surface_v1.
    pub explicit_sync: Option<Box<ExplicitSync>>,
    /// The server's count of requests at the last commit.
    pub requests_at_commit: u64,
    /// The last commit's buffer, which a commit without an attach keeps, and its mapping.
    pub committed: Option<(Rc<Attached>, Mapping)>,
}

/// The state of a surface that says where things are, apart from its size.
#[derive(Default)]
pub(crate) struct Arrangement {
    pub stack: Vec<Member>,
    pub input_region: Option<RegionAttributes>,
    /// The xdg window geometry, if the client has set one.
    pub geometry: Option<Rectangle<i32, Logical>>,
}

/// Where Smithay has a commit's buffer and frame callbacks.
#[derive(Clone, Copy)]
pub(crate) enum Stage {
    /// Smithay has not seen the commit.
    Pending,
    Current,
}

impl Stage {
    #[inline]
    pub(crate) fn of(
        self,
        attributes: &mut CachedState<SurfaceAttributes>,
    ) -> &mut SurfaceAttributes {
        match self {
            Self::Pending => attributes.pending(),
            Self::Current => attributes.current(),
        }
    }
}

pub(crate) struct Update {
    /// `None` if the surface is to show nothing.
    pub content: Option<Content>,
    /// `None` if the arrangement stays as it is.
    pub arrangement: Option<Box<Arrangement>>,
    /// How far wl_surface.offset moves the surface.
    pub offset: Point<i32, Logical>,
    pub callbacks: Vec<WlCallback>,
    /// Dropping this value tells the client that the update was never shown.
    pub feedback: Feedback,
}

fn covers(region: &RegionAttributes, whole: Rectangle<i32, Logical>) -> bool {
    // A region that is built from several pieces is not recognised, which costs only time.
    let mut relevant = region
        .rects
        .iter()
        .rev()
        .filter_map(|(kind, area)| match kind {
            RectangleKind::Add => area.contains_rect(whole).then_some(true),
            RectangleKind::Subtract => area.overlaps(whole).then_some(false),
        });
    relevant.next() == Some(true)
}

impl Update {
    /// Takes what `surface` has just committed out of Smithay's `states` and out of `pending`.
    pub(crate) fn take(
        surface: &WlSurface,
        (states, stage): (&SurfaceData, Stage),
        pending: &mut Pending,
        (buffers, points): (&mut Buffers, Option<SyncPoints>),
    ) -> Self {
        let cache = &states.cached_state;
        let mut attributes = cache.get::<SurfaceAttributes>();
        let attributes = stage.of(&mut attributes);
        let (old_buffer, old_mapping) = pending.committed.take().unzip();
        let (buffer, is_new) = match attributes.buffer.take() {
            Some(BufferAssignment::NewBuffer(buffer)) => (buffers.attach(buffer, points), true),
            Some(BufferAssignment::Removed) => (None, false),
            None => (old_buffer, false),
        };
        let (in_surface, in_buffer) = (
            take(&mut pending.surface_damage),
            take(&mut pending.buffer_damage),
        );
        let content = buffer.and_then(|buffer| {
            let mapping = Mapping::committed(surface, states, attributes, buffer.size)?;
            pending.committed = Some((Rc::clone(&buffer), mapping));
            let mut damage = Damage::default();
            if old_mapping == Some(mapping) {
                let whole: Rect = buffer.size.rect();
                (in_buffer.rects().iter()).for_each(|it| damage.add(it.intersect(whole)));
                (in_surface.rects().iter()).for_each(|&it| damage.add(mapping.pixels_of(it)));
            } else {
                damage = Damage::whole(buffer.size);
            }
            let (region, whole) = (
                attributes.opaque_region.as_ref(),
                Rectangle::from_size(mapping.size),
            );
            Some(Content {
                is_opaque: buffer.is_opaque() || region.is_some_and(|it| covers(it, whole)),
                damage: (is_new || !damage.rects().is_empty()).then_some(damage),
                buffer,
                mapping,
            })
        });
        let arrangement = take(&mut pending.is_rearranged).then(|| {
            Box::new(Arrangement {
                stack: pending.stack.clone(),
                input_region: attributes.input_region.clone(),
                geometry: cache.get::<SurfaceCachedState>().current().geometry,
            })
        });
        Self {
            content,
            arrangement,
            offset: attributes.buffer_delta.take().unwrap_or_default(),
            callbacks: take(&mut attributes.frame_callbacks),
            feedback: match cache.has::<Feedback>() {
                true => take(cache.get::<Feedback>().current()),
                false => Feedback::default(),
            },
        }
    }

    /// Adds what this update does not replace of an `older` one, which was never applied.
    pub(crate) fn absorb(&mut self, mut older: Self) {
        if let (Some(content), Some(older)) = (&mut self.content, &older.content) {
            content.inherit_damage(older);
        }
        self.arrangement = self.arrangement.take().or(older.arrangement);
        self.offset += older.offset;
        older.callbacks.append(&mut self.callbacks);
        self.callbacks = older.callbacks;
    }

    /// About how much memory the update takes.
    pub(crate) fn bytes(&self) -> usize {
        let lists = self.arrangement.as_ref().map_or(0, |it| {
            let region = it.input_region.as_ref();
            size_of_val(&it.stack[..]) + region.map_or(0, |it| size_of_val(&it.rects[..]))
        });
        2 * size_of::<Self>() + lists
    }
}
