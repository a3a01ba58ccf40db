//! The raw GL API, on which libEGL is built. It uses EGL's tokens, and may change in any release.

pub use super::binding::{Owner, current_owner, finish, flush, give_way, release_current};
pub use super::config::Config;
pub use super::context::RawContext;
pub use super::driver::RawDriver;
pub use super::entry::{is_private_display, proc_address, system_function};
pub use super::failure::{Failure, Outcome};
pub use super::fence::RawFence;
pub use super::image::RawImage;
pub use super::replica::{DmaBuf, Pixmap};
pub use super::surface::{Backing, RawSurface, Texture, make_current};
