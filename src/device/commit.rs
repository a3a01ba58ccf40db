//! A commit: the whole state that one CRTC and its planes are to have.

use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;
use std::time::Duration;

use super::Mode;
use super::plane::Plane;
use super::topology::Route;
use crate::pixel::{
    BufferFormat, ColorEncoding, ColorRange, Rect, Region, Rotation, Size, Transform,
};
use crate::sys::clock::{self, Time, Woken};

#[derive(Clone, Copy)]
pub(crate) struct Commit<'a> {
    pub route: Route,
    pub mode: &'a Mode,
    /// The route's primary plane, and then the overlays. The CRTC's other planes are switched off.
    pub planes: &'a [PlaneState],
    pub step: Step<'a>,
}

/// How much of a [`Commit`] is new.
#[derive(Clone, Copy)]
pub(crate) enum Step<'a> {
    /// Anything may be new. The commit blocks until the picture shows, and also resets the properties
    /// that earlier DRM masters left behind.
    Modeset {
        /// Switch the CRTC off first. Otherwise the kernel treats an equal mode as no change at all.
        restart: bool,
        /// The card's other CRTCs that stay on.
        spared: &'a [u32],
    },
    /// Only the planes have changed.
    Flip {
        /// More has changed than the planes' framebuffers and pixels.
        rearranged: bool,
        /// The primary plane's framebuffer is the one already on screen.
        in_place: bool,
        /// Do not wait for vblank.
        asynchronous: bool,
        /// Identifies this commit in its [`FlipDone`].
        serial: u64,
    },
}

impl Step<'_> {
    /// The step of a test commit that changes the planes of a lit CRTC.
    pub(crate) const REARRANGE: Self = Self::Flip {
        rearranged: true,
        in_place: false,
        asynchronous: false,
        serial: 0,
    };
}

/// What one plane shows.
pub(crate) struct PlaneState {
    pub setup: PlaneSetup,
    pub framebuffer: u32,
    /// The damage that the kernel has not been told of, in the framebuffer's pixels.
    pub damage: Region,
    /// A sync file that signals when the framebuffer has been drawn.
    pub fence: Option<Arc<OwnedFd>>,
}

/// The part of a plane's state that stays from frame to frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PlaneSetup {
    pub plane: u32,
    pub format: BufferFormat,
    pub pitch: usize,
    pub source: SubpixelRect,
    /// In the mode's pixels, and wholly within the mode.
    pub destination: Rect,
    pub transform: Transform,
    pub zpos: u64,
    pub opacity: u8,
    pub color: (ColorEncoding, ColorRange),
}

/// The left, top, width and height of a part of a framebuffer, with 16 bits of fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SubpixelRect(pub [u32; 4]);

impl SubpixelRect {
    pub(crate) fn whole(size: Size) -> Self {
        Self([0, 0, size.width << 16, size.height << 16])
    }
}

impl PlaneSetup {
    /// Whether `plane` has the properties that this setup needs. A test commit cannot tell, because
    /// a property that the plane lacks is simply not set, and some drivers hide a plane that is too thin.
    pub(crate) fn suits(&self, plane: &Plane) -> bool {
        let (encoding, range) = self.color;
        let colors = plane.encodings.contains(&encoding) && plane.ranges.contains(&range);
        let rotation = self.transform.rotation();
        let is_quarter_turn = matches!(rotation, Rotation::Right | Rotation::Left);
        let can_flip = plane.can_flip && !(is_quarter_turn && plane.no_flipped_quarter_turns);
        let ([.., width, height], to) = (self.source.0, self.destination.size());
        let sides = [width >> 16, height >> 16, to.width, to.height];
        (rotation == Rotation::Upright || plane.rotations.contains(&rotation))
            && (!self.transform.is_flipped() || can_flip)
            && (self.opacity == u8::MAX || plane.has_opacity)
            && !(self.format.has_alpha() && plane.straight_alpha_only)
            && (!self.format.is_yuv() || colors)
            && sides.into_iter().all(|side| side >= plane.least_side)
    }

    pub(crate) fn is_scaled(&self) -> bool {
        let unscaled = SubpixelRect::whole(self.transform.apply(self.destination.size()));
        self.source.0[2..] != unscaled.0[2..]
    }
}

impl PlaneState {
    /// The whole framebuffer, which has this `size`, starts as damaged.
    pub(crate) fn new(setup: PlaneSetup, framebuffer: u32, size: Size) -> Self {
        let mut damage = Region::new(size);
        damage.fill();
        Self {
            setup,
            framebuffer,
            damage,
            fence: None,
        }
    }

    /// The damage as the kernel takes it: `None` is everything, and a list is never empty.
    #[inline]
    pub(crate) fn clips(&self) -> Option<&[Rect]> {
        // The kernel takes an empty list for full damage, so the least that can be sent is a pixel.
        const ONE_PIXEL: [Rect; 1] = [Rect::new(0, 0, 1, 1)];
        match self.damage.rects() {
            _ if self.damage.is_full() => None,
            [] => Some(&ONE_PIXEL),
            rects => Some(rects),
        }
    }
}

/// Waits until a sync file has signalled, but not for ever: a GPU may have hung.
pub(crate) fn wait_for_fence(fence: &OwnedFd) {
    let limit = Some(Duration::from_secs(2));
    while clock::poll_one(fence.as_fd(), limit) == Woken::BySignal {}
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Committed {
    /// A [`FlipDone`] will follow.
    Queued,
    /// The picture is on screen, and no event will follow.
    Shown,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct FlipDone {
    pub serial: u64,
    pub time: Time,
    /// The CRTC's count of vblanks.
    pub sequence: u32,
}
