//! What the GL tests share: a model of the picture, a little GL, and the scenarios that run alike
//! on the headless device and on real kernel drivers.

mod canvas;
mod painter;
pub mod scenarios;
mod stage;

pub use canvas::*;
pub use painter::Painter;
pub use stage::{Scene, Stage, wait_for_event};
