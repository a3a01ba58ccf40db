//! Reads what vkms scans out, beside whoever is DRM master.
//!
//! Its writeback connector would need master. Root may map any framebuffer, though, and debugfs
//! gives the CRC of each frame that the driver composes.

#![allow(unsafe_code)]

use std::{
    collections::HashMap,
    fs::File,
    io::{self, Read},
    os::fd::{AsFd, BorrowedFd},
};

use drm::{
    ClientCapability, Device as _,
    buffer::DrmFourcc,
    control::{Device as _, ResourceHandle, framebuffer, plane},
};
use memmap2::{Mmap, MmapOptions};
use nix::{
    libc,
    poll::{PollFd, PollFlags, poll},
};

use super::planes::{Format, Plane, compose};
use crate::{Picture, Result, error::Context};

const ROTATE_0: u64 = 1;
const ROTATE_180: u64 = 4;
const REFLECT_X: u64 = 16;
const REFLECT_Y: u64 = 32;

/// The blended planes of card `number` and the CRC that they must give; `None` while it is off.
pub(super) fn read(number: u32) -> Result<Option<(Picture, u32)>> {
    match Onlooker::open(number).and_then(|card| card.read()) {
        // The master removed a framebuffer between two of our calls.
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => other.context("read vkms's planes"),
    }
}

/// The CRC of the next frame; `None` while the card is off.
pub(super) fn frame_crc(number: u32) -> Result<Option<u32>> {
    let read = || -> io::Result<Option<u32>> {
        // vkms composes every frame while this is open, which takes all of an emulated CPU.
        let mut file = match File::open(format!("/sys/kernel/debug/dri/{number}/crtc-0/crc/data")) {
            Err(error) if matches!(error.raw_os_error(), Some(libc::EIO | libc::EBUSY)) => {
                return Ok(None);
            }
            other => other?,
        };
        // No entry ever comes if the CRTC is switched off meanwhile.
        if poll(
            &mut [PollFd::new(file.as_fd(), PollFlags::POLLIN)],
            20_000_u16,
        )? == 0
        {
            return Ok(None);
        }
        let mut line = [0; 128];
        let length = file.read(&mut line)?;
        let line = String::from_utf8_lossy(&line[..length]);
        let crc = line
            .split_whitespace()
            .nth(1)
            .and_then(|crc| crc.strip_prefix("0x"));
        Ok(crc.and_then(|crc| u32::from_str_radix(crc, 16).ok()))
    };
    read().context("read vkms's CRC")
}

/// The card, opened without being its master.
struct Onlooker(File);

impl AsFd for Onlooker {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl drm::Device for Onlooker {}
impl drm::control::Device for Onlooker {}

impl Onlooker {
    /// Opening a card that has no master makes us master. With one CPU, real-time priority keeps
    /// the program under test from running before we have given that up.
    fn open(number: u32) -> io::Result<Onlooker> {
        set_scheduler(libc::SCHED_FIFO, 1)?;
        let file = File::options()
            .read(true)
            .write(true)
            .open(format!("/dev/dri/card{number}"));
        let card = file
            .map(Onlooker)
            .inspect(|card| drop(card.release_master_lock()));
        set_scheduler(libc::SCHED_OTHER, 0)?;
        card
    }

    fn read(&self) -> io::Result<Option<(Picture, u32)>> {
        self.set_client_capability(ClientCapability::Atomic, true)?;
        let Some(&crtc) = self.resource_handles()?.crtcs().first() else {
            return Ok(None);
        };
        let active = self.properties(crtc)?.get("ACTIVE") == Some(&1);
        let Some(mode) = self.get_crtc(crtc)?.mode().filter(|_| active) else {
            return Ok(None);
        };
        // vkms stacks its planes in the order in which it lists them.
        let planes = self
            .plane_handles()?
            .into_iter()
            .filter_map(|p| self.plane(p).transpose());
        let planes: Vec<_> = planes.collect::<io::Result<_>>()?;
        Ok(Some(compose(
            mode.size().0.into(),
            mode.size().1.into(),
            &planes,
        )))
    }

    fn plane(&self, handle: plane::Handle) -> io::Result<Option<Plane>> {
        let Some(framebuffer) = self.get_plane(handle)?.framebuffer() else {
            return Ok(None);
        };
        let properties = self.properties(handle)?;
        let value = |name| properties.get(name).copied().unwrap_or(0);
        let info = self
            .get_planar_framebuffer(framebuffer)
            .map_err(|error| match error {
                drm::control::GetPlanarFramebufferError::Io(error) => error,
                other => io::Error::other(other),
            })?;
        let format = match info.pixel_format() {
            DrmFourcc::Xrgb8888 => Format::Xrgb8888,
            DrmFourcc::Argb8888 => Format::Argb8888,
            DrmFourcc::Rgb565 => Format::Rgb565,
            other => return Err(io::Error::other(format!("{other} is not supported"))),
        };
        let rotation = value("rotation");
        if rotation & (ROTATE_0 | ROTATE_180) == 0 {
            return Err(io::Error::other(
                "a plane that is turned on its side is not supported",
            ));
        }
        let turned = rotation & ROTATE_180 != 0;
        Ok(Some(Plane {
            memory: self.map(&info)?,
            offset: info.offsets()[0] as usize,
            pitch: info.pitches()[0] as usize,
            format,
            source: ["SRC_X", "SRC_Y"].map(|name| (value(name) >> 16) as i64),
            position: ["CRTC_X", "CRTC_Y"].map(|name| value(name) as i64),
            size: ["CRTC_W", "CRTC_H"].map(|name| value(name) as i64),
            mirrored: [REFLECT_X, REFLECT_Y].map(|bit| (rotation & bit != 0) != turned),
        }))
    }

    fn map(&self, info: &framebuffer::PlanarInfo) -> io::Result<Mmap> {
        let handle = info.buffers()[0].ok_or_else(|| io::Error::other("that takes root"))?;
        let mut options = MmapOptions::new();
        options
            .len(info.offsets()[0] as usize + info.pitches()[0] as usize * info.size().1 as usize);
        match drm_ffi::mode::dumbbuffer::map(self.as_fd(), handle.into(), 0, 0) {
            // SAFETY: the buffer cannot shrink. Its owner may write to it while we read, which can
            // only give a picture whose CRC does not agree.
            Ok(dumb) => unsafe { options.offset(dumb.offset).map(&self.0) },
            Err(_) => {
                let imported = self.buffer_to_prime_fd(handle, drm::CLOEXEC)?;
                // SAFETY: as above, for a buffer from another device.
                unsafe { options.map(&imported) }
            }
        }
    }

    fn properties(&self, object: impl ResourceHandle) -> io::Result<HashMap<String, u64>> {
        let name = |id| Ok(self.get_property(id)?.name().to_string_lossy().into_owned());
        let values = self.get_properties(object)?;
        values
            .iter()
            .map(|(&id, &value)| name(id).map(|name| (name, value)))
            .collect()
    }
}

fn set_scheduler(policy: i32, sched_priority: i32) -> io::Result<()> {
    // SAFETY: the parameter is valid for the call, which changes only this thread.
    match unsafe { libc::sched_setscheduler(0, policy, &libc::sched_param { sched_priority }) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}
