//! Rotation, several screens, the cursor and power.

use scanout::Transform::{FlippedLeft, FlippedRight};
use scanout::{Display, Error, Event, Format, Kms, Rect, Rotation, Size, Window};
use suite_support::model::{Model, ROTATIONS, arrow};
use suite_support::pictures::{Picture, transforms};
use vkms_ci::{Gpu, Guest, Test, tests, wait_until};

use crate::kernel::{RawCard, mappings_of};
use crate::rig::*;

const SPOT: Rect = Rect::new(101, 53, 64, 40);

pub fn all() -> Vec<Test> {
    tests![
        every_rotation_shows_on_the_plane_and_in_software,
        vkms_turns_and_mirrors_a_layer_on_its_plane,
        flips_count_the_kernels_vblanks,
        the_cursor_shows_on_its_plane_and_in_software,
        power_goes_off_and_the_newest_frame_returns,
        two_heads_show_two_windows_and_one_may_leave,
        two_heads_mirror_one_window_and_one_may_leave,
        an_edid_gives_the_make_and_model,
    ]
}

fn is_drawn_in_a_dumb_buffer(guest: &Guest, gpu: Gpu, window: &mut Window) -> bool {
    let address = window.lock().unwrap().bytes().as_ptr() as usize;
    mappings_of(&guest.card(gpu).path())
        .iter()
        .any(|(range, _)| range.contains(&address))
}

/// Checks `model` against the kernel's CRC of what vkms composed, planes and their rotation
/// included.
fn expect_crc(guest: &Guest, model: &Model) {
    let (screen, crc) = (guest.card(Gpu::Vkms).screen(0), picture(model).vkms_crc());
    wait_until("vkms composes the expected picture", || {
        screen.crc() == Some(crc)
    });
}

fn every_rotation_shows_on_the_plane_and_in_software(guest: &Guest) {
    for rotation in &ROTATIONS[1..] {
        for (gpu, kms) in [
            (Gpu::Vkms, Kms::Atomic),
            (Gpu::Vkms, Kms::Legacy),
            (Gpu::Cirrus, Kms::Atomic),
        ] {
            println!("{rotation:?} on {gpu:?}, {kms:?}");
            let mut window = on(gpu)
                .kms(kms)
                .rotate(*rotation)
                .open()
                .unwrap()
                .create_window()
                .unwrap();
            let mut model = Model::show_new(&mut window, 1);
            model.show_change(&mut window, SPOT, 2);
            model.show_change(&mut window, Rect { y: 300, ..SPOT }, 3);
            match gpu {
                Gpu::Vkms => expect_crc(guest, &model.rotated(*rotation)),
                _ => expect(guest, gpu, &model.rotated(*rotation)),
            }
            assert_eq!(
                is_drawn_in_a_dumb_buffer(guest, gpu, &mut window),
                (gpu, kms) == (Gpu::Vkms, Kms::Atomic)
            );
        }
    }
}

/// The kernel's own composition checks our order of mirroring and turning. The layer covers the
/// window, and so takes the primary plane.
fn vkms_turns_and_mirrors_a_layer_on_its_plane(guest: &Guest) {
    let display = on(Gpu::Vkms).open().unwrap();
    let window = display.create_window().unwrap();
    let tile = Picture::rgb(Size::new(700, 660), Format::Xrgb8888, 3);
    let mut layer = window.layer(tile.size).build().unwrap();
    layer.present(&tile.in_memory()).unwrap();
    for transform in transforms().skip(1) {
        println!("{transform:?}");
        let shown = tile.transformed(tile.size.rect(), transform);
        layer.set_transform(transform);
        layer
            .set_destination(Rect {
                x: -9,
                y: -30,
                ..shown.size.rect()
            })
            .unwrap();
        expect_crc(guest, &shown.at(&Model::black(window.size()), -9, -30));
        let status = scanout::raw::status(&display).unwrap();
        // vkms shows these two transforms wrongly, so the CPU does them.
        let is_composed = matches!(transform, FlippedRight | FlippedLeft);
        let way = &status.outputs[0].layers[0].way;
        assert_eq!(way != "copied to a plane", is_composed, "{way}");
    }
}

fn flips_count_the_kernels_vblanks(_: &Guest) {
    for kms in FLAVOURS {
        let display = on(Gpu::Vkms).kms(kms).open().unwrap();
        let mut window = display.create_window().unwrap();
        window.set_swap_interval(3);
        let [_mode_set, first, second] = [1, 2, 3].map(|seed| {
            Model::show_new(&mut window, seed);
            wait_for_event(&display, |event| match event {
                Event::Flipped {
                    sequence,
                    synchronised,
                    ..
                } => Some(sequence.filter(|_| synchronised)),
                _ => None,
            })
        });
        assert!(
            second.unwrap() >= first.unwrap() + 3,
            "{first:?}, {second:?}"
        );
    }
}

