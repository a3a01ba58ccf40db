//! Plays films, one at a time, on a layer over the window.

use anyhow::Result;
use scanout::{Buffer, Error, Layer, Rect, Size, Window};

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
    /// The layer has the transform and the warning of this film.
    is_layer_set: bool,
}

impl Player {
    /// Replaces the film. The new film starts at the next `advance`.
    pub fn load(&mut self, film: Option<Film>) {
        (self.film, self.due, self.is_layer_set) = (film, None, false);
    }

    pub fn film(&mut self) -> Option<&mut Film> {
        self.film.as_mut()
    }

    pub fn is_in_use(&self) -> bool {
        self.film.is_some() || self.layer.is_some()
    }

    /// Fetches the film's frame that is due, if any, for the next `draw`.
    pub fn advance(&mut self) -> Result<()> {
        let Some(film) = &mut self.film else {
            return Ok(());
        };
        match film.next_frame() {
            Ok(Some((buffer, shape))) => {
                let is_on_its_side = film.transform().rotation().degrees() % 180 == 90;
                self.shape = if is_on_its_side {
                    Size::new(shape.height, shape.width)
                } else {
                    shape
                };
                self.due = Some(buffer);
            }
            Ok(None) => {}
            Err(cause) => return self.start_in_software(cause),
        }
        Ok(())
    }

    /// Gives a film whose hardware decoder may be at fault a second chance.
    fn start_in_software(&mut self, cause: anyhow::Error) -> Result<()> {
        match self.film() {
            Some(film) => film.start_in_software(cause)?,
            None => return Err(cause),
        }
        self.is_layer_set = false;
        self.advance()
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
        let (Some(frame), Some(film)) = (self.due.take(), &self.film) else {
            return Ok(());
        };
        if !std::mem::replace(&mut self.is_layer_set, true) {
            layer.set_transform(film.transform());
            layer.set_warning(film.warning());
        }
        match layer.present(&frame) {
            // The frame has no plane, and nothing else can read it.
            Err(cause @ Error::Unsupported(_)) => self
                .start_in_software(cause.into())
                .and_then(|()| self.draw(window)),
            outcome => Ok(outcome?),
        }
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
