//! What is drawn is what is scanned out.

use std::time::Duration;

use scanout::{Event, Format, Kms, Rect, Shadow, Size};
use suite_support::model::{FORMATS, Model};
use vkms_ci::{Gpu, Guest, Test, tests};

use crate::kernel::{RawCard, mappings_of};
use crate::rig::*;

const SPOT: Rect = Rect::new(101, 53, 64, 40);

pub fn all() -> Vec<Test> {
    let mut all = tests![
        a_lock_maps_a_dumb_buffer_and_never_the_one_on_screen,
        cirrus_is_sent_every_change_and_only_the_damage,
        legacy_cirrus_is_sent_only_the_damage_through_dirtyfb,
        a_1366_wide_mode_does_not_shear,
        flips_are_timestamped_and_paced_with_and_without_vblank,
        frames_that_replace_each_other_end_on_the_last,
        closing_gives_back_the_mode_and_framebuffer_that_were_found,
    ];
    for gpu in GPUS {
        for kms in FLAVOURS {
            for shadow in [Shadow::Off, Shadow::On] {
                let name =
                    format!("the_screen_equals_the_model::{gpu:?}_{kms:?}_shadow_{shadow:?}")
                        .to_lowercase();
                all.push(Test::new(name, move |guest| {
                    the_screen_equals_the_model(guest, gpu, kms, shadow)
                }));
            }
        }
    }
    all
}

fn the_screen_equals_the_model(guest: &Guest, gpu: Gpu, kms: Kms, shadow: Shadow) {
    let display = on(gpu).kms(kms).shadow(shadow).open().unwrap();
    assert_eq!(display.cards()[0].atomic, kms == Kms::Atomic);
    for format in FORMATS {
        let converted = format == Format::Rgb565 && matches!(gpu, Gpu::Virtio | Gpu::Bochs);
        assert_eq!(display.is_optimal(format), !converted, "{format}");
        let mut window = display.window().format(format).build().unwrap();
        let mut model = Model::show_new(&mut window, 1);
        for step in 0..5 {
            model.show_change(
                &mut window,
                Rect {
                    x: step * 147 - 9,
                    y: step * 113 - 3,
                    ..SPOT
                },
                step as u32 + 2,
            );
        }
        model.paint(&mut window.lock().unwrap(), SPOT, 9);
        window.swap().unwrap();
        model.assert_same(&Model::of_frame(&window.lock().unwrap()));
        if (gpu, format) == (Gpu::Cirrus, Format::Rgb565) {
            // QEMU's cirrus widens RGB565 by shifting alone.
            guest
                .card(gpu)
                .screen(0)
                .wait_for_close(&picture(&model), 7);
        } else {
            expect(guest, gpu, &model);
        }
    }
}

fn a_lock_maps_a_dumb_buffer_and_never_the_one_on_screen(guest: &Guest) {
    for kms in FLAVOURS {
        let path = guest.card(Gpu::Vkms).path();
        let mut window = on(Gpu::Vkms)
            .kms(kms)
            .open()
            .unwrap()
            .create_window()
            .unwrap();
        let kernel = RawCard::open(&path);
        let mut model = Model::show_new(&mut window, 1);
        model.show_change(&mut window, SPOT, 2);
        let mapped = mappings_of(&path);
        assert_eq!(mapped.len(), 2);
        for seed in 0..10 {
            let mut frame = window.lock().unwrap();
            let address = frame.bytes().as_ptr() as usize;
            let (_, offset) = mapped
                .iter()
                .find(|(range, _)| range.start == address)
                .expect("not the card's memory");
            assert_ne!(*offset, kernel.offset_on_screen());
            model.paint(&mut frame, SPOT, seed);
            frame.unlock().unwrap();
            window.swap_with_damage(&[SPOT]).unwrap();
            assert_eq!(*offset, kernel.offset_on_screen());
        }
        window.lock().unwrap().bytes_mut().fill(0xff);
        expect(guest, Gpu::Vkms, &model);
        assert_eq!(mappings_of(&path), mapped, "a buffer was mapped again");
    }
}

