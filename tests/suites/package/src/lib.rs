//! The workspace's built programs, for tests that run or install them.
//!
//! `make test` builds everything first and sets `TESTS_PREBUILT`. If that variable is not set, each
//! call runs cargo to build what the call needs.

mod limited;

use std::{
    env,
    path::{Path, PathBuf},
    process::Command,
};

pub use limited::Limited;

#[cfg(doctest)]
#[doc = include_str!("../../../../docs/testing.md")]
struct TestingManual;

/// The root of the checkout.
pub fn checkout() -> &'static Path {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    package
        .ancestors()
        .nth(3)
        .expect("the package lies in tests/suites")
}

/// Where cargo puts `file`, such as `kms-demo`, `libEGL.so` or `examples/name`, for the profile of
/// the running test.
pub fn artifact_path(file: &str) -> PathBuf {
    profile_folder().join(file)
}

/// Builds `file` of `package` with all features, and returns its path. For the host only.
pub fn artifact(package: &str, file: &str) -> PathBuf {
    if !is_prebuilt() {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["build", "--quiet", "--all-features", "--package", package]);
        if let Some(example) = file.strip_prefix("examples/") {
            cargo.args(["--example", example]);
        }
        run(cargo
            .args(["--profile", &profile()])
            .current_dir(checkout()));
    }
    let path = artifact_path(file);
    assert!(path.exists(), "{package} did not build {}", path.display());
    path
}

/// Runs `make install` with the running test's profile. For the host only.
pub fn install(destdir: &Path, prefix: &str) {
    run(make("install")
        .arg(format!("DESTDIR={}", destdir.display()))
        .arg(format!("PREFIX={prefix}")));
}

/// Installs scanout in a new folder, and returns the tree to copy to /usr/local in a guest. The
/// tree lacks kms-demo and the Wayland server, so the service must run the test's own program.
/// `name` keeps the suites' copies apart. For the host only.
pub fn installed_tree(name: &str) -> PathBuf {
    let unused = ["bin/kms-demo", "lib/scanout/scanout-wayland"];
    artifact("kms-demo", "kms-demo");
    artifact("scanout-wayland", "scanout-wayland");
    artifact("scanout-egl", "libEGL.so");
    artifact("scanout-cli", "scanout");
    let destdir = artifact_path(&format!("installed-{name}"));
    let _ = std::fs::remove_dir_all(&destdir);
    let mut install = Command::new(checkout().join("scripts/install"));
    run(install
        .arg("install")
        .arg(profile_folder())
        .arg("/usr/local")
        .arg(&destdir));
    let tree = destdir.join("usr/local");
    // These two programs are large, and would only slow the boot.
    unused
        .iter()
        .for_each(|it| std::fs::remove_file(tree.join(it)).expect("it was installed"));
    tree
}

/// A script that overlays a systemd guest's files on the host's libraries, fonts, Qt and Python.
/// The host is the same Debian release, so the script saves building a disk with those packages.
pub const LEND_HOST_FOLDERS: &str = "[ -d /host ] || {
    mkdir /host && mount -t 9p -o ro,trans=virtio,version=9p2000.L,msize=512000,cache=loose host /host &&
    modprobe overlay && cd /host && for folder in usr/lib/x86_64-linux-gnu usr/lib/qt6 usr/lib/python3* usr/share etc/fonts; do
        [ ! -d $folder ] || { mkdir -p /$folder && mount -t overlay -o lowerdir=/$folder:/host/$folder lent /$folder; } || exit
    done
} || exit";

/// A `make` in the checkout that uses the programs of the running test's profile.
pub fn make(target: &str) -> Command {
    let mut make = Command::new("make");
    make.args(["--silent", target, &format!("PROFILE={}", profile())]);
    make.current_dir(checkout()).env_remove("MAKEFLAGS");
    make
}

/// Runs a command that must succeed, and returns its standard output.
#[track_caller]
pub fn run(command: &mut Command) -> String {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let [stdout, stderr] =
        [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    assert!(
        output.status.success(),
        "{command:?} ended with {}\n{stdout}{stderr}",
        output.status
    );
    stdout.into_owned()
}

fn is_prebuilt() -> bool {
    env::var_os("TESTS_PREBUILT").is_some_and(|value| !value.is_empty())
}

fn profile_folder() -> PathBuf {
    let mut folder = env::current_exe().expect("the test has a path");
    folder.pop();
    if folder.ends_with("deps") || folder.ends_with("examples") {
        folder.pop();
    }
    folder
}

fn profile() -> String {
    match profile_folder().file_name().and_then(|name| name.to_str()) {
        Some("debug") | None => "dev".to_owned(),
        Some(name) => name.to_owned(),
    }
}
