//! Windows, dialogs and popups.

use scanout::{InputEvent, Size, TouchEvent, TouchPhase};
use suite_wayland::{Rig, pattern};
use wayland_client::protocol::wl_output::WlOutput;
use wayland_client::protocol::wl_seat::WlSeat;
use wayland_protocols::xdg::decoration::zv1::client::zxdg_decoration_manager_v1::ZxdgDecorationManagerV1;
use wayland_protocols::xdg::decoration::zv1::client::zxdg_toplevel_decoration_v1::Mode;
use wayland_protocols::xdg::shell::client::xdg_positioner::{
    Anchor, ConstraintAdjustment, Gravity,
};

use crate::{BLACK, SIZE, over, plain, showing};

#[test]
fn the_newest_window_fills_the_screen_and_the_last_picture_stays() {
    let rig = plain();
    let (mut client, first, _buffer) = showing(&rig);
    let mut other = rig.client();
    let second = other.window(None);
    let _second = other.draw(&second.surface, SIZE, pattern(1));
    rig.wait_for(SIZE, pattern(1));
    // A covered window still gets its frame callbacks.
    client.commit(&first.surface);

    drop((other, second, _second));
    rig.wait_for(SIZE, pattern(0));
    first.surface.attach(None, 0, 0);
    client.commit(&first.surface);
    client.commit(&first.surface);
    rig.wait_for(SIZE, pattern(0));

    client.wait_for(&["xdg_surface Configure"]);
    let _again = client.draw(&first.surface, SIZE, pattern(2));
    rig.wait_for(SIZE, pattern(2));
}

#[test]
fn a_window_of_another_size_is_scaled_to_fit_and_touches_follow() {
    let rig = plain();
    let (mut client, window, _buffer) = showing(&rig);
    client.bind::<WlSeat>(5).get_touch(&client.queue, ());
    let _small = client.draw(&window.surface, (50, 50), |_, _| 0xff20_4060);
    rig.wait_for(
        SIZE,
        over(|_, _| BLACK, [60, 0, 200, 200], |_, _| 0x20_4060),
    );
    (rig.card).inject(InputEvent::Touch(TouchEvent::new(
        0,
        TouchPhase::Down,
        100.0,
        120.0,
    )));
    client.wait_for(&["wl_touch Down", "x: 10.0, y: 30.0"]);
}

#[test]
fn a_dialog_chooses_its_size_and_is_centred_without_its_shadow() {
    let rig = plain();
    let (mut client, window, _buffer) = showing(&rig);
    let dialog = client.window(Some(&window));
    assert_eq!(client.size(), (0, 0));
    dialog.role.set_window_geometry(0, 0, 100, 60);
    let _dialog = client.draw(&dialog.surface, (110, 70), pattern(1));
    rig.wait_for(SIZE, over(pattern(0), [110, 70, 110, 70], pattern(1)));
    dialog.toplevel.destroy();
    client.flush();
    rig.wait_for(SIZE, pattern(0));
}

#[test]
fn a_menu_stays_on_the_screen_has_the_keyboard_and_closes_on_a_touch_outside() {
    let rig = plain();
    let mut client = rig.client();
    let window = client.window(None);
    let _narrow = client.draw(&window.surface, (200, 200), pattern(0));
    let behind = over(|_, _| BLACK, [60, 0, 200, 200], pattern(0));
    rig.wait_for(SIZE, behind);
    let seat = client.bind::<WlSeat>(5);
    client.wait_for(&["Capabilities", "Keyboard"]);
    seat.get_keyboard(&client.queue, ());
    client.wait_for(&["wl_keyboard Enter"]);

    let positioner = client.shell.create_positioner(&client.queue, ());
    positioner.set_size(100, 50);
    positioner.set_anchor_rect(180, 170, 10, 10);
    positioner.set_anchor(Anchor::BottomLeft);
    positioner.set_gravity(Gravity::BottomRight);
    positioner
        .set_constraint_adjustment(ConstraintAdjustment::SlideX | ConstraintAdjustment::FlipY);
    let menu = client.surface();
    let role = client.shell.get_xdg_surface(&menu, &client.queue, ());
    role.get_popup(Some(&window.role), &positioner, &client.queue, ())
        .grab(&seat, 0);
    menu.commit();
    client.wait_for(&["xdg_popup Configure { x: 160, y: 120, width: 100, height: 50 }"]);
    client.wait_for(&["xdg_surface Configure"]);
    let _menu = client.draw(&menu, (100, 50), pattern(1));
    rig.wait_for(SIZE, over(behind, [220, 120, 100, 50], pattern(1)));
    client.wait_for(&["wl_keyboard Enter", &format!("{menu:?}")]);

    (rig.card).inject(InputEvent::Touch(TouchEvent::new(
        0,
        TouchPhase::Down,
        5.0,
        5.0,
    )));
    client.wait_for(&["xdg_popup PopupDone"]);
}

#[test]
fn decorations_are_the_servers_whatever_is_asked() {
    let rig = plain();
    let mut client = rig.client();
    let window = client.window(None);
    let manager = client.bind::<ZxdgDecorationManagerV1>(1);
    (manager.get_toplevel_decoration(&window.toplevel, &client.queue, ()))
        .set_mode(Mode::ClientSide);
    client.wait_for(&["zxdg_toplevel_decoration_v1 Configure", "ServerSide"]);
}

