//! Direct mode: access, the guardian and the console's keys.

use std::time::Duration;

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use vkms_ci::{Gpu, Guest, Screen, Test, tests, wait_for, wait_until};

use crate::console::{OTHER, OURS, Vt};
use crate::pictures::picture;
use crate::process::Process;
use crate::puppet::{Launch, Puppet};
use crate::switching::{self, wait_for_keys};

pub fn tests() -> Vec<Test> {
    let mut all = tests![
        a_splash_is_waited_for_and_else_named,
        a_still_picture_outlasts_the_vts_last_holder,
        a_user_without_access_is_told_how_to_get_it,
        the_console_never_shows_through,
        root_over_ssh_takes_the_vt_in_front,
        a_video_member_over_ssh_runs_without_a_vt,
        the_console_is_restored_after_every_kind_of_end,
        the_guardian_holds_nothing_of_the_program,
        a_killed_guardian_is_replaced,
        a_stopped_program_holds_up_no_switch,
        ctrl_c_interrupts_unless_console_keys_are_off,
        input_works_without_udevd,
        input_recovers_from_a_shortage_of_descriptors,
        a_saved_still_picture_causes_no_wake_ups,
    ];
    all.extend(switching::CHECKS.map(|(name, check)| {
        Test::new(name, move |guest| {
            check(guest, &screen(guest), user().start())
        })
    }));
    all
}

/// Returns the screen under test, after switching to the VT `OURS`.
pub fn screen(guest: &Guest) -> Screen {
    // The kernel's own Ctrl+Alt+Fn switches only to a VT that has been opened before.
    OTHER.open();
    OURS.activate();
    guest.card(Gpu::Bochs).screen(0)
}

pub fn root() -> Launch {
    let launch = Launch::default().with("SCANOUT_MODE", "640x480");
    launch.with("SCANOUT_WAIT", "forever")
}

/// A member of the groups video and input who has logged in on `OURS`.
pub fn user() -> Launch {
    root().in_groups("video,input").on(OURS)
}

pub fn shown(launch: Launch, screen: &Screen) -> Puppet {
    let puppet = launch.start().showing(1);
    screen.wait_for(&picture(1));
    puppet
}

fn a_splash_is_waited_for_and_else_named(guest: &Guest) {
    let screen = screen(guest);
    // Like a boot splash, the first program holds both the card and the VT.
    let mut splash = shown(root(), &screen);

    let mut hasty = root().with("SCANOUT_WAIT", "0.5").start();
    let error = hasty.ask("open bochs-drm");
    let holder = format!("puppet (pid {})", splash.process.0);
    assert!(error.contains(&holder), "{error}");
    assert!(OURS.is_graphical());

    let mut patient = user().start();
    patient.tell("open bochs-drm");
    wait_until("a second guardian", || Process::guardians().len() == 2);
    splash.draw(2);
    screen.wait_for(&picture(2));
    splash.tell("exit");
    assert_eq!(patient.reply(), "ok");
    patient.draw(3);
    screen.wait_for(&picture(3));
    splash.wait_for_end();
    wait_until("the VT to change hands", || {
        Process::guardians().len() == 1 && OURS.is_graphical() && OURS.is_muted()
    });
}

/// A return to text mode makes the kernel show its console, even on a card that has a master.
fn a_still_picture_outlasts_the_vts_last_holder(guest: &Guest) {
    let screen = screen(guest);
    for end in [None, Some(Signal::SIGKILL)] {
        let mut holder = root().start();
        holder.order("open virtio_gpu");
        holder.draw(2);
        let puppet = shown(root(), &screen);
        // Wait until the second program's guardian has slowed its attempts to take the VT.
        puppet.process.wait_for_quiet(Duration::from_millis(600));
        match end {
            None => holder.tell("exit"),
            Some(signal) => holder.process.signal(signal),
        }
        holder.wait_for_end();
        wait_until("the VT to change hands", || {
            Process::guardians().len() == 1 && OURS.is_graphical()
        });
        screen.wait_for(&picture(1));
    }
}

