//! How frames get into a head's buffers: lent to the program, painted by us, or imported.

use std::sync::{Arc, Weak};

use super::chain::opaque;
use super::pipe::Picture;
use super::{Head, Newest};
use crate::device::{Bitmap, Foreign, Framebuffer, Step};
use crate::display::card::Card;
use crate::pixel::{Pixels, Region, Target, blend};
use crate::{Format, Rect};

/// Names the slot that a lent bitmap came from.
#[derive(Clone, Copy)]
pub(in crate::display) struct Home {
    chain: u64,
    slot: usize,
}

/// A foreign buffer's framebuffer, or `None` if the card refused it.
pub(super) type Import = (Weak<dyn Foreign>, Option<Arc<Framebuffer>>);

impl Head {
    /// Records that the window changed in `damage`.
    #[inline]
    pub(in crate::display) fn note_damage(&mut self, damage: &Region) {
        self.dirty = true;
        if self.to_buffer.is_identity() {
            self.unposted.add_region(damage);
            self.chain
                .slots
                .iter_mut()
                .for_each(|slot| slot.stale.add_region(damage));
        } else {
            for &rect in damage.rects() {
                self.note_buffer_damage(self.to_buffer.map_rect(rect));
            }
        }
    }

    pub(super) fn note_buffer_damage(&mut self, area: Rect) {
        self.dirty = true;
        self.unposted.add(area);
        self.chain
            .slots
            .iter_mut()
            .for_each(|slot| slot.stale.add(area));
    }

    /// Takes a free buffer out of the chain, with the frame that it holds.
    pub(in crate::display) fn lend(
        &mut self,
        card: &mut Card,
    ) -> Option<(Home, Bitmap, Option<u64>)> {
        let index = self.chain.free(card.device.as_mut())?;
        let slot = &mut self.chain.slots[index];
        Some((
            Home {
                chain: self.chain.id,
                slot: index,
            },
            slot.bitmap.take()?,
            slot.frame.take(),
        ))
    }

    pub(in crate::display) fn is_home(&self, home: Home) -> bool {
        home.chain == self.chain.id
    }

    pub(in crate::display) fn stale(&self, home: Home) -> &Region {
        &self.chain.slots[home.slot].stale
    }

    /// Takes back a lent buffer whose contents are unknown.
    pub(in crate::display) fn take_back(&mut self, home: Home, bitmap: Bitmap) {
        let slot = &mut self.chain.slots[home.slot];
        slot.bitmap = Some(bitmap);
        slot.stale.fill();
    }

    /// Takes back a lent buffer that holds `frame`, and shows it.
    pub(in crate::display) fn show_lent(&mut self, home: Home, bitmap: Bitmap, frame: u64) {
        self.chain.slots[home.slot].bitmap = Some(bitmap);
        self.post_slot(home.slot, frame, true);
    }

    /// Brings a buffer up to date from `source`, which holds `frame`, and shows it. The head
    /// stays behind if no buffer can be written yet.
    pub(in crate::display) fn paint(&mut self, card: &mut Card, source: Pixels<'_>, frame: u64) {
        let Some(index) = self.paintable(card) else {
            return;
        };
        let slot = &mut self.chain.slots[index];
        let Some(bitmap) = &mut slot.bitmap else {
            return;
        };
        let mut buffer = bitmap.pixels_mut();
        let mut under_cursor = false;
        let cursor = self.cursor.painted();
        for &area in slot.stale.rects() {
            self.to_buffer
                .draw(source, &mut buffer, area, Target::Scanout);
            under_cursor |= cursor.is_some_and(|(_, at)| !at.intersect(area).is_empty());
        }
        if let Some((image, at)) = cursor.filter(|_| under_cursor) {
            // All of it again, so that no translucent pixel is blended twice.
            let area = at.intersect(self.chain.size.rect());
            self.to_buffer
                .draw(source, &mut buffer, area, Target::Cached);
            blend(image.pixels(), (at.x, at.y), &mut buffer, area);
        }
        let exact = self.to_buffer.is_identity() && cursor.is_none();
        self.post_slot(index, frame, exact);
    }

