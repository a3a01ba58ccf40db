//! Saving: copying a source's last frame to ordinary memory, where it outlasts its card.

use std::sync::Arc;

use super::Guard;
use crate::display::id::{SourceKey, WindowId};

impl Guard<'_> {
    /// Copies a source's last frame into ordinary memory. If the frame's card has gone, it reports
    /// the loss. After any other failure the frame stays where it is, and `save_failed` is set.
    pub(crate) fn save(&mut self, key: SourceKey) {
        self.wait_for(|state| state.source(key).map_or(true, |it| it.store.can_save()));
        let Some(mut save) = self.source(key).ok().and_then(|it| it.store.begin_save()) else {
            return;
        };
        let card = self
            .outputs_of(key.window)
            .next()
            .filter(|_| save.from.is_on_card());
        let card = card.map(|output| Arc::clone(&output.device));
        // A removed card's buffers read as zeros or fault, some time before its uevent comes.
        let is_readable = || card.as_ref().is_none_or(|card| card.is_present());
        let attempt = self.unlocked(|| is_readable().then(|| (save.run(), is_readable())));
        let now = self.now;
        let Ok(source) = self.source(key) else { return };
        match attempt {
            Some((Ok(saved), true)) => source.store.end_save(save, saved),
            Some((Err(error), true)) => {
                if !source.store.save_failed {
                    log::warn!("cannot keep a spare copy of the last frame: {error}");
                }
                source.store.fail_save(now);
            }
            // If the card went away during the copy, that copy has overwritten the older saved frame.
            lost => {
                drop(save);
                self.lose_frame(key, lost.is_none());
            }
        }
    }

    /// Saves every source of a window. Call this before its outputs' buffers are given up.
    pub(crate) fn save_window(&mut self, window: WindowId) {
        let sources = self
            .window(window)
            .map(|it| it.sources.iter().map(|it| it.key).collect());
        let keys: Vec<SourceKey> = sources.unwrap_or_default();
        keys.into_iter().for_each(|key| self.save(key));
    }

    /// Saves the frame of one source whose drawing has been idle for long enough.
    pub(crate) fn save_idle_frame(&mut self) {
        let now = self.now;
        let mut sources = self.windows.iter_mut().flat_map(|it| &mut it.sources);
        let idle = sources.find_map(|it| it.store.save_at.take_if(|at| *at <= now).map(|_| it.key));
        if let Some(key) = idle {
            self.save(key);
            if let Ok(window) = self.window(key.window) {
                log::debug!(
                    "drawing on {} is idle, and its frame has been saved",
                    window.output
                );
            }
        }
    }
}
