//! Finding a mode that the card accepts.

use scanout::{Display, Size};
use vkms_ci::{Connector, Edid, Failures, Guest, Hardware, Limits, Test, tests, wait_until};

use crate::rig::*;

const FULL_HD: Size = Size::new(1920, 1080);

pub fn all() -> Vec<Test> {
    tests![
        a_slow_link_gets_a_mode_of_the_tvs_own_shape,
        a_narrow_crtc_gives_way_to_a_wide_one,
        a_narrow_crtc_gets_a_smaller_size,
        little_memory_gets_a_smaller_size,
        a_tv_that_wakes_gets_a_size_that_fits_in_memory,
        a_lit_screen_stays_lit_when_no_larger_buffer_fits,
    ]
}

fn tv_4k() -> Connector {
    Connector::hdmi(Edid::tv_4k())
}

fn a_slow_link_gets_a_mode_of_the_tvs_own_shape(guest: &Guest) {
    let card = dark_card(guest, tv_4k());
    card.set_limits(&Limits::new().pixel_clock_khz(297_000));
    let kiosk = Kiosk::start();
    let signal = card.screen(0).link().signal.unwrap();
    let is_16_by_9 = signal.width * 9 == signal.height * 16;
    assert!(
        is_16_by_9 && signal.width >= 1920 && !signal.interlaced,
        "{signal:?}"
    );
    kiosk.expect_on(&card.screen(0));
}

fn a_narrow_crtc_gives_way_to_a_wide_one(guest: &Guest) {
    for kms in FLAVOURS {
        let monitor = Connector::hdmi(Edid::with_modes(&[(640, 360), (320, 180)]));
        let hardware = Hardware::new([monitor]).crtcs(2).without_console();
        let screen = only_card(guest, hardware.limits(Limits::new().crtc_width(0, 400))).screen(0);
        let kiosk = Kiosk::start_with(Display::builder().kms(kms));
        let signal = screen.link().signal.unwrap();
        assert_eq!((signal.crtc, signal.width), (1, 640), "{kms:?}");
        kiosk.expect_on(&screen);
    }
}

fn a_narrow_crtc_gets_a_smaller_size(guest: &Guest) {
    for kms in FLAVOURS {
        let card = dark_card(guest, tv_4k());
        card.set_limits(&Limits::new().crtc_width(0, 2560));
        let display = Display::builder().kms(kms).open().unwrap();
        let mut window = display.create_window().unwrap();
        window.lock().unwrap().bytes_mut().fill(0xff);
        window.swap().unwrap();
        // Legacy KMS has no test commit, so the first frame may have the size that the card
        // refuses.
        wait_until("1080p", || size_on(&card.screen(0)) == Some(FULL_HD));
        let kiosk = Kiosk::in_window(display, window);
        let signal = card.screen(0).link().signal.unwrap();
        assert_eq!((signal.hertz, signal.interlaced), (60, false), "{kms:?}");
        kiosk.expect_on(&card.screen(0));
    }
}

fn little_memory_gets_a_smaller_size(guest: &Guest) {
    let card = dark_card(guest, tv_4k());
    card.set_limits(&Limits::new().memory_bytes(28 << 20));
    let kiosk = Kiosk::start();
    assert_eq!(size_on(&card.screen(0)), Some(FULL_HD));
    kiosk.expect_on(&card.screen(0));
}

fn a_tv_that_wakes_gets_a_size_that_fits_in_memory(guest: &Guest) {
    let card = dark_card(guest, tv_4k().failing_edid_reads(Failures::All));
    card.set_limits(&Limits::new().memory_bytes(28 << 20));
    let (screen, mut kiosk) = (card.screen(0), Kiosk::start());
    kiosk.expect_on(&screen);
    screen.fail_edid_reads(Failures::None);
    card.hotplug();
    kiosk.follow_to(&screen, FULL_HD);
    assert_eq!(blanks(&screen), (2, 1));
}

fn a_lit_screen_stays_lit_when_no_larger_buffer_fits(guest: &Guest) {
    let card = dark_card(guest, small_monitor());
    card.set_limits(&Limits::new().buffer_bytes(1 << 20));
    let (screen, mut kiosk) = (card.screen(0), Kiosk::start());
    screen.set_edid(&Edid::with_modes(&[
        (1280, 720),
        (SMALL.width, SMALL.height),
    ]));
    card.hotplug();
    wait_until("the new modes", || {
        kiosk.display.outputs()[0].modes.len() == 2
    });
    kiosk.expect_on(&screen);
    kiosk.draw();
    kiosk.expect_on(&screen);
    assert_eq!(size_on(&screen), Some(SMALL));
}
