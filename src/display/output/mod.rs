//! An output: one screen, the layers on it, and their way to its planes.
//!
//! [`OutputState`] stays under the display's lock, and records what the screen is to show. The
//! [`Renderer`] does the slow work on a [`Snapshot`] of the layers, with the lock released.

mod assign;
mod back_end;
mod chain;
mod chains;
mod compositor;
mod conversions;
mod copies;
mod cpu_compositor;
mod cursor;
mod gpu_compositor;
mod joint;
mod layer;
mod pacing;
mod pipe;
mod planner;
mod power;
mod primary;
mod renderer;
mod selection;
mod stack;
mod state;
mod view;
mod wall_buffers;

pub(super) use back_end::Composer;
pub(super) use chain::{Loan, SwapChain, native_format};
pub(super) use compositor::Obstacle;
pub(super) use cpu_compositor::CpuCompositor;
pub(super) use joint::commit_jointly;
pub(super) use layer::Snapshot;
pub(super) use pipe::{Attention, Next, Refusal};
pub(super) use planner::Planner;
pub(super) use power::Power;
pub(super) use primary::{Primary, PrimaryTraits};
pub(super) use renderer::{LayerPath, Renderer, Submitted};
pub(super) use selection::{Basis, ModeRequest};
pub(super) use state::{OutputState, Showing, Task};
pub(super) use view::{Orientation, View};
pub(super) use wall_buffers::WallBuffers;
