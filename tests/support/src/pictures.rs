//! Pictures for layers, and the expected result of stacking them. The results use none of scanout's
//! pixel code.

use scanout::{
    BufferFormat, BufferLayout, ColorEncoding, ColorRange, Format, Rect, Size, Transform,
};

use crate::model::{Model, ROTATIONS};

/// All eight transforms.
pub fn transforms() -> impl Iterator<Item = Transform> {
    [false, true]
        .into_iter()
        .flat_map(|flips| ROTATIONS.map(|it| Transform::new(it, flips)))
}

/// Premultiplied red, green, blue and alpha, from 0 to 255.
type Rgba = [f64; 4];

/// A layer's picture: the bytes to present, and the colours that they stand for.
#[derive(Clone)]
pub struct Picture {
    /// How `bytes` are laid out.
    pub layout: BufferLayout,
    /// What a buffer of this picture holds.
    pub bytes: Vec<u8>,
    /// In pixels.
    pub size: Size,
    pixels: Vec<Rgba>,
}

/// A level that differs from its neighbours by at most 6, so that slightly different scaling
/// filters give nearly the same result.
fn ramp(x: u32, y: u32, seed: u32) -> u8 {
    let phase = (x * (1 + seed % 3) + y * (1 + seed / 3 % 3) + seed * 41) % 240;
    (60 + phase.min(240 - phase)) as u8
}

impl Picture {
    /// An RGB picture. In ARGB8888 the picture is translucent.
    pub fn rgb(size: Size, format: Format, seed: u32) -> Self {
        let (mut bytes, mut pixels) = (Vec::new(), Vec::new());
        for (x, y) in (0..size.height).flat_map(|y| (0..size.width).map(move |x| (x, y))) {
            let alpha = if format.has_alpha() {
                ramp(y, x, seed + 3) + 60
            } else {
                255
            };
            let [r, g, b] =
                [0, 1, 2].map(|c| (u32::from(ramp(x, y, seed + c)) * u32::from(alpha) / 255) as u8);
            // The padding byte gets an odd value, which must not be taken for alpha.
            bytes.extend([b, g, r, if format.has_alpha() { alpha } else { 7 }]);
            pixels.push([r, g, b, alpha].map(f64::from));
        }
        let layout = BufferLayout::new(size, format);
        Self {
            layout,
            bytes,
            size,
            pixels,
        }
    }

    /// An NV12, YUV420 or P010 picture.
    pub fn yuv(
        size: Size,
        format: BufferFormat,
        (encoding, range): (ColorEncoding, ColorRange),
        seed: u32,
    ) -> Self {
        let points = |step| {
            (0..size.height)
                .step_by(step)
                .flat_map(move |y| (0..size.width).step_by(step).map(move |x| (x, y)))
        };
        let chroma = |x: u32, y: u32| [1, 2].map(|c| 98 + ramp(x & !1, y & !1, seed + c) / 4);
        let mut bytes: Vec<u8> = points(1).map(|(x, y)| ramp(x, y, seed)).collect();
        match format {
            BufferFormat::Nv12 | BufferFormat::P010 => {
                bytes.extend(points(2).flat_map(|(x, y)| chroma(x, y)))
            }
            _ => bytes.extend(
                [0, 1]
                    .into_iter()
                    .flat_map(|c| points(2).map(move |(x, y)| chroma(x, y)[c])),
            ),
        }
        if format == BufferFormat::P010 {
            bytes = bytes.into_iter().flat_map(|it| [0, it]).collect();
        }
        let (kr, kb) = match encoding {
            ColorEncoding::Bt601 => (0.299, 0.114),
            ColorEncoding::Bt709 => (0.2126, 0.0722),
            _ => (0.2627, 0.0593),
        };
        let (black, luma_span, chroma_span) = if range == ColorRange::Full {
            (0.0, 255.0, 255.0)
        } else {
            (16.0, 219.0, 224.0)
        };
        let colour = |(x, y)| {
            let luma = (f64::from(ramp(x, y, seed)) - black) * 255.0 / luma_span;
            let [u, v] = chroma(x, y).map(|it| (f64::from(it) - 128.0) * 255.0 / chroma_span);
            let (r, b) = (luma + 2.0 * (1.0 - kr) * v, luma + 2.0 * (1.0 - kb) * u);
            [r, (luma - kr * r - kb * b) / (1.0 - kr - kb), b, 255.0]
                .map(|it: f64| it.clamp(0.0, 255.0))
        };
        Self {
            layout: BufferLayout::new(size, format).color(encoding, range),
            pixels: points(1).map(colour).collect(),
            bytes,
            size,
        }
    }

