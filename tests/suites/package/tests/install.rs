//! `make install`, `make uninstall` and `make demo`, as a user sees them.

use std::{
    fs,
    path::Path,
    process::{Command, Stdio},
};

use suite_package::{artifact, checkout, install, make, run};
use vkms_ci::Picture;

/// The mode and path of every file and link, sorted by path.
fn files(root: &Path) -> Vec<String> {
    let listing = run(Command::new("find")
        .arg(root)
        .args(["!", "-type", "d", "-printf", "%P %m\n"]));
    let mut lines: Vec<_> = listing.lines().map(str::to_owned).collect();
    lines.sort();
    lines
}

fn is_blank(picture: &Picture) -> bool {
    picture
        .bytes()
        .chunks(3)
        .all(|pixel| pixel == picture.pixel(0, 0))
}

#[test]
fn install_stages_the_files_and_uninstall_removes_only_them() {
    let destdir = tempfile::Builder::new()
        .prefix("staging area")
        .tempdir()
        .unwrap();
    let root = destdir.path().join("opt/kiosk");
    install(destdir.path(), "/opt/kiosk");
    let installed = files(&root);
    for expected in [
        "bin/kms-demo 755",
        "bin/scanout 755",
        "include/scanout.h 644",
        "lib/pkgconfig/scanout.pc 644",
        "lib/scanout/libEGL.so 777",
        "lib/scanout/libEGL.so.1 644",
        "lib/scanout/scanout-wayland 755",
        "lib/systemd/system/scanout@.service 644",
        "lib/sysusers.d/scanout.conf 644",
        "lib/udev/rules.d/70-scanout.rules 644",
        "share/bash-completion/completions/scanout 644",
        "share/man/man1/scanout.1 644",
        "share/scanout/browser.conf 644",
    ] {
        assert!(
            installed.iter().any(|file| file == expected),
            "no {expected} in {installed:#?}"
        );
    }
    assert_eq!(
        files(destdir.path()).len(),
        installed.len(),
        "a file lies outside the prefix"
    );
    let pc = fs::read_to_string(root.join("lib/pkgconfig/scanout.pc")).unwrap();
    assert!(pc.starts_with("prefix=/opt/kiosk\n"), "{pc}");
    assert!(
        pc.contains(concat!("Version: ", env!("CARGO_PKG_VERSION"), "\n")),
        "{pc}"
    );

    fs::write(root.join("lib/scanout/theirs"), "").unwrap();
    run(make("uninstall")
        .arg("PREFIX=/opt/kiosk")
        .env("DESTDIR", destdir.path()));
    let left = files(&root);
    assert!(
        matches!(&left[..], [file] if file.starts_with("lib/scanout/theirs ")),
        "{left:?}"
    );
}

/// The commands that make would run for `target`, if `id` reported the uid `user`.
fn plan(target: &str, user: u32, sudo_user: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    fake(folder.path(), "id", &format!("echo {user}"));
    fake(folder.path(), "stat", "echo 0");
    let path = format!("{}:/usr/bin:/bin", folder.path().display());
    let mut make = make(target);
    make.arg("--dry-run").env_remove("TESTS_PREBUILT");
    run(make.env("PATH", path).env("SUDO_UID", sudo_user))
}

fn fake(folder: &Path, name: &str, script: &str) {
    // A child process writes the script. If this process did, a concurrent fork could hold the file
    // open and make the exec fail.
    let write = r#"printf '#!/bin/sh\n%s\n' "$1" >"$0" && chmod +x "$0""#;
    run(Command::new("sh")
        .args(["-c", write])
        .arg(folder.join(name))
        .arg(script));
}

#[test]
fn install_and_deb_build_first_but_never_under_sudo() {
    for (user, sudo_user, builds) in [(1000, "", true), (0, "", true), (0, "1000", false)] {
        for target in ["install", "deb"] {
            let plan = plan(target, user, sudo_user);
            assert_eq!(plan.contains("cargo build"), builds, "{plan}");
            assert!(plan.contains(&format!("scripts/{target} ")), "{plan}");
        }
    }
}

