//! Whether an output's screen is lit.

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Power {
    On,
    Off,
    /// Another DRM master has the screen.
    #[default]
    Away,
}

/// While the two fields differ, the output has a [`Task::Power`](super::Task::Power) to do.
#[derive(Clone, Copy, Default)]
pub(crate) struct PowerState {
    pub actual: Power,
    pub wanted: Power,
}

impl PowerState {
    #[inline]
    pub(crate) fn is_settled(self) -> bool {
        self.actual == self.wanted
    }
}
