//! The guest's shell and its files in sysfs.

use std::{
    fs,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use crate::{Error, Result, error::Context};

pub(super) fn sh(command: &str) -> Result<String> {
    let shell = Command::new("sh")
        .args(["-c", command])
        .stdin(Stdio::null())
        .output();
    let output = shell.context("run sh")?;
    let [stdout, stderr] =
        [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    if output.status.success() {
        Ok(stdout.into_owned())
    } else {
        Err(Error(format!(
            "`{command}` ended with {}\n{stdout}{stderr}",
            output.status
        )))
    }
}

pub(super) fn write(path: impl AsRef<Path>, text: &str) -> Result<()> {
    fs::write(&path, text).context(format_args!("write {text:?} to {:?}", path.as_ref()))
}

/// The names in a folder, sorted. A missing folder gives an empty list.
pub(super) fn names_in(folder: impl AsRef<Path>) -> Vec<String> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut names: Vec<_> = entries
        .filter_map(|entry| entry.file_name().into_string().ok())
        .collect();
    names.sort();
    names
}

/// The folder of this process's cgroup.
pub(super) fn own_cgroup() -> Result<PathBuf> {
    let own = fs::read_to_string("/proc/self/cgroup").context("find the cgroup")?;
    Ok(Path::new("/sys/fs/cgroup").join(own.trim().trim_start_matches("0::/")))
}
