//! An EGL error code with the words that explain it.

use std::fmt::Display;

use scanout::Error;

use crate::gl;
use crate::tokens::{BAD_ACCESS, BAD_ALLOC, BAD_MATCH, BAD_PARAMETER, CONTEXT_LOST, Int, Named};

pub(crate) type Result<T> = std::result::Result<T, Failure>;

#[derive(Debug)]
pub(crate) struct Failure {
    pub code: Int,
    pub message: String,
    /// True if the cause lies with the machine or its settings. The failure is then logged as an
    /// error, for the operator to see.
    pub for_operator: bool,
}

/// `failure!(BAD_MATCH, "format {}", ...)` makes the failure for a mistake in the program's use of
/// EGL.
macro_rules! failure {
    ($code:ident, $($message:tt)+) => {
        $crate::failure::Failure::misuse($crate::tokens::$code, format_args!($($message)+))
    };
}

/// Returns a [`failure!`] unless the condition holds.
macro_rules! require {
    ($condition:expr, $($failure:tt)+) => {
        if !$condition {
            return Err($crate::failure::failure!($($failure)+));
        }
    };
}

pub(crate) use {failure, require};

impl Failure {
    /// A mistake in the program's use of EGL. This is kept out of line, so that the calls of every
    /// frame carry no code for formatting.
    #[cold]
    #[inline(never)]
    pub fn misuse(code: Int, message: std::fmt::Arguments<'_>) -> Self {
        Self {
            code,
            message: message.to_string(),
            for_operator: false,
        }
    }

    pub fn for_operator(code: Int, message: impl Display) -> Self {
        Self {
            code,
            message: message.to_string(),
            for_operator: true,
        }
    }

    pub fn bad_value(attribute: Int, value: Int) -> Self {
        failure!(
            BAD_ATTRIBUTE,
            "{} is not a value of {}",
            Named(value),
            Named(attribute)
        )
    }

    pub fn bad_attribute(attribute: Int) -> Self {
        failure!(
            BAD_ATTRIBUTE,
            "{} is not an attribute here",
            Named(attribute)
        )
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let (code, for_operator) = match error {
            Error::ModeChanged { .. } => (BAD_ACCESS, false),
            Error::Unsupported(_) => (BAD_MATCH, false),
            Error::Invalid(_)
            | Error::Setting(_)
            | Error::UnknownOutput(_)
            | Error::UnknownMode(_) => (BAD_PARAMETER, false),
            Error::OutOfMemory(_) => (BAD_ALLOC, true),
            Error::ContextLost => (CONTEXT_LOST, true),
            _ => (BAD_ACCESS, true),
        };
        Self {
            code,
            message: error.to_string(),
            for_operator,
        }
    }
}

impl From<gl::Failure> for Failure {
    fn from(failure: gl::Failure) -> Self {
        match failure {
            gl::Failure::Display(error) => error.into(),
            gl::Failure::Gl { code, message } => Self {
                code,
                message,
                for_operator: matches!(code, BAD_ALLOC | CONTEXT_LOST),
            },
        }
    }
}

/// Checks that an attribute's value is one of `allowed`.
#[inline(always)]
pub(crate) fn one_of(attribute: Int, value: Int, allowed: &[Int]) -> Result<Int> {
    if allowed.contains(&value) {
        Ok(value)
    } else {
        Err(Failure::bad_value(attribute, value))
    }
}

/// Reads a boolean attribute.
#[inline(always)]
pub(crate) fn boolean(attribute: Int, value: Int) -> Result<bool> {
    Ok(one_of(attribute, value, &[0, 1])? == 1)
}
