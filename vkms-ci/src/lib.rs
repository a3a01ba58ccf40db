//! Runs tests and commands on real KMS drivers in a virtual machine, and captures what the drivers
//! scan out.
//!
//! The host needs Debian or Ubuntu on x86-64 and QEMU, but no GPU, KVM or root. vkms-ci loads no
//! module on the host and never touches the host's display. The guest's kernel is built on first
//! use and cached in `$XDG_CACHE_HOME/vkms-ci`.
//!
//! A test target with `harness = false` declares machines and the tests to run on each:
//!
//! ```no_run
//! use vkms_ci::{Gpu, Guest, Machine, Picture, Suite, tests};
//!
//! fn main() -> std::process::ExitCode {
//!     Suite::new()
//!         .group("vkms", || Machine::new().gpu(Gpu::Vkms), tests![fbdev_shows_white])
//!         .run()
//! }
//!
//! fn fbdev_shows_white(guest: &Guest) {
//!     std::fs::write("/dev/fb0", vec![255; 1024 * 768 * 4]).unwrap();
//!     let white = Picture::from_fn(1024, 768, |_, _| [255; 3]);
//!     guest.card(Gpu::Vkms).screen(0).wait_for(&white);
//! }
//! ```
//!
//! [`Job`] runs one command instead, as the `vkms-ci` program does. [`Hardware`] describes a card
//! with the limits of real boards, and [`Kernel`] lists the other guests.

mod error;
mod gpu;
mod guest;
mod hardware;
mod host;
mod job;
mod kernel;
mod machine;
mod picture;
mod protocol;
mod suite;
mod task;
mod wait;

pub use error::{Error, Result};
pub use gpu::Gpu;
pub use guest::{Card, Force, Guest, InputDevice, Link, Mismatch, Screen, Signal, in_guest};
pub use hardware::{
    Connector, ConnectorKind, Edid, Failures, FixedMatrix, Hardware, Limits, Tiling, VkmsLayout,
    YuvPlanes,
};
pub use job::{Job, Report};
pub use kernel::Kernel;
pub use machine::{Machine, Root};
pub use picture::Picture;
pub use protocol::Ending;
pub use suite::{Suite, Test};
pub use wait::{wait_for, wait_until};
