//! One opening of the simulated card, as a [`Device`].

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::{Arc, Mutex, MutexGuard};

use nix::errno::Errno;
use nix::sys::memfd::{MFdFlags, memfd_create};
use nix::sys::time::TimeSpec;
use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};

use super::Headless;
use super::hardware::{Hardware, Signal, view};
use crate::device::{
    Bitmap, Commit, Committed, Connector, Device, FlipDone, ForeignLayout, Framebuffer, Route,
    Step, Topology, Traits,
};
use crate::memory::Memory;
use crate::{Format, Result, Size, clock};

const CURSOR_SIZE: Size = Size::new(64, 64);

pub(crate) struct HeadlessCard {
    headless: Headless,
    traits: Traits,
    opening: u64,
    generation: u64,
    /// Expires when the earliest of `flips` completes.
    timer: TimerFd,
    timer_fd: Arc<OwnedFd>,
    flips: Vec<FlipDone>,
}

impl HeadlessCard {
    pub(crate) fn open(headless: &Headless) -> io::Result<Self> {
        let timer = TimerFd::new(
            ClockId::CLOCK_MONOTONIC,
            TimerFlags::TFD_CLOEXEC | TimerFlags::TFD_NONBLOCK,
        )?;
        let mut hardware = headless.hardware();
        hardware.next_id += 1;
        Ok(Self {
            headless: headless.clone(),
            traits: Traits {
                path: "headless".into(),
                driver: "headless".into(),
                atomic: true,
                firmware: false,
                can_vanish: false,
                vblank: hardware.traits.vblank,
                async_flips: hardware.traits.claims_async_flips,
                cursor_size: CURSOR_SIZE,
            },
            opening: hardware.next_id.into(),
            generation: hardware.generation,
            timer_fd: Arc::new(timer.as_fd().try_clone_to_owned()?),
            timer,
            flips: Vec::with_capacity(8),
        })
    }

    fn present(&self) -> io::Result<MutexGuard<'_, Hardware>> {
        let hardware = self.headless.hardware();
        if hardware.generation != self.generation {
            return Err(Errno::ENODEV.into());
        }
        Ok(hardware)
    }

    fn as_master(&self) -> io::Result<MutexGuard<'_, Hardware>> {
        let hardware = self.present()?;
        if hardware.master != Some(self.opening) {
            return Err(Errno::EACCES.into());
        }
        Ok(hardware)
    }

    /// Setting the timer also clears an expiry that has not been read.
    fn arm(&self) {
        let _ = match self.flips.iter().map(|flip| flip.time).min() {
            Some(time) => self.timer.set(
                Expiration::OneShot(TimeSpec::from(time)),
                TimerSetTimeFlags::TFD_TIMER_ABSTIME,
            ),
            None => self.timer.unset(),
        };
    }
}

fn cursor_signal(hardware: &mut Hardware, route: Route) -> io::Result<&mut Signal> {
    if !hardware.traits.cursor_plane {
        return Err(Errno::ENXIO.into());
    }
    let port = hardware.ports.get_mut(route.connector as usize);
    Ok(port
        .and_then(|port| port.signal.as_mut())
        .ok_or(Errno::EINVAL)?)
}

impl Device for HeadlessCard {
    fn traits(&self) -> &Traits {
        &self.traits
    }

    fn event_fd(&self) -> Arc<OwnedFd> {
        Arc::clone(&self.timer_fd)
    }

    fn is_present(&self) -> bool {
        self.present().is_ok()
    }

    fn probe(&mut self) -> io::Result<Topology> {
        Ok(self.present()?.topology())
    }

    fn is_master(&self) -> bool {
        self.as_master().is_ok()
    }

    fn set_master(&mut self, master: bool) -> io::Result<()> {
        let mut hardware = self.present()?;
        if !master {
            hardware.master.take_if(|holder| *holder == self.opening);
        } else if hardware.paused || *hardware.master.get_or_insert(self.opening) != self.opening {
            return Err(Errno::EBUSY.into());
        }
        Ok(())
    }

