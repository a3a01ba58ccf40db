//! The ways of showing a frame that are compared.

mod bare;
mod egl;
mod interface;
mod rust;
mod soft;

use scanout::{Shadow, Size};
use serde::{Deserialize, Serialize};

pub use interface::Contender;

/// The variable that holds the path of libEGL as it is shipped.
pub const LIBRARY: &str = "BENCH_LIBEGL";
/// The same for libEGL without libseat, libinput and GBM.
pub const PLAIN_LIBRARY: &str = "BENCH_PLAIN_LIBEGL";

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Kind {
    Bare,
    Rust,
    Egl,
    PlainEgl,
    Shadow,
    Softbuffer,
}

impl Kind {
    pub const ALL: [Kind; 6] = [
        Kind::Bare,
        Kind::Rust,
        Kind::Egl,
        Kind::PlainEgl,
        Kind::Shadow,
        Kind::Softbuffer,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Kind::Bare => "bare loop",
            Kind::Rust => "Rust API",
            Kind::Egl => "libEGL",
            Kind::PlainEgl => "libEGL, no features",
            Kind::Shadow => "Rust API, shadow",
            Kind::Softbuffer => "softbuffer",
        }
    }

    /// The others paint the same pixels, and are excused from showing a coherent picture.
    pub fn can_preserve(self) -> bool {
        !matches!(self, Kind::Bare | Kind::Softbuffer)
    }

    pub fn open(self, size: Size, preserved: bool) -> Box<dyn Contender> {
        match self {
            Kind::Bare => Box::new(bare::Bare::open(size)),
            Kind::Rust => Box::new(rust::Rust::open(preserved, Shadow::Auto)),
            Kind::Shadow => Box::new(rust::Rust::open(preserved, Shadow::On)),
            Kind::Egl => Box::new(egl::Egl::open(LIBRARY, size, preserved)),
            Kind::PlainEgl => Box::new(egl::Egl::open(PLAIN_LIBRARY, size, preserved)),
            Kind::Softbuffer => Box::new(soft::Soft::open(size)),
        }
    }
}
