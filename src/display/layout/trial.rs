//! Finds a mode and a CRTC that the card will light, without changing what it shows.

use std::io;
use std::sync::Arc;

use nix::errno::Errno;

use super::targets::view;
use crate::device::{Connector, Device, Mode, Route, Topology, errno};
use crate::display::gpu::CardGpu;
use crate::display::output::{Orientation, Planner, Primary, PrimaryTraits, Renderer, SwapChain};
use crate::error::text::list;
use crate::settings::Settings;
use crate::sys::workers::Workers;
use crate::{Error, Format, Planes, Result, Rotation, Shadow};

/// A search for one connector's mode and CRTC. It has its own copy of what it needs from the
/// state, so that it can run with the lock released.
pub(super) struct Trial {
    pub device: Arc<dyn Device>,
    pub gpu: Arc<CardGpu>,
    pub topology: Topology,
    pub settings: Settings,
    /// Whether we are DRM master. Only the master can make test commits, and without them the
    /// first choice is assumed to work.
    pub master: bool,
    pub connector: Connector,
    /// The window's format.
    pub format: Format,
    /// The modes to try, best first.
    pub modes: Vec<Mode>,
    /// Modes, each with a CRTC, that once passed their test and then could not be set.
    pub refused: Vec<(Mode, u32)>,
    /// The mode of the connector's present output, if that output still works.
    pub shown: Option<Mode>,
    /// The card's other outputs that stay, each with its window's format.
    pub others: Vec<(Route, Mode, Format)>,
    /// Whether the caller can free some memory. If so, running out of memory ends the search
    /// instead of falling back to a smaller mode.
    pub can_free_memory: bool,
}

/// An output that the card has accepted.
pub(super) struct Accepted {
    pub route: Route,
    pub renderer: Renderer,
    pub primary: PrimaryTraits,
}

impl Trial {
    /// Returns the connector's new output, followed by new outputs for the screens that must move to
    /// other CRTCs to make room. The list is empty if the present mode is the best that works.
    pub(super) fn run(&self) -> Result<Vec<Accepted>> {
        let taken: Vec<Route> = self.others.iter().map(|&(route, ..)| route).collect();
        let routings = self.topology.routings(&self.connector, &taken);
        let (card, name) = (self.device.traits().name(), &self.connector.name);
        if routings.is_empty() {
            return Err(Error::Busy(format!(
                "{card} has no CRTC and plane left for {name}"
            )));
        }
        let (mut tried, mut first_cause, mut too_large) = (Vec::new(), None, u64::MAX);
        let mut spare = None;
        for &mode in &self.modes {
            let area = mode.size().rect().area();
            if self.shown.is_some_and(|shown| shown.same_timing(&mode)) {
                return Ok(Vec::new());
            }
            for routing in routings.iter().filter(|_| area < too_large) {
                let is_known = |&(known, crtc): &(Mode, u32)| {
                    known.same_timing(&mode) && crtc == routing[0].crtc
                };
                let outcome = match self.refused.iter().any(is_known) {
                    true => Err(Errno::EINVAL.into()),
                    false => self.try_routing(routing, mode, &mut spare),
                };
                let cause = match outcome {
                    Ok(outputs) if tried.iter().all(|other| *other == mode) => return Ok(outputs),
                    Ok(outputs) => {
                        let why = first_cause.map_or(String::new(), |cause| format!(" ({cause})"));
                        log::warn!(
                            "{card} cannot show {} on {name}{why}; using {mode}",
                            tried[0]
                        );
                        return Ok(outputs);
                    }
                    Err(cause) => cause,
                };
                log::debug!(
                    "{card} refuses {mode} on {name} with CRTC {}: {cause}",
                    routing[0].crtc
                );
                tried.push(mode);
                let is_memory = cause.kind() == io::ErrorKind::OutOfMemory;
                if matches!(errno(&cause), Errno::EACCES | Errno::ENODEV)
                    || is_memory && self.can_free_memory
                {
                    return Err(self.refusal(&[mode], cause));
                }
                first_cause.get_or_insert(cause);
                if is_memory {
                    too_large = area;
                    break;
                }
            }
        }
        Err(self.refusal(&tried, first_cause.unwrap_or_else(|| Errno::EINVAL.into())))
    }

