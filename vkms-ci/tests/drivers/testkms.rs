//! The test driver has the limits that it is given, and reports what it sends.

use std::{
    fs::File,
    io,
    os::fd::AsFd,
    time::{Duration, Instant},
};

use drm::{
    Device as _,
    buffer::{Buffer, DrmFourcc},
    control::{Device, ModeTypeFlags, PageFlipFlags},
};
use nix::{
    errno::Errno,
    poll::{PollFd, PollFlags, poll},
};
use suite_support::{
    atomic::{OVERLAY, PRIMARY},
    painter::{Painter, gradient},
};
use vkms_ci::{
    Card, Connector, ConnectorKind, Edid, Failures, Gpu, Guest, Hardware, Limits, Machine, Picture,
    Test, tests,
};

use crate::overlays::{self, lit, with_rectangle};

pub fn machine() -> Machine {
    Machine::new()
        .gpu(Gpu::TestKms)
        .spare_gpu(Gpu::SecondTestKms)
        .hardware(
            Gpu::TestKms,
            Hardware::new([Connector::panel(ConnectorKind::Lvds, 376, 240)]),
        )
        .kernel_argument("video=LVDS-1:panel_orientation=left_side_up")
}

pub fn all() -> Vec<Test> {
    tests![
        it_boots_with_a_console_and_the_orientation_of_the_command_line,
        every_preset_gives_a_card,
        edids_give_their_modes_up_to_the_pixel_clock,
        edid_reads_fail_and_screens_are_unplugged,
        crtcs_have_widths_and_routes,
        buffers_are_rationed_and_may_be_dirty,
        the_format_is_latched_at_enable,
        updates_can_be_slow,
        a_stalled_crtc_ends_no_flip,
        colour_state_is_applied_and_reported,
        overlays_are_stacked_blended_and_scaled,
        yuv_and_rotation_are_shown,
        a_dma_buf_of_the_second_card_is_shown_and_outlives_it,
    ]
}

fn monitor() -> Connector {
    Connector::hdmi(Edid::with_modes(&[(640, 480), (800, 600)]))
}

fn card_with(guest: &Guest, hardware: Hardware) -> Card {
    let card = guest.card(Gpu::TestKms);
    card.replace(&hardware.without_console());
    card
}

#[track_caller]
fn assert_fails<T>(result: io::Result<T>, errno: Errno) {
    assert_eq!(
        result.err().and_then(|error| error.raw_os_error()),
        Some(errno as i32)
    );
}

/// The connector's modes, each written as `1920x1080@60`, with a star if the mode is preferred.
fn modes(painter: &Painter) -> Vec<String> {
    let connector = painter.resource_handles().unwrap().connectors()[0];
    let connector = painter.get_connector(connector, true).unwrap();
    let describe = |mode: &drm::control::Mode| {
        let preferred = mode.mode_type().contains(ModeTypeFlags::PREFERRED);
        let star = if preferred { "*" } else { "" };
        format!(
            "{}@{}{star}",
            mode.name().to_string_lossy(),
            mode.vrefresh()
        )
    };
    connector.modes().iter().map(describe).collect()
}

fn it_boots_with_a_console_and_the_orientation_of_the_command_line(guest: &Guest) {
    let card = guest.card(Gpu::TestKms);
    assert_eq!(card.connectors(), ["LVDS-1"]);
    assert!(!guest.card(Gpu::SecondTestKms).is_bound());
    guest.sh("echo HELLO >/dev/tty1");
    let console = card
        .screen(0)
        .wait_until("text", |shown| shown.bytes().iter().any(|&b| b > 0));
    assert_eq!((console.width(), console.height()), (376, 240));
    assert_eq!(guest.sh("cat /sys/class/graphics/fbcon/rotate"), "3\n");
    card.screen(0).unplug();
    assert_eq!(
        guest.sh("cat /sys/class/drm/card0-LVDS-1/status"),
        "connected\n"
    );
}

fn every_preset_gives_a_card(guest: &Guest) {
    for (name, _) in Hardware::presets() {
        let card = card_with(guest, Hardware::preset(name).unwrap());
        assert!(!modes(&Painter::open(&card)).is_empty(), "{name}");
    }
}