fn the_cursor_shows_on_its_plane_and_in_software(guest: &Guest) {
    for (gpu, kms, rotation) in [
        (Gpu::Vkms, Kms::Atomic, Rotation::Upright),
        (Gpu::Vkms, Kms::Legacy, Rotation::Right),
        (Gpu::Bochs, Kms::Atomic, Rotation::Upright),
        (Gpu::Cirrus, Kms::Legacy, Rotation::Left),
    ] {
        let mut window = on(gpu)
            .kms(kms)
            .rotate(rotation)
            .open()
            .unwrap()
            .create_window()
            .unwrap();
        let kernel = RawCard::open(&guest.card(gpu).path());
        let mut model = Model::show_new(&mut window, 1);
        let primary = kernel.offset_on_screen();
        window.set_cursor(Some(&arrow()));
        for (x, y) in [(0, 0), (110, 60)] {
            window.move_cursor(x as i32, y as i32);
            expect(guest, gpu, &model.with_arrow(x, y).rotated(rotation));
            if gpu == Gpu::Vkms {
                assert_eq!(
                    kernel.offset_on_screen(),
                    primary,
                    "the cursor plane was not used"
                );
            }
        }
        model.show_change(&mut window, SPOT, 2);
        expect(guest, gpu, &model.with_arrow(110, 60).rotated(rotation));
        model.assert_same(&Model::of_frame(&window.lock().unwrap()));
        model.assert_same(&Model::of_image(&window.screenshot().unwrap()));
        window.set_cursor(None);
        expect(guest, gpu, &model.rotated(rotation));
    }
}

fn power_goes_off_and_the_newest_frame_returns(guest: &Guest) {
    for kms in FLAVOURS {
        let display = on(Gpu::Vkms).kms(kms).open().unwrap();
        let mut window = display.create_window().unwrap();
        window.set_cursor(Some(&arrow()));
        let mut model = Model::show_new(&mut window, 1);
        expect(guest, Gpu::Vkms, &model.with_arrow(320, 240));
        display.set_power("auto", false).unwrap();
        (2..5).for_each(|seed| {
            model.show_change(
                &mut window,
                Rect {
                    x: seed * 70,
                    ..SPOT
                },
                seed as u32,
            )
        });
        assert!(guest.card(Gpu::Vkms).screen(0).try_capture().is_none());
        display.set_power("auto", true).unwrap();
        expect(guest, Gpu::Vkms, &model.with_arrow(320, 240));
        assert!(matches!(
            display.set_brightness("auto", 0.5),
            Err(Error::Unsupported(_))
        ));
    }
}

fn plug_second_head(guest: &Guest, display: &Display, size: Size) {
    guest
        .card(Gpu::Virtio)
        .screen(1)
        .resize(size.width, size.height);
    wait_for_event(display, |event| {
        matches!(event, Event::OutputAdded { .. }).then_some(())
    });
}

/// Keeps drawing until the second head has gone, and checks that the first head showed every frame.
fn unplug_second_head(guest: &Guest, display: &Display, window: &mut Window, model: &mut Model) {
    guest.card(Gpu::Virtio).screen(1).unplug();
    let (mut seed, mut gone) = (0, false);
    wait_until("the second head has gone", || {
        seed += 1;
        model.show_change(window, SPOT, seed);
        while let Some(event) = display.next_event() {
            gone |= matches!(event, Event::OutputRemoved { .. });
            let disturbed = matches!(&event, Event::Flipped { output, shown: false, .. } if *output == window.output());
            assert!(
                !disturbed && !matches!(event, Event::Resized { .. }),
                "{event:?}"
            );
        }
        gone
    });
    model.show_change(window, Rect { y: 300, ..SPOT }, 1);
    expect(guest, Gpu::Virtio, model);
}

fn two_heads_show_two_windows_and_one_may_leave(guest: &Guest) {
    let card = guest.card(Gpu::Virtio);
    let display = on(Gpu::Virtio).open().unwrap();
    let mut first = display.create_window().unwrap();
    let mut model = Model::show_new(&mut first, 1);
    plug_second_head(guest, &display, Size::new(800, 600));
    let name = &card.connectors()[1];
    display.set_mode(name, "800x600").unwrap();
    let mut second = display.window().output(name).build().unwrap();
    let mut other = Model::show_new(&mut second, 2);
    model.show_change(&mut first, SPOT, 3);
    other.show_change(&mut second, SPOT, 4);
    expect(guest, Gpu::Virtio, &model);
    card.screen(1).wait_for(&picture(&other));
    unplug_second_head(guest, &display, &mut first, &mut model);
}

fn two_heads_mirror_one_window_and_one_may_leave(guest: &Guest) {
    let card = guest.card(Gpu::Virtio);
    let display = on(Gpu::Virtio).output("all").open().unwrap();
    let mut window = display.create_window().unwrap();
    let mut model = Model::show_new(&mut window, 1);
    plug_second_head(guest, &display, Size::new(960, 480));
    card.screen(1).wait_for(&picture(&model));

    // The preferred mode has the same height and is wider, so the mirrored picture is not scaled.
    display
        .set_mode(&card.connectors()[1], "preferred")
        .unwrap();
    model.show_change(&mut window, SPOT, 2);
    expect(guest, Gpu::Virtio, &model);
    card.screen(1)
        .wait_for(&picture(&model.centred(Size::new(960, 480))));
    unplug_second_head(guest, &display, &mut window, &mut model);
}

fn an_edid_gives_the_make_and_model(_: &Guest) {
    let output = on(Gpu::Bochs).open().unwrap().outputs().remove(0);
    assert_eq!(
        (output.make.as_deref(), output.model.as_deref()),
        (Some("RHT"), Some("QEMU Monitor"))
    );
    assert!(
        output
            .physical_mm
            .is_some_and(|size| size.width > size.height)
    );
}
