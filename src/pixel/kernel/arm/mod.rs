//! The kernels for 32-bit ARM with NEON.

mod blend;
mod compare;
mod filter;
mod rotate;
mod yuv;

use nix::libc;

use super::table::Kernels;

const HWCAP_NEON: libc::c_ulong = 1 << 12;

pub const NEON: Kernels = Kernels {
    // SAFETY: `getauxval` takes no pointer.
    available: || unsafe { libc::getauxval(libc::AT_HWCAP) } & HWCAP_NEON != 0,
    convert: super::planar::convert,
    rotate: rotate::rotate,
    blend_row: blend::blend_row,
    from_yuv: yuv::convert,
    first_difference: compare::first_difference,
    mix_rows: filter::mix_rows,
    mix_columns: filter::mix_columns,
};
