//! The owner of the primary plane's swap chain.
//!
//! In the simple case the chain's buffers hold one source's frames as they are. The program then
//! borrows a buffer with [`Primary::lend`], draws in it, and [`Primary::absorb`] takes it back as
//! the next buffer to flip to. In every other case a [`Compositor`] paints the buffers.

use super::chain::{FrameId, Loan, SwapChain};
use super::compositor::{Composition, Compositor, Obstacle};
use super::cpu_compositor::CpuCompositor;
use super::layer::{Layer, Snapshot};
use super::view::{Orientation, Shape};
use crate::Rotation;
use crate::buffer::Buffer;
use crate::device::Device;
use crate::display::source::Origin;
use crate::pixel::{self, BufferFormat, MemoryKind, Region};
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

pub(crate) struct Primary {
    pub(super) chain: SwapChain,
    role: Role,
    orientation: Orientation,
    compositor: Box<dyn Compositor>,
    /// The snapshot's indices of the layers that the buffers show, bottom to top.
    indices: Vec<usize>,
    /// The source and shape of each of those layers, to find what the next plan changes.
    shapes: Vec<(u64, Shape)>,
}

impl Primary {
    pub(crate) fn new(chain: SwapChain, orientation: Orientation, workers: Workers) -> Self {
        Self {
            chain,
            role: Role::Composed,
            orientation,
            compositor: Box::new(CpuCompositor::new(orientation, workers)),
            indices: Vec::new(),
            shapes: Vec::new(),
        }
    }

    /// Whether [`lend`](Self::lend) will work, if need be after the chain has grown.
    #[inline]
    pub(crate) fn can_lend(&self) -> bool {
        self.chain.can_lend()
    }

    /// Lends `source` a free buffer, and sets `stale` to the region in which that buffer differs
    /// from the source's last frame.
    #[inline]
    pub(crate) fn lend(&mut self, source: u64, stale: &mut Region) -> Option<Loan> {
        let loan = self.chain.lend(stale)?;
        if self.role != Role::Direct(source) {
            stale.fill();
        }
        Some(loan)
    }

    /// The buffer into which `frame` has been copied unchanged, if it is still there.
    pub(crate) fn copy_of(&self, frame: FrameId) -> Option<&Buffer> {
        self.chain.copy_of(frame)
    }

    /// Takes in the damage of the layers that the buffers show, and a buffer that was lent.
    #[inline]
    pub(super) fn absorb(&mut self, snapshot: &mut Snapshot) {
        for &index in &self.indices {
            let (layer, frame) = &mut snapshot.layers[index];
            match self.role {
                Role::Direct(source) => {
                    let (id, damage) = ((source, layer.progress.taken), &mut layer.damage);
                    if !(frame.slot).is_some_and(|slot| self.chain.take_back(slot, id, damage)) {
                        self.chain.take_damage(damage);
                    }
                }
                Role::Composed => {
                    damage_composed(&mut self.chain, layer, self.orientation);
                    self.compositor.invalidate(layer);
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
    ) -> Result<(), Obstacle> {
        let (snapshot, indices) = (&snapshot.layers[..], &self.indices[..]);
        if let Some((layer, _)) = snapshot.iter().find(|(_, it)| it.occupies_scanout_buffer()) {
            return Err(Obstacle::Unsaved(layer.source));
        }
        if let Role::Direct(source) = self.role
            && let (layer, frame) = &snapshot[indices[0]]
            && let Some(from) = frame.pixels()
        {
            let id = (source, layer.progress.taken);
            let is_copied = self.chain.update(device, Some(id), |buffer, areas| {
                let buffer = &mut buffer.pixels_mut();
                (areas.iter())
                    .for_each(|&area| pixel::blit(from, buffer, area, MemoryKind::Scanout));
            });
            return is_copied.then_some(()).ok_or(Obstacle::NoBuffer);
        }
        (self.compositor).paint(Composition { snapshot, indices }, &mut self.chain, device)
    }

    /// Stops relying on the role, because the layers have changed and there is no plan for them yet.
    pub(super) fn forget_role(&mut self) {
        self.role = Role::Composed;
    }

    /// Follows a new plan, in which the layers at `indices` have no plane.
    pub(super) fn restack(&mut self, snapshot: &Snapshot, indices: Vec<usize>) {
        let composition = Composition {
            snapshot: &snapshot.layers,
            indices: &indices,
        };
        self.compositor.retain(composition);
        self.role = match indices[..] {
            [only] if self.fits_exactly(&snapshot.layers[only].0) => {
                Role::Direct(snapshot.layers[only].0.source)
            }
            _ => Role::Composed,
        };
        let shapes = composition.iter().map(|(it, _)| (it.source, it.shape));
        let old = std::mem::replace(&mut self.shapes, shapes.collect());
        self.indices = indices;

        // Damage wherever a layer has come, gone or moved. Layers that keep their shape and their
        // order need nothing.
        let mut damage =
            |(_, shape): &(u64, Shape)| self.chain.damage(self.orientation.area(shape));
        let mut unmatched = &old[..];
        for new in &self.shapes {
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
            && self.orientation.area(shape) == self.chain.size.rect()
            && (content.origin, content.size) == (Origin::Drawn, self.chain.size)
            && content.format == self.chain.format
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