#[test]
fn without_apt_a_rust_that_will_do_is_used_and_another_is_named() {
    let folder = tempfile::tempdir().unwrap();
    for tool in ["cut", "dirname", "sed", "sort"] {
        std::os::unix::fs::symlink(Path::new("/usr/bin").join(tool), folder.path().join(tool))
            .unwrap();
    }
    let oldest = env!("CARGO_PKG_RUST_VERSION");
    for (cargo, version, refusal) in [
        ("true", format!("{oldest}.0"), None),
        ("true", "1.100.0".into(), None),
        ("true", "1.85.1".into(), Some("or later, not 1.85.1.")),
        // rustup's cargo fails like this while rustup has no toolchain.
        ("exit 1", "1.100.0".into(), Some("or later.")),
    ] {
        fake(folder.path(), "cargo", cargo);
        fake(folder.path(), "rustc", &format!("echo rustc {version}"));
        let mut need = Command::new(checkout().join("scripts/need-rust"));
        let output = need
            .env_remove("RUSTC")
            .env("PATH", folder.path())
            .output()
            .unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert_eq!(
            output.status.success(),
            refusal.is_none(),
            "{version}: {said}"
        );
        assert!(said.contains(refusal.unwrap_or_default()), "{said}");
    }
}

#[test]
fn on_an_arm_host_a_guest_fails_and_says_why_and_other_tests_run() {
    for (text, expected) in [
        (
            "--vkms-ci-agent",
            "The guest of suite cannot run: it needs an x86-64 host, and this one is aarch64.\n",
        ),
        ("plain", "plain\n"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        fake(folder.path(), "uname", "echo aarch64");
        fake(folder.path(), "binary", &format!("echo {text}"));
        let script = r#""$0" --enqueue "$queue/binary" && bash "$queue"/*.job"#;
        let output = (Command::new("sh").args(["-c", script]))
            .arg(checkout().join("scripts/test"))
            .env("PATH", format!("{}:/usr/bin:/bin", folder.path().display()))
            .env("queue", folder.path())
            .env("CARGO_PKG_NAME", "suite")
            .output()
            .unwrap();
        let printed = String::from_utf8_lossy(&output.stdout);
        assert!(printed.ends_with(expected), "{printed}");
        assert_eq!(output.status.success(), text == "plain");
    }
}

#[test]
fn a_relative_prefix_is_refused() {
    let output = make("uninstall").arg("PREFIX=relative").output().unwrap();
    assert!(!output.status.success());
    assert!(String::from_utf8_lossy(&output.stderr).contains("absolute path, not 'relative'"));
}

#[test]
fn an_example_builds_outside_the_checkout_with_pkg_config_and_runs() {
    let outside = tempfile::tempdir().unwrap();
    let prefix = outside.path().join("my prefix");
    install(Path::new(""), prefix.to_str().unwrap());
    run(Command::new("cp")
        .arg("-rT")
        .arg(checkout().join("examples/c"))
        .arg(outside.path()));
    let sh = |script: &str| {
        run(Command::new("sh")
            .args(["-ec", script])
            .current_dir(outside.path())
            .env_remove("LD_LIBRARY_PATH")
            .env("PKG_CONFIG_PATH", prefix.join("lib/pkgconfig"))
            .env("SCANOUT_DEVICE", "headless:320x200"))
    };

    sh(r#"eval "cc -Wall -Wextra -Werror first_picture.c $(pkg-config --cflags --libs scanout)""#);
    let ours = format!(
        "libEGL.so.1 => {}/lib/scanout/libEGL.so.1",
        prefix.display()
    );
    assert!(sh("ldd a.out").contains(&ours), "{}", sh("ldd a.out"));
    sh("SCANOUT_CAPTURE=linked.png ./a.out 1");
    let picture = Picture::read_png(outside.path().join("linked.png")).unwrap();
    assert_eq!((picture.width(), picture.height()), (320, 200));
    assert!(!is_blank(&picture));

    // This program is linked without an rpath, and gets scanout's libEGL from the installed
    // command.
    sh("cc first_picture.c -I'my prefix/include' -L'my prefix/lib/scanout' -lEGL -o plain");
    assert!(!sh("ldd plain").contains(&ours));
    sh("SCANOUT_CAPTURE=run.png 'my prefix/bin/scanout' run -- ./plain 1");
    assert!(!is_blank(
        &Picture::read_png(outside.path().join("run.png")).unwrap()
    ));
}

#[test]
fn demo_without_a_console_says_so_and_writes_a_picture() {
    let folder = tempfile::tempdir().unwrap();
    let picture = folder.path().join("demo.png");
    let said = run(Command::new(checkout().join("scripts/demo"))
        .args([&artifact("kms-demo", "kms-demo"), &picture])
        .stdin(Stdio::null()));
    assert!(said.contains("runs on the headless device"), "{said}");
    assert!(!is_blank(&Picture::read_png(picture).unwrap()));
}
