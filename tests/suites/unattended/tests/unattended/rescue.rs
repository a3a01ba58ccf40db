//! An administrator always has a way in.

use std::path::Path;

use vkms_ci::{Gpu, Guest, Machine, wait_until};

use crate::console::Vt;
use crate::pictures::wait_for_demo;
use crate::service::{UNIT, board, property_of};

pub fn machine() -> Machine {
    let agent = "[Unit]\nDefaultDependencies=no\nAfter=sysinit.target\nIgnoreOnIsolate=yes\n";
    (board(Machine::new().gpu(Gpu::Bochs), "tty7").keyboard())
        .kernel_argument("console=tty0")
        .kernel_argument("systemd.unit=rescue.target")
        // Root has no password here.
        .kernel_argument("systemd.setenv=SYSTEMD_SULOGIN_FORCE=1")
        .file("/etc/systemd/system/vkms-ci.service.d/rescue.conf", agent)
        .setup("cd /etc/systemd/system; mkdir rescue.target.wants; ln -s ../vkms-ci.service rescue.target.wants")
}

fn assert_root_shell(guest: &Guest, mode: &str) {
    let shows = |words: &str| Vt::in_front().text().contains(words);
    wait_until(&format!("the {mode} prompt"), || {
        shows(&format!("{mode} mode")) && shows("Control-D")
    });
    assert_eq!(property_of(guest, UNIT, "ActiveState"), "inactive");
    assert!(!Vt::in_front().is_graphical());
    guest.press(&["ret"]);
    wait_until("the shell", || shows("~#"));
    let proof = format!("/run/{mode}-shell");
    guest.type_text(&format!("clear; touch {proof}\n"));
    wait_until("the typed command to run", || Path::new(&proof).exists());
    guest.sh(&format!("rm {proof}"));
}

pub fn rescue_and_emergency_mode_show_their_shell(guest: &Guest) {
    let screen = guest.card(Gpu::Bochs).screen(0);
    assert_root_shell(guest, "rescue");
    for mode in ["rescue", "emergency"] {
        guest.sh("systemctl isolate multi-user.target");
        wait_for_demo(&screen);
        guest.sh(&format!("systemctl --no-block isolate {mode}.target"));
        assert_root_shell(guest, mode);
    }
    let shot = guest.results().join("emergency.png");
    screen.capture().write_png(shot).unwrap();
}
