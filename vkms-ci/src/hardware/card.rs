//! A card of the test driver.

use super::{
    connector::Connector,
    edid::Edid,
    limits::{Limits, MOST_HEADS, commas},
};
use crate::{Error, Result};

const MOST_OVERLAYS: u32 = 8;

/// The modifiers that planes list besides the linear one. The card reads every buffer as linear.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tiling {
    /// Intel's X and Y tiles.
    Intel = 1,
    /// Broadcom's SAND128, for NV12, with any column height.
    Broadcom,
}

/// The matrix of a plane that has no `COLOR_ENCODING`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FixedMatrix {
    /// ITU-R BT.601.
    Bt601 = 1,
    /// ITU-R BT.709.
    Bt709,
}

/// Which planes take YUV.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum YuvPlanes {
    /// The overlays. This is the default.
    Overlays,
    /// The overlays, which then take only YUV and lie below the primary plane.
    Underlays,
    /// Only the primary plane.
    Primary,
}

/// A card of the test driver, [`Gpu::TestKms`](crate::Gpu::TestKms).
///
/// Each CRTC has a primary plane (XRGB8888, ARGB8888, RGB565; `alpha`), `GAMMA_LUT` and `CTM`. An
/// HDMI connector has `HDR_OUTPUT_METADATA` and `Colorspace`. The kernel's `video=` works as on any
/// card.
///
/// ```
/// use vkms_ci::{Connector, Edid, Hardware, Limits};
///
/// let hdmi_1_4 = Hardware::new([Connector::hdmi(Edid::tv_4k())])
///     .limits(Limits::new().pixel_clock_khz(297_000));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Hardware {
    name: String,
    connectors: Vec<Connector>,
    crtcs: u32,
    overlays: u32,
    cursor: bool,
    rotation: bool,
    vblank: bool,
    console: bool,
    zpos: bool,
    tiling: Option<Tiling>,
    matrix: Option<FixedMatrix>,
    yuv: YuvPlanes,
    limits: Limits,
}

impl Default for Hardware {
    /// A 1280x720 monitor on HDMI.
    fn default() -> Hardware {
        Hardware::new([Connector::hdmi(Edid::with_modes(&[
            (1280, 720),
            (640, 480),
        ]))])
    }
}

impl Hardware {
    /// A card with one to four connectors and as many CRTCs. Each CRTC has a cursor plane and
    /// vblank. The card shows the kernel's console and has no limits.
    pub fn new(connectors: impl IntoIterator<Item = Connector>) -> Hardware {
        let connectors: Vec<_> = connectors.into_iter().collect();
        Hardware {
            name: "testkms".to_owned(),
            crtcs: connectors.len() as u32,
            connectors,
            overlays: 0,
            cursor: true,
            rotation: false,
            vblank: true,
            console: true,
            zpos: true,
            tiling: None,
            matrix: None,
            yuv: YuvPlanes::Overlays,
            limits: Limits::new(),
        }
    }

    /// Sets the driver name that DRM clients see, such as `simpledrm`.
    pub fn driver_name(mut self, name: &str) -> Hardware {
        name.clone_into(&mut self.name);
        self
    }

    /// Sets the number of CRTCs, from one to four.
    pub fn crtcs(mut self, count: u32) -> Hardware {
        self.crtcs = count;
        self
    }

    /// Sets the number of overlay planes, up to eight, which the CRTCs share. Overlays take NV12,
    /// YUV420 and P010 as well as RGB, and have `zpos`, `alpha`, `pixel blend mode`, `COLOR_ENCODING`
    /// and `COLOR_RANGE`.
    pub fn overlays(mut self, count: u32) -> Hardware {
        self.overlays = count;
        self
    }

    /// Gives the primary and overlay planes a `rotation` property with every turn and reflection.
    pub fn rotation(mut self) -> Hardware {
        self.rotation = true;
        self
    }

    /// Has the primary and overlay planes list these modifiers.
    pub fn tiling(mut self, tiling: Tiling) -> Hardware {
        self.tiling = Some(tiling);
        self
    }

    /// Leaves out `COLOR_ENCODING` and `COLOR_RANGE`. Planes convert YUV with `matrix` and limited range.
    pub fn fixed_matrix(mut self, matrix: FixedMatrix) -> Hardware {
        self.matrix = Some(matrix);
        self
    }

    /// Sets which planes take YUV.
    pub fn yuv_planes(mut self, planes: YuvPlanes) -> Hardware {
        self.yuv = planes;
        self
    }

