//! Makes a plan for a snapshot of layers: which plane shows what. The card tests each candidate.

use std::io;
use std::sync::Arc;

use super::assign::{self, Candidate, Place};
use super::chain::SwapChain;
use super::chains::Chains;
use super::copies::PlaneCopies;
use super::layer::{Frame, Layer, Snapshot};
use super::view::View;
use crate::device::{
    Commit, Device, Mode, Plane, PlaneSetup, PlaneState, Route, Step, SubpixelRect,
};
use crate::display::gpu::CardGpu;
use crate::pixel::Transform;
use crate::{Buffer, BufferFormat, Format, Rotation};

/// The hardware that shows one output.
pub(crate) struct Planner {
    pub device: Arc<dyn Device>,
    /// The device's id.
    pub card: u64,
    pub gpu: Arc<CardGpu>,
    pub route: Route,
    pub mode: Mode,
    pub view: View,
    /// The primary plane and the overlays that the output may use, each with its zpos. They go
    /// upwards, but for an underlay, which is last.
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
    /// The swap chain of the composed picture, or of a window that is drawn directly.
    Primary,
    /// The layer's own dma-bufs, or the buffers of a wall.
    OwnBuffer(usize),
    /// A copy of the layer in dumb buffers.
    Copy(usize),
}

/// The buffers that a plan can give to planes, besides the layers' own.
pub(super) struct Buffers<'a> {
    pub chains: &'a mut Chains,
    pub copies: &'a mut PlaneCopies,
}

/// A layer whose plane lies below the composed picture's, and that shows through a hole in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Hole {
    /// The layer's index in the snapshot.
    pub layer: usize,
    /// The indices of the layer's plane and of the composed picture's.
    plane: usize,
    picture_plane: usize,
}

#[derive(Default)]
pub(super) struct Plan {
    /// The source and the place of each of the snapshot's layers.
    pub places: Vec<(u64, Place)>,
    pub hole: Option<Hole>,
    /// The sources of the composed layers whose dma-bufs the card has refused to import.
    pub refused_imports: Vec<u64>,
    /// The planes in use, the primary plane first.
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

    /// The snapshot's indices of the layers that have this place.
    pub(super) fn layers_with(&self, place: Place) -> impl Iterator<Item = usize> {
        (0..self.places.len()).filter(move |&index| self.places[index].1 == place)
    }

