//! Finds CRTCs and planes for connectors.

use super::{Connector, Plane, PlaneKind, Route, Topology};
use crate::sys::sort::SortShort;

impl Topology {
    /// The best CRTC and plane for `connector` that `taken` leaves free.
    pub(crate) fn route(&self, connector: &Connector, taken: &[Route]) -> Option<Route> {
        self.free_routes(connector, taken).into_iter().next()
    }

    /// The ways to light `connector`, best first. Each way is a route for `connector`, followed by
    /// new routes for any screens in `taken` that must move to make room.
    pub(crate) fn routings(&self, connector: &Connector, taken: &[Route]) -> Vec<Vec<Route>> {
        let free = self.free_routes(connector, taken).into_iter();
        let freed =
            (0..taken.len()).filter_map(|index| self.displace(connector, taken, index, &[]));
        free.map(|route| vec![route]).chain(freed).collect()
    }

    /// Gives `connector` the CRTC of `movable[index]`, and finds another CRTC for the screen that
    /// had it. The routes in `settled` have moved already, and stay.
    fn displace(
        &self,
        connector: &Connector,
        movable: &[Route],
        index: usize,
        settled: &[Route],
    ) -> Option<Vec<Route>> {
        let mut movable = movable.to_vec();
        let evicted = movable.remove(index);
        let mut routes = self.free_routes(connector, &[&movable, settled].concat());
        routes.retain(|route| route.crtc == evicted.crtc);
        let mut settled = [settled, routes.get(..1)?].concat();
        let next = self.connector(evicted.connector)?;
        if let Some(route) = self.route(next, &[&movable[..], &settled].concat()) {
            settled.push(route);
            return Some(settled);
        }
        (0..movable.len()).find_map(|index| self.displace(next, &movable, index, &settled))
    }

    /// The routes for `connector` that `taken` leaves free, best first. The CRTC that drives the
    /// connector already is best, since keeping it avoids a blank screen. Next come idle CRTCs,
    /// starting with the CRTC that the fewest other connectors could use.
    fn free_routes(&self, connector: &Connector, taken: &[Route]) -> Vec<Route> {
        let ranked = self.crtcs.iter().filter_map(|crtc| {
            let bit = self.bit(crtc.id);
            let is_taken = taken.iter().any(|r| r.crtc == crtc.id) || self.lent.contains(&crtc.id);
            if connector.possible_crtcs & bit == 0 || is_taken {
                return None;
            }
            let plane = (self.planes.iter())
                .filter(|p| p.kind == PlaneKind::Primary && p.possible_crtcs & bit != 0)
                .filter(|p| taken.iter().all(|r| r.plane != p.id) && !self.lent.contains(&p.id))
                .min_by_key(|p| (p.crtc != Some(crtc.id), p.crtc.is_some()))?;
            let others = self.connectors.iter().filter(|c| c.id != connector.id);
            let rank = (
                connector.crtc != Some(crtc.id),
                others.clone().any(|c| c.crtc == Some(crtc.id)),
                others.filter(|c| c.possible_crtcs & bit != 0).count(),
            );
            let route = Route {
                connector: connector.id,
                crtc: crtc.id,
                plane: plane.id,
            };
            Some((rank, route))
        });
        let mut ranked: Vec<_> = ranked.collect();
        ranked.sort_short_by_key(|&(rank, _)| rank);
        ranked.into_iter().map(|(_, route)| route).collect()
    }

    /// The planes of `route`, each with its zpos, from the primary plane up. If an overlay can
    /// only lie below the primary plane, that underlay comes last.
    ///
    /// Overlays that several of the routes in use can reach are dealt out among them in turn.
    pub(crate) fn plane_stack(&self, route: Route, in_use: &[Route]) -> Vec<(Plane, u64)> {
        let overlays = (self.planes.iter())
            .filter(|plane| plane.kind == PlaneKind::Overlay && !self.lent.contains(&plane.id));
        let is_ours = |&(turn, plane): &(usize, &Plane)| {
            let reaches = |route: &&Route| plane.possible_crtcs & self.bit(route.crtc) != 0;
            in_use.iter().filter(reaches).cycle().nth(turn) == Some(&route)
        };
        let mut ours: Vec<_> = overlays.enumerate().filter(is_ours).collect();
        // Where the driver does not say, planes are stacked as they are listed.
        ours.sort_short_by_key(|(_, plane)| plane.zpos.map(|(lowest, highest)| (highest, lowest)));

        let mut stack: Vec<(Plane, u64)> = Vec::new();
        let mut underlay = None;
        let primary = self.plane(route.plane).into_iter();
        for plane in primary.chain(ours.into_iter().map(|(_, plane)| plane)) {
            let (lowest, highest) = plane.zpos.unwrap_or((0, u64::MAX));
            let zpos = lowest.max(stack.last().map_or(0, |(_, below)| below + 1));
            if zpos <= highest {
                stack.push((plane.clone(), zpos));
            } else if stack.first().is_some_and(|&(_, primary)| lowest < primary) {
                underlay = Some((plane.clone(), lowest));
            }
        }
        stack.extend(underlay);
        stack
    }

