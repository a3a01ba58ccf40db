//! What the show and a decoder's process say to each other.

use std::{ffi::OsString, time::Duration};

use scanout::{BufferFormat, Size};
use serde::{Deserialize, Serialize};

use crate::failure::Failure;

/// How many of a film's frames the show may hold: one on the screen, one in flight, and the rest waiting.
/// The waiting frames keep a looping film playing while the decoder returns to the film's start.
#[cfg(feature = "video")]
pub const FRAMES_LENT: usize = 6;

pub const LINEAR: u64 = 0;
/// `DRM_FORMAT_MOD_INVALID`: only the GPU's driver knows the layout.
pub const IMPLICIT: u64 = 0x00ff_ffff_ffff_ffff;

/// A format, and a DRM format modifier.
pub type Layout = (BufferFormat, u64);

/// A list of [`Layout`]s, short enough for one message.
#[derive(Default, Serialize, Deserialize)]
pub struct Layouts(Vec<(u32, u64)>);

impl Layouts {
    pub fn new(layouts: Vec<Layout>) -> Self {
        Self(
            layouts
                .iter()
                .take(3000)
                .map(|(format, modifier)| (format.fourcc(), *modifier))
                .collect(),
        )
    }

    #[cfg(feature = "video")]
    pub fn to_vec(&self) -> Vec<Layout> {
        self.0
            .iter()
            .map(|&(fourcc, modifier)| (BufferFormat::from_any_fourcc(fourcc), modifier))
            .collect()
    }
}

/// The show's first message.
#[derive(Serialize, Deserialize)]
pub struct Job {
    pub path: OsString,
    pub screen: (u32, u32),
    pub on_planes: Layouts,
    /// Why no hardware decoder may be used, if none may.
    pub in_software: Option<String>,
}

impl Job {
    pub fn screen(&self) -> Size {
        Size::new(self.screen.0, self.screen.1)
    }
}

/// From the show.
#[derive(Serialize, Deserialize)]
pub enum Order {
    Decode(Job),
    /// The answer to [`Report::NeedsGpuLayouts`].
    GpuLayouts(Layouts),
    /// The frame with this number has left the screen, or was never shown.
    Release(u64),
}

/// From the decoder.
#[derive(Serialize, Deserialize)]
pub enum Report {
    /// GStreamer is listing its plug-ins. That can take minutes, and is not the file's fault.
    Starting,
    Progress,
    Failed(Failure),
    /// The whole screen's pixels are in the attached file.
    Picture,
    TriesHardware(String),
    NeedsGpuLayouts,
    /// The file is a film, and its frames follow.
    Film {
        /// GStreamer's name for what makes the frames upright, if the decoder has not done that.
        orientation: Option<String>,
        /// Why the film is costly to play, if it is.
        warning: Option<String>,
    },
    /// Comes with a dma-buf for each plane, or with one file of shared memory.
    Frame(Frame),
    /// The last frame lasts until this time. The film's frames then follow again, with later times.
    End(Duration),
}

#[derive(Serialize, Deserialize)]
pub struct Frame {
    pub number: u64,
    /// When the frame is due, counted from the film's first frame.
    pub time: Duration,
    /// The size at which the frame has its right proportions.
    pub shape: (u32, u32),
    pub pixels: Pixels,
}

/// How a frame lies in its files.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Pixels {
    pub size: (u32, u32),
    pub fourcc: u32,
    /// `None` for shared memory.
    pub modifier: Option<u64>,
    /// The offset and the pitch of each plane.
    pub planes: Vec<(usize, usize)>,
    pub matrix: Matrix,
    pub is_full_range: bool,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Matrix {
    Bt601,
    Bt709,
    Bt2020,
}
