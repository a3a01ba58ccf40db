//! Buffers, damage, subsurfaces and viewports.

use scanout::Size;
use scanout::headless::Headless;
use suite_wayland::{Rig, pattern, rgb};
use vkms_ci::Picture;
use wayland_client::protocol::wl_output::Transform;
use wayland_client::protocol::wl_shm::Format;
use wayland_client::protocol::wl_subcompositor::WlSubcompositor;
use wayland_protocols::wp::single_pixel_buffer::v1::client::wp_single_pixel_buffer_manager_v1::WpSinglePixelBufferManagerV1;
use wayland_protocols::wp::viewporter::client::wp_viewporter::WpViewporter;

use crate::{SIZE, card, over, plain, showing};

#[test]
fn random_damage_in_alternating_buffers_always_gives_the_clients_picture() {
    for degrees in [0, 90] {
        let rig = Rig::new(card(), degrees, Default::default());
        let (mut client, window, _first) = showing(&rig);
        let (size, mut random) = (client.size(), fastrand::Rng::with_seed(degrees.into()));
        let buffers = [(); 3].map(|()| client.shared(size, Format::Xrgb8888));
        let mut pixels =
            Vec::from_iter((0..size.0 * size.1).map(|at| pattern(0)(at % size.0, at / size.0)));
        for frame in 0..40 {
            for _ in 0..random.usize(..24) {
                let (x, y, width, height) = (
                    random.u32(..size.0),
                    random.u32(..size.1),
                    random.u32(..60),
                    random.u32(..60),
                );
                let colour = random.u32(..);
                for y in y..size.1.min(y + height) {
                    pixels[(y * size.0) as usize..][x as usize..size.0.min(x + width) as usize]
                        .fill(colour);
                }
                let [x, y, width, height] = [x, y, width, height].map(|it| it as i32);
                match random.bool() {
                    true => window.surface.damage(x, y, width, height),
                    false => window.surface.damage_buffer(x, y, width, height),
                }
            }
            let pixel = |x, y| pixels[(y * size.0 + x) as usize];
            buffers[frame % 3].paint(pixel);
            window
                .surface
                .attach(Some(&buffers[frame % 3].buffer), 0, 0);
            client.commit(&window.surface);
            client.wait_for(&["wl_buffer Release"]);
            rig.wait_for(size, pixel);
        }
    }
}

#[test]
fn a_small_change_sends_little_to_the_screen() {
    let card = Headless::builder()
        .screen(Size::new(SIZE.0, SIZE.1))
        .damage_only(true);
    let rig = Rig::new(card.build(), 0, Default::default());
    let (mut client, window, _first) = showing(&rig);
    let (before, changed) = (
        rig.card.pixels_sent(),
        over(pattern(0), [10, 20, 8, 4], pattern(1)),
    );
    let second = client.shared(SIZE, Format::Argb8888);
    second.paint(changed);
    window.surface.attach(Some(&second.buffer), 0, 0);
    window.surface.damage_buffer(10, 20, 8, 4);
    client.commit(&window.surface);
    rig.wait_for(SIZE, changed);
    assert_eq!(rig.card.pixels_sent() - before, 32);
}

#[test]
fn subsurfaces_stack_blend_move_and_go_with_planes_and_without() {
    for (overlays, degrees) in [(0, 0), (2, 0), (2, 90)] {
        let card = Headless::builder()
            .screen(Size::new(SIZE.0, SIZE.1))
            .overlays(overlays);
        let rig = Rig::new(card.build(), degrees, Default::default());
        let (mut client, window, _buffer) = showing(&rig);
        let (size, subcompositor) = (client.size(), client.bind::<WlSubcompositor>(1));
        let [lower, upper] = [(); 2].map(|()| client.surface());
        let [lower_role, upper_role] = [&lower, &upper]
            .map(|it| subcompositor.get_subsurface(it, &window.surface, &client.queue, ()));
        lower_role.set_position(30, 40);
        upper_role.set_position(50, 50);
        let _lower = client.draw(&lower, (60, 30), pattern(1));
        // The right half of the upper surface is transparent.
        let _upper = client.draw(
            &upper,
            (40, 40),
            |x, _| if x < 20 { 0xff00_ff00 } else { 0 },
        );
        client.commit(&window.surface);
        let green = |_, _| 0x00_ff00;
        rig.wait_for(
            size,
            over(
                over(pattern(0), [30, 40, 60, 30], pattern(1)),
                [50, 50, 20, 40],
                green,
            ),
        );

        lower_role.place_above(&upper);
        upper_role.set_position(-10, 45);
        client.commit(&window.surface);
        let moved = over(pattern(0), [0, 45, 10, 40], green);
        rig.wait_for(size, over(moved, [30, 40, 60, 30], pattern(1)));

        lower_role.destroy();
        lower.destroy();
        client.flush();
        rig.wait_for(size, moved);
        upper.attach(None, 0, 0);
        upper.commit();
        client.commit(&window.surface);
        rig.wait_for(size, pattern(0));
    }
}

