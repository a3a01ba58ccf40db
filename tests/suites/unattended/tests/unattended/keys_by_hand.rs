//! What is typed at a program that was started by hand never reaches the console, whatever the
//! program's rights and features.

use std::fs;
use std::process::Command;

use nix::sys::signal::Signal;
use vkms_ci::{Guest, Test, tests, wait_for, wait_until};

use crate::console::{OTHER, OURS, Vt};
use crate::direct::{root, screen, shown, user};
use crate::pictures::picture;
use crate::puppet::{Launch, Puppet};
use crate::switching::wait_for_keys;

/// A puppet that was built without the cargo feature `input`.
pub const WITHOUT_INPUT: &str = "/usr/local/bin/puppet-without-input";

/// Builds that puppet, on the host. The build has a target folder of its own, or cargo would switch
/// the feature back on.
pub fn build_without_input() -> std::path::PathBuf {
    let folder = suite_package::artifact_path("without-input");
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args([
        "build",
        "--quiet",
        "--locked",
        "--no-default-features",
        "--bin",
        "puppet",
    ]);
    cargo.arg("--target-dir").arg(&folder);
    suite_package::run(cargo.current_dir(env!("CARGO_MANIFEST_DIR")));
    folder.join("debug/puppet")
}

pub fn tests() -> Vec<Test> {
    tests![
        a_program_over_ssh_keeps_its_keys_from_the_console,
        a_grab_leaves_the_keys_to_a_program_that_reads_them_itself,
        a_foreground_job_that_reads_no_keyboard_has_its_keys_discarded,
        a_background_job_that_reads_no_keyboard_mutes_the_console,
        a_build_without_input_mutes_the_console_and_keeps_its_shortcuts,
        a_getty_that_starts_later_gets_no_keys,
        sysrq_does_nothing_while_console_keys_are_off,
    ]
}

/// A member of the groups video and input who may not open the VT.
fn over_ssh(guest: &Guest) -> Launch {
    guest.sh(&format!("chown root {}", OURS.path()));
    root().in_groups("video,input")
}

/// Types a line and switches away and back, which shows that the kernel has dealt with the line.
/// Returns the puppet's events until it was paused.
fn type_a_password_and_switch(guest: &Guest, puppet: &mut Puppet) -> Vec<String> {
    guest.type_text("password\n");
    guest.press(&["ctrl", "alt", "f9"]);
    let events = puppet.wait_for_event("Paused");
    OTHER.wait_until_in_front();
    guest.press(&["ctrl", "alt", "f8"]);
    OURS.wait_until_in_front();
    events
}

fn a_program_over_ssh_keeps_its_keys_from_the_console(guest: &Guest) {
    let (screen, _shell) = (screen(guest), OURS.open());
    let mut puppet = shown(over_ssh(guest), &screen);
    // The second round follows a return from another VT.
    for _ in 0..2 {
        guest.type_text("pw\nz");
        puppet.wait_for_event("Released 44");
        assert!(!OURS.has_unread_line());
        guest.press(&["ctrl", "alt", "f9"]);
        puppet.wait_for_event("Paused");
        OTHER.assert_usable(guest, &screen);
        guest.press(&["ctrl", "alt", "f8"]);
        screen.wait_for(&picture(1));
    }
    puppet.process.signal(Signal::SIGKILL);
    puppet.wait_for_end();
    OURS.assert_usable(guest, &screen);
}

/// Qt's eglfs reads /dev/input itself in this way.
fn a_grab_leaves_the_keys_to_a_program_that_reads_them_itself(guest: &Guest) {
    let (screen, _shell) = (screen(guest), OURS.open());
    let mut puppet = shown(over_ssh(guest), &screen);
    // The kernel cannot move a grab in one step, so each move is waited for.
    let moved = std::time::Duration::from_millis(500);
    puppet.order("open-evdev");
    puppet.process.wait_for_quiet(moved);
    guest.type_text("pw\nz");
    wait_until("the program's own reader to get the last key", || {
        puppet.ask("read-evdev").split(' ').any(|code| code == "44")
    });
    assert!(!OURS.has_unread_line());

    puppet.order("close-evdev");
    puppet.process.wait_for_quiet(moved);
    guest.type_text("pw\nx");
    puppet.wait_for_event("Pressed 45 x");
    assert!(!OURS.has_unread_line());
}

