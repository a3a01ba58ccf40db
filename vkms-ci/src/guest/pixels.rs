//! Reads the pixels of a framebuffer, as 16 bits a channel.

use std::io;

use drm::buffer::DrmFourcc;

/// Alpha, red, green and blue.
pub(super) type Argb = [u16; 4];

/// One colour plane of a framebuffer. Bytes past the end of `memory` read as 0.
#[derive(Clone, Copy, Default)]
pub(super) struct Part<'a> {
    pub memory: &'a [u8],
    pub pitch: usize,
}

impl Part<'_> {
    #[inline(always)]
    fn at<const N: usize>(&self, x: usize, y: usize) -> [u8; N] {
        let rest = self.memory.get(y * self.pitch + x * N..);
        rest.and_then(<[u8]>::first_chunk)
            .copied()
            .unwrap_or([0; N])
    }
}

/// The matrix from Y'CbCr to RGB, in 32.32 fixed point.
#[derive(Clone, Copy)]
pub(super) struct Matrix {
    rows: [[i64; 3]; 3],
    black: i64,
}

impl Matrix {
    /// `encoding` and `range` are the values of `COLOR_ENCODING` and `COLOR_RANGE`.
    pub fn new(encoding: u32, range: u32) -> Matrix {
        let (red, blue) = match encoding {
            0 => (0.299, 0.114),
            1 => (0.2126, 0.0722),
            _ => (0.2627, 0.0593),
        };
        let (black, luma, chroma) = match range {
            0 => (16, 255.0 / 219.0, 255.0 / 224.0),
            _ => (0, 1.0, 1.0),
        };
        let (from_cr, from_cb) = (2.0 * (1.0 - red) * chroma, 2.0 * (1.0 - blue) * chroma);
        let green = 1.0 - red - blue;
        let rows = [
            [luma, 0.0, from_cr],
            [luma, -from_cb * blue / green, -from_cr * red / green],
            [luma, from_cb, 0.0],
        ];
        Matrix {
            rows: rows.map(|row| row.map(|factor| (factor * 2_f64.powi(32)).round() as i64)),
            black,
        }
    }

    fn convert(&self, y: u8, cb: u8, cr: u8) -> Argb {
        let (y, cb, cr) = (
            i64::from(y) - self.black,
            i64::from(cb) - 128,
            i64::from(cr) - 128,
        );
        let channel = |row: &[i64; 3]| {
            let sum = scale(row[0], y * 257) + scale(row[1], cb * 257) + scale(row[2], cr * 257);
            ((sum + (1 << 31)) >> 32).clamp(0, 0xffff) as u16
        };
        let [r, g, b] = &self.rows;
        [u16::MAX, channel(r), channel(g), channel(b)]
    }
}

/// Multiplies `level` by `factor`, which is in 32.32 fixed point. Like the kernel, this keeps the
/// product within 61 bits by dropping low bits of both operands. An exact product would change
/// about one result in 200, and so the CRC.
fn scale(factor: i64, level: i64) -> i64 {
    let top_bit = |value: i64| (value ^ value >> 63).checked_ilog2().unwrap_or(0);
    let dropped = (top_bit(factor) + top_bit(level << 32)).saturating_sub(61);
    let coarse = dropped.div_ceil(2);
    (factor >> coarse << coarse) * level
}

#[derive(Clone, Copy, PartialEq)]
enum Layout {
    /// Four bytes a pixel. The fields are the byte offsets of alpha, if any, and of red, green and
    /// blue.
    Bytes(Option<usize>, [usize; 3]),
    Rgb565,
    Nv12,
    Yuv420,
    P010,
}

const XRGB8888: Layout = Layout::Bytes(None, [2, 1, 0]);

pub(super) struct Pixels<'a> {
    layout: Layout,
    parts: [Part<'a>; 3],
    matrix: Matrix,
}

