use super::*;
use crate::input::KeyState;
use crate::input::reader::keymap::UsKeymap;
use crate::pixel::{Projection, Rotation, Size};

fn screen(output: &str, internal: bool, rotation: Rotation) -> Screen {
    let mode = Size::new(800, 400);
    let surface = rotation.apply(mode);
    Screen {
        mirror: false,
        output: output.into(),
        internal,
        mode,
        projection: Projection::centred(surface, mode, rotation),
        surface,
    }
}

/// Device `n` is tied to `outputs[n]`.
fn router(screens: &[Screen], outputs: &[Option<&str>]) -> Router {
    let mut router = Router::new(|| Box::new(UsKeymap::default()), true, None);
    router.set_screens(screens);
    for (id, output) in outputs.iter().enumerate() {
        router.add(id, "device", *output, true);
    }
    router
}

/// Also checks that every event has the time of the reading that caused it.
fn route(router: &mut Router, device: DeviceId, report: Report) -> Vec<(String, InputEvent)> {
    let mut out = Vec::new();
    let time = router.time + Time::from_millis(7);
    let reading = Reading {
        device,
        report,
        time,
    };
    router.route(reading, time + Time::from_secs(1), &mut out);
    let unpack = |action| match action {
        Action::Deliver { output, event } => {
            assert_eq!(event.time, time);
            (output.as_deref().unwrap_or("").to_owned(), event.event)
        }
        other => panic!("{other:?}"),
    };
    out.into_iter().map(unpack).collect()
}

fn down(at: Fraction) -> Report {
    Report::TouchDown { slot: 0, at }
}

fn touch(output: &str, id: u32, phase: TouchPhase, (x, y): (f64, f64)) -> (String, InputEvent) {
    let event = InputEvent::Touch(TouchEvent::new(id, phase, x, y));
    (output.into(), event)
}

#[test]
fn a_touch_lands_on_the_pixel_under_it_at_each_rotation() {
    for (rotation, expected) in [
        (Rotation::Upright, (100.0, 100.0)),
        (Rotation::Right, (100.0, 700.0)),
        (Rotation::UpsideDown, (700.0, 300.0)),
        (Rotation::Left, (300.0, 100.0)),
    ] {
        let mut router = router(&[screen("DSI-1", true, rotation)], &[None]);
        let events = route(&mut router, 0, down((0.125, 0.25)));
        assert_eq!(events, [touch("DSI-1", 0, TouchPhase::Down, expected)]);
    }
}

#[test]
fn positions_off_the_glass_stay_on_the_surface() {
    let mut router = router(&[screen("DSI-1", true, Rotation::Upright)], &[None]);
    for at in [(-3.0, 1.0), (f64::NAN, f64::INFINITY)] {
        let Place { x, y, .. } = router.locate(0, at).unwrap();
        assert!((0.0..800.0).contains(&x) && (0.0..400.0).contains(&y));
    }
}

#[test]
fn each_touchscreen_keeps_to_its_output() {
    let main = screen("HDMI-A-1", false, Rotation::Upright);
    let screens = [main, screen("DSI-1", true, Rotation::Upright)];
    let mut router = router(&screens, &[None, Some(" hdmi-a-1"), Some("DP-9")]);
    let [untied, tied, astray] = [0, 1, 2].map(|id| route(&mut router, id, down((0.0, 0.0))));
    assert_eq!(untied, [touch("DSI-1", 0, TouchPhase::Down, (0.0, 0.0))]);
    assert_eq!(tied, [touch("HDMI-A-1", 1, TouchPhase::Down, (0.0, 0.0))]);
    assert_eq!(astray, []);

    router.set_screens(&screens[..1]);
    let lifted = route(&mut router, 0, Report::TouchUp { slot: 0 });
    assert_eq!(
        lifted,
        [touch("DSI-1", 0, TouchPhase::Cancelled, (0.0, 0.0))]
    );
}

#[test]
fn the_pointer_crosses_to_the_next_screen_and_stops_at_the_last() {
    let screens = ["A", "B"].map(|name| screen(name, false, Rotation::Upright));
    let mut router = router(&screens, &[None]);
    let mut move_by = |dx, dy| route(&mut router, 0, Report::MovedBy(dx, dy)).remove(0);
    let at = |output: &str, x, y| (output.to_owned(), InputEvent::PointerMoved { x, y });
    assert_eq!(move_by(410.0, -10.0), at("B", 10.0, 190.0));
    assert_eq!(move_by(-20.0, -999.0), at("A", 790.0, 0.0));
    assert_eq!(move_by(-9999.0, 0.0), at("A", 0.0, 0.0));
}

#[test]
fn a_device_that_goes_releases_what_only_it_held() {
    let mut router = router(&[screen("A", false, Rotation::Upright)], &[None, None]);
    let pressed = true;
    route(&mut router, 0, Report::Key { code: 30, pressed });
    route(&mut router, 0, Report::Key { code: 31, pressed });
    assert_eq!(route(&mut router, 1, Report::Key { code: 30, pressed }), []);
    let code = Button::LEFT.0;
    route(&mut router, 0, Report::Button { code, pressed });
    route(&mut router, 0, down((0.5, 0.5)));

    let events = route(&mut router, 0, Report::Removed);
    let [(_, InputEvent::Key(key)), (_, button), finger, (_, last)] = &events[..] else {
        panic!("{events:?}");
    };
    assert_eq!((key.code, key.state), (31, KeyState::Released));
    assert!(matches!(button, InputEvent::Button { pressed: false, .. }));
    assert_eq!(
        *finger,
        touch("A", 0, TouchPhase::Cancelled, (400.0, 200.0))
    );
    assert!(matches!(last, InputEvent::DeviceRemoved { .. }));
    assert_eq!(router.deadline(), None);
}

#[test]
fn the_pointer_never_crosses_to_a_mirror() {
    let mut screens = ["A", "B"].map(|name| screen(name, false, Rotation::Upright));
    screens[1].mirror = true;
    let events = route(
        &mut router(&screens, &[None]),
        0,
        Report::MovedBy(500.0, 0.0),
    );
    assert!(matches!(&events[0], (on, InputEvent::PointerMoved { x: 799.0.., .. }) if on == "A"));
}

#[test]
fn control_characters_in_a_name_stay_text() {
    let event = InputEvent::DeviceAdded {
        name: "Jo's \\u{1b}[2Jtäblet".into(),
    };
    let added = router(&[], &[]).add(0, "Jo's \x1b[2Jtäblet", None, false);
    assert_eq!(added, deliver(None, event, Time::ZERO));
}

#[test]
fn the_calibration_applies_before_the_rotation() {
    let mut router = router(&[screen("DSI-1", true, Rotation::UpsideDown)], &[None]);
    router.calibration = Some([0.0, 2.0, -0.25, 1.0, 0.0, 0.0]);
    let expected = touch("DSI-1", 0, TouchPhase::Down, (600.0, 200.0));
    assert_eq!(route(&mut router, 0, down((0.5, 0.25))), [expected]);
}
