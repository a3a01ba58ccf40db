//! One screen's cursor: on the cursor plane, or else painted into the frame.

use std::io;
use std::sync::Arc;

use super::Head;
use crate::device::Framebuffer;
use crate::display::card::Card;
use crate::pixel::{Projection, Target, blit};
use crate::{Format, Image, Rect, Rotation};

/// A premultiplied ARGB8888 image with the pixel that points.
pub(crate) struct Sprite {
    pub image: Image,
    pub hotspot: (i32, i32),
}

/// A cursor and the surface pixel that it is at.
#[derive(Clone)]
pub(in crate::display) struct Pointer {
    pub sprite: Arc<Sprite>,
    pub position: (i32, i32),
}

#[derive(Default)]
pub(super) struct HeadCursor {
    wanted: Option<Pointer>,
    shown: Option<Shown>,
    /// `shown` is behind `wanted`.
    pending: bool,
}

struct Shown {
    original: Arc<Sprite>,
    /// Turned as the picture is.
    turned: Sprite,
    corner: (i32, i32),
    /// `None` when it is painted.
    plane: Option<Framebuffer>,
}

impl Sprite {
    fn turned(&self, rotation: Rotation) -> Option<Self> {
        let size = rotation.apply(self.image.size());
        let projection = Projection::centred(self.image.size(), size, rotation);
        let mut image = Image::new(size, Format::Argb8888)?;
        projection.draw(
            self.image.pixels(),
            &mut image.pixels_mut(),
            size.rect(),
            Target::Cached,
        );
        Some(Self {
            image,
            hotspot: map_pixel(&projection, self.hotspot),
        })
    }

    fn corner(&self, projection: &Projection, position: (i32, i32)) -> (i32, i32) {
        let (x, y) = map_pixel(projection, position);
        (
            x.saturating_sub(self.hotspot.0),
            y.saturating_sub(self.hotspot.1),
        )
    }
}

fn map_pixel(projection: &Projection, (x, y): (i32, i32)) -> (i32, i32) {
    let (x, y) = projection.map_point((f64::from(x) + 0.5, f64::from(y) + 0.5));
    (x.floor() as i32, y.floor() as i32)
}

impl HeadCursor {
    pub(super) fn is_pending(&self) -> bool {
        self.pending
    }

    /// The image to paint and where in the buffer, if there is no plane for it.
    pub(super) fn painted(&self) -> Option<(&Image, Rect)> {
        let shown = self.shown.as_ref().filter(|shown| shown.plane.is_none())?;
        let (size, (x, y)) = (shown.turned.image.size(), shown.corner);
        Some((
            &shown.turned.image,
            Rect {
                x,
                y,
                ..size.rect()
            },
        ))
    }

    /// A mode set clears the cursor plane.
    pub(super) fn mode_was_set(&mut self) {
        self.shown.take_if(|shown| shown.plane.is_some());
        self.place_again();
    }

    pub(super) fn place_again(&mut self) {
        self.pending = self.wanted.is_some() || self.shown.is_some();
    }
}

impl Head {
    pub(in crate::display) fn set_pointer(&mut self, pointer: Option<Pointer>) {
        self.cursor.wanted = pointer;
        self.cursor.place_again();
    }

    /// Brings the cursor up to date, unless the cursor ioctls would wait for a flip.
    pub(in crate::display) fn update_cursor(&mut self, card: &mut Card) {
        if !self.cursor.pending
            || !self.is_lit()
            || !self.pipe.is_showing()
            || self.pipe.awaits_event()
        {
            return;
        }
        self.cursor.pending = false;
        let before = self.cursor.painted().map(|(_, area)| area);
        let old = self.cursor.shown.take();
        let wanted = self.cursor.wanted.clone();
        let same = old
            .as_ref()
            .zip(wanted.as_ref())
            .is_some_and(|(old, new)| Arc::ptr_eq(&old.original, &new.sprite));
        let route = self.pipe.route;

        self.cursor.shown = match (old, wanted) {
            (Some(mut shown), Some(pointer)) if same => {
                let projection = if shown.plane.is_some() {
                    &self.to_screen
                } else {
                    &self.to_buffer
                };
                shown.corner = shown.turned.corner(projection, pointer.position);
                if shown.plane.is_some()
                    && let Err(cause) = card.device.move_cursor(route, shown.corner)
                {
                    log::debug!("cannot move the cursor on {}: {cause}", self.output);
                }
                Some(shown)
            }
            (old, wanted) => {
                let on_plane = wanted.as_ref().and_then(|pointer| {
                    let refused = |cause: &io::Error| {
                        log::debug!("painting the cursor on {}: {cause}", self.output)
                    };
                    self.put_on_plane(card, pointer).inspect_err(refused).ok()
                });
                // The old buffer lives until the plane has let go of it.
                if on_plane.is_none() && old.as_ref().is_some_and(|old| old.plane.is_some()) {
                    let _ = card.device.set_cursor(route, None);
                }
                on_plane.or_else(|| self.painted_cursor(&wanted?))
            }
        };
        let after = self.cursor.painted().map(|(_, area)| area);
        if !same || before != after {
            before
                .into_iter()
                .chain(after)
                .for_each(|area| self.note_buffer_damage(area));
        }
    }

    fn put_on_plane(&self, card: &mut Card, pointer: &Pointer) -> io::Result<Shown> {
        let room = card.device.traits().cursor_size;
        let turned = pointer
            .sprite
            .turned(self.rotation)
            .ok_or(io::ErrorKind::OutOfMemory)?;
        let area = turned.image.size().rect();
        if area.intersect(room.rect()) != area {
            return Err(io::Error::other(format!(
                "the cursor plane takes at most {room}"
            )));
        }
        let (framebuffer, mut bitmap) = card.device.create_buffer(room, Format::Argb8888, false)?;
        blit(
            turned.image.pixels(),
            &mut bitmap.pixels_mut(),
            area,
            Target::Scanout,
        );
        let corner = turned.corner(&self.to_screen, pointer.position);
        card.device.move_cursor(self.pipe.route, corner)?;
        card.device
            .set_cursor(self.pipe.route, Some((&framebuffer, turned.hotspot)))?;
        Ok(Shown {
            original: Arc::clone(&pointer.sprite),
            turned,
            corner,
            plane: Some(framebuffer),
        })
    }

    fn painted_cursor(&self, pointer: &Pointer) -> Option<Shown> {
        let turned = pointer.sprite.turned(self.software_rotation())?;
        let corner = turned.corner(&self.to_buffer, pointer.position);
        Some(Shown {
            original: Arc::clone(&pointer.sprite),
            turned,
            corner,
            plane: None,
        })
    }
}
