//! The pointer beyond plain motion: taps as clicks, constraints, cursors and drags.

use scanout::{Button, InputEvent, TouchEvent, TouchPhase};
use suite_wayland::{Client, Rig, pattern};
use wayland_client::protocol::wl_data_device_manager::WlDataDeviceManager;
use wayland_client::protocol::wl_pointer::{self, WlPointer};
use wayland_client::protocol::wl_seat::WlSeat;
use wayland_client::protocol::wl_subcompositor::WlSubcompositor;
use wayland_protocols::wp::cursor_shape::v1::client::wp_cursor_shape_device_v1::Shape;
use wayland_protocols::wp::cursor_shape::v1::client::wp_cursor_shape_manager_v1::WpCursorShapeManagerV1;
use wayland_protocols::wp::pointer_constraints::zv1::client::zwp_pointer_constraints_v1::{
    Lifetime, ZwpPointerConstraintsV1,
};
use wayland_protocols::wp::relative_pointer::zv1::client::zwp_relative_pointer_manager_v1::ZwpRelativePointerManagerV1;

use crate::{SIZE, over, plain, showing};

fn move_to(rig: &Rig, x: f64, y: f64) {
    rig.card.inject(InputEvent::PointerMoved { x, y });
}

/// Moves the mouse to 100, 100, and returns the client's pointer with the serial of its enter.
fn enter(rig: &Rig, client: &mut Client) -> (WlPointer, u32) {
    let pointer = client.bind::<WlSeat>(5).get_pointer(&client.queue, ());
    client.sync();
    move_to(rig, 100.0, 100.0);
    match client.wait_for(&["wl_pointer Enter"]).downcast_ref() {
        Some(&wl_pointer::Event::Enter { serial, .. }) => (pointer, serial),
        _ => unreachable!(),
    }
}

#[test]
fn a_tap_is_a_click_only_for_a_client_that_takes_no_touches_and_shows_no_cursor() {
    let rig = plain();
    let (mut client, _window, _buffer) = showing(&rig);
    let seat = client.bind::<WlSeat>(5);
    seat.get_pointer(&client.queue, ());
    client.take_lines();
    rig.tap(30, 40);
    client.wait_for(&["wl_pointer Enter", "surface_x: 30.0, surface_y: 40.0"]);
    client.wait_for(&["wl_pointer Button", "button: 272", "Pressed"]);
    client.wait_for(&["wl_pointer Button", "button: 272", "Released"]);
    rig.wait_for(SIZE, pattern(0));

    for phase in [TouchPhase::Down, TouchPhase::Cancelled] {
        rig.card
            .inject(InputEvent::Touch(TouchEvent::new(0, phase, 30.0, 40.0)));
    }
    client.wait_for(&["wl_pointer Motion", "surface_x: -10000.0"]);
    client.wait_for(&["wl_pointer Button", "Released"]);

    seat.get_touch(&client.queue, ());
    client.take_lines();
    rig.tap(50, 60);
    client.wait_for(&["wl_touch Up"]);
    assert!(
        !client
            .take_lines()
            .iter()
            .any(|it| it.contains("wl_pointer"))
    );
}

#[test]
fn two_fingers_each_reach_their_own_surface() {
    let rig = plain();
    let (mut client, window, _buffer) = showing(&rig);
    client.bind::<WlSeat>(5).get_touch(&client.queue, ());
    let button = client.surface();
    (client
        .bind::<WlSubcompositor>(1)
        .get_subsurface(&button, &window.surface, &client.queue, ()))
    .set_position(100, 0);
    let _button = client.draw(&button, (20, 20), pattern(1));
    client.commit(&window.surface);
    for (id, x) in [(0, 5.0), (1, 107.0)] {
        rig.card.inject(InputEvent::Touch(TouchEvent::new(
            id,
            TouchPhase::Down,
            x,
            5.0,
        )));
    }
    client.wait_for(&["wl_touch Down", &format!("{button:?}"), "id: 1, x: 7.0"]);
}

