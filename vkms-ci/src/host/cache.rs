//! The kernels, the test driver and the disks, built once and kept outside the checkout.
//!
//! A cache entry is named after a hash of its recipe, the shell script that builds the entry. The
//! recipe runs under a lock in a temporary folder, which is renamed on success. So any number of
//! processes can ask for an entry at once, and an interrupted build is never used.

use std::{
    env,
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use nix::fcntl::{Flock, FlockArg};

use super::log::log_tail;
use crate::{Error, Kernel, Machine, Result, Root, error::Context};

/// Concatenates the named scripts from recipes/.
macro_rules! recipe {
    ($($name:literal),*) => { concat!($(include_str!(concat!("recipes/", $name, ".sh"))),*) };
}

/// The name and the text of each named source file of the test driver.
macro_rules! driver_files {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../driver/", $name)))),*] };
}

impl Machine {
    /// Builds the kernel, test driver and disk that this machine needs, unless they are cached.
    /// Booting builds them too.
    pub fn prepare(&self) -> Result<()> {
        let machine = self.settled()?;
        kernel(machine.kernel)?;
        test_driver(&machine)?;
        disk(&machine)?;
        Ok(())
    }
}

/// Builds `kernel` unless it is cached. Returns the folder with `vmlinux`, `busybox` and
/// `base.cpio`.
pub(crate) fn kernel(kernel: Kernel) -> Result<PathBuf> {
    let stable = recipe!("mirror", "kernel", "stable");
    let (recipe, arguments): (_, &[&str]) = match kernel {
        Kernel::Linux6_12 => (stable, &["6.12", "zstd"]),
        Kernel::Linux6_1 => (stable, &["6.1", "xz"]),
        Kernel::Newest => (recipe!("mirror", "kernel", "backports"), &[]),
        Kernel::Armhf => (recipe!("mirror", "kernel", "armhf"), &[]),
    };
    entry(&folder()?, "kernel", recipe, arguments, &[])
}

/// The path of the test driver's module, built if need be. `None` if the machine has no testkms
/// card.
pub(crate) fn test_driver(machine: &Machine) -> Result<Option<PathBuf>> {
    if machine.all_gpus().all(|gpu| gpu.test_slot().is_none()) {
        return Ok(None);
    }
    let kernel = kernel(machine.kernel)?;
    // The headers' path goes into the hash, because a kernel that is fetched again keeps its cache
    // name but may be another release.
    let headers = fs::read_link(kernel.join("headers")).context("find the kernel's headers")?;
    let arguments = [kernel.to_string_lossy(), headers.to_string_lossy()];
    let files = driver_files!(
        "Kbuild",
        "buffer.c",
        "card.c",
        "connector.c",
        "crtc.c",
        "module.c",
        "plane.c",
        "report.c",
        "settings.c",
        "testkms.h"
    );
    let arguments = arguments.each_ref().map(AsRef::as_ref);
    let entry = entry(&folder()?, "driver", recipe!("testkms"), &arguments, &files)?;
    Ok(Some(entry.join("testkms.ko")))
}

/// The path of the machine's disk image, built if need be. `None` if the machine uses the host's
/// root.
pub(crate) fn disk(machine: &Machine) -> Result<Option<PathBuf>> {
    if machine.root == Root::Host {
        return Ok(None);
    }
    let mut packages: Vec<_> = machine.packages.iter().map(String::as_str).collect();
    packages.sort();
    packages.dedup();
    let arguments = [&[disk_release()?], &packages[..]].concat();
    let entry = entry(
        &folder()?,
        "disk",
        recipe!("mirror", "disk"),
        &arguments,
        &[],
    )?;
    Ok(Some(entry.join("root.img")))
}

/// The release of Debian whose C library is new enough for programs built on this machine.
fn disk_release() -> Result<&'static str> {
    let answer = Command::new("getconf").arg("GNU_LIBC_VERSION").output();
    let answer = answer.context("ask getconf for the C library's version")?;
    Ok(release_for(&String::from_utf8_lossy(&answer.stdout)))
}

fn release_for(libc: &str) -> &'static str {
    match libc.trim().split('.').nth(1).map(str::parse::<u32>) {
        Some(Ok(37..)) => "trixie",
        _ => "bookworm",
    }
}

