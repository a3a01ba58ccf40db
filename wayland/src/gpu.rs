//! The devices that clients draw with, and the formats and modifiers that clients are offered.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use nix::fcntl::{FcntlArg, SealFlag, fcntl};
use nix::sys::memfd::{MFdFlags, memfd_create};
use nix::sys::stat::{major, minor};
use rustc_hash::FxHashSet;
use scanout::{BufferFormat, CardInfo, Display, PlaneKind};

use crate::buffer::{IMPLICIT, LINEAR, RGB_FORMATS};

pub(crate) const DEVICE_FOLDER: &str = "/dev/dri";

/// The 16-bit RGB formats, which are not offered. Qt takes the shallowest format that it can get, and its
/// gradients would then show bands.
const SHALLOW: [&[u8; 4]; 10] = [
    b"RG16", b"BG16", b"XR15", b"AR15", b"XB15", b"AB15", b"XR12", b"AR12", b"XB12", b"AB12",
];

/// A format, and a DRM format modifier.
pub(crate) type Layout = (BufferFormat, u64);

#[derive(Clone, PartialEq)]
pub(crate) struct Node {
    pub path: PathBuf,
    pub number: u64,
    /// Tells a device from a later one with the same name and number.
    inode: u64,
}

impl Node {
    fn at(path: &Path) -> Option<Self> {
        let found = fs::metadata(path)
            .ok()
            .filter(|it| it.file_type().is_char_device())?;
        Some(Self {
            path: path.into(),
            number: found.rdev(),
            inode: found.ino(),
        })
    }

    /// The first render node that is named in `folder`.
    fn first_renderer(folder: &Path) -> Option<Self> {
        let names = fs::read_dir(folder)
            .ok()?
            .flatten()
            .map(|it| it.file_name());
        let nodes = names.filter(|it| it.as_encoded_bytes().starts_with(b"renderD"));
        Self::at(&Path::new(DEVICE_FOLDER).join(nodes.min()?))
    }
}

#[derive(Clone, PartialEq)]
pub(crate) struct Devices {
    pub card: Node,
    pub render_node: Option<Node>,
    /// Whether the render node is the card's own. On most ARM boards the two are separate devices.
    are_one: bool,
    /// What the card's primary and overlay planes take.
    on_planes: Vec<Layout>,
}

impl Devices {
    /// `None` for the headless device.
    pub(crate) fn of(info: &CardInfo) -> Option<Self> {
        let card = Node::at(&info.path)?;
        let folder = format!(
            "/sys/dev/char/{}:{}/device/drm",
            major(card.number),
            minor(card.number)
        );
        let own = Node::first_renderer(folder.as_ref());
        let planes = info.planes.iter().filter(|it| it.kind != PlaneKind::Cursor);
        Some(Self {
            card,
            are_one: own.is_some(),
            render_node: own.or_else(|| Node::first_renderer(DEVICE_FOLDER.as_ref())),
            on_planes: planes.flat_map(|it| it.modifiers.iter().copied()).collect(),
        })
    }

    /// What is offered where the CPU composes. The driver of a card that is itself a GPU may know no
    /// modifiers, and can then make only implicit buffers. Those are read through GL.
    fn layouts_without_a_gpu(&self) -> Vec<Layout> {
        let rgb = RGB_FORMATS.map(BufferFormat::Rgb);
        let yuv = [BufferFormat::Nv12, BufferFormat::Yuv420, BufferFormat::P010];
        let linear = rgb.into_iter().chain(yuv).map(|it| (it, LINEAR));
        let implicit = rgb
            .into_iter()
            .filter(|_| self.are_one)
            .map(|it| (it, IMPLICIT));
        linear.chain(implicit).collect()
    }
}

/// What clients are told of dma-bufs. Every layout that is offered can be composed.
pub(crate) struct Offer {
    pub devices: Devices,
    /// The render node and the name of the GPU that composes, if one does.
    pub gpu: Option<(Option<Node>, String)>,
    pub layouts: Vec<Layout>,
    /// `layouts` as linux-dmabuf's format table.
    pub table: File,
}

impl Offer {
    /// The bytes of each entry in the format table.
    pub(crate) const ENTRY_BYTES: usize = 16;

    /// Loads the GL driver, if the machine has a GPU.
    pub(crate) fn new(display: &Display, devices: Devices) -> io::Result<Self> {
        let gpu = crate::flood::uncounted(|| display.gpu()).filter(|it| !it.formats.is_empty());
        let mut layouts = gpu
            .as_ref()
            .map_or_else(|| devices.layouts_without_a_gpu(), |it| it.formats.clone());
        layouts.retain(|it| !SHALLOW.contains(&&it.0.fourcc().to_le_bytes()));
        layouts.truncate(u16::MAX.into());
        let entries = layouts.iter().flat_map(|&(format, modifier)| {
            [
                &format.fourcc().to_ne_bytes()[..],
                &[0; 4],
                &modifier.to_ne_bytes(),
            ]
            .concat()
        });
        let flags = MFdFlags::MFD_CLOEXEC | MFdFlags::MFD_ALLOW_SEALING;
        let mut table = File::from(memfd_create("dmabuf-formats", flags)?);
        table.write_all(&Vec::from_iter(entries))?;
        let seals = SealFlag::F_SEAL_SHRINK | SealFlag::F_SEAL_GROW | SealFlag::F_SEAL_WRITE;
        fcntl(&table, FcntlArg::F_ADD_SEALS(seals))?;
        Ok(Self {
            gpu: gpu.map(|it| (devices.render_node.clone(), it.name)),
            devices,
            layouts,
            table,
        })
    }

    /// The indices of the offered layouts that a plane could scan out. `on_planes` is what the
    /// surface's planes take, or `None` for all the planes of the card.
    pub(crate) fn scanout_indices(&self, on_planes: Option<&[Layout]>) -> Vec<u16> {
        let taken =
            FxHashSet::from_iter(on_planes.unwrap_or(&self.devices.on_planes).iter().copied());
        // Only its own GPU's implicit buffers can a card show.
        let is_taken = |format: BufferFormat, modifier: u64| match modifier {
            IMPLICIT => self.devices.are_one && taken.iter().any(|it| it.0 == format),
            _ => taken.contains(&(format, modifier)),
        };
        // The server presents an opaque surface in the format without alpha.
        let fits = |&(format, modifier): &Layout| {
            is_taken(format, modifier) || is_taken(format.opaque(), modifier)
        };
        (0..=u16::MAX)
            .zip(&self.layouts)
            .filter(|(_, it)| fits(it))
            .map(|(index, _)| index)
            .collect()
    }
}
