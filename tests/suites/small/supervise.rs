//! `scanout supervise`.

use std::fs;
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use vkms_ci::{Guest, wait_until};

use crate::rig::{Background, SETTINGS, gradient, named, next_program, screen, wait_for_console};

const PROGRAM: &str = "first-picture-c";

pub fn the_picture_stays_through_a_kill_and_a_hang(guest: &Guest) {
    let screen = screen(guest);
    let kiosk = Background::start(
        "SCANOUT_KEEP=5min scanout supervise --watchdog 8s -- sh -c 'sleep 999 & exec first-picture-c'",
    );
    screen.wait_for(&gradient());
    let mut program = next_program(PROGRAM, None);
    for (signal, cause) in [
        (Signal::SIGKILL, "was killed by SIGKILL"),
        (Signal::SIGSTOP, "hung for 8s"),
    ] {
        let before = screen.link();
        kill(program, signal).unwrap();
        kiosk.wait_for_log(cause);
        program = next_program(PROGRAM, Some(program));
        wait_until("a new picture", || screen.link().updates > before.updates);
        assert_eq!(screen.capture(), gradient());
        let after = screen.link();
        assert_eq!(
            (after.updates - before.updates, after.disables),
            (1, before.disables)
        );
        assert_eq!(named("sleep").len(), 1, "the last run's helper lives on");
    }
    drop(kiosk);
    assert_eq!([named(PROGRAM), named("sleep")], [[], []]);
    wait_for_console(&screen);
}

pub fn the_picture_waits_as_long_as_the_setting_says(guest: &Guest) {
    let screen = screen(guest);
    for (keep, stays) in [("0", false), ("1h", true)] {
        let once = "sh -c 'rm /tmp/once && exec first-picture-c; sleep 999'";
        fs::write("/tmp/once", "").unwrap();
        let _kiosk = Background::start(&format!("SCANOUT_KEEP={keep} scanout supervise {once}"));
        screen.wait_for(&gradient());
        kill(next_program(PROGRAM, None), Signal::SIGKILL).unwrap();
        if stays {
            // Longer than the default.
            std::thread::sleep(Duration::from_secs(12));
            assert_eq!(screen.capture(), gradient());
        } else {
            wait_for_console(&screen);
        }
    }
}

pub fn a_program_that_always_fails_is_tried_ever_more_rarely_and_explained(guest: &Guest) {
    fs::write(
        SETTINGS,
        "SCANOUT_PROGRAM=first-picture-c\nSCANOUT_MODE=123x45\n",
    )
    .unwrap();
    let kiosk = Background::start("scanout supervise");
    kiosk.wait_for_log("again in 4s");
    let log = kiosk.log();
    let line = log
        .lines()
        .find(|it| it.contains("3 starts in a row have failed"));
    assert!(line.is_some_and(|it| it.contains("123x45")), "{log}");
    let doctor = guest.sh("! scanout doctor");
    assert!(
        doctor.contains("under `scanout supervise`") && doctor.contains("in a row"),
        "{doctor}"
    );

    fs::write(SETTINGS, "SCANOUT_PROGRAM=first-picture-c\n").unwrap();
    screen(guest).wait_for(&gradient());
    fs::remove_file(SETTINGS).unwrap();
    wait_until("doctor to be content", || {
        guest
            .sh("scanout doctor || true")
            .contains("Nothing is wrong")
    });
}

pub fn what_is_missing_is_named(guest: &Guest) {
    let kiosk = Background::start("scanout supervise /no/such");
    kiosk.wait_for_log("cannot run \"/no/such\": No such file");
    let apart =
        |setup: &str| format!("unshare -m sh -c '{setup} && scanout supervise --vt tty6 true'");
    for (command, cause) in [
        (
            "scanout supervise true".into(),
            "another `scanout supervise`",
        ),
        (
            "scanout supervise --user ann true".into(),
            "no user \"ann\"",
        ),
        (
            "scanout supervise --watchdog soon true".into(),
            "--watchdog is \"soon\"",
        ),
        ("scanout supervise --vt ttyS0 true".into(), "is not a VT"),
        (apart("mount -t tmpfs empty /sys"), "/sys is not mounted"),
        (
            apart("mount -o remount,bind,ro /run && mount -o remount,bind,ro /dev"),
            "mount a tmpfs on /run",
        ),
    ] {
        let said = guest.sh(&format!("! timeout 20 {command} 2>&1"));
        assert!(said.contains(cause), "{command}: {said}");
    }
}

pub fn the_hours_switch_the_screen(guest: &Guest) {
    let screen = screen(guest);
    guest.sh("date -u -s '2027-03-01 12:00'");
    let _kiosk = Background::start("TZ=UTC SCANOUT_HOURS=7-22 scanout supervise first-picture-c");
    screen.wait_for(&gradient());
    guest.sh("date -u -s '2027-03-01 23:00'");
    wait_until("the screen to go off", || screen.link().signal.is_none());
    let (program, dark) = (next_program(PROGRAM, None), screen.link());
    kill(program, Signal::SIGKILL).unwrap();
    next_program(PROGRAM, Some(program));
    assert_eq!(screen.link().enables, dark.enables);
    guest.sh("date -u -s '2027-03-02 07:00'");
    screen.wait_for(&gradient());
}

pub fn the_init_script_starts_and_stops_the_kiosk(guest: &Guest) {
    let screen = screen(guest);
    guest.sh("mkdir /tmp/busybox && /vkms-ci/busybox --install -s /tmp/busybox");
    let script = |verb: &str| {
        guest.sh(&format!(
            "PATH=/usr/local/bin:/tmp/busybox sh /etc/init.d/S50scanout {verb}"
        ))
    };
    fs::write(SETTINGS, "SCANOUT_PROGRAM=first-picture-c\n").unwrap();
    script("start");
    screen.wait_for(&gradient());
    assert!(script("start").contains("already running"));
    script("stop");
    fs::remove_file(SETTINGS).unwrap();
    assert_eq!([named(PROGRAM), named("scanout")], [[], []]);
    wait_for_console(&screen);
}
