//! A simulated card, for trying scanout and for testing programs without a screen.
//!
//! The card enforces the kernel's rules, and can be made to misbehave as real boards do.
//!
//! ```
//! use scanout::headless::Headless;
//! use scanout::{Display, Size};
//!
//! let card = Headless::new(Size::new(800, 480));
//! let display = Display::builder().headless(&card).open()?;
//! let mut window = display.create_window()?;
//! let mut frame = window.lock()?;
//! frame.rows::<u32>().for_each(|row| row.fill(0x00ff_8000));
//! frame.unlock()?;
//! window.swap()?;
//!
//! card.unplug("HEADLESS-1");
//! card.plug("HEADLESS-1", Size::new(800, 480));
//! assert_eq!(card.screen("HEADLESS-1").unwrap().rgb(0, 0), [255, 128, 0]);
//! # Ok::<(), scanout::Error>(())
//! ```

mod builder;
mod card;
mod handle;
mod hardware;
mod listener;
mod screen;
mod signal;

pub use builder::HeadlessBuilder;
pub(crate) use card::HeadlessCard;
pub use handle::Headless;
pub(crate) use listener::{Happening, Listener};
pub use screen::Screen;
