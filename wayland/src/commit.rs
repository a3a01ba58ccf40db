//! Applies commits. The updates that are due together form a transaction, which waits until the
//! GPU has finished its dma-bufs. It holds up only later transactions of the same surfaces.

use smallvec::SmallVec;
use smithay::wayland::compositor::with_states;
use wayland_server::protocol::wl_surface::WlSurface;

use crate::client::{Charge, Quota, refuse};
use crate::fence::Watch;
use crate::state::{State, Waiting};
use crate::surface::{Stage, Update};

type Due = SmallVec<[(WlSurface, Update); 1]>;

impl State {
    /// Takes in what `surface` has committed.
    pub(crate) fn take_commit(&mut self, surface: &WlSurface, stage: Stage) {
        let points = self.take_sync_points(surface, stage);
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
                    (&mut self.buffers, points),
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
        let watches: SmallVec<[_; 1]> = due
            .iter()
            .map(|(surface, update)| self.watch_buffer(surface, update))
            .collect();
        if self.transactions.is_empty() && watches.iter().all(Vec::is_empty) {
            return (due.into_iter()).for_each(|(surface, update)| self.apply(&surface, update));
        }
        let transaction = due
            .into_iter()
            .zip(watches)
            .map(|((surface, update), watches)| Waiting {
                _descriptors: Charge::new(&surface, Quota::Descriptors, watches.len()),
                _memory: Charge::new(&surface, Quota::Memory, update.bytes()),
                watches,
                surface,
                update,
            });
        self.transactions.push(transaction.collect());
        self.apply_ready();
    }

    /// Has the loop wake when the update's buffer is finished. Empty if there is nothing to wait for.
    #[inline]
    fn watch_buffer(&self, surface: &WlSurface, update: &Update) -> Vec<Watch<Self>> {
        let Some(content) = update.content.as_ref().filter(|it| it.damage.is_some()) else {
            return Vec::new();
        };
        let watch = |fds: Vec<_>| {
            fds.into_iter()
                .map(|fd| Watch::new(&self.events, fd))
                .collect()
        };
        content
            .buffer
            .unfinished()
            .and_then(watch)
            .unwrap_or_else(|cause| {
                refuse(
                    surface,
                    &format!("its buffer's fence cannot be watched: {cause}"),
                );
                Vec::new()
            })
    }

    /// Applies each transaction that waits neither for a buffer nor for an earlier transaction.
    pub(crate) fn apply_ready(&mut self) {
        let mut held: Vec<WlSurface> = Vec::new();
        for transaction in std::mem::take(&mut self.transactions) {
            let is_held = |it: &Waiting| {
                held.contains(&it.surface) || !it.watches.iter().all(Watch::has_fired)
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
        for Waiting { update, .. } in Vec::from_iter(waiting) {
            self.screen.pacer.callbacks.extend(update.callbacks);
        }
        if let Some(own) = self.surfaces.get_mut(surface) {
            (own.content, own.pending.committed, own.arrangement.geometry) = (None, None, None);
        }
        self.screen.output.leave(surface);
        self.is_rearranged = true;
    }
}