    fn try_routing(
        &self,
        routing: &[Route],
        mode: Mode,
        spare: &mut Option<SwapChain>,
    ) -> io::Result<Vec<Accepted>> {
        let moves = |route: &Route| routing.iter().any(|new| new.connector == route.connector);
        let staying = self
            .others
            .iter()
            .map(|&(route, ..)| route)
            .filter(|it| !moves(it));
        let all: Vec<Route> = staying.chain(routing.iter().copied()).collect();
        let mut outputs = vec![self.build(
            &self.connector,
            routing[0],
            (mode, self.format),
            &all,
            spare,
        )?];
        for &route in &routing[1..] {
            let was = self
                .others
                .iter()
                .find(|it| it.0.connector == route.connector);
            let (connector, &(_, mode, format)) =
                (self.topology.connector(route.connector).zip(was)).ok_or(Errno::ENOENT)?;
            outputs.push(self.build(connector, route, (mode, format), &all, &mut None)?);
        }
        Ok(outputs)
    }

    /// Builds and tests one output. The primary plane does the rotation if it can. `all` is the
    /// routes of all the card's outputs. A refused swap chain is left in `spare`, for the next attempt.
    fn build(
        &self,
        connector: &Connector,
        route: Route,
        (mode, format): (Mode, Format),
        all: &[Route],
        spare: &mut Option<SwapChain>,
    ) -> io::Result<Accepted> {
        let (device, settings) = (&*self.device, &self.settings);
        let mut planner = Planner {
            device: Arc::clone(&self.device),
            card: device.traits().id,
            gpu: Arc::clone(&self.gpu),
            route,
            mode,
            view: view(settings, connector, mode),
            planes: self.topology.plane_stack(route, all),
            plane_rotation: Rotation::Upright,
            uses_planes: settings.planes != Planes::Off,
        };
        let (primary, _) = planner.planes.first().ok_or(Errno::ENOENT)?;
        let formats = SwapChain::formats(format, &primary.formats)?;
        let can_turn = self.master
            && planner.uses_planes
            && primary.rotations.contains(&planner.view.rotation);
        let others = all.iter().filter(|other| **other != route);
        let spared: Vec<u32> = others.map(|other| other.crtc).collect();
        let mut attempt = |planner: &Planner| {
            let size = planner.plane_rotation.apply(mode.size());
            let fits =
                |chain: &SwapChain| (chain.size, (chain.format, chain.scanned)) == (size, formats);
            let chain = match spare.take().filter(fits) {
                Some(chain) => chain,
                None => SwapChain::new(device, size, formats, settings.low_addresses)?,
            };
            if self.master
                && let Err(cause) = planner.test(&chain, &spared)
            {
                *spare = Some(chain);
                return Err(cause);
            }
            Ok(chain)
        };
        if can_turn {
            planner.plane_rotation = planner.view.rotation;
        }
        let mut chain = match attempt(&planner) {
            Err(_) if can_turn => {
                planner.plane_rotation = Rotation::Upright;
                attempt(&planner)
            }
            outcome => outcome,
        }?;
        let sample = chain.sample();
        let slow_reads =
            (sample.hold()).is_some_and(|it| device.reads_are_slow(it.bytes().unwrap_or_default()));
        let updates_in_place = settings.shadow != Shadow::Off
            && (sample.framebuffer(device, false))
                .is_some_and(|it| device.wants_updates_in_place(&it));
        if updates_in_place {
            chain.keep_to_one_buffer();
        }
        let (screen, rotation) = (planner.view.screen, planner.software_rotation());
        let traits = PrimaryTraits {
            format: chain.format,
            software_rotation: rotation,
            takes_damage: planner.planes[0].0.takes_damage || updates_in_place,
            slow_reads,
            updates_in_place,
            can_vanish: device.traits().can_vanish,
        };
        let primary = Primary::new(
            chain,
            Orientation { screen, rotation },
            Workers::new(settings.threads),
        );
        Ok(Accepted {
            route,
            renderer: Renderer::new(planner, primary),
            primary: traits,
        })
    }

    fn refusal(&self, tried: &[Mode], cause: io::Error) -> Error {
        let (card, output, modes) = (
            self.device.traits().name(),
            &self.connector.name,
            list(tried),
        );
        match tried.last() {
            Some(last) if cause.kind() == io::ErrorKind::OutOfMemory => {
                Error::OutOfMemory(format!(
                    "{card} has no memory left for a {} buffer on {output}, having tried {modes}; choose a smaller mode or RGB565, or raise the kernel's cma= size",
                    last.size()
                ))
            }
            _ if matches!(errno(&cause), Errno::EACCES | Errno::ENODEV) => {
                Error::io(format!("set up {output} on {card}"), cause)
            }
            _ => Error::Unsupported(format!(
                "{card} refuses {modes} on {output}: {cause}; try another mode"
            )),
        }
    }
}
