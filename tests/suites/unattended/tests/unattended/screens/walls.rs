//! One window on several screens.

use suite_support::devices::{Device, set_property};
use suite_unattended::colour;
use vkms_ci::{Gpu, Guest, Picture, Test, tests, wait_until};

use super::leases::input_until;
use super::{NAMES, card_with, lock_program, modesets, part, tvs, wayland_program};

pub fn tests() -> Vec<Test> {
    tests![
        the_screens_of_a_card_change_in_one_commit,
        unplugging_one_screen_leaves_the_others_alone,
        a_wall_is_turned_as_a_whole_and_takes_touches,
        a_wall_may_be_leased_or_span_two_cards,
    ]
}

/// How many times any process calls `DRM_IOCTL_MODE_ATOMIC` during `work`.
fn atomic_commits(guest: &Guest, work: impl FnOnce()) -> u32 {
    let event = "events/syscalls/sys_enter_ioctl";
    let tracing = |script: String| guest.sh(&format!("cd /sys/kernel/tracing && {script}"));
    guest.sh("[ -e /sys/kernel/tracing/trace ] || mount -t tracefs none /sys/kernel/tracing");
    tracing(format!(
        "echo 'cmd == 0xc03864bc' >{event}/filter && : >trace && echo 1 >{event}/enable"
    ));
    work();
    tracing(format!("echo 0 >{event}/enable && grep -c sys_ioctl trace"))
        .trim()
        .parse()
        .unwrap()
}

fn the_screens_of_a_card_change_in_one_commit(guest: &Guest) {
    let pair = [(0, 0), (640, 0)];
    let square = [(0, 0), (660, 0), (0, 500), (660, 500)];
    for (wall, bezel, corners) in [
        ("HDMI-A-1,HDMI-A-2", "0", &pair[..]),
        ("HDMI-A-1+HDMI-A-2/HDMI-A-3+HDMI-A-4", "20", &square),
    ] {
        let card = card_with(guest, &tvs(corners.len()));
        let screens = Vec::from_iter(
            (0..)
                .map(|head| card.screen(head))
                .zip(corners)
                .take(corners.len()),
        );
        let mut puppet = lock_program(wall)
            .with("SCANOUT_BEZEL", bezel)
            .start()
            .showing(1);
        let expect = |number| {
            screens
                .iter()
                .for_each(|(screen, corner)| screen.wait_for(&part(number, **corner)))
        };
        expect(1);
        puppet.draw(2);
        expect(2);
        let updates = || Vec::from_iter(screens.iter().map(|it| it.0.link().updates));
        let before = updates();
        let commits = atomic_commits(guest, || {
            (3..=10).for_each(|number| puppet.draw(number));
            expect(10);
        });
        assert_eq!(
            (commits, updates()),
            (8, before.iter().map(|it| it + 8).collect())
        );
        let status = guest.sh("scanout status");
        assert_eq!(
            status.matches("drawn where it is scanned out").count(),
            corners.len(),
            "{status}"
        );
    }
}

fn unplugging_one_screen_leaves_the_others_alone(guest: &Guest) {
    let card = card_with(guest, &tvs(3));
    let mut puppet = lock_program("HDMI-A-1+HDMI-A-2+HDMI-A-3")
        .start()
        .showing(0);
    let expect = |head: u32, number| card.screen(head).wait_for(&part(number, (640 * head, 0)));
    for gone in 0..3 {
        (0..3).for_each(|head| expect(head, gone));
        let others = Vec::from_iter((0..3).filter(|&it| it != gone));
        let signals = || Vec::from_iter(others.iter().map(|&it| modesets(&card.screen(it))));
        let before = signals();
        card.screen(gone).unplug();
        let mut events = puppet.wait_for_event("OutputRemoved");
        others.iter().for_each(|&head| expect(head, gone));
        puppet.draw(gone + 1);
        others.iter().for_each(|&head| expect(head, gone + 1));
        card.screen(gone).plug();
        expect(gone, gone + 1);
        events.extend(puppet.take_events());
        assert!(
            !events.iter().any(|it| it.starts_with("Resized")),
            "{events:?}"
        );
        assert_eq!(signals(), before);
    }
}

fn a_wall_is_turned_as_a_whole_and_takes_touches(guest: &Guest) {
    set_property(guest, "right-glass", "WL_OUTPUT", NAMES[1]);
    let mut glass = Device::touchscreen("right-glass");
    guest.sh("udevadm settle");
    for hardware in [tvs(2), tvs(2).rotation()] {
        let card = card_with(guest, &hardware);
        let mut puppet = lock_program("HDMI-A-1+HDMI-A-2")
            .with("SCANOUT_ROTATE", "90")
            .start()
            .showing(1);
        for number in [2, 3] {
            puppet.draw(number);
            for head in 0..2 {
                // The 480x1280 window is turned clockwise onto the 1280x480 wall.
                card.screen(head)
                    .wait_for(&Picture::from_fn(640, 480, |x, y| {
                        colour(number, y, 1279 - 640 * head - x)
                    }));
            }
        }
        puppet.wait_for_event("DeviceAdded { name: \"right-glass");
        glass.touch(0, (40, 100));
        let touch = input_until(&mut puppet, "Touch").concat();
        glass.lift(0);
        assert!(
            touch.contains("x: 100.") && touch.contains("y: 599."),
            "{touch}"
        );
    }
}

fn a_wall_may_be_leased_or_span_two_cards(guest: &Guest) {
    let card = card_with(guest, &tvs(3));
    let second_card = guest.card(Gpu::SecondTestKms);
    second_card.bind();
    assert_eq!(second_card.connectors(), [NAMES[3]]);
    let _lessor = lock_program(NAMES[0]).start().showing(1);
    let screens = [card.screen(1), card.screen(2), second_card.screen(0)];
    for (wall, count) in [("HDMI-A-2+HDMI-A-3", 2), ("HDMI-A-2+HDMI-A-3+HDMI-A-4", 3)] {
        let mut puppet = wayland_program(wall).start().showing(2);
        for number in [3, 4] {
            puppet.draw(number);
            (0..count)
                .for_each(|index| screens[index].wait_for(&part(number, (640 * index as u32, 0))));
        }
    }
    card.screen(0).wait_for(&part(1, (0, 0)));
    second_card.unbind();
    wait_until("the second card to go", || !second_card.is_bound());
}
