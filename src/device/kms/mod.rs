//! A real card, through atomic or legacy KMS.
#![allow(unsafe_code)]

mod atomic;
mod backlight;
mod cursor;
mod dumb;
mod found;
mod grab;
mod ioctl;
mod legacy;
mod nodes;
mod probe;
mod properties;

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Arc;

use drm::{ClientCapability, Device as _, DriverCapability};
use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl};

pub(crate) use nodes::{card_paths, holder, is_card};

use self::atomic::Atomic;
use self::found::Found;
use self::ioctl::retry;
use self::properties::Properties;
use super::{
    Bitmap, Commit, Committed, Connector, Device, FlipDone, ForeignLayout, Framebuffer, Route,
    Step, Topology, Traits, errno,
};
use crate::text::{self, printable};
use crate::{Error, Format, Image, Kms, Rect, Result, Rotation, Size};

/// Drivers for a framebuffer that the firmware set up.
const FIRMWARE_DRIVERS: [&str; 5] = ["simpledrm", "ofdrm", "efidrm", "vesadrm", "corebootdrm"];

pub(crate) struct KmsCard {
    fd: Arc<OwnedFd>,
    traits: Traits,
    /// The node's inode. A card that is removed and added again gets another.
    inode: Option<u64>,
    properties: Properties,
    /// `None` on the legacy path.
    atomic: Option<Atomic>,
    found: Option<Found>,
    /// Planes that we have rotated.
    rotated: Vec<u32>,
    slow_reads: Option<bool>,
}

struct Node<'a>(BorrowedFd<'a>);

impl AsFd for Node<'_> {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0
    }
}

impl drm::Device for Node<'_> {}

impl KmsCard {
    /// Takes over `fd`, the open node at `path`.
    pub(crate) fn new(fd: OwnedFd, path: &Path, kms: Kms) -> Result<Self> {
        let name = text::path(path);
        let node = Node(fd.as_fd());
        let driver = node
            .get_driver()
            .map_err(|_| Error::NoDevice(format!("{name} is not a DRM device")))?;
        let driver = printable(&driver.name().to_string_lossy());
        let capability = |which: DriverCapability| node.get_driver_capability(which).unwrap_or(0);
        if capability(DriverCapability::DumbBuffer) == 0
            || node
                .set_client_capability(ClientCapability::UniversalPlanes, true)
                .is_err()
            || probe::Objects::list(node.0).is_err()
        {
            return Err(Error::NoDevice(format!(
                "{name} ({driver}) cannot drive a screen"
            )));
        }
        let atomic = kms != Kms::Legacy
            && node
                .set_client_capability(ClientCapability::Atomic, true)
                .is_ok();
        if kms == Kms::Atomic && !atomic {
            return Err(Error::Unsupported(format!(
                "{name} ({driver}) has no atomic mode setting; set SCANOUT_KMS to auto or legacy"
            )));
        }
        fcntl(&fd, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))
            .map_err(|cause| Error::io(format!("set up {name}"), cause))?;

        let async_flips = if atomic {
            DriverCapability::AtomicASyncPageFlip
        } else {
            DriverCapability::ASyncPageFlip
        };
        let cursor_side = |which: DriverCapability| capability(which).clamp(1, 512) as u32;
        // A query for the count, which waits for nothing. With the CRTC off it gives EINVAL.
        let relative = drm_ffi::drm_vblank_seq_type::_DRM_VBLANK_RELATIVE;
        let no_vblank = drm_ffi::wait_vblank(node.0, relative, 0, 0)
            .is_err_and(|e| errno(&e) == Errno::EOPNOTSUPP);
        let firmware = FIRMWARE_DRIVERS.contains(&driver.as_str());
        let traits = Traits {
            path: path.to_owned(),
            driver,
            atomic,
            firmware,
            can_vanish: firmware || nodes::is_on_usb(path),
            vblank: !no_vblank,
            async_flips: capability(async_flips) != 0,
            cursor_size: Size::new(
                cursor_side(DriverCapability::CursorWidth),
                cursor_side(DriverCapability::CursorHeight),
            ),
        };
        let slow_reads = (capability(DriverCapability::DumbPreferShadow) != 0).then_some(true);
        Ok(Self {
            fd: Arc::new(fd),
            traits,
            inode: inode(path),
            properties: Properties::default(),
            atomic: atomic.then(Atomic::default),
            found: None,
            rotated: Vec::new(),
            slow_reads,
        })
    }

    /// What `connector` shows, whoever put it there.
    pub(crate) fn grab(&self, topology: &Topology, connector: &Connector) -> Result<Image> {
        let plane = topology
            .planes
            .iter()
            .find(|plane| plane.crtc.is_some() && plane.crtc == connector.crtc);
        match (plane, connector.crtc) {
            (Some(plane), Some(crtc)) => {
                grab::primary_plane(self.fd.as_fd(), &self.properties, plane.id, crtc)
            }
            _ => Err(Error::NoScreen(format!(
                "{} is off and shows nothing",
                connector.name
            ))),
        }
    }

    fn atomic(&mut self) -> Option<(&mut Atomic, atomic::Card<'_>)> {
        let card = atomic::Card {
            fd: self.fd.as_fd(),
            properties: &self.properties,
        };
        Some((self.atomic.as_mut()?, card))
    }
}

