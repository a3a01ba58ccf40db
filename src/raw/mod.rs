//! What libEGL, the `scanout` command and the benchmarks need beyond the public API.
//!
//! None of this is promised to other users: it may change in any release.

mod command;
mod surface;

pub use command::*;
pub use surface::*;

pub use crate::pixel::*;
pub use crate::sys::sort::SortShort;
pub use crate::sys::workers::Workers;
