//! The GPU as the compositor sees it. The GL module, which lies above this one, implements these
//! traits.

use std::os::fd::OwnedFd;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};
use std::{fs, io};

use crate::device::{SubpixelRect, kms};
use crate::pixel::{Pixels, PixelsMut};
use crate::settings::Settings;
use crate::sys::lock;
use crate::{Buffer, BufferFormat, Compose, Format, Gl, Rect, Size, Transform};

/// The GPU that composes the dma-bufs which get no plane.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GpuInfo {
    /// The driver's `GL_RENDERER`.
    pub name: String,
    /// Each pair of a format and a DRM format modifier that the GPU can read. `DRM_FORMAT_MOD_INVALID`
    /// stands for [the implicit modifier](crate::BufferLayout::implicit_modifier).
    pub formats: Vec<(BufferFormat, u64)>,
}

/// A GL driver that has been opened for one card.
pub(crate) trait Gpu: Send + Sync {
    fn name(&self) -> &str;

    fn is_software(&self) -> bool;

    /// As [`GpuInfo::formats`].
    fn formats(&self) -> Vec<(BufferFormat, u64)>;

    /// Imports a dma-buf, once. The error is the cause of a refusal.
    fn import(&self, buffer: &Buffer) -> Result<(), String>;

    /// Allocates a dma-buf of the card that the GPU can paint. It has one of `modifiers`, or without
    /// any the layout that the driver chooses for scanout.
    fn allocate(&self, size: Size, format: Format, modifiers: &[u64]) -> io::Result<Buffer>;

    fn painter(&self) -> Box<dyn Painter>;
}

/// A GL context for one output, with a texture for each layer.
pub(crate) trait Painter: Send {
    /// Paints `quads`, bottom first, over black in `areas` of the target. The work is only queued, and
    /// the result is a sync file that signals its end, if the card needs one.
    fn paint(
        &mut self,
        quads: &[Quad<'_>],
        target: Target<'_, '_>,
        areas: &[Rect],
    ) -> crate::Result<Option<OwnedFd>>;

    /// Frees every texture.
    fn release(&mut self);
}

pub(crate) enum Target<'a, 'pixels> {
    /// A buffer from [`Gpu::allocate`].
    Scanout(&'a Buffer),
    /// Memory into which the picture is read back.
    Memory(&'a mut PixelsMut<'pixels>),
}

/// One layer in the GPU's picture.
pub(crate) struct Quad<'a> {
    pub source: u64,
    /// The part of the target that the layer covers.
    pub area: Rect,
    /// `None` makes `area` transparent, so that a plane below shows through.
    pub picture: Option<Picture<'a>>,
}

pub(crate) struct Picture<'a> {
    pub texels: Texels<'a>,
    /// The part of the texels that fills the quad's area, after `transform`.
    pub part: SubpixelRect,
    /// The part of the texels that a filter may read.
    pub crop: Rect,
    pub transform: Transform,
    pub is_scaled: bool,
    pub has_alpha: bool,
    pub opacity: u8,
}

pub(crate) enum Texels<'a> {
    /// A dma-buf that the GPU has imported, and a sync file that signals when it has been drawn.
    DmaBuf(&'a Buffer, Option<&'a OwnedFd>),
    /// Pixels in memory, and the areas in which they have changed since the last painting.
    Memory(Pixels<'a>, &'a [Rect]),
}

pub(crate) type Opened = Result<Arc<dyn Gpu>, String>;

/// Loads the GL driver for a card. The GL module implements this for [`CardGpu`].
pub(crate) trait OpenGpu {
    fn open(setting: Gl, card: Option<&Path>) -> Opened;
}

#[cfg(not(feature = "gles"))]
impl OpenGpu for CardGpu {
    fn open(_: Gl, _: Option<&Path>) -> Opened {
        Err("the program was built without scanout's cargo feature `gles`".into())
    }
}

/// A render node's inode, and the time at which it or its permissions last changed.
type Node = (u64, i64, i64);

/// A card's GL driver, which is loaded when a layer first needs it.
pub(crate) struct CardGpu {
    /// `None` for the headless device.
    card: Option<Arc<Path>>,
    pub compose: Compose,
    gl: Gl,
    /// The outcome of the last attempt to load the driver, and the render nodes at that time.
    opened: Mutex<Option<(Opened, Vec<Node>)>>,
    /// False if the card and the GPU are separate devices.
    knows_layouts: OnceLock<bool>,
}

impl CardGpu {
    pub(super) fn new(card: Option<Arc<Path>>, settings: &Settings) -> Self {
        Self {
            card,
            compose: settings.compose,
            gl: settings.gl,
            opened: Mutex::default(),
            knows_layouts: OnceLock::new(),
        }
    }

    /// The GL driver, even if it renders in software. A GPU's kernel driver may load after the
    /// card's, so anything less than a GPU is replaced when the render nodes have changed. A GPU is
    /// replaced when a node has gone, since the missing node may be that GPU's.
    fn driver(&self) -> Opened {
        let (mut opened, nodes) = (lock(&self.opened), render_nodes());
        let is_present = |old: &Node| nodes.iter().any(|it| it.0 == old.0);
        let known = opened.take().filter(|(outcome, old)| match outcome {
            Ok(gpu) if !gpu.is_software() => old.iter().all(is_present),
            _ => *old == nodes,
        });
        let known = known.unwrap_or_else(|| (Self::open(self.gl, self.card.as_deref()), nodes));
        opened.insert(known).0.clone()
    }

    /// The driver that may compose, or the reason why the CPU must.
    pub(super) fn composer(&self) -> Opened {
        match self.compose {
            Compose::Cpu => Err("SCANOUT_COMPOSE is cpu".into()),
            Compose::Gpu => self.driver(),
            Compose::Auto if !self.may_have_gpu() => Err("there is no GPU".into()),
            Compose::Auto => self.driver().and_then(|gpu| match gpu.is_software() {
                true => Err(format!("GL runs on the CPU ({})", gpu.name())),
                false => Ok(gpu),
            }),
        }
    }

    /// Whether the GL driver is worth loading. Arm's own driver for Mali has no render node.
    fn may_have_gpu(&self) -> bool {
        self.card.is_some() && (!render_nodes().is_empty() || Path::new("/dev/mali0").exists())
    }

    /// Whether the card may be given `buffer`. A GPU that is another device may have tiled a buffer with
    /// the implicit modifier, and the card would show that scrambled.
    #[inline]
    pub(super) fn can_scan_out(&self, buffer: &Buffer) -> bool {
        let is_the_gpu = |card: &Path| kms::render_node(card).is_some();
        !buffer.is_implicit()
            || *self.knows_layouts.get_or_init(|| {
                self.card.as_deref().is_none_or(is_the_gpu) || self.composer().is_err()
            })
    }

    /// Has GL import `buffer` unless it can be read already. The error is the cause of a refusal.
    pub(super) fn make_readable(&self, buffer: &Buffer) -> Result<(), String> {
        match buffer.is_readable() {
            true => Ok(()),
            false => self.driver()?.import(buffer),
        }
    }
}

fn render_nodes() -> Vec<Node> {
    let entries = fs::read_dir("/dev/dri").into_iter().flatten().flatten();
    let nodes = entries.filter(|it| it.file_name().as_encoded_bytes().starts_with(b"renderD"));
    Vec::from_iter(
        nodes
            .flat_map(|it| it.metadata())
            .map(|it| (it.ino(), it.ctime(), it.ctime_nsec())),
    )
}
