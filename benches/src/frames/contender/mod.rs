//! The contenders: the ways of showing a frame that are compared.

mod bare;
mod egl;
mod interface;
mod rust;
mod soft;

use scanout::{Shadow, Size};
use serde::{Deserialize, Serialize};

pub use egl::Build;
pub use interface::Contender;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Kind {
    Bare,
    Rust,
    Egl,
    SmallEgl,
    Shadow,
    Softbuffer,
}

impl Kind {
    pub const ALL: [Kind; 6] = [
        Kind::Bare,
        Kind::Rust,
        Kind::Egl,
        Kind::SmallEgl,
        Kind::Shadow,
        Kind::Softbuffer,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Kind::Bare => "bare loop",
            Kind::Rust => "Rust API",
            Kind::Egl => "libEGL",
            Kind::SmallEgl => "small libEGL",
            Kind::Shadow => "Rust API, shadow",
            Kind::Softbuffer => "softbuffer",
        }
    }

    /// Whether the contender can keep the last frame's pixels. A contender that cannot paints the
    /// same areas, and is not expected to show a complete picture.
    pub fn can_preserve(self) -> bool {
        !matches!(self, Kind::Bare | Kind::Softbuffer)
    }

    pub fn open(self, size: Size, preserved: bool) -> Box<dyn Contender> {
        match self {
            Kind::Bare => Box::new(bare::Bare::open(size)),
            Kind::Rust => Box::new(rust::Rust::open(preserved, Shadow::Auto)),
            Kind::Shadow => Box::new(rust::Rust::open(preserved, Shadow::On)),
            Kind::Egl => Box::new(egl::Egl::open(Build::Full, size, preserved)),
            Kind::SmallEgl => Box::new(egl::Egl::open(Build::Small, size, preserved)),
            Kind::Softbuffer => Box::new(soft::Soft::open(size)),
        }
    }
}
