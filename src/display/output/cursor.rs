//! The cursor plane, which moves without a commit.

use std::io;

use super::planner::Planner;
use super::view::View;
use crate::buffer::{BufferId, Hold};
use crate::device::Framebuffer;
use crate::display::source::Placement;
use crate::display::window::WindowState;
use crate::pixel::{self, Projection};
use crate::{Format, Rect};

/// What an output knows of its cursor under the display's lock.
#[derive(Default)]
pub(crate) struct CursorState {
    /// The cursor plane has refused the cursor, so the cursor is shown as the top layer.
    pub(super) is_layer: bool,
    /// The cursor plane does not show the cursor's present image or position yet.
    pub(super) is_outdated: bool,
}

impl CursorState {
    pub(crate) fn moved(&mut self) {
        self.is_outdated |= !self.is_layer;
    }

    /// The cursor has another image. The plane may take it even if it refused the last.
    pub(crate) fn replaced(&mut self) {
        self.is_outdated = true;
    }
}

/// A cursor image and its place on a screen.
pub(crate) struct Sprite {
    image: Hold,
    hotspot: (i32, i32),
    destination: Rect,
}

impl Sprite {
    /// `None` if the window has no cursor, or the pointer is on another window.
    pub(super) fn of(window: &WindowState, view: &View) -> Option<Self> {
        let source = window.cursor()?;
        let Placement::Cursor { hotspot, .. } = source.placement else {
            return None;
        };
        let shape = view.shape(source, &source.store.content?, window.size())?;
        Some(Self {
            image: source.store.last()?,
            hotspot,
            destination: shape.destination,
        })
    }
}

#[derive(Default)]
pub(super) struct CursorPlane {
    /// The image on the plane, and the dumb buffer that holds its copy.
    shown: Option<(BufferId, Framebuffer)>,
}

impl CursorPlane {
    /// Records that a mode set has cleared the plane.
    pub(super) fn forget(&mut self) {
        self.shown = None;
    }

    /// Shows `sprite`, or hides the cursor. After a failure the plane is off.
    pub(super) fn update(&mut self, planner: &Planner, sprite: Option<&Sprite>) -> io::Result<()> {
        let outcome = sprite.map(|sprite| self.show(planner, sprite));
        // The old buffer lives until the plane has let go of it.
        if !matches!(outcome, Some(Ok(())))
            && let Some(_old) = self.shown.take()
        {
            let _ = planner.device.set_cursor(planner.route, None);
        }
        outcome.unwrap_or(Ok(()))
    }

    fn show(&mut self, planner: &Planner, sprite: &Sprite) -> io::Result<()> {
        let (device, view, size) = (&planner.device, &planner.view, sprite.image.size());
        let at = (view.rotation).apply_to_rect(sprite.destination, view.screen);
        let room = device.traits().cursor_size;
        if !planner.uses_planes {
            return Err(io::Error::other("SCANOUT_PLANES is off"));
        }
        if !room.rect().covers(at.size().rect()) {
            let cause = format!("the cursor plane takes at most {room}");
            return Err(io::Error::other(cause));
        }
        device.move_cursor(planner.route, (at.x, at.y))?;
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
            planner.route,
            Some((&dumb.framebuffer, (hotspot.x, hotspot.y))),
        )?;
        self.shown = Some((sprite.image.id(), dumb.framebuffer));
        Ok(())
    }
}
