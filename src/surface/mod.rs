//! Surfaces as programs see them: lock, draw, unlock, swap. A window is a surface that fills a screen.

mod builder;
mod cursor;
#[cfg(feature = "embedded-graphics")]
pub mod embedded;
mod frame;
mod handle;
mod window;

pub use builder::WindowBuilder;
pub use cursor::{Cursor, CursorHandle};
pub use frame::{Frame, Lock, Mapping, Pixel};
pub use handle::{MAX_SWAP_INTERVAL, Surface};
pub use window::Window;
