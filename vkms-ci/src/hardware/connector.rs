//! A connector of the test driver, and the screen that is plugged into the connector.

use super::edid::Edid;
use crate::{Error, Result};

/// The type of a connector, which decides the connector's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ConnectorKind {
    /// `VGA-1`.
    Vga = 1,
    /// `DVI-D-1`.
    Dvi = 3,
    /// `LVDS-1`, which always says connected.
    Lvds = 7,
    /// `DP-1`.
    DisplayPort = 10,
    /// `HDMI-A-1`.
    Hdmi = 11,
    /// `eDP-1`.
    EmbeddedDisplayPort = 14,
    /// `DSI-1`, which always says connected.
    Dsi = 16,
    /// `DPI-1`, which always says connected.
    Dpi = 17,
    /// `SPI-1`, which always says connected.
    Spi = 19,
}

/// How many of the coming EDID reads fail. After a failed read the kernel offers modes up to
/// 1024x768.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Failures {
    /// Every read succeeds.
    None,
    /// This many reads fail, and later reads succeed.
    Next(u16),
    /// Every read fails, until another value is set.
    All,
}

impl Failures {
    pub(crate) fn setting(self) -> String {
        let count = match self {
            Failures::None => 0,
            Failures::Next(count) => count.into(),
            Failures::All => u32::MAX,
        };
        format!("failures={count}")
    }
}

/// A connector of a [`Hardware`](super::Hardware). By default every CRTC can drive the connector.
#[derive(Clone, Debug)]
#[must_use]
pub struct Connector {
    pub(super) kind: ConnectorKind,
    /// A bit for each CRTC that can drive the connector.
    pub(super) routes: u32,
    connected: bool,
    edid: Edid,
    panel: Option<(u32, u32)>,
    failures: Failures,
}

impl Connector {
    /// A connector with a screen that has this EDID.
    pub fn new(kind: ConnectorKind, edid: Edid) -> Connector {
        Connector {
            kind,
            routes: u32::MAX,
            connected: true,
            edid,
            panel: None,
            failures: Failures::None,
        }
    }

    /// An HDMI connector with a screen that has this EDID.
    pub fn hdmi(edid: Edid) -> Connector {
        Connector::new(ConnectorKind::Hdmi, edid)
    }

    /// A connector with a panel that has one mode, at 60 Hz, and no EDID.
    pub fn panel(kind: ConnectorKind, width: u32, height: u32) -> Connector {
        Connector {
            panel: Some((width, height)),
            ..Connector::new(kind, Edid::from_bytes([]))
        }
    }

    /// Starts with the screen unplugged.
    pub fn unplugged(mut self) -> Connector {
        self.connected = false;
        self
    }

    /// Starts with reads of the EDID failing. The console makes the first read.
    pub fn failing_edid_reads(mut self, failures: Failures) -> Connector {
        self.failures = failures;
        self
    }

    /// Lets only the CRTCs with these indices drive the connector.
    pub fn crtcs(mut self, indices: &[u32]) -> Connector {
        let bits = indices.iter().filter_map(|&index| 1_u32.checked_shl(index));
        self.routes = bits.fold(0, |all, bit| all | bit);
        self
    }

    pub(super) fn settings(&self) -> String {
        let (width, height) = self.panel.unwrap_or_default();
        format!(
            "connected={} size={width},{height} {} {}",
            u8::from(self.connected),
            self.failures.setting(),
            self.edid.setting(),
        )
    }

    pub(super) fn check(&self, head: usize, crtcs: u32) -> Result<()> {
        if self.routes.trailing_zeros() >= crtcs {
            return Err(Error(format!("no CRTC reaches connector {head}")));
        }
        if let Some((width, height)) = self.panel
            && ![width, height]
                .iter()
                .all(|side| (16..=4096).contains(side))
        {
            return Err(Error(format!(
                "a panel has 16 to 4096 pixels a side, not {width}x{height}"
            )));
        }
        self.edid.check()
    }
}
