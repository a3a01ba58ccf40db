//! Keyboard, pointer, cursor, touch and the clipboard.

use std::fs::File;
use std::io::{Read, Write, pipe};
use std::os::fd::AsFd;

use scanout::{Button, InputEvent, KeyEvent, KeyState, TouchEvent, TouchPhase};
use suite_wayland::pattern;
use wayland_client::protocol::wl_data_device_manager::WlDataDeviceManager;
use wayland_client::protocol::wl_seat::WlSeat;
use wayland_client::protocol::wl_subcompositor::WlSubcompositor;
use wayland_client::protocol::{wl_data_device, wl_data_source, wl_pointer};

use crate::{SIZE, over, plain, showing};

#[test]
fn keys_come_with_a_keymap_and_modifiers_and_without_our_repeats() {
    let rig = plain();
    let (mut client, _window, _buffer) = showing(&rig);
    let seat = client.bind::<WlSeat>(5);
    client.wait_for(&["Capabilities", "Keyboard"]);
    seat.get_keyboard(&client.queue, ());
    client.wait_for(&["wl_keyboard Keymap", "XkbV1"]);
    client.wait_for(&["wl_keyboard Enter"]);
    let num_lock = "mods_locked: 16";
    client.wait_for(&["wl_keyboard Modifiers", num_lock]);
    for (code, state) in [
        (42, KeyState::Pressed),
        (30, KeyState::Pressed),
        (30, KeyState::Repeated),
        (30, KeyState::Released),
    ] {
        rig.card.inject(InputEvent::Key(KeyEvent::new(code, state)));
    }
    client.wait_for(&["wl_keyboard Modifiers", "mods_depressed: 1", num_lock]);
    client.wait_for(&["key: 30", "Pressed"]);
    client.wait_for(&["key: 30", "Released"]);
    assert!(!client.take_lines().iter().any(|it| it.contains("key: 30")));
}

#[test]
fn the_pointer_finds_its_surface_keeps_it_in_a_drag_and_shows_the_clients_cursor() {
    let rig = plain();
    let (mut client, window, _buffer) = showing(&rig);
    let pointer = client.bind::<WlSeat>(5).get_pointer(&client.queue, ());
    let [button, glass] = [(); 2].map(|()| client.surface());
    for surface in [&button, &glass] {
        let role = (client.bind::<WlSubcompositor>(1)).get_subsurface(
            surface,
            &window.surface,
            &client.queue,
            (),
        );
        role.set_position(100, 100);
    }
    glass.set_input_region(Some(&client.compositor.create_region(&client.queue, ())));
    let _buffers = [
        client.draw(&button, (20, 20), pattern(1)),
        client.draw(&glass, (50, 50), |_, _| 0),
    ];
    client.commit(&window.surface);
    let picture = over(pattern(0), [100, 100, 20, 20], pattern(1));
    rig.wait_for(SIZE, picture);

    let (x, y) = (105.0, 110.0);
    rig.card.inject(InputEvent::PointerMoved { x, y });
    let entered = client.wait_for(&[
        "Enter",
        &format!("{button:?}"),
        "surface_x: 5.0, surface_y: 10.0",
    ]);
    rig.card.inject(InputEvent::Button {
        button: Button::LEFT,
        pressed: true,
        x,
        y,
    });
    client.wait_for(&["wl_pointer Button", "button: 272", "Pressed"]);
    rig.card
        .inject(InputEvent::PointerMoved { x: 90.0, y: 50.0 });
    client.wait_for(&["wl_pointer Motion", "surface_x: -10.0, surface_y: -50.0"]);
    rig.card.inject(InputEvent::Scroll { dx: 0.0, dy: 15.0 });
    client.wait_for(&["AxisDiscrete", "Vertical", "discrete: 1"]);

    let Some(&wl_pointer::Event::Enter { serial, .. }) = entered.downcast_ref() else {
        unreachable!()
    };
    let cursor = client.surface();
    pointer.set_cursor(serial, Some(&cursor), 3, 4);
    let _cursor = client.draw(&cursor, (16, 16), pattern(2));
    rig.wait_for(SIZE, over(picture, [87, 46, 16, 16], pattern(2)));
    pointer.set_cursor(serial, None, 0, 0);
    client.flush();
    rig.wait_for(SIZE, picture);
}

#[test]
fn fingers_are_told_apart_and_a_cancelled_one_is_no_tap() {
    let rig = plain();
    let (mut client, _window, _buffer) = showing(&rig);
    client.bind::<WlSeat>(5).get_touch(&client.queue, ());
    client.sync();
    let touch = |id, phase, x| {
        rig.card
            .inject(InputEvent::Touch(TouchEvent::new(id, phase, x, 7.0)))
    };
    touch(0, TouchPhase::Down, 10.0);
    touch(1, TouchPhase::Down, 20.0);
    touch(1, TouchPhase::Moved, 25.0);
    touch(0, TouchPhase::Up, 10.0);
    touch(1, TouchPhase::Cancelled, 25.0);
    touch(0, TouchPhase::Down, 30.0);
    client.wait_for(&["wl_touch Down", "id: 1, x: 20.0"]);
    client.wait_for(&["wl_touch Motion", "id: 1, x: 25.0"]);
    client.wait_for(&["wl_touch Up", "id: 0"]);
    client.wait_for(&["wl_touch Cancel"]);
    client.wait_for(&["wl_touch Down", "id: 0, x: 30.0"]);
    assert!(
        !client
            .take_lines()
            .iter()
            .any(|it| it.contains("wl_touch Up"))
    );
}

#[test]
fn what_is_copied_can_be_pasted() {
    let rig = plain();
    let (mut client, _window, _buffer) = showing(&rig);
    let (seat, manager) = (
        client.bind::<WlSeat>(5),
        client.bind::<WlDataDeviceManager>(3),
    );
    client.wait_for(&["Capabilities", "Keyboard"]);
    let source = manager.create_data_source(&client.queue, ());
    source.offer("text/plain".into());
    (manager.get_data_device(&seat, &client.queue, ())).set_selection(Some(&source), 0);

    let selection = client.wait_for(&["wl_data_device Selection", "Some"]);
    let Some(wl_data_device::Event::Selection { id: Some(offer) }) = selection.downcast_ref()
    else {
        unreachable!()
    };
    let (mut reader, writer) = pipe().unwrap();
    offer.receive("text/plain".into(), writer.as_fd());
    drop(writer);
    let wl_data_source::Event::Send { fd, .. } = *client
        .wait_for(&["wl_data_source Send"])
        .downcast()
        .unwrap()
    else {
        unreachable!()
    };
    File::from(fd).write_all(b"platform 4").unwrap();
    let mut pasted = String::new();
    reader.read_to_string(&mut pasted).unwrap();
    assert_eq!(pasted, "platform 4");
}
