//! Seeded random pictures and rectangles for the property tests.

use fastrand::Rng;

use super::{Format, MemoryKind, Pixels, PixelsMut, Rect, Rotation, Size, Transform};

pub const ROTATIONS: [Rotation; 4] = [
    Rotation::Upright,
    Rotation::Right,
    Rotation::UpsideDown,
    Rotation::Left,
];

pub fn transforms() -> [Transform; 8] {
    std::array::from_fn(|index| Transform::new(ROTATIONS[index % 4], index >= 4))
}

pub fn rng() -> Rng {
    Rng::with_seed(0x5ca1)
}

pub fn format_pairs() -> impl Iterator<Item = (Format, Format)> + Clone {
    Format::ALL
        .into_iter()
        .flat_map(|from| Format::ALL.map(|to| (from, to)))
}

pub fn some_size(rng: &mut Rng, longest: u32) -> Size {
    Size::new(rng.u32(1..=longest), rng.u32(1..=longest))
}

pub fn some_memory_kind(rng: &mut Rng) -> MemoryKind {
    if rng.bool() {
        MemoryKind::Cached
    } else {
        MemoryKind::Scanout
    }
}

/// A rectangle whose numbers are mostly below `usual`, and sometimes negative or extreme.
pub fn wild_rect(rng: &mut Rng, usual: i32) -> Rect {
    let mut number = || match rng.u8(..20) {
        0 => i32::MIN + rng.i32(0..3),
        1 => i32::MAX - rng.i32(0..3),
        2 | 3 => rng.i32(-usual..=0),
        _ => rng.i32(0..usual),
    };
    Rect::new(number(), number(), number(), number())
}

pub fn points(size: Size) -> impl Iterator<Item = (i32, i32)> {
    (0..size.height as i32).flat_map(move |y| (0..size.width as i32).map(move |x| (x, y)))
}

pub fn covers(rects: &[Rect], x: i32, y: i32) -> bool {
    rects.iter().any(|rect| rect.contains(x, y))
}

/// A picture of noise, at a random alignment and pitch. `==` also compares the padding around the
/// rows, so a test notices a stray write.
#[derive(Clone, PartialEq)]
pub struct Canvas {
    bytes: Vec<u8>,
    start: usize,
    size: Size,
    pitch: usize,
    format: Format,
}

impl Canvas {
    pub fn random(rng: &mut Rng, size: Size, format: Format) -> Canvas {
        let row = size.width as usize * format.bytes_per_pixel();
        let pitch = [row, row.next_multiple_of(64), row + rng.usize(..70)][rng.usize(..3)];
        let start = rng.usize(..64) & [!0, !3, !15][rng.usize(..3)];
        let mut bytes = vec![0; start + pitch * size.height as usize + 64];
        rng.fill(&mut bytes);
        Canvas {
            bytes,
            start,
            size,
            pitch,
            format,
        }
    }

    pub fn pixels(&self) -> Pixels<'_> {
        Pixels::new(
            &self.bytes[self.start..],
            self.size,
            self.pitch,
            self.format,
        )
        .unwrap()
    }

    pub fn pixels_mut(&mut self) -> PixelsMut<'_> {
        PixelsMut::new(
            &mut self.bytes[self.start..],
            self.size,
            self.pitch,
            self.format,
        )
        .unwrap()
    }

    fn offset(&self, x: i32, y: i32) -> usize {
        self.start + y as usize * self.pitch + x as usize * self.format.bytes_per_pixel()
    }

    pub fn colour(&self, x: i32, y: i32) -> [u8; 4] {
        self.format.read(&self.bytes[self.offset(x, y)..])
    }

    /// The colour that a pixel should have once it is converted to `format`.
    pub fn colour_for(&self, format: Format, x: i32, y: i32) -> [u8; 4] {
        let [b, g, r, fourth] = self.colour(x, y);
        [
            b,
            g,
            r,
            if format.has_alpha() && !self.format.has_alpha() {
                255
            } else {
                fourth
            },
        ]
    }

    /// A copy in which each pixel is replaced by `colour(x, y)`, unless that is `None`.
    pub fn painted(&self, colour: impl Fn(i32, i32) -> Option<[u8; 4]>) -> Canvas {
        let mut copy = self.clone();
        for (x, y) in points(self.size) {
            if let Some(colour) = colour(x, y) {
                self.format
                    .write(colour, &mut copy.bytes[self.offset(x, y)..]);
            }
        }
        copy
    }
}
