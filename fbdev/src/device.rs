//! The framebuffer device: its ioctls, and when its memory is shown.
#![allow(unsafe_code)]

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use memmap2::Mmap;
use nix::errno::Errno;
use scanout::{Display, Window};

use crate::call::Call;
use crate::files::Files;
use crate::geometry::{self, Geometry, VariableInfo};
use crate::picture::{Palette, Picture};

// From linux/fb.h.
const GET_VSCREENINFO: u32 = 0x4600;
const PUT_VSCREENINFO: u32 = 0x4601;
const GET_FSCREENINFO: u32 = 0x4602;
const GET_CMAP: u32 = 0x4604;
const PUT_CMAP: u32 = 0x4605;
const PAN_DISPLAY: u32 = 0x4606;
const GET_CON2FBMAP: u32 = 0x460f;
const BLANK: u32 = 0x4611;
const WAIT_FOR_VSYNC: u32 = 0x4004_4620;
const BLANK_POWERDOWN: u64 = 4;

/// For this long after a pan or a wait for vsync, the program says itself when a frame is complete.
const TRUST: Duration = Duration::from_millis(250);
/// For this long after the first `open`, a framebuffer that is all black is not shown. The last program's
/// picture therefore stays until this one has drawn.
const FIRST_FRAME: Duration = Duration::from_secs(2);

pub(crate) struct Device {
    picture: Picture,
    pub display: Display,
    files: Arc<Files>,
    memory: Mmap,
    /// The red, green and blue of the colour map, 16 bits each.
    colour_map: [[u16; 256]; 3],
    palette: Palette,
    /// The screen's refresh period.
    pub period: Duration,
    /// When the program first opened the framebuffer.
    opened_at: Option<Instant>,
    has_shown: bool,
    /// When the program last said that a frame was complete.
    signalled_at: Option<Instant>,
    /// A page has been panned to since the last wait for vsync.
    has_panned: bool,
    last_vsync: Instant,
    /// The screen may differ from the memory, even if the program has not run since the last look.
    must_look: bool,
    /// The last frame could not be shown, and that has been logged.
    is_failing: bool,
}

impl Device {
    pub(crate) fn new(display: Display, window: Window, files: Arc<Files>) -> io::Result<Self> {
        // SAFETY: the file is sealed against shrinking. The program changes the bytes while we read them, but
        // they are only compared and copied, and any value is a valid pixel.
        let memory = unsafe { Mmap::map(&files.memory) }?;
        let mut device = Self {
            picture: Picture::new(window),
            display,
            files,
            memory,
            colour_map: [[0; 256]; 3],
            palette: [0; 256],
            period: Duration::from_secs(1) / 60,
            opened_at: None,
            has_shown: false,
            signalled_at: None,
            has_panned: false,
            last_vsync: Instant::now(),
            must_look: false,
            is_failing: false,
        };
        device.follow_screen();
        Ok(device)
    }

    /// Call this when a screen has come, or the window has lost its contents.
    pub(crate) fn follow_screen(&mut self) {
        let name = self.picture.window().output();
        let mode = self
            .display
            .outputs()
            .into_iter()
            .find(|it| it.name == name)
            .and_then(|it| it.mode);
        let rate = mode.map(|it| it.refresh_millihertz()).filter(|&it| it > 0);
        self.period = rate.map_or(self.period, |it| Duration::from_secs(1000) / it);
        self.repaint();
    }

    fn repaint(&mut self) {
        self.picture.invalidate();
        self.must_look = true;
    }

    pub(crate) fn note_open(&mut self) {
        self.opened_at.get_or_insert_with(Instant::now);
    }

    /// The earliest time at which [`look`](Self::look) may be called. `None` before the first `open`.
    pub(crate) fn looks_from(&self) -> Option<Instant> {
        self.signalled_at.map(|it| it + TRUST).or(self.opened_at)
    }

    /// Whether a look is needed even if the program has not run.
    pub(crate) fn must_look(&self) -> bool {
        self.must_look
            || !self.has_shown && self.opened_at.is_some_and(|it| it.elapsed() >= FIRST_FRAME)
    }

    /// Shows what the program has changed in the visible page. Returns whether there was anything.
    pub(crate) fn look(&mut self) -> bool {
        let geometry = *self.files.geometry();
        self.must_look = false;
        let is_black = || {
            (0..geometry.size.height).all(|y| {
                geometry
                    .row(&self.memory, y)
                    .iter()
                    .fold(0, |all, it| all | it)
                    == 0
            })
        };
        if !self.has_shown
            && self
                .opened_at
                .is_none_or(|it| it.elapsed() < FIRST_FRAME && is_black())
        {
            return false;
        }
        let outcome = self
            .picture
            .show_changes(&self.memory, &geometry, &self.palette);
        let has_changed = matches!(outcome, Ok(true));
        self.note(outcome.map(drop));
        has_changed
    }

