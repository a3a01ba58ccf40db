//! Plays films, one at a time, on a layer over the window.

use std::time::Duration;

use scanout::{Buffer, Event, Layer, Rect, Size, Window};

use super::Film;
use crate::failure::Failure;

/// How far a film's first frame has got.
#[derive(Clone, Copy, Default, PartialEq)]
enum FirstFrame {
    #[default]
    Waiting,
    Presented,
    Flipped,
    /// The film's clock has been set by the flip.
    Timed,
}

#[derive(Default)]
pub struct Player {
    film: Option<Film>,
    /// The frame to show next.
    due: Option<Buffer>,
    /// The display size of the newest frame. Only its aspect ratio matters.
    shape: Size,
    /// The layer and its destination. The layer keeps a film's last frame until the next film's
    /// first frame.
    layer: Option<(Layer, Rect)>,
    first: FirstFrame,
}

impl Player {
    /// Replaces the film. The new film starts at the next `advance`.
    pub fn load(&mut self, film: Option<Film>) {
        (self.film, self.due, self.first) = (film, None, FirstFrame::Waiting);
    }

    pub fn film(&mut self) -> Option<&mut Film> {
        self.film.as_mut()
    }

    pub fn is_in_use(&self) -> bool {
        self.film.is_some() || self.layer.is_some()
    }

    pub fn due_in(&self, now: Duration) -> Option<Duration> {
        self.film.as_ref()?.due_in(now)
    }

    pub fn handle(&mut self, event: &Event) {
        let own = self.layer.as_ref().map(|it| it.0.id());
        if self.first == FirstFrame::Presented
            && matches!(event, Event::Flipped { layer, .. } if *layer == own)
        {
            self.first = FirstFrame::Flipped;
        }
    }

    /// Fetches the film's frame that is due, if any, for the next `draw`.
    pub fn advance(&mut self, now: Duration) -> Result<(), Failure> {
        let Some(film) = &mut self.film else {
            return Ok(());
        };
        if self.first == FirstFrame::Flipped {
            film.align(now);
            self.first = FirstFrame::Timed;
        }
        if let Some((buffer, shape)) = film.next_frame(now)? {
            let is_on_its_side = film.transform.rotation().degrees() % 180 == 90;
            self.shape = if is_on_its_side {
                Size::new(shape.height, shape.width)
            } else {
                shape
            };
            self.due = Some(buffer);
        }
        Ok(())
    }

    pub fn has_changed(&self) -> bool {
        self.due.is_some() || (self.film.is_none() && self.layer.is_some())
    }

    /// Presents the frame that is due, or removes the layer if there is no film. An error means
    /// that the film cannot be shown.
    pub fn draw(&mut self, window: &Window) -> Result<(), Failure> {
        if self.film.is_none() {
            self.layer = None;
        }
        if let (None, Some(first)) = (&self.layer, &self.due) {
            let layer = window
                .layer(first.size())
                .build()
                .map_err(|it| Failure::of(it.into()))?;
            self.layer = Some((layer, Rect::default()));
        }
        let Some((layer, place)) = &mut self.layer else {
            return Ok(());
        };
        let fitted = fitted(self.shape, window.size());
        // This fails only if the window has just shrunk, and then the next frame places it.
        if fitted != *place && layer.set_destination(fitted).is_ok() {
            *place = fitted;
        }
        let (Some(frame), Some(film)) = (self.due.take(), &self.film) else {
            return Ok(());
        };
        if self.first == FirstFrame::Waiting {
            layer.set_transform(film.transform);
            layer.set_warning(film.warning.as_deref());
            self.first = FirstFrame::Presented;
        }
        layer.present(&frame).map_err(|it| film.blame(it.into()))
    }
}

/// The largest rectangle with the aspect ratio of `shape` that fits the window, centred.
fn fitted(shape: Size, window: Size) -> Rect {
    let sides = [(shape.width, window.width), (shape.height, window.height)];
    let [across, down] = sides.map(|(side, room)| f64::from(room) / f64::from(side));
    let [(x, width), (y, height)] = sides.map(|(side, room)| {
        let length = ((f64::from(side) * across.min(down)).round() as i32).max(1);
        ((room as i32 - length) / 2, length)
    });
    Rect::new(x, y, width, height)
}
