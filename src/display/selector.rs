//! The ways in which a call can name an output or a mode.

use super::id::OutputId;
use crate::Mode;

/// Names outputs for [`Display::set_mode`](crate::Display::set_mode) and its like.
///
/// This is an [`OutputId`], or text: a connector's name such as `"HDMI-A-1"`, `"auto"` for the main
/// output, or `"all"`.
pub trait OutputSelector: sealed::Selects<OutputId> {}

/// Names a mode for [`Display::set_mode`](crate::Display::set_mode).
///
/// This is one of an output's [`Mode`]s, or text: `"auto"`, `"preferred"`, `"current"`, `"WxH"` or
/// `"WxH@Hz"`. Only a `Mode` tells apart two timings that have the same size and rate.
pub trait ModeSelector: sealed::Selects<Mode> {}

pub(super) mod sealed {
    pub enum Selection<'a, T> {
        Text(&'a str),
        Value(T),
    }

    pub trait Selects<T> {
        fn selection(&self) -> Selection<'_, T>;
    }

    impl<T, S: AsRef<str> + ?Sized> Selects<T> for &S {
        fn selection(&self) -> Selection<'_, T> {
            Selection::Text((**self).as_ref())
        }
    }

    impl Selects<Self> for super::OutputId {
        fn selection(&self) -> Selection<'_, Self> {
            Selection::Value(*self)
        }
    }

    impl Selects<Self> for super::Mode {
        fn selection(&self) -> Selection<'_, Self> {
            Selection::Value(*self)
        }
    }
}

impl<S: AsRef<str> + ?Sized> OutputSelector for &S {}
impl OutputSelector for OutputId {}
impl<S: AsRef<str> + ?Sized> ModeSelector for &S {}
impl ModeSelector for Mode {}
