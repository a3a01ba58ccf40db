//! The public types of the settings that take one of a few words.

/// How the program gets at the card and the input devices (`SCANOUT_SEAT`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Seat {
    /// From logind or seatd if one of them offers a seat, else directly.
    #[default]
    Auto,
    /// From logind or seatd. Needs the cargo feature `seat`.
    Libseat,
    /// By opening them, as root or as a member of the groups `video` and `input`.
    Direct,
}

/// Which of the kernel's two mode-setting interfaces to use (`SCANOUT_KMS`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kms {
    /// Atomic where the driver has it.
    #[default]
    Auto,
    /// Atomic, or an error.
    Atomic,
    /// The legacy ioctls.
    Legacy,
}

/// Whether programs draw in ordinary memory that a swap copies out (`SCANOUT_SHADOW`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shadow {
    /// Where the card can vanish, or the surface will be read and reads are slow.
    #[default]
    Auto,
    /// Always.
    On,
    /// Only where nothing else works: for a conversion, a mirror, or with no buffer to lend.
    Off,
}

/// Whether the display controller may compose, turn and scale (`SCANOUT_PLANES`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Planes {
    /// Wherever a test commit allows it.
    #[default]
    Auto,
    /// Never. Each screen gets one plain picture, cursor included.
    Off,
}

/// How GL frames reach the screen (`SCANOUT_GL`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Gl {
    /// GBM where the driver and the card can share buffers, else readback.
    #[default]
    Auto,
    /// GBM buffers, scanned out directly.
    Gbm,
    /// Rendered off screen and read into dumb buffers.
    Readback,
    /// No GL: the driver is never loaded.
    Off,
}
