//! The code that runs in the guest: the agent, and the handles that tests use.

mod agent;
mod card;
mod client;
mod device;
mod handle;
mod keys;
mod pixels;
mod planes;
mod screen;
mod system;
mod testkms;
mod vkms;

pub(crate) use agent::{Role, ending_of, role};
pub use card::{Card, Force};
pub(crate) use client::ask;
pub use client::in_guest;
pub use handle::Guest;
pub use screen::Screen;
pub use testkms::{Link, Signal};
