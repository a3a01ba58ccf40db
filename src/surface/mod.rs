//! Windows as programs see them: lock, draw, unlock, swap.

mod builder;
mod cursor;
#[cfg(feature = "embedded-graphics")]
pub mod embedded;
mod frame;
mod window;

pub use builder::WindowBuilder;
pub use cursor::{Cursor, CursorHandle};
pub use frame::{Frame, Lock, Mapping, Pixel};
pub use window::Window;
