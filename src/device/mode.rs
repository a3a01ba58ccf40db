//! A video mode.

use std::fmt;
use std::time::Duration;

use drm_ffi::{
    DRM_MODE_FLAG_DBLSCAN, DRM_MODE_FLAG_INTERLACE, DRM_MODE_TYPE_PREFERRED, DRM_MODE_TYPE_USERDEF,
    drm_mode_modeinfo,
};

use crate::Size;

/// A size and timing that a screen accepts. It prints in the form that
/// [`Display::set_mode`] takes, such as `1920x1080@59.94`.
///
/// [`Display::set_mode`]: crate::Display::set_mode
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Mode(pub(crate) drm_mode_modeinfo);

impl Mode {
    /// The visible size, before any rotation.
    pub fn size(&self) -> Size {
        Size::new(self.0.hdisplay.into(), self.0.vdisplay.into())
    }

    /// Refreshes in 1,000 seconds, so 59.94 Hz is 59,940. An interlaced mode counts fields.
    pub fn refresh_millihertz(&self) -> u32 {
        let raw = &self.0;
        let mut pixels = u64::from(raw.clock) * 1_000_000;
        let mut total = u64::from(raw.htotal) * u64::from(raw.vtotal) * u64::from(raw.vscan.max(1));
        if self.is_interlaced() {
            pixels *= 2;
        }
        if raw.flags & DRM_MODE_FLAG_DBLSCAN != 0 {
            total *= 2;
        }
        let rate = (pixels + total / 2).checked_div(total).unwrap_or(0);
        u32::try_from(rate).unwrap_or(u32::MAX)
    }

    /// Whether each refresh shows every other row.
    pub fn is_interlaced(&self) -> bool {
        self.0.flags & DRM_MODE_FLAG_INTERLACE != 0
    }

    /// Whether the screen prefers this mode. That is usually its native size.
    pub fn is_preferred(&self) -> bool {
        self.0.type_ & DRM_MODE_TYPE_PREFERRED != 0
    }

    /// Whether the kernel's `video=` asked for this size.
    pub(crate) fn is_from_command_line(&self) -> bool {
        self.0.type_ & DRM_MODE_TYPE_USERDEF != 0
    }

    /// Whether the mode has the aspect ratio of `size`, to within 2%.
    pub(crate) fn is_shaped_like(&self, size: Size) -> bool {
        let ours = u64::from(self.0.hdisplay) * u64::from(size.height);
        let theirs = u64::from(self.0.vdisplay) * u64::from(size.width);
        ours.abs_diff(theirs) * 50 <= theirs
    }

    /// Whether the mode tells the screen to stretch its pixels. Atomic clients are offered such
    /// variants of ordinary modes, such as 1920x1080 at 64:27.
    pub(crate) fn is_stretched(&self) -> bool {
        let aspect_ratio = match self.0.flags >> 19 & 0xf {
            1 => Size::new(4, 3),
            2 => Size::new(16, 9),
            3 => Size::new(64, 27),
            4 => Size::new(256, 135),
            _ => return false,
        };
        !self.is_shaped_like(aspect_ratio)
    }

    /// The time between refreshes. SPI panels give a dummy clock, and are paced at 60 Hz.
    pub(crate) fn period(&self) -> Duration {
        let rate = Some(self.refresh_millihertz()).filter(|&rate| rate >= 10_000);
        Duration::from_nanos(1_000_000_000_000 / u64::from(rate.unwrap_or(60_000)))
    }

    /// Whether both modes give the same signal, whatever their names and type flags.
    pub(crate) fn same_timing(&self, other: &Self) -> bool {
        let timing = |mode: &Self| drm_mode_modeinfo {
            type_: 0,
            vrefresh: 0,
            name: Default::default(),
            ..mode.0
        };
        timing(self) == timing(other)
    }

    /// A mode for a simulated screen. Sides are at most `MAX_SIDE`.
    pub(crate) fn invented(size: Size, millihertz: u32, interlaced: bool, preferred: bool) -> Self {
        // With a million pixels a frame, the clock in kHz is the rate in mHz.
        Self(drm_mode_modeinfo {
            clock: millihertz,
            hdisplay: size.width as u16,
            vdisplay: size.height as u16,
            htotal: 1000,
            vtotal: if interlaced { 2000 } else { 1000 },
            flags: if interlaced {
                DRM_MODE_FLAG_INTERLACE
            } else {
                0
            },
            type_: if preferred {
                DRM_MODE_TYPE_PREFERRED
            } else {
                0
            },
            ..Default::default()
        })
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scan = if self.is_interlaced() { "i" } else { "" };
        let hertz = (f64::from(self.refresh_millihertz()) / 10.0).round() / 100.0;
        write!(f, "{}{scan}", self.size())?;
        if hertz >= 1.0 {
            write!(f, "@{hertz}")?;
        }
        Ok(())
    }
}

impl fmt::Debug for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hd(clock: u32, flags: u32) -> Mode {
        Mode(drm_mode_modeinfo {
            clock,
            hdisplay: 1920,
            vdisplay: 1080,
            htotal: 2200,
            vtotal: 1125,
            flags,
            ..Default::default()
        })
    }

    #[test]
    fn the_rate_comes_from_the_clock() {
        assert_eq!(hd(148_500, 0).to_string(), "1920x1080@60");
        assert_eq!(hd(148_352, 0).to_string(), "1920x1080@59.94");
        assert_eq!(
            hd(74_250, DRM_MODE_FLAG_INTERLACE).to_string(),
            "1920x1080i@60"
        );
    }

    #[test]
    fn a_dummy_clock_is_paced_at_60_hz() {
        assert_eq!(hd(1, 0).period(), hd(148_500, 0).period());
        assert_eq!(hd(1, 0).to_string(), "1920x1080");
        assert_eq!(Mode(Default::default()).refresh_millihertz(), 0);
    }
}
