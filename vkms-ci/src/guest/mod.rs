//! The code that runs in the guest: the agent, and the handles that tests use.

mod agent;
mod card;
mod client;
mod device;
mod handle;
mod keys;
mod pause;
mod pixels;
mod planes;
mod readers;
mod screen;
mod system;
mod testkms;
mod touchscreen;
mod vkms;

pub(crate) use agent::{Role, ending_of, role};
pub use card::{Card, Force};
pub(crate) use client::ask;
pub use client::in_guest;
pub use handle::Guest;
pub use readers::InputDevice;
pub use screen::{Mismatch, Screen};
pub use testkms::{Link, Signal};