fn a_foreground_job_that_reads_no_keyboard_has_its_keys_discarded(guest: &Guest) {
    let screen = screen(guest);
    let shell = "set -m; $0; stty -a >/tmp/stty.new; mv /tmp/stty.new /tmp/stty; exec sleep 600";
    let mut puppet = shown(user().in_groups("video").through(shell), &screen);
    guest.press(&["ctrl", "z"]);
    type_a_password_and_switch(guest, &mut puppet);
    wait_until("the line to be discarded", || !OURS.has_unread_line());
    assert!(!OURS.text().contains("password"), "it was echoed");
    puppet.draw(2);
    screen.wait_for(&picture(2));

    // A shell adopts the terminal's attributes as it finds them after a job.
    puppet.tell("exit");
    let found = wait_for("the shell", || fs::read_to_string("/tmp/stty").ok());
    assert!(
        found.contains(" echo ") && found.contains("susp = ^Z"),
        "{found}"
    );
    OURS.assert_usable(guest, &screen);
    drop(puppet);

    let puppet = shown(user().in_groups("video"), &screen);
    guest.press(&["ctrl", "c"]);
    puppet.wait_for_end();
    OURS.assert_usable(guest, &screen);
}

fn a_background_job_that_reads_no_keyboard_mutes_the_console(guest: &Guest) {
    let screen = screen(guest);
    let shell = "set -m; $0 & exec sleep 600";
    let puppet = shown(user().in_groups("video").through(shell), &screen);
    assert!(OURS.is_muted());
    puppet.process.signal(Signal::SIGKILL);
    OURS.assert_usable(guest, &screen);
}

fn a_build_without_input_mutes_the_console_and_keeps_its_shortcuts(guest: &Guest) {
    let (screen, _shell) = (screen(guest), OURS.open());
    for launch in [root(), over_ssh(guest)] {
        let mut puppet = shown(launch.program(WITHOUT_INPUT), &screen);
        wait_until("the keyboard to be opened", || {
            let files = puppet.process.open_files();
            files.iter().any(|it| it.starts_with("/dev/input/event"))
        });
        puppet
            .process
            .wait_for_quiet(std::time::Duration::from_millis(300));
        let events = type_a_password_and_switch(guest, &mut puppet);
        screen.wait_for(&picture(1));
        assert!(!OURS.has_unread_line());
        assert!(
            events.iter().any(|it| it.starts_with("Pressed")),
            "{events:?}"
        );
    }
}

fn a_getty_that_starts_later_gets_no_keys(guest: &Guest) {
    let screen = screen(guest);
    let mut puppet = shown(root(), &screen);
    wait_for_keys(guest, &mut puppet);
    OURS.reset();
    wait_until("the VT to be taken back", || {
        OURS.is_graphical() && OURS.is_muted()
    });
    screen.wait_for(&picture(1));
}

fn sysrq_does_nothing_while_console_keys_are_off(guest: &Guest) {
    let screen = screen(guest);
    let mut puppet = shown(user().with("SCANOUT_CONSOLE_KEYS", "off"), &screen);
    assert_sysrq_does_nothing(guest, OURS, &mut puppet);
    puppet.process.signal(Signal::SIGKILL);
    OURS.assert_usable(guest, &screen);
    assert_sysrq_works(guest);
}

/// If SysRq worked, its R would give the keyboard back to the console, and its B would reboot.
pub fn assert_sysrq_does_nothing(guest: &Guest, vt: Vt, puppet: &mut Puppet) {
    wait_for_keys(guest, puppet);
    guest.press(&["alt", "sysrq", "r"]);
    guest.press(&["ctrl", "alt", "f2"]);
    wait_for_keys(guest, puppet);
    assert!(vt.is_muted() && Vt::in_front() == vt);
    guest.press(&["alt", "sysrq", "b"]);
    wait_for_keys(guest, puppet);
}

pub fn assert_sysrq_works(guest: &Guest) {
    let syncs = || guest.sh("dmesg").matches("sysrq: Emergency Sync").count();
    let before = syncs();
    guest.press(&["alt", "sysrq", "s"]);
    wait_until("SysRq to sync the disks", || syncs() > before);
}
