//! GL for the compositor's GPU back end: it implements the traits of `display::gpu`.

mod driver;
mod image;
mod painter;
mod shader;
mod textures;
