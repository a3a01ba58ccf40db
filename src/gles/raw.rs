//! The layer that libEGL is built on. It speaks EGL's tokens and may change at any time.

pub use super::config::Config;
pub use super::context::{Context, finish, flush, release_current};
pub use super::driver::Driver;
pub use super::entry::proc_address;
pub use super::failure::{Failure, Outcome};
pub use super::fence::Fence;
pub use super::image::{DmaBuf, Image, Pixmap};
pub use super::surface::{Backing, Surface, Texture};
