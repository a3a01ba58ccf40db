//! Lock, draw and flip on bare Linux DRM/KMS, for kiosks and boards with no compositor.
//!
//! A program locks a [`Window`], draws straight into the memory that the screen scans out, and
//! swaps. The [`Display`] looks after the VT, replugged screens and replaced cards by itself.
//! [`Layer`]s put more pictures over a window, such as a film, on hardware planes where the card has them.
//!
//! ```
//! use scanout::{Display, Error, Rect};
//!
//! # let display = Display::builder().device("headless:320x240").open()?;
//! # #[cfg(any())]
//! let display = Display::open()?;
//! let mut window = display.create_window()?;
//! for x in 0..10 {
//!     window.draw(|frame| {
//!         if frame.age() == 0 {
//!             frame.rows::<u32>().for_each(|row| row.fill(0x0010_2040));
//!         }
//!         frame.row::<u32>(20)[x] = 0x00ff_ffff;
//!         frame.add_damage(Rect::new(x as i32, 20, 1, 1));
//!     })?;
//! }
//! # assert_eq!(window.screenshot()?.rgb(9, 20), [255; 3]);
//! # Ok::<(), Error>(())
//! ```
//!
//! # Features
//!
//! With no feature on, the crate links no C library. It reads touchscreens, mice and keys from the
//! kernel by itself, with the US layout.
//!
//! | feature | adds | links |
//! |---|---|---|
//! | `input` | keyboard layouts, touchpads, pointer acceleration and udev's rules for input | libinput, libudev, libxkbcommon |
//! | `seat` | sessions from logind or seatd, and `input` | libseat |
//! | `gles` | OpenGL ES through the system's driver | libgbm |
//! | `embedded-graphics` | a `DrawTarget` that tracks its own damage | |

// The core keeps its hooks for GL and input in every build. The build with all features is the
// one that reports dead code.
#![cfg_attr(not(all(feature = "gles", feature = "input")), allow(dead_code))]

mod buffer;
mod device;
mod display;
mod error;
#[cfg(feature = "gles")]
pub mod gles;
mod input;
mod layer;
mod pixel;
#[doc(hidden)]
pub mod raw;
mod session;
mod settings;
mod surface;
mod sys;

pub use buffer::{Buffer, BufferId};
pub use device::{Mode, PlaneKind, headless};
pub use display::{
    CardInfo, Display, DisplayBuilder, Event, GpuInfo, LayerId, ModeSelector, Output, OutputId,
    OutputSelector, PlaneInfo, Waker, WindowId, cards,
};
pub use error::{Error, Result};
pub use input::{
    Button, InputEvent, KeyEvent, KeyState, KeyboardLayout, Modifiers, TouchEvent, TouchPhase,
};
pub use layer::{Batch, Layer, LayerBuilder};
pub use pixel::{
    BufferFormat, BufferLayout, ColorEncoding, ColorRange, Format, Image, Rect, Rotation, Size,
    Transform,
};
pub use settings::{Compose, CursorMode, Gl, Kms, Planes, Seat, Shadow};
#[cfg(feature = "embedded-graphics")]
pub use surface::embedded;
pub use surface::{Cursor, CursorHandle, Frame, Mapping, Pixel, Surface, Window, WindowBuilder};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
