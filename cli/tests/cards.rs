//! `doctor`, `info` and `screenshot` on real kernel drivers.

use std::{
    fs::{self, Permissions},
    os::unix::{fs::PermissionsExt, process::CommandExt},
    process::Command,
};

use scanout::{Display, Window};
use serde_json::Value;
use vkms_ci::{Force, Gpu, Guest, Machine, Picture, Suite, tests};

const NOBODY: u32 = 65534;

fn main() -> std::process::ExitCode {
    let tests = tests![
        doctor_names_a_missing_driver,
        doctor_finds_nothing_wrong_with_a_free_card,
        doctor_names_the_holder_of_master,
        doctor_names_the_missing_group,
        doctor_names_a_missing_screen,
        doctor_names_an_unknown_output_or_mode,
        a_running_kiosk_is_described_and_photographed_but_not_disturbed,
    ];
    Suite::new()
        .group("command", || Machine::new().spare_gpu(Gpu::Bochs), tests)
        .run()
}

/// Runs a copy of the command that any user can reach.
fn scanout(arguments: &[&str]) -> Command {
    if !fs::exists("/run/scanout").unwrap() {
        fs::copy(env!("CARGO_BIN_EXE_scanout"), "/run/scanout").unwrap();
    }
    let mut command = Command::new("/run/scanout");
    command
        .args(arguments)
        .current_dir("/")
        .env("SCANOUT_GL", "off");
    command
}

/// Runs `command`, checks its exit status and that its output has each of `words`, and returns the
/// output.
#[track_caller]
fn expect(command: &mut Command, status: i32, words: &[&str]) -> String {
    let output = command.output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    println!("{text}");
    assert_eq!(output.status.code(), Some(status));
    for word in words {
        assert!(text.contains(word), "no mention of {word:?}");
    }
    text
}

#[track_caller]
fn expect_one_problem(command: &mut Command, words: &[&str]) {
    assert_eq!(expect(command, 1, words).matches("PROBLEM").count(), 1);
}

/// The guest's card. Its driver is bound here, unless an earlier test has done so.
fn card(guest: &Guest) -> vkms_ci::Card {
    let card = guest.card(Gpu::Bochs);
    if !fs::exists("/dev/dri/card0").unwrap() {
        card.bind();
    }
    card
}

fn doctor_names_a_missing_driver(_: &Guest) {
    expect_one_problem(
        &mut scanout(&["doctor"]),
        &["no DRM driver is loaded", "has no driver; try `modprobe"],
    );
    expect(&mut scanout(&["info"]), 0, &["No cards", "EGL configs"]);
    expect(
        &mut scanout(&["screenshot", "/tmp/none.png"]),
        1,
        &["no output shows a picture"],
    );
}

fn doctor_finds_nothing_wrong_with_a_free_card(guest: &Guest) {
    card(guest);
    expect(
        &mut scanout(&["doctor"]),
        0,
        &["/dev/dri/card0 is free", "Nothing is wrong"],
    );
    assert_eq!(guest.sh("cat /sys/class/tty/tty0/active").trim(), "tty1");
}

fn doctor_names_the_holder_of_master(guest: &Guest) {
    // The first process to open a card is its master, and the kernel names a process after its
    // executable.
    std::os::unix::fs::symlink("/bin/sleep", "/tmp/plymouthd").unwrap();
    let script = format!("exec /tmp/plymouthd 1000 <{}", card(guest).path().display());
    let mut splash = Command::new("sh").args(["-c", &script]).spawn().unwrap();
    let name = || fs::read_to_string(format!("/proc/{}/comm", splash.id())).unwrap();
    vkms_ci::wait_until("the splash", || name() == "plymouthd\n");
    let holder = format!("in use by plymouthd (pid {})", splash.id());
    expect_one_problem(
        &mut scanout(&["doctor"]),
        &[&holder, "plymouth-quit-wait.service"],
    );
    splash.kill().unwrap();
    splash.wait().unwrap();
    expect(&mut scanout(&["doctor"]), 0, &["Nothing is wrong"]);
}

fn doctor_names_the_missing_group(guest: &Guest) {
    let path = card(guest).path();
    guest.sh(&format!("chgrp video {}", path.display()));
    fs::set_permissions(&path, Permissions::from_mode(0o660)).unwrap();
    let words = [
        "no permission to open /dev/dri/card0",
        "usermod -aG video nobody",
    ];
    expect_one_problem(scanout(&["doctor"]).uid(NOBODY).gid(NOBODY), &words);
    expect(scanout(&["info"]).uid(NOBODY).gid(NOBODY), 0, &words);

    let video = guest
        .sh("getent group video | cut -d: -f3")
        .trim()
        .parse()
        .unwrap();
    expect(
        scanout(&["doctor"]).uid(NOBODY).gid(video),
        0,
        &["Nothing is wrong"],
    );
    expect(
        scanout(&["screenshot", "/tmp/denied.png"])
            .uid(NOBODY)
            .gid(video),
        1,
        &["run this as root"],
    );
}

