//! Buffer formats, and where each plane of a buffer lies in memory.

use std::fmt;

use super::{Format, Size};

/// The longest side, in pixels, that a mode, a window or a buffer can have.
pub const MAX_SIDE: u32 = 16_384;
/// `DRM_FORMAT_MOD_LINEAR`.
pub(crate) const LINEAR: u64 = 0;
/// `DRM_FORMAT_MOD_INVALID`: the modifier is not known.
pub(crate) const UNKNOWN_MODIFIER: u64 = 0x00ff_ffff_ffff_ffff;

impl Size {
    /// Whether both sides are from 1 to [`MAX_SIDE`].
    pub(crate) fn has_valid_sides(self) -> bool {
        (1..=MAX_SIDE).contains(&self.width) && (1..=MAX_SIDE).contains(&self.height)
    }
}

/// The format of a [`Buffer`](crate::Buffer) or of a hardware plane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BufferFormat {
    /// One plane of RGB pixels.
    Rgb(Format),
    /// A plane of Y samples, then a plane with a U and V pair for each 2x2 pixels.
    Nv12,
    /// Separate planes of Y, U and V. U and V have one sample for each 2x2 pixels. Also called
    /// I420.
    Yuv420,
    /// As NV12, with each sample in the high 10 bits of a 16-bit word.
    P010,
    /// Any other DRM fourcc code, from [`BufferFormat::from_any_fourcc`]. Only a plane or the GPU can
    /// read such a buffer, so it must be a dma-buf.
    #[non_exhaustive]
    Other(u32),
}

impl BufferFormat {
    /// The format's DRM fourcc code.
    pub const fn fourcc(self) -> u32 {
        match self {
            Self::Rgb(format) => format.fourcc(),
            Self::Nv12 => u32::from_le_bytes(*b"NV12"),
            Self::Yuv420 => u32::from_le_bytes(*b"YU12"),
            Self::P010 => u32::from_le_bytes(*b"P010"),
            Self::Other(fourcc) => fourcc,
        }
    }

    /// The format with this DRM fourcc code; `None` if the CPU cannot read the format.
    pub fn from_fourcc(fourcc: u32) -> Option<Self> {
        let yuv = [Self::Nv12, Self::Yuv420, Self::P010];
        (Format::from_fourcc(fourcc).map(Self::Rgb))
            .or_else(|| yuv.into_iter().find(|format| format.fourcc() == fourcc))
    }

    /// The format with this DRM fourcc code, which may be [`Other`](Self::Other).
    pub fn from_any_fourcc(fourcc: u32) -> Self {
        Self::from_fourcc(fourcc).unwrap_or(Self::Other(fourcc))
    }

    pub(crate) fn rgb(self) -> Option<Format> {
        match self {
            Self::Rgb(format) => Some(format),
            _ => None,
        }
    }

    /// Whether the format has a luma and chroma, which a matrix turns into RGB.
    #[inline]
    pub(crate) fn is_yuv(self) -> bool {
        match self {
            Self::Rgb(_) => false,
            // The codes of drm_fourcc.h's RGB formats begin with two channels, or name a palette,
            // darkness or red alone.
            Self::Other(fourcc) => !matches!(
                fourcc.to_le_bytes(),
                [b'A' | b'X', b'R' | b'B', ..] | [b'B' | b'C' | b'D' | b'G' | b'R', ..]
            ),
            _ => true,
        }
    }

    /// Whether the format has an alpha channel.
    #[inline]
    pub fn has_alpha(self) -> bool {
        self.opaque() != self
    }

    /// The same format with its alpha channel treated as padding.
    #[inline]
    #[must_use]
    pub fn opaque(self) -> Self {
        match self {
            Self::Rgb(Format::Argb8888) => Self::Rgb(Format::Xrgb8888),
            Self::Rgb(Format::Abgr8888) => Self::Rgb(Format::Xbgr8888),
            // In drm_fourcc.h an X takes the place of the A among a code's first two letters.
            Self::Other(fourcc) => {
                let code = match fourcc.to_le_bytes() {
                    [b'A', second, third, fourth] => [b'X', second, third, fourth],
                    [first, b'A', third, fourth] => [first, b'X', third, fourth],
                    code => code,
                };
                Self::from_any_fourcc(u32::from_le_bytes(code))
            }
            other => other,
        }
    }

