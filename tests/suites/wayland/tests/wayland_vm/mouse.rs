//! A real mouse under a pointer lock.

use evdev::RelativeAxisCode;
use suite_support::devices::Device;
use suite_wayland::pattern;
use vkms_ci::Guest;
use wayland_client::protocol::wl_pointer;
use wayland_client::protocol::wl_seat::WlSeat;
use wayland_protocols::wp::pointer_constraints::zv1::client::zwp_pointer_constraints_v1::{
    Lifetime, ZwpPointerConstraintsV1,
};
use wayland_protocols::wp::relative_pointer::zv1::client::zwp_relative_pointer_manager_v1::ZwpRelativePointerManagerV1;
use wayland_protocols::wp::relative_pointer::zv1::client::zwp_relative_pointer_v1::Event::RelativeMotion;

pub fn a_locked_mouse_moves_beyond_the_screen_and_goes_on_from_the_hint(guest: &Guest) {
    let mut mouse = Device::mouse("mouse");
    let (kiosk, mut client, _) = crate::dma_buf::start(guest, "0");
    let (window, pointer) = (
        client.window(None),
        client.bind::<WlSeat>(5).get_pointer(&client.queue, ()),
    );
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
    let _buffer = client.draw(&window.surface, client.size(), pattern(0));
    client.commit(&window.surface);
    mouse.wait_until_opened_by(kiosk.child.id());
    mouse.turn(RelativeAxisCode::REL_Y, 5);
    client.wait_for(&["Locked"]);
    client.take_lines();

    let mut distance = 0.0;
    while distance < 2000.0 {
        mouse.turn(RelativeAxisCode::REL_X, 200);
        let Some(&RelativeMotion { dx, .. }) = client.wait_for(&["RelativeMotion"]).downcast_ref()
        else {
            unreachable!()
        };
        assert!(dx > 50.0, "{dx} after {distance}");
        distance += dx;
    }
    assert!(
        !client
            .take_lines()
            .iter()
            .any(|it| it.contains("wl_pointer Motion"))
    );

    lock.set_cursor_position_hint(20.0, 30.0);
    window.surface.commit();
    lock.destroy();
    client.commit(&window.surface);
    client.take_lines();
    mouse.turn(RelativeAxisCode::REL_Y, 5);
    let Some(&wl_pointer::Event::Motion {
        surface_x,
        surface_y,
        ..
    }) = client.wait_for(&["wl_pointer Motion"]).downcast_ref()
    else {
        unreachable!()
    };
    assert!(
        surface_x == 20.0 && (30.0..60.0).contains(&surface_y),
        "{surface_x}, {surface_y}"
    );
}
