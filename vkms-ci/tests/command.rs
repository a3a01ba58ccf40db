//! The `vkms-ci` command, and the harness as seen from outside.

use std::{
    fs,
    io::{BufRead, BufReader},
    process::{Command, Output, Stdio},
};

use vkms_ci::{Guest, Picture, wait_until};

fn vkms_ci(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_vkms-ci"));
    command.args(arguments);
    command
}

fn text(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into_owned()
}

#[test]
fn run_returns_status_log_screenshot_and_shared_files() {
    let folder = tempfile::Builder::new()
        .prefix("it's a, =folder")
        .tempdir()
        .unwrap();
    fs::write(folder.path().join("host"), "untouched").unwrap();
    let script = r#"echo "$GREETING" >&2; echo changed >host; echo kept >share/file
        trap 'exit 7' TERM; tr '\0' '\377' </dev/zero >/dev/fb0 2>/dev/null; sleep 999 & wait"#;
    let output = vkms_ci(&["run", "--env", "GREETING=it's $me", "--share", "share"])
        .args([
            "--screenshot",
            "shot.png",
            "--after",
            "3",
            "--",
            "sh",
            "-c",
            script,
        ])
        .current_dir(folder.path())
        .output()
        .unwrap();

    assert_eq!(output.status.code(), Some(7), "{}", text(&output));
    assert_eq!(output.stdout, b"it's $me\n");
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!([read("host"), read("share/file")], ["untouched", "kept\n"]);
    let shot = Picture::read_png(folder.path().join("shot.png")).unwrap();
    assert_eq!(
        (shot.width(), shot.height(), shot.pixel(0, 0)),
        (1024, 768, [255; 3])
    );
}

#[test]
fn a_full_disk_or_a_closed_pipe_changes_no_status() {
    let mut wrong = vkms_ci(&["--no-such-flag"]);
    let full = fs::File::create("/dev/full").unwrap();
    assert_eq!(wrong.stderr(full).status().unwrap().code(), Some(125));
    let closed = std::io::pipe().unwrap().1;
    assert!(
        vkms_ci(&["presets"])
            .stdout(closed)
            .status()
            .unwrap()
            .success()
    );
}

#[test]
fn qemu_dies_with_its_parent() {
    let scratch = tempfile::tempdir().unwrap();
    let mut parent = vkms_ci(&["run", "sh", "-c", "echo up; sleep 999"])
        .env("TMPDIR", scratch.path())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let line = BufReader::new(parent.stdout.take().unwrap()).lines().next();
    let processes = fs::read_dir("/proc")
        .unwrap()
        .flatten()
        .map(|entry| entry.path());
    let is_ours = |process: &std::path::PathBuf| {
        let arguments = fs::read_to_string(process.join("cmdline")).unwrap_or_default();
        arguments.starts_with("qemu") && arguments.contains(scratch.path().to_str().unwrap())
    };
    let qemu = processes.into_iter().find(is_ours);
    parent.kill().unwrap();
    parent.wait().unwrap();

    assert_eq!(line.unwrap().unwrap(), "up");
    let qemu = qemu.expect("QEMU was running");
    wait_until("the end of QEMU", || !is_ours(&qemu));
}

#[test]
fn a_preset_gives_the_command_a_card_with_that_limit() {
    let listed = text(&vkms_ci(&["presets"]).output().unwrap());
    assert!(listed.contains("low-pixel-clock"), "{listed}");
    let output = vkms_ci(&[
        "run",
        "--preset",
        "low-pixel-clock",
        "--append",
        "video=HDMI-A-1:640x480",
    ])
    .args([
        "sh",
        "-c",
        "cd /sys/class/drm/card0-HDMI-A-1; echo detect >status
        head -qn1 modes /sys/class/graphics/fb0/virtual_size",
    ])
    .output()
    .unwrap();
    assert_eq!(text(&output), "4096x2160\n640,480\n");
}

#[test]
fn bad_arguments_are_named_before_anything_boots() {
    for (arguments, complaint) in [
        ("", "say `run COMMAND`"),
        ("run", "no command"),
        (
            "run --gpu radeon true",
            "\"radeon\"; choose from vkms, virtio-gpu, bochs, cirrus",
        ),
        ("run --gpu vkms --gpu VKMS true", "only one vkms"),
        (
            "run --timeout -1 true",
            "--timeout takes a number of seconds",
        ),
        (
            "run --timeout nan true",
            "--timeout takes a number of seconds",
        ),
        ("run --after 1 true", "--after needs --screenshot"),
        ("run --env A true", "NAME=VALUE"),
        ("run --copy /missing:/x true", "cannot copy \"/missing\""),
        ("run --fast true", "--fast"),
        (
            "run --preset pi4 true",
            "\"pi4\"; choose from low-pixel-clock",
        ),
        (
            "run --kernel 2.6 true",
            "\"2.6\"; choose from 6.12, 6.1, newest",
        ),
        (
            "run --kernel 6.1 --preset no-edid true",
            "the kernel 6.1 has no testkms",
        ),
        ("run --kvm --icount true", "KVM can neither count"),
        ("run --gpu pl111 true", "the kernel 6.12 has no pl111"),
    ] {
        let output = vkms_ci(&arguments.split_whitespace().collect::<Vec<_>>())
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(125), "{arguments}");
        assert!(
            text(&output).contains(complaint),
            "{arguments}: {}",
            text(&output)
        );
    }
}

#[test]
fn every_kind_of_failure_fails_the_suite_with_its_cause() {
    let suite = suite_package::artifact("vkms-ci", "examples/failing_suite");
    let output = Command::new(suite)
        .env_remove("RUST_BACKTRACE")
        .output()
        .unwrap();
    let report = text(&output);
    assert_eq!(output.status.code(), Some(101), "{report}");
    // The report aligns its columns with spaces.
    let report = Vec::from_iter(report.split_whitespace()).join(" ");
    for expected in [
        "test guest::passes ... ok",
        "the machine has no keyboard",
        "the test was still running at its deadline",
        "Kernel panic",
        "no such luck",
        "FAILED. 1 passed; 4 failed; 1 ignored",
    ] {
        assert!(
            report.contains(expected),
            "{expected:?} is not in:\n{report}"
        );
    }
    assert!(!report.contains("hidden output"), "{report}");
}

#[test]
fn a_guest_test_cannot_be_started_on_the_host() {
    let suite = suite_package::artifact("vkms-ci", "examples/failing_suite");
    let output = Command::new(suite)
        .args(["--vkms-ci-task", "guest::passes"])
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(101));
    assert!(!text(&output).contains("hidden output"));
    assert!(std::panic::catch_unwind(Guest::connect).is_err());
}