#[test]
fn a_viewport_crops_and_scales_and_so_does_a_buffers_scale() {
    let rig = plain();
    let (mut client, window, _buffer) = showing(&rig);
    let viewport =
        (client.bind::<WpViewporter>(1)).get_viewport(&window.surface, &client.queue, ());
    viewport.set_source(100.0, 50.0, 320.0, 200.0);
    let _large = client.draw(&window.surface, (500, 300), pattern(1));
    rig.wait_for(SIZE, |x, y| pattern(1)(x + 100, y + 50));

    // Damage is in surface coordinates, and a buffer pixel now spans many of those units.
    viewport.set_source(-1.0, -1.0, -1.0, -1.0);
    viewport.set_destination(320, 200);
    let _red = client.draw(&window.surface, (1, 1), |_, _| 0xffff_0000);
    rig.wait_for(SIZE, |_, _| 0xff_0000);
    let blue = client.shared((1, 1), Format::Xrgb8888);
    blue.paint(|_, _| 0xff);
    window.surface.attach(Some(&blue.buffer), 0, 0);
    window.surface.damage(300, 100, 1, 1);
    client.commit(&window.surface);
    rig.wait_for(SIZE, |_, _| 0xff);

    viewport.destroy();
    window.surface.set_buffer_scale(2);
    let _fine = client.draw(&window.surface, (640, 400), |x, y| pattern(2)(x / 2, y / 2));
    let expected = Picture::from_fn(320, 200, |x, y| rgb(pattern(2)(x, y)));
    rig.wait_until(|seen| seen.difference(&expected, 1));
}

#[test]
fn other_formats_show_their_colours() {
    let rig = plain();
    let (mut client, window, _buffer) = showing(&rig);
    for (format, pixels, shown) in [
        (Format::Xbgr8888, 0x0011_2233, 0x33_2211),
        (Format::Abgr8888, 0x8010_2030, 0x30_2010),
    ] {
        let buffer = client.shared(SIZE, format);
        buffer.paint(|_, _| pixels);
        window.surface.attach(Some(&buffer.buffer), 0, 0);
        window.surface.damage(0, 0, 320, 200);
        client.commit(&window.surface);
        rig.wait_for(SIZE, |_, _| shown);
    }
}

/// A truncated file faults as the buffer of a removed card does.
#[test]
#[allow(unsafe_code)]
fn a_fault_in_a_cards_buffer_is_survived_after_a_pool_has_been_read() {
    let rig = Rig::new(card(), 0, Default::default());
    let _shown = showing(&rig);
    let file = tempfile::tempfile().unwrap();
    // SAFETY: the guard is dropped first, and nothing relies on the bytes.
    unsafe {
        let map = memmap2::MmapOptions::new().len(4096).map(&file).unwrap();
        let _guard = scanout::raw::FaultGuard::new(&raw const *map, None);
        assert_eq!(map.as_ptr().read_volatile(), 0);
    }
}