    /// Leaves `zpos` out of the primary and overlay planes, which then lie in the order of their ids.
    pub fn without_zpos(mut self) -> Hardware {
        self.zpos = false;
        self
    }

    /// Leaves out the cursor planes.
    pub fn without_cursor(mut self) -> Hardware {
        self.cursor = false;
        self
    }

    /// Leaves out vblank, as on SPI and USB screens: a flip completes as soon as its update is
    /// done. The card then has `FB_DAMAGE_CLIPS` and `DIRTYFB`, but still shows the whole buffer.
    pub fn without_vblank(mut self) -> Hardware {
        self.vblank = false;
        self
    }

    /// Leaves out the fbdev console, so that the screens are off until a program sets a mode.
    pub fn without_console(mut self) -> Hardware {
        self.console = false;
        self
    }

    /// Sets the limits that the card starts with.
    pub fn limits(mut self, limits: Limits) -> Hardware {
        self.limits = limits;
        self
    }

    /// The shell script that writes this description to the platform device `testkms.{slot}`.
    pub(crate) fn script(&self, slot: u32) -> Result<String> {
        self.check()?;
        let list = |value: fn(&Connector) -> u32| commas(self.connectors.iter().map(value));
        let hardware = format!(
            "name={} crtcs={} overlays={} cursor={} rotation={} vblank={} console={} \
             tiling={} fixed_encoding={} no_zpos={} yuv={} connectors={} routes={}",
            self.name,
            self.crtcs,
            self.overlays,
            u8::from(self.cursor),
            u8::from(self.rotation),
            u8::from(self.vblank),
            u8::from(self.console),
            self.tiling.map_or(0, |it| it as u8),
            self.matrix.map_or(0, |it| it as u8),
            u8::from(!self.zpos),
            self.yuv as u8,
            list(|connector| connector.kind as u32),
            list(|connector| connector.routes),
        );
        let set = |file: &str, text: String| {
            format!("echo {text} >/sys/devices/platform/testkms.{slot}/{file}\n")
        };
        let mut script = set("hardware", hardware) + &set("limits", self.limits.settings()?);
        for (head, screen) in self.connectors.iter().enumerate() {
            script += &set(&format!("screen{head}"), screen.settings());
        }
        Ok(script)
    }

    pub(crate) fn check(&self) -> Result<()> {
        let plain = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
        let connectors = self.connectors.len() as u32;
        let fault = if !(1..32).contains(&self.name.len()) || !self.name.chars().all(plain) {
            format!(
                "a driver's name is 1 to 31 letters, digits, `-`, `_` and `.`, not {:?}",
                self.name
            )
        } else if !(1..=MOST_HEADS).contains(&connectors) {
            format!("the test driver has 1 to {MOST_HEADS} connectors, not {connectors}")
        } else if !(1..=MOST_HEADS).contains(&self.crtcs) {
            format!(
                "the test driver has 1 to {MOST_HEADS} CRTCs, not {}",
                self.crtcs
            )
        } else if self.overlays > MOST_OVERLAYS {
            format!(
                "the test driver has up to {MOST_OVERLAYS} overlays, not {}",
                self.overlays
            )
        } else {
            self.limits.settings()?;
            let mut connectors = self.connectors.iter().enumerate();
            return connectors.try_for_each(|(head, connector)| connector.check(head, self.crtcs));
        };
        Err(Error(fault))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ConnectorKind;

    #[test]
    fn a_card_that_the_driver_cannot_be_is_refused_with_the_cause() {
        let card = Hardware::default;
        let panel = |width| Connector::panel(ConnectorKind::Dsi, width, 480);
        for (hardware, cause) in [
            (card().driver_name("a; reboot"), "not \"a; reboot\""),
            (Hardware::new([]), "connectors, not 0"),
            (card().crtcs(5), "CRTCs, not 5"),
            (card().overlays(9), "overlays, not 9"),
            (
                Hardware::new([panel(800).crtcs(&[1, 99])]),
                "no CRTC reaches connector 0",
            ),
            (Hardware::new([panel(5000)]), "not 5000x480"),
            (
                Hardware::new([Connector::hdmi(Edid::from_bytes([0; 640]))]),
                "not 640",
            ),
            (card().limits(Limits::new().crtc_width(4, 800)), "no CRTC 4"),
            (
                card().limits(Limits::new().overlay_scaling(200..=400)),
                "not 200 to 400",
            ),
        ] {
            let error = hardware.check().unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
