//! What a card of the test driver refuses or gets wrong.

use std::{ops::RangeInclusive, time::Duration};

use crate::{Error, Result};

/// The most CRTCs, and the most connectors, that a card of the test driver has.
pub(super) const MOST_HEADS: u32 = 4;

/// The limits and faults of a card of the test driver.
/// [`Card::set_limits`](crate::Card::set_limits) changes them on a running card. A limit of 0 means
/// no limit.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Limits {
    pixel_clock_khz: u32,
    crtc_widths: Vec<(u32, u32)>,
    buffer_bytes: u32,
    memory_bytes: u32,
    planes: u32,
    update_time: Duration,
    latched_format: bool,
    dirty_buffers: bool,
    wrong_rotation: bool,
    turns_only_tiled: bool,
    refuses_imports: bool,
    least_side: u32,
    overlay_scaling: Option<RangeInclusive<u32>>,
    primary_scaling: Option<RangeInclusive<u32>>,
}

impl Limits {
    /// No limits and no faults, except that planes cannot scale.
    pub fn new() -> Limits {
        Limits::default()
    }

    /// Refuses modes with a pixel clock above `khz`. Such modes also leave a connector's list at
    /// the next probe.
    pub fn pixel_clock_khz(mut self, khz: u32) -> Limits {
        self.pixel_clock_khz = khz;
        self
    }

    /// Makes the CRTC with index `crtc` refuse modes wider than `width`. Such modes stay listed.
    pub fn crtc_width(mut self, crtc: u32, width: u32) -> Limits {
        self.crtc_widths.push((crtc, width));
        self
    }

    /// Makes every CRTC refuse every mode.
    pub fn refusing_every_mode(self) -> Limits {
        (0..MOST_HEADS).fold(self, |limits, crtc| limits.crtc_width(crtc, 1))
    }

    /// Makes the creation of a dumb buffer larger than `bytes` fail with `ENOMEM`.
    pub fn buffer_bytes(mut self, bytes: u32) -> Limits {
        self.buffer_bytes = bytes;
        self
    }

    /// Limits the total size of all dumb buffers, the console's included. Creating a buffer beyond
    /// the limit fails with `ENOMEM`.
    pub fn memory_bytes(mut self, bytes: u32) -> Limits {
        self.memory_bytes = bytes;
        self
    }

    /// Makes each CRTC refuse to show more than `count` planes at once.
    pub fn planes(mut self, count: u32) -> Limits {
        self.planes = count;
        self
    }

    /// Makes each update take `time` to show, as on e-paper.
    pub fn update_time(mut self, time: Duration) -> Limits {
        self.update_time = time;
        self
    }

    /// Makes the card read the primary plane with the format and pitch that the plane had when the
    /// CRTC was enabled.
    pub fn latched_format(mut self) -> Limits {
        self.latched_format = true;
        self
    }

    /// Fills new dumb buffers with 0xa5 instead of 0.
    pub fn dirty_buffers(mut self) -> Limits {
        self.dirty_buffers = true;
        self
    }

    /// Makes the card accept a quarter turn of a plane, but show the plane stretched and not
    /// turned. The card needs [`Hardware::rotation`](super::Hardware::rotation).
    pub fn wrong_rotation(mut self) -> Limits {
        self.wrong_rotation = true;
        self
    }

    /// Makes the card refuse a quarter turn unless the buffer has Intel's Y tiles. The card needs
    /// [`Hardware::rotation`](super::Hardware::rotation) and [`Tiling::Intel`](super::Tiling::Intel).
    pub fn turning_only_tiled(mut self) -> Limits {
        self.turns_only_tiled = true;
        self
    }

    /// Makes the card refuse every other device's dma-bufs, as a card that needs contiguous memory
    /// refuses a GPU's scattered pages.
    pub fn refusing_imports(mut self) -> Limits {
        self.refuses_imports = true;
        self
    }

    /// Makes the card accept a plane whose source or destination has a side under `pixels`, and not
    /// show that plane.
    pub fn hiding_planes_under(mut self, pixels: u32) -> Limits {
        self.least_side = pixels;
        self
    }

    /// Lets overlays scale bilinearly. `percent` is the allowed range of each side on screen, in
    /// percent of the source's side.
    pub fn overlay_scaling(mut self, percent: RangeInclusive<u32>) -> Limits {
        self.overlay_scaling = Some(percent);
        self
    }

    /// Lets primary planes scale as [`overlay_scaling`](Limits::overlay_scaling) does for overlays.
    /// A primary plane then need not cover the screen.
    pub fn primary_scaling(mut self, percent: RangeInclusive<u32>) -> Limits {
        self.primary_scaling = Some(percent);
        self
    }

    pub(crate) fn settings(&self) -> Result<String> {
        let mut widths = [0; MOST_HEADS as usize];
        for &(crtc, width) in &self.crtc_widths {
            let place = widths.get_mut(crtc as usize);
            *place.ok_or_else(|| Error(format!("the test driver has no CRTC {crtc}")))? = width;
        }
        Ok(format!(
            "clock_khz={} crtc_width={} buffer_bytes={} memory_bytes={} planes={} update_ms={} \
             latch_format={} dirty_buffers={} wrong_rotation={} turns_only_tiled={} refuse_imports={} \
             least_side={} overlay_scale={} primary_scale={}",
            self.pixel_clock_khz,
            commas(widths),
            self.buffer_bytes,
            self.memory_bytes,
            self.planes,
            self.update_time.as_millis().min(u32::MAX.into()),
            u8::from(self.latched_format),
            u8::from(self.dirty_buffers),
            u8::from(self.wrong_rotation),
            u8::from(self.turns_only_tiled),
            u8::from(self.refuses_imports),
            self.least_side,
            scaling(&self.overlay_scaling)?,
            scaling(&self.primary_scaling)?,
        ))
    }
}

pub(super) fn commas(numbers: impl IntoIterator<Item = u32>) -> String {
    let numbers: Vec<_> = numbers.into_iter().map(|n| n.to_string()).collect();
    numbers.join(",")
}

fn scaling(percent: &Option<RangeInclusive<u32>>) -> Result<String> {
    match percent.clone().map(RangeInclusive::into_inner) {
        None => Ok(commas([0, 0])),
        Some((least @ 1..=100, most @ 100..)) => Ok(commas([least, most])),
        Some((least, most)) => Err(Error(format!(
            "a range of scales starts above 0 and includes 100 percent, not {least} to {most}"
        ))),
    }
}
