//! Applies commits. The updates that are due together form a transaction, which waits until the
//! GPU has finished its dma-bufs. It holds up only later transactions of the same surfaces.

use calloop::{Interest, RegistrationToken};
use smallvec::SmallVec;
use smithay::wayland::compositor::{Blocker, BlockerState, with_states};
use wayland_server::protocol::wl_surface::WlSurface;

use crate::buffer::Pixels;
use crate::client::{Charge, Quota};
use crate::state::{State, Waiting};
use crate::surface::{Stage, Update};

type Due = SmallVec<[(WlSurface, Update); 1]>;

impl State {
    /// Takes in what `surface` has committed.
    pub(crate) fn take_commit(&mut self, surface: &WlSurface, stage: Stage) {
        let Some(own) = self.surfaces.get_mut(surface) else {
            return;
        };
        let had_buffer = own.pending.committed.is_some();
        let (update, role) = with_states(surface, |states| {
            (
                Update::take(
                    surface,
                    (states, stage),
                    &mut own.pending,
                    &mut self.buffers,
                ),
                states.role,
            )
        });
        self.shell_commit(surface, role, had_buffer, &update);
        let mut due = Due::new();
        (self.surfaces).commit(surface, update, &mut |surface, update| {
            due.push((surface.clone(), update))
        });
        self.submit(due);
        self.screen.is_dirty = true;
    }

    /// Applies the cached state that `surface` and its descendants need no longer hold back.
    pub(crate) fn desynchronise(&mut self, surface: &WlSurface) {
        let mut due = Due::new();
        (self.surfaces).release_desynchronised(surface, &mut |surface, update| {
            due.push((surface.clone(), update))
        });
        self.submit(due);
    }

    fn submit(&mut self, due: Due) {
        let has_dma_buf = |(_, update): &(WlSurface, Update)| {
            (update.content.as_ref())
                .is_some_and(|it| matches!(it.buffer.pixels, Pixels::DmaBuf(_)))
        };
        if self.transactions.is_empty() && !due.iter().any(has_dma_buf) {
            return (due.into_iter()).for_each(|(surface, update)| self.apply(&surface, update));
        }
        let transaction = due.into_iter().map(|(surface, update)| Waiting {
            blocker: self.watch_buffer(&update),
            _memory: Charge::new(&surface, Quota::Memory, update.bytes()),
            surface,
            update,
        });
        let transaction = Vec::from_iter(transaction);
        self.transactions.push(transaction);
        self.apply_ready();
    }

    /// Has the loop wake when the update's dma-buf is finished. `None` if there is nothing to wait for.
    fn watch_buffer(&self, update: &Update) -> Option<(Box<dyn Blocker>, RegistrationToken)> {
        let Pixels::DmaBuf(import) = &update.content.as_ref()?.buffer.pixels else {
            return None;
        };
        let (blocker, source) = import.dmabuf.generate_blocker(Interest::READ).ok()?;
        // Watching fails if an earlier update already watches this buffer. That update then holds
        // up this one, or scanout waits for the buffer.
        let token = self.events.insert_source(source, |(), _, _| Ok(())).ok()?;
        Some((Box::new(blocker), token))
    }

    /// Applies each transaction that waits neither for a buffer nor for an earlier transaction.
    pub(crate) fn apply_ready(&mut self) {
        let mut held: Vec<WlSurface> = Vec::new();
        for transaction in std::mem::take(&mut self.transactions) {
            let is_held = |it: &Waiting| {
                let blocker = it.blocker.as_ref();
                held.contains(&it.surface)
                    || blocker.is_some_and(|(it, _)| it.state() == BlockerState::Pending)
            };
            if transaction.iter().any(is_held) {
                for Waiting { surface, .. } in &transaction {
                    held.extend((!held.contains(surface)).then(|| surface.clone()));
                }
                self.transactions.push(transaction);
            } else {
                (transaction.into_iter()).for_each(|it| self.apply(&it.surface, it.update));
            }
        }
    }

    fn apply(&mut self, surface: &WlSurface, update: Update) {
        let Some(own) = self.surfaces.get_mut(surface) else {
            return;
        };
        let new_size = update.content.as_ref().map(|it| it.mapping.size);
        let old = own.show(update.content);
        let old_size = old.as_ref().map(|it| it.mapping.size);
        self.is_rearranged |= new_size != old_size || update.arrangement.is_some();
        if let Some(arrangement) = update.arrangement {
            own.arrangement = *arrangement;
        }
        match (old_size, new_size) {
            (None, Some(_)) => {
                self.mappings += 1;
                own.mapped_at = self.mappings;
                self.screen.output.enter(surface);
            }
            (Some(_), None) => self.screen.output.leave(surface),
            _ => {}
        }
        (self.screen.pacer).queue(
            surface,
            update.callbacks,
            update.feedback,
            old.map(|it| it.buffer),
        );
        self.move_pointer_images(surface, update.offset);
        self.screen.is_dirty = true;
    }

    /// Takes the picture from `surface` at once, with the commits that were still to change it.
    pub(crate) fn unmap(&mut self, surface: &WlSurface) {
        let waiting = (self.transactions.iter_mut())
            .flat_map(|it| Vec::from_iter(it.extract_if(.., |it| it.surface == *surface)));
        for Waiting {
            blocker, update, ..
        } in Vec::from_iter(waiting)
        {
            blocker.inspect(|(_, token)| self.events.remove(*token));
            self.screen.pacer.callbacks.extend(update.callbacks);
        }
        if let Some(own) = self.surfaces.get_mut(surface) {
            (own.content, own.pending.committed, own.arrangement.geometry) = (None, None, None);
        }
        self.screen.output.leave(surface);
        self.is_rearranged = true;
    }
}