fn doctor_names_a_missing_screen(guest: &Guest) {
    let card = card(guest);
    let connector = &card.connectors()[0];
    card.force_connector(connector, Force::Off);
    let words = [
        "no screen is connected",
        &format!("{connector}: no screen"),
        "SCANOUT_WAIT=forever",
    ];
    expect_one_problem(&mut scanout(&["doctor"]), &words);
    card.force_connector(connector, Force::Detect);
}

fn doctor_names_an_unknown_output_or_mode(guest: &Guest) {
    let connector = &card(guest).connectors()[0];
    expect_one_problem(
        scanout(&["doctor"]).env("SCANOUT_OUTPUT", "HDMI-A-9"),
        &["no output HDMI-A-9", connector],
    );
    expect_one_problem(
        scanout(&["doctor"]).env("SCANOUT_MODE", "123x45"),
        &["123x45", "1024x768"],
    );
}

fn show(window: &mut Window, blue: u8) -> Picture {
    let picture = Picture::from_fn(800, 600, |x, y| [x as u8, y as u8, blue]);
    for (y, row) in (0..).zip(window.lock().unwrap().rows::<u32>()) {
        for (x, pixel) in (0..).zip(row) {
            let [r, g, b] = picture.pixel(x, y);
            *pixel = u32::from_be_bytes([0, r, g, b]);
        }
    }
    window.swap().unwrap();
    window.finish().unwrap();
    picture
}

fn a_running_kiosk_is_described_and_photographed_but_not_disturbed(guest: &Guest) {
    let card = card(guest);
    let connector = &card.connectors()[0];
    let display = Display::builder().mode("800x600").open().unwrap();
    let mut window = display.create_window().unwrap();
    let picture = show(&mut window, 1);

    expect(
        &mut scanout(&["info"]),
        0,
        &[
            "/dev/dri/card0: bochs-drm, atomic KMS",
            "showing 800x600@",
            "1024x768@",
        ],
    );
    let info: Value =
        serde_json::from_slice(&scanout(&["info", "--json"]).output().unwrap().stdout).unwrap();
    let output = &info["cards"][0]["outputs"][0];
    assert_eq!(
        (&output["name"], &output["mode"]["width"]),
        (&connector.as_str().into(), &800.into())
    );
    let configs = info["egl_configs"].as_array().unwrap();
    let format_of = |id: &Value| {
        configs.iter().find(|config| config["id"] == *id).unwrap()["format"]
            .as_str()
            .unwrap()
    };
    let optimal: Vec<_> = info["cards"][0]["optimal_configs"]
        .as_array()
        .unwrap()
        .iter()
        .map(format_of)
        .collect();
    assert_eq!(optimal, ["XRGB8888", "BGRX8888"]);

    let lower_case = connector.to_lowercase();
    let (hurried, in_sysfs) = (lower_case.replace('-', ""), format!("card0-{connector}"));
    for choice in [
        &[][..],
        &["--device", "Bochs", "--output", &lower_case],
        &["--device", "card0", "--output", &hurried],
        &["--device", "card0", "--output", &in_sysfs],
        &["--output", &in_sysfs],
    ] {
        expect(
            scanout(&["screenshot", "/tmp/shot.png"]).args(choice),
            0,
            &[],
        );
        assert_eq!(
            Picture::read_png("/tmp/shot.png")
                .unwrap()
                .difference(&picture, 0),
            None
        );
        fs::remove_file("/tmp/shot.png").unwrap();
    }
    expect(
        &mut scanout(&["screenshot", "/tmp/shot.png", "--output", "DP-7"]),
        1,
        &["DP-7 shows no picture", connector],
    );
    expect(
        &mut scanout(&["screenshot", "/nowhere/shot.png"]),
        1,
        &["cannot write \"/nowhere/shot.png\""],
    );
    let healthy = format!("(pid {}) shows 800x600", std::process::id());
    expect(
        &mut scanout(&["doctor"]),
        0,
        &[&healthy, "Nothing is wrong"],
    );

    card.screen(0).wait_for(&picture);
    card.screen(0).wait_for(&show(&mut window, 2));
    // The kiosk still owns its VT, so it hears of a switch.
    guest.sh("chvt 2");
    vkms_ci::wait_until("the pause", || {
        matches!(display.next_event(), Some(scanout::Event::Paused))
    });
    guest.sh("chvt 1");
}
