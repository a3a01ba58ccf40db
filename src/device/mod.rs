//! The one trait that hides the kernel, with a real and a simulated implementation.

mod commit;
pub mod headless;
mod interface;
pub(crate) mod kms;
mod mode;
mod plane;
mod preview;
mod routing;
mod topology;

pub(crate) use commit::{
    Commit, Committed, FlipDone, PlaneSetup, PlaneState, Step, SubpixelRect, wait_for_fence,
};
pub(crate) use interface::{Device, Dumb, Framebuffer, Traits, errno};
pub use mode::Mode;
pub(crate) use plane::Plane;
pub use plane::PlaneKind;
pub(crate) use topology::{BootMode, Connector, Crtc, Route, Status, Topology};
