//! The owner of the primary plane's swap chain.
//!
//! In the simple case the chain's buffers hold one source's frames as they are. The program then
//! borrows a buffer with [`Primary::lend`], draws in it, and [`Primary::absorb`] takes it back as
//! the next buffer to flip to. In every other case a compositor back end paints the buffers.

use std::io;

use super::assign::Place;
use super::back_end::{BackEnds, Composer};
use super::chain::{FrameId, Loan, SwapChain};
use super::chains::Chains;
use super::compositor::{Composition, Obstacle, Painted};
use super::layer::{Frame, Layer, Snapshot};
use super::planner::{Plan, Planner};
use super::view::{Orientation, Shape};
use crate::Rotation;
use crate::buffer::Buffer;
use crate::device::{Device, Step};
use crate::display::source::Origin;
use crate::pixel::{self, BufferFormat, MemoryKind, Region};
use crate::sys::sort::SortShort;
use crate::sys::workers::Workers;

/// What never changes about an output's primary plane and its buffers.
#[derive(Clone, Copy)]
pub(crate) struct PrimaryTraits {
    /// The format in which the CPU writes the buffers.
    pub format: BufferFormat,
    /// The part of the output's rotation that the plane cannot do.
    pub software_rotation: Rotation,
    /// Whether fewer pixels of damage cost the screen less.
    pub takes_damage: bool,
    /// Whether reading a buffer is much slower than reading ordinary memory.
    pub slow_reads: bool,
    /// Whether there is one buffer, which is written while it is on screen.
    pub updates_in_place: bool,
    /// Whether the card may be removed at any time, and take the buffers' contents with it.
    pub can_vanish: bool,
}

/// What the swap chain's buffers hold.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// The frames of this source, pixel for pixel. A frame that the program drew in its shadow is
    /// copied in, as far as it is damaged.
    Direct(u64),
    /// The compositor's picture of the layers that have no plane.
    Composed,
}

/// A composed layer's source and shape, and whether it is only a hole.
type Outline = (u64, Shape, bool);

pub(crate) struct Primary {
    pub(super) chains: Chains,
    pub(super) back_ends: BackEnds,
    role: Role,
    orientation: Orientation,
    /// The snapshot's indices of the layers that the buffers show, bottom to top.
    indices: Vec<usize>,
    /// The index of the layer that shows through a hole in the buffers.
    hole: Option<usize>,
    /// The outlines of those layers, to find what the next plan changes.
    outlines: Vec<Outline>,
}

impl Primary {
    pub(crate) fn new(chain: SwapChain, orientation: Orientation, workers: Workers) -> Self {
        Self {
            chains: Chains::new(chain),
            back_ends: BackEnds::new(orientation, workers),
            role: Role::Composed,
            orientation,
            indices: Vec::new(),
            hole: None,
            outlines: Vec::new(),
        }
    }

    /// Whether [`lend`](Self::lend) will work, if need be after the chain has grown.
    #[inline]
    pub(crate) fn can_lend(&self) -> bool {
        self.chains.dumb.can_lend()
    }

    /// Lends `source` a free buffer, and sets `stale` to the region in which that buffer differs
    /// from the source's last frame.
    #[inline]
    pub(crate) fn lend(&mut self, source: u64, stale: &mut Region) -> Option<Loan> {
        let loan = self.chains.dumb.lend(stale)?;
        if self.role != Role::Direct(source) {
            stale.fill();
        }
        Some(loan)
    }

    /// The buffer into which `frame` has been copied unchanged, if it is still there.
    pub(crate) fn copy_of(&self, frame: FrameId) -> Option<&Buffer> {
        self.chains.dumb.copy_of(frame)
    }

    /// Takes in the damage of the layers that the buffers show, and a buffer that was lent.
    #[inline]
    pub(super) fn absorb(&mut self, snapshot: &mut Snapshot) {
        for &index in &self.indices {
            let (layer, frame) = &mut snapshot.layers[index];
            match self.role {
                Role::Direct(source) => {
                    let (id, damage) = ((source, layer.progress.taken), &mut layer.damage);
                    if !(frame.slot)
                        .is_some_and(|slot| self.chains.dumb.take_back(slot, id, damage))
                    {
                        self.chains.dumb.take_damage(damage);
                    }
                }
                Role::Composed => {
                    damage_composed(self.chains.shown(), layer, self.orientation);
                    self.back_ends.chosen().invalidate(layer);
                    layer.damage.clear();
                }
            }
        }
    }

