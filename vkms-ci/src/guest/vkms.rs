//! Reads what vkms scans out, while another process is DRM master.
//!
//! vkms's writeback connector would need DRM master. But root may map any framebuffer, and debugfs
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
    control::{Device as _, ResourceHandle, crtc, framebuffer, plane},
};
use memmap2::{Mmap, MmapOptions};
use nix::{
    libc,
    poll::{PollFd, PollFlags, poll},
};

use super::{
    pixels::{Matrix, Part, Pixels},
    planes::{Blend, Plane, compose},
};
use crate::{Picture, Result, error::Context, picture::VkmsCrc};

/// Blends the planes on a head of card `number`. Returns the picture, the index of the head's CRTC,
/// and the CRC that the kernel should report for the picture. `None` while the head is off.
pub(super) fn read(number: u32, head: u32) -> Result<Option<(Picture, usize, u32)>> {
    match Onlooker::open(number).and_then(|card| card.read(head)) {
        // The master removed a framebuffer between two of our calls.
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => other.context("read vkms's planes"),
    }
}

/// The index of the CRTC that drives a head.
pub(super) fn crtc_index(number: u32, head: u32) -> Result<Option<usize>> {
    let crtc = Onlooker::open(number).and_then(|card| card.crtc(head));
    Ok(crtc.context("find vkms's CRTC")?.map(|(index, _)| index))
}

/// The CRC of the next frame; `None` while the CRTC is off.
pub(super) fn frame_crc(number: u32, crtc: usize) -> Result<Option<u32>> {
    let read = || -> io::Result<Option<u32>> {
        // vkms composes every frame while this file is open, which takes all of an emulated CPU.
        let mut file = match File::open(format!(
            "/sys/kernel/debug/dri/{number}/crtc-{crtc}/crc/data"
        )) {
            Err(error) if matches!(error.raw_os_error(), Some(libc::EIO | libc::EBUSY)) => {
                return Ok(None);
            }
            other => other?,
        };
        // The file never becomes readable if the CRTC is switched off meanwhile.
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

/// A visible plane, with a mapping for each colour plane of its framebuffer.
struct Mapped {
    info: framebuffer::PlanarInfo,
    memory: Vec<Mmap>,
    properties: HashMap<String, u64>,
}

impl Mapped {
    fn plane(&self) -> io::Result<Plane<'_>> {
        let value = |name| self.properties.get(name).copied().unwrap_or(0);
        let parts = self.memory.iter().enumerate().map(|(part, memory)| Part {
            memory: &memory[self.info.offsets()[part] as usize..],
            pitch: self.info.pitches()[part] as usize,
        });
        let [encoding, range] = ["COLOR_ENCODING", "COLOR_RANGE"].map(|name| value(name) as u32);
        let matrix = Matrix::new(encoding, range);
        Ok(Plane {
            pixels: Pixels::new(self.info.pixel_format() as u32, parts, matrix)?,
            source: ["SRC_X", "SRC_Y", "SRC_W", "SRC_H"].map(|name| value(name) as i64 & !0xffff),
            destination: ["CRTC_X", "CRTC_Y", "CRTC_W", "CRTC_H"].map(|name| value(name) as i64),
            rotation: value("rotation") as u32,
            alpha: u16::MAX,
            blend: Blend::PremultipliedWrapping,
        })
    }
}

/// The card, opened without DRM master.
struct Onlooker(File);

impl AsFd for Onlooker {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl drm::Device for Onlooker {}
impl drm::control::Device for Onlooker {}

impl Onlooker {
    /// Opens the card. The kernel makes the caller master if the card has no master. The guest has
    /// one CPU, so real-time priority keeps the program under test from running until master has
    /// been dropped again.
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

    fn crtc(&self, head: u32) -> io::Result<Option<(usize, crtc::Handle)>> {
        self.set_client_capability(ClientCapability::Atomic, true)?;
        let resources = self.resource_handles()?;
        let connector = resources.connectors().get(head as usize);
        let connector =
            connector.ok_or_else(|| io::Error::other(format!("it has no head {head}")))?;
        let id = self.properties(*connector)?.get("CRTC_ID").copied();
        let mut crtcs = resources.crtcs().iter().copied().enumerate();
        Ok(crtcs.find(|&(_, crtc)| Some(u32::from(crtc).into()) == id))
    }

    fn read(&self, head: u32) -> io::Result<Option<(Picture, usize, u32)>> {
        let Some((index, crtc)) = self.crtc(head)? else {
            return Ok(None);
        };
        let active = self.properties(crtc)?.get("ACTIVE") == Some(&1);
        let Some(mode) = self.get_crtc(crtc)?.mode().filter(|_| active) else {
            return Ok(None);
        };
        // vkms stacks its planes in the order of the plane list.
        let mut mapped = Vec::new();
        for plane in self.plane_handles()? {
            mapped.extend(self.plane(plane, crtc)?);
        }
        let planes: Vec<_> = mapped
            .iter()
            .map(Mapped::plane)
            .collect::<io::Result<_>>()?;
        let ((width, height), mut crc) = (mode.size(), VkmsCrc::new());
        let picture = compose(width.into(), height.into(), &planes, Some(&mut crc));
        Ok(Some((picture, index, crc.finish())))
    }

    fn plane(&self, handle: plane::Handle, crtc: crtc::Handle) -> io::Result<Option<Mapped>> {
        let plane = self.get_plane(handle)?;
        let Some(framebuffer) = plane.framebuffer().filter(|_| plane.crtc() == Some(crtc)) else {
            return Ok(None);
        };
        let properties = self.properties(handle)?;
        let info = self
            .get_planar_framebuffer(framebuffer)
            .map_err(|error| match error {
                drm::control::GetPlanarFramebufferError::Io(error) => error,
                other => io::Error::other(other),
            })?;
        let parts = (0..4).take_while(|&part| info.pitches()[part] != 0);
        let memory = parts
            .map(|part| self.map(&info, part))
            .collect::<io::Result<_>>()?;
        Ok(Some(Mapped {
            info,
            memory,
            properties,
        }))
    }

    fn map(&self, info: &framebuffer::PlanarInfo, part: usize) -> io::Result<Mmap> {
        let handle = info.buffers()[part].ok_or_else(|| io::Error::other("that takes root"))?;
        // Every supported format with several colour planes is 4:2:0.
        let rows = info.size().1.div_ceil(if part == 0 { 1 } else { 2 });
        let mut options = MmapOptions::new();
        options.len(info.offsets()[part] as usize + info.pitches()[part] as usize * rows as usize);
        match drm_ffi::mode::dumbbuffer::map(self.as_fd(), handle.into(), 0, 0) {
            // SAFETY: the buffer cannot shrink. Its owner may write during the read, but that only
            // gives a picture that fails the CRC check.
            Ok(dumb) => unsafe { options.offset(dumb.offset).map(&self.0) },
            Err(_) => {
                let imported = self.buffer_to_prime_fd(handle, drm::CLOEXEC)?;
                // SAFETY: a dma-buf cannot shrink either, and a concurrent write only fails the CRC
                // check.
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
