//! One opening of the simulated card, as a [`Device`].

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use nix::errno::Errno;
use nix::sys::memfd::{MFdFlags, memfd_create};
use nix::sys::time::TimeSpec;
use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};

use super::Headless;
use super::hardware::Hardware;
use super::signal::{Signal, Video};
use crate::device::{
    Commit, Committed, Connector, Device, Dumb, FlipDone, Framebuffer, Route, Step, Topology,
    Traits, wait_for_fence,
};
use crate::pixel::{BufferFormat, BufferLayout};
use crate::sys::descriptor::dma_buf_length;
use crate::sys::memory::Memory;
use crate::sys::{self, clock, lock};
use crate::{Result, Size};

const CURSOR_SIZE: Size = Size::new(64, 64);

pub(crate) struct HeadlessCard {
    headless: Headless,
    traits: Traits,
    generation: u64,
    /// Expires when the earliest of `flips` completes.
    timer: TimerFd,
    flips: Mutex<Vec<FlipDone>>,
}

impl HeadlessCard {
    pub(crate) fn open(headless: &Headless) -> io::Result<Self> {
        let timer = TimerFd::new(
            ClockId::CLOCK_MONOTONIC,
            TimerFlags::TFD_CLOEXEC | TimerFlags::TFD_NONBLOCK,
        )?;
        let hardware = headless.hardware();
        Ok(Self {
            headless: headless.clone(),
            traits: Traits {
                id: sys::unique(),
                path: Path::new("headless").into(),
                address: "headless".into(),
                peripheral: false,
                driver: "headless".into(),
                atomic: true,
                is_lease: false,
                firmware: false,
                can_vanish: false,
                vblank: hardware.traits.vblank,
                async_flips: hardware.traits.claims_async_flips,
                cursor_size: CURSOR_SIZE,
            },
            generation: hardware.generation,
            timer,
            flips: Mutex::default(),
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
        if hardware.master != Some(self.traits.id) {
            return Err(Errno::EACCES.into());
        }
        Ok(hardware)
    }

    /// Sets the timer to the earliest of `flips`. That also clears an expiry that has not been read.
    fn arm(&self, flips: &[FlipDone]) {
        let _ = match flips.iter().map(|flip| flip.time).min() {
            Some(time) => self.timer.set(
                Expiration::OneShot(TimeSpec::from(time)),
                TimerSetTimeFlags::TFD_TIMER_ABSTIME,
            ),
            None => self.timer.unset(),
        };
    }
}

fn add_framebuffer(hardware: &mut Hardware, video: Video) -> Framebuffer {
    let video = Arc::new(video);
    hardware.next_id += 1;
    let id = hardware.next_id;
    hardware.live_buffers();
    hardware.buffers.push((id, Arc::downgrade(&video)));
    Framebuffer {
        id,
        handle: id,
        _release: Box::new(video),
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

    fn event_fd(&self) -> BorrowedFd<'_> {
        self.timer.as_fd()
    }

    fn is_present(&self) -> bool {
        self.present().is_ok()
    }

    fn probe(&self) -> io::Result<Topology> {
        let start = clock::now();
        while clock::now() - start < self.present()?.probe_time {
            std::thread::sleep(Duration::from_millis(1));
        }
        Ok(self.present()?.topology())
    }

    fn is_master(&self) -> bool {
        self.as_master().is_ok()
    }

    fn set_master(&self, master: bool) -> io::Result<()> {
        let mut hardware = self.present()?;
        if !master {
            hardware.master.take_if(|holder| *holder == self.traits.id);
        } else if hardware.paused
            || *hardware.master.get_or_insert(self.traits.id) != self.traits.id
        {
            return Err(Errno::EBUSY.into());
        }
        Ok(())
    }

    fn create_buffer(&self, size: Size, format: BufferFormat, low: bool) -> io::Result<Dumb> {
        let mut hardware = self.present()?;
        let live = hardware.live_buffers();
        if hardware.buffer_limit.is_some_and(|limit| live >= limit) {
            return Err(Errno::ENOMEM.into());
        }
        // Sides are at most 16,384, so none of this overflows 32 bits.
        let pitch = (size.width as usize * format.samples()[0].0)
            .next_multiple_of(hardware.traits.pitch_alignment);
        let layout = BufferLayout::with_pitch(size, format, pitch);
        let len = pitch * size.height as usize * if format.rgb().is_some() { 2 } else { 3 } / 2;
        let file = File::from(memfd_create("scanout-headless", MFdFlags::MFD_CLOEXEC)?);
        file.set_len(len as u64)?;
        let map = |low: bool| Memory::shared(file.as_fd(), 0, len, low);
        Ok(Dumb {
            framebuffer: add_framebuffer(
                &mut hardware,
                Video::new(layout, vec![map(false)?], false),
            ),
            memory: map(low)?,
            layout,
        })
    }

    /// The import shares the memory, as on a real card. Unlike a real card, it also takes a sealed memfd.
    fn import(&self, layout: &BufferLayout, fds: &[OwnedFd]) -> io::Result<Framebuffer> {
        let map = |fd: &OwnedFd| Memory::shared(fd.as_fd(), 0, dma_buf_length(fd.as_fd())?, false);
        let maps = fds.iter().map(map).collect::<io::Result<_>>()?;
        Ok(add_framebuffer(
            &mut *self.present()?,
            Video::new(*layout, maps, true),
        ))
    }

    fn reads_are_slow(&self, _: &[u8]) -> bool {
        self.headless.hardware().traits.slow_reads
    }

    fn wants_updates_in_place(&self, _: &Framebuffer) -> bool {
        false
    }

    fn test(&self, commit: &Commit<'_>) -> io::Result<()> {
        self.as_master()?.check(commit).map(drop)
    }

    fn commit(&self, commit: &Commit<'_>) -> io::Result<Committed> {
        let fences = commit.planes.iter().filter_map(|it| it.fence.as_deref());
        fences.for_each(wait_for_fence);
        let done = self.as_master()?.commit(commit, clock::now())?;
        if let Some(done) = done {
            let mut flips = lock(&self.flips);
            flips.push(done);
            self.arm(&flips);
        }
        Ok(match commit.step {
            Step::Modeset { .. } => Committed::Shown,
            Step::Flip { .. } => Committed::Queued,
        })
    }

    fn read_flips(&self, done: &mut dyn FnMut(FlipDone)) {
        let (now, mut flips) = (clock::now(), lock(&self.flips));
        let before = flips.len();
        flips.extract_if(.., |flip| flip.time <= now).for_each(done);
        if flips.len() != before {
            self.arm(&flips);
        }
    }

    fn is_lit(&self) -> bool {
        (self.headless.hardware().ports.iter()).any(|port| port.signal.is_some())
    }

    fn disable(&self, crtc: Option<u32>) -> io::Result<()> {
        for port in &mut self.as_master()?.ports {
            (port.signal).take_if(|signal| crtc.is_none_or(|crtc| crtc == signal.route.crtc));
        }
        Ok(())
    }

    fn vacate(&self, route: Route) {
        let _ = self.set_cursor(route, None);
    }

    fn restore(&self) {
        // Nothing lights a simulated screen before we do.
        let _ = self.disable(None);
    }

    fn set_cursor(
        &self,
        route: Route,
        image: Option<(&Framebuffer, (i32, i32))>,
    ) -> io::Result<()> {
        let mut hardware = self.as_master()?;
        let video = image
            .map(|(buffer, _)| hardware.buffer(buffer.id))
            .transpose()?;
        if video
            .as_deref()
            .is_some_and(|video| video.layout.size != CURSOR_SIZE)
        {
            return Err(Errno::EINVAL.into());
        }
        cursor_signal(&mut hardware, route)?.cursor = video.as_ref().map(Arc::downgrade);
        Ok(())
    }

    fn move_cursor(&self, route: Route, corner: (i32, i32)) -> io::Result<()> {
        cursor_signal(&mut *self.as_master()?, route)?.cursor_corner = corner;
        Ok(())
    }

    fn set_brightness(&self, connector: &Connector, level: f32) -> Result<()> {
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
