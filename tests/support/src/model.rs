//! A reference picture that tests draw alongside a window. It uses none of scanout's pixel code.

use scanout::{Cursor, Format, Frame, Image, Rect, Rotation, Size, Window};

/// Red, green and blue.
pub type Rgb = [u8; 3];

/// The formats that a window can have.
pub const FORMATS: [Format; 3] = [Format::Xrgb8888, Format::Argb8888, Format::Rgb565];
/// Every rotation.
pub const ROTATIONS: [Rotation; 4] = [
    Rotation::Upright,
    Rotation::Right,
    Rotation::UpsideDown,
    Rotation::Left,
];

/// What a window or a screen is expected to hold.
#[derive(Clone, PartialEq)]
pub struct Model {
    /// In pixels.
    pub size: Size,
    pixels: Vec<Rgb>,
}

/// A colour that differs from its neighbours in every direction, so that a shift or a shear shows.
fn colour(x: u32, y: u32, seed: u32) -> Rgb {
    [
        (x * 9 + seed * 37) as u8,
        (y * 5 + seed * 101) as u8,
        ((x ^ y) * 8 + seed * 59) as u8,
    ]
}

/// The colour after a round trip through an RGB565 buffer.
pub fn through_565([r, g, b]: Rgb) -> Rgb {
    [r & 0xf8 | r >> 5, g & 0xfc | g >> 6, b & 0xf8 | b >> 5]
}

impl Model {
    /// Makes a picture by calling `pixel` with each x and y.
    pub fn from_fn(size: Size, pixel: impl Fn(u32, u32) -> Rgb) -> Self {
        let pixels = (0..size.height).flat_map(|y| (0..size.width).map(move |x| (x, y)));
        Self {
            size,
            pixels: pixels.map(|(x, y)| pixel(x, y)).collect(),
        }
    }

    /// A black picture.
    pub fn black(size: Size) -> Self {
        Self::from_fn(size, |_, _| [0; 3])
    }

    /// The colour of a pixel, which must be inside the picture.
    pub fn at(&self, x: u32, y: u32) -> Rgb {
        self.pixels[(y * self.size.width + x) as usize]
    }

    /// The colour of a pixel, or black for a pixel outside the picture.
    pub fn get(&self, x: i64, y: i64) -> Rgb {
        let inside =
            (0..self.size.width.into()).contains(&x) && (0..self.size.height.into()).contains(&y);
        if inside {
            self.at(x as u32, y as u32)
        } else {
            [0; 3]
        }
    }

    fn clip(&self, area: Rect) -> (std::ops::Range<u32>, std::ops::Range<u32>) {
        let span = |start: i32, len: i32, side: u32| {
            let clamp = |edge: i64| edge.clamp(0, side.into()) as u32;
            clamp(start.into())..clamp(i64::from(start) + i64::from(len))
        };
        (
            span(area.x, area.width, self.size.width),
            span(area.y, area.height, self.size.height),
        )
    }

    /// Paints the pattern of `seed` in `area`, both in the model and in `frame`.
    pub fn paint(&mut self, frame: &mut Frame<'_>, area: Rect, seed: u32) {
        let (columns, rows) = self.clip(area);
        for y in rows {
            for x in columns.clone() {
                let rgb = colour(x, y, seed);
                let narrow = frame.format() == Format::Rgb565;
                self.pixels[(y * self.size.width + x) as usize] =
                    if narrow { through_565(rgb) } else { rgb };
            }
        }
        self.copy_to(frame, area);
    }

    /// Copies `area` of the model to `frame`. In ARGB8888 the pixels get an alpha that the screen
    /// must ignore.
    pub fn copy_to(&self, frame: &mut Frame<'_>, area: Rect) {
        assert_eq!(frame.size(), self.size);
        let (columns, rows) = self.clip(area);
        for y in rows {
            let pixels = columns.clone().map(|x| (x as usize, self.at(x, y)));
            if frame.format() == Format::Rgb565 {
                let row = frame.row::<u16>(y);
                for (x, [r, g, b]) in pixels {
                    row[x] = u16::from(r >> 3) << 11 | u16::from(g >> 2) << 5 | u16::from(b >> 3);
                }
            } else {
                let row = frame.row::<u32>(y);
                for (x, [r, g, b]) in pixels {
                    row[x] = u32::from_be_bytes([0x80, r, g, b]);
                }
            }
        }
    }

