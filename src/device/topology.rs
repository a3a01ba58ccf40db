//! What a card has: connectors, CRTCs and planes, and the routes between them.

use std::sync::Arc;

use super::Mode;
use crate::{Format, Rotation, Size};

#[derive(Clone, Debug, Default)]
pub(crate) struct Topology {
    pub connectors: Vec<Connector>,
    pub crtcs: Vec<Crtc>,
    /// Primary planes only.
    pub planes: Vec<Plane>,
}

/// Ordered from the best candidate to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Status {
    Connected,
    Unknown,
    Disconnected,
}

#[derive(Clone, Debug)]
pub(crate) struct Connector {
    pub id: u32,
    pub name: Arc<str>,
    pub status: Status,
    /// A built-in panel.
    pub internal: bool,
    pub modes: Vec<Mode>,
    /// The CRTC that drives it now.
    pub crtc: Option<u32>,
    /// A bit for each index into [`Topology::crtcs`].
    pub possible_crtcs: u32,
    pub edid: Vec<u8>,
    pub physical_mm: Option<Size>,
    /// The rotation that makes a picture upright on this panel.
    pub orientation: Rotation,
    pub link_bad: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Crtc {
    pub id: u32,
    pub mode: Option<Mode>,
}

#[derive(Clone, Debug)]
pub(crate) struct Plane {
    pub id: u32,
    pub crtc: Option<u32>,
    pub possible_crtcs: u32,
    pub formats: Vec<Format>,
    /// Whether it has FB_DAMAGE_CLIPS, so that fewer pixels cost less.
    pub takes_damage: bool,
}

/// The objects that carry one picture to one screen.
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
}

impl Topology {
    pub(crate) fn named(&self, name: &str) -> Option<&Connector> {
        self.connectors
            .iter()
            .find(|c| c.name.eq_ignore_ascii_case(name))
    }

    pub(crate) fn plane(&self, id: u32) -> Option<&Plane> {
        self.planes.iter().find(|plane| plane.id == id)
    }

    /// The connectors to use when none is named: those known to have a screen, else those that may.
    pub(crate) fn screens(&self) -> impl Iterator<Item = &Connector> {
        let usable = self.connectors.iter().filter(|c| c.has_screen());
        let best = usable.clone().map(|c| c.status).min();
        usable.filter(move |c| Some(c.status) == best)
    }

    pub(crate) fn current_mode(&self, connector: &Connector) -> Option<Mode> {
        self.crtcs
            .iter()
            .find(|crtc| Some(crtc.id) == connector.crtc)?
            .mode
    }

    /// A CRTC and a plane for `connector` that `taken` leaves free.
    ///
    /// The CRTC that drives it already comes first, since keeping it avoids a blank. After that
    /// come idle ones, and of those the one that the fewest other connectors could use.
    pub(crate) fn route(&self, connector: &Connector, taken: &[Route]) -> Option<Route> {
        let candidates = self
            .crtcs
            .iter()
            .zip(0..u32::BITS)
            .filter_map(|(crtc, index)| {
                let bit = 1 << index;
                if connector.possible_crtcs & bit == 0 || taken.iter().any(|r| r.crtc == crtc.id) {
                    return None;
                }
                let plane = self
                    .planes
                    .iter()
                    .filter(|p| {
                        p.possible_crtcs & bit != 0 && taken.iter().all(|r| r.plane != p.id)
                    })
                    .min_by_key(|p| (p.crtc != Some(crtc.id), p.crtc.is_some()))?;
                let others = self.connectors.iter().filter(|c| c.id != connector.id);
                let rank = (
                    connector.crtc != Some(crtc.id),
                    others.clone().any(|c| c.crtc == Some(crtc.id)),
                    others.filter(|c| c.possible_crtcs & bit != 0).count(),
                );
                Some((
                    rank,
                    Route {
                        connector: connector.id,
                        crtc: crtc.id,
                        plane: plane.id,
                    },
                ))
            });
        candidates
            .min_by_key(|&(rank, _)| rank)
            .map(|(_, route)| route)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn card(connector_masks: &[u32], plane_masks: &[u32]) -> Topology {
        let connector = |(&possible_crtcs, id)| Connector {
            id,
            name: format!("DP-{id}").into(),
            status: Status::Connected,
            internal: false,
            modes: Vec::new(),
            crtc: None,
            possible_crtcs,
            edid: Vec::new(),
            physical_mm: None,
            orientation: Rotation::Upright,
            link_bad: false,
        };
        let plane = |(&possible_crtcs, id)| Plane {
            id,
            crtc: None,
            possible_crtcs,
            formats: Vec::new(),
            takes_damage: false,
        };
        Topology {
            connectors: connector_masks.iter().zip(1..).map(connector).collect(),
            crtcs: (10..13).map(|id| Crtc { id, mode: None }).collect(),
            planes: plane_masks.iter().zip(20..).map(plane).collect(),
        }
    }

    #[test]
    fn an_unlit_connector_is_routed_by_the_possible_masks() {
        let card = card(&[0b110], &[0b001, 0b100]);
        let route = card.route(&card.connectors[0], &[]);
        assert_eq!(
            route,
            Some(Route {
                connector: 1,
                crtc: 12,
                plane: 21
            })
        );
    }

    #[test]
    fn a_route_leaves_the_crtc_that_another_connector_needs() {
        let card = card(&[0b011, 0b001], &[0b011, 0b011]);
        let first = card.route(&card.connectors[0], &[]).unwrap();
        let second = card.route(&card.connectors[1], &[first]).unwrap();
        assert_eq!((first.crtc, second.crtc), (11, 10));
        assert_ne!(first.plane, second.plane);
        assert_eq!(card.route(&card.connectors[0], &[first, second]), None);
    }

    #[test]
    fn a_lit_connector_keeps_its_crtc() {
        let mut card = card(&[0b111], &[0b111]);
        card.connectors[0].crtc = Some(12);
        assert_eq!(card.route(&card.connectors[0], &[]).unwrap().crtc, 12);
    }
}
