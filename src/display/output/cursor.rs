//! The cursor plane, which moves without a commit.

use std::io;

use super::planner::PlaneTarget;
use super::view::Shape;
use crate::buffer::{BufferId, Hold};
use crate::device::Framebuffer;
use crate::pixel::{self, Projection};
use crate::{Format, Rect};

/// A cursor as it is to be shown.
pub(crate) struct Sprite {
    pub image: Hold,
    pub hotspot: (i32, i32),
    pub shape: Shape,
}

#[derive(Default)]
pub(super) struct CursorPlane {
    shown: Option<(BufferId, Framebuffer)>,
}

impl CursorPlane {
    /// A mode set clears the plane.
    pub(super) fn forget(&mut self) {
        self.shown = None;
    }

    /// Shows `sprite`, or none. If that fails, the plane is off.
    pub(super) fn update(
        &mut self,
        target: &PlaneTarget,
        sprite: Option<&Sprite>,
    ) -> io::Result<()> {
        let outcome = sprite.map(|sprite| self.show(target, sprite));
        // The old buffer lives until the plane has let go of it.
        if !matches!(outcome, Some(Ok(())))
            && let Some(_old) = self.shown.take()
        {
            let _ = target.device.set_cursor(target.route, None);
        }
        outcome.unwrap_or(Ok(()))
    }

    fn show(&mut self, target: &PlaneTarget, sprite: &Sprite) -> io::Result<()> {
        let (device, view, size) = (&target.device, &target.view, sprite.image.size());
        let at = (view.rotation).apply_to_rect(sprite.shape.destination, view.screen);
        let room = device.traits().cursor_size;
        if !target.uses_planes {
            return Err(io::Error::other("SCANOUT_PLANES is off"));
        }
        if !room.rect().covers(at.size().rect()) {
            let cause = format!("the cursor plane takes at most {room}");
            return Err(io::Error::other(cause));
        }
        device.move_cursor(target.route, (at.x, at.y))?;
        if (self.shown.as_ref()).is_some_and(|(id, _)| *id == sprite.image.id()) {
            return Ok(());
        }
        let mut dumb = device.create_buffer(room, Format::Argb8888.into(), false)?;
        let (bytes, pitch) = (dumb.memory.bytes_mut(), dumb.layout.pitches[0]);
        bytes.fill(0);
        let to = pixel::PixelsMut::new(bytes, at.size(), pitch, Format::Argb8888);
        let (from, mut to) = (sprite.image.pixels().zip(to)).ok_or(io::ErrorKind::InvalidInput)?;
        let turn = Projection::centred(size, at.size(), view.rotation);
        turn.draw(from, &mut to, at.size().rect(), pixel::MemoryKind::Scanout);
        let hotspot = turn.map_rect(Rect::new(sprite.hotspot.0, sprite.hotspot.1, 1, 1));
        device.set_cursor(
            target.route,
            Some((&dumb.framebuffer, (hotspot.x, hotspot.y))),
        )?;
        self.shown = Some((sprite.image.id(), dumb.framebuffer));
        Ok(())
    }
}
