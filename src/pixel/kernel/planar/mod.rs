//! Converting rows on ARM, whose loads and stores can put each byte of a pixel in its own register.

#[cfg(target_arch = "arm")]
mod arm32;
#[cfg(target_arch = "aarch64")]
mod arm64;

#[cfg(target_arch = "arm")]
use self::arm32::blocks;
#[cfg(target_arch = "aarch64")]
use self::arm64::blocks;
use super::recipe::{FORMATS, Recipe};
use super::scalar;
use super::table::Stores;
use crate::pixel::{Pixels, PixelsMut};

const BLOCK: usize = 16;

type Blocks = unsafe fn(*const u8, *mut u8, usize);

macro_rules! loops {
    ($($from:literal)*; $all:tt) => { [$(loops!($from => $all)),*] };
    ($from:literal => [$($to:literal)*]) => { [$(blocks::<$from, $to>),*] };
}

static LOOPS: [[Blocks; FORMATS]; FORMATS] = loops!(0 1 2 3 4 5 6 7; [0 1 2 3 4 5 6 7]);

/// Safety: the CPU must have NEON, and the pictures must have the same size.
pub unsafe fn convert(src: Pixels, dst: &mut PixelsMut, _: Stores) {
    let (from, to, width) = (src.format(), dst.format(), src.size().width as usize);
    // A plain copy ends in memcpy, which the C library tunes for each CPU.
    if Recipe::is_copy(from, to) || width < BLOCK {
        return scalar::convert(src, dst);
    }
    let (blocks, last) = (LOOPS[from as usize][to as usize], width - BLOCK);
    let (src_last, dst_last) = (last * from.bytes_per_pixel(), last * to.bytes_per_pixel());
    for y in 0..src.size().height {
        let (src, dst) = (src.row(y).as_ptr(), dst.row_mut(y).as_mut_ptr());
        // SAFETY: the loop is for these formats, and the last block ends with the row.
        unsafe {
            blocks(src, dst, width / BLOCK);
            if !width.is_multiple_of(BLOCK) {
                blocks(src.add(src_last), dst.add(dst_last), 1);
            }
        }
    }
}
