//! Mode changes.

use scanout::{Error, Event, Size};
use suite_support::model::Model;
use vkms_ci::{Gpu, Guest, Test, tests};

use crate::kernel::RawCard;
use crate::rig::*;

pub fn all() -> Vec<Test> {
    tests![
        another_screen_during_a_lock_fails_the_unlock_on_virtio,
        set_mode_during_a_lock_fails_the_unlock_on_vkms,
        a_new_refresh_rate_disturbs_no_lock,
        a_rate_tells_59_94_from_60,
    ]
}

fn resize_during_a_lock(
    guest: &Guest,
    gpu: Gpu,
    window: &mut scanout::Window,
    size: Size,
    cause: impl FnOnce(),
) {
    let old = Model::show_new(window, 1);
    let mut frame = window.lock().unwrap();
    cause();
    expect(guest, gpu, &old.centred(size));
    assert_eq!(frame.size(), old.size);
    frame.bytes_mut().fill(0xff);
    assert!(
        matches!(frame.unlock(), Err(Error::ModeChanged { width, height, .. }) if Size::new(width, height) == size)
    );

    assert_eq!(window.age().unwrap(), 0);
    old.resized(size)
        .assert_same(&Model::of_frame(&window.lock().unwrap()));
    let new = Model::show_new(window, 2);
    assert_eq!(new.size, size);
    expect(guest, gpu, &new);
}

fn another_screen_during_a_lock_fails_the_unlock_on_virtio(guest: &Guest) {
    let screen = guest.card(Gpu::Virtio).screen(0);
    for (kms, size) in FLAVOURS
        .into_iter()
        .zip([Size::new(376, 960), Size::new(800, 600)])
    {
        let display = on(Gpu::Virtio).mode("preferred").kms(kms).open().unwrap();
        let mut window = display.create_window().unwrap();
        resize_during_a_lock(guest, Gpu::Virtio, &mut window, size, || {
            screen.resize(size.width, size.height)
        });
        assert_eq!(
            wait_for_event(&display, |e| if let Event::Resized { size, .. } = e {
                Some(size)
            } else {
                None
            }),
            size
        );
    }
}

fn set_mode_during_a_lock_fails_the_unlock_on_vkms(guest: &Guest) {
    for kms in FLAVOURS {
        let display = on(Gpu::Vkms).kms(kms).open().unwrap();
        let mut window = display.create_window().unwrap();
        let cause = || display.set_mode("auto", "800x600").unwrap();
        resize_during_a_lock(guest, Gpu::Vkms, &mut window, Size::new(800, 600), cause);
    }
}

fn a_new_refresh_rate_disturbs_no_lock(guest: &Guest) {
    let display = on(Gpu::Vkms).mode("800x600@60").open().unwrap();
    let mut window = display.create_window().unwrap();
    let model = Model::show_new(&mut window, 1);
    let frame = window.lock().unwrap();
    display.set_mode("auto", "800x600@56").unwrap();
    assert_eq!(
        RawCard::open(&guest.card(Gpu::Vkms).path()).crtcs()[0]
            .mode
            .vrefresh,
        56
    );
    expect(guest, Gpu::Vkms, &model);
    frame.unlock().unwrap();
    assert_eq!(window.age().unwrap(), 1);
}

fn a_rate_tells_59_94_from_60(guest: &Guest) {
    // 4096x2160 is the only size that vkms has at both rates. The pixel clocks are VESA's.
    for (mode, kilohertz) in [("4096x2160@59.94", 556_188), ("4096x2160@60", 556_744)] {
        let display = on(Gpu::Vkms).mode(mode).open().unwrap();
        let mut window = display
            .window()
            .format(scanout::Format::Rgb565)
            .build()
            .unwrap();
        window.swap().unwrap();
        assert_eq!(
            RawCard::open(&guest.card(Gpu::Vkms).path()).crtcs()[0]
                .mode
                .clock,
            kilohertz
        );
    }
}