    /// Chooses the routes and all the objects for a lease of `connectors`, beside the routes in
    /// `taken`. The error is the connector for which no CRTC is left.
    ///
    /// A lease cannot shrink, so it gets only the overlays that it would have if every connector were lit.
    pub(crate) fn plan_lease<'a>(
        &self,
        connectors: &[&'a Connector],
        taken: &[Route],
    ) -> Result<(Vec<Route>, Vec<u32>), &'a Connector> {
        let mut all = taken.to_vec();
        let is_unrouted = |all: &[Route], it: &Connector| {
            !self.lent.contains(&it.id) && all.iter().all(|route| route.connector != it.id)
        };
        for &connector in connectors {
            let routes = self.free_routes(connector, &all);
            // A lessee's CRTC can never be taken from it, so leave the other screens a route each.
            let spares_others = |route: &&Route| {
                let all = [&all[..], &[**route]].concat();
                let mut others = self
                    .connectors
                    .iter()
                    .filter(|it| it.has_screen() && is_unrouted(&all, it));
                others.all(|it| self.route(it, &all).is_some())
            };
            let best = routes.iter().find(spares_others).or(routes.first());
            all.push(*best.ok_or(connector)?);
        }
        let routes = all[taken.len()..].to_vec();
        for connector in &self.connectors {
            if is_unrouted(&all, connector) {
                all.extend(self.route(connector, &all));
            }
        }
        let mut objects = Vec::new();
        for &route in &routes {
            let is_its_cursor = |it: &&Plane| {
                it.kind == PlaneKind::Cursor && it.possible_crtcs == self.bit(route.crtc)
            };
            objects.extend([route.connector, route.crtc]);
            objects.extend(self.plane_stack(route, &all).iter().map(|it| it.0.id));
            objects.extend(self.planes.iter().filter(is_its_cursor).map(|it| it.id));
        }
        Ok((routes, objects))
    }

    /// A CRTC's bit in the `possible_crtcs` masks.
    fn bit(&self, crtc: u32) -> u32 {
        let index = self.crtcs.iter().position(|known| known.id == crtc);
        index.map_or(0, |index| 1u32.checked_shl(index as u32).unwrap_or(0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::device::Crtc;

    fn card(connector_masks: &[u32], plane_masks: &[u32]) -> Topology {
        let connector = |(&possible_crtcs, id)| Connector {
            id,
            name: format!("DP-{id}").into(),
            possible_crtcs,
            ..Connector::default()
        };
        let plane = |(&possible_crtcs, id)| Plane {
            id,
            possible_crtcs,
            ..Plane::default()
        };
        Topology {
            connectors: connector_masks.iter().zip(1..).map(connector).collect(),
            crtcs: (10..13).map(|id| Crtc { id, mode: None }).collect(),
            planes: plane_masks.iter().zip(20..).map(plane).collect(),
            lent: Vec::new(),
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

    #[test]
    fn screens_move_along_to_free_the_only_crtc_that_reaches_a_new_one() {
        let card = card(&[0b011, 0b110, 0b001], &[0b001, 0b010, 0b100]);
        let on = |connector, index: u32| Route {
            connector,
            crtc: 10 + index,
            plane: 20 + index,
        };
        let ways = card.routings(&card.connectors[2], &[on(1, 0), on(2, 1)]);
        assert_eq!(ways, [[on(3, 0), on(1, 1), on(2, 2)]]);
    }

    #[test]
    fn each_lease_gets_its_share_of_the_overlays_whichever_comes_first() {
        let mut card = card(&[0b11, 0b11], &[0b01, 0b10, 0b11, 0b11, 0b11, 0b11]);
        card.planes[2..]
            .iter_mut()
            .for_each(|it| it.kind = PlaneKind::Overlay);
        let (_, first) = card.plan_lease(&[&card.connectors[1]], &[]).unwrap();
        assert_eq!(first, [2, 10, 20, 22, 24]);
        card.lent = first;
        let (_, second) = card.plan_lease(&[&card.connectors[0]], &[]).unwrap();
        assert_eq!(second, [1, 11, 21, 23, 25]);
    }

    #[test]
    fn overlays_are_shared_out_and_stacked_above_the_primary_plane() {
        let mut card = card(&[0b01, 0b10], &[0b01, 0b10, 0b11, 0b11, 0b11, 0b01]);
        let ranges = [(1, 1), (1, 1), (0, 7), (0, 7), (0, 7), (0, 0)];
        for (index, (plane, zpos)) in card.planes.iter_mut().zip(ranges).enumerate() {
            plane.zpos = Some(zpos);
            if index > 1 {
                plane.kind = PlaneKind::Overlay;
            }
        }
        let first = card.route(&card.connectors[0], &[]).unwrap();
        let second = card.route(&card.connectors[1], &[first]).unwrap();
        let stack = |route| -> Vec<(u32, u64)> {
            let planes = card.plane_stack(route, &[first, second]);
            planes.iter().map(|(plane, z)| (plane.id, *z)).collect()
        };
        assert_eq!(stack(first), [(20, 1), (22, 2), (24, 3), (25, 0)]);
        assert_eq!(stack(second), [(21, 1), (23, 2)]);
    }
}
