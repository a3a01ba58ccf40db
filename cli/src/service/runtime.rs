//! The VT and the folder of a keeper that runs without systemd, which would otherwise provide both.

use std::fs::{self, DirBuilder};
use std::io::ErrorKind;
use std::os::unix::fs::DirBuilderExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use nix::unistd::geteuid;
use scanout::raw::{FRONT_VT, KeptVt, POWER_SOCKET, setting};

use super::system_keys;

/// The name of the keeper's main socket.
pub const KEEPER_SOCKET: &str = "keeper";

/// The VT called `terminal`. `None` if the kernel has no VTs, or if `device` is the headless one.
pub fn vt(terminal: &str, device: Option<&str>) -> Result<Option<KeptVt>> {
    for (file, mount) in [("/proc/self", "proc"), ("/sys/class", "sysfs")] {
        let folder = Path::new(file).parent().unwrap_or(file.as_ref()).display();
        ensure!(
            Path::new(file).exists(),
            "{folder} is not mounted; run `mount -t {mount} {mount} {folder}` first"
        );
    }
    let is_headless = device.is_some_and(|it| it.to_lowercase().starts_with("headless"));
    let has_vts = !is_headless && Path::new(FRONT_VT).exists();
    Ok(has_vts.then(|| KeptVt::named(terminal)).transpose()?)
}

/// Where a keeper's folder may be. A read-only root may have no /run, but devtmpfs is always writable.
pub fn places() -> Vec<PathBuf> {
    match geteuid().is_root() {
        true => vec!["/run".into(), "/dev".into()],
        false => Vec::from_iter(setting("XDG_RUNTIME_DIR").map(Into::into)),
    }
}

/// A folder for the keeper's sockets, which is removed when this is dropped.
pub struct RuntimeFolder(PathBuf);

impl RuntimeFolder {
    /// Makes the folder `scanout-NAME`, and cleans up after a keeper that was killed there.
    pub fn create(name: &str) -> Result<Self> {
        let mut refusals = Vec::new();
        for place in places() {
            let path = place.join(format!("scanout-{name}"));
            let is_in_use = UnixStream::connect(path.join(POWER_SOCKET)).is_ok();
            ensure!(
                !is_in_use,
                "another `scanout supervise`, or the service, is running on {name}"
            );
            let _ = system_keys::restore(&path);
            let removed = fs::remove_dir_all(&path)
                .or_else(|it| (it.kind() == ErrorKind::NotFound).then_some(()).ok_or(it));
            match removed.and_then(|()| DirBuilder::new().mode(0o700).create(&path)) {
                Ok(()) => return Ok(Self(path)),
                Err(cause) => refusals.push(format!("{}: {cause}", place.display())),
            }
        }
        ensure!(
            !refusals.is_empty(),
            "there is no folder for sockets; run as root, or set XDG_RUNTIME_DIR"
        );
        bail!(
            "there is no folder for sockets ({}); mount a tmpfs on /run",
            refusals.join("; ")
        )
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for RuntimeFolder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}
