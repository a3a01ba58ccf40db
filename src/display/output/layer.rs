//! The output's form of a layer, and the snapshot of layers that is worked on outside the lock.
//!
//! To an output, the window's own picture and a software cursor are layers like any other.

use std::os::fd::OwnedFd;
use std::sync::Arc;

use super::view::{Shape, View};
use crate::buffer::Hold;
use crate::device::{SubpixelRect, wait_for_fence};
use crate::display::source::{Content, Progress, SlotId, Source};
use crate::display::window::WindowState;
use crate::pixel::{BufferFormat, Pixels, Region};
use crate::{Rect, Rotation, Size, Transform};

/// One source as it appears on one output.
pub(super) struct Layer {
    pub source: u64,
    /// Whether the source is the window's own picture.
    pub is_window: bool,
    pub shape: Shape,
    pub content: Content,
    /// The part of the frame that has changed, and has not been passed on towards a plane.
    pub damage: Region,
    pub progress: Progress,
}

impl Layer {
    /// The whole of a new layer counts as damaged.
    pub(super) fn new(source: u64, is_window: bool, shape: Shape, content: Content) -> Self {
        let mut damage = Region::new(content.size);
        damage.fill();
        Self {
            source,
            is_window,
            shape,
            content,
            damage,
            progress: Progress::default(),
        }
    }

    /// The format in which a plane would read the layer.
    pub(super) fn scanned_format(&self) -> BufferFormat {
        match self.shape.has_alpha {
            true => self.content.format,
            false => self.content.format.opaque(),
        }
    }

    /// What makes a buffer that holds the frame turned by `turned` look right to the viewer.
    pub(super) fn transform(&self, turned: Rotation) -> Transform {
        // A flip reverses the turn that undoes `turned`.
        self.shape
            .transform
            .then(match self.shape.transform.is_flipped() {
                true => turned,
                false => turned.inverse(),
            })
    }

    /// The part that shows on the screen of a buffer that holds the frame turned by `turned`.
    pub(super) fn visible_part(&self, turned: Rotation) -> SubpixelRect {
        let Self { shape, content, .. } = self;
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
        } = turned.apply_to_rect(in_frame, fine(content.size));
        SubpixelRect([x, y, width, height].map(|value| value as u32))
    }
}

/// The buffers of a source's last frame. Holding them keeps the program from drawing in them.
#[derive(Default)]
pub(super) struct Frame {
    /// The frame in a buffer that a card may be able to show.
    pub front: Option<Hold>,
    /// The frame in ordinary memory.
    in_memory: Option<Hold>,
    /// The swap chain slot of `front`, if the program drew straight into a scanout buffer.
    pub slot: Option<SlotId>,
    pub fence: Option<Arc<OwnedFd>>,
    /// There was no memory to save the frame, so it must be used from `front`.
    save_failed: bool,
}

impl Frame {
    #[inline]
    pub(super) fn of(source: &Source) -> Self {
        let store = &source.store;
        Self {
            front: store.front.clone(),
            in_memory: store.in_memory(),
            slot: store.front_slot(),
            fence: store.fence.clone(),
            save_failed: store.save_failed,
        }
    }

    /// The buffer from which the frame is cheapest to read.
    #[inline]
    pub(super) fn readable(&self) -> Option<&Hold> {
        self.in_memory.as_ref().or(self.front.as_ref())
    }

    /// `None` if the frame is YUV or a dma-buf, and so must be converted first.
    #[inline]
    pub(super) fn pixels(&self) -> Option<Pixels<'_>> {
        self.readable()?.pixels()
    }

    /// The frame's buffer, if that is a dma-buf.
    #[inline]
    pub(super) fn dma_buf(&self) -> Option<&Hold> {
        self.front.as_ref().filter(|front| front.fds().is_some())
    }

    /// The frame's dma-buf or wall buffer, which a plane of `card` may show as it is.
    #[inline]
    pub(super) fn own_buffer(&self, layer: &Layer, card: u64) -> Option<&Hold> {
        (self.front.as_ref())
            .filter(|front| front.fds().is_some() || layer.content.wall_card == Some(card))
    }

    /// Whether the frame occupies a buffer of the output's swap chain, and could be saved to free
    /// that buffer.
    pub(super) fn occupies_scanout_buffer(&self, layer: &Layer) -> bool {
        !self.save_failed
            && layer.content.wall_card.is_none()
            && self.front.as_ref().is_some_and(|front| front.is_dumb())
    }

    /// Waits until the GPU or decoder has finished writing the pixels.
    #[inline]
    pub(super) fn wait_until_drawn(&self) {
        if let Some(fence) = &self.fence {
            wait_for_fence(fence);
        }
    }
}

/// A copy of an output's layers, bottom to top, each with its frame.
#[derive(Default)]
pub(crate) struct Snapshot {
    pub(super) layers: Vec<(Layer, Frame)>,
}

impl Snapshot {
    /// The layers that a window of `size` would have in `view`.
    ///
    /// `proposed` gives one source a frame in place of its last, to ask what would happen to it.
    pub(crate) fn of(
        window: &WindowState,
        size: Size,
        view: &View,
        with_cursor: bool,
        proposed: Option<(u64, &Hold, Content)>,
    ) -> Self {
        let layers = window.stacked(with_cursor).filter_map(|source| {
            let (content, frame) = match proposed {
                Some((id, buffer, content)) if id == source.key.source => {
                    let front = Some(buffer.clone());
                    (
                        content,
                        Frame {
                            front,
                            ..Frame::default()
                        },
                    )
                }
                _ => (source.store.content?, Frame::of(source)),
            };
            let shape = view.shape(source, &content, size)?;
            let layer = Layer::new(source.key.source, source.key.is_window(), shape, content);
            Some((layer, frame))
        });
        Self {
            layers: layers.collect(),
        }
    }

    /// Lets the program have its buffers back.
    #[inline]
    pub(super) fn release_frames(&mut self) {
        for (_, frame) in &mut self.layers {
            *frame = Frame::default();
        }
    }
}
