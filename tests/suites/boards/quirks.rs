//! Drivers that latch a format, update slowly, rotate wrongly or do not clear new buffers.

use std::time::Duration;

use scanout::{Display, Format, Kms};
use suite_support::model::{ROTATIONS, arrow};
use vkms_ci::{Connector, ConnectorKind, Guest, Hardware, Limits, Test, tests};

use crate::rig::*;

pub fn all() -> Vec<Test> {
    tests![
        a_16_bit_window_follows_the_console_where_the_format_is_latched,
        e_paper_gets_one_update_a_frame,
        a_quarter_turn_that_the_plane_gets_wrong_is_done_in_software,
        no_garbage_shows_around_the_cursor,
    ]
}

fn a_16_bit_window_follows_the_console_where_the_format_is_latched(guest: &Guest) {
    for (driver, kms) in [("mxsfb-drm", Kms::Atomic), ("imx-lcdif", Kms::Legacy)] {
        println!("{driver}, {kms:?}");
        let hardware = Hardware::new([small_monitor()]).driver_name(driver);
        let screen = only_card(guest, hardware.limits(Limits::new().latched_format())).screen(0);
        guest.sh("echo some text >/dev/tty0");
        let console = screen.wait_until("text", |shown| shown.bytes().iter().any(|&byte| byte > 0));
        let display = Display::builder().kms(kms).open().unwrap();
        let window = display.window().format(Format::Rgb565).build().unwrap();
        let mut kiosk = Kiosk::in_window(display, window);
        kiosk.expect_on(&screen);

        let before = blanks(&screen);
        kiosk.draw();
        kiosk.expect_on(&screen);
        assert_eq!(blanks(&screen), before);
        drop(kiosk);
        screen.wait_for(&console);
    }
}

fn e_paper_gets_one_update_a_frame(guest: &Guest) {
    for (milliseconds, frames) in [(600, 4), (2500, 2)] {
        let hardware = Hardware::new([Connector::panel(ConnectorKind::Spi, 264, 176)])
            .without_vblank()
            .without_cursor()
            .without_console()
            .limits(Limits::new().update_time(Duration::from_millis(milliseconds)));
        let screen = only_card(guest, hardware).screen(0);
        let mut kiosk = Kiosk::start();
        for _ in 1..frames {
            kiosk.expect_on(&screen);
            kiosk.draw();
        }
        kiosk.window.finish().unwrap();
        kiosk.expect_on(&screen);
        // Switching off waits for every update that is under way.
        kiosk.display.set_power("auto", false).unwrap();
        vkms_ci::wait_until("the panel to go off", || size_on(&screen).is_none());
        assert_eq!(
            (screen.link().updates, blanks(&screen)),
            (frames, (1, 1)),
            "{milliseconds} ms"
        );
    }
}

fn a_quarter_turn_that_the_plane_gets_wrong_is_done_in_software(guest: &Guest) {
    let hardware = Hardware::new([small_monitor()])
        .driver_name("rockchip")
        .rotation();
    let screen = only_card(guest, hardware.limits(Limits::new().wrong_rotation())).screen(0);
    for rotation in ROTATIONS {
        let kiosk = Kiosk::start_with(Display::builder().rotate(rotation));
        screen.wait_for(&picture(&kiosk.model.rotated(rotation)));
    }
}

fn no_garbage_shows_around_the_cursor(guest: &Guest) {
    let hardware = Hardware::new([small_monitor()]).driver_name("radeon");
    let screen = only_card(guest, hardware.limits(Limits::new().dirty_buffers())).screen(0);
    for kms in FLAVOURS {
        let mut kiosk = Kiosk::start_with(Display::builder().kms(kms));
        kiosk.window.set_cursor(Some(&arrow()));
        kiosk.window.move_cursor(110, 60);
        screen.wait_for(&picture(&kiosk.model.with_arrow(110, 60)));
        assert_eq!(
            screen.link().signal.unwrap().planes,
            2,
            "the cursor plane was not used"
        );
    }
}
