//! The cards that a display has open, and the screens on them.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::gpu::CardGpu;
use super::id::OutputId;
use crate::device::{Connector, Device, Mode, Status, Topology, kms};
use crate::error::text::{self, list};
use crate::settings::{OutputChoice, OutputName};
use crate::sys::clock::Time;
use crate::sys::sort::SortShort;
use crate::{Error, Result};

pub(super) struct Card {
    pub device: Arc<dyn Device>,
    pub id: u64,
    pub gpu: Arc<CardGpu>,
    pub topology: Topology,
    /// One for each of `topology.connectors`, in the same order.
    pub ports: Vec<Port>,
    /// Whether our VT is in front and we are the card's DRM master.
    pub master: bool,
    /// Whether a probe is due. The kernel answers anyone but the DRM master from its cache, so the
    /// card stays stale until we have probed it as master.
    pub stale: bool,
    /// The console, a suspend or another DRM master may have changed what the leased CRTCs show.
    pub is_disturbed: bool,
    /// While an EDID cannot be read: the time of the next probe, and the pause before it.
    pub reprobe: Option<(Time, Duration)>,
}

/// What we know of a connector beyond what the kernel says.
#[derive(Clone)]
pub(super) struct Port {
    pub id: OutputId,
    /// The number of the scan that first found the present screen on this connector.
    pub since: u64,
    /// Modes and CRTCs that passed their test with this screen, and then failed.
    pub refused: Vec<(Mode, u32)>,
}

/// A connector and its card.
#[derive(Clone, Copy)]
pub(super) struct Screen<'a> {
    pub card: &'a Card,
    pub connector: &'a Connector,
    pub port: &'a Port,
}

impl Screen<'_> {
    /// Whether we have leased the connector to another program.
    pub(super) fn is_lent(&self) -> bool {
        self.card.topology.lent.contains(&self.connector.id)
    }
}

impl Card {
    pub(super) fn new(device: Arc<dyn Device>, gpu: CardGpu) -> Self {
        Self {
            id: device.traits().id,
            device,
            gpu: Arc::new(gpu),
            topology: Topology::default(),
            ports: Vec::new(),
            master: false,
            stale: true,
            is_disturbed: false,
            reprobe: None,
        }
    }

    pub(super) fn name(&self) -> String {
        self.device.traits().name()
    }

    pub(super) fn connectors(&self) -> impl Iterator<Item = Screen<'_>> + Clone {
        let pairs = self.topology.connectors.iter().zip(&self.ports);
        pairs.map(|(connector, port)| Screen {
            card: self,
            connector,
            port,
        })
    }

    /// The connectors to use when no output is named. These are the connectors known to have a
    /// screen or, failing that, the connectors that cannot tell.
    pub(super) fn screens(&self) -> impl Iterator<Item = Screen<'_>> {
        let usable = self
            .connectors()
            .filter(|it| it.connector.has_screen() && !it.is_lent());
        let best = usable.clone().map(|it| it.connector.status).min();
        usable.filter(move |it| Some(it.connector.status) == best)
    }

    /// Whether this card's driver takes over the screen from a firmware framebuffer.
    pub(super) fn replaces_firmware(&self) -> bool {
        let traits = self.device.traits();
        !traits.firmware && !traits.peripheral && !self.topology.connectors.is_empty()
    }
}

/// Every card's screens, best first. Connected screens come before uncertain ones, and real drivers
/// before firmware framebuffers.
pub(super) fn screens(cards: &[Card]) -> Vec<Screen<'_>> {
    let mut screens: Vec<Screen<'_>> = cards.iter().flat_map(Card::screens).collect();
    screens.sort_short_by_key(|it| (it.connector.status, it.card.device.traits().firmware));
    screens
}

/// The connector that `name` stands for. If several match, a connector with a screen is preferred.
pub(super) fn named<'a>(cards: &'a [Card], name: &OutputName) -> Option<Screen<'a>> {
    let mut all: Vec<Screen<'a>> = cards.iter().flat_map(Card::connectors).collect();
    all.sort_short_by_key(|it| !it.connector.has_screen());
    let with_names = |it: Screen<'a>| (&*it.card.device.traits().path, &*it.connector.name, it);
    name.find(all.into_iter().map(with_names))
}

/// Those of the connectors named in `output` that exist now.
pub(super) fn known<'a>(cards: &'a [Card], output: &OutputChoice) -> Vec<Screen<'a>> {
    let names = output.names().iter();
    names.filter_map(|name| named(cards, name)).collect()
}

pub(super) fn by_id(cards: &[Card], id: OutputId) -> Option<Screen<'_>> {
    (cards.iter().flat_map(Card::connectors)).find(|it| it.port.id == id)
}

/// The screen that a new main window would be on, or why there is none.
pub(super) fn main_screen<'a>(cards: &'a [Card], output: &OutputChoice) -> Result<Screen<'a>> {
    let (mut candidates, mut place) = (all_named(cards, output)?, String::new());
    match output.names() {
        [] => candidates = screens(cards),
        names => place = format!(" to {}", list(names)),
    }
    let none = || {
        Error::NoScreen(format!(
            "no screen is connected{place}; {}",
            describe(cards)
        ))
    };
    let found = candidates.into_iter().find(|it| it.connector.has_screen());
    found.ok_or_else(none)
}

/// The connectors that `output` names, in its order. Fails unless each of them exists, is named only
/// once, and is not leased to another program.
pub(super) fn all_named<'a>(cards: &'a [Card], output: &OutputChoice) -> Result<Vec<Screen<'a>>> {
    let mut found: Vec<Screen<'a>> = Vec::new();
    for name in output.names() {
        let unknown =
            || Error::UnknownOutput(format!("there is no output {name}; {}", describe(cards)));
        let screen = named(cards, name).ok_or_else(unknown)?;
        let name = &screen.connector.name;
        if screen.is_lent() {
            return Err(Error::Busy(format!("{name} is leased to another program")));
        }
        if found.iter().any(|it| it.port.id == screen.port.id) {
            return Err(Error::Setting(format!("{name} is named twice in the wall")));
        }
        found.push(screen);
    }
    Ok(found)
}

fn describe(cards: &[Card]) -> String {
    let each = |card: &Card| format!("{} has {}", card.name(), connectors(&card.topology));
    list(cards.iter().map(each))
}

/// Lists a card's connectors for a message, such as `HDMI-A-1 (connected), DSI-1 (disconnected)`.
pub(super) fn connectors(topology: &Topology) -> String {
    if topology.connectors.is_empty() {
        return "no connectors".into();
    }
    list(topology.connectors.iter().map(|connector| {
        let status = match connector.status {
            Status::Disconnected => "disconnected",
            _ if connector.modes.is_empty() => "no modes",
            Status::Connected => "connected",
            Status::Unknown => "perhaps connected",
        };
        format!("{} ({status})", connector.name)
    }))
}

/// The error for a card that has another DRM master. This reads /proc, which is slow, so do not call
/// it under the display's lock.
pub(super) fn in_use(card: &Path) -> Error {
    let holder = kms::holder(card).unwrap_or_else(|| "another program or display".into());
    let remedy = if holder.contains("plymouth") {
        "order the service after plymouth-quit-wait.service"
    } else {
        "stop it, start from another VT, raise SCANOUT_WAIT, or name a screen that it does not use in SCANOUT_OUTPUT"
    };
    Error::Busy(format!(
        "{} is in use by {holder}; {remedy}",
        text::path(card)
    ))
}
