//! Pixels in memory: formats, rectangles and regions, and the loops that copy, convert, rotate,
//! scale and compare them. Nothing here knows about displays.

mod bands;
mod blend;
mod blit;
mod changes;
mod compose;
mod format;
mod geometry;
mod image;
mod kernel;
mod layout;
mod planar;
mod projection;
mod region;
mod scale;
#[cfg(test)]
mod testing;
mod transform;
mod turn;
mod view;
mod yuv;

pub use blend::blend_over;
pub use blit::{blit, fill_black};
pub use changes::find_changes;
pub use compose::{Scratch, Sheet, compose, compose_translucent};
pub use format::Format;
pub(crate) use geometry::Margins;
pub use geometry::{Rect, Rotation, Size};
pub use image::Image;
pub use kernel::MemoryKind;
pub(crate) use layout::LINEAR;
#[cfg(feature = "gles")]
pub(crate) use layout::UNKNOWN_MODIFIER;
pub use layout::{BufferFormat, BufferLayout, ColorEncoding, ColorRange, MAX_SIDE};
pub use planar::Planar;
pub use projection::Projection;
pub use region::Region;
pub use transform::Transform;
pub use view::{Pixels, PixelsMut};
