//! Reads a card's connectors, CRTCs and planes from the kernel.

use std::io;
use std::os::fd::BorrowedFd;

use drm::control::connector::Interface;
use drm_ffi::mode;
use nix::errno::Errno;

use super::cmdline::Video;
use super::ioctl::{id_list, retry};
use super::properties::Properties;
use super::quirks::{Quirk, Quirks};
use super::values::{BLEND_MODE, ENCODINGS, PREMULTIPLIED, RANGES, rotation_name};
use crate::device::{Connector, Crtc, Mode, Plane, PlaneKind, Status, Topology, errno};
use crate::pixel::{BufferFormat, ColorEncoding, Margins, Rotation, Size};

/// The ids of a card's objects.
pub(super) struct Objects {
    pub connectors: Vec<u32>,
    pub crtcs: Vec<u32>,
    pub planes: Vec<u32>,
}

impl Objects {
    pub(super) fn list(fd: BorrowedFd<'_>) -> io::Result<Self> {
        let (mut connectors, mut crtcs, mut planes) = (id_list(), id_list(), id_list());
        retry(|| mode::get_resources(fd, None, Some(&mut crtcs), Some(&mut connectors), None))?;
        retry(|| mode::get_plane_resources(fd, Some(&mut planes)))?;
        Ok(Self {
            connectors,
            crtcs,
            planes,
        })
    }
}

/// The CRTC that drives a connector now. This does not probe the connector.
pub(super) fn crtc_of(fd: BorrowedFd<'_>, connector: u32) -> Option<u32> {
    let info = retry(|| mode::get_connector(fd, connector, None, None, None, None, false)).ok()?;
    let encoder = retry(|| mode::get_encoder(fd, info.encoder_id)).ok()?;
    Some(encoder.crtc_id).filter(|&id| id != 0)
}

pub(super) fn is_on(fd: BorrowedFd<'_>, crtc: u32) -> bool {
    retry(|| mode::get_crtc(fd, crtc)).is_ok_and(|info| info.mode_valid != 0)
}

/// The ids of the framebuffers on the primary planes of the card that `fd` has open.
pub fn shown_framebuffers(fd: BorrowedFd<'_>) -> Vec<u32> {
    let crtcs = Objects::list(fd).map(|it| it.crtcs).unwrap_or_default();
    let shown = |crtc| Some(retry(|| mode::get_crtc(fd, crtc)).ok()?.fb_id).filter(|&id| id != 0);
    crtcs.into_iter().filter_map(shown).collect()
}

/// The planes that `crtc` shows now.
pub(super) fn planes_on(fd: BorrowedFd<'_>, objects: &Objects, crtc: u32) -> Vec<u32> {
    let is_there =
        |&id: &u32| retry(|| mode::get_plane(fd, id, None)).is_ok_and(|it| it.crtc_id == crtc);
    objects.planes.iter().copied().filter(is_there).collect()
}

/// With `force`, the driver detects the screens again. Only the DRM master may ask for that.
pub(super) fn topology(
    fd: BorrowedFd<'_>,
    properties: &mut Properties,
    quirks: Quirks,
    force: bool,
) -> io::Result<Topology> {
    let objects = Objects::list(fd)?;
    let mut topology = Topology::default();
    for id in objects.connectors {
        match connector(fd, properties, id, force) {
            Ok(connector) => topology.connectors.extend(connector),
            // The connector was on a DisplayPort hub, and has gone since the list was read.
            Err(error) if errno(&error) == Errno::ENOENT => {}
            Err(error) => return Err(error),
        }
    }
    for id in objects.crtcs {
        properties.read(fd, id)?;
        let info = retry(|| mode::get_crtc(fd, id))?;
        let mode = (info.mode_valid != 0).then_some(Mode(info.mode));
        topology.crtcs.push(Crtc { id, mode });
    }
    for id in objects.planes {
        properties.read(fd, id)?;
        topology.planes.push(plane(fd, properties, quirks, id)?);
    }
    Ok(topology)
}

fn plane(
    fd: BorrowedFd<'_>,
    properties: &Properties,
    quirks: Quirks,
    id: u32,
) -> io::Result<Plane> {
    let mut formats = id_list();
    let info = retry(|| mode::get_plane(fd, id, Some(&mut formats)))?;
    let offers = |name: &str, choice: &str| {
        let property = properties.get(id, name)?;
        Some(property.choice(choice).is_some())
    };
    let turns = |&rotation: &Rotation| {
        (rotation == Rotation::UpsideDown || !quirks.has(Quirk::NoQuarterTurns))
            && offers("rotation", rotation_name(rotation)) == Some(true)
    };
    // A plane without these properties always converts YUV with one matrix, in limited range.
    let fixed = match quirks.has(Quirk::Bt709WithZpos) && properties.id(id, "zpos").is_some() {
        true => ColorEncoding::Bt709,
        false => ColorEncoding::Bt601,
    };
    let encodings = (ENCODINGS.into_iter())
        .filter(|&(encoding, name)| offers("COLOR_ENCODING", name).unwrap_or(encoding == fixed));
    let ranges = (RANGES.into_iter().zip([true, false]))
        .filter(|&((_, name), fixed)| offers("COLOR_RANGE", name).unwrap_or(fixed));
    Ok(Plane {
        id,
        kind: match properties.value(id, "type") {
            Some(1) => PlaneKind::Primary,
            Some(2) => PlaneKind::Cursor,
            _ => PlaneKind::Overlay,
        },
        crtc: Some(info.crtc_id).filter(|&id| id != 0),
        possible_crtcs: info.possible_crtcs,
        formats: formats
            .into_iter()
            .map(BufferFormat::from_any_fourcc)
            .collect(),
        modifiers: modifiers(&properties.blob(fd, id, "IN_FORMATS")).unwrap_or_default(),
        takes_damage: properties.id(id, "FB_DAMAGE_CLIPS").is_some(),
        zpos: properties.get(id, "zpos").and_then(|zpos| zpos.range),
        rotations: Rotation::ALL[1..].iter().copied().filter(turns).collect(),
        can_flip: offers("rotation", "reflect-x") == Some(true),
        no_flipped_quarter_turns: quirks.has(Quirk::NoFlippedQuarterTurns),
        has_opacity: properties.id(id, "alpha").is_some(),
        straight_alpha_only: offers(BLEND_MODE, PREMULTIPLIED) == Some(false),
        least_side: 4 * u32::from(quirks.has(Quirk::HidesThinPlanes)),
        encodings: encodings.map(|(encoding, _)| encoding).collect(),
        ranges: ranges.map(|((range, _), _)| range).collect(),
    })
}