    /// Brings one of the buffers up to date.
    pub(super) fn paint(
        &mut self,
        snapshot: &Snapshot,
        device: &dyn Device,
    ) -> Result<Painted, Obstacle> {
        let (snapshot, indices) = (&snapshot.layers[..], &self.indices[..]);
        if let Some((layer, _)) = snapshot
            .iter()
            .find(|(layer, frame)| frame.occupies_scanout_buffer(layer))
        {
            return Err(Obstacle::Unsaved(layer.source));
        }
        if let Role::Direct(source) = self.role
            && let (layer, frame) = &snapshot[indices[0]]
            && let Some(from) = frame.pixels()
        {
            let id = (source, layer.progress.taken);
            let is_copied = self.chains.dumb.update(device, Some(id), |buffer, areas| {
                let buffer = &mut buffer.pixels_mut();
                (areas.iter())
                    .for_each(|&area| pixel::blit(from, buffer, area, MemoryKind::Scanout));
            });
            return is_copied.then(Painted::default).ok_or(Obstacle::NoBuffer);
        }
        let composition = Composition {
            snapshot,
            indices,
            hole: self.hole,
        };
        let painted = (self.back_ends.chosen()).paint(composition, self.chains.shown(), device);
        match &painted {
            Ok(_) => self.back_ends.note_outcome(None),
            Err(Obstacle::Failed(error)) => self.back_ends.note_outcome(Some(error)),
            Err(_) => {}
        }
        painted
    }

    /// Stops relying on the role, because the layers have changed and there is no plan for them yet.
    pub(super) fn forget_role(&mut self) {
        self.role = Role::Composed;
    }

    /// Follows a new plan: chooses the role, the back end and the swap chain. `step` is for test
    /// commits. Without it, the GPU's own buffers are not used.
    ///
    /// Returns false if the plan must do with fewer planes.
    pub(super) fn follow(
        &mut self,
        snapshot: &Snapshot,
        plan: &Plan,
        planner: &Planner,
        step: Option<Step<'_>>,
    ) -> bool {
        let layers = &snapshot.layers[..];
        self.indices = plan.layers_with(Place::Composed).collect();
        self.hole = plan.hole.map(|it| it.layer);
        self.role = match (&self.indices[..], self.hole) {
            (&[only], None) if self.fits_exactly(&layers[only].0) => {
                Role::Direct(layers[only].0.source)
            }
            _ => Role::Composed,
        };
        let indices = if self.role == Role::Composed {
            &self.indices[..]
        } else {
            &[]
        };
        let composition = Composition {
            snapshot: layers,
            indices,
            hole: self.hole,
        };
        let gpu = self.back_ends.choose(composition, &planner.gpu);

        let (device, has_hole) = (&*planner.device, self.hole.is_some());
        let on_gpu = gpu.map(|gpu| {
            let step = step.ok_or_else(|| io::Error::other("the card has refused them"))?;
            let plane = &planner.planes[plan.picture_plane()].0;
            let test = |chain: &SwapChain| planner.test_with(plan, chain, step);
            self.chains
                .show_on_gpu(&gpu, has_hole, (device, plane), test)
        });
        let is_ready = match on_gpu {
            Some(Ok(())) => true,
            // The card may take the GPU's buffers once no other plane is in use.
            Some(Err(cause))
                if plan.planes.len() > 1 && cause.kind() != io::ErrorKind::Unsupported =>
            {
                false
            }
            Some(Err(cause)) => {
                let reason = format!("the card shows none of the GPU's buffers: {cause}");
                self.back_ends.composer = Composer::GpuReadBack(reason);
                self.chains.show_dumb(has_hole, device)
            }
            None => self.chains.show_dumb(has_hole, device),
        };
        self.damage_changes(layers);
        is_ready
    }

    /// Damages the chain wherever a layer has come, gone or moved. Layers that keep their shape and
    /// their order need nothing.
    fn damage_changes(&mut self, layers: &[(Layer, Frame)]) {
        let mut indices = Vec::from_iter(self.indices.iter().copied().chain(self.hole));
        indices.sort_short_by_key(|&it| it);
        let outline = |index: usize| {
            (
                layers[index].0.source,
                layers[index].0.shape,
                self.hole == Some(index),
            )
        };
        let old = std::mem::replace(
            &mut self.outlines,
            indices.into_iter().map(outline).collect(),
        );
        let mut damage =
            |(_, shape, _): &Outline| self.chains.shown().damage(self.orientation.area(shape));
        let mut unmatched = &old[..];
        for new in &self.outlines {
            match unmatched.iter().position(|old| old == new) {
                Some(index) => {
                    unmatched[..index].iter().for_each(&mut damage);
                    unmatched = &unmatched[index + 1..];
                }
                None => damage(new),
            }
        }
        unmatched.iter().for_each(damage);
    }

    /// Whether the layer's frames, as they are drawn, are exactly what the buffers must hold.
    fn fits_exactly(&self, Layer { shape, content, .. }: &Layer) -> bool {
        self.orientation.projection(shape).is_identity()
            && shape.is_opaque()
            && self.orientation.area(shape) == self.chains.dumb.size.rect()
            && (content.origin, content.size) == (Origin::Drawn, self.chains.dumb.size)
            && content.format == self.chains.dumb.format
    }
}

/// Damages the chain wherever the layer's damage shows.
#[inline(never)]
fn damage_composed(chain: &mut SwapChain, layer: &Layer, orientation: Orientation) {
    let (shape, crop) = (&layer.shape, layer.shape.crop);
    let (projection, area) = (orientation.projection(shape), orientation.area(shape));
    for rect in layer.damage.rects() {
        let rect = rect.intersect(crop).moved(-crop.x, -crop.y);
        chain.damage(projection.map_rect(rect).intersect(area));
    }
}
