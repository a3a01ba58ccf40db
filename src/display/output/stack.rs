//! An output's live list of layers, which follows its window under the display's lock.

use super::layer::{Frame, Layer, Snapshot};
use super::view::{Shape, View};
use crate::display::source::{Flip, Progress};
use crate::display::window::WindowState;

#[derive(Default)]
pub(super) struct Stack {
    /// The sources that show on the screen, bottom to top.
    pub layers: Vec<Layer>,
    /// The layers or their shapes have changed since the last snapshot.
    pub is_restacked: bool,
}

/// How the layers of a snapshot differ from those that it had before.
#[derive(Clone, Copy)]
pub(super) enum Restacking {
    /// The same layers with the same sizes have at most moved or faded.
    Moved,
    Other,
}

impl Stack {
    /// Rebuilds the list from the window's sources. Returns whether anything has changed.
    pub(super) fn follow(&mut self, window: &WindowState, view: &View, with_cursor: bool) -> bool {
        let (mut count, mut changed) = (0, false);
        for source in window.stacked(with_cursor) {
            let content = source.store.content;
            let placed = content.and_then(|it| Some((view.shape(source, &it, window.size())?, it)));
            let Some((shape, content)) = placed else {
                continue;
            };
            let found = (self.layers[count..].iter()).position(|it| it.source == source.key.source);
            let index = found.map_or(self.layers.len(), |index| count + index);
            if found.is_none() {
                let key = source.key;
                (self.layers).push(Layer::new(key.source, key.is_window(), shape, content));
            }
            self.layers.swap(count, index);
            let layer = &mut self.layers[count];
            if layer.content != content {
                layer.damage.reset(content.size);
                layer.damage.fill();
            }
            changed |= found != Some(0) || (layer.shape, layer.content) != (shape, content);
            (layer.shape, layer.content, count) = (shape, content, count + 1);
        }
        changed |= self.layers.len() > count;
        self.layers.truncate(count);
        self.is_restacked |= changed;
        changed
    }

    /// Brings `snapshot` up to date, moves the new damage to it and has it hold the last frames.
    #[inline]
    pub(super) fn update_snapshot(
        &mut self,
        snapshot: &mut Snapshot,
        window: &WindowState,
    ) -> Option<Restacking> {
        let restacking = std::mem::take(&mut self.is_restacked).then(|| self.restack(snapshot));
        for (layer, (copy, frame)) in self.layers.iter_mut().zip(&mut snapshot.layers) {
            if let Some(source) = window.source(layer.source) {
                layer.damage.drain_into(&mut copy.damage);
                layer.progress.taken = source.pacer.swapped();
                (copy.progress.taken, *frame) = (layer.progress.taken, Frame::of(source));
            }
        }
        restacking
    }

    /// Gives `snapshot` our list of layers. A layer that stays keeps the damage that it had there.
    #[cold]
    fn restack(&self, snapshot: &mut Snapshot) -> Restacking {
        let identity = |layer: &Layer| (layer.source, layer.content);
        let sizes =
            |shape: &Shape| [shape.crop, shape.destination, shape.visible].map(|it| it.size());
        let outline = |layer: &Layer| (identity(layer), sizes(&layer.shape));
        let mut old = std::mem::take(&mut snapshot.layers);
        let is_moved = (old.iter().map(|(it, _)| outline(it))).eq(self.layers.iter().map(outline));
        for layer in &self.layers {
            let mut copy = match old
                .iter()
                .position(|(it, _)| identity(it) == identity(layer))
            {
                Some(index) => old.swap_remove(index).0,
                None => Layer::new(layer.source, layer.is_window, layer.shape, layer.content),
            };
            copy.shape = layer.shape;
            snapshot.layers.push((copy, Frame::default()));
        }
        match is_moved {
            true => Restacking::Moved,
            false => Restacking::Other,
        }
    }

    #[inline]
    pub(super) fn layer(&mut self, source: u64) -> Option<&mut Layer> {
        self.layers.iter_mut().find(|layer| layer.source == source)
    }

    #[inline]
    pub(super) fn progress(&self, source: u64) -> Option<&Progress> {
        let layer = self.layers.iter().find(|layer| layer.source == source)?;
        Some(&layer.progress)
    }

    /// Records that the frames of the last snapshot have been committed.
    #[inline]
    pub(super) fn committed(&mut self) {
        for Layer { progress, .. } in &mut self.layers {
            progress.committed = progress.taken;
        }
    }

    /// Records that the frames of the last commit are on screen.
    #[inline]
    pub(super) fn landed(&mut self, flip: Flip) {
        for Layer { progress, .. } in &mut self.layers {
            (progress.landed, progress.flip) = (progress.committed, flip);
        }
    }
}
