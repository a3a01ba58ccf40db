//! The size, depth and panning of the framebuffer, and their form in the structs of linux/fb.h.

use nix::errno::Errno;
use scanout::Size;

use crate::abi::put;

/// The framebuffer's name.
pub(crate) const NAME: &str = "scanout";

/// `struct fb_var_screeninfo`, whose fields are all 32 bits wide.
pub(crate) type VariableInfo = [u32; 40];
const BITFIELDS: usize = 8;
const ACTIVATE: usize = 21;
const HEIGHT_MM: usize = 22;
const VMODE: usize = 33;
const VMODE_YWRAP: u32 = 256;
const VISUAL_TRUECOLOR: u32 = 2;
const VISUAL_PSEUDOCOLOR: u32 = 3;
/// The kernel refuses a smaller side.
const SHORTEST_SIDE: u32 = 8;
const LONGEST_SIDE: u32 = 16384;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Geometry {
    /// The size of the part that is shown.
    pub size: Size,
    pub virtual_size: Size,
    /// The top left corner of the part that is shown.
    pub offset: (u32, u32),
    /// The bits in a pixel: 8, 16, 24 or 32.
    pub depth: u32,
    /// The bytes of the framebuffer's memory, which never change.
    pub memory: u32,
    pub size_mm: Size,
}

/// Whether a request to set `info` asks only whether that would work.
pub(crate) fn is_only_a_test(info: &VariableInfo) -> bool {
    info[ACTIVATE] & 0xf != 0
}

impl Geometry {
    /// A framebuffer of two pages, with memory for three pages of 32 bits, which costs nothing until it is used.
    /// The kernel writes to a memfd in pieces of up to 2 MiB, so with a multiple of that a write across the end is
    /// short and not refused.
    pub(crate) fn new(size: Size, depth: u32, size_mm: Size) -> Option<Self> {
        let memory = size
            .width
            .checked_mul(size.height)?
            .checked_mul(3 * 4)?
            .checked_next_multiple_of(2 << 20)?;
        let virtual_size = Size::new(size.width, 2 * size.height);
        Some(Self {
            size,
            virtual_size,
            offset: (0, 0),
            depth,
            memory,
            size_mm,
        })
    }

    pub(crate) fn pixel_bytes(&self) -> usize {
        self.depth as usize / 8
    }

    pub(crate) fn pitch(&self) -> usize {
        self.virtual_size.width as usize * self.pixel_bytes()
    }

    /// The visible part of row `y` of the screen.
    pub(crate) fn row<'a>(&self, memory: &'a [u8], y: u32) -> &'a [u8] {
        let start = (self.offset.1 + y) as usize * self.pitch()
            + self.offset.0 as usize * self.pixel_bytes();
        &memory[start..][..self.size.width as usize * self.pixel_bytes()]
    }

    /// The geometry after `FBIOPAN_DISPLAY`.
    pub(crate) fn panned(self, info: &VariableInfo) -> nix::Result<Self> {
        let [_, _, _, _, x, y, ..] = *info;
        let is_inside = x <= self.virtual_size.width - self.size.width
            && y <= self.virtual_size.height - self.size.height;
        let wraps = info[VMODE] & VMODE_YWRAP != 0 && y > 0;
        (is_inside && !wraps)
            .then_some(Self {
                offset: (x, y),
                ..self
            })
            .ok_or(Errno::EINVAL)
    }

    /// The geometry after `FBIOPUT_VSCREENINFO`. As the kernel's interface allows, a virtual size that is too
    /// small is raised, and the order of the colours is ours.
    pub(crate) fn changed(self, info: &VariableInfo) -> nix::Result<Self> {
        let [
            width,
            height,
            virtual_width,
            virtual_height,
            _,
            _,
            depth,
            ..,
        ] = *info;
        let (size, virtual_size) = (
            Size::new(width, height),
            Size::new(virtual_width.max(width), virtual_height.max(height)),
        );
        let bytes = (virtual_size.width.checked_mul(virtual_size.height))
            .and_then(|it| it.checked_mul(depth / 8));
        let is_possible = [width, height]
            .iter()
            .all(|it| (SHORTEST_SIDE..=LONGEST_SIDE).contains(it))
            && [8, 16, 24, 32].contains(&depth)
            && bytes.is_some_and(|it| it <= self.memory);
        is_possible
            .then_some(Self {
                size,
                virtual_size,
                depth,
                ..self
            })
            .ok_or(Errno::EINVAL)?
            .panned(info)
    }

    pub(crate) fn variable_info(&self) -> VariableInfo {
        let (
            mut info,
            Self {
                size,
                virtual_size,
                offset,
                ..
            },
        ) = ([0; 40], self);
        info[..7].copy_from_slice(&[
            size.width,
            size.height,
            virtual_size.width,
            virtual_size.height,
            offset.0,
            offset.1,
            self.depth,
        ]);
        // The offset and the length of red, green and blue.
        let colours = match self.depth {
            8 => [(0, 8); 3],
            16 => [(11, 5), (5, 6), (0, 5)],
            _ => [(16, 8), (8, 8), (0, 8)],
        };
        for (field, (offset, length)) in info[BITFIELDS..].chunks_mut(3).zip(colours) {
            (field[0], field[1]) = (offset, length);
        }
        (info[HEIGHT_MM], info[HEIGHT_MM + 1]) = (self.size_mm.height, self.size_mm.width);
        info
    }

    /// `struct fb_fix_screeninfo`, for an ABI whose `long` has `word` bytes.
    pub(crate) fn fixed_info(&self, word: usize) -> Vec<u8> {
        let mut info = vec![0; if word == 8 { 80 } else { 68 }];
        info[..NAME.len()].copy_from_slice(NAME.as_bytes());
        let fields = &mut info[16 + word..];
        put(fields, 0, self.memory);
        put(
            fields,
            12,
            if self.depth == 8 {
                VISUAL_PSEUDOCOLOR
            } else {
                VISUAL_TRUECOLOR
            },
        );
        // The steps of panning across and down, 16 bits each.
        put(fields, 16, 1 << 16 | 1);
        put(fields, 24, self.pitch() as u32);
        info
    }
}