fn cirrus_is_sent_every_change_and_only_the_damage(guest: &Guest) {
    let mut window = on(Gpu::Cirrus)
        .shadow(Shadow::Off)
        .open()
        .unwrap()
        .create_window()
        .unwrap();
    let mut model = Model::show_new(&mut window, 1);
    for seed in 2..6 {
        let damage = [
            Rect {
                x: seed * 70,
                ..SPOT
            },
            Rect::new(7, seed * 50, 3, 3),
        ];
        let mut frame = window.lock().unwrap();
        // This unreported paint is in the new buffer, and would show if the whole buffer were sent.
        model
            .clone()
            .paint(&mut frame, Rect::new(200, 400, 50, 50), 99);
        damage
            .iter()
            .for_each(|&area| model.paint(&mut frame, area, seed as u32));
        frame.unlock().unwrap();
        window.swap_with_damage(&damage).unwrap();
    }
    expect(guest, Gpu::Cirrus, &model);
}

fn legacy_cirrus_is_sent_only_the_damage_through_dirtyfb(guest: &Guest) {
    let mut window = on(Gpu::Cirrus)
        .kms(Kms::Legacy)
        .open()
        .unwrap()
        .create_window()
        .unwrap();
    let mut model = Model::show_new(&mut window, 1);
    let [(buffer, _)] = &mappings_of(&guest.card(Gpu::Cirrus).path())[..] else {
        panic!("expected one buffer, updated in place");
    };
    #[allow(unsafe_code)]
    // SAFETY: the first row of a live mapping, which nothing else touches while no frame is due.
    unsafe {
        std::ptr::write_bytes(buffer.start as *mut u8, 0xff, 640 * 4);
    }
    model.show_change(&mut window, SPOT, 2);
    expect(guest, Gpu::Cirrus, &model);
}

fn a_1366_wide_mode_does_not_shear(guest: &Guest) {
    let mut window = on(Gpu::Vkms)
        .mode("1366x768")
        .open()
        .unwrap()
        .create_window()
        .unwrap();
    let mut model = Model::show_new(&mut window, 1);
    assert_eq!(model.size, Size::new(1366, 768));
    model.show_change(&mut window, Rect::new(1360, 0, 50, 2000), 2);
    model.show_change(&mut window, SPOT, 3);
    expect(guest, Gpu::Vkms, &model);
}

fn flips_are_timestamped_and_paced_with_and_without_vblank(_: &Guest) {
    for gpu in GPUS {
        for kms in FLAVOURS {
            let display = on(gpu).kms(kms).open().unwrap();
            let mut window = display.create_window().unwrap();
            let millihertz = display.outputs()[0].mode.unwrap().refresh_millihertz();
            let period = Duration::from_secs(1000) / millihertz;
            let flip = |count| {
                window.swap_with_damage(&[Rect::new(0, 0, 4, 4)]).unwrap();
                wait_for_event(&display, |event| match event {
                    Event::Flipped { frame, time, .. } if frame == count => Some(time),
                    _ => None,
                })
            };
            // The first flip is a modeset, which is not aligned to a vblank.
            let times: Vec<Duration> = (1..=13).map(flip).skip(1).collect();
            assert!(
                times[11] - times[0] >= period * 10,
                "{gpu:?} {kms:?}: {times:?}"
            );
        }
    }
}

fn frames_that_replace_each_other_end_on_the_last(guest: &Guest) {
    for gpu in [Gpu::Vkms, Gpu::Cirrus] {
        let mut window = on(gpu).open().unwrap().create_window().unwrap();
        window.set_swap_interval(0);
        let mut model = Model::show_new(&mut window, 1);
        (0..100).for_each(|step| {
            model.show_change(
                &mut window,
                Rect::new(step * 6, step * 4, 5, 3),
                step as u32,
            )
        });
        expect(guest, gpu, &model);
    }
}

fn closing_gives_back_the_mode_and_framebuffer_that_were_found(guest: &Guest) {
    for gpu in GPUS {
        for kms in FLAVOURS {
            let display = on(gpu).kms(kms).open().unwrap();
            let kernel = RawCard::open(&guest.card(gpu).path());
            let found = kernel.crtcs();
            let mut window = display.create_window().unwrap();
            window.swap().unwrap();
            assert_ne!(kernel.crtcs(), found);
            drop(window);
            assert_eq!(kernel.crtcs(), found, "{gpu:?} {kms:?}");
            assert_eq!(mappings_of(&guest.card(gpu).path()), []);
        }
    }
}
