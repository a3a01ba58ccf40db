//! Plays films, one at a time, on a layer over the window.

use anyhow::Result;
use scanout::{Buffer, Layer, Rect, Size, Window};

use super::Film;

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
}

impl Player {
    /// Replaces the film. The new film starts at the next `advance`.
    pub fn load(&mut self, film: Option<Film>) {
        (self.film, self.due) = (film, None);
    }

    pub fn film(&mut self) -> Option<&mut Film> {
        self.film.as_mut()
    }

    pub fn is_in_use(&self) -> bool {
        self.film.is_some() || self.layer.is_some()
    }

    /// Fetches the film's frame that is due, if any, for the next `draw`.
    pub fn advance(&mut self) -> Result<()> {
        if let Some((buffer, shape)) = self.film().map_or(Ok(None), Film::next_frame)? {
            (self.due, self.shape) = (Some(buffer), shape);
        }
        Ok(())
    }

    pub fn has_changed(&self) -> bool {
        self.due.is_some() || (self.film.is_none() && self.layer.is_some())
    }

    /// Presents the frame that is due, or removes the layer if there is no film. An error means
    /// that the film cannot be shown.
    pub fn draw(&mut self, window: &Window) -> Result<()> {
        if self.film.is_none() {
            self.layer = None;
        }
        if let (None, Some(first)) = (&self.layer, &self.due) {
            self.layer = Some((window.layer(first.size()).build()?, Rect::default()));
        }
        let Some((layer, place)) = &mut self.layer else {
            return Ok(());
        };
        let fitted = fitted(self.shape, window.size());
        // This fails only if the window has just shrunk, and then the next frame places it.
        if fitted != *place && layer.set_destination(fitted).is_ok() {
            *place = fitted;
        }
        Ok(self
            .due
            .take()
            .map_or(Ok(()), |frame| layer.present(&frame))?)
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
