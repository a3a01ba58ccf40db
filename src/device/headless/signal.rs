//! What a lit connector of the simulated card carries.

use std::io;
use std::sync::{Arc, Mutex, Weak};

use nix::errno::Errno;

use crate::device::preview::{self, Preview};
use crate::device::{Mode, PlaneSetup, Route, SubpixelRect};
use crate::pixel::{BufferFormat, BufferLayout, Planar, Transform};
use crate::sys::clock::Time;
use crate::sys::lock;
use crate::sys::memory::Memory;
use crate::sys::workers::Workers;
use crate::{Format, Image, Rect};

/// The simulated card's own mapping of a buffer.
pub(super) struct Video {
    pub layout: BufferLayout,
    /// A mapping for each of the format's planes, or one for all.
    maps: Mutex<Vec<Memory>>,
    imported: bool,
}

impl Video {
    pub(super) fn new(layout: BufferLayout, maps: Vec<Memory>, imported: bool) -> Self {
        let maps = Mutex::new(maps);
        Self {
            layout,
            maps,
            imported,
        }
    }

    /// Clears the buffer, as the card's removal does. An imported buffer keeps its contents.
    pub(super) fn wipe(&self) {
        if !self.imported {
            lock(&self.maps)[0].bytes_mut().fill(0);
        }
    }

    /// Calls `look` with the buffer's pixels. YUV is decoded as the plane's `setup` says.
    fn read<T>(&self, setup: PlaneSetup, look: impl FnOnce(Planar<'_>) -> T) -> T {
        let (maps, (encoding, range)) = (lock(&self.maps), setup.color);
        look(Planar::new(&self.layout.color(encoding, range), |plane| {
            maps[plane.min(maps.len() - 1)].bytes()
        }))
    }

    fn preview(&self, setup: PlaneSetup) -> Option<Preview> {
        self.read(setup, |planar| {
            Preview::new(setup, planar, self.layout.size)
        })
    }
}

pub(super) struct Scanned {
    pub setup: PlaneSetup,
    /// Weak, since removing a framebuffer that is in use darkens the screen.
    pub video: Weak<Video>,
}

pub(super) struct Signal {
    pub route: Route,
    pub mode: Mode,
    since: Time,
    planes: Vec<Scanned>,
    pending: Option<(Vec<Scanned>, Time)>,
    /// On a card that sends only damage, the picture in the panel's own memory.
    panel: Option<Preview>,
    pub cursor: Option<Weak<Video>>,
    pub cursor_corner: (i32, i32),
}

impl Signal {
    pub(super) fn new(route: Route, mode: Mode, planes: Vec<Scanned>, now: Time) -> Self {
        Self {
            route,
            mode,
            since: now,
            planes,
            pending: None,
            panel: None,
            cursor: None,
            cursor_corner: (0, 0),
        }
    }

    pub(super) fn newest(&self) -> &[Scanned] {
        (self.pending.as_ref()).map_or(&self.planes, |(planes, _)| planes)
    }

    /// Queues a flip. Returns the time and the number of the vblank at which it will be done.
    pub(super) fn queue(
        &mut self,
        planes: Vec<Scanned>,
        now: Time,
        vblank: bool,
    ) -> io::Result<(Time, u32)> {
        self.settle(now);
        if self.pending.is_some() {
            return Err(Errno::EBUSY.into());
        }
        let period = self.mode.period();
        let elapsed = now.saturating_sub(self.since).as_nanos();
        let (vblanks, into_frame) = (elapsed / period.as_nanos(), elapsed % period.as_nanos());
        let time = match vblank {
            true => now + period - Time::from_nanos(into_frame as u64),
            false => now,
        };
        self.pending = Some((planes, time));
        Ok((time, (vblanks + 1) as u32))
    }

    /// Sends the panel `damage` of the newest primary plane, or all of it. Returns the pixels sent.
    pub(super) fn send(&mut self, damage: Option<&[Rect]>) -> u64 {
        let (setup, video) = (self.newest()[0].setup, self.newest()[0].video.upgrade());
        let Some(video) = video else {
            return 0;
        };
        let (Some(panel), Some(damage)) = (&mut self.panel, damage) else {
            self.panel = video.preview(setup);
            return video.layout.size.rect().area();
        };
        for &area in damage {
            video.read(setup, |it| {
                it.convert(&mut panel.image.pixels_mut(), area, &mut Workers::default())
            });
        }
        damage.iter().map(|area| area.area()).sum()
    }

    pub(super) fn formats(&mut self, now: Time) -> Vec<BufferFormat> {
        self.settle(now);
        self.planes.iter().map(|it| it.setup.format).collect()
    }

    pub(super) fn picture(&mut self, now: Time) -> Option<Image> {
        self.settle(now);
        let planes = self.planes.iter();
        let mut planes: Vec<Preview> = planes
            .map(|it| it.video.upgrade()?.preview(it.setup))
            .collect::<Option<_>>()?;
        if let Some(Preview { setup, image }) = &self.panel {
            (planes[0].setup, planes[0].image) = (*setup, image.pixels().to_image()?);
        }
        let cursor: Option<Arc<Video>> = self.cursor.as_ref().and_then(Weak::upgrade);
        planes.extend(cursor.and_then(|cursor| {
            let (size, (x, y)) = (cursor.layout.size, self.cursor_corner);
            cursor.preview(PlaneSetup {
                format: Format::Argb8888.into(),
                source: SubpixelRect::whole(size),
                destination: size.rect().moved(x, y),
                transform: Transform::Upright,
                opacity: u8::MAX,
                ..self.planes[0].setup
            })
        }));
        preview::compose(&planes, self.mode.size())
    }

    fn settle(&mut self, now: Time) {
        if let Some((planes, _)) = self.pending.take_if(|(_, time)| *time <= now) {
            self.planes = planes;
        }
    }
}
