//! Reads input devices straight from the kernel. This serves builds without libinput, and systems
//! without udevd, where libinput finds no devices.
//!
//! Keyboards, mice and touchscreens work. Touchpads and acceleration do not.

mod decoder;
mod query;
mod unslotted;

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};

use super::devices::{DIRECTORY, Devices};
use super::ioctl::{EVENT_SIZE, KernelEvent, show_locks};
use super::source::{DeviceId, Reading, Report, Source, log_refusal};
use crate::input::Modifiers;
use crate::sys::uevent::Uevents;
use crate::{Error, Result};
use decoder::Decoder;

struct EventNode {
    path: PathBuf,
    /// The node's inode number, which tells a new device from an earlier device at the same path.
    id: DeviceId,
    file: OpenFile,
    decoder: Decoder,
}

/// A device's file. Dropping it tells [`Devices`] that the file is closed.
struct OpenFile(File, Devices);

impl Drop for OpenFile {
    fn drop(&mut self) {
        self.1.close(&self.0);
    }
}

impl EventNode {
    /// Reads all waiting events. Fails once the device is gone.
    fn read(&mut self, readings: &mut Vec<Reading>) -> io::Result<()> {
        let mut buffer = [0; 64 * EVENT_SIZE];
        loop {
            let length = match self.file.0.read(&mut buffer) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => return Ok(()),
                Ok(0) => return Err(io::ErrorKind::UnexpectedEof.into()),
                other => other?,
            };
            for event in buffer[..length].as_chunks::<EVENT_SIZE>().0 {
                let event = KernelEvent::from_bytes(event);
                let out = &mut |report| readings.push(Reading::new(self.id, report, event.time));
                self.decoder.feed(event.kind, event.code, event.value, out);
            }
        }
    }
}

pub(super) struct EvdevSource {
    devices: Devices,
    epoll: Epoll,
    /// Reports devices that the kernel has added. `None` in a sandbox without netlink.
    uevents: Option<Uevents>,
    /// Reports nodes that mdev has made or granted after the uevent. `None` on a kernel without inotify.
    changes: Option<Inotify>,
    open: Vec<EventNode>,
    is_running: bool,
    /// Devices that have come or gone since the last `read`.
    pending: Vec<Reading>,
}

impl EvdevSource {
    pub(super) fn new(devices: &Devices) -> Result<Self> {
        let failed = |error| Error::io("watch for input devices", error);
        let epoll = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC).map_err(failed)?;
        let uevents = Uevents::open().ok();
        let changes = Inotify::init(InitFlags::IN_CLOEXEC | InitFlags::IN_NONBLOCK).ok();
        if let Some(uevents) = &uevents {
            epoll.add(uevents, readable()).map_err(failed)?;
        }
        if let Some(changes) = &changes {
            epoll.add(changes, readable()).map_err(failed)?;
            // /dev/input exists only while it has a device, so watch for its creation.
            let _ = changes.add_watch("/dev", AddWatchFlags::IN_CREATE);
        } else if uevents.is_none() {
            log::warn!(
                "input devices that are plugged in later will be missed: neither uevents nor inotify work"
            );
        }
        Ok(Self {
            devices: devices.clone(),
            epoll,
            uevents,
            changes,
            open: Vec::new(),
            is_running: false,
            pending: Vec::new(),
        })
    }

    fn scan(&mut self) {
        if let Some(changes) = &self.changes {
            let _ = changes.add_watch(
                DIRECTORY,
                AddWatchFlags::IN_CREATE | AddWatchFlags::IN_ATTRIB,
            );
        }
        for entry in fs::read_dir(DIRECTORY).into_iter().flatten().flatten() {
            let path = entry.path();
            if entry.file_name().as_encoded_bytes().starts_with(b"event")
                && self.open.iter().all(|device| device.path != path)
                && let Err(error) = self.add(&path)
            {
                log_refusal(&path, &error);
            }
        }
    }

    fn add(&mut self, path: &Path) -> io::Result<()> {
        let file = OpenFile(self.devices.open(path)?.into(), self.devices.clone());
        let id = file.0.metadata()?.ino() as DeviceId;
        let Some((added, decoder)) = query::describe(&file.0)? else {
            return Ok(());
        };
        self.epoll.add(&file.0, readable())?;
        self.pending.push(Reading::now(id, added));
        self.open.push(EventNode {
            path: path.into(),
            id,
            file,
            decoder,
        });
        Ok(())
    }
}

fn readable() -> EpollEvent {
    EpollEvent::new(EpollFlags::EPOLLIN, 0)
}

impl Source for EvdevSource {
    fn read(&mut self, readings: &mut Vec<Reading>) {
        readings.append(&mut self.pending);
        if self.epoll.wait(&mut [readable()], EpollTimeout::ZERO) == Ok(0) {
            return;
        }
        let count = self.open.len();
        self.open.retain_mut(|device| {
            let is_alive = device.read(readings).is_ok();
            if !is_alive {
                let _ = self.epoll.delete(&device.file.0);
                readings.push(Reading::now(device.id, Report::Removed));
            }
            is_alive
        });
        let is_announced = self
            .uevents
            .as_ref()
            .is_some_and(|it| it.has_news_of("input"));
        let has_changed = self
            .changes
            .as_ref()
            .is_some_and(|it| it.read_events().is_ok());
        if (is_announced || has_changed || self.open.len() != count) && self.is_running {
            self.scan();
            readings.append(&mut self.pending);
        }
    }

    fn resume(&mut self) {
        self.is_running = true;
        self.scan();
    }

    fn suspend(&mut self) {
        self.is_running = false;
        for device in self.open.drain(..) {
            let _ = self.epoll.delete(&device.file.0);
            self.pending.push(Reading::now(device.id, Report::Removed));
        }
    }

    fn show_locks(&mut self, modifiers: Modifiers) {
        self.open
            .iter()
            .for_each(|device| show_locks(&device.file.0, modifiers));
    }
}

impl AsFd for EvdevSource {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.epoll.0.as_fd()
    }
}