fn edids_give_their_modes_up_to_the_pixel_clock(guest: &Guest) {
    let card = card_with(guest, Hardware::new([Connector::hdmi(Edid::tv_4k())]));
    let painter = Painter::open(&card);
    let all = modes(&painter);
    assert_eq!(all[0], "3840x2160@60*");
    for mode in [
        "4096x2160@60",
        "3840x2160@30",
        "1920x1080i@60",
        "1280x720@50",
        "640x480@60",
    ] {
        assert!(all.iter().any(|listed| listed == mode), "{mode} in {all:?}");
    }
    card.set_limits(&Limits::new().pixel_clock_khz(297_000));
    assert_eq!(modes(&painter)[0], "4096x2160@30");

    let sizes = [(800, 480), (1366, 768), (640, 480), (400, 300), (320, 240)];
    card.screen(0).set_edid(&Edid::with_modes(&sizes).serial(7));
    let expected = [
        "800x480@60*",
        "1366x768@60",
        "640x480@60",
        "400x300@60",
        "320x240@60",
    ];
    assert_eq!(modes(&painter), expected);
}

fn edid_reads_fail_and_screens_are_unplugged(guest: &Guest) {
    let card = card_with(guest, Hardware::new([monitor()]));
    let (painter, screen) = (Painter::open(&card), card.screen(0));
    let best = || painter.sizes(0).first().copied();
    let (real, made_up) = (Some((640, 480)), Some((1024, 768)));
    assert_eq!(best(), real);
    let before = screen.link().edid_reads;
    screen.fail_edid_reads(Failures::Next(2));
    assert_eq!([best(), best(), best()], [made_up, made_up, real]);
    assert_eq!(screen.link().edid_reads, before + 3);
    screen.fail_edid_reads(Failures::All);
    assert_eq!([best(), best(), best()], [made_up; 3]);
    screen.fail_edid_reads(Failures::None);
    screen.unplug();
    assert_eq!(best(), None);
    screen.plug();
    assert_eq!(best(), real);
}

fn crtcs_have_widths_and_routes(guest: &Guest) {
    let panel = Connector::panel(ConnectorKind::Dsi, 320, 240).crtcs(&[1]);
    let card = card_with(guest, Hardware::new([monitor(), panel]));
    assert_eq!(card.connectors(), ["HDMI-A-1", "DSI-1"]);
    card.set_limits(&Limits::new().crtc_width(0, 640));
    let painter = Painter::open(&card);
    let buffer = painter.buffer((800, 600), DrmFourcc::Xrgb8888, |_, _| [0; 4]);
    let framebuffer = painter.add_framebuffer(&buffer, 24, 32).ok();
    let light = |crtc, head: usize, mode: usize| {
        let connector = painter.resource_handles()?.connectors()[head];
        let mode = painter.get_connector(connector, true)?.modes()[mode];
        painter.set_crtc(
            painter.crtc(crtc),
            framebuffer,
            (0, 0),
            &[connector],
            Some(mode),
        )
    };
    assert_fails(light(0, 0, 1), Errno::EINVAL);
    assert_fails(light(0, 1, 0), Errno::EINVAL);
    assert_eq!(card.screen(0).try_capture(), None);
    light(1, 0, 1).unwrap();
    let signal = card.screen(0).link().signal.unwrap();
    assert_eq!((signal.crtc, signal.width, signal.hertz), (1, 800, 60));

    for (head, picture) in [(1, gradient(320, 240)), (0, gradient(640, 480))] {
        painter.show(head, &picture);
        card.screen(head as u32).wait_for(&picture);
    }
    let link = card.screen(0).link();
    assert_eq!((link.enables, link.disables, link.updates), (2, 1, 2));
}

fn buffers_are_rationed_and_may_be_dirty(guest: &Guest) {
    let card = card_with(guest, Hardware::new([monitor()]));
    let painter = Painter::open(&card);
    let kib = |count| painter.create_dumb_buffer((256, count), DrmFourcc::Xrgb8888, 32);
    card.set_limits(&Limits::new().buffer_bytes(64 << 10).memory_bytes(100 << 10));
    assert_fails(kib(68), Errno::ENOMEM);
    let mut first = kib(64).unwrap();
    assert_fails(kib(40), Errno::ENOMEM);
    assert_eq!(card.screen(0).link().memory_used, 64 << 10);
    assert_eq!(
        painter.map_dumb_buffer(&mut first).unwrap()[..],
        [0; 64 << 10]
    );
    painter.destroy_dumb_buffer(first).unwrap();
    kib(40).unwrap();
    card.set_limits(&Limits::new().dirty_buffers());
    assert_eq!(
        painter.map_dumb_buffer(&mut kib(8).unwrap()).unwrap()[..],
        [0xa5; 8 << 10]
    );
}