fn a_user_without_access_is_told_how_to_get_it(guest: &Guest) {
    let card = guest.card(Gpu::Bochs).path();
    let stranger = root().in_groups("").with("SCANOUT_WAIT", "0");
    let mut puppet = stranger.clone().start();
    let error = puppet.ask("open");
    assert!(error.contains(card.to_str().unwrap()), "{error}");
    assert!(error.contains("usermod -aG video nobody"), "{error}");

    let mut puppet = stranger.with("SCANOUT_SEAT", "libseat").start();
    let error = puppet.ask("open");
    assert!(error.contains("cannot get a seat"), "{error}");
    assert_eq!(puppet.process.children(), []);
}

fn the_console_never_shows_through(guest: &Guest) {
    let screen = screen(guest);
    let _puppet = shown(user(), &screen);
    assert!(OURS.is_graphical());
    // Text, a blinking cursor and the kernel's most urgent messages, for many blinks.
    for _ in 0..10 {
        OURS.write("\x1b[?25h\x1b[44m\x1b[2Jlogin: ");
        std::fs::write("/dev/kmsg", "<0>a message for every console\n").unwrap();
        std::thread::sleep(Duration::from_millis(70));
        assert_eq!(screen.capture().difference(&picture(1), 0), None);
    }
}

fn root_over_ssh_takes_the_vt_in_front(guest: &Guest) {
    let screen = screen(guest);
    let mut puppet = shown(root(), &screen);
    wait_until("the VT", || OURS.is_graphical() && OURS.is_muted());
    assert_eq!(puppet.log(), "");
    puppet.tell("exit");
    OURS.assert_usable(guest, &screen);
}

fn a_video_member_over_ssh_runs_without_a_vt(guest: &Guest) {
    let screen = screen(guest);
    guest.sh(&format!("chown root {}", OURS.path()));
    // A session of logind's that has no seat to give makes no difference.
    for launch in [root(), root().with("XDG_SEAT", "seat0")] {
        let puppet = shown(launch.in_groups("video"), &screen);
        assert_eq!(puppet.log(), "");
        assert_eq!(puppet.process.children(), []);
        OTHER.activate();
        OTHER.assert_visible(&screen);
        OURS.activate();
        screen.wait_for(&picture(1));
    }
}

fn the_console_is_restored_after_every_kind_of_end(guest: &Guest) {
    let screen = screen(guest);
    let ends: [fn(&mut Puppet); 4] = [
        |puppet| puppet.tell("exit"),
        |puppet| puppet.process.signal(Signal::SIGABRT),
        |puppet| killpg(Pid::from_raw(puppet.process.0), Signal::SIGKILL).unwrap(),
        // Signal the guardian too, as `killall` and a service manager do.
        |puppet| {
            Process::guardians()[0].signal(Signal::SIGTERM);
            puppet.process.signal(Signal::SIGTERM);
        },
    ];
    for end in ends {
        let mut puppet = shown(user(), &screen);
        assert!(OURS.is_graphical());
        end(&mut puppet);
        OURS.assert_usable(guest, &screen);
    }
    OTHER.activate();
}

fn the_guardian_holds_nothing_of_the_program(guest: &Guest) {
    let screen = screen(guest);
    let mut puppet = root().start();
    // The C library takes signals 32 and 33 for itself when a thread is started.
    let signals = |it: &Puppet| {
        let sets = ["SigBlk", "SigIgn", "SigCgt"].map(|name| it.process.status(name));
        sets.map(|set| u64::from_str_radix(&set, 16).unwrap() & !(3 << 31))
    };
    let before = signals(&puppet);
    puppet.order("grow 64");
    let mut puppet = puppet.showing(1);
    screen.wait_for(&picture(1));
    // The second display's guardian is forked with the first one's card open and mapped.
    puppet.order("open virtio_gpu");
    puppet.draw(2);
    guest.card(Gpu::Virtio).screen(0).wait_for(&picture(2));
    assert_eq!(signals(&puppet), before);

    let guardians = Process::guardians();
    assert_eq!(guardians.len(), 2);
    for guardian in guardians {
        let (files, kib) = (guardian.open_files(), guardian.anonymous_kib());
        assert_eq!(files.len(), 5, "{files:?}");
        assert!(!(files.concat() + &guardian.read("maps")).contains("/dev/dri"));
        assert!(kib < 2048, "the guardian keeps {kib} KiB");
        assert!(!guardian.read("cmdline").contains("puppet"));
    }

    // The two displays share the VT, and the first keeps it when the second is closed.
    OTHER.activate();
    OTHER.assert_visible(&screen);
    OURS.activate();
    screen.wait_for(&picture(1));
    guest.card(Gpu::Virtio).screen(0).wait_for(&picture(2));
    puppet.order("close");
    assert!(OURS.is_graphical());
}