    /// Replaces `area` with the same area of `other`. Both pictures must be RGB.
    pub fn patch(&mut self, other: &Self, area: Rect) {
        for index in 0..self.pixels.len() {
            let (x, y) = (
                index as u32 % self.size.width,
                index as u32 / self.size.width,
            );
            if area.contains(x as i32, y as i32) {
                self.pixels[index] = other.pixels[index];
                self.bytes[4 * index..][..4].copy_from_slice(&other.bytes[4 * index..][..4]);
            }
        }
    }

    /// The part `crop` of this picture, mirrored and turned. The result has colours for
    /// [`over`](Self::over), but no bytes to present.
    pub fn transformed(&self, crop: Rect, transform: Transform) -> Self {
        let row = |y| {
            let start = (y * self.size.width as i32 + crop.x) as usize;
            self.pixels[start..][..crop.width as usize].to_vec()
        };
        let mut rows = Vec::from_iter((crop.y..crop.y + crop.height).map(row));
        if transform.is_flipped() {
            rows.iter_mut().for_each(|row| row.reverse());
        }
        for _ in 0..transform.rotation().degrees() / 90 {
            let column_upwards = |x: usize| rows.iter().rev().map(|row| row[x]).collect();
            rows = (0..rows[0].len()).map(column_upwards).collect();
        }
        Self {
            layout: self.layout,
            bytes: Vec::new(),
            size: Size::new(rows[0].len() as u32, rows.len() as u32),
            pixels: rows.concat(),
        }
    }

    /// The result of blending the part `crop` of this picture over `below`, stretched to `to`.
    pub fn over(&self, below: &Model, crop: Rect, to: Rect, opacity: f32) -> Model {
        let opacity = f64::from((opacity * 255.0).round()) / 255.0;
        let sources = |at: i32, length: i32, start: i32, span: i32| {
            let middle = (f64::from(at) + 0.5) * f64::from(span) / f64::from(length) - 0.5;
            let middle = middle.clamp(0.0, f64::from(span - 1));
            let next = (middle as i32 + 1).min(span - 1);
            [
                (start + middle as i32, 1.0 - middle.fract()),
                (start + next, middle.fract()),
            ]
        };
        Model::from_fn(below.size, |x, y| {
            if !to.contains(x as i32, y as i32) {
                return below.at(x, y);
            }
            let mut above = [0.0; 4];
            for (row, down) in sources(y as i32 - to.y, to.height, crop.y, crop.height) {
                for (column, across) in sources(x as i32 - to.x, to.width, crop.x, crop.width) {
                    let pixel = self.pixels[(row * self.size.width as i32 + column) as usize];
                    above = [0, 1, 2, 3].map(|c| above[c] + pixel[c] * down * across * opacity);
                }
            }
            [0, 1, 2].map(|c| {
                (above[c] + f64::from(below.at(x, y)[c]) * (1.0 - above[3] / 255.0)).round() as u8
            })
        })
    }

    /// The result of blending all of this picture over `below`, unscaled, at `x`, `y`.
    pub fn at(&self, below: &Model, x: i32, y: i32) -> Model {
        let whole = self.size.rect();
        self.over(below, whole, Rect { x, y, ..whole }, 1.0)
    }

    /// Copies the picture to a frame of the same size and format.
    pub fn draw_in(&self, frame: &mut scanout::Frame<'_>) {
        let rows = self.bytes.chunks(self.size.width as usize * 4);
        frame
            .rows::<u8>()
            .zip(rows)
            .for_each(|(to, from)| to.copy_from_slice(from));
    }

    /// A buffer in ordinary memory that holds this picture.
    pub fn in_memory(&self) -> scanout::Buffer {
        scanout::Buffer::from_memory(self.bytes.clone(), self.layout).unwrap()
    }
}

/// The largest difference in any channel between two pictures of the same size.
pub fn distance(a: &Model, b: &Model) -> u8 {
    assert_eq!(a.size, b.size);
    let points = (0..a.size.height).flat_map(|y| (0..a.size.width).map(move |x| (x, y)));
    let channels =
        points.flat_map(|(x, y)| [0, 1, 2].map(|c| a.at(x, y)[c].abs_diff(b.at(x, y)[c])));
    channels.max().unwrap()
}
