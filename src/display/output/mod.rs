//! An output: one screen, the layers on it, and their way to its planes.

mod assign;
mod chain;
mod compositor;
mod cursor;
mod input;
mod pipe;
mod planner;
mod renderer;
mod stack;
mod state;
mod view;

pub(super) use chain::{Loan, SwapChain, native_format};
pub(super) use compositor::Obstacle;
pub(super) use pipe::{Attention, Refusal};
pub(super) use planner::PlaneTarget;
pub(super) use renderer::Renderer;
pub(super) use state::{Basis, OutputState, Power, Task};
pub(super) use view::{Shape, View};