    /// For each plane: the size of a sample in bytes, and the subsampling factor in both
    /// directions. Nothing is known of an `Other` format but that it has a first plane.
    pub(crate) fn samples(self) -> &'static [(usize, usize)] {
        match self {
            Self::Rgb(format) => match format.bytes_per_pixel() {
                2 => &[(2, 1)],
                3 => &[(3, 1)],
                _ => &[(4, 1)],
            },
            Self::Nv12 => &[(1, 1), (2, 2)],
            Self::Yuv420 => &[(1, 1), (1, 2), (1, 2)],
            Self::P010 => &[(2, 1), (4, 2)],
            Self::Other(_) => &[(1, 1)],
        }
    }
}

impl From<Format> for BufferFormat {
    fn from(format: Format) -> Self {
        Self::Rgb(format)
    }
}

impl fmt::Display for BufferFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rgb(format) => format.fmt(f),
            Self::Nv12 => f.pad("NV12"),
            Self::Yuv420 => f.pad("YUV420"),
            Self::P010 => f.pad("P010"),
            Self::Other(fourcc) => {
                f.pad(fourcc.to_le_bytes().escape_ascii().to_string().trim_end())
            }
        }
    }
}

/// The matrix that turns YUV into RGB.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ColorEncoding {
    /// ITU-R BT.601, for standard-definition video and JPEG.
    Bt601,
    /// ITU-R BT.709, for high-definition video.
    #[default]
    Bt709,
    /// ITU-R BT.2020, for ultra-high-definition video.
    Bt2020,
}

/// The range of values that YUV samples use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ColorRange {
    /// Luma from 16 to 235 and chroma from 16 to 240, as in most video.
    #[default]
    Limited,
    /// From 0 to 255, as in JPEG.
    Full,
}

/// Describes the memory of a [`Buffer`](crate::Buffer).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct BufferLayout {
    pub(crate) size: Size,
    pub(crate) format: BufferFormat,
    /// The number of planes. It exceeds 4 if [`BufferLayout::plane`] was given too high an index,
    /// which [`BufferLayout::check`] then reports.
    pub(crate) planes: usize,
    pub(crate) offsets: [usize; 4],
    pub(crate) pitches: [usize; 4],
    /// `None` leaves the tiling to the driver.
    pub(crate) modifier: Option<u64>,
    /// There is no modifier, and the buffer may be tiled all the same.
    pub(crate) is_implicit: bool,
    pub(crate) encoding: ColorEncoding,
    pub(crate) range: ColorRange,
}

impl BufferLayout {
    /// A layout whose planes follow each other with no padding. YUV defaults to BT.709 with limited
    /// range.
    pub fn new(size: Size, format: impl Into<BufferFormat>) -> Self {
        let format = format.into();
        let (bytes, _) = format.samples()[0];
        Self::with_pitch(size, format, (size.width as usize).saturating_mul(bytes))
    }

    /// A layout whose planes follow each other. `pitch` is the first plane's, and the other pitches
    /// are in proportion.
    pub(crate) fn with_pitch(size: Size, format: BufferFormat, pitch: usize) -> Self {
        let (mut offsets, mut pitches, mut end) = ([0; 4], [0; 4], 0usize);
        for (index, &(bytes, span)) in format.samples().iter().enumerate() {
            pitches[index] = match index {
                0 => pitch,
                _ => pitch / span / format.samples()[0].0 * bytes,
            };
            offsets[index] = end;
            end = end.saturating_add(pitches[index].saturating_mul(size.height as usize / span));
        }
        Self {
            size,
            format,
            planes: format.samples().len(),
            offsets,
            pitches,
            modifier: None,
            is_implicit: false,
            encoding: ColorEncoding::default(),
            range: ColorRange::default(),
        }
    }

