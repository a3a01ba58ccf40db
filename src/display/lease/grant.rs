//! Decides whether a lease can be granted, and moves its objects out of our use and back.

use std::os::fd::OwnedFd;
use std::sync::Arc;
use std::time::Duration;

use crate::device::{Device, Route};
use crate::display::card::{self, Screen};
use crate::display::id::OutputId;
use crate::display::layout::share_planes;
use crate::display::output::OutputState;
use crate::display::state::{Guard, State};
use crate::settings::OutputChoice;

/// How long our own layers may take to leave the planes that have been leased.
const PLANE_PATIENCE: Duration = Duration::from_millis(500);

/// A lease that we have granted.
pub(super) struct Grant {
    pub device: Arc<dyn Device>,
    /// The kernel's id of the lease.
    id: u32,
    pub routes: Vec<Route>,
    pub outputs: Vec<OutputId>,
    objects: Vec<u32>,
}

fn own_outputs(state: &State) -> impl Iterator<Item = &OutputState> {
    (state.outputs.iter()).chain(state.parked.iter().flat_map(|it| &it.0))
}

/// Whether our program shows a window on the connector, or will do so when it has a screen or a window.
fn is_own(state: &State, screen: Screen<'_>) -> bool {
    let (id, main) = (screen.port.id, &state.settings.output);
    let names_it = |choice: &OutputChoice| {
        card::known(&state.cards, choice)
            .iter()
            .any(|it| it.port.id == id)
    };
    let would_get_it = || {
        *main == OutputChoice::All
            || card::main_screen(&state.cards, main).is_ok_and(|it| it.port.id == id)
    };
    !state.settings.only_leases
        && (own_outputs(state).any(|it| it.id == id)
            || names_it(main)
            || state
                .windows
                .iter()
                .any(|it| names_it(&it.wanted) || it.home.is_some_and(|home| home.0 == id))
            || state.windows.is_empty() && would_get_it())
}

impl Grant {
    /// Leases the `connectors` of our card with the id `card`. The error is the reason for a refusal.
    pub(super) fn new(
        state: &mut Guard<'_>,
        card: u64,
        connectors: &[u32],
    ) -> Result<(Self, OwnedFd), String> {
        let found = state.card(card).ok_or("the card has gone")?;
        let (topology, device) = (&found.topology, Arc::clone(&found.device));
        let (mut wanted, mut outputs) = (Vec::new(), Vec::new());
        let mut taken = Vec::from_iter(
            own_outputs(state)
                .filter(|it| it.card == card)
                .map(|it| it.route),
        );
        for screen in found.connectors() {
            let (connector, is_own) = (screen.connector, is_own(state, screen));
            if !connectors.contains(&connector.id) {
                if is_own && taken.iter().all(|it| it.connector != connector.id) {
                    taken.extend(topology.route(connector, &taken));
                }
            } else if is_own {
                return Err(format!("it uses {} itself", connector.name));
            } else if screen.is_lent() {
                return Err(format!("{} is leased to another program", connector.name));
            } else {
                wanted.push(connector);
                outputs.push(screen.port.id);
            }
        }
        let (routes, objects) = topology.plan_lease(&wanted, &taken).map_err(|connector| {
            format!(
                "no CRTC is left for {}; the card has {}, and each screen needs its own",
                connector.name,
                topology.crtcs.len()
            )
        })?;
        let leased = state.unlocked(|| device.lease(&routes, &objects));
        let (id, file) =
            leased.map_err(|cause| format!("the kernel refuses the lease: {cause}"))?;

        for topology in state
            .cards
            .iter_mut()
            .filter(|it| it.id == card)
            .map(|it| &mut it.topology)
        {
            topology.lent.extend(&objects);
            // The next lessee of a connector then gets the same CRTC, and takes the picture over in a flip.
            for connector in &mut topology.connectors {
                let route = routes.iter().find(|it| it.connector == connector.id);
                connector.crtc = route.map(|it| it.crtc).or(connector.crtc);
            }
        }
        share_planes(state);
        let limit = state.now + PLANE_PATIENCE;
        for window in Vec::from_iter(state.windows.iter().map(|it| it.id)) {
            let has_moved = |state: &mut State| {
                state
                    .outputs_of(window)
                    .all(|it| !it.is_lit() || !it.has_waiting())
            };
            state.advance_until(window, Some(limit), has_moved);
        }
        Ok((
            Self {
                device,
                id,
                routes,
                outputs,
                objects,
            },
            file,
        ))
    }

    /// Ends the lease. Its last picture stays for as long as anybody has the lease's file open.
    pub(super) fn revoke(&self, state: &mut Guard<'_>) {
        state.unlocked(|| self.device.revoke_lease(self.id));
        for card in state
            .cards
            .iter_mut()
            .filter(|it| it.id == self.device.traits().id)
        {
            card.topology.lent.retain(|it| !self.objects.contains(it));
        }
    }
}
