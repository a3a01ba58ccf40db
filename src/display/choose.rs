//! Chooses a card, or says why none will do.

use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use super::card::Card;
use super::modes;
use super::platform::Platform;
use crate::device::{Connector, Status, Topology, kms};
use crate::settings::{DeviceChoice, OutputChoice, Settings};
use crate::text::{self, list};
use crate::{Error, Result};

/// Finds the best card that has the wanted screen and becomes its master. The card at `held` is
/// open already and is passed over.
pub(super) fn choose_card(
    platform: &mut dyn Platform,
    settings: &Settings,
    held: Option<&Path>,
) -> Result<Card> {
    let mut paths = candidates(platform, &settings.device)?;
    paths.retain(|path| Some(path.as_path()) != held);
    let (mut cards, mut errors) = (Vec::new(), Vec::new());
    for path in &paths {
        match open(platform, path) {
            Ok(card) => cards.push(card),
            Err(error) => errors.push(error),
        }
    }
    let chosen = pick(cards, errors, settings, platform.grants_master());
    let kept = chosen
        .as_ref()
        .ok()
        .map(|card| card.device.traits().path.as_path());
    if held.is_none() || kept.is_none() {
        platform.release_cards(kept.or(held));
    }
    chosen
}

fn candidates(platform: &dyn Platform, choice: &DeviceChoice) -> Result<Vec<PathBuf>> {
    let all = platform.card_paths();
    match choice {
        DeviceChoice::Path(path) => {
            let problem = match std::fs::canonicalize(path).and_then(|real| Ok((real.metadata()?, real))) {
                Ok((_, real)) if all.contains(&real) => return Ok(vec![real]),
                // Opening some other device, a watchdog or a serial port, can have effects.
                Ok((node, real)) if node.file_type().is_char_device() && kms::is_card(&real) => return Ok(vec![real]),
                Ok(_) => "is not a DRM card".to_owned(),
                Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => "does not exist".to_owned(),
                Err(cause) => format!("cannot be read: {cause}"),
            };
            let cards = list(all.iter().map(|path| text::path(path)));
            Err(Error::NoDevice(format!("{choice} {problem}; the cards are: {cards}")))
        }
        _ if all.is_empty() => Err(Error::NoDevice(
            "there is no card in /dev/dri; load the board's display driver, or set SCANOUT_DEVICE=headless to run without a screen".into(),
        )),
        _ => Ok(all),
    }
}

fn open(platform: &mut dyn Platform, path: &Path) -> Result<Card> {
    let mut device = platform.open_card(path)?;
    if !platform.grants_master() && !device.is_master() {
        // Failure matters only if this card is chosen.
        let _ = device.set_master(true);
    }
    let topology = device
        .probe()
        .map_err(|cause| Error::io(format!("probe {}", text::path(path)), cause))?;
    Ok(Card::new(device, topology))
}

fn pick(
    mut cards: Vec<Card>,
    errors: Vec<Error>,
    settings: &Settings,
    granted: bool,
) -> Result<Card> {
    let all = list(cards.iter().map(Card::name));
    if let DeviceChoice::Driver(wanted) = &settings.device {
        cards.retain(|card| same_driver(&card.device.traits().driver, wanted));
    }
    let rank = |card: &Card| {
        Some((
            screen(&card.topology, &settings.output)?.status,
            card.device.traits().firmware,
        ))
    };
    let best = cards
        .iter()
        .enumerate()
        .filter_map(|(index, card)| Some((rank(card)?, index)))
        .min();
    if let Some((_, index)) = best {
        let card = cards.swap_remove(index);
        for other in cards.iter_mut().filter(|_| !granted) {
            let _ = other.device.set_master(false);
        }
        if !card.device.is_master() {
            let path = card.device.traits().path.clone();
            drop(card);
            return Err(in_use(&path));
        }
        return Ok(card);
    }

    // A card that could not be opened may be the one with the screen.
    let (unsuitable, mut obstacles): (Vec<Error>, Vec<Error>) = errors
        .into_iter()
        .partition(|e| matches!(e, Error::NoDevice(_)));
    if !obstacles.is_empty() {
        return Err(obstacles.swap_remove(0));
    }
    let outputs = list(
        cards
            .iter()
            .map(|card| format!("{} has {}", card.name(), describe(&card.topology))),
    );
    Err(match (&settings.device, &settings.output) {
        (DeviceChoice::Driver(wanted), _) if cards.is_empty() => Error::NoDevice(format!(
            "no card has the driver {wanted}; the cards are: {all}"
        )),
        _ if cards.is_empty() => {
            Error::NoDevice(format!("no card can drive a screen: {}", list(unsuitable)))
        }
        (_, OutputChoice::Named(name))
            if cards.iter().all(|card| card.topology.named(name).is_none()) =>
        {
            Error::UnknownOutput(format!("there is no output {name}; {outputs}"))
        }
        (_, OutputChoice::Named(name)) => {
            Error::NoScreen(format!("no screen is connected to {name}; {outputs}"))
        }
        _ => Error::NoScreen(format!("no screen is connected; {outputs}")),
    })
}

/// A driver's name differs a little between its module, sysfs and DRM: `bochs` is `bochs-drm`.
fn same_driver(a: &str, b: &str) -> bool {
    let bare = |name: &str| {
        let name = name.to_lowercase().replace('_', "-");
        name.strip_suffix("-drm")
            .map_or(name.clone(), str::to_owned)
    };
    bare(a) == bare(b)
}

/// The screen that the main window would be on.
pub(super) fn screen<'a>(topology: &'a Topology, output: &OutputChoice) -> Option<&'a Connector> {
    match output {
        OutputChoice::Named(name) => topology
            .named(name)
            .filter(|connector| connector.has_screen()),
        _ => topology.screens().next(),
    }
}

/// Checks the mode setting at start-up, when a mistake in it is best reported as an error.
pub(super) fn check_mode(card: &Card, settings: &Settings) -> Result<()> {
    match screen(&card.topology, &settings.output) {
        // The firmware's framebuffer has one mode, and the real driver will have more.
        Some(connector) if !card.device.traits().firmware => {
            modes::choose(connector, settings.mode, None).map(drop)
        }
        _ => Ok(()),
    }
}

/// Such as `HDMI-A-1 (connected), DSI-1 (disconnected)`.
pub(super) fn describe(topology: &Topology) -> String {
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

pub(super) fn in_use(card: &Path) -> Error {
    let holder = kms::holder(card).unwrap_or_else(|| "another program or display".into());
    let remedy = if holder.contains("plymouth") {
        "order the service after plymouth-quit-wait.service"
    } else {
        "stop it, start from another VT, or raise SCANOUT_WAIT"
    };
    Error::Busy(format!(
        "{} is in use by {holder}; {remedy}",
        text::path(card)
    ))
}
