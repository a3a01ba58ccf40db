//! Programs that are started by hand, each on its own screen.

use std::process::Command;

use evdev::KeyCode;
use nix::sys::signal::Signal;
use suite_package::artifact_path;
use suite_support::devices::{Device, set_property};
use vkms_ci::{Guest, Picture, Test, tests, wait_until};

use super::{NAMES, card_with, lock_program, modesets, tvs, wayland_program};
use crate::console::{OTHER, OURS};
use crate::pictures::{film_over, picture};
use crate::puppet::Puppet;

pub fn tests() -> Vec<Test> {
    tests![
        a_lock_and_a_wayland_program_start_in_either_order,
        a_refused_lease_names_the_cause_and_leaves_the_picture,
        each_program_gets_overlays_and_gives_them_up_for_a_vt_switch,
        c_gl_and_slide_programs_need_only_the_outputs_name,
        input_goes_to_one_program,
        the_commands_reach_one_screen,
    ]
}

fn a_lock_and_a_wayland_program_start_in_either_order(guest: &Guest) {
    for (order, kms) in [([0, 1], "auto"), ([1, 0], "auto"), ([0, 1], "legacy")] {
        let card = card_with(guest, &tvs(2));
        let launches = [lock_program(NAMES[0]), wayland_program(NAMES[1])]
            .map(|it| it.with("SCANOUT_KMS", kms));
        let [first_screen, second_screen] = order.map(|it| card.screen(it as u32));
        let mut first = launches[order[0]].clone().start().showing(1);
        first_screen.wait_for(&picture(1));
        let before = modesets(&first_screen);
        // The lessee may come and go.
        let mut second = None;
        for number in [2, 3] {
            drop(second.take());
            second = Some(launches[order[1]].clone().start().showing(number));
            second_screen.wait_for(&picture(number));
            first_screen.wait_for(&picture(number - 1));
            first.draw(number);
        }
        assert_eq!(modesets(&first_screen), before);

        // The lessee takes over by itself when the lessor ends, and can then be a lessor too.
        let mut second = second.unwrap();
        drop(first);
        wait_until("the lessee to be DRM master", || {
            !guest.sh("scanout status").contains("leased")
        });
        second_screen.wait_for(&picture(3));
        wait_until("the lessee to take the VT", || OURS.is_graphical());
        let _first = launches[order[0]].clone().start().showing(4);
        second.draw(5);
        first_screen.wait_for(&picture(4));
        second_screen.wait_for(&picture(5));
    }
    OURS.assert_visible(&guest.card(vkms_ci::Gpu::TestKms).screen(0));
}

fn a_refused_lease_names_the_cause_and_leaves_the_picture(guest: &Guest) {
    let card = card_with(guest, &tvs(4).crtcs(2));
    let _lessor = lock_program(NAMES[0]).start().showing(1);
    let _lessee = lock_program(NAMES[1]).start().showing(2);
    let screens = [(card.screen(0), 1), (card.screen(1), 2)];
    screens
        .iter()
        .for_each(|(screen, number)| screen.wait_for(&picture(*number)));
    let before = screens.each_ref().map(|it| modesets(&it.0));
    for (launch, cause) in [
        (lock_program("hdmi1"), "it uses HDMI-A-1 itself"),
        (
            lock_program(NAMES[1]),
            "HDMI-A-2 is leased to another program",
        ),
        (
            lock_program("HDMI-A-3+HDMI-A-2"),
            "HDMI-A-2 is leased to another program",
        ),
        (
            lock_program(NAMES[2]),
            "no CRTC is left for HDMI-A-3; the card has 2",
        ),
        (
            lock_program(NAMES[2]).in_groups("video"),
            "only to root and to its own user",
        ),
        (lock_program("HDMI-A-3+hdmi3"), "HDMI-A-3 is named twice"),
        (
            lock_program("HDMI-A-3+HDMI-A-4/HDMI-A-1"),
            "row 1 has 2 and row 2 has 1",
        ),
    ] {
        let error = launch.with("SCANOUT_WAIT", "0").start().ask("open");
        assert!(error.contains(cause), "{error}");
    }
    screens
        .iter()
        .for_each(|(screen, number)| screen.wait_for(&picture(*number)));
    assert_eq!(screens.each_ref().map(|it| modesets(&it.0)), before);
}