impl<'a> Pixels<'a> {
    pub fn new(
        fourcc: u32,
        parts: impl IntoIterator<Item = Part<'a>>,
        matrix: Matrix,
    ) -> io::Result<Pixels<'a>> {
        let layout = match DrmFourcc::try_from(fourcc).map_err(io::Error::other)? {
            DrmFourcc::Xrgb8888 => XRGB8888,
            DrmFourcc::Argb8888 => Layout::Bytes(Some(3), [2, 1, 0]),
            DrmFourcc::Xbgr8888 => Layout::Bytes(None, [0, 1, 2]),
            DrmFourcc::Abgr8888 => Layout::Bytes(Some(3), [0, 1, 2]),
            DrmFourcc::Rgba8888 => Layout::Bytes(Some(0), [3, 2, 1]),
            DrmFourcc::Bgra8888 => Layout::Bytes(Some(0), [1, 2, 3]),
            DrmFourcc::Rgb565 => Layout::Rgb565,
            DrmFourcc::Nv12 => Layout::Nv12,
            DrmFourcc::Yuv420 => Layout::Yuv420,
            DrmFourcc::P010 => Layout::P010,
            other => return Err(io::Error::other(format!("{other} is not supported"))),
        };
        let mut parts = parts.into_iter();
        Ok(Pixels {
            layout,
            parts: [(); 3].map(|()| parts.next().unwrap_or_default()),
            matrix,
        })
    }

    /// The colour of one pixel. Subsampled chroma is repeated, not interpolated.
    pub fn at(&self, x: i64, y: i64) -> Argb {
        let (x, y) = (x as usize, y as usize);
        let [first, second, third] = &self.parts;
        match self.layout {
            Layout::Bytes(alpha, [r, g, b]) => {
                let bytes: [u8; 4] = first.at(x, y);
                let alpha = alpha.map_or(u16::MAX, |place| widen(bytes[place]));
                [alpha, widen(bytes[r]), widen(bytes[g]), widen(bytes[b])]
            }
            Layout::Rgb565 => {
                let pixel = u32::from(u16::from_le_bytes(first.at(x, y)));
                let scale = |value: u32, most: u32| ((value * 0xffff + most / 2) / most) as u16;
                [
                    u16::MAX,
                    scale(pixel >> 11, 31),
                    scale(pixel >> 5 & 63, 63),
                    scale(pixel & 31, 31),
                ]
            }
            Layout::Nv12 => {
                let ([luma], [cb, cr]) = (first.at(x, y), second.at(x / 2, y / 2));
                self.matrix.convert(luma, cb, cr)
            }
            // Only each sample's high byte is used.
            Layout::P010 => {
                let ([_, luma], [_, cb, _, cr]) = (first.at(x, y), second.at(x / 2, y / 2));
                self.matrix.convert(luma, cb, cr)
            }
            Layout::Yuv420 => {
                let ([cb], [cr]) = (second.at(x / 2, y / 2), third.at(x / 2, y / 2));
                let [luma] = first.at(x, y);
                self.matrix.convert(luma, cb, cr)
            }
        }
    }

    /// The fast path for XRGB8888: fills `row` with the pixels from `x`, `y` on, and returns true.
    /// Returns false and leaves `row` alone for another format, or if the memory ends early.
    pub fn copy_opaque_row(&self, x: i64, y: i64, row: &mut [[u16; 3]]) -> bool {
        let Part { memory, pitch } = self.parts[0];
        let start = y as usize * pitch + x as usize * 4;
        let source = memory.get(start..start + row.len() * 4);
        let Some(source) = source.filter(|_| self.layout == XRGB8888) else {
            return false;
        };
        for (place, bgr) in row.iter_mut().zip(source.chunks_exact(4)) {
            *place = [widen(bgr[2]), widen(bgr[1]), widen(bgr[0])];
        }
        true
    }
}

#[inline(always)]
fn widen(channel: u8) -> u16 {
    u16::from(channel) * 257
}