#[test]
fn a_locked_pointer_reports_distances_and_is_left_at_its_hint() {
    let rig = plain();
    let (mut client, window, _buffer) = showing(&rig);
    let (pointer, serial) = enter(&rig, &mut client);
    let cursor = client.surface();
    pointer.set_cursor(serial, Some(&cursor), 0, 0);
    let _cursor = client.draw(&cursor, (8, 8), pattern(1));
    (client.bind::<ZwpRelativePointerManagerV1>(1)).get_relative_pointer(
        &pointer,
        &client.queue,
        (),
    );
    let constraints = client.bind::<ZwpPointerConstraintsV1>(1);
    let lock = constraints.lock_pointer(
        &window.surface,
        &pointer,
        None,
        Lifetime::Oneshot,
        &client.queue,
        (),
    );
    client.wait_for(&["Locked"]);
    move_to(&rig, 130.0, 90.0);
    client.wait_for(&["RelativeMotion", "dx: 30.0, dy: -10.0"]);
    assert!(
        !client
            .take_lines()
            .iter()
            .any(|it| it.contains("wl_pointer Motion"))
    );
    rig.wait_for(SIZE, over(pattern(0), [100, 100, 8, 8], pattern(1)));

    lock.set_cursor_position_hint(20.0, 30.0);
    window.surface.commit();
    lock.destroy();
    client.flush();
    rig.wait_for(SIZE, over(pattern(0), [20, 30, 8, 8], pattern(1)));
}

#[test]
fn a_confined_pointer_stays_in_a_region_that_is_no_rectangle() {
    let rig = plain();
    let (mut client, window, _buffer) = showing(&rig);
    let (pointer, _) = enter(&rig, &mut client);
    let region = client.compositor.create_region(&client.queue, ());
    region.add(50, 50, 100, 100);
    region.subtract(50, 50, 20, 20);
    let constraints = client.bind::<ZwpPointerConstraintsV1>(1);
    constraints.confine_pointer(
        &window.surface,
        &pointer,
        Some(&region),
        Lifetime::Persistent,
        &client.queue,
        (),
    );
    client.wait_for(&["Confined"]);
    move_to(&rig, 0.0, 0.0);
    move_to(&rig, 300.0, 60.0);
    client.wait_for(&["wl_pointer Motion", "surface_x: 149.0, surface_y: 60.0"]);
    assert!(
        !client
            .take_lines()
            .iter()
            .any(|it| it.contains("wl_pointer Motion"))
    );
}

#[test]
fn a_cursor_follows_its_scale_and_offset_and_may_be_a_shape() {
    let rig = plain();
    let (mut client, _window, _buffer) = showing(&rig);
    let (pointer, serial) = enter(&rig, &mut client);
    let cursor = client.surface();
    pointer.set_cursor(serial, Some(&cursor), 2, 2);
    cursor.set_buffer_scale(2);
    let _cursor = client.draw(&cursor, (16, 16), |x, y| pattern(1)(x / 2, y / 2));
    rig.wait_for(SIZE, over(pattern(0), [98, 98, 8, 8], pattern(1)));
    cursor.offset(-3, 1);
    client.commit(&cursor);
    rig.wait_for(SIZE, over(pattern(0), [95, 99, 8, 8], pattern(1)));

    pointer.set_cursor(serial, None, 0, 0);
    client.flush();
    rig.wait_for(SIZE, pattern(0));
    let bare = rig.screen().unwrap();
    (client
        .bind::<WpCursorShapeManagerV1>(1)
        .get_pointer(&pointer, &client.queue, ()))
    .set_shape(serial, Shape::Pointer);
    client.flush();
    // The picture depends on the system's theme.
    rig.wait_until(|shown| (*shown == bare).then(|| "no cursor shows".into()));
    rig.tap(5, 5);
    rig.wait_for(SIZE, pattern(0));
}

#[test]
fn a_drags_icon_follows_the_pointer_until_the_drop() {
    let rig = plain();
    let (mut client, window, _buffer) = showing(&rig);
    enter(&rig, &mut client);
    let click = |pressed| {
        rig.card.inject(InputEvent::Button {
            button: Button::LEFT,
            pressed,
            x: 100.0,
            y: 100.0,
        })
    };
    click(true);
    let Some(&wl_pointer::Event::Button { serial, .. }) =
        client.wait_for(&["wl_pointer Button"]).downcast_ref()
    else {
        unreachable!()
    };
    let (manager, icon) = (client.bind::<WlDataDeviceManager>(3), client.surface());
    (manager.get_data_device(&client.bind::<WlSeat>(5), &client.queue, ())).start_drag(
        None,
        &window.surface,
        Some(&icon),
        serial,
    );
    icon.offset(-40, -40);
    let _icon = client.draw(&icon, (10, 10), |_, _| 0xffff_00ff);
    client.sync();
    move_to(&rig, 200.0, 150.0);
    let has_icon_at = |x, y| {
        rig.screen()
            .is_some_and(|it| it.pixel(x, y) == [255, 0, 255])
    };
    vkms_ci::wait_until("the icon", || has_icon_at(160, 110));
    click(false);
    vkms_ci::wait_until("the icon to go", || {
        !has_icon_at(60, 60) && !has_icon_at(160, 110)
    });
}
