//! Input devices made with uinput. Dropping a device unplugs it.

use std::fs;

use evdev::{
    AbsInfo, AbsoluteAxisCode as Abs, AttributeSet, BusType, EventType, InputEvent, InputId,
    KeyCode, PropType, RelativeAxisCode as Rel, UinputAbsSetup, uinput::VirtualDevice,
};
use vkms_ci::Guest;

/// The width of the mode that a touchscreen's coordinates assume.
pub const WIDTH: u32 = 640;
/// The height of the mode that a touchscreen's coordinates assume.
pub const HEIGHT: u32 = 480;
/// A touchscreen reports this many positions along each side.
const RANGE: u32 = 4096;

/// An input device that is plugged in.
pub struct Device(VirtualDevice);

impl Device {
    /// A multi-touch screen for ten fingers.
    pub fn touchscreen(name: &str) -> Self {
        let mut builder = VirtualDevice::builder().unwrap().name(name);
        builder = builder
            .with_properties(&AttributeSet::from_iter([PropType::DIRECT]))
            .unwrap();
        builder = builder
            .with_keys(&AttributeSet::from_iter([KeyCode::BTN_TOUCH]))
            .unwrap();
        let positions = [
            Abs::ABS_X,
            Abs::ABS_Y,
            Abs::ABS_MT_POSITION_X,
            Abs::ABS_MT_POSITION_Y,
        ];
        let axes = positions.map(|axis| (axis, RANGE as i32 - 1));
        for (axis, max) in axes
            .into_iter()
            .chain([(Abs::ABS_MT_SLOT, 9), (Abs::ABS_MT_TRACKING_ID, 0xffff)])
        {
            builder = builder
                .with_absolute_axis(&UinputAbsSetup::new(axis, AbsInfo::new(0, 0, max, 0, 0, 0)))
                .unwrap();
        }
        Self(builder.build().unwrap())
    }

    /// A keyboard with the keys 1 to 100.
    pub fn keyboard(name: &str) -> Self {
        Self::with_keys(name, BusType::BUS_USB, (1..=100).map(KeyCode))
    }

    /// A keyboard, a remote control or a button, depending on its bus and keys.
    pub fn with_keys(name: &str, bus: BusType, keys: impl IntoIterator<Item = KeyCode>) -> Self {
        let builder = VirtualDevice::builder().unwrap().name(name);
        let builder = builder.input_id(InputId::new(bus, 1, 1, 1));
        let builder = builder.with_keys(&AttributeSet::from_iter(keys)).unwrap();
        Self(builder.build().unwrap())
    }

    /// A mouse with two buttons and a wheel.
    pub fn mouse(name: &str) -> Self {
        let buttons = AttributeSet::from_iter([KeyCode::BTN_LEFT, KeyCode::BTN_RIGHT]);
        let axes = AttributeSet::from_iter([Rel::REL_X, Rel::REL_Y, Rel::REL_WHEEL]);
        let builder = VirtualDevice::builder()
            .unwrap()
            .name(name)
            .with_keys(&buttons)
            .unwrap();
        Self(builder.with_relative_axes(&axes).unwrap().build().unwrap())
    }

    /// Waits until process `pid` has opened the device. A program may show its first picture before
    /// it opens its input devices.
    pub fn wait_until_opened_by(&mut self, pid: u32) {
        let mut nodes = self.0.enumerate_dev_nodes_blocking().unwrap();
        let node = nodes.next().unwrap().unwrap();
        vkms_ci::wait_until("the device to be opened", || {
            let mut open = fs::read_dir(format!("/proc/{pid}/fd")).unwrap().flatten();
            open.any(|fd| fs::read_link(fd.path()).is_ok_and(|it| it == node))
        });
    }

    fn send(&mut self, kind: EventType, values: &[(u16, i32)]) {
        let events: Vec<_> = values
            .iter()
            .map(|&(code, value)| InputEvent::new(kind.0, code, value))
            .collect();
        self.0.emit(&events).unwrap();
    }

    /// Puts a finger on the middle of a pixel, or moves the finger there.
    pub fn touch(&mut self, finger: i32, (x, y): (u32, u32)) {
        let position = |pixel: u32, side: u32| ((2 * pixel + 1) * RANGE / (2 * side)) as i32;
        let values = [
            (Abs::ABS_MT_SLOT.0, finger),
            (Abs::ABS_MT_TRACKING_ID.0, finger + 1),
            (Abs::ABS_MT_POSITION_X.0, position(x, WIDTH)),
            (Abs::ABS_MT_POSITION_Y.0, position(y, HEIGHT)),
        ];
        self.send(EventType::ABSOLUTE, &values);
    }

    /// Lifts a finger off the touchscreen.
    pub fn lift(&mut self, finger: i32) {
        self.send(
            EventType::ABSOLUTE,
            &[
                (Abs::ABS_MT_SLOT.0, finger),
                (Abs::ABS_MT_TRACKING_ID.0, -1),
            ],
        );
    }

    /// Presses a key or a button if `down` is true, and else releases it.
    pub fn key(&mut self, key: KeyCode, down: bool) {
        self.send(EventType::KEY, &[(key.0, down.into())]);
    }

    /// Presses and releases a key or a button.
    pub fn tap(&mut self, key: KeyCode) {
        self.press(&[key]);
    }

    /// Presses the keys in order, and releases them in reverse.
    pub fn press(&mut self, keys: &[KeyCode]) {
        keys.iter().for_each(|&key| self.key(key, true));
        keys.iter().rev().for_each(|&key| self.key(key, false));
    }

    /// Moves the mouse or turns its wheel.
    pub fn turn(&mut self, axis: Rel, amount: i32) {
        self.send(EventType::RELATIVE, &[(axis.0, amount)]);
    }
}

/// Adds a udev rule that sets a property on the device called `name` when the device is plugged in.
pub fn set_property(guest: &Guest, name: &str, property: &str, value: &str) {
    fs::create_dir_all("/run/udev/rules.d").unwrap();
    let rule = format!("ATTRS{{name}}==\"{name}\", ENV{{{property}}}=\"{value}\"\n");
    fs::write(format!("/run/udev/rules.d/99-{name}.rules"), rule).unwrap();
    // Until udev has dealt with an earlier test's removals, a new device that reuses a number is read with
    // the old device's properties.
    guest.sh("udevadm control --reload && udevadm settle");
}
