//! The files that exist only for the program, and the calls that name them. This runs on the calls thread.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Component, Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, SealFlag, fcntl};
use nix::libc;
use nix::sys::memfd::{MFdFlags, memfd_create};

use crate::abi::{Syscall, put};
use crate::call::Call;
use crate::geometry::{Geometry, NAME};
use crate::touch;

pub(crate) const DEVICE: &str = "/dev/fb0";
const OTHER_NAMES: [&str; 3] = ["/dev/fb", "/dev/fb/0", "/dev/graphics/fb0"];
const SYSFS: &str = "/sys/class/graphics/fb0/";
const FRAMEBUFFER_MAJOR: u32 = 29;
const VT_MAJOR: u32 = 4;
/// None of our files has a longer path.
const LONGEST_PATH: usize = 256;

enum Node {
    Framebuffer,
    /// A VT, by its number.
    Terminal(u32),
    /// A read-only file with these contents.
    Text(String),
}

/// What both threads know of the framebuffer.
pub(crate) struct Files {
    pub memory: File,
    /// The device and the inode of `memory`.
    identity: (u64, u64),
    geometry: Mutex<Geometry>,
    /// The device that the user has named in `FRAMEBUFFER`.
    pub device: PathBuf,
    /// The pseudo-terminal that stands in for every VT.
    terminal: PathBuf,
    touch_matrix: [f64; 6],
}

fn memfd() -> nix::Result<File> {
    memfd_create("fb0", MFdFlags::MFD_CLOEXEC | MFdFlags::MFD_ALLOW_SEALING).map(File::from)
}

fn errno(error: io::Error) -> Errno {
    error.try_into().unwrap_or(Errno::EIO)
}

/// Opening a memfd anew gives the program its own offset and access mode.
fn link_to(file: &File) -> PathBuf {
    format!("/proc/self/fd/{}", file.as_raw_fd()).into()
}

impl Files {
    pub(crate) fn new(
        geometry: Geometry,
        terminal: PathBuf,
        touch_matrix: [f64; 6],
    ) -> io::Result<Self> {
        let memory = memfd()?;
        memory.set_len(geometry.memory.into())?;
        fcntl(
            &memory,
            FcntlArg::F_ADD_SEALS(
                SealFlag::F_SEAL_GROW | SealFlag::F_SEAL_SHRINK | SealFlag::F_SEAL_SEAL,
            ),
        )?;
        let device = std::env::var_os("FRAMEBUFFER")
            .filter(|it| !it.is_empty())
            .map_or(DEVICE.into(), PathBuf::from);
        let identity = memory.metadata().map(|it| (it.dev(), it.ino()))?;
        Ok(Self {
            memory,
            identity,
            geometry: Mutex::new(geometry),
            device,
            terminal,
            touch_matrix,
        })
    }

    pub(crate) fn geometry(&self) -> MutexGuard<'_, Geometry> {
        self.geometry.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether the caller's `fd` is the framebuffer.
    pub(crate) fn is_framebuffer(&self, call: &Call, fd: u64) -> bool {
        // The link is read first, since `stat` on a file of a dead network mount would hang this thread.
        let link = call.link_to(fd);
        fs::read_link(&link).is_ok_and(|it| it.as_os_str().as_bytes().starts_with(b"/memfd:fb0"))
            && fs::metadata(link).is_ok_and(|it| (it.dev(), it.ino()) == self.identity)
    }

    fn attribute(&self, name: &str) -> Option<String> {
        let geometry = *self.geometry();
        let Geometry {
            size,
            virtual_size,
            offset,
            ..
        } = geometry;
        Some(match name {
            "name" => NAME.into(),
            "bits_per_pixel" => geometry.depth.to_string(),
            "stride" => geometry.pitch().to_string(),
            "virtual_size" => format!("{},{}", virtual_size.width, virtual_size.height),
            "pan" => format!("{},{}", offset.0, offset.1),
            "modes" => format!("U:{}x{}p-0", size.width, size.height),
            "rotate" | "state" => "0".into(),
            _ => return None,
        })
    }

    fn node_at(&self, path: &Path) -> Option<Node> {
        let text = path.to_str()?;
        if path == self.device || text == DEVICE || OTHER_NAMES.contains(&text) {
            return Some(Node::Framebuffer);
        }
        if let Some(number) = text
            .strip_prefix("/dev/tty")
            .or(text.strip_prefix("/dev/vc/"))
        {
            return number
                .parse()
                .ok()
                .filter(|&it| it < 64)
                .map(Node::Terminal);
        }
        let contents = match text {
            "/proc/fb" => format!("0 {NAME}"),
            touch::CALIBRATION_FILE => touch::pointercal(self.touch_matrix, self.geometry().size)?,
            _ => self.attribute(text.strip_prefix(SYSFS)?)?,
        };
        Some(Node::Text(contents + "\n"))
    }

