//! Opens the display and input devices to the program's user, where no udevd applies our rules.
//!
//! devtmpfs gives every node to root alone, and so does mdev unless it is told otherwise.

use std::fs::{self, Permissions};
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, chown};
use std::path::{Path, PathBuf};

use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};
use nix::unistd::Gid;

const FOLDERS: [&str; 3] = ["/dev/dri", "/dev/input", "/dev/dma_heap"];

fn entries(folder: &str) -> impl Iterator<Item = PathBuf> {
    (fs::read_dir(folder).into_iter().flatten().flatten()).map(|entry| entry.path())
}

/// Moves each device that is in root's group to `group`, with read and write access. A device in any
/// other group is left alone, because the system's own rules chose its group.
fn grant_present(group: Gid) {
    let is_node =
        |path: &PathBuf| fs::symlink_metadata(path).is_ok_and(|it| it.file_type().is_char_device());
    let nodes = FOLDERS.into_iter().flat_map(entries).filter(is_node);
    let backlights = entries("/sys/class/backlight").map(|light| light.join("brightness"));
    for path in nodes.chain(backlights) {
        let Some(file) = fs::metadata(&path).ok().filter(|it| it.gid() == 0) else {
            continue;
        };
        let granted = chown(&path, None, Some(group.as_raw()))
            .and_then(|()| fs::set_permissions(&path, Permissions::from_mode(file.mode() | 0o060)));
        if let Err(cause) = granted {
            log::warn!("cannot open {path:?} to the program's user: {cause}");
        }
    }
}

/// Gives `group` access to the devices that exist now, and starts a thread that does the same for
/// devices that are plugged in later.
pub(super) fn grant(group: Gid) {
    if group.as_raw() == 0 || Path::new("/run/udev/data").exists() {
        return;
    }
    grant_present(group);
    let follow = move || -> nix::Result<()> {
        let changes = Inotify::init(InitFlags::IN_CLOEXEC)?;
        changes.add_watch("/dev", AddWatchFlags::IN_CREATE)?;
        loop {
            // devtmpfs removes an empty folder, so the watches are added again on every round.
            for folder in FOLDERS {
                let _ =
                    changes.add_watch(folder, AddWatchFlags::IN_CREATE | AddWatchFlags::IN_ATTRIB);
            }
            grant_present(group);
            changes.read_events()?;
        }
    };
    let complain = |cause: &dyn std::fmt::Display| {
        log::warn!("devices that appear later will stay closed to the program's user: {cause}")
    };
    if let Err(cause) =
        std::thread::Builder::new().spawn(move || follow().map_err(|cause| complain(&cause)))
    {
        complain(&cause);
    }
}
