//! Windows as programs see them: lock, draw, unlock, swap.

mod builder;
mod cursor;
mod frame;
mod window;

pub use builder::WindowBuilder;
pub use cursor::Cursor;
pub use frame::{Frame, Lock, Pixel};
pub use window::Window;
