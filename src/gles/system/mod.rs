//! The system's libEGL: finding it, loading it, and the entry points that we call.

pub(super) mod egl;
pub(super) mod gl;
mod khronos;
mod library;
mod loader;
mod strings;
mod table;

pub(super) use self::library::Library;
pub(super) use self::loader::{SystemEgl, gl_library_exports};
pub(super) use self::strings::{Extensions, text};
