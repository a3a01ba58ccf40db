//! The kernel's `video=` argument. Each type of connector gets a different argument, so that one
//! boot serves all tests.

use evdev::{
    AbsInfo, AbsoluteAxisCode as Axis, AttributeSet, EventType, KeyCode, PropType, UinputAbsSetup,
    uinput::VirtualDevice,
};
use scanout::{Display, Event, Frame, InputEvent, Rotation, Size};
use suite_support::model::{Model, ROTATIONS};
use vkms_ci::{Connector, ConnectorKind, Edid, Guest, Hardware, Test, tests};

use crate::rig::*;

pub const VIDEO: &str = "video=DVI-D-1:1920x1080@60e video=DPI-1:400x240,rotate=90 \
    video=LVDS-1:400x240,rotate=90,panel_orientation=upside_down video=eDP-1:400x240,rotate=180 \
    video=DP-1:400x240,margin_left=2,margin_top=4,margin_right=8,margin_bottom=16";

pub fn all() -> Vec<Test> {
    tests![
        the_kernels_mode_is_kept_with_no_blank_at_start_or_exit,
        preferred_skips_the_kernels_mode,
        the_picture_turns_as_the_console_does,
        touch_turns_as_the_console_does,
        the_kernels_margins_are_kept_clear,
        touch_follows_size_and_margins_under_every_rotation,
    ]
}

fn the_kernels_mode_is_kept_with_no_blank_at_start_or_exit(guest: &Guest) {
    let tv = Connector::new(ConnectorKind::Dvi, Edid::tv_4k());
    let screen = only_card(guest, Hardware::new([tv])).screen(0);
    let (console, before) = (screen.capture(), blanks(&screen));
    let kiosk = Kiosk::start();
    assert_eq!(size_on(&screen), Some(Size::new(1920, 1080)));
    kiosk.expect_on(&screen);
    drop(kiosk);
    screen.wait_for(&console);
    assert_eq!(blanks(&screen), before);
}

fn preferred_skips_the_kernels_mode(guest: &Guest) {
    let edid = Edid::with_modes(&[(SMALL.width, SMALL.height), (1920, 1080)]);
    let screen = dark_card(guest, Connector::new(ConnectorKind::Dvi, edid)).screen(0);
    Kiosk::start_with(Display::builder().mode("preferred")).expect_on(&screen);
    assert_eq!(
        Display::open()
            .unwrap()
            .create_window()
            .unwrap()
            .lock()
            .unwrap()
            .size()
            .width,
        1920
    );
}

fn panel(kind: ConnectorKind) -> Hardware {
    Hardware::new([Connector::panel(kind, SMALL.width, SMALL.height)])
}

fn the_picture_turns_as_the_console_does(guest: &Guest) {
    for (hardware, rotation) in [
        (panel(ConnectorKind::Dpi), Rotation::Left),
        (panel(ConnectorKind::Dpi).rotation(), Rotation::Left),
        (panel(ConnectorKind::Lvds), Rotation::Right),
        (
            panel(ConnectorKind::EmbeddedDisplayPort),
            Rotation::UpsideDown,
        ),
    ] {
        let screen = only_card(guest, hardware).screen(0);
        let quarters = guest.sh("cat /sys/class/graphics/fbcon/rotate");
        assert_eq!(
            ROTATIONS[quarters.trim().parse::<usize>().unwrap()],
            rotation
        );
        let kiosk = Kiosk::start();
        screen.wait_for(&picture(&kiosk.model.rotated(rotation)));
    }
}

/// A touchscreen that reports two positions for each pixel of the screen.
fn touchscreen() -> std::io::Result<VirtualDevice> {
    let (right, bottom) = (2 * SMALL.width as i32 - 1, 2 * SMALL.height as i32 - 1);
    let axis = |axis, most| UinputAbsSetup::new(axis, AbsInfo::new(0, 0, most, 0, 0, 0));
    VirtualDevice::builder()?
        .name("glass")
        .with_properties(&AttributeSet::from_iter([PropType::DIRECT]))?
        .with_keys(&AttributeSet::from_iter([KeyCode::BTN_TOUCH]))?
        .with_absolute_axis(&axis(Axis::ABS_X, right))?
        .with_absolute_axis(&axis(Axis::ABS_Y, bottom))?
        .build()
}

/// Touches the middle of a pixel of the screen, and returns the window coordinates that scanout
/// reports.
fn touch(kiosk: &Kiosk, x: i32, y: i32) -> (u32, u32) {
    let mut glass = touchscreen().unwrap();
    let added = InputEvent::DeviceAdded {
        name: "glass".into(),
    };
    kiosk.wait_for_event(|event| matches!(event, Event::Input { event, .. } if *event == added));

    let finger = [
        (EventType::ABSOLUTE, Axis::ABS_X.0, 2 * x + 1),
        (EventType::ABSOLUTE, Axis::ABS_Y.0, 2 * y + 1),
        (EventType::KEY, KeyCode::BTN_TOUCH.0, 1),
    ];
    glass
        .emit(&finger.map(|(kind, code, value)| evdev::InputEvent::new(kind.0, code, value)))
        .unwrap();
    let mut touched = None;
    kiosk.wait_for_event(|event| {
        if let Event::Input {
            event: InputEvent::Touch(touch),
            ..
        } = event
        {
            touched = Some((touch.x as u32, touch.y as u32));
        }
        touched.is_some()
    });
    touched.unwrap()
}

fn touch_turns_as_the_console_does(guest: &Guest) {
    let screen = only_card(guest, panel(ConnectorKind::Dpi)).screen(0);
    let kiosk = Kiosk::start();
    assert_eq!(touch(&kiosk, 100, 50), (189, 100));
    assert_eq!(screen.capture().pixel(100, 50), kiosk.model.at(189, 100));
}

fn the_kernels_margins_are_kept_clear(guest: &Guest) {
    let screen = only_card(guest, panel(ConnectorKind::DisplayPort)).screen(0);
    let kiosk = Kiosk::start();
    assert_eq!(kiosk.model.size, Size::new(390, 220));
    let inside = |x, y| kiosk.model.get(i64::from(x) - 2, i64::from(y) - 4);
    screen.wait_for(&picture(&Model::from_fn(SMALL, inside)));
    drop(kiosk);
    Kiosk::start_with(Display::builder().margin("0")).expect_on(&screen);
}

/// Each pixel of the window has its own coordinates as its colour, so the colour under the finger
/// says which pixel was touched.
fn touch_follows_size_and_margins_under_every_rotation(guest: &Guest) {
    let screen = dark_card(guest, small_monitor()).screen(0);
    for rotation in ROTATIONS {
        let builder = Display::builder().size("100x90").margin("30,4,12,20");
        let mut kiosk = Kiosk::start_with(builder.rotate(rotation));
        let places = Model::from_fn(kiosk.model.size, |x, y| [x as u8, y as u8, 255]);
        let paint = |frame: &mut Frame<'_>| places.copy_to(frame, places.size.rect());
        kiosk.window.draw(paint).unwrap();
        kiosk.window.finish().unwrap();
        let ([x, y, blue], touched) = (screen.capture().pixel(170, 60), touch(&kiosk, 170, 60));
        assert!(
            blue == 255 && touched.0.abs_diff(x.into()) <= 1 && touched.1.abs_diff(y.into()) <= 1,
            "{rotation:?}: {x}, {y} was touched, and {touched:?} reported"
        );
    }
}
