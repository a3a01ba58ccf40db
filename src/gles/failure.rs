//! The errors of the raw GL API: either the driver's, with an EGL error code, or the display's.

use std::fmt;

use super::system::{Library, egl};
use crate::Error;

/// The result of a call of the raw GL API.
pub type Outcome<T> = Result<T, Failure>;

/// Why a call of the raw GL API failed.
#[derive(Debug)]
pub enum Failure {
    /// The driver, or one of our checks, refused the call.
    Gl {
        /// An EGL error code.
        code: i32,
        /// What went wrong, for a person.
        message: String,
    },
    /// The display or the window failed.
    Display(Error),
}

/// The names of EGL's error codes, in order from EGL_SUCCESS.
const NAMES: [&str; 15] = [
    "EGL_SUCCESS",
    "EGL_NOT_INITIALIZED",
    "EGL_BAD_ACCESS",
    "EGL_BAD_ALLOC",
    "EGL_BAD_ATTRIBUTE",
    "EGL_BAD_CONFIG",
    "EGL_BAD_CONTEXT",
    "EGL_BAD_CURRENT_SURFACE",
    "EGL_BAD_DISPLAY",
    "EGL_BAD_MATCH",
    "EGL_BAD_NATIVE_PIXMAP",
    "EGL_BAD_NATIVE_WINDOW",
    "EGL_BAD_PARAMETER",
    "EGL_BAD_SURFACE",
    "EGL_CONTEXT_LOST",
];

impl Failure {
    pub(super) fn new(code: i32, message: impl Into<String>) -> Self {
        Self::Gl {
            code,
            message: message.into(),
        }
    }

    /// The error of the driver call that just failed. `action` completes "cannot ...".
    pub(super) fn of_driver(library: &Library, action: &str) -> Self {
        // SAFETY: eglGetError has no preconditions.
        let code = match unsafe { (library.egl.eglGetError)() } {
            code @ 0x3001..=egl::CONTEXT_LOST => code,
            _ => egl::BAD_ALLOC,
        };
        let name = NAMES[(code - egl::SUCCESS) as usize];
        Self::new(code, format!("the GL driver cannot {action} ({name})"))
    }

    /// Whether the driver, and not the display, ran out of memory.
    pub(super) fn is_driver_out_of_memory(&self) -> bool {
        matches!(self, Self::Gl { code, .. } if *code == egl::BAD_ALLOC)
    }

    pub(super) fn lost() -> Self {
        Error::ContextLost.into()
    }

    pub(super) fn missing(extension: &str) -> Self {
        Self::new(egl::BAD_MATCH, format!("the GL driver lacks {extension}"))
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Gl { message, .. } => f.write_str(message),
            Self::Display(error) => error.fmt(f),
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Display(error)
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Display(error) => error,
            Failure::Gl { code, message } => match code {
                egl::CONTEXT_LOST => Self::ContextLost,
                egl::BAD_ACCESS => Self::Busy(message),
                egl::BAD_ALLOC => Self::OutOfMemory(message),
                egl::BAD_MATCH | egl::BAD_CONFIG => Self::Unsupported(message),
                _ => Self::Invalid(message),
            },
        }
    }
}