    /// The index of the plane that shows the composed picture.
    pub(super) fn picture_plane(&self) -> usize {
        self.hole.map_or(0, |it| it.picture_plane)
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
            [self.picture_state(chain, 0)],
            Step::Modeset { restart, spared },
        );
        self.device.test(&self.commit(&planes, step))
    }

    /// The state of the plane at this index while it shows the composed picture in `chain`.
    fn picture_state(&self, chain: &SwapChain, plane: usize) -> PlaneState {
        let setup = PlaneSetup {
            plane: self.planes[plane].0.id,
            format: chain.scanned,
            pitch: chain.sample().layout().pitches[0],
            source: SubpixelRect::whole(chain.size),
            destination: self.mode.size().rect(),
            transform: self.plane_rotation.into(),
            zpos: self.planes[plane].1,
            opacity: u8::MAX,
            color: Default::default(),
        };
        let framebuffer = chain.sample().framebuffer(&*self.device, false);
        PlaneState::new(setup, framebuffer.map_or(0, |it| it.id), chain.size)
    }

    /// How the plane at this index would show `layer`. The caller fills in the pitch.
    fn setup(&self, layer: &Layer, plane: usize) -> PlaneSetup {
        let (shape, turned) = (&layer.shape, layer.content.turned);
        PlaneSetup {
            plane: self.planes[plane].0.id,
            format: layer.scanned_format(),
            pitch: 0,
            source: layer.visible_part(turned),
            destination: (self.view.rotation).apply_to_rect(shape.visible, self.view.screen),
            transform: layer.transform(turned).then(self.view.rotation),
            zpos: self.planes[plane].1,
            opacity: shape.opacity,
            color: layer.content.color,
        }
    }

    /// Whether the plane at this index has the properties that `layer` needs, whatever its format.
    fn suits(&self, layer: &Layer, index: usize) -> bool {
        let setup = self.setup(layer, index);
        let is_plain = index == 0
            && !setup.is_scaled()
            && setup.transform == Transform::Upright
            && !setup.format.is_yuv();
        (self.uses_planes || is_plain) && setup.suits(&self.planes[index].0)
    }

    /// Whether the plane at this index lists the layer's format and modifier.
    fn takes(&self, layer: &Layer, index: usize) -> bool {
        let modifier = layer.content.dma_buf.and_then(|(modifier, _)| modifier);
        self.planes[index].0.takes(layer.scanned_format(), modifier)
    }

    /// Whether the card can make a framebuffer of `buffer`, which is the layer's own.
    fn imports(&self, buffer: &Buffer, layer: &Layer) -> bool {
        self.gpu.can_scan_out(buffer)
            && buffer
                .framebuffer(&*self.device, !layer.shape.has_alpha)
                .is_some()
    }

    /// The index of the plane that lies below the primary plane, if there is one.
    fn underlay(&self) -> Option<usize> {
        let last = self.planes.len() - 1;
        (self.planes[last].1 < self.planes[0].1).then_some(last)
    }

    /// Describes a layer to the search. `is_lowest` is for the lowest layer that is not hidden.
    fn candidate(&self, (layer, frame): &(Layer, Frame), is_lowest: bool) -> Candidate {
        let (shape, content) = (&layer.shape, &layer.content);
        // The lowest layer gains nothing from a plane if its pixels are merely copied either way.
        let is_only_copied = is_lowest
            && frame.own_buffer(layer, self.card).is_none()
            && !content.format.is_yuv()
            && !shape.is_scaled()
            && shape.transform == Transform::Upright
            && self.plane_rotation == self.view.rotation;
        let cost_of_a_pixel = match frame.readable() {
            _ if is_only_copied => 0,
            Some(buffer) if !buffer.is_mappable() => 1 << 10,
            _ if content.format.is_yuv() => 4,
            _ => 1,
        };
        let upward = self
            .underlay()
            .unwrap_or(self.planes.len())
            .min(u64::BITS as usize);
        let planes = (0..upward).filter(|&it| self.takes(layer, it) && self.suits(layer, it));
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
        hole: Option<Hole>,
        buffers: &mut Buffers<'_>,
    ) -> Option<Plan> {
        let (device, mut plan) = (
            &*self.device,
            Plan {
                hole,
                ..Plan::default()
            },
        );
        if !places.contains(&Place::Plane(0)) {
            let chain = buffers.chains.sample(hole.is_some(), device)?;
            plan.planes
                .push(self.picture_state(chain, plan.picture_plane()));
            plan.feeds.push(Feed::Primary);
        }
        for (index, (entry @ (layer, frame), &place)) in
            snapshot.layers.iter().zip(places).enumerate()
        {
            let place = hole
                .filter(|it| it.layer == index)
                .map_or(place, |it| Place::Plane(it.plane));
            plan.places.push((layer.source, place));
            let Place::Plane(plane) = place else { continue };
            let opaque = !layer.shape.has_alpha;
            let (feed, buffer) = match frame.own_buffer(layer, self.card) {
                Some(own) if self.imports(own, layer) => (Feed::OwnBuffer(index), &**own),
                // The CPU would make the copy, and the GPU can compose the layer instead.
                Some(own) if self.gpu.composer().is_ok_and(|gpu| gpu.import(own).is_ok()) => {
                    return None;
                }
                _ => (
                    Feed::Copy(index),
                    buffers.copies.get_or_make(entry, device)?.sample(),
                ),
            };
            let (framebuffer, layout) = (buffer.framebuffer(device, opaque)?, buffer.layout());
            let setup = PlaneSetup {
                pitch: layout.pitches[0],
                ..self.setup(layer, plane)
            };
            let at = if plane == 0 { 0 } else { plan.planes.len() };
            plan.planes
                .insert(at, PlaneState::new(setup, framebuffer.id, layout.size));
            plan.feeds.insert(at, feed);
        }
        Some(plan)
    }

    /// Finds the plan that leaves least to compose.
    ///
    /// `previous` is tried first. `step` is for the test commits; without it every layer is composed.
    /// Candidates may add to `buffers`, and the caller frees what it does not need.
    pub(super) fn plan(
        &self,
        snapshot: &Snapshot,
        buffers: &mut Buffers<'_>,
        previous: Option<&Plan>,
        step: Option<Step<'_>>,
    ) -> Plan {
        let layers = &snapshot.layers;
        let mut candidates = Vec::from_iter(layers.iter().map(|it| self.candidate(it, false)));
        if let Some(lowest) = (0..layers.len()).find(|&it| !assign::is_hidden(&candidates, it)) {
            candidates[lowest] = self.candidate(&layers[lowest], true);
        }
        let gain = |plan: &Plan| -> u64 {
            let placed = candidates
                .iter()
                .zip(&plan.places)
                .filter(|(_, it)| matches!(it.1, Place::Plane(_)));
            placed.map(|(candidate, _)| candidate.gain).sum()
        };
        let mut search =
            |hole: Option<Hole>| self.search(snapshot, &candidates, hole, buffers, previous, step);
        let plan = match previous {
            Some(previous) => previous
                .hole
                .and_then(|it| search(Some(it)))
                .or_else(|| search(None)),
            None => search(None).map(|plain| {
                let hole = self.hole_for(snapshot, &candidates, &plain);
                hole.and_then(|it| search(Some(it)))
                    .filter(|it| gain(it) > gain(&plain))
                    .unwrap_or(plain)
            }),
        };
        let mut plan = plan.unwrap_or_else(|| self.plan(snapshot, buffers, None, None));
        let is_refused = |&index: &usize| {
            let (layer, frame) = &layers[index];
            candidates[index].planes != 0
                && frame.dma_buf().is_some_and(|it| !self.imports(it, layer))
        };
        let refused = plan.layers_with(Place::Composed).filter(is_refused);
        plan.refused_imports = refused.map(|index| layers[index].0.source).collect();
        plan
    }

    /// The best plan with this hole, or with none. `None` if the card refuses the hole.
    fn search(
        &self,
        snapshot: &Snapshot,
        candidates: &[Candidate],
        hole: Option<Hole>,
        buffers: &mut Buffers<'_>,
        previous: Option<&Plan>,
        step: Option<Step<'_>>,
    ) -> Option<Plan> {
        let mut test = |places: &[Place]| {
            let Some(step) = step else { return false };
            (self.realise(snapshot, places, hole, buffers))
                .is_some_and(|plan| self.device.test(&self.commit(&plan.planes, step)).is_ok())
        };
        let mut candidates = candidates.to_vec();
        let mut previous = (previous.filter(|it| it.hole == hole))
            .map(|plan| Vec::from_iter(plan.places.iter().map(|it| it.1)));
        if let Some(hole) = hole {
            // To the search, the hole is a part of the composed picture.
            candidates
                .iter_mut()
                .for_each(|it| it.planes &= !1 << hole.picture_plane);
            candidates[hole.layer].gain = 0;
            previous
                .iter_mut()
                .for_each(|places| places[hole.layer] = Place::Composed);
            let composed = assign::assign(&candidates, None, &mut |_| false);
            let (layer, _) = &snapshot.layers[hole.layer];
            let can_show = layer.shape.is_opaque() && self.suits(layer, hole.plane);
            (can_show && composed[hole.layer] == Place::Composed && test(&composed))
                .then_some(())?;
        }
        let places = assign::assign(&candidates, previous.as_deref(), &mut test);
        self.realise(snapshot, &places, hole, buffers)
    }

    /// A hole for the dearest film or dma-buf that `plan` leaves to be composed. The layer goes on an
    /// underlay, or else on the primary plane with the composed picture on the first overlay.
    fn hole_for(&self, snapshot: &Snapshot, candidates: &[Candidate], plan: &Plan) -> Option<Hole> {
        let is_dear = |&index: &usize| {
            let Layer { shape, content, .. } = &snapshot.layers[index].0;
            shape.is_opaque() && (content.format.is_yuv() || content.dma_buf.is_some())
        };
        let index = plan
            .layers_with(Place::Composed)
            .filter(is_dear)
            .max_by_key(|&it| candidates[it].gain)?;
        let layer = &snapshot.layers[index].0;
        let can_blend = |(plane, _): &(Plane, u64)| {
            plane.takes(Format::Argb8888.into(), None)
                && !plane.straight_alpha_only
                && (self.plane_rotation == Rotation::Upright
                    || plane.rotations.contains(&self.plane_rotation))
        };
        let first_overlay = (self.underlay() != Some(1)).then_some((0, 1));
        let mut pairs = self
            .underlay()
            .map(|it| (it, 0))
            .into_iter()
            .chain(first_overlay);
        let (plane, picture_plane) = pairs.find(|&(plane, picture)| {
            self.planes.get(picture).is_some_and(can_blend)
                && self.takes(layer, plane)
                && self.suits(layer, plane)
        })?;
        self.uses_planes.then_some(Hole {
            layer: index,
            plane,
            picture_plane,
        })
    }

    /// Asks whether the card would take `plan` with the composed picture in `chain`.
    pub(super) fn test_with(
        &self,
        plan: &Plan,
        chain: &SwapChain,
        step: Step<'_>,
    ) -> io::Result<()> {
        let state = |(state, &feed): (&PlaneState, &Feed)| match feed {
            Feed::Primary => self.picture_state(chain, plan.picture_plane()),
            _ => PlaneState::new(state.setup, state.framebuffer, state.damage.bounds()),
        };
        let planes = Vec::from_iter(plan.planes.iter().zip(&plan.feeds).map(state));
        self.device.test(&self.commit(&planes, step))
    }

    /// Has `plan` show the composed picture in `chain`.
    pub(super) fn use_chain(&self, plan: &mut Plan, chain: &SwapChain) {
        if let Some(index) = plan.feeds.iter().position(|&it| it == Feed::Primary) {
            plan.planes[index] = self.picture_state(chain, plan.picture_plane());
        }
    }

    /// Why `plan` gives `layer` no plane.
    pub(super) fn why_composed(&self, plan: &Plan, layer: &Layer) -> &'static str {
        let mut takers = (0..self.planes.len())
            .filter(|&it| self.takes(layer, it))
            .peekable();
        if !self.uses_planes {
            "SCANOUT_PLANES is off"
        } else if takers.peek().is_none() {
            "no plane takes its format"
        } else if !takers.any(|it| self.suits(layer, it)) {
            "no plane can turn, blend or convert it as it needs"
        } else if plan.refused_imports.contains(&layer.source) {
            "the card cannot import its buffer"
        } else {
            "it has no plane"
        }
    }

    /// The formats and modifiers in which the layer at `index` could keep its plane, or get one.
    pub(super) fn formats_for(
        &self,
        plan: &Plan,
        layer: &Layer,
        index: usize,
    ) -> Vec<(BufferFormat, u64)> {
        let is_lowest = plan.places[..index].iter().all(|it| it.1 == Place::Hidden);
        let could_have = |&plane: &usize| match plan.places[index].1 {
            Place::Plane(own) => own == plane,
            _ => (plane > 0 || is_lowest && layer.shape.is_opaque()) && self.suits(layer, plane),
        };
        let planes = (0..self.planes.len()).filter(could_have);
        let order = |&(format, modifier): &(BufferFormat, u64)| (format.fourcc(), modifier);
        let mut formats = Vec::new();
        for pair in planes.flat_map(|it| self.planes[it].0.formats_with_modifiers()) {
            if let Err(place) = formats.binary_search_by_key(&order(&pair), order) {
                formats.insert(place, pair);
            }
        }
        formats
    }
}
