//! The fixed traits of a simulated card.

use super::Screen;
use crate::Format;
use crate::settings::DEFAULT_SIZE;

/// Describes a simulated card. By default the card has vblank, a cursor plane and a 1920x1080 screen.
#[derive(Clone, Debug)]
#[must_use]
pub struct HeadlessBuilder {
    pub(super) screen: Screen,
    pub(super) formats: Vec<Format>,
    pub(super) pitch_alignment: usize,
    pub(super) damage_only: bool,
    pub(super) vblank: bool,
    pub(super) claims_async_flips: bool,
    pub(super) slow_reads: bool,
    pub(super) cursor_plane: bool,
    pub(super) plane_rotation: bool,
    pub(super) overlays: u8,
    pub(super) plane_scaling: u8,
    pub(super) yuv_planes: bool,
}

impl HeadlessBuilder {
    pub(super) fn new() -> Self {
        Self {
            screen: DEFAULT_SIZE.into(),
            formats: vec![Format::Xrgb8888, Format::Argb8888, Format::Rgb565],
            pitch_alignment: 4,
            damage_only: false,
            vblank: true,
            claims_async_flips: false,
            slow_reads: false,
            cursor_plane: true,
            plane_rotation: false,
            overlays: 0,
            plane_scaling: 1,
            yuv_planes: false,
        }
    }

    /// The screen on `HEADLESS-1`.
    pub fn screen(self, screen: impl Into<Screen>) -> Self {
        Self {
            screen: screen.into(),
            ..self
        }
    }

    /// The formats that the planes take. The default is XRGB8888, ARGB8888 and RGB565.
    pub fn formats(self, formats: &[Format]) -> Self {
        Self {
            formats: formats.to_vec(),
            ..self
        }
    }

    /// Pads each row of a buffer to a multiple of `bytes`, which is first rounded up to a multiple of 4.
    pub fn pitch_alignment(self, bytes: u16) -> Self {
        Self {
            pitch_alignment: usize::from(bytes.max(1)).next_multiple_of(4),
            ..self
        }
    }

    /// Makes screens update only what is reported as damage, as SPI and USB panels do.
    pub fn damage_only(self, damage_only: bool) -> Self {
        Self {
            damage_only,
            ..self
        }
    }

    /// Whether the card has vblank, as it does by default. Without vblank, flips complete at once.
    pub fn vblank(self, vblank: bool) -> Self {
        Self { vblank, ..self }
    }

    /// Makes the card advertise asynchronous flips, and refuse them.
    pub fn claims_async_flips(self, claims_async_flips: bool) -> Self {
        Self {
            claims_async_flips,
            ..self
        }
    }

    /// Makes the card say that its buffers are slow to read.
    pub fn slow_reads(self, slow_reads: bool) -> Self {
        Self { slow_reads, ..self }
    }

    /// Whether there is a 64x64 cursor plane. There is by default.
    pub fn cursor_plane(self, cursor_plane: bool) -> Self {
        Self {
            cursor_plane,
            ..self
        }
    }

    /// Whether the planes can turn and mirror a picture. They cannot by default.
    pub fn plane_rotation(self, plane_rotation: bool) -> Self {
        Self {
            plane_rotation,
            ..self
        }
    }

    /// Gives each screen this many overlay planes, up to 16. There are none by default.
    pub fn overlays(self, count: u8) -> Self {
        Self {
            overlays: count.min(16),
            ..self
        }
    }

    /// Lets planes enlarge and shrink by up to this factor. The default is 1, which is not at all.
    pub fn plane_scaling(self, factor: u8) -> Self {
        Self {
            plane_scaling: factor.max(1),
            ..self
        }
    }

    /// Whether the planes also take NV12 and YUV420. They do not by default.
    pub fn yuv_planes(self, yuv_planes: bool) -> Self {
        Self { yuv_planes, ..self }
    }
}
