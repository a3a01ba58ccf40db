//! Drawing with the CPU. Outlines are rasterised once into stencils; a frame only fills and blends.

mod canvas;
mod fonts;
mod shaping;
mod sketch;
mod stencil;
mod strip;
mod text;

pub use canvas::{Canvas, Colour, filled, mix};
pub use shaping::is_right_to_left;
pub use sketch::Sketch;
pub use stencil::Stencil;
pub use strip::Strip;
pub use text::{Align, Style};
