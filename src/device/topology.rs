//! What a card has: connectors, CRTCs and planes.

use std::sync::Arc;

use super::{Mode, Plane};
use crate::pixel::{Margins, Rotation, Size};

#[derive(Clone, Debug, Default)]
pub(crate) struct Topology {
    pub connectors: Vec<Connector>,
    pub crtcs: Vec<Crtc>,
    pub planes: Vec<Plane>,
    /// The ids of the objects that we have leased to other programs. No route or plane stack uses them.
    pub lent: Vec<u32>,
}

/// Ordered from the best candidate to the worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Status {
    Connected,
    Unknown,
    #[default]
    Disconnected,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Connector {
    pub id: u32,
    pub name: Arc<str>,
    pub status: Status,
    /// Whether the connector is for a built-in panel.
    pub internal: bool,
    pub modes: Vec<Mode>,
    /// The CRTC that drives the connector now.
    pub crtc: Option<u32>,
    /// A bit for each index into [`Topology::crtcs`].
    pub possible_crtcs: u32,
    pub edid: Vec<u8>,
    /// The screen should have an EDID, but it could not be read, so the modes are the kernel's guess.
    pub edid_unread: bool,
    pub physical_mm: Option<Size>,
    /// The rotation that makes a picture upright on this screen, as the kernel's console applies it.
    pub orientation: Rotation,
    /// What the kernel's `video=` asks of the mode, besides its size.
    pub boot_mode: BootMode,
    /// The margins in the kernel's `video=`, unless the driver applies them itself.
    pub margins: Margins,
    /// The link has failed, and works again only after a mode set.
    pub link_bad: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct BootMode {
    pub hertz: Option<u32>,
    pub interlaced: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Crtc {
    pub id: u32,
    pub mode: Option<Mode>,
}

/// The objects that light one screen. `plane` is the primary plane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Route {
    pub connector: u32,
    pub crtc: u32,
    pub plane: u32,
}

impl Connector {
    /// Whether a screen is there, or may be: some connectors cannot tell.
    pub(crate) fn has_screen(&self) -> bool {
        self.status != Status::Disconnected && !self.modes.is_empty()
    }

    /// The size in the EDID's first detailed timing, which is the screen's native size.
    pub(crate) fn native_size(&self) -> Option<Size> {
        let timing = self.edid.get(54..72).filter(|it| it[..2] != [0, 0])?;
        let side = |at: usize| u32::from(timing[at]) | u32::from(timing[at + 2] >> 4) << 8;
        let fields = 1 + u32::from(timing[17] >> 7);
        Some(Size::new(side(2), side(5) * fields)).filter(|size| !size.rect().is_empty())
    }

    /// Keeps what was known of a screen that stayed connected, when its EDID cannot be read now.
    /// The kernel drops extension blocks that it cannot read, and the best modes are in those.
    pub(crate) fn remember(&mut self, before: &Self) {
        const BASE_BLOCK: std::ops::RangeTo<usize> = ..126;
        let cut_short = self.edid.len() < before.edid.len()
            && (self.edid.get(BASE_BLOCK))
                .is_some_and(|it| Some(it) == before.edid.get(BASE_BLOCK));
        let stayed = self.status != Status::Disconnected && before.has_screen();
        if stayed && !before.edid.is_empty() && (self.edid_unread || cut_short) {
            self.modes.clone_from(&before.modes);
            self.edid.clone_from(&before.edid);
            (self.physical_mm, self.edid_unread) = (before.physical_mm, true);
        }
    }
}

impl Topology {
    pub(crate) fn named(&self, name: &str) -> Option<&Connector> {
        self.connectors
            .iter()
            .find(|c| c.name.eq_ignore_ascii_case(name))
    }

    pub(crate) fn connector(&self, id: u32) -> Option<&Connector> {
        self.connectors.iter().find(|c| c.id == id)
    }

    pub(crate) fn plane(&self, id: u32) -> Option<&Plane> {
        self.planes.iter().find(|plane| plane.id == id)
    }

    pub(crate) fn current_mode(&self, connector: &Connector) -> Option<Mode> {
        self.crtcs
            .iter()
            .find(|crtc| Some(crtc.id) == connector.crtc)?
            .mode
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn television(edid_length: usize, width: u32) -> Connector {
        Connector {
            status: Status::Connected,
            modes: vec![Mode::invented(Size::new(width, 768), 60_000, false, true)],
            edid: vec![7; edid_length],
            edid_unread: edid_length == 0,
            ..Connector::default()
        }
    }

    #[test]
    fn an_edid_that_is_missing_or_cut_short_changes_nothing_while_the_screen_stays() {
        let before = television(256, 3840);
        for length in [0, 128] {
            let mut now = television(length, 1024);
            now.remember(&before);
            assert_eq!((&now.modes, &now.edid), (&before.modes, &before.edid));
            assert!(now.edid_unread);
        }
    }

    #[test]
    fn another_screen_is_not_taken_for_a_failed_read() {
        let mut other = television(128, 1366);
        other.edid[10] = 1;
        other.remember(&television(256, 3840));
        assert_eq!(other.modes[0].size().width, 1366);

        let mut without_edid = television(0, 1024);
        without_edid.remember(&Connector::default());
        assert_eq!(without_edid.modes[0].size().width, 1024);
    }
}