    /// What a locked frame holds.
    pub fn of_frame(frame: &Frame<'_>) -> Self {
        Self::from_fn(frame.size(), |x, y| {
            let row = &frame.bytes()[y as usize * frame.pitch()..];
            let x = x as usize;
            if frame.format() == Format::Rgb565 {
                let pixel = u16::from_le_bytes([row[2 * x], row[2 * x + 1]]);
                through_565([(pixel >> 8) as u8, (pixel >> 3) as u8, (pixel << 3) as u8])
            } else {
                [row[4 * x + 2], row[4 * x + 1], row[4 * x]]
            }
        })
    }

    /// What a screenshot holds.
    pub fn of_image(image: &Image) -> Self {
        Self::from_fn(image.size(), |x, y| image.rgb(x, y))
    }

    /// Draws and swaps a whole frame with the pattern of `seed`, and returns the frame's model.
    pub fn show_new(window: &mut Window, seed: u32) -> Self {
        let mut frame = window.lock().unwrap();
        let mut model = Self::black(frame.size());
        model.paint(&mut frame, model.size.rect(), seed);
        frame.unlock().unwrap();
        window.swap().unwrap();
        model
    }

    /// Paints `area` in a preserved window and in the model, and swaps.
    pub fn show_change(&mut self, window: &mut Window, area: Rect, seed: u32) {
        let mut frame = window.lock().unwrap();
        assert_eq!(frame.age(), 1);
        self.paint(&mut frame, area, seed);
        frame.unlock().unwrap();
        window.swap_with_damage(&[area]).unwrap();
    }

    /// The picture cropped or extended with black to `size`, keeping the top left corner.
    pub fn resized(&self, size: Size) -> Self {
        Self::from_fn(size, |x, y| self.get(x.into(), y.into()))
    }

    /// The picture centred on black in `size`. The sizes must differ by even amounts.
    pub fn centred(&self, size: Size) -> Self {
        let margin = |ours: u32, theirs: u32| (i64::from(ours) - i64::from(theirs)) / 2;
        let (left, top) = (
            margin(self.size.width, size.width),
            margin(self.size.height, size.height),
        );
        Self::from_fn(size, |x, y| {
            self.get(i64::from(x) + left, i64::from(y) + top)
        })
    }

    /// The picture turned clockwise.
    pub fn rotated(&self, rotation: Rotation) -> Self {
        (0..rotation.degrees() / 90).fold(self.clone(), |model, _| {
            let Size { width, height } = model.size;
            Self::from_fn(Size::new(height, width), |x, y| model.at(y, height - 1 - x))
        })
    }

    /// The picture with the cursor [`arrow`] pointing at a pixel.
    pub fn with_arrow(&self, at_x: u32, at_y: u32) -> Self {
        Self::from_fn(self.size, |x, y| {
            let (column, row) = (
                (x + HOTSPOT.0).wrapping_sub(at_x),
                (y + HOTSPOT.1).wrapping_sub(at_y),
            );
            arrow_pixel(column, row).unwrap_or(self.at(x, y))
        })
    }

    /// Describes where `other` differs, or returns `None` if the pictures are equal.
    pub fn difference(&self, other: &Self) -> Option<String> {
        if self.size != other.size {
            return Some(format!("expected {}, found {}", self.size, other.size));
        }
        let index = self
            .pixels
            .iter()
            .zip(&other.pixels)
            .position(|(a, b)| a != b)?;
        let (x, y) = (
            index as u32 % self.size.width,
            index as u32 / self.size.width,
        );
        Some(format!(
            "at {x},{y}: expected {:?}, found {:?}",
            self.at(x, y),
            other.at(x, y)
        ))
    }

    /// Fails the test at the first pixel that differs.
    #[track_caller]
    pub fn assert_same(&self, other: &Self) {
        assert_eq!(self.difference(other), None);
    }
}

const ARROW: Size = Size::new(12, 18);
const HOTSPOT: (u32, u32) = (1, 4);

fn arrow_pixel(x: u32, y: u32) -> Option<Rgb> {
    (x < ARROW.width && y < ARROW.height && x <= y).then(|| [255, x as u8 * 20, y as u8 * 14])
}

/// An asymmetric cursor whose pixels are either opaque or clear.
pub fn arrow() -> Cursor {
    let pixels = (0..ARROW.height).flat_map(|y| (0..ARROW.width).map(move |x| arrow_pixel(x, y)));
    let bytes = pixels
        .flat_map(|pixel| pixel.map_or([0; 4], |[r, g, b]| [b, g, r, 255]))
        .collect();
    let image = Image::from_bytes(bytes, ARROW, Format::Argb8888).unwrap();
    Cursor::new(image, (HOTSPOT.0 as i32, HOTSPOT.1 as i32)).unwrap()
}