    /// A frame that cannot be shown is no fault of the program's, so it is tried again at the next look.
    fn note(&mut self, outcome: scanout::Result<()>) {
        (self.has_shown, self.must_look) = (true, outcome.is_err());
        if !std::mem::replace(&mut self.is_failing, outcome.is_err())
            && let Err(cause) = outcome
        {
            log::error!("cannot show the framebuffer: {cause}");
        }
    }

    /// Shows the last changes, and waits until they are on the screen.
    pub(crate) fn finish(&mut self) {
        self.look();
        if self.has_shown {
            let _ = self.picture.finish();
        }
    }

    fn pan(&mut self, geometry: Geometry) {
        let outcome = self
            .picture
            .show_page(&self.memory, &geometry, &self.palette);
        (self.signalled_at, self.has_panned) = (Some(Instant::now()), true);
        self.note(outcome);
    }

    /// A program that waits for vsync is between two frames, so this is the moment to look without tearing.
    fn wait_for_vsync(&mut self) {
        let has_frame = std::mem::take(&mut self.has_panned) || self.look();
        if !has_frame || self.picture.finish().is_err() {
            let phase = self.last_vsync.elapsed().as_nanos() % self.period.as_nanos();
            std::thread::sleep(self.period - Duration::from_nanos(phase as u64));
        }
        self.last_vsync = Instant::now();
        self.signalled_at = Some(self.last_vsync);
    }

    /// Copies between the colour map and the arrays of a `struct fb_cmap`.
    fn transfer_colours(&mut self, call: &Call, is_put: bool) -> nix::Result<()> {
        let (address, word) = (call.arguments[2], call.abi.word);
        let [start, length] = call.read::<[u32; 2]>(address)?.map(|it| it as usize);
        let end = start.saturating_add(length);
        if start >= 256 || length == 0 || is_put && end > 256 {
            return Err(Errno::EINVAL);
        }
        let mut map = self.colour_map;
        for (index, channel) in map.iter_mut().enumerate() {
            let mut pointer = [0; 8];
            call.read_into(address + (8 + index * word) as u64, &mut pointer[..word])?;
            let (array, values) = (
                u64::from_le_bytes(pointer),
                bytemuck::cast_slice_mut(&mut channel[start..end.min(256)]),
            );
            match is_put {
                true => call.read_into(array, values)?,
                false => call.write(array, values)?,
            }
        }
        if std::mem::replace(&mut self.colour_map, map) != map {
            let high = |channel: usize, index: usize| (map[channel][index] >> 8) as u8;
            self.palette = std::array::from_fn(|it| {
                u32::from_be_bytes([0, high(0, it), high(1, it), high(2, it)])
            });
            self.repaint();
        }
        Ok(())
    }

    pub(crate) fn ioctl(&mut self, call: &Call) -> nix::Result<()> {
        let (argument, old) = (call.arguments[2], *self.files.geometry());
        match call.arguments[1] as u32 {
            GET_VSCREENINFO => call.write(argument, bytemuck::bytes_of(&old.variable_info())),
            GET_FSCREENINFO => call.write(argument, &old.fixed_info(call.abi.word)),
            PUT_VSCREENINFO => {
                let info: VariableInfo = call.read(argument)?;
                let new = old.changed(&info)?;
                call.write(argument, bytemuck::bytes_of(&new.variable_info()))?;
                if !geometry::is_only_a_test(&info) {
                    *self.files.geometry() = new;
                    // Some programs pan with this request. Others repeat it when they have drawn.
                    match (
                        Geometry {
                            offset: old.offset,
                            ..new
                        } == old,
                        new.offset == old.offset,
                    ) {
                        (true, true) => _ = self.look(),
                        (true, false) => self.pan(new),
                        (false, _) => self.repaint(),
                    }
                }
                Ok(())
            }
            PAN_DISPLAY => {
                let new = old.panned(&call.read(argument)?)?;
                *self.files.geometry() = new;
                match self.has_shown || new.offset != old.offset {
                    true => self.pan(new),
                    // Many programs pan to the first page before they have drawn.
                    false => _ = self.look(),
                }
                Ok(())
            }
            WAIT_FOR_VSYNC => {
                self.wait_for_vsync();
                Ok(())
            }
            GET_CMAP => self.transfer_colours(call, false),
            PUT_CMAP => self.transfer_colours(call, true),
            GET_CON2FBMAP => match call.read::<[u32; 2]>(argument)? {
                [console @ 1..64, _] => call.write(argument, bytemuck::bytes_of(&[console, 0])),
                _ => Err(Errno::EINVAL),
            },
            BLANK if argument > BLANK_POWERDOWN => Err(Errno::EINVAL),
            BLANK => self
                .display
                .set_power("all", argument == 0)
                .map_err(|_| Errno::EIO),
            _ => Err(Errno::ENOTTY),
        }
    }
}
