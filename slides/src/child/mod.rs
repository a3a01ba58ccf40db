//! The child process that decodes one file. A decoder that crashes, hangs or runs out of memory then
//! costs the show only that slide.

mod link;
pub mod messages;
mod process;
mod show;

pub use process::{Decoder, reap};
pub use show::{Show, report_progress};
