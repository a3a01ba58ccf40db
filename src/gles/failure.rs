//! A failed call, with the EGL error that a C program should see.

use super::system::{Library, egl};
use crate::Error;

/// The result of a call into the lower layer.
pub type Outcome<T> = Result<T, Failure>;

/// Why a call into the lower layer failed.
#[derive(Debug, Clone)]
pub struct Failure {
    /// An EGL error code.
    pub code: i32,
    /// What went wrong, for a person.
    pub message: String,
}

/// EGL's errors, from EGL_SUCCESS on.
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
        Self {
            code,
            message: message.into(),
        }
    }

    /// The error of the driver call that just failed. `action` completes "cannot ...".
    pub(super) fn of_driver(library: &Library, action: &str) -> Self {
        // SAFETY: eglGetError has no preconditions.
        let code = match unsafe { (library.egl.get_error)() } {
            code @ 0x3001..=egl::CONTEXT_LOST => code,
            _ => egl::BAD_ALLOC,
        };
        let name = NAMES[(code - egl::SUCCESS) as usize];
        Self::new(code, format!("the GL driver cannot {action} ({name})"))
    }

    pub(super) fn lost() -> Self {
        Error::ContextLost.into()
    }

    pub(super) fn missing(extension: &str) -> Self {
        Self::new(egl::BAD_MATCH, format!("the GL driver lacks {extension}"))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let code = match error {
            Error::ContextLost => egl::CONTEXT_LOST,
            Error::ModeChanged { .. } | Error::Busy(_) => egl::BAD_ACCESS,
            Error::Invalid(_) => egl::BAD_PARAMETER,
            Error::Unsupported(_) => egl::BAD_MATCH,
            _ => egl::BAD_ALLOC,
        };
        Self::new(code, error.to_string())
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure.code {
            egl::CONTEXT_LOST => Self::ContextLost,
            egl::BAD_ACCESS => Self::Busy(failure.message),
            egl::BAD_ALLOC => Self::OutOfMemory(failure.message),
            egl::BAD_MATCH | egl::BAD_CONFIG => Self::Unsupported(failure.message),
            _ => Self::Invalid(failure.message),
        }
    }
}