fn the_format_is_latched_at_enable(guest: &Guest) {
    let card = card_with(
        guest,
        Hardware::new([monitor()]).limits(Limits::new().latched_format()),
    );
    let (painter, screen) = (lit(&card), card.screen(0));
    let red = painter.buffer((640, 480), DrmFourcc::Rgb565, |_, _| {
        0xf800_u16.to_le_bytes()
    });
    painter.show_buffer(0, &red, 16, 16);
    // The card reads two 16-bit pixels as one 32-bit pixel, so the buffer ends half way down the
    // screen.
    screen.wait_for(&Picture::from_fn(640, 480, |_, y| {
        [0, if y < 240 { 0xf8 } else { 0 }, 0]
    }));
    for active in [0, 1] {
        painter.set(painter.crtc(0), &[("ACTIVE", active)]).unwrap();
    }
    screen.wait_for(&Picture::from_fn(640, 480, |_, _| [255, 0, 0]));
}

fn updates_can_be_slow(guest: &Guest) {
    let card = card_with(guest, Hardware::new([monitor()]).without_vblank());
    let painter = lit(&card);
    card.set_limits(&Limits::new().update_time(Duration::from_millis(1200)));
    let start = Instant::now();
    flip_to_white(&painter).unwrap();
    assert!(painter.receive_events().unwrap().next().is_some());
    assert!(start.elapsed() >= Duration::from_millis(1200));
    assert_eq!(card.screen(0).capture().pixel(0, 0), [255; 3]);
}

fn flip_to_white(painter: &Painter) -> io::Result<()> {
    let buffer = painter.buffer((640, 480), DrmFourcc::Xrgb8888, |_, _| [255; 4]);
    let white = painter.add_framebuffer(&buffer, 24, 32)?;
    painter.page_flip(painter.crtc(0), white, PageFlipFlags::EVENT, None)
}

fn a_stalled_crtc_ends_no_flip(guest: &Guest) {
    let card = card_with(guest, Hardware::new([monitor()]));
    let (painter, screen) = (lit(&card), card.screen(0));
    screen.stall();
    for active in [0, 1] {
        painter.set(painter.crtc(0), &[("ACTIVE", active)]).unwrap();
    }
    flip_to_white(&painter).unwrap();
    assert!(painter.receive_events().unwrap().next().is_some());

    painter.show(0, &gradient(640, 480));
    screen.stall();
    flip_to_white(&painter).unwrap();
    let mut events = [PollFd::new(painter.as_fd(), PollFlags::POLLIN)];
    assert_eq!(poll(&mut events, 500_u16), Ok(0));
    assert_fails(flip_to_white(&painter), Errno::EBUSY);
    assert_eq!(screen.capture(), gradient(640, 480));
}

fn colour_state_is_applied_and_reported(guest: &Guest) {
    let card = card_with(guest, Hardware::new([monitor()]));
    let (painter, screen) = (lit(&card), card.screen(0));
    let recoloured =
        |change: fn([u8; 3]) -> [u8; 3]| with_rectangle([0, 0, 640, 480], |_, _, rgb| change(rgb));
    painter
        .set(painter.crtc(0), &[("CTM", painter.swapping_matrix())])
        .unwrap();
    screen.wait_for(&recoloured(|[r, g, b]| [b, g, r]));
    painter
        .set(painter.crtc(0), &[("GAMMA_LUT", painter.inverting_gamma())])
        .unwrap();
    screen.wait_for(&recoloured(|[r, g, b]| [!b, !g, !r]));
    painter
        .set(painter.planes(PRIMARY)[0], &[("alpha", 0x8000)])
        .unwrap();
    screen.wait_for_close(&recoloured(|[r, g, b]| [!(b / 2), !(g / 2), !(r / 2)]), 1);

    let connector = painter.resource_handles().unwrap().connectors()[0];
    let hdr = [
        ("HDR_OUTPUT_METADATA", painter.blob(vec![0; 32])),
        ("Colorspace", 9),
    ];
    painter.set(connector, &hdr).unwrap();
    let signal = screen.link().signal.unwrap();
    assert_eq!((signal.hdr, signal.colorspace), (true, 9));
}