fn each_program_gets_overlays_and_gives_them_up_for_a_vt_switch(guest: &Guest) {
    let card = card_with(
        guest,
        &tvs(2).limits(vkms_ci::Limits::new().overlay_scaling(25..=400)),
    );
    let mut puppets = Vec::new();
    for (name, number) in [(NAMES[0], 1), (NAMES[1], 2)] {
        let mut puppet = lock_program(name).start().showing(number);
        puppet.order("play");
        puppets.push(puppet);
    }
    for _ in 0..2 {
        for name in &NAMES[..2] {
            wait_until("the film and the caption to have planes", || {
                let status = guest.sh(&format!("scanout status --output {name}"));
                status.matches("copied to a plane").count() == 2
            });
        }
        for head in 0..2 {
            wait_until("the film", || {
                card.screen(head)
                    .snapshot()
                    .is_some_and(|it| film_over(&picture(head + 1), &it).is_some())
            });
        }
        OTHER.activate();
        (0..2).for_each(|head| OTHER.assert_visible(&card.screen(head)));
        OURS.activate();
    }
}

fn c_gl_and_slide_programs_need_only_the_outputs_name(guest: &Guest) {
    let card = card_with(guest, &tvs(3));
    let _lessor = lock_program(NAMES[0]).start().showing(1);
    guest.sh("mkdir -p /run/slides");
    picture(7).write_png("/run/slides/one.png").unwrap();
    let (demo, gradient) = (
        artifact_path("kms-demo"),
        suite_egl::program_path("first_picture"),
    );
    let programs: [(_, &[&str], &str); 3] = [
        (&gradient, &["600"], "HDMI-A-2+HDMI-A-3"),
        (&demo, &["gles"], NAMES[1]),
        (&demo, &["slides", "/run/slides"], NAMES[1]),
    ];
    for (program, arguments, output) in programs {
        let screen = card.screen(1);
        let mut child = Command::new(program)
            .args(arguments)
            .env("SCANOUT_OUTPUT", output)
            .spawn()
            .unwrap();
        let is_right = |it: &Picture| match arguments[0] {
            "600" => it.pixel(639, 0)[0] == 127 && card.screen(2).capture().pixel(639, 0)[0] >= 254,
            "slides" => *it == picture(7),
            _ => {
                it.pixel(0, 0) != it.pixel(320, 240)
                    && guest.sh("scanout status --output hdmi2").contains("GL by")
            }
        };
        wait_until(arguments[0], || {
            screen.snapshot().is_some_and(|it| is_right(&it))
        });
        child.kill().unwrap();
        child.wait().unwrap();
    }
    card.screen(0).wait_for(&picture(1));
}

/// The touches and key presses that have come, once the event that starts with `last` is among them.
pub fn input_until(puppet: &mut Puppet, last: &str) -> Vec<String> {
    let events = puppet.wait_for_event(last).into_iter();
    events
        .filter(|it| it.contains("Down") || it.starts_with("Pressed"))
        .collect()
}