#[test]
fn a_turned_buffer_is_shown_upright_and_its_surface_damage_finds_the_right_pixels() {
    let rig = plain();
    let (client, window, _buffer) = showing(&rig);
    let (right, bottom) = (SIZE.0 - 1, SIZE.1 - 1);
    for number in 0..8 {
        // The surface's pixel for each pixel of the buffer.
        let source = move |x: u32, y: u32| match number {
            0 => (x, y),
            1 => (right - y, x),
            2 => (right - x, bottom - y),
            3 => (y, bottom - x),
            4 => (right - x, y),
            5 => (y, x),
            6 => (x, bottom - y),
            _ => (right - y, bottom - x),
        };
        let size = if number % 2 == 0 {
            SIZE
        } else {
            (SIZE.1, SIZE.0)
        };
        window
            .surface
            .set_buffer_transform(Transform::try_from(number).unwrap());
        let _first = client.draw(&window.surface, size, |x, y| {
            pattern(number)(source(x, y).0, source(x, y).1)
        });
        rig.wait_for(SIZE, pattern(number));

        // Each of the layer's buffers is first painted whole, so damage counts only after that.
        let second = client.shared(size, Format::Argb8888);
        for width in [10, 20, 30, 40] {
            let changed = over(pattern(number), [20, 30, width, 5], pattern(9));
            second.paint(|x, y| changed(source(x, y).0, source(x, y).1));
            window.surface.attach(Some(&second.buffer), 0, 0);
            window.surface.damage(10 + width as i32, 30, 10, 5);
            window.surface.commit();
            client.flush();
            rig.wait_for(SIZE, changed);
        }
    }
}

#[test]
fn every_visible_surface_is_shown_however_many_there_are() {
    let rig = plain();
    let (mut client, window, _buffer) = showing(&rig);
    let subcompositor = client.bind::<WlSubcompositor>(1);
    let add = |client: &suite_wayland::Client, (x, y)| {
        let surface = client.surface();
        subcompositor
            .get_subsurface(&surface, &window.surface, &client.queue, ())
            .set_position(x, y);
        surface
    };
    let _tiles = Vec::from_iter((0..250).map(|at| {
        let surface = add(&client, (at % 25 * 8, at / 25 * 8));
        client.draw(&surface, (8, 8), move |_, _| 0xff00_0000 | at as u32)
    }));
    client.commit(&window.surface);
    rig.wait_for(
        SIZE,
        over(pattern(0), [0, 0, 200, 80], |x, y| y / 8 * 25 + x / 8),
    );

    let _cover = client.draw(&add(&client, (0, 0)), SIZE, pattern(1));
    client.commit(&window.surface);
    rig.wait_for(SIZE, pattern(1));
}

#[test]
fn single_pixel_buffers_fill_their_viewports_and_blend() {
    let rig = plain();
    let (mut client, window, _buffer) = showing(&rig);
    let (manager, veil) = (
        client.bind::<WpSinglePixelBufferManagerV1>(1),
        client.surface(),
    );
    (client.bind::<WlSubcompositor>(1)).get_subsurface(&veil, &window.surface, &client.queue, ());
    let half = u32::MAX / 2 + 1;
    for (surface, width, [red, blue, alpha]) in [
        (&veil, 100, [0, half, half]),
        (&window.surface, 320, [u32::MAX, 0, u32::MAX]),
    ] {
        (client
            .bind::<WpViewporter>(1)
            .get_viewport(surface, &client.queue, ()))
        .set_destination(width, 200);
        surface.attach(
            Some(&manager.create_u32_rgba_buffer(red, 0, blue, alpha, &client.queue, ())),
            0,
            0,
        );
        surface.commit();
    }
    client.sync();
    rig.wait_for(SIZE, |x, _| if x < 100 { 0x7f_0080 } else { 0xff_0000 });
}

#[test]
fn every_committed_buffer_is_released_once_whether_or_not_it_was_shown() {
    let rig = plain();
    let (mut client, window, _buffer) = showing(&rig);
    let child = client.surface();
    let role = (client.bind::<WlSubcompositor>(1)).get_subsurface(
        &child,
        &window.surface,
        &client.queue,
        (),
    );
    let releases = |client: &mut suite_wayland::Client| {
        client
            .take_lines()
            .iter()
            .filter(|it| it.contains("Release"))
            .count()
    };
    let mut buffers = Vec::from_iter((0..3).map(|it| client.draw(&child, (8, 8), pattern(it))));
    assert_eq!(
        releases(&mut client),
        2,
        "the buffers that were replaced in the cache"
    );
    client.commit(&window.surface);
    buffers.push(client.draw(&child, (8, 8), pattern(3)));
    assert_eq!(releases(&mut client), 0);
    role.destroy();
    child.destroy();
    assert_eq!(
        releases(&mut client),
        2,
        "the buffer that was shown, and the cached one"
    );
}
