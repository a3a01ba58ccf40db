//! A real card, through atomic or legacy KMS.
#![allow(unsafe_code)]

mod atomic;
mod backlight;
mod card;
mod cmdline;
mod cursor;
mod dumb;
mod found;
mod grab;
mod ioctl;
mod legacy;
mod nodes;
mod open;
mod probe;
mod properties;
mod quirks;
mod values;

pub(crate) use card::KmsCard;
pub(crate) use nodes::{card_paths, holder, is_card, render_node};
pub use probe::shown_framebuffers;
