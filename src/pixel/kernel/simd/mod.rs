//! The kernels written once over a small set of vector operations.

mod compare;
mod entry;
mod filter;
#[cfg(target_arch = "aarch64")]
pub mod neon;
#[cfg(target_arch = "x86_64")]
mod packed_blend;
#[cfg(target_arch = "x86_64")]
mod packed_convert;
#[cfg(target_arch = "aarch64")]
mod planar_blend;
mod rotate;
mod vector;
#[cfg(target_arch = "x86_64")]
pub mod x86;
mod yuv;