fn inode(path: &Path) -> Option<u64> {
    std::fs::metadata(path).ok().map(|node| node.ino())
}

impl Device for KmsCard {
    fn traits(&self) -> &Traits {
        &self.traits
    }

    fn event_fd(&self) -> Arc<OwnedFd> {
        Arc::clone(&self.fd)
    }

    fn is_present(&self) -> bool {
        // Only drivers written for hot removal fail their ioctls; the node goes with every driver.
        let answers = Node(self.fd.as_fd())
            .get_driver_capability(DriverCapability::DumbBuffer)
            .is_ok();
        answers && inode(&self.traits.path) == self.inode
    }

    fn probe(&mut self) -> io::Result<Topology> {
        let force = self.is_master();
        let topology = probe::topology(self.fd.as_fd(), &mut self.properties, force)?;
        self.found
            .get_or_insert_with(|| Found::note(self.fd.as_fd(), &topology, &self.properties));
        Ok(topology)
    }

    fn is_master(&self) -> bool {
        // Only the master gets as far as being told that the token is invalid.
        drm_ffi::auth::auth_magic_token(self.fd.as_fd(), 0)
            .is_err_and(|error| errno(&error) == Errno::EINVAL)
    }

    fn set_master(&mut self, master: bool) -> io::Result<()> {
        let node = Node(self.fd.as_fd());
        retry(|| {
            if master {
                node.acquire_master_lock()
            } else {
                node.release_master_lock()
            }
        })
    }

    fn create_buffer(
        &mut self,
        size: Size,
        format: Format,
        low: bool,
    ) -> io::Result<(Framebuffer, Bitmap)> {
        dumb::create(&self.fd, size, format, low)
    }

    fn import(&mut self, layout: &ForeignLayout) -> io::Result<Framebuffer> {
        dumb::import(&self.fd, layout)
    }

    fn reads_are_slow(&mut self, sample: &Bitmap) -> bool {
        *self
            .slow_reads
            .get_or_insert_with(|| dumb::reads_are_slow(sample))
    }

    fn wants_updates_in_place(&mut self, sample: &Framebuffer) -> bool {
        // A legacy flip carries no damage. A card with DIRTYFB and no vblank copies the pixels out
        // when it is told to, so a single buffer does not tear.
        self.atomic.is_none()
            && !self.traits.vblank
            && legacy::mark_dirty(self.fd.as_fd(), sample.id, &[Rect::new(0, 0, 1, 1)]).is_ok()
    }

    fn test(&mut self, commit: &Commit<'_>) -> io::Result<()> {
        match self.atomic() {
            Some((atomic, card)) => atomic.test(card, commit),
            None if commit.rotation == Rotation::Upright => Ok(()),
            None => Err(io::ErrorKind::Unsupported.into()),
        }
    }

    fn commit(&mut self, commit: &Commit<'_>) -> io::Result<Committed> {
        let plane = commit.route.plane;
        if matches!(commit.step, Step::Modeset) && !self.rotated.contains(&plane) {
            let found = self.found.as_ref().and_then(|found| found.rotation(plane));
            if commit.rotation != Rotation::Upright || found.is_some_and(|bits| bits != 1) {
                self.rotated.push(plane);
            }
        }
        match self.atomic() {
            Some((atomic, card)) => atomic.commit(card, commit),
            None => legacy::commit(self.fd.as_fd(), &self.properties, commit),
        }
    }

    fn read_flips(&mut self, done: &mut dyn FnMut(FlipDone)) {
        ioctl::read_flips(self.fd.as_fd(), done);
    }

    fn disable(&mut self, route: Route) -> io::Result<()> {
        match self.atomic() {
            Some((atomic, card)) => atomic.disable(card, route, None),
            None => legacy::disable(self.fd.as_fd(), route.crtc),
        }
    }

    fn restore(&mut self, route: Route) {
        let _ = cursor::show(self.fd.as_fd(), route.crtc, None);
        let rotation = self
            .found
            .as_ref()
            .and_then(|found| found.rotation(route.plane));
        if self.rotated.contains(&route.plane)
            && let Some((atomic, card)) = self.atomic()
        {
            let _ = atomic.disable(card, route, rotation);
        }
        let shown = self
            .found
            .as_ref()
            .is_some_and(|found| found.show_again(self.fd.as_fd(), route.crtc).is_ok());
        if !shown && let Err(cause) = self.disable(route) {
            log::debug!("cannot switch CRTC {} off: {cause}", route.crtc);
        }
    }

    fn set_cursor(
        &mut self,
        route: Route,
        image: Option<(&Framebuffer, (i32, i32))>,
    ) -> io::Result<()> {
        let image =
            image.map(|(buffer, hotspot)| (buffer.handle, self.traits.cursor_size, hotspot));
        cursor::show(self.fd.as_fd(), route.crtc, image)
    }

    fn move_cursor(&mut self, route: Route, corner: (i32, i32)) -> io::Result<()> {
        cursor::place(self.fd.as_fd(), route.crtc, corner)
    }

    fn set_brightness(&mut self, connector: &Connector, level: f32) -> Result<()> {
        let folder = nodes::sysfs(&self.traits.path).unwrap_or_default();
        let card = folder.file_name().unwrap_or_default().to_string_lossy();
        backlight::set(
            Path::new("/sys/class"),
            &format!("{card}-{}", connector.name),
            connector.internal,
            level,
        )
    }
}
