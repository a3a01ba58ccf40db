//! The answer to a `status` request, which both ends of the control socket share. It is encoded
//! with postcard. Most fields' names are keys that `scanout status --json` prints.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::display::source::Gap;
use crate::display::timing::Mark;

/// The request for a [`Report`]. Raise the number with any change to the structs below. A program
/// then tells a command of another version so. A number of milliseconds to measure for may follow.
pub const STATUS_REQUEST: &str = "status 5";
/// The longest time that a request may ask to measure for.
pub const LONGEST_SAMPLE: Duration = Duration::from_secs(60);

/// What a display is doing.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Report {
    /// Why nothing is shown.
    pub waiting: Option<String>,
    /// How often a screen has been plugged in since the start.
    pub replugs: u64,
    /// How often a card has been removed.
    pub lost_cards: u64,
    /// How often the program's VT has come back to the front.
    pub vt_switches: u64,
    /// How often the CPU has read a frame that a GPU or a decoder made, for screenshots too.
    pub cpu_reads: u64,
    /// The outputs that have a window.
    pub outputs: Vec<OutputReport>,
    /// What the sources and the outputs did while the request was being answered.
    pub marks: Vec<Mark>,
}

/// What one output shows.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct OutputReport {
    /// The output's track among the marks.
    pub track: u64,
    /// The time of one refresh, in microseconds.
    pub period: u64,
    /// The connector's name.
    pub name: String,
    /// The card's device node.
    pub card: String,
    /// The card's kernel driver.
    pub driver: String,
    /// The mode in use.
    pub mode: String,
    /// The mode that was wanted, if the output had to fall back from it.
    pub wanted_mode: Option<String>,
    /// Whether the screen's EDID cannot be read.
    pub edid_unread: bool,
    /// In degrees clockwise.
    pub rotation: u32,
    /// For a screen of a wall, its top left corner in the wall.
    pub wall_position: Option<[i32; 2]>,
    /// Whether another process is the card's DRM master, and has leased the output to this program.
    pub leased: bool,
    /// `on`, `off`, `idle` after the idle timeout, or `away` while another VT has the screen.
    pub power: String,
    /// How many commits the card has refused, or lost the event of.
    pub failed_commits: u64,
    /// The error with which the card refuses the mode.
    pub fault: Option<String>,
    /// The window and its layers, bottom to top.
    pub layers: Vec<LayerReport>,
}

/// How the frames of a window or a layer reach one output.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct LayerReport {
    /// The source's track among the marks.
    pub track: u64,
    /// `window` or `layer`.
    pub kind: String,
    /// The size of the last frame.
    pub size: String,
    /// The format of the last frame.
    pub format: String,
    /// The id of the plane that shows the frames, by themselves or composed.
    pub plane: Option<u32>,
    /// Whether the frames are scanned out, copied or composed, and why.
    pub way: String,
    /// Why the CPU reads the frames, if they are dma-bufs or a GPU's.
    pub read_by_cpu: Option<String>,
    /// What the program has to say of the layer.
    pub warning: Option<String>,
    /// How many frames have been swapped.
    pub frames: u64,
    /// The rate of swaps while the request was being answered.
    pub frames_a_second: f64,
    /// How many frames were replaced before they showed, or showed late.
    pub missed: u64,
    /// How many refreshes have passed with no new frame while the program was not resting.
    pub missed_refreshes: u64,
    /// The swap interval.
    pub swap_interval: u32,
    /// The longest time between two flips, if any refresh has been missed.
    pub longest_gap: Option<Gap>,
    /// The longest such time of the last minute, unless the program was pacing itself.
    pub recent_stall: Option<Gap>,
    /// The driver's `GL_RENDERER`, if GL draws the frames.
    pub gl_renderer: Option<String>,
    /// How frames get from the GL driver to the screen.
    pub gl_way: Option<String>,
    /// Whether the GL driver renders in software.
    pub gl_on_cpu: Option<bool>,
}
