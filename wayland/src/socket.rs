//! The listening sockets, in a private folder, and the environment that points a program to them.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, io};

use nix::unistd::geteuid;
use tempfile::TempDir;

const NAME: &str = "wayland-0";
/// `scanout attach` and `scanout status` find the folder by this name.
const HELPERS_NAME: &str = "scanout-helpers";

/// Variables that make toolkits use Wayland. Each is set only if the user has not set it.
const TOOLKITS: [(&str, &str); 10] = [
    ("XDG_SESSION_TYPE", "wayland"),
    ("QT_QPA_PLATFORM", "wayland"),
    ("QT_WAYLAND_DISABLE_WINDOWDECORATION", "1"),
    ("GDK_BACKEND", "wayland"),
    ("SDL_VIDEODRIVER", "wayland"),
    ("SDL_VIDEO_DRIVER", "wayland"),
    ("MOZ_ENABLE_WAYLAND", "1"),
    ("ELECTRON_OZONE_PLATFORM_HINT", "wayland"),
    ("COG_PLATFORM_NAME", "wl"),
    ("GST_GL_WINDOW", "wayland"),
];

const X11_TOOLKITS: [(&str, &str); 2] = [
    ("XDG_SESSION_TYPE", "x11"),
    // Java waits for ever for a frame around its window, unless it is told that there will be none.
    ("_JAVA_AWT_WM_NONREPARENTING", "1"),
];

/// Variables that the program does not get. They lead to other display servers, or to systemd,
/// which only the server may notify.
const WITHHELD: [&str; 5] = [
    "DISPLAY",
    "WAYLAND_SOCKET",
    "NOTIFY_SOCKET",
    "WATCHDOG_USEC",
    "WATCHDOG_PID",
];

/// Who a socket is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Door {
    Program,
    Helpers,
}

impl Door {
    fn name(self) -> &'static str {
        match self {
            Self::Program => NAME,
            Self::Helpers => HELPERS_NAME,
        }
    }
}

pub(crate) struct Sockets {
    /// In the order of [`Door`].
    listeners: [UnixListener; 2],
    folder: TempDir,
    /// Whether `folder` is inside the user's XDG_RUNTIME_DIR. If not, `folder` itself becomes the
    /// program's XDG_RUNTIME_DIR.
    is_in_runtime_folder: bool,
}

/// The folder that `variable` names, if the current user owns it. Under sudo the variable may name
/// another user's folder.
fn own_folder(variable: &str) -> Option<PathBuf> {
    let path = PathBuf::from(env::var_os(variable)?);
    let found = fs::metadata(&path).ok()?;
    (path.is_absolute() && found.is_dir() && found.uid() == geteuid().as_raw()).then_some(path)
}

impl Sockets {
    /// Binds the sockets in the first place that works: XDG_RUNTIME_DIR, the temporary folder, /tmp
    /// or /dev/shm.
    pub(crate) fn bind() -> io::Result<Self> {
        let runtime = own_folder("XDG_RUNTIME_DIR").map(|path| (path, true));
        let others = [env::temp_dir(), "/tmp".into(), "/dev/shm".into()];
        let mut causes = Vec::new();
        for (parent, is_runtime) in runtime.into_iter().chain(others.map(|it| (it, false))) {
            match Self::bind_in(&parent, is_runtime) {
                Ok(socket) => return Ok(socket),
                Err(cause) => causes.push(format!("in {parent:?}: {cause}")),
            }
        }
        let causes = causes.join("; ");
        Err(io::Error::other(format!(
            "cannot make a Wayland socket {causes}"
        )))
    }

    fn bind_in(parent: &Path, is_in_runtime_folder: bool) -> io::Result<Self> {
        let folder = (tempfile::Builder::new().prefix("scanout-"))
            .permissions(Permissions::from_mode(0o700))
            .tempdir_in(std::path::absolute(parent)?)?;
        let bind = |door: Door| {
            let listener = UnixListener::bind(folder.path().join(door.name()))?;
            listener.set_nonblocking(true).map(|()| listener)
        };
        Ok(Self {
            listeners: [bind(Door::Program)?, bind(Door::Helpers)?],
            folder,
            is_in_runtime_folder,
        })
    }

    pub(crate) fn listener(&self, door: Door) -> &UnixListener {
        &self.listeners[door as usize]
    }

    /// Accepts a connection, and returns two descriptors for its socket. If two descriptors are not
    /// free, the connection stays in the queue, because most programs exit if their connection is
    /// closed.
    pub(crate) fn accept(&self, door: Door) -> io::Result<[UnixStream; 2]> {
        let reserved = self.listener(door).try_clone()?;
        let (socket, _) = self.listener(door).accept()?;
        drop(reserved);
        Ok([socket.try_clone()?, socket])
    }

    pub(crate) fn path(&self, door: Door) -> PathBuf {
        self.folder.path().join(door.name())
    }

    /// `x11_display` is the number of Xwayland's display, if that is running. Each toolkit then
    /// chooses for itself, since the program may have no Wayland back end.
    pub(crate) fn prepare(&self, command: &mut Command, door: Door, x11_display: Option<u32>) {
        match self.is_in_runtime_folder {
            true => command.env("WAYLAND_DISPLAY", self.path(door)),
            false => (command.env("XDG_RUNTIME_DIR", self.folder.path()))
                .env("WAYLAND_DISPLAY", door.name()),
        };
        let is_unset = |name: &str| env::var_os(name).is_none_or(|value| value.is_empty());
        let toolkits = x11_display.map_or(&TOOLKITS[..], |_| &X11_TOOLKITS);
        command.envs(toolkits.iter().copied().filter(|(name, _)| is_unset(name)));
        for name in WITHHELD {
            command.env_remove(name);
        }
        command.envs(x11_display.map(|number| ("DISPLAY", format!(":{number}"))));
    }
}