fn input_goes_to_one_program(guest: &Guest) {
    card_with(guest, &tvs(2));
    let mut lessor = lock_program(NAMES[0]).start().showing(1);
    let mut lessee = lock_program(NAMES[1]).start().showing(2);
    set_property(guest, "second-keys", "WL_OUTPUT", NAMES[1]);
    let mut untied = Device::touchscreen("loose-glass");
    guest.sh("udevadm settle");

    // The rule that the doctor prints ties a touchscreen to a screen.
    let report = guest.sh("scanout doctor || true");
    assert!(
        report.contains("cannot tell which of HDMI-A-1, HDMI-A-2 the touchscreen \"loose-glass\""),
        "{report}"
    );
    let rule = report.lines().find(|it| it.contains("WL_OUTPUT")).unwrap();
    let rule = rule.replace("loose", "second").replace(NAMES[0], NAMES[1]);
    std::fs::write("/run/udev/rules.d/99-touch.rules", rule + "\n").unwrap();
    guest.sh("udevadm control --reload");
    let mut tied = Device::touchscreen("second-glass");
    let mut keyboards = ["loose-keys", "second-keys"].map(Device::keyboard);
    for puppet in [&mut lessor, &mut lessee] {
        let mut added = Vec::new();
        wait_until("the devices to be opened", || {
            added.extend(puppet.take_events());
            added
                .iter()
                .filter(|it| it.contains("-glass") || it.contains("-keys"))
                .count()
                == 4
        });
    }
    assert!(!guest.sh("scanout doctor || true").contains("second-glass"));

    for (device, at) in [(&mut tied, (20, 30)), (&mut untied, (400, 300))] {
        device.touch(0, at);
        device.lift(0);
    }
    keyboards[1].tap(KeyCode::KEY_B);
    keyboards[0].tap(KeyCode::KEY_A);
    // Each program has read all of the above once it has seen this device.
    let _last = Device::mouse("last");
    for (puppet, touch, key) in [
        (&mut lessor, "x: 400.", "Pressed 30 a"),
        (&mut lessee, "x: 20.", "Pressed 48 b"),
    ] {
        let input = input_until(puppet, "DeviceAdded { name: \"last\"");
        assert!(
            input.len() == 2
                && input.iter().any(|it| it.contains(touch))
                && input.contains(&key.into()),
            "{input:?}"
        );
    }
}

fn the_commands_reach_one_screen(guest: &Guest) {
    let card = card_with(guest, &tvs(3));
    let lessor = lock_program(NAMES[0]).start().showing(1);
    let mut lessee = wayland_program(NAMES[1]).start().showing(2);
    card.screen(1).wait_for(&picture(2));

    let status = guest.sh("scanout status --output hdmi2");
    assert!(
        status.contains("HDMI-A-2") && status.contains("leased") && !status.contains("HDMI-A-1"),
        "{status}"
    );
    assert!(
        guest
            .sh("! scanout status --output DP-1 2>&1")
            .contains("in use are: HDMI-A-1, HDMI-A-2")
    );
    for (name, number) in [(NAMES[0], 1), (NAMES[1], 2)] {
        guest.sh(&format!("scanout screenshot --output {name} /run/shot.png"));
        assert!(Picture::read_png("/run/shot.png").unwrap() == picture(number));
    }
    guest.sh("scanout power off --output HDMI-A-2");
    assert_eq!(
        [0, 1].map(|head| card.screen(head).link().signal.is_some()),
        [true, false]
    );
    guest.sh("scanout power on --output HDMI-A-2");
    card.screen(1).wait_for(&picture(2));

    let mut identify = Command::new("scanout")
        .args(["identify", "--seconds", "60"])
        .spawn()
        .unwrap();
    let labels = [0, 1, 2].map(|head| {
        let seen = card
            .screen(head)
            .wait_until("a label", |it| it.pixel(185, 240) == [0, 0x40, 0xa0]);
        seen.write_png(guest.results().join(format!("identify-{head}.png")))
            .unwrap();
        Picture::from_fn(272, 48, |x, y| seen.pixel(184 + x, 216 + y))
    });
    assert!(labels[0] != labels[1] && labels[1] != labels[2] && labels[0] != labels[2]);
    identify.kill().unwrap();
    identify.wait().unwrap();
    card.screen(0).wait_for(&picture(1));
    card.screen(1).wait_for(&picture(2));

    // A lessee's frames do not pass through its lessor.
    lessor.process.signal(Signal::SIGSTOP);
    lessee.draw(3);
    card.screen(1).wait_for(&picture(3));
}
