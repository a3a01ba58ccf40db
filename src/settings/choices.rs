//! The public types of the settings that take one of a few words.

/// How the program gets access to the card and the input devices (`SCANOUT_SEAT`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Seat {
    /// From logind or seatd if one of them offers a seat, else directly.
    #[default]
    Auto,
    /// From logind or seatd. Needs the cargo feature `seat`.
    Libseat,
    /// By opening the device nodes, as root or as a member of the groups `video` and `input`.
    Direct,
    /// As [`Direct`](Self::Direct), but the program never becomes a card's DRM master. It waits
    /// until the master leases it the outputs that `SCANOUT_OUTPUT` names.
    Lease,
}

/// Which of the kernel's two mode-setting interfaces to use (`SCANOUT_KMS`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kms {
    /// Atomic if the driver supports it, else legacy.
    #[default]
    Auto,
    /// Atomic. A driver without atomic mode setting is an error.
    Atomic,
    /// The legacy ioctls.
    Legacy,
}

/// Whether programs draw in a shadow: ordinary memory that each swap copies to the card
/// (`SCANOUT_SHADOW`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shadow {
    /// Use the shadow if the card can be unplugged, or if the window will be read and the card's
    /// memory is slow to read.
    #[default]
    Auto,
    /// Always use the shadow.
    On,
    /// Use the shadow only where nothing else works: for a conversion, for a mirror, or when the
    /// card has no free buffer.
    Off,
}

/// When a cursor that is made with [`Cursor::for_mouse`](crate::Cursor::for_mouse) shows
/// (`SCANOUT_CURSOR`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CursorMode {
    /// Show the cursor while a mouse is in use. Hide it after a touch, or after five seconds in
    /// which the mouse did nothing.
    #[default]
    Auto,
    /// Always show the cursor.
    On,
    /// Never show the cursor.
    Off,
}

/// Whether the display controller may compose, turn and scale (`SCANOUT_PLANES`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Planes {
    /// Use hardware planes wherever a test commit allows them.
    #[default]
    Auto,
    /// Do everything in software. Each screen gets one finished picture, cursor included.
    Off,
}

/// What composes the layers that get no plane (`SCANOUT_COMPOSE`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compose {
    /// The GPU while one of those layers is a dma-buf that it can read, and otherwise the CPU.
    #[default]
    Auto,
    /// The GL driver, even for layers that the CPU drew. Needs the cargo feature `gles`.
    Gpu,
    /// The CPU.
    Cpu,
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