    pub(in crate::display) fn can_paint(&mut self, card: &mut Card) -> bool {
        self.paintable(card).is_some() && !self.chain.is_single()
    }

    fn paintable(&mut self, card: &mut Card) -> Option<usize> {
        let only_waiting = |framebuffer: &Arc<Framebuffer>| {
            self.pipe.is_waiting(framebuffer) && Arc::strong_count(framebuffer) == 2
        };
        let waiting = self
            .chain
            .slots
            .iter()
            .position(|slot| only_waiting(&slot.framebuffer));
        waiting
            .or_else(|| self.chain.free(card.device.as_mut()))
            .or_else(|| self.slot_to_paint_on_screen())
    }

    /// The buffer on screen, if no other will come free: there is none, or the program has it.
    fn slot_to_paint_on_screen(&self) -> Option<usize> {
        let one_is_lent = self.chain.slots.iter().any(|slot| slot.bitmap.is_none());
        match self.newest {
            _ if self.chain.is_single() => Some(0),
            Some(Newest::Slot(index)) if one_is_lent => Some(index),
            _ => None,
        }
    }

    #[inline]
    fn post_slot(&mut self, index: usize, frame: u64, exact: bool) {
        let slot = &mut self.chain.slots[index];
        slot.stale.clear();
        slot.frame = exact.then_some(frame);
        let picture = Picture {
            framebuffer: Arc::clone(&slot.framebuffer),
            _foreign: None,
            frame,
        };
        self.post(picture, Newest::Slot(index));
    }

    #[inline]
    fn post(&mut self, picture: Picture, newest: Newest) {
        self.pipe.damage.add_region(&self.unposted);
        self.pipe.post(picture);
        self.unposted.clear();
        (self.newest, self.dirty) = (Some(newest), false);
    }

    /// The newest frame, if it is in a dumb buffer.
    #[inline]
    pub(in crate::display) fn newest_pixels(&self) -> Option<Pixels<'_>> {
        match self.newest.as_ref()? {
            Newest::Slot(index) => self.chain.slots[*index].bitmap.as_ref().map(Bitmap::pixels),
            Newest::Foreign(_) => None,
        }
    }

    pub(in crate::display) fn newest_foreign(&self) -> Option<Arc<dyn Foreign>> {
        match self.newest.as_ref()? {
            Newest::Slot(_) => None,
            Newest::Foreign(buffer) => buffer.upgrade(),
        }
    }

    /// The framebuffer for a foreign buffer, if the plane can show it.
    pub(in crate::display) fn import(
        &mut self,
        card: &mut Card,
        buffer: &Arc<dyn Foreign>,
    ) -> Option<Arc<Framebuffer>> {
        self.imports.retain(|(known, _)| known.strong_count() > 0);
        let buffer_ref = Arc::downgrade(buffer);
        if let Some((_, imported)) = self
            .imports
            .iter()
            .find(|(known, _)| known.ptr_eq(&buffer_ref))
        {
            return imported.clone();
        }
        let mut layout = buffer.layout();
        layout.fourcc = Format::from_fourcc(layout.fourcc)
            .map_or(layout.fourcc, |format| opaque(format).fourcc());
        let imported = card.device.import(&layout).and_then(|framebuffer| {
            if self.is_lit() {
                card.device
                    .test(&self.pipe.state(&framebuffer, Step::Modeset))?;
            }
            Ok(Arc::new(framebuffer))
        });
        let imported = imported
            .inspect_err(|cause| log::info!("{} cannot show a GL buffer: {cause}", self.output))
            .ok();
        self.imports.push((buffer_ref, imported.clone()));
        imported
    }

    pub(in crate::display) fn show_foreign(
        &mut self,
        framebuffer: Arc<Framebuffer>,
        buffer: &Arc<dyn Foreign>,
        frame: u64,
    ) {
        let picture = Picture {
            framebuffer,
            _foreign: Some(Arc::clone(buffer)),
            frame,
        };
        self.post(picture, Newest::Foreign(Arc::downgrade(buffer)));
    }
}
