//! A display: its cards and outputs, the windows on them, and the thread that looks after them.

mod builder;
mod capture;
mod card;
mod event;
pub(crate) mod gpu;
mod handle;
mod id;
mod info;
mod layout;
mod lease;
mod link;
mod output;
mod outputs;
mod platform;
mod remote;
mod screenshot;
mod selector;
mod service;
mod source;
mod state;
mod timing;
mod window;

pub use builder::{DisplayBuilder, Survey};
pub use event::Event;
pub use gpu::GpuInfo;
pub use handle::{Display, Waker};
pub use id::{LayerId, OutputId, WindowId};
pub use info::{CardInfo, Output, PlaneInfo, cards, names_card, screenshot};
#[cfg(feature = "gles")]
pub(crate) use link::ScanoutTarget;
pub(crate) use link::{BackBuffer, MAX_LAYERS, SourceLink, WindowLink};
pub use remote::{CONTROL_PREFIX, HEADLESS_CONTROL_PREFIX, report::*};
pub use selector::{ModeSelector, OutputSelector};
pub use source::Gap;
#[cfg(feature = "gles")]
pub(crate) use source::GlStatus;
pub(crate) use source::LayerPlacement;
pub use timing::{MOST_MARKS, Mark, Stage};
