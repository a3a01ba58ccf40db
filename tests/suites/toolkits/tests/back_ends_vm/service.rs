//! The manual's first program for each toolkit, under the installed service.

use std::fs;

use suite_package::{LEND_HOST_FOLDERS, artifact, checkout, installed_tree};
use suite_support::devices::{Device, HEIGHT, WIDTH};
use suite_toolkits::{lvgl_path, lvgl_with, slint};
use vkms_ci::{Gpu, Guest, Machine, Picture, Root, Test, tests};

const NAVY: [u8; 3] = [9, 0x11, 0x22];
const AMBER: [u8; 3] = [0xff, 0xc2, 0x33];

pub fn machine() -> Machine {
    // This is the rpath that `pkg-config --libs scanout` gives.
    let rpath = ["-Wl,-rpath,/usr/local/lib/scanout".into()];
    lvgl_with("installed", "toolkits/lvgl/examples/first.c", 32, &rpath);
    let python = checkout().join("toolkits/python");
    Machine::new()
        .root(Root::Systemd)
        .gpu(Gpu::Bochs)
        .copy(installed_tree("toolkits"), "/usr/local")
        .copy(lvgl_path("installed", 32), "/srv/lvgl")
        .copy(slint("first").get_program(), "/srv/slint")
        .copy("/usr/bin/python3", "/srv/python3")
        .copy(python.join("examples/first.py"), "/srv/first.py")
        .copy(python.join("scanout"), "/srv/scanout")
        .copy(
            artifact("scanout-python", "lib_scanout.so"),
            "/srv/scanout/_scanout.abi3.so",
        )
        .setup("systemd-sysusers")
}

pub fn tests() -> Vec<Test> {
    tests![lvgl, slint_counter, python]
}

/// The program must show `ink` on `ground`, be reported as started, and answer a tap.
fn runs(guest: &Guest, program: &str, ground: [u8; 3], ink: [u8; 3]) {
    let (screen, mut glass) = (
        guest.card(Gpu::Bochs).screen(0),
        Device::touchscreen("glass"),
    );
    guest.sh(&format!("{LEND_HOST_FOLDERS}\nudevadm settle"));
    let settings = format!("SCANOUT_PROGRAM={program}\nSCANOUT_MODE={WIDTH}x{HEIGHT}\n");
    fs::write("/etc/default/scanout", settings).unwrap();
    guest.sh("systemctl start scanout@tty7 || { journalctl -n 30 -u scanout@tty7 >&2; false; }");
    let is_drawn = |shown: &Picture| {
        let middle = (220..260).flat_map(|y| (280..360).map(move |x| (x, y)));
        (shown.width(), shown.height(), shown.pixel(0, 0)) == (WIDTH, HEIGHT, ground)
            && middle.filter(|&(x, y)| shown.pixel(x, y) == ink).count() > 200
    };
    let first = screen.wait_until("the first picture", is_drawn);
    let pid = guest.sh("systemctl show --value -p MainPID scanout@tty7");
    glass.wait_until_opened_by(pid.trim().parse().unwrap());
    glass.touch(0, (WIDTH / 2 + 10, HEIGHT / 2));
    glass.lift(0);
    screen.wait_until("the answer to a tap", |shown| {
        is_drawn(shown) && *shown != first
    });
    let restarts = guest.sh("systemctl show --value -p NRestarts scanout@tty7");
    guest.sh("systemctl stop scanout@tty7");
    assert_eq!(restarts.trim(), "0");
}

fn lvgl(guest: &Guest) {
    runs(guest, "/srv/lvgl", [0xf5; 3], [0x21, 0x96, 0xf3]);
}

fn slint_counter(guest: &Guest) {
    runs(guest, "/srv/slint", NAVY, AMBER);
}

fn python(guest: &Guest) {
    runs(guest, "/srv/python3 /srv/first.py", NAVY, AMBER);
}