    /// Sets the offset and the pitch of plane `index`, in bytes. A modifier may add planes to the
    /// format's own, up to four planes in all.
    pub fn plane(mut self, index: usize, offset: usize, pitch: usize) -> Self {
        self.planes = self.planes.max(index.saturating_add(1));
        if index < self.offsets.len() {
            (self.offsets[index], self.pitches[index]) = (offset, pitch);
        }
        self
    }

    /// Sets a dma-buf's DRM format modifier. Without a modifier, the buffer is taken to be linear.
    pub fn modifier(self, modifier: u64) -> Self {
        let modifier = Some(modifier).filter(|&modifier| modifier != UNKNOWN_MODIFIER);
        Self {
            modifier,
            is_implicit: false,
            ..self
        }
    }

    /// Says that only the GPU's driver knows how the dma-buf is laid out, as with drivers that have
    /// no modifiers. A plane or GL can show such a buffer, and the CPU never maps it.
    pub fn implicit_modifier(self) -> Self {
        Self {
            modifier: None,
            is_implicit: true,
            ..self
        }
    }

    /// Sets the colour encoding and range of a YUV buffer. RGB formats ignore both.
    pub fn color(self, encoding: ColorEncoding, range: ColorRange) -> Self {
        Self {
            encoding,
            range,
            ..self
        }
    }

    pub(crate) fn is_linear(&self) -> bool {
        self.modifier.is_none_or(|modifier| modifier == LINEAR)
    }

    /// Whether the offsets and pitches say where each pixel is, in a format that the CPU can read.
    pub(crate) fn is_plain(&self) -> bool {
        self.is_linear() && !matches!(self.format, BufferFormat::Other(_))
    }

    /// Checks that the layout is valid and fits its memory. `length(index)` is the size in bytes of
    /// the memory that holds plane `index`. The error says what is wrong.
    pub(crate) fn check(&self, length: impl Fn(usize) -> usize) -> Result<(), String> {
        let Self { size, format, .. } = *self;
        if !size.has_valid_sides() {
            return Err(format!("its sides must be from 1 to {MAX_SIDE}"));
        }
        if format.samples().len() > 1 && (size.width % 2 == 1 || size.height % 2 == 1) {
            return Err("4:2:0 needs an even width and height".into());
        }
        let most = match self.is_plain() {
            true => format.samples().len(),
            false => self.offsets.len(),
        };
        if self.planes > most {
            return Err(format!("it has no plane {}", self.planes - 1));
        }
        for index in 0..self.planes {
            let (offset, pitch) = (self.offsets[index], self.pitches[index]);
            // Only the driver knows how large a tiled plane is.
            let (row, rows) = match format.samples().get(index).filter(|_| self.is_plain()) {
                Some(&(bytes, span)) => (
                    size.width as usize / span * bytes,
                    size.height as usize / span,
                ),
                None => (1, 1),
            };
            if pitch < row || u32::try_from(pitch | offset).is_err() {
                return Err(format!(
                    "plane {index} has a pitch of {pitch} at offset {offset}, for rows of {row} bytes"
                ));
            }
            let end = offset as u64 + pitch as u64 * (rows as u64 - 1) + row as u64;
            if end > length(index) as u64 {
                return Err(format!(
                    "plane {index} needs {end} bytes, and there are {}",
                    length(index)
                ));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_code_of_another_format_tells_its_alpha_and_its_colour_model() {
        let format = |code: &[u8; 4]| BufferFormat::from_any_fourcc(u32::from_le_bytes(*code));
        for (code, opaque, is_yuv) in [
            (b"AR30", b"XR30", false),
            (b"AB4H", b"XB4H", false),
            (b"RA24", b"RX24", false),
            (b"BA24", b"BX24", false),
            (b"GR88", b"GR88", false),
            (b"AYUV", b"XYUV", true),
            (b"XV30", b"XV30", true),
            (b"YUYV", b"YUYV", true),
            (b"NV16", b"NV16", true),
            (b"P030", b"P030", true),
        ] {
            let found = format(code);
            assert_eq!(
                (found.opaque(), found.is_yuv()),
                (format(opaque), is_yuv),
                "{found}"
            );
            assert_eq!(found.has_alpha(), code != opaque);
        }
    }
}
