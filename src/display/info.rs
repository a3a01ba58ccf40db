//! Cards and outputs as programs see them.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::card::connectors;
use super::id::OutputId;
use super::platform::open_error;
use super::service::same_driver;
use crate::device::kms::{self, KmsCard};
use crate::device::{Connector, Device, Plane, PlaneKind, Topology, Traits};
use crate::error::text::{self, printable};
use crate::settings::DeviceChoice;
use crate::{BufferFormat, Error, Format, Image, Kms, Mode, Result, Rotation, Size};

/// A connector, and the screen on it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Output {
    /// The id by which events name this output.
    pub id: OutputId,
    /// The kernel's name, such as `HDMI-A-1`.
    pub name: Arc<str>,
    /// Whether a screen is connected. A connector that cannot tell counts as connected if it lists modes.
    pub connected: bool,
    /// The modes that the screen accepts.
    pub modes: Vec<Mode>,
    /// The mode in use, or `None` if the screen is dark.
    pub mode: Option<Mode>,
    /// The maker's three-letter code from the EDID, such as `DEL`.
    pub make: Option<String>,
    /// The product's name from the EDID, with control characters escaped.
    pub model: Option<String>,
    /// The picture's size in millimetres, before any rotation.
    pub physical_mm: Option<Size>,
}

/// A display card.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CardInfo {
    /// The card's device node, such as `/dev/dri/card0`.
    pub path: PathBuf,
    /// The name of the card's kernel driver.
    pub driver: String,
    /// Whether atomic mode setting is used.
    pub atomic: bool,
    /// The card's connectors, with a screen or without.
    pub outputs: Vec<Output>,
    /// The formats that the primary planes show without conversion.
    pub formats: Vec<Format>,
    /// The card's hardware planes.
    pub planes: Vec<PlaneInfo>,
}

/// A hardware plane, as its driver describes it. Drivers do not report limits on size and scaling.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PlaneInfo {
    /// The kernel's id for the plane.
    pub id: u32,
    /// Whether it is a primary, an overlay or a cursor plane.
    pub kind: PlaneKind,
    /// The plane's formats.
    pub formats: Vec<BufferFormat>,
    /// Each pair of a format and a DRM format modifier that the plane can show. If the driver lists
    /// no modifiers, each format is paired with `DRM_FORMAT_MOD_LINEAR`, which is 0.
    pub modifiers: Vec<(BufferFormat, u64)>,
    /// The rotations that the plane can apply, besides leaving a picture upright.
    pub rotations: Vec<Rotation>,
    /// Whether the plane can mirror a picture, as a flipped [`Transform`](crate::Transform) asks.
    pub flips: bool,
    /// Whether the plane can fade a picture as a whole.
    pub opacity: bool,
}

impl PlaneInfo {
    fn new(plane: &Plane) -> Self {
        Self {
            id: plane.id,
            kind: plane.kind,
            formats: plane.formats.clone(),
            modifiers: plane.formats_with_modifiers(),
            rotations: plane.rotations.clone(),
            flips: plane.can_flip,
            opacity: plane.has_opacity,
        }
    }
}

impl Output {
    pub(super) fn new(traits: &Traits, connector: &Connector, mode: Option<Mode>) -> Self {
        // The base block has the names and the size, so the large parsers of extensions are left out.
        let mut library = piaf::ExtensionLibrary::with_standard_extensions();
        library.add_base_handler(piaf::capabilities::BaseBlockHandler);
        let parsed = piaf::parse_edid(&connector.edid, &library).ok();
        let edid = parsed
            .map(|parsed| piaf::capabilities_from_edid(&parsed, &library))
            .unwrap_or_default();
        let millimetres = edid
            .preferred_image_size_mm
            .map(|(width, height)| Size::new(width.into(), height.into()));
        Self {
            id: OutputId::of(&traits.address, &connector.name),
            name: Arc::clone(&connector.name),
            connected: connector.has_screen(),
            modes: connector.modes.clone(),
            mode,
            make: edid.manufacturer.map(|code| printable(code.as_str())),
            model: edid
                .display_name
                .map(|name| printable(name.as_str()))
                .filter(|name| !name.is_empty()),
            physical_mm: millimetres
                .filter(|size| size.width > 0 && size.height > 0)
                .or(connector.physical_mm),
        }
    }
}

impl CardInfo {
    pub(super) fn new(
        traits: &Traits,
        topology: &Topology,
        mode: impl Fn(&Connector) -> Option<Mode>,
    ) -> Self {
        let on_a_plane = |format: &Format| {
            let mut primaries = topology
                .planes
                .iter()
                .filter(|it| it.kind == PlaneKind::Primary);
            primaries.any(|plane| plane.formats.contains(&BufferFormat::Rgb(*format)))
        };
        Self {
            path: traits.path.to_path_buf(),
            driver: traits.driver.clone(),
            atomic: traits.atomic,
            outputs: topology
                .connectors
                .iter()
                .map(|connector| Output::new(traits, connector, mode(connector)))
                .collect(),
            formats: Format::ALL.iter().copied().filter(on_a_plane).collect(),
            planes: topology.planes.iter().map(PlaneInfo::new).collect(),
        }
    }
}

/// Whether `device`, a value of `SCANOUT_DEVICE`, names this card.
pub fn names_card(device: &str, card: &CardInfo) -> bool {
    match DeviceChoice::parse(device) {
        Ok(DeviceChoice::Path(path)) => path.canonicalize().is_ok_and(|path| path == card.path),
        Ok(DeviceChoice::Driver(driver)) => same_driver(&driver, &card.driver),
        _ => false,
    }
}

/// Describes each card in /dev/dri, or says why it cannot. This works while another program has
/// the screen, and changes nothing.
pub fn cards() -> Vec<Result<CardInfo>> {
    let describe = |path: &PathBuf| {
        let (card, topology) = inspect(path)?;
        Ok(CardInfo::new(card.traits(), &topology, |connector| {
            topology.current_mode(connector)
        }))
    };
    kms::card_paths().iter().map(describe).collect()
}

/// Reads what an output of the card at `path` shows now, whichever program drew it. Without an
/// `output`, the first lit output is read.
pub fn screenshot(path: &Path, output: Option<&str>) -> Result<Image> {
    let (card, topology) = inspect(path)?;
    let (name, outputs) = (text::path(path), connectors(&topology));
    let connector = match output {
        Some(output) => topology.named(output).ok_or_else(|| {
            Error::UnknownOutput(format!(
                "there is no output {}; {name} has {outputs}",
                printable(output)
            ))
        })?,
        None => (topology
            .connectors
            .iter()
            .find(|connector| connector.crtc.is_some()))
        .ok_or_else(|| Error::NoScreen(format!("no output is lit; {name} has {outputs}")))?,
    };
    card.grab(&topology, connector)
}

fn inspect(path: &Path) -> Result<(KmsCard, Topology)> {
    let file = File::options()
        .read(true)
        .write(true)
        .open(path)
        .map_err(|cause| open_error(path, cause))?;
    let card = KmsCard::new(file.into(), path, Kms::Auto)?;
    let topology = card
        .probe()
        .map_err(|cause| Error::io(format!("probe {}", text::path(path)), cause))?;
    // Opening a card that has no master makes us its master, which would keep a starting program waiting.
    let _ = card.set_master(false);
    Ok((card, topology))
}
