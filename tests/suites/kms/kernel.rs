//! Reads a card's state from the kernel, independently of scanout.

use std::fs::File;
use std::ops::Range;
use std::os::fd::AsFd;
use std::path::Path;

use drm_ffi::{drm_mode_crtc, mode};

pub struct RawCard(File);

impl RawCard {
    pub fn open(path: &Path) -> Self {
        Self(File::options().read(true).write(true).open(path).unwrap())
    }

    pub fn crtcs(&self) -> Vec<drm_mode_crtc> {
        let mut ids = Vec::new();
        mode::get_resources(self.0.as_fd(), None, Some(&mut ids), None, None).unwrap();
        ids.into_iter()
            .map(|id| mode::get_crtc(self.0.as_fd(), id).unwrap())
            .collect()
    }

    /// The map offset of the buffer that the first CRTC shows or is about to show. The offset
    /// identifies the buffer across processes.
    pub fn offset_on_screen(&self) -> u64 {
        let framebuffer = mode::get_framebuffer2(self.0.as_fd(), self.crtcs()[0].fb_id).unwrap();
        mode::dumbbuffer::map(self.0.as_fd(), framebuffer.handles[0], 0, 0)
            .unwrap()
            .offset
    }

    /// Switches every CRTC off and drops DRM master. The console stays off while this file is open.
    pub fn switch_off(&self) {
        for crtc in self.crtcs() {
            mode::set_crtc(self.0.as_fd(), crtc.crtc_id, 0, 0, 0, &[], None).unwrap();
        }
        drm_ffi::auth::release_master(self.0.as_fd()).unwrap();
    }
}

/// This process's mappings of `card`, with their offsets.
pub fn mappings_of(card: &Path) -> Vec<(Range<usize>, u64)> {
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    let lines = maps
        .lines()
        .filter(|line| line.ends_with(card.to_str().unwrap()));
    let parse = |line: &str| {
        let fields: Vec<&str> = line.split_whitespace().collect();
        let (start, end) = fields[0].split_once('-').unwrap();
        let hex = |text| u64::from_str_radix(text, 16).unwrap();
        (hex(start) as usize..hex(end) as usize, hex(fields[2]))
    };
    lines.map(parse).collect()
}
