//! Reads a card's connectors, CRTCs and planes from the kernel.

use std::io;
use std::os::fd::BorrowedFd;

use drm::control::connector::Interface;
use drm_ffi::mode;
use nix::errno::Errno;

use super::ioctl::{id_list, retry};
use super::properties::Properties;
use crate::device::{Connector, Crtc, Mode, Plane, Status, Topology, errno};
use crate::{Format, Rotation, Size};

const PLANE_TYPE_PRIMARY: u64 = 1;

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

/// With `force`, connectors look for their screens again, which only the master may ask.
pub(super) fn topology(
    fd: BorrowedFd<'_>,
    properties: &mut Properties,
    force: bool,
) -> io::Result<Topology> {
    let objects = Objects::list(fd)?;
    let mut topology = Topology::default();
    for id in objects.connectors {
        match connector(fd, properties, id, force) {
            Ok(connector) => topology.connectors.extend(connector),
            // A DisplayPort hub took it away since the list was read.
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
        if properties.value(id, "type") != Some(PLANE_TYPE_PRIMARY) {
            continue;
        }
        let mut formats = id_list();
        let info = retry(|| mode::get_plane(fd, id, Some(&mut formats)))?;
        topology.planes.push(Plane {
            id,
            crtc: Some(info.crtc_id).filter(|&id| id != 0),
            possible_crtcs: info.possible_crtcs,
            formats: formats
                .into_iter()
                .filter_map(Format::from_fourcc)
                .collect(),
            takes_damage: properties.id(id, "FB_DAMAGE_CLIPS").is_some(),
        });
    }
    Ok(topology)
}

/// `None` for what is no screen: writeback connectors and headsets.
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
    let mut edid = Vec::new();
    if let Some(blob @ 1..) = properties.value(id, "EDID")
        && retry(|| mode::get_property_blob(fd, blob as u32, Some(&mut edid))).is_err()
    {
        edid.clear();
    }
    use Interface::{DPI, DSI, EmbeddedDisplayPort, LVDS, SPI};
    Ok(Some(Connector {
        id,
        name: format!("{}-{}", interface.as_str(), info.connector_type_id).into(),
        status: match info.connection {
            1 => Status::Connected,
            2 => Status::Disconnected,
            _ => Status::Unknown,
        },
        internal: matches!(interface, EmbeddedDisplayPort | LVDS | DSI | DPI | SPI),
        modes: modes
            .into_iter()
            .filter(|m| m.hdisplay > 0 && m.vdisplay > 0)
            .map(Mode)
            .collect(),
        crtc,
        possible_crtcs,
        edid,
        physical_mm: (info.mm_width > 0 && info.mm_height > 0)
            .then(|| Size::new(info.mm_width, info.mm_height)),
        orientation: orientation(properties.value(id, "panel orientation")),
        link_bad: properties.value(id, "link-status") == Some(1),
    }))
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