    fn create_buffer(
        &mut self,
        size: Size,
        format: Format,
        low: bool,
    ) -> io::Result<(Framebuffer, Bitmap)> {
        let mut hardware = self.present()?;
        let live = hardware.live_buffers();
        if hardware.buffer_limit.is_some_and(|limit| live >= limit) {
            return Err(Errno::ENOMEM.into());
        }
        // Sides are at most 16,384, so none of this overflows 32 bits.
        let pitch = (size.width as usize * format.bytes_per_pixel())
            .next_multiple_of(hardware.traits.pitch_alignment);
        let len = pitch * size.height as usize;
        let file = std::fs::File::from(memfd_create("scanout-headless", MFdFlags::MFD_CLOEXEC)?);
        file.set_len(len as u64)?;
        let map = |low: bool| -> io::Result<Bitmap> {
            let memory = Memory::shared(file.as_fd(), 0, len, low)?;
            Ok(Bitmap::new(memory, size, pitch, format).ok_or(Errno::EINVAL)?)
        };
        let (video, mapped) = (Arc::new(Mutex::new(map(false)?)), map(low)?);
        hardware.next_id += 1;
        let id = hardware.next_id;
        hardware.buffers.push((id, Arc::downgrade(&video)));
        Ok((
            Framebuffer {
                id,
                handle: id,
                _release: Box::new(video),
            },
            mapped,
        ))
    }

    fn import(&mut self, _: &ForeignLayout) -> io::Result<Framebuffer> {
        Err(Errno::EOPNOTSUPP.into())
    }

    fn reads_are_slow(&mut self, _: &Bitmap) -> bool {
        self.headless.hardware().traits.slow_reads
    }

    fn wants_updates_in_place(&mut self, _: &Framebuffer) -> bool {
        false
    }

    fn test(&mut self, commit: &Commit<'_>) -> io::Result<()> {
        self.as_master()?.check(commit).map(drop)
    }

    fn commit(&mut self, commit: &Commit<'_>) -> io::Result<Committed> {
        let done = self.as_master()?.commit(commit, clock::now())?;
        if let Some(done) = done {
            self.flips.push(done);
            self.arm();
        }
        Ok(match commit.step {
            Step::Modeset => Committed::Shown,
            Step::Flip { .. } => Committed::Queued,
        })
    }

    fn read_flips(&mut self, done: &mut dyn FnMut(FlipDone)) {
        let now = clock::now();
        let before = self.flips.len();
        self.flips
            .extract_if(.., |flip| flip.time <= now)
            .for_each(done);
        if self.flips.len() != before {
            self.arm();
        }
    }

    fn disable(&mut self, route: Route) -> io::Result<()> {
        let mut hardware = self.as_master()?;
        hardware
            .ports
            .get_mut(route.connector as usize)
            .ok_or(Errno::ENOENT)?
            .signal = None;
        Ok(())
    }

    fn restore(&mut self, route: Route) {
        // Nothing lights a simulated screen before we do.
        let _ = self.disable(route);
    }

    fn set_cursor(
        &mut self,
        route: Route,
        image: Option<(&Framebuffer, (i32, i32))>,
    ) -> io::Result<()> {
        let mut hardware = self.as_master()?;
        let video = image
            .map(|(buffer, _)| hardware.buffer(buffer.id))
            .transpose()?;
        if video
            .as_deref()
            .is_some_and(|video| view(video).size() != CURSOR_SIZE)
        {
            return Err(Errno::EINVAL.into());
        }
        cursor_signal(&mut hardware, route)?.cursor = video.as_ref().map(Arc::downgrade);
        Ok(())
    }

    fn move_cursor(&mut self, route: Route, corner: (i32, i32)) -> io::Result<()> {
        cursor_signal(&mut *self.as_master()?, route)?.cursor_corner = corner;
        Ok(())
    }

    fn set_brightness(&mut self, connector: &Connector, level: f32) -> Result<()> {
        if let Some(port) = self.headless.hardware().port(&connector.name) {
            port.brightness = level;
        }
        Ok(())
    }
}

impl Drop for HeadlessCard {
    fn drop(&mut self) {
        let _ = self.set_master(false);
    }
}
