//! Makes a plan for a snapshot of layers: which plane shows what. The card tests each candidate.

use std::io;
use std::sync::Arc;

use super::assign::{self, Candidate, Place};
use super::chain::SwapChain;
use super::copies::PlaneCopies;
use super::layer::{Frame, Layer, Snapshot};
use super::view::View;
use crate::device::{
    Commit, Device, Mode, Plane, PlaneSetup, PlaneState, Route, Step, SubpixelRect,
};
use crate::pixel::Transform;
use crate::{Rect, Rotation, Size};

/// The hardware that shows one output.
pub(crate) struct Planner {
    pub device: Arc<dyn Device>,
    pub route: Route,
    pub mode: Mode,
    pub view: View,
    /// The primary plane and the overlays that the output may use, each with its zpos.
    pub planes: Vec<(Plane, u64)>,
    /// How the primary plane turns the buffers of its swap chain.
    pub plane_rotation: Rotation,
    /// False under `SCANOUT_PLANES=off`. Only the primary plane is then used, for an RGB picture
    /// that it neither scales nor turns.
    pub uses_planes: bool,
}

/// Where a plane gets its buffers from. The indices are those of the snapshot's layers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Feed {
    /// The primary plane's swap chain.
    Primary,
    /// The layer's own dma-bufs.
    DmaBuf(usize),
    /// A copy of the layer in dumb buffers.
    Copy(usize),
}

#[derive(Default)]
pub(super) struct Plan {
    /// The source and the place of each of the snapshot's layers.
    pub places: Vec<(u64, Place)>,
    /// The planes in use, bottom to top.
    pub planes: Vec<PlaneState>,
    /// One for each of `planes`.
    pub feeds: Vec<Feed>,
}

impl Plan {
    /// `None` if the source is not among the planned layers.
    pub(super) fn place_of(&self, source: u64) -> Option<Place> {
        let found = self.places.iter().find(|(id, _)| *id == source);
        found.map(|&(_, place)| place)
    }
}

impl Planner {
    /// The part of the output's rotation that the primary plane does not do.
    pub(crate) fn software_rotation(&self) -> Rotation {
        self.plane_rotation.inverse().then(self.view.rotation)
    }