fn overlays_are_stacked_blended_and_scaled(guest: &Guest) {
    let card = card_with(guest, Hardware::new([monitor()]).overlays(2));
    let (painter, screen) = (lit(&card), card.screen(0));
    let (overlays, place) = (painter.planes(OVERLAY), [10, 20, 40, 40]);
    let blue = painter.argb((40, 40), |_, _| 0xff00_00c8);
    let half_red = painter.argb((40, 40), |_, _| 0x8064_0000);
    painter
        .place(overlays[1], blue, place, &[("zpos", 1)])
        .unwrap();
    for (mode, alpha, rgb) in [
        (0, 0xffff, [100, 0, 100]),
        (0, 0x8000, [50, 0, 150]),
        (1, 0xffff, [50, 0, 100]),
        (2, 0xffff, [100, 0, 0]),
    ] {
        let blending = [("zpos", 2), ("pixel blend mode", mode), ("alpha", alpha)];
        painter
            .place(overlays[0], half_red, place, &blending)
            .unwrap();
        screen.wait_for_close(&with_rectangle(place, |_, _, _| rgb), 1);
    }
    assert_eq!(screen.link().signal.unwrap().planes, 3);

    let ramp = painter.argb((20, 20), |x, y| (x * 8) << 16 | (y * 8) << 8);
    let stretch = |side| painter.place(overlays[0], ramp, [10, 20, side, side], &[]);
    assert_fails(stretch(40), Errno::ERANGE);
    card.set_limits(&Limits::new().overlay_scaling(50..=200));
    assert_fails(stretch(41), Errno::ERANGE);
    assert_fails(stretch(9), Errno::ERANGE);
    stretch(10).unwrap();
    stretch(40).unwrap();
    let level = |place: u32| (place * 4).saturating_sub(2).min(152) as u8;
    screen.wait_for(&with_rectangle(place, |x, y, _| [level(x), level(y), 0]));
    card.set_limits(&Limits::new().planes(2));
    assert_fails(stretch(20), Errno::ENOSPC);

    let shrink = || painter.place(painter.planes(PRIMARY)[0], blue, [100, 0, 480, 480], &[]);
    assert_fails(shrink(), Errno::ERANGE);
    card.set_limits(
        &Limits::new()
            .primary_scaling(100..=1200)
            .overlay_scaling(100..=200),
    );
    shrink().unwrap();
    let shown = screen.capture();
    assert_eq!(
        [99, 100].map(|x| shown.pixel(x, 479)),
        [[0; 3], [0, 0, 200]]
    );
}

fn yuv_and_rotation_are_shown(guest: &Guest) {
    let card = card_with(guest, Hardware::new([monitor()]).overlays(2).rotation());
    overlays::yuv_shows_under_a_translucent_plane(&card);
    overlays::planes_are_turned_and_clipped(&card);

    card.set_limits(&Limits::new().wrong_rotation());
    let painter = lit(&card);
    let (tile, place) = (
        painter.argb((40, 40), |x, _| 0xff00_0000 | x),
        [0, 0, 40, 40],
    );
    painter
        .place(painter.planes(OVERLAY)[0], tile, place, &[("rotation", 2)])
        .unwrap();
    card.screen(0)
        .wait_for(&with_rectangle(place, |x, _, _| [0, 0, x as u8]));
}

fn a_dma_buf_of_the_second_card_is_shown_and_outlives_it(guest: &Guest) {
    let card = card_with(guest, Hardware::new([monitor()]).overlays(1));
    let second = guest.card(Gpu::SecondTestKms);
    second.replace(
        &Hardware::default()
            .driver_name("simpledrm")
            .without_console(),
    );
    let (painter, exporter) = (lit(&card), Painter::open(&second));
    assert_eq!(exporter.get_driver().unwrap().name(), "simpledrm");
    assert_eq!(painter.get_driver().unwrap().name(), "testkms");

    let green = exporter.buffer((32, 32), DrmFourcc::Xrgb8888, |_, _| [0, 255, 0, 0]);
    let dma_buf = File::from(exporter.buffer_to_prime_fd(green.handle(), 0).unwrap());
    let handle = painter.prime_fd_to_buffer(dma_buf.as_fd()).unwrap();
    let added = drm_ffi::mode::add_fb(painter.as_fd(), 32, 32, 128, 32, 24, handle.into());
    let framebuffer = drm::control::from_u32(added.unwrap().fb_id).unwrap();
    let place = [5, 5, 32, 32];
    painter
        .place(painter.planes(OVERLAY)[0], framebuffer, place, &[])
        .unwrap();
    second.unbind();
    assert_fails(exporter.resource_handles(), Errno::ENODEV);
    card.screen(0)
        .wait_for(&with_rectangle(place, |_, _, _| [0, 255, 0]));
}
