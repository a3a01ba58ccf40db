//! Holds a presented frame back until a GPU or a decoder has finished it. The layer's last frame stays
//! meanwhile, and no thread and no commit waits.

use super::Guard;
use crate::Result;
use crate::buffer::Buffer;
use crate::display::id::SourceKey;
use crate::display::source::{FencedFrame, Posted};
use crate::pixel::Region;

impl Guard<'_> {
    /// Posts a buffer of the caller's, at once if it is ready.
    #[inline]
    pub(crate) fn post_when_ready(
        &mut self,
        key: SourceKey,
        mut frame: Posted,
        damage: &Region,
    ) -> Result<()> {
        if self.presented.iter().all(|it| it.id() != frame.buffer.id()) {
            self.presented.push(Buffer::clone(&frame.buffer));
        }
        if frame.unready().is_none() {
            frame.fence = None;
            return self.post(key, frame, damage);
        }
        let now = self.now;
        let source = self.source(key)?;
        source.store.drawing = None;
        source.fenced.push(frame, damage.clone(), now);
        self.post_if_ready(key);
        Ok(())
    }

    /// Posts the frames whose fences have signalled.
    pub(crate) fn post_ready_frames(&mut self) {
        let sources = self.windows.iter().flat_map(|it| &it.sources);
        for key in Vec::from_iter(sources.filter(|it| !it.fenced.is_empty()).map(|it| it.key)) {
            self.wait_for(|state| state.source(key).map_or(true, |it| !it.store.saving));
            self.post_if_ready(key);
        }
    }

    fn post_if_ready(&mut self, key: SourceKey) {
        let shared = self.shared();
        // A frame that the program has begun to draw will replace those that wait.
        let Some(source) = self
            .source(key)
            .ok()
            .filter(|it| it.store.drawing.is_none())
        else {
            return;
        };
        if let Some(FencedFrame {
            frame,
            damage,
            replaced,
            ..
        }) = source.fenced.take_ready(|fd| shared.watch_fence(fd))
        {
            source.pacer.skip(replaced);
            let newer = std::mem::take(&mut source.fenced);
            if self.post(key, frame, &damage).is_ok()
                && let Ok(source) = self.source(key)
            {
                source.fenced = newer;
            }
        }
    }
}