#[test]
fn the_output_and_the_window_follow_a_replug_on_a_turned_screen() {
    let rig = Rig::new(crate::card(), 90, Default::default());
    let (mut client, window, _buffer) = showing(&rig);
    client.bind::<WlOutput>(2);
    client.wait_for(&["wl_output Geometry", "transform: Value(_270)"]);
    client.wait_for(&["wl_output Mode", "width: 320, height: 200, refresh: 60000"]);
    rig.card.unplug(Rig::OUTPUT);
    (rig.card).plug(
        Rig::OUTPUT,
        scanout::headless::Screen::new().mode(Size::new(400, 240), 50_000),
    );
    client.wait_for(&["wl_output Mode", "width: 400, height: 240, refresh: 50000"]);
    client.wait_for(&["xdg_toplevel Configure { width: 240, height: 400"]);
    let _new = client.draw(&window.surface, (240, 400), pattern(1));
    rig.wait_for((240, 400), pattern(1));
}

/// The server paints in its own thread, so the changes race with the frame that a commit starts.
#[test]
fn the_window_follows_changes_of_screen_that_fall_into_its_frames() {
    let (rig, mut size) = (plain(), SIZE);
    let (mut client, window, mut buffer) = showing(&rig);
    let mut random = fastrand::Rng::with_seed(64);
    for round in 1..=30 {
        let drawn = size;
        // The old buffer is destroyed only after the new buffer is attached.
        drop(std::mem::replace(
            &mut buffer,
            client.draw(&window.surface, drawn, pattern(round)),
        ));
        for _ in 0..random.u32(1..3) {
            std::thread::sleep(std::time::Duration::from_micros(random.u64(0..400)));
            let kind = random.u32(0..3);
            if kind == 0 {
                rig.card.remove_card();
                rig.card.insert_card();
                continue;
            }
            (kind == 1).then(|| rig.card.unplug(Rig::OUTPUT));
            size = (random.u32(100..400), random.u32(100..300));
            rig.card.plug(Rig::OUTPUT, Size::new(size.0, size.1));
        }
        if size != drawn {
            vkms_ci::wait_until("the new size", || client.sync() && client.size() == size);
            drop(std::mem::replace(
                &mut buffer,
                client.draw(&window.surface, size, pattern(round)),
            ));
        }
        rig.wait_for(size, pattern(round));
    }
}

#[test]
fn a_window_is_maximised_unless_it_asks_for_full_screen() {
    let rig = plain();
    let (mut client, window, _buffer) = showing(&rig);
    let maximised = "width: 320, height: 200, states: [1, 0, 0, 0, 4, 0, 0, 0]";
    client.wait_for(&[maximised]);
    window.toplevel.set_fullscreen(None);
    client.wait_for(&["width: 320, height: 200, states: [2, 0, 0, 0, 4, 0, 0, 0]"]);
    window.toplevel.unset_fullscreen();
    client.wait_for(&[maximised]);
}

#[test]
fn a_dialog_that_is_larger_than_the_screen_is_asked_to_fit() {
    let rig = plain();
    let (mut client, window, _buffer) = showing(&rig);
    let dialog = client.window(Some(&window));
    let _large = client.draw(&dialog.surface, (300, 500), pattern(1));
    client.wait_for(&["xdg_toplevel Configure { width: 300, height: 200"]);
    let _fitting = client.draw(&dialog.surface, (300, 200), pattern(2));
    rig.wait_for(SIZE, over(pattern(0), [10, 0, 300, 200], pattern(2)));
}

#[test]
fn a_dialog_that_grows_past_the_screen_again_is_asked_to_fit_again() {
    let rig = plain();
    let (mut client, window, _buffer) = showing(&rig);
    let dialog = client.window(Some(&window));
    for size in [(330, 210), (640, 400)] {
        let _large = client.draw(&dialog.surface, size, pattern(1));
        client.wait_for(&[
            "xdg_toplevel Configure { width: 320, height: 200, states: [4, 0, 0, 0] }",
        ]);
    }
}

#[test]
fn a_window_that_cannot_be_resized_keeps_its_size_and_is_not_full_screen() {
    let rig = plain();
    let mut client = rig.client();
    let window = client.window(None);
    window.toplevel.set_min_size(80, 50);
    window.toplevel.set_max_size(80, 50);
    window.surface.commit();
    client.wait_for(&["xdg_toplevel Configure { width: 80, height: 50, states: [] }"]);
}

#[test]
fn a_reactive_popup_is_placed_again_on_a_smaller_screen_and_closes_with_its_parent() {
    let rig = plain();
    let (mut client, window, _buffer) = showing(&rig);
    let positioner = client.shell.create_positioner(&client.queue, ());
    positioner.set_size(100, 50);
    positioner.set_anchor_rect(200, 0, 0, 0);
    positioner.set_gravity(Gravity::BottomRight);
    positioner.set_constraint_adjustment(ConstraintAdjustment::SlideX);
    positioner.set_reactive();
    let tip = client.surface();
    (client.shell.get_xdg_surface(&tip, &client.queue, ())).get_popup(
        Some(&window.role),
        &positioner,
        &client.queue,
        (),
    );
    tip.commit();
    client.wait_for(&["xdg_popup Configure { x: 200, y: 0"]);
    client.sync();
    let _tip = client.draw(&tip, (100, 50), pattern(1));
    rig.wait_for(SIZE, over(pattern(0), [200, 0, 100, 50], pattern(1)));

    rig.card.plug(Rig::OUTPUT, Size::new(240, 200));
    client.wait_for(&["xdg_toplevel Configure { width: 240"]);
    let _narrow = client.draw(&window.surface, (240, 200), pattern(0));
    client.wait_for(&["xdg_popup Configure { x: 140, y: 0"]);
    window.surface.attach(None, 0, 0);
    window.surface.commit();
    client.wait_for(&["xdg_popup PopupDone"]);
}
