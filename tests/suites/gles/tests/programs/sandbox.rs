//! Programs that the shipped unit's sandbox must let run.

use std::fs;

use suite_egl::program_path;
use suite_package::{LEND_HOST_FOLDERS, artifact, checkout, run};
use vkms_ci::{Gpu, Guest, Machine};

use crate::stock;

pub fn with_programs(machine: Machine) -> Machine {
    stock::prepare();
    // As pkg-config links it after `make install PREFIX=$HOME/.local`.
    let linked = program_path("linked-in-a-home");
    run(suite_egl::compiler()
        .arg(checkout().join("examples/c/first_picture.c"))
        .arg("-L")
        .arg(suite_egl::library_dir())
        .args(["-Wl,-rpath,/home/ann/.local/lib/scanout", "-lEGL", "-o"])
        .arg(&linked));
    let server = artifact("scanout-wayland", "scanout-wayland");
    (machine.copy(linked, "/opt/sign"))
        .copy(program_path("sdl"), "/opt/sdl")
        .copy(server, "/usr/local/lib/scanout/scanout-wayland")
}

fn assert_shows(guest: &Guest, settings: &str, is_right: impl Fn([u8; 3]) -> bool) {
    let screen = guest.card(Gpu::Virtio).screen(0);
    fs::write(
        "/etc/default/scanout",
        format!("{settings}\nSCANOUT_MODE=640x480\n"),
    )
    .unwrap();
    guest.sh("systemctl restart scanout@tty7 || { journalctl -n 30 -u scanout@tty7; exit 1; }");
    screen.wait_until("the program's picture", |shown| {
        shown.width() == 640 && is_right(shown.pixel(320, 240))
    });
    guest.sh("systemctl stop scanout@tty7");
}

/// GLVND's `eglGetDisplay` calls `mincore` to recognise a Wayland display.
pub fn sdl_runs_on_wayland(guest: &Guest) {
    guest.sh(LEND_HOST_FOLDERS);
    let settings = "SCANOUT_PROGRAM=scanout run --wayland -- sh -c 'sleep 600 | /opt/sdl'\nSDL_VIDEODRIVER=wayland";
    assert_shows(guest, settings, |pixel| pixel == [255, 102, 0]);
}

pub fn a_program_linked_against_a_prefix_in_a_home_runs(guest: &Guest) {
    guest.sh("mkdir -p /home/ann/.local/lib && cp -r /usr/local/lib/scanout /home/ann/.local/lib");
    assert_shows(guest, "SCANOUT_PROGRAM=/opt/sign", |pixel| {
        pixel == [127, 127, 0x80]
    });
}
