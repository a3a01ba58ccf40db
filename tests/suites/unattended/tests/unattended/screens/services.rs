//! A service for each screen, under the shipped units.

use std::sync::atomic::{AtomicBool, Ordering};

use evdev::KeyCode;
use vkms_ci::{Gpu, Guest, Machine, Screen, Test, tests, wait_until};

use super::leases::input_until;
use super::{NAMES, modesets, part, replug_card, tvs, with_programs};
use crate::console::{OTHER, Vt};
use crate::keyboards::keyboard;
use crate::pictures::picture;
use crate::puppet::{Puppet, Stage};
use crate::service::{ITS_VT, board, property_of};

pub fn machine() -> Machine {
    let machine = Machine::new()
        .gpu(Gpu::TestKms)
        .hardware(Gpu::TestKms, tvs(2));
    with_programs(board(machine, "tty7").keyboard())
        .file(
            "/etc/systemd/system/scanout@.service.d/slow.conf",
            "[Service]\nRestartSec=0.2\nWatchdogSec=5min\nTimeoutStartSec=10min\n",
        )
        .file(
            "/etc/systemd/logind.conf.d/keys.conf",
            crate::service_keys::LOGIND_CONF,
        )
}

/// Each test needs what the one before has set up.
pub fn tests() -> Vec<Test> {
    tests![
        enable_sets_up_one_screens_service,
        neither_service_disturbs_the_other,
        every_disruption_reaches_both_services,
        the_services_and_a_walls_service_start_at_boot,
    ]
}

fn enable_sets_up_one_screens_service(guest: &Guest) {
    let refusal = guest.sh("! scanout enable --output hdmi1 puppet 2>&1");
    assert!(refusal.contains("run `scanout disable` first"), "{refusal}");
    guest.sh("scanout disable");
    let (stage, card) = (Stage::new(), guest.card(Gpu::TestKms));
    guest.sh("scanout enable --output hdmi1 puppet");
    let _first = stage.next_puppet().showing(1);
    guest.sh("scanout enable --output HDMI-A-2 run --wayland -- wayland-puppet");
    let _second = stage.next_puppet().showing(2);
    card.screen(0).wait_for(&picture(1));
    card.screen(1).wait_for(&picture(2));
    for name in &NAMES[..2] {
        wait_until("readiness", || {
            property_of(guest, &format!("scanout@{name}"), "ActiveState") == "active"
        });
    }
    let report = guest.sh("scanout doctor");
    assert!(
        report.contains("scanout@HDMI-A-2.service is running"),
        "{report}"
    );
    stop_both(guest);
}

fn stop_both(guest: &Guest) {
    guest.sh("systemctl stop scanout@HDMI-A-1 scanout@HDMI-A-2");
    for unit in ["scanout-screens.service", "scanout-vt@tty7.service"] {
        wait_until(&format!("{unit} to stop"), || {
            property_of(guest, unit, "ActiveState") == "inactive"
        });
    }
}

fn start(guest: &Guest, stage: &Stage, head: usize) -> (Puppet, Screen) {
    guest.sh(&format!(
        "systemctl start --no-block scanout@{}",
        NAMES[head]
    ));
    let (puppet, screen) = (
        stage.next_puppet().showing(head as u32),
        guest.card(Gpu::TestKms).screen(head as u32),
    );
    screen.wait_for(&picture(head as u32));
    (puppet, screen)
}

