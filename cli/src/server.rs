//! What the command knows of the Wayland server: its flags, and where a running one has its folder.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use scanout::raw::parse_time;

use crate::arguments::Serving;

/// The name of the helpers' socket in the server's private folder.
pub const HELPERS_SOCKET: &str = "scanout-helpers";
const KEYBOARDS: [&str; 3] = ["wvkbd-mobintl", "wvkbd", "squeekboard"];

/// Checks the user's flags, and turns them into the server's.
pub fn flags(serving: &Serving, has_x11: bool) -> Result<Vec<OsString>> {
    let mut flags = Vec::from_iter(has_x11.then(|| "--x11".into()));
    if let Some(seconds) = serving.idle.filter(|&it| it > 0) {
        flags.push(format!("--idle-ms={seconds}000").into());
    }
    if let Some(text) = &serving.reset_after {
        // `off` gives zero, and `forever` gives none.
        let time = parse_time("--reset-after", text)?.map(|it| it.as_millis().min(u32::MAX.into()));
        flags.extend(
            time.filter(|&it| it > 0)
                .map(|it| format!("--reset-ms={it}").into()),
        );
    }
    if serving.keyboard {
        ensure!(
            !has_x11,
            "an X11 program does not say when a text field has the focus; for a keyboard that always shows, \
             use --with wvkbd-mobintl in place of --keyboard"
        );
        let keyboard = KEYBOARDS.iter().find_map(|name| which::which(name).ok());
        let keyboard = keyboard
            .context("--keyboard needs an on-screen keyboard; install the package wvkbd")?;
        flags.extend(["--keyboard".into(), keyboard.into()]);
    }
    flags.extend(
        serving
            .with
            .iter()
            .flat_map(|script| ["--with".into(), script.clone()]),
    );
    Ok(flags)
}

/// The private folder of the Wayland server with this process id, by a path that leads into the service's
/// sandbox. `None` if the process is no such server, or is another user's.
pub fn folder_of(pid: u32) -> Option<PathBuf> {
    let process = PathBuf::from(format!("/proc/{pid}"));
    let descriptors = fs::read_dir(process.join("fd")).ok()?.flatten();
    let open = Vec::from_iter(descriptors.filter_map(|it| fs::read_link(it.path()).ok()));
    let sockets = fs::read(process.join("net/unix")).ok()?;
    String::from_utf8_lossy(&sockets).lines().find_map(|line| {
        // A line ends with the socket's inode and its path.
        let (fields, path) = line.split_once(" /")?;
        let socket = PathBuf::from(format!("socket:[{}]", fields.rsplit(' ').next()?));
        let folder = Path::new(path)
            .parent()
            .filter(|_| Path::new(path).ends_with(HELPERS_SOCKET))?;
        open.contains(&socket)
            .then(|| process.join("root").join(folder))
    })
}
