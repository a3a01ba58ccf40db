//! The picture that a test expects.

use scanout::{Format, Image, Rect, Size};
use vkms_ci::Picture;

/// Red, green and blue.
pub type Colour = [u8; 3];

/// Black. Like the other colours here, it is exact in every format.
pub const BLACK: Colour = [0, 0, 0];
/// Pure red.
pub const RED: Colour = [255, 0, 0];
/// Pure green.
pub const GREEN: Colour = [0, 255, 0];
/// Pure blue.
pub const BLUE: Colour = [0, 0, 255];
/// Red and green.
pub const YELLOW: Colour = [255, 255, 0];

/// Rectangles painted in order on black, with the origin at the top left.
#[derive(Clone)]
pub struct Canvas {
    /// The picture's size.
    pub size: Size,
    /// The rectangles, from back to front.
    pub layers: Vec<(Rect, Colour)>,
}

impl Canvas {
    /// A picture in one colour.
    pub fn plain(size: Size, colour: Colour) -> Self {
        Self {
            size,
            layers: vec![(size.rect(), colour)],
        }
    }

    /// A picture that no flip, turn or swap of channels leaves the same.
    pub fn lopsided(size: Size) -> Self {
        let (width, height) = (size.width as i32, size.height as i32);
        let mut canvas = Self::plain(size, BLUE);
        canvas.add(Rect::new(0, 0, width / 2 + 1, height / 3), RED);
        canvas.add(Rect::new(width - 7, height - 5, 7, 5), GREEN);
        canvas
    }

    /// Paints one more rectangle.
    pub fn add(&mut self, area: Rect, colour: Colour) {
        self.layers.push((area.intersect(self.size.rect()), colour));
    }

    /// The picture as an opaque image.
    pub fn image(&self) -> Image {
        let mut image = Image::new(self.size, Format::Xrgb8888).unwrap();
        for (area, colour) in &self.layers {
            fill(&mut image, *area, *colour);
        }
        image
    }

    /// The picture as a screen shows it.
    pub fn picture(&self) -> Picture {
        picture_of(&self.image())
    }

    /// Panics unless `image` is this picture.
    #[track_caller]
    pub fn assert_is(&self, image: &Image) {
        assert_eq!(picture_of(image).difference(&self.picture(), 0), None);
    }
}

/// Paints a rectangle of an XRGB8888 image.
pub fn fill(image: &mut Image, area: Rect, [red, green, blue]: Colour) {
    let (area, pitch) = (area.intersect(image.size().rect()), image.pitch());
    for y in area.y..area.y + area.height {
        let row = &mut image.bytes_mut()[y as usize * pitch + area.x as usize * 4..];
        for pixel in row.chunks_exact_mut(4).take(area.width as usize) {
            pixel.copy_from_slice(&[blue, green, red, 0]);
        }
    }
}

/// The colours of `image`.
pub fn picture_of(image: &Image) -> Picture {
    Picture::from_fn(image.size().width, image.size().height, |x, y| {
        image.rgb(x, y)
    })
}