fn a_killed_guardian_is_replaced(guest: &Guest) {
    let screen = screen(guest);
    let puppet = shown(user(), &screen);
    let first = Process::guardians()[0];
    first.signal(Signal::SIGKILL);
    let second = wait_for("another guardian", || {
        Process::guardians().into_iter().find(|&it| it != first)
    });
    puppet.process.wait_for_quiet(Duration::from_millis(300));
    assert_eq!(puppet.process.children(), [second]);
    puppet.process.signal(Signal::SIGKILL);
    OURS.assert_usable(guest, &screen);
}

fn a_stopped_program_holds_up_no_switch(guest: &Guest) {
    let screen = screen(guest);
    let mut puppet = shown(user(), &screen);
    puppet.process.signal(Signal::SIGSTOP);
    OTHER.activate();
    puppet.process.signal(Signal::SIGCONT);
    OTHER.assert_visible(&screen);
    OURS.activate();
    screen.wait_for(&picture(1));
    wait_for_keys(guest, &mut puppet);
}

fn ctrl_c_interrupts_unless_console_keys_are_off(guest: &Guest) {
    let screen = screen(guest);
    let mut puppet = shown(user().with("SCANOUT_CONSOLE_KEYS", "off"), &screen);
    wait_for_keys(guest, &mut puppet);
    guest.press(&["ctrl", "c"]);
    guest.press(&["ctrl", "alt", "f9"]);
    puppet.wait_for_event("Released 67");
    wait_for_keys(guest, &mut puppet);
    assert_eq!(Vt::in_front(), OURS);
    drop(puppet);

    let puppet = shown(user(), &screen);
    wait_until("the keyboard to be muted", || OURS.is_muted());
    guest.press(&["ctrl", "c"]);
    puppet.wait_for_end();
    OURS.assert_usable(guest, &screen);
}

fn input_works_without_udevd(guest: &Guest) {
    let screen = screen(guest);
    let hidden = r#"exec unshare -m sh -c 'mount -t tmpfs none /run/udev && exec $0' "$0""#;
    let launch = root().through(hidden).with("XKB_DEFAULT_LAYOUT", "de");
    let mut puppet = shown(launch.with("SCANOUT_LOG", "info"), &screen);
    puppet.wait_for_event("DeviceAdded");
    assert!(puppet.log().contains("without libinput"));
    guest.press(&["apostrophe"]);
    puppet.wait_for_event("Pressed 40 ä");
    guest.move_pointer(0.25, 0.75);
    guest.button("left", true);
    guest.button("left", false);
    puppet.wait_for_event("Button false 160 360");

    guest.sh("cd /sys/bus/virtio/drivers/virtio_input; for it in virtio*; do echo $it >unbind; echo $it >bind; done");
    puppet.wait_for_event("DeviceRemoved");
    puppet.wait_for_event("DeviceAdded");
    guest.sh("udevadm settle");
    wait_for_keys(guest, &mut puppet);
    guest.press(&["ctrl", "alt", "f9"]);
    OTHER.assert_visible(&screen);
}

fn input_recovers_from_a_shortage_of_descriptors(guest: &Guest) {
    let mut puppet = shown(root(), &screen(guest));
    puppet.wait_for_event("DeviceAdded { name: \"QEMU Virtio Keyboard");
    let limits = suite_package::Limited(puppet.process.0 as u32);
    limits.allow_no_descriptor();
    // The keymap cannot be read for this first key, and the new device cannot be opened.
    guest.press(&["b"]);
    puppet.wait_for_event("Released 48");
    let mut scanner = crate::keyboards::keyboard(guest, "scanner");
    limits.wait_until_each_thread_has_slept(3);
    limits.lift();
    puppet.wait_for_event("DeviceAdded { name: \"scanner");
    crate::keyboards::scan(&mut scanner, "Q");
    puppet.wait_for_event("Pressed 16 Q");
}

fn a_saved_still_picture_causes_no_wake_ups(guest: &Guest) {
    let screen = screen(guest);
    let puppet = shown(user(), &screen);
    puppet.process.wait_for_quiet(Duration::from_secs(12));
    screen.wait_for(&picture(1));
}
