//! kms-demo as a user runs it, on the headless device.

use std::{
    fs,
    io::Cursor,
    os::unix::net::UnixDatagram,
    path::Path,
    process::{Command, Output},
    time::Duration,
};

use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};

fn demo(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_kms-demo"));
    command
        .env_clear()
        .env("SCANOUT_DEVICE", "headless:320x240")
        .current_dir(folder)
        .args(arguments);
    command
}

fn stderr(output: &Output) -> &str {
    std::str::from_utf8(&output.stderr).unwrap()
}

/// The size and the top left pixel of a PNG file.
fn corner(path: &Path) -> ((u32, u32), [u8; 3]) {
    let file = Cursor::new(fs::read(path).unwrap());
    let mut reader = png::Decoder::new(file).read_info().unwrap();
    (
        reader.info().size(),
        *reader
            .next_row()
            .unwrap()
            .unwrap()
            .data()
            .first_chunk()
            .unwrap(),
    )
}

#[test]
fn every_scene_stops_at_its_limit_and_leaves_a_screenshot() {
    let scenes: [(&[&str], _); 5] = [
        (&[], [0x12, 0x20, 0x3c]),
        (&["dashboard"], [0x12, 0x20, 0x3c]),
        (&["pattern"], [0xff; 3]),
        (&["paint"], [0x12, 0x20, 0x3c]),
        (&["slides", "."], [0x09, 0x11, 0x22]),
    ];
    for (scene, colour) in scenes {
        for limit in ["--frames=3", "--seconds=0"] {
            let folder = tempfile::tempdir().unwrap();
            let mut command = demo(folder.path(), scene);
            let output = command
                .args([limit, "--screenshot", "shot.png"])
                .env("SCANOUT_ROTATE", "90")
                .output()
                .unwrap();
            assert!(output.status.success(), "{scene:?}: {}", stderr(&output));
            assert_eq!(
                corner(&folder.path().join("shot.png")),
                ((240, 320), colour),
                "{scene:?}"
            );
        }
    }
}

#[test]
fn a_still_scene_feeds_the_watchdog_until_a_signal_ends_it_cleanly() {
    for signal in [Signal::SIGINT, Signal::SIGTERM] {
        let folder = tempfile::tempdir().unwrap();
        let address = folder.path().join("notify");
        let manager = UnixDatagram::bind(&address).unwrap();
        manager
            .set_read_timeout(Some(Duration::from_secs(60)))
            .unwrap();
        let mut command = demo(folder.path(), &["paint", "--screenshot", "shot.png"]);
        let mut child = command
            .env("NOTIFY_SOCKET", address)
            .env("WATCHDOG_USEC", "500000")
            .spawn()
            .unwrap();
        for expected in [
            "READY=1",
            "WATCHDOG=1",
            "WATCHDOG=1",
            "WATCHDOG=1",
            "WATCHDOG=1",
        ] {
            let mut message = [0; 512];
            while manager
                .recv(&mut message)
                .map(|length| !String::from_utf8_lossy(&message[..length]).contains(expected))
                .unwrap()
            {}
        }
        kill(Pid::from_raw(child.id() as i32), signal).unwrap();
        assert!(child.wait().unwrap().success(), "{signal}");
        assert_eq!(corner(&folder.path().join("shot.png")).0, (320, 240));
    }
}

#[test]
fn each_bad_slide_gets_one_log_line_however_often_it_comes_round() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    for name in ["z1.png", "z2.png"] {
        let made = demo(
            folder.path(),
            &["pattern", "--frames", "1", "--screenshot", name],
        )
        .status()
        .unwrap();
        assert!(made.success());
    }
    let whole = fs::read(path("z1.png")).unwrap();
    let bad: [(&str, &[u8], &str); 4] = [
        ("empty.jpg", b"", "the file is empty"),
        (
            "half.png",
            &whole[..whole.len() / 2],
            "the file is incomplete",
        ),
        ("notes.txt", b"words", "does not end in .png"),
        (
            "odd\x1b[2J\n.webp",
            b"words",
            "not a PNG, JPEG or WebP picture",
        ),
    ];
    bad.iter()
        .for_each(|(name, contents, _)| fs::write(path(name), contents).unwrap());

    let output = demo(
        folder.path(),
        &["slides", ".", "--hold=0", "--fade=0", "--frames=40"],
    )
    .output()
    .unwrap();
    assert!(output.status.success());
    let lines: Vec<_> = stderr(&output).lines().collect();
    assert_eq!(lines.len(), bad.len(), "{lines:#?}");
    for (line, (name, _, reason)) in lines.iter().zip(bad) {
        assert!(
            line.contains(&name.escape_debug().to_string()) && line.contains(reason),
            "{line}"
        );
    }
}

#[test]
fn a_mistake_is_named() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("file"), "").unwrap();
    let mistakes: [(&[&str], _, _); 6] = [
        (&["--seconds=-1"], "0", "a number of seconds"),
        (&["--seconds", "inf"], "0", "a number of seconds"),
        (&["--frames", "0"], "0", "--frames"),
        (
            &["--screenshot", "nowhere/shot.png"],
            "0",
            "folder does not exist",
        ),
        (&["slides", "file"], "0", "\"file\" is not a folder"),
        (&[], "45", "SCANOUT_ROTATE"),
    ];
    for (arguments, rotate, cause) in mistakes {
        let output = demo(folder.path(), arguments)
            .env("SCANOUT_ROTATE", rotate)
            .output()
            .unwrap();
        assert!(
            !output.status.success() && stderr(&output).contains(cause),
            "{arguments:?}: {}",
            stderr(&output)
        );
    }
}

#[test]
fn a_full_disk_under_standard_error_changes_no_status() {
    let folder = tempfile::tempdir().unwrap();
    for (rotate, status) in [("0", 0), ("45", 1)] {
        let mut command = demo(folder.path(), &["pattern", "--frames=1"]);
        command.envs([("SCANOUT_LOG", "a=b=c"), ("SCANOUT_ROTATE", rotate)]);
        command.stderr(fs::File::create("/dev/full").unwrap());
        assert_eq!(command.status().unwrap().code(), Some(status));
    }
}

#[test]
fn a_film_that_cannot_be_played_gets_one_log_line() {
    let folder = tempfile::tempdir().unwrap();
    let picture = ["pattern", "--frames", "1", "--screenshot", "z.png"];
    assert!(demo(folder.path(), &picture).status().unwrap().success());
    fs::write(
        folder.path().join("cut.mp4"),
        b"\0\0\0\x10ftypisom\0\0\0\0\0\0\x10\0mdat",
    )
    .unwrap();
    let show = [
        "slides",
        ".",
        "--hold=0",
        "--fade=0",
        "--frames=20",
        "--caption=a\nb",
    ];
    let mut command = demo(folder.path(), &show);
    let output = command
        .env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"))
        .output()
        .unwrap();
    let cause = if cfg!(feature = "video") {
        "the film is damaged"
    } else {
        "`video`"
    };
    let log = stderr(&output);
    assert!(output.status.success() && log.lines().count() == 1, "{log}");
    assert!(log.contains("cut.mp4") && log.contains(cause), "{log}");
}
