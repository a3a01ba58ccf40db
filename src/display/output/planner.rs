//! Turns layers into plane states, and has the card test them.

use std::io;
use std::sync::Arc;

use super::assign::{self, Candidate, Place};
use super::chain::SwapChain;
use super::input::Input;
use super::view::View;
use crate::buffer::Buffer;
use crate::device::{
    Commit, Device, Mode, Plane, PlaneSetup, PlaneState, Route, Step, SubpixelRect,
};
use crate::{Rect, Rotation, Size};

/// The hardware that one screen's pictures go to.
pub(crate) struct PlaneTarget {
    pub device: Arc<dyn Device>,
    pub route: Route,
    pub mode: Mode,
    pub view: View,
    /// The primary plane and the overlays that are ours, each with its zpos.
    pub planes: Vec<(Plane, u64)>,
    /// What the primary plane does to the compositor's buffers.
    pub plane_rotation: Rotation,
    /// If not, a plane only ever shows one plain picture.
    pub uses_planes: bool,
}

impl PlaneTarget {
    /// The rotation that the primary plane leaves undone.
    pub(super) fn software_rotation(&self) -> Rotation {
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

    /// Whether the card would light the screen with one of `chain`'s buffers.
    pub(crate) fn test(&self, chain: &SwapChain, spared: &[u32]) -> io::Result<()> {
        let restart = false;
        let (planes, step) = ([self.composed(chain)], Step::Modeset { restart, spared });
        self.device.test(&self.commit(&planes, step))
    }

    /// The primary plane, showing the compositor's chain.
    fn composed(&self, chain: &SwapChain) -> PlaneState {
        let setup = PlaneSetup {
            plane: self.route.plane,
            format: chain.scanned,
            pitch: chain.sample().layout().pitches[0],
            source: SubpixelRect::whole(chain.size),
            destination: self.mode.size().rect(),
            rotation: self.plane_rotation,
            zpos: self.planes[0].1,
            opacity: u8::MAX,
            color: Default::default(),
        };
        let framebuffer = chain.sample().framebuffer(&*self.device, false);
        PlaneState::new(setup, framebuffer.map_or(0, |it| it.id), chain.size)
    }

    fn setup(&self, input: &Input, plane: usize) -> PlaneSetup {
        let (shape, content) = (&input.shape, &input.content);
        let (crop, to, visible) = (shape.crop, shape.destination, shape.visible);
        // A side is at most 2^14, so its 16 bits of fraction fit a rectangle too.
        let edge = |start: i32, length: i32, offset: i32, span: i32| {
            (start << 16) + ((i64::from(length) << 16) * i64::from(offset) / i64::from(span)) as i32
        };
        let x = |at: i32| edge(crop.x, crop.width, at - to.x, to.width);
        let y = |at: i32| edge(crop.y, crop.height, at - to.y, to.height);
        let (left, top) = (x(visible.x), y(visible.y));
        let (right, bottom) = (x(visible.x + visible.width), y(visible.y + visible.height));
        let frame = Size::new(content.size.width << 16, content.size.height << 16);
        let source = Rect::new(left, top, right - left, bottom - top);
        let source = content.turned.apply_to_rect(source, frame);
        PlaneSetup {
            plane: self.planes[plane].0.id,
            format: input.scanned(),
            pitch: 0,
            source: SubpixelRect(
                [source.x, source.y, source.width, source.height].map(|n| n as u32),
            ),
            destination: (self.view.rotation).apply_to_rect(visible, self.view.screen),
            rotation: content.turned.inverse().then(self.view.rotation),
            zpos: self.planes[plane].1,
            opacity: shape.opacity,
            color: content.color,
        }
    }

    fn candidate(&self, input: &Input, is_lowest: bool) -> Candidate {
        let (shape, content) = (&input.shape, &input.content);
        let lists = |&index: &usize| {
            let (plane, setup) = (&self.planes[index].0, self.setup(input, index));
            let is_plain = index == 0
                && !setup.is_scaled()
                && setup.rotation == Rotation::Upright
                && setup.format.rgb().is_some();
            let modifier = content.dma_buf.and_then(|(modifier, _)| modifier);
            (self.uses_planes || is_plain)
                && plane.takes(setup.format, modifier)
                && setup.suits(plane)
        };
        // At the bottom, pixels that need a copy either way may as well be copied by the compositor.
        let only_copied = is_lowest
            && content.dma_buf.is_none()
            && content.format.rgb().is_some()
            && !shape.is_scaled()
            && self.plane_rotation == self.view.rotation;
        let weight = match input.frame.readable() {
            _ if only_copied => 0,
            Some(frame) if !frame.is_mappable() => 1 << 10,
            _ if content.format.rgb().is_none() => 4,
            _ => 1,
        };
        let planes = (0..self.planes.len().min(u64::BITS as usize)).filter(lists);
        Candidate {
            area: shape.visible,
            opaque: shape.is_opaque(),
            gain: weight * shape.visible.area(),
            planes: planes.fold(0, |bits, index| bits | 1 << index),
        }
    }

    /// What a plane would show for a layer: its own buffer if the card takes that, else a copy.
    fn buffer_for(&self, input: &mut Input) -> Option<Buffer> {
        let (device, opaque) = (&*self.device, !input.shape.has_alpha);
        let own = input.frame.front.as_ref().filter(|it| it.fds().is_some());
        if let Some(own) = own.filter(|it| it.framebuffer(device, opaque).is_some()) {
            input.copy = None;
            return Some(Buffer::clone(own));
        }
        let can_copy =
            input.frame.readable()?.is_mappable() && input.content.turned == Rotation::Upright;
        if can_copy && input.copy.is_none() {
            let formats = (input.content.format, input.scanned());
            input.copy = SwapChain::new(device, input.content.size, formats, false).ok();
        }
        Some(input.copy.as_ref()?.sample().clone())
    }

    /// The planes for `places`, bottom to top, each with the index of its input.
    fn states(
        &self,
        inputs: &mut [Input],
        places: &[Place],
        chain: &SwapChain,
    ) -> Option<(Vec<PlaneState>, Vec<Option<usize>>)> {
        let (mut states, mut feeds) = (Vec::new(), Vec::new());
        if !places.contains(&Place::Plane(0)) {
            states.push(self.composed(chain));
            feeds.push(None);
        }
        for (index, (input, place)) in inputs.iter_mut().zip(places).enumerate() {
            let &Place::Plane(plane) = place else {
                continue;
            };
            let buffer = self.buffer_for(input)?;
            let framebuffer = buffer.framebuffer(&*self.device, !input.shape.has_alpha)?;
            let setup = PlaneSetup {
                pitch: buffer.layout().pitches[0],
                ..self.setup(input, plane)
            };
            states.push(PlaneState::new(setup, framebuffer.id, buffer.layout().size));
            feeds.push(Some(index));
        }
        Some((states, feeds))
    }

    /// Gives each input its place, and returns the planes as [`PlaneTarget::states`] does.
    ///
    /// With `keep`, the places that the inputs have are tried first. Without `step` there are no
    /// tests, and everything is composed.
    pub(super) fn plan(
        &self,
        inputs: &mut [Input],
        chain: &SwapChain,
        keep: bool,
        step: Option<Step<'_>>,
    ) -> (Vec<PlaneState>, Vec<Option<usize>>) {
        let candidates = inputs.iter().map(|input| self.candidate(input, false));
        let mut candidates: Vec<Candidate> = candidates.collect();
        if let Some(lowest) = (0..inputs.len()).find(|&it| !assign::is_hidden(&candidates, it)) {
            candidates[lowest] = self.candidate(&inputs[lowest], true);
        }
        let previous: Vec<Place> = inputs.iter().map(|input| input.place).collect();
        let mut test = |places: &[Place]| {
            let Some(step) = step else { return false };
            (self.states(inputs, places, chain))
                .is_some_and(|(states, _)| self.device.test(&self.commit(&states, step)).is_ok())
        };
        let places = assign::assign(&candidates, keep.then_some(&previous), &mut test);
        let Some(planes) = self.states(inputs, &places, chain) else {
            return self.plan(inputs, chain, false, None);
        };
        for (input, place) in inputs.iter_mut().zip(places) {
            input.place = place;
            input.copy.take_if(|_| !matches!(place, Place::Plane(_)));
            input.converted.take_if(|_| place != Place::Composed);
        }
        planes
    }
}
