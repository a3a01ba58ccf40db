//! Plays the frames that a decoder's process sends, each when it is due.

mod buffers;
mod playback;
mod player;

pub use playback::Film;
pub use player::Player;