    /// The file of ours that the string at `address` names, relative to the caller's fd `folder`.
    fn find(&self, call: &Call, folder: u64, address: u64) -> Option<Node> {
        let mut buffer = [0; LONGEST_PATH];
        let typed = Path::new(OsStr::from_bytes(call.read_text(address, &mut buffer)?));
        if typed.as_os_str().is_empty() {
            let takes_an_fd = matches!(call.syscall, Syscall::FstatAt | Syscall::Statx);
            return (takes_an_fd && self.is_framebuffer(call, folder)).then_some(Node::Framebuffer);
        }
        let mut path = match typed.is_absolute() {
            true => PathBuf::new(),
            false => fs::read_link(call.link_to(folder)).ok()?,
        };
        for component in typed.components() {
            match component {
                Component::ParentDir => _ = path.pop(),
                Component::CurDir => {}
                other => path.push(other),
            }
        }
        self.node_at(&path)
    }

    fn open(&self, node: &Node, flags: i32) -> io::Result<File> {
        let (access, mut options) = (flags & libc::O_ACCMODE, File::options());
        options
            .read(access != libc::O_WRONLY)
            .write(access != libc::O_RDONLY);
        // `O_TRUNC` and `O_APPEND` mean nothing to a device, so they are left out.
        options.custom_flags(flags & (libc::O_NONBLOCK | libc::O_DIRECTORY) | libc::O_NOCTTY);
        match node {
            Node::Framebuffer => options.open(link_to(&self.memory)),
            Node::Terminal(_) => options.open(&self.terminal),
            Node::Text(_) if access != libc::O_RDONLY => Err(Errno::EACCES.into()),
            Node::Text(contents) => {
                let mut file = memfd()?;
                file.write_all(contents.as_bytes())?;
                options.open(link_to(&file))
            }
        }
    }

    fn describe(&self, call: &Call, node: &Node, address: u64) -> nix::Result<()> {
        let (mode, major, minor) = match node {
            Node::Framebuffer => (libc::S_IFCHR | 0o666, FRAMEBUFFER_MAJOR, 0),
            Node::Terminal(number) => (libc::S_IFCHR | 0o666, VT_MAJOR, *number),
            Node::Text(_) => (libc::S_IFREG | 0o444, 0, 0),
        };
        let (mut bytes, layout) = ([0; 256], &call.abi.stat);
        if call.syscall == Syscall::Statx {
            // The mask of the basic fields, the block size, the links, the mode and the device.
            for (offset, value) in [
                (0, 0x7ff),
                (4, 4096),
                (16, 1),
                (28, mode),
                (128, major),
                (132, minor),
            ] {
                put(&mut bytes, offset, value);
            }
            return call.write(address, &bytes);
        }
        for (offset, value) in [
            (layout.mode, mode),
            (layout.links, 1),
            (layout.device_number, major << 8 | minor),
        ] {
            put(&mut bytes, offset, value);
        }
        call.write(address, &bytes[..layout.size])
    }

    /// Answers a call that names a file, or lets the kernel do so. `note_open` is called before the
    /// program gets the framebuffer.
    pub(crate) fn answer(&self, call: Call, note_open: impl FnOnce()) {
        use Syscall::{
            Access, AccessAt, Creat, Fstat, FstatAt, Ioctl, Open, OpenAt, OpenAt2, Stat, Statx,
        };
        let [first, second, third, _, fifth, _] = call.arguments;
        let node = match call.syscall {
            Open | Creat | Stat | Access => self.find(&call, libc::AT_FDCWD as u64, first),
            OpenAt | OpenAt2 | FstatAt | Statx | AccessAt => self.find(&call, first, second),
            Fstat => self
                .is_framebuffer(&call, first)
                .then_some(Node::Framebuffer),
            Ioctl => None,
        };
        let Some(node) = node else {
            call.pass_on();
            return;
        };
        let flags = match call.syscall {
            Open => Ok(second as i32),
            Creat => Ok(libc::O_WRONLY),
            OpenAt => Ok(third as i32),
            // The flags come first in `struct open_how`.
            OpenAt2 => call.read(third),
            other => {
                let outcome = match other {
                    Stat | Fstat => self.describe(&call, &node, second),
                    FstatAt => self.describe(&call, &node, third),
                    Statx => self.describe(&call, &node, fifth),
                    _ => Ok(()),
                };
                call.answer(outcome);
                return;
            }
        };
        if matches!(node, Node::Framebuffer) {
            note_open();
        }
        match flags.and_then(|flags| Ok((self.open(&node, flags).map_err(errno)?, flags))) {
            Ok((file, flags)) => call.answer_with_file(&file, flags & libc::O_CLOEXEC != 0),
            Err(cause) => call.answer(Err(cause)),
        }
    }
}
