//! The layers of one output: where each source lies there, and how far its frames have got.

use super::view::{Shape, View};
use crate::display::source::{Content, Progress};
use crate::display::window::WindowState;
use crate::pixel::Region;
use crate::sys::clock::Time;

pub(super) struct Layer {
    pub source: u64,
    pub shape: Shape,
    pub content: Content,
    /// What has changed in its frame since the renderer last looked.
    pub damage: Region,
    /// The frame that the renderer last saw.
    pub taken: u64,
    pub progress: Progress,
}

#[derive(Default)]
pub(super) struct Stack {
    /// Bottom to top.
    pub layers: Vec<Layer>,
    /// The layers or their shapes have changed since the renderer last looked.
    pub restacked: bool,
}

impl Stack {
    /// Follows the window's sources. Returns whether anything has changed.
    pub(super) fn follow(&mut self, window: &WindowState, view: &View, with_cursor: bool) -> bool {
        let (mut count, mut changed) = (0, false);
        for source in (window.sources.iter()).filter(|it| with_cursor || !it.placement.is_cursor())
        {
            let (id, content) = (source.key.source, source.store.content);
            let placed = content.and_then(|it| Some((view.shape(source, &it, window.size())?, it)));
            let Some((shape, content)) = placed else {
                continue;
            };
            let found = self.layers[count..].iter().position(|it| it.source == id);
            let index = found.map_or(self.layers.len(), |index| count + index);
            if found.is_none() {
                self.layers.push(Layer {
                    source: id,
                    shape,
                    content,
                    damage: Region::new(content.size),
                    taken: 0,
                    progress: Progress::default(),
                });
            }
            self.layers.swap(count, index);
            let layer = &mut self.layers[count];
            // The renderer may remember a layer that was hidden since it last looked.
            if found.is_none() || layer.content != content {
                layer.damage.reset(content.size);
                layer.damage.fill();
            }
            changed |= found != Some(0) || (layer.shape, layer.content) != (shape, content);
            (layer.shape, layer.content, count) = (shape, content, count + 1);
        }
        changed |= self.layers.len() > count;
        self.layers.truncate(count);
        self.restacked |= changed;
        changed
    }

    #[inline]
    pub(super) fn layer(&mut self, source: u64) -> Option<&mut Layer> {
        self.layers.iter_mut().find(|layer| layer.source == source)
    }

    #[inline]
    pub(super) fn progress(&self, source: u64) -> Option<Progress> {
        let layer = self.layers.iter().find(|layer| layer.source == source)?;
        Some(layer.progress)
    }

    /// What the renderer last saw has been committed.
    #[inline]
    pub(super) fn committed(&mut self) {
        for layer in &mut self.layers {
            layer.progress.committed = layer.taken;
        }
    }

    /// What was last committed is on screen.
    #[inline]
    pub(super) fn landed(&mut self, time: Time) {
        for Layer { progress, .. } in &mut self.layers {
            (progress.landed, progress.landed_at) = (progress.committed, time);
        }
    }
}
