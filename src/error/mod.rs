//! The crate's error type. A message names the object, the cause and the remedy.

pub(crate) mod text;

use std::{fmt, io};

/// The result of a call into this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call failed. The `Display` text is meant for the person who runs the program.
#[non_exhaustive]
pub enum Error {
    /// The output changed size, or its card went away, while the surface was locked.
    ///
    /// The surface is unlocked and what was drawn under that lock is dropped. Lock again and
    /// draw everything.
    #[non_exhaustive]
    ModeChanged {
        /// The width of the next frame.
        width: u32,
        /// The height of the next frame.
        height: u32,
    },
    /// A setting has a value that it does not accept.
    Setting(String),
    /// There is no card, or no card matches `SCANOUT_DEVICE`.
    NoDevice(String),
    /// No screen is connected.
    NoScreen(String),
    /// The card has no such connector.
    UnknownOutput(String),
    /// The screen has no such mode.
    UnknownMode(String),
    /// The process may not open a device or a VT.
    Permission(String),
    /// Another program, window or thread holds what was asked for.
    Busy(String),
    /// Memory for a buffer ran out.
    OutOfMemory(String),
    /// An argument is out of range, or the call does not fit the object's state.
    Invalid(String),
    /// The hardware or its driver cannot do what was asked.
    Unsupported(String),
    /// The GL driver lost its contexts. Destroy them and create new ones.
    ContextLost,
    /// The call was made in a child of the process that opened the display.
    Forked,
    /// The kernel or a system library refused a call.
    #[non_exhaustive]
    Io {
        /// The action that failed, such as "open /dev/dri/card0".
        action: String,
        /// The system's error.
        source: io::Error,
    },
}

impl Error {
    /// Wraps a system error. `action` completes "cannot ...".
    pub(crate) fn io(action: impl Into<String>, source: impl Into<io::Error>) -> Self {
        Self::Io {
            action: action.into(),
            source: source.into(),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ModeChanged { width, height } => write!(
                f,
                "the display mode changed during the lock; lock again and draw a {width}x{height} frame"
            ),
            Self::Setting(text)
            | Self::NoDevice(text)
            | Self::NoScreen(text)
            | Self::UnknownOutput(text)
            | Self::UnknownMode(text)
            | Self::Permission(text)
            | Self::Busy(text)
            | Self::OutOfMemory(text)
            | Self::Invalid(text)
            | Self::Unsupported(text) => f.write_str(text),
            Self::ContextLost => {
                f.write_str("the GL driver lost its contexts; destroy them and create new ones")
            }
            Self::Forked => f.write_str(
                "the display belongs to the parent of this process; open it after the fork",
            ),
            Self::Io { action, source } => write!(f, "cannot {action}: {source}"),
        }
    }
}

// `Debug` gives the same text as `Display`. An error that `main` returns is printed with `Debug`,
// and an operator will read it in the journal.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
