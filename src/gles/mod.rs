//! OpenGL ES and OpenGL, through the system's driver.
//!
//! [`Driver::open`] loads the driver. GL calls go straight to the driver, through a binding such as
//! glow.
//!
//! ```no_run
//! use glow::HasContext;
//! use scanout::{Display, Format, gles};
//!
//! let display = Display::open()?;
//! let driver = gles::Driver::open(&display)?;
//! let config = driver.choose_config(Format::Xrgb8888, 0, 0, 0)?;
//! let mut surface = driver.window(&config).build()?;
//! let context = driver.context(&config).build()?;
//! context.make_current(&surface)?;
//! let gl = unsafe { glow::Context::from_loader_function_cstr(|name| driver.proc_address(name)) };
//! unsafe {
//!     gl.clear_color(0.1, 0.3, 0.6, 1.0);
//!     gl.clear(glow::COLOR_BUFFER_BIT);
//! }
//! surface.swap()?;
//! # Ok::<(), scanout::Error>(())
//! ```

#![allow(unsafe_code)]

mod api;
mod binding;
mod card;
mod compositor;
mod config;
mod context;
mod copier;
mod dma_buf_formats;
mod drawable;
mod driver;
mod entry;
mod failure;
mod fence;
mod image;
mod image_names;
mod import_check;
mod painter;
mod platform;
mod private;
mod probe;
#[doc(hidden)]
pub mod raw;
mod renderer;
mod replica;
mod selection;
mod surface;
mod system;

pub use self::api::context::{Api, Context, ContextBuilder, Fence};
pub use self::api::driver::Driver;
pub use self::api::image::{Pixmap, SharedImage};
pub use self::api::surface::{Pbuffer, Surface, WindowSurface, WindowSurfaceBuilder};
pub use self::config::Config;
