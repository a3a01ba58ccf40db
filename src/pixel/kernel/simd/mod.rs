//! The kernels written once over a small set of vector operations.

mod blend;
mod compare;
mod convert;
mod entry;
mod filter;
#[cfg(target_arch = "aarch64")]
pub mod neon;
mod rotate;
mod vector;
#[cfg(target_arch = "x86_64")]
pub mod x86;
mod yuv;
