//! The machine's card nodes, and what can be learnt of them without opening them.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use nix::sys::stat::{major, minor};

use crate::error::text::list;
use crate::sys::process;
use crate::sys::sort::SortShort;

/// Every /dev/dri/cardN, in the order of N.
pub(crate) fn card_paths() -> Vec<PathBuf> {
    let Ok(entries) = fs::read_dir("/dev/dri") else {
        return Vec::new();
    };
    let number_of = |name: &OsStr| name.to_str()?.strip_prefix("card")?.parse::<u32>().ok();
    let mut cards = Vec::new();
    for entry in entries.map_while(Result::ok) {
        if let Some(number) = number_of(&entry.file_name()) {
            cards.push((number, entry.path()));
        }
    }
    cards.sort_short_by_key(|&(number, _)| number);
    cards.into_iter().map(|(_, path)| path).collect()
}

/// The symbolic link to the card's folder in sysfs.
fn sysfs_link(card: &Path) -> Option<PathBuf> {
    let device = fs::metadata(card).ok()?.rdev();
    Some(format!("/sys/dev/char/{}:{}", major(device), minor(device)).into())
}

/// The card's folder in sysfs.
pub(super) fn sysfs(card: &Path) -> Option<PathBuf> {
    fs::canonicalize(sysfs_link(card)?).ok()
}

/// The card's render node, if the card is itself a GPU.
pub(crate) fn render_node(card: &Path) -> Option<PathBuf> {
    let nodes = fs::read_dir(sysfs(card)?.parent()?).ok()?.flatten();
    let mut names = nodes.map(|node| node.file_name());
    let name = names.find(|name| name.as_encoded_bytes().starts_with(b"renderD"))?;
    Some(Path::new("/dev/dri").join(name))
}

/// Whether a device node outside /dev/dri is a card all the same.
pub(crate) fn is_card(node: &Path) -> bool {
    sysfs(node).is_some_and(|folder| folder.parent().is_some_and(|class| class.ends_with("drm")))
}

/// The card's bus, such as `pci`, `platform`, `usb` or `spi`.
pub(super) fn bus(card: &Path) -> Option<String> {
    let subsystem = fs::read_link(sysfs_link(card)?.join("device/subsystem")).ok()?;
    Some(subsystem.file_name()?.to_string_lossy().into_owned())
}

/// The device behind the card, which stays the same when the card's number does not.
pub(super) fn address(card: &Path) -> String {
    // The link ends in DEVICE/drm/cardN. All cards that have no device are in one folder.
    let link = sysfs_link(card).and_then(|link| fs::read_link(link).ok());
    let link = link.as_deref().and_then(Path::to_str);
    link.map(|it| it.trim_end_matches(|c: char| c.is_ascii_digit()))
        .filter(|it| !it.ends_with("/virtual/drm/card"))
        .map_or_else(|| card.display().to_string(), str::to_owned)
}

/// Names the process that is DRM master, or failing that the processes that have the card open.
pub(crate) fn holder(card: &Path) -> Option<String> {
    let device = fs::metadata(card).ok()?.rdev();
    let clients = fs::read_to_string(format!("/sys/kernel/debug/dri/{}/clients", minor(device)));
    let pids = match clients.ok().and_then(|table| master_in(&table)) {
        Some(pid) => vec![pid],
        None => openers(device),
    };
    let names = pids.iter().map(|&pid| process::describe(pid));
    (!pids.is_empty()).then(|| list(names))
}

/// The master's pid in debugfs's table of clients.
///
/// Rows are `command tgid dev master ...`, and the command takes the first 20 columns.
fn master_in(table: &str) -> Option<u32> {
    table.lines().skip(1).find_map(|row| {
        let mut fields = row.get(20..)?.split_whitespace();
        let pid = fields.next()?.parse().ok()?;
        (fields.nth(1)? == "y").then_some(pid)
    })
}

fn openers(device: u64) -> Vec<u32> {
    let has_it_open = |pid: &u32| {
        let mut fds = fs::read_dir(format!("/proc/{pid}/fd"))
            .into_iter()
            .flatten()
            .flatten();
        fds.any(|fd| {
            // The link is read first, since `stat` on a file of a dead network mount would hang.
            fs::read_link(fd.path()).is_ok_and(|target| target.starts_with("/dev/dri"))
                && fs::metadata(fd.path()).is_ok_and(|file| file.rdev() == device)
        })
    };
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    let pids = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    pids.filter(|&pid| pid != std::process::id())
        .filter(has_it_open)
        .collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_master_is_found_whatever_its_name() {
        let table = format!(
            "{:>20}  tgid dev master a   uid      magic\n{:>20}   101   0   n    y     0          0\n{:>20}   212   0   y    y     0          0\n",
            "command", "1 2 y", "boot splash"
        );
        assert_eq!(super::master_in(&table), Some(212));
    }
}