    #[inline]
    pub(super) fn commit<'a>(&'a self, planes: &'a [PlaneState], step: Step<'a>) -> Commit<'a> {
        Commit {
            route: self.route,
            mode: &self.mode,
            planes,
            step,
        }
    }

    /// Asks whether the card would light the screen with one of the buffers of `chain`.
    pub(crate) fn test(&self, chain: &SwapChain, spared: &[u32]) -> io::Result<()> {
        let restart = false;
        let (planes, step) = (
            [self.primary_state(chain)],
            Step::Modeset { restart, spared },
        );
        self.device.test(&self.commit(&planes, step))
    }

    /// The state of the primary plane while it shows its swap chain.
    fn primary_state(&self, chain: &SwapChain) -> PlaneState {
        let setup = PlaneSetup {
            plane: self.route.plane,
            format: chain.scanned,
            pitch: chain.sample().layout().pitches[0],
            source: SubpixelRect::whole(chain.size),
            destination: self.mode.size().rect(),
            transform: self.plane_rotation.into(),
            zpos: self.planes[0].1,
            opacity: u8::MAX,
            color: Default::default(),
        };
        let framebuffer = chain.sample().framebuffer(&*self.device, false);
        PlaneState::new(setup, framebuffer.map_or(0, |it| it.id), chain.size)
    }

    /// How the plane at this index would show `layer`. The caller fills in the pitch.
    fn setup(&self, layer: &Layer, plane: usize) -> PlaneSetup {
        let (shape, turned) = (&layer.shape, layer.content.turned);
        // GL may have turned the picture in its buffer. A flip reverses the turn that undoes that.
        let undone = match shape.transform.is_flipped() {
            true => turned,
            false => turned.inverse(),
        };
        PlaneSetup {
            plane: self.planes[plane].0.id,
            format: layer.scanned_format(),
            pitch: 0,
            source: visible_source(layer),
            destination: (self.view.rotation).apply_to_rect(shape.visible, self.view.screen),
            transform: shape.transform.then(undone).then(self.view.rotation),
            zpos: self.planes[plane].1,
            opacity: shape.opacity,
            color: layer.content.color,
        }
    }

    /// Describes a layer to the search. `is_lowest` is for the lowest layer that is not hidden.
    fn candidate(&self, (layer, frame): &(Layer, Frame), is_lowest: bool) -> Candidate {
        let (shape, content) = (&layer.shape, &layer.content);
        let could_show = |&index: &usize| {
            let (plane, setup) = (&self.planes[index].0, self.setup(layer, index));
            let is_plain = index == 0
                && !setup.is_scaled()
                && setup.transform == Transform::Upright
                && setup.format.rgb().is_some();
            let modifier = content.dma_buf.and_then(|(modifier, _)| modifier);
            (self.uses_planes || is_plain)
                && plane.takes(setup.format, modifier)
                && setup.suits(plane)
        };
        // The lowest layer gains nothing from a plane if its pixels are merely copied either way.
        let is_only_copied = is_lowest
            && content.dma_buf.is_none()
            && content.format.rgb().is_some()
            && !shape.is_scaled()
            && shape.transform == Transform::Upright
            && self.plane_rotation == self.view.rotation;
        let cost_of_a_pixel = match frame.readable() {
            _ if is_only_copied => 0,
            Some(buffer) if !buffer.is_mappable() => 1 << 10,
            _ if content.format.rgb().is_none() => 4,
            _ => 1,
        };
        let planes = (0..self.planes.len().min(u64::BITS as usize)).filter(could_show);
        Candidate {
            area: shape.visible,
            opaque: shape.is_opaque(),
            gain: cost_of_a_pixel * shape.visible.area(),
            planes: planes.fold(0, |bits, index| bits | 1 << index),
        }
    }

    /// Works out the planes' states for `places`. `None` if a layer has no buffer for its plane.
    fn realise(
        &self,
        snapshot: &Snapshot,
        places: &[Place],
        chain: &SwapChain,
        copies: &mut PlaneCopies,
    ) -> Option<Plan> {
        let (device, mut plan) = (&*self.device, Plan::default());
        if !places.contains(&Place::Plane(0)) {
            plan.planes.push(self.primary_state(chain));
            plan.feeds.push(Feed::Primary);
        }
        for (index, (entry @ (layer, frame), &place)) in
            snapshot.layers.iter().zip(places).enumerate()
        {
            plan.places.push((layer.source, place));
            let Place::Plane(plane) = place else { continue };
            let opaque = !layer.shape.has_alpha;
            let (feed, buffer) = match frame.dma_buf() {
                Some(own) if own.framebuffer(device, opaque).is_some() => {
                    (Feed::DmaBuf(index), &**own)
                }
                _ => (
                    Feed::Copy(index),
                    copies.get_or_make(entry, device)?.sample(),
                ),
            };
            let (framebuffer, layout) = (buffer.framebuffer(device, opaque)?, buffer.layout());
            let setup = PlaneSetup {
                pitch: layout.pitches[0],
                ..self.setup(layer, plane)
            };
            plan.planes
                .push(PlaneState::new(setup, framebuffer.id, layout.size));
            plan.feeds.push(feed);
        }
        Some(plan)
    }

    /// Finds the plan that leaves least to compose. `chain` is the primary plane's.
    ///
    /// `previous` is tried first. `step` is for the test commits; without it every layer is composed.
    /// Candidates may add to `copies`, and the caller frees those that it does not need.
    pub(super) fn plan(
        &self,
        snapshot: &Snapshot,
        chain: &SwapChain,
        copies: &mut PlaneCopies,
        previous: Option<&Plan>,
        step: Option<Step<'_>>,
    ) -> Plan {
        let layers = &snapshot.layers;
        let mut candidates = Vec::from_iter(layers.iter().map(|it| self.candidate(it, false)));
        if let Some(lowest) = (0..layers.len()).find(|&it| !assign::is_hidden(&candidates, it)) {
            candidates[lowest] = self.candidate(&layers[lowest], true);
        }
        let previous = previous.map(|plan| Vec::from_iter(plan.places.iter().map(|it| it.1)));
        let mut test = |places: &[Place]| {
            let Some(step) = step else { return false };
            (self.realise(snapshot, places, chain, copies))
                .is_some_and(|plan| self.device.test(&self.commit(&plan.planes, step)).is_ok())
        };
        let places = assign::assign(&candidates, previous.as_deref(), &mut test);
        (self.realise(snapshot, &places, chain, copies))
            .unwrap_or_else(|| self.plan(snapshot, chain, copies, None, None))
    }
}

/// The part of the layer's buffer that shows on the screen.
fn visible_source(Layer { shape, content, .. }: &Layer) -> SubpixelRect {
    // A side is at most 2^14, so a `Rect` has room for 16 bits of fraction.
    let fine = |size: Size| Size::new(size.width << 16, size.height << 16);
    let (to, visible) = (shape.destination, shape.visible);
    let transformed = fine(shape.transform.apply(shape.crop.size()));
    let scale = |offset: i32, length: u32, span: i32| {
        (i64::from(length) * i64::from(offset) / i64::from(span)) as i32
    };
    let x = |at: i32| scale(at - to.x, transformed.width, to.width);
    let y = |at: i32| scale(at - to.y, transformed.height, to.height);
    let (left, top) = (x(visible.x), y(visible.y));
    let (right, bottom) = (x(visible.x + visible.width), y(visible.y + visible.height));
    let in_transformed = Rect::new(left, top, right - left, bottom - top);
    let in_crop = (shape.transform.inverse()).apply_to_rect(in_transformed, transformed);
    let in_frame = in_crop.moved(shape.crop.x << 16, shape.crop.y << 16);
    let Rect {
        x,
        y,
        width,
        height,
    } = content.turned.apply_to_rect(in_frame, fine(content.size));
    SubpixelRect([x, y, width, height].map(|value| value as u32))
}