fn folder() -> Result<PathBuf> {
    let absolute = |name| {
        env::var_os(name)
            .map(PathBuf::from)
            .filter(|path| path.is_absolute())
    };
    absolute("XDG_CACHE_HOME")
        .or_else(|| Some(absolute("HOME")?.join(".cache")))
        .map(|cache| cache.join("vkms-ci"))
        .ok_or_else(|| Error("there is no cache folder; set XDG_CACHE_HOME or HOME".into()))
}

/// Returns the cache entry that `recipe` builds with `arguments`, and runs the recipe first if the
/// entry is missing. `files`, each a name and a text, are written to the folder in which the recipe
/// runs.
fn entry(
    cache: &Path,
    kind: &str,
    recipe: &str,
    arguments: &[&str],
    files: &[(&str, &str)],
) -> Result<PathBuf> {
    let texts: String = files
        .iter()
        .flat_map(|&(name, text)| [name, text])
        .collect();
    let hash = crc32fast::hash(format!("{recipe}{arguments:?}{texts}").as_bytes());
    let name = format!("{kind}-{hash:08x}");
    let entry = cache.join(&name);
    if entry.exists() {
        return Ok(entry);
    }

    let writing = format!("write to the cache {cache:?}");
    fs::create_dir_all(cache).context(&writing)?;
    let lock = File::create(entry.with_extension("lock")).context(&writing)?;
    let _lock = Flock::lock(lock, FlockArg::LockExclusive)
        .map_err(|(_, e)| e)
        .context(&writing)?;
    if entry.exists() {
        return Ok(entry);
    }

    // An interrupted build's children may still be writing, so its folder is not reused.
    let partial = format!("{name}.partial");
    for old in fs::read_dir(cache).context(&writing)?.flatten() {
        if old.file_name().to_string_lossy().starts_with(&partial) {
            let _ = fs::remove_dir_all(old.path());
        }
    }
    let work = tempfile::Builder::new()
        .prefix(&partial)
        .tempdir_in(cache)
        .context(&writing)?;
    for (name, text) in files {
        fs::write(work.path().join(name), text).context(&writing)?;
    }
    let log_path = entry.with_extension("log");
    let log = File::create(&log_path).context(&writing)?;
    let _ = writeln!(
        io::stderr(),
        "vkms-ci: building the guest's {kind} once, in {}",
        entry.display()
    );
    let status = Command::new("sh")
        .args(["-c", recipe, kind])
        .args(arguments)
        .current_dir(work.path())
        .env(
            "PATH",
            env::var("PATH").unwrap_or_default() + ":/usr/sbin:/sbin",
        )
        .env("LC_ALL", "C")
        // A parent make must not pass its flags and variables on to the kernel's make.
        .env_remove("MAKEFLAGS")
        .stdin(Stdio::null())
        .stdout(log.try_clone().context(&writing)?)
        .stderr(log)
        .status()
        .context("run sh")?;
    if !status.success() {
        let tail = log_tail(&log_path, 0);
        return Err(Error(format!(
            "cannot build the guest's {kind}; {log_path:?} ends:\n{tail}"
        )));
    }
    fs::rename(work.keep(), &entry).context(&writing)?;
    Ok(entry)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn concurrent_callers_share_one_build() {
        let cache = tempfile::tempdir().unwrap();
        let build = || {
            entry(
                cache.path(),
                "toy",
                "echo x >>../builds; touch made",
                &[],
                &[],
            )
            .unwrap()
        };
        std::thread::scope(|scope| {
            for _ in 0..8 {
                scope.spawn(|| assert!(build().join("made").exists()));
            }
        });
        assert_eq!(
            fs::read_to_string(cache.path().join("builds")).unwrap(),
            "x\n"
        );
    }

    #[test]
    fn the_disk_has_a_c_library_as_new_as_the_hosts() {
        assert_eq!(release_for("glibc 2.36\n"), "bookworm");
        assert_eq!(release_for("glibc 2.39\n"), "trixie");
        assert_eq!(release_for("glibc 2.41\n"), "trixie");
    }

    #[test]
    fn a_failed_build_is_reported_and_not_used() {
        let cache = tempfile::tempdir().unwrap();
        let recipe = "[ -e ../mended ] || { touch half; echo no luck; exit 1; }";
        let error = entry(cache.path(), "toy", recipe, &[], &[]).unwrap_err();
        assert!(error.to_string().ends_with("no luck"), "{error}");
        fs::write(cache.path().join("mended"), "").unwrap();
        assert!(
            !entry(cache.path(), "toy", recipe, &[], &[])
                .unwrap()
                .join("half")
                .exists()
        );
    }
}