fn neither_service_disturbs_the_other(guest: &Guest) {
    let stage = Stage::new();
    for (steady, other) in [(0, 1), (1, 0)] {
        let (mut puppet, screen) = start(guest, &stage, steady);
        let (before, is_done) = (screen.link(), AtomicBool::new(false));
        let unit = format!("scanout@{}", NAMES[other]);
        let frames = std::thread::scope(|scope| {
            let drawing = scope.spawn(|| {
                let mut frames = 0;
                while !is_done.load(Ordering::Relaxed) {
                    frames += 1;
                    puppet.draw(100 + frames);
                    std::thread::sleep(std::time::Duration::from_millis(200));
                }
                frames
            });
            let outcome = scope.spawn(|| {
                let (mut _running, other_screen) = start(guest, &stage, other);
                let lit = modesets(&other_screen);
                for (number, order) in [(10, "kill -s KILL"), (11, "restart --no-block")] {
                    guest.sh(&format!("systemctl {order} {unit}"));
                    _running = stage.next_puppet().showing(number);
                    other_screen.wait_for(&picture(number));
                }
                // The keeper has held the picture in between.
                assert_eq!(modesets(&other_screen), lit);
                guest.sh(&format!("systemctl stop {unit}"));
                wait_until("the stopped service's screen to go off", || {
                    other_screen.link().signal.is_none()
                });
            });
            let outcome = outcome.join();
            is_done.store(true, Ordering::Relaxed);
            assert!(outcome.is_ok(), "{}", guest.sh("journalctl -n 40"));
            drawing.join().unwrap()
        });
        screen.wait_for(&picture(100 + frames));
        let after = screen.link();
        assert_eq!(
            (after.enables, after.disables, after.updates),
            (before.enables, before.disables, before.updates + frames)
        );
        assert!(guest.sh("scanout status").contains(" 0 failed commits"));
        stop_both(guest);
    }
    ITS_VT.assert_usable(guest, &guest.card(Gpu::TestKms).screen(0));
}

fn every_disruption_reaches_both_services(guest: &Guest) {
    let (stage, card) = (Stage::new(), guest.card(Gpu::TestKms));
    guest.sh("echo SCANOUT_PROGRAM=puppet >/etc/default/scanout.HDMI-A-2");
    let (mut second, _) = start(guest, &stage, 1);
    let (mut first, _) = start(guest, &stage, 0);
    assert_eq!(Vt::in_front(), ITS_VT);

    // The keyboard belongs to the first output, whichever service started first.
    let mut keys = keyboard(guest, "keys");
    for puppet in [&mut first, &mut second] {
        puppet.wait_for_event("DeviceAdded { name: \"keys\"");
    }
    keys.tap(KeyCode::KEY_A);
    assert_eq!(input_until(&mut first, "Released"), ["Pressed 30 a"]);
    drop(keys);
    assert!(input_until(&mut second, "DeviceRemoved").is_empty());
    assert!(!ITS_VT.has_unread_line() && ITS_VT.is_muted());

    let disruptions: [&dyn Fn(); 5] = [
        &|| {
            OTHER.activate();
            (0..2).for_each(|head| OTHER.assert_visible(&card.screen(head)));
            ITS_VT.activate();
        },
        &|| {
            card.screen(1).unplug();
            wait_until("the screen to go off", || {
                card.screen(1).link().signal.is_none()
            });
            card.screen(1).plug();
        },
        &|| guest.suspend(),
        &|| drop(guest.sh("systemctl kill -s KILL scanout-screens.service")),
        &|| replug_card(guest, &card),
    ];
    for (number, disrupt) in (0..).step_by(2).zip(disruptions) {
        first.process.wait_for_quiet(crate::hotplug::SAVED);
        disrupt();
        for (head, puppet) in [(0, &mut first), (1, &mut second)] {
            card.screen(head).wait_for(&picture(number + head));
            puppet.draw(number + head + 2);
            card.screen(head).wait_for(&picture(number + head + 2));
        }
    }
    stop_both(guest);
}

fn the_services_and_a_walls_service_start_at_boot(guest: &Guest) {
    let (stage, card) = (Stage::new(), guest.card(Gpu::TestKms));
    if guest.reboots() == 0 {
        guest.reboot();
    }
    let puppets = [(); 2].map(|()| stage.next_puppet().showing(1));
    (0..2).for_each(|head| card.screen(head).wait_for(&picture(1)));

    guest.sh("scanout disable --output HDMI-A-2");
    guest.sh("scanout enable --output HDMI-A-1 -- run --wayland --output HDMI-A-1+HDMI-A-2 -- wayland-puppet");
    let _wall = stage.next_puppet().showing(2);
    (0..2).for_each(|head| card.screen(head).wait_for(&part(2, (640 * head, 0))));
    guest.sh("scanout disable --output HDMI-A-1");
    stop_both(guest);
    drop(puppets);
}