/// Reads a `drm_format_modifier_blob`: formats, and for each modifier a mask of 64 of them.
fn modifiers(blob: &[u8]) -> Option<Vec<(BufferFormat, u64)>> {
    let word = |at: usize| Some(u32::from_le_bytes(*blob.get(at..)?.first_chunk()?));
    let long = |at: usize| Some(u64::from_le_bytes(*blob.get(at..)?.first_chunk()?));
    let (formats_at, count, entries_at) = (word(12)? as usize, word(16)?, word(20)? as usize);
    let mut pairs = Vec::new();
    for entry in (entries_at..).step_by(24).take(count as usize) {
        let (mask, first, modifier) = (long(entry)?, word(entry + 8)? as usize, long(entry + 16)?);
        for bit in (0..64).filter(|bit| mask >> bit & 1 == 1) {
            let format = BufferFormat::from_any_fourcc(word(formats_at + 4 * (first + bit))?);
            pairs.push((format, modifier));
        }
    }
    Some(pairs)
}

/// `None` for writeback connectors and VR headsets, which are not screens.
fn connector(
    fd: BorrowedFd<'_>,
    properties: &mut Properties,
    id: u32,
    force: bool,
) -> io::Result<Option<Connector>> {
    let (mut modes, mut encoders) = (Vec::new(), id_list());
    let info = retry(|| {
        mode::get_connector(
            fd,
            id,
            None,
            None,
            Some(&mut modes),
            Some(&mut encoders),
            force,
        )
    })?;
    properties.read(fd, id)?;
    let interface = Interface::from(info.connector_type);
    if interface == Interface::Writeback || properties.value(id, "non-desktop") == Some(1) {
        return Ok(None);
    }
    let (mut possible_crtcs, mut crtc) = (0, None);
    for encoder in encoders {
        let encoder = retry(|| mode::get_encoder(fd, encoder))?;
        possible_crtcs |= encoder.possible_crtcs;
        if encoder.encoder_id == info.encoder_id && encoder.crtc_id != 0 {
            crtc = Some(encoder.crtc_id);
        }
    }
    let name = format!("{}-{}", interface.as_str(), info.connector_type_id);
    let video = Video::of(&name);
    modes.retain(|mode| mode.hdisplay > 0 && mode.vdisplay > 0);
    let modes: Vec<Mode> = modes.into_iter().map(Mode).collect();
    let status = match info.connection {
        1 => Status::Connected,
        2 => Status::Disconnected,
        _ => Status::Unknown,
    };
    use Interface::{DPI, DSI, EmbeddedDisplayPort, LVDS, SPI};
    Ok(Some(Connector {
        id,
        name: name.into(),
        status,
        internal: matches!(interface, EmbeddedDisplayPort | LVDS | DSI | DPI | SPI),
        edid_unread: status == Status::Connected && are_guessed(interface, &modes),
        modes,
        crtc,
        possible_crtcs,
        edid: properties.blob(fd, id, "EDID"),
        physical_mm: (info.mm_width > 0 && info.mm_height > 0)
            .then(|| Size::new(info.mm_width, info.mm_height)),
        orientation: orientation(properties.value(id, "panel orientation")).then(video.rotation),
        boot_mode: video.mode,
        // A driver that has the property shrinks the picture itself, as vc4 does.
        margins: match properties.id(id, "left margin") {
            Some(_) => Margins::default(),
            None => video.margins,
        },
        link_bad: properties.value(id, "link-status") == Some(1),
    }))
}

/// Whether these are the modes that drm_probe_helper.c makes up when an EDID cannot be read: up to
/// 1024x768, with none preferred but DisplayPort's 640x480. Some drivers keep the old EDID then.
fn are_guessed(interface: Interface, modes: &[Mode]) -> bool {
    use Interface::{DVIA, DVID, DVII, DisplayPort, HDMIA, HDMIB, VGA};
    let is_guess = |mode: &Mode| {
        let fail_safe = interface == DisplayPort && mode.size() == Size::new(640, 480);
        let small = Size::new(1024, 768).rect().covers(mode.size().rect());
        (small || mode.is_from_command_line()) && (fail_safe || !mode.is_preferred())
    };
    matches!(
        interface,
        HDMIA | HDMIB | DisplayPort | DVIA | DVID | DVII | VGA
    ) && modes.iter().all(is_guess)
}

/// The kernel's values say which side of the panel is up: normal, bottom, left, right. With the
/// left side up, the top of the picture belongs on the panel's left.
fn orientation(value: Option<u64>) -> Rotation {
    match value {
        Some(1) => Rotation::UpsideDown,
        Some(2) => Rotation::Left,
        Some(3) => Rotation::Right,
        _ => Rotation::Upright,
    }
}
