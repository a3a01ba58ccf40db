//! Keyboards, remote controls and buttons made with uinput. Dropping one unplugs it.

use std::time::Duration;

use evdev::uinput::VirtualDevice;
use evdev::{AttributeSet, BusType, EventType, InputEvent, InputId, KeyCode};
use vkms_ci::Guest;

pub struct Keys(VirtualDevice);

impl Keys {
    pub fn plug(
        guest: &Guest,
        name: &str,
        bus: BusType,
        keys: impl IntoIterator<Item = KeyCode>,
    ) -> Self {
        let builder = VirtualDevice::builder().unwrap().name(name);
        let builder = builder.input_id(InputId::new(bus, 1, 1, 1));
        let device = builder.with_keys(&AttributeSet::from_iter(keys)).unwrap();
        let device = Self(device.build().unwrap());
        guest.sh("udevadm settle");
        device
    }

    /// A USB keyboard, with Power and Sleep keys.
    pub fn keyboard(guest: &Guest, name: &str) -> Self {
        Self::plug(guest, name, BusType::BUS_USB, (1..=150).map(KeyCode))
    }

    /// Presses the keys in order and releases them in reverse.
    pub fn press(&mut self, keys: &[KeyCode]) {
        let (presses, releases) = (
            keys.iter().map(|it| (it, 1)),
            keys.iter().rev().map(|it| (it, 0)),
        );
        for (key, value) in presses.chain(releases) {
            let event = InputEvent::new(EventType::KEY.0, key.0, value);
            self.0.emit(&[event]).unwrap();
        }
    }

    /// Types capitals as a barcode scanner does, one each millisecond, and then Enter.
    pub fn scan(&mut self, capitals: &str) {
        for letter in capitals.chars() {
            let key: KeyCode = format!("KEY_{letter}").parse().unwrap();
            self.press(&[KeyCode::KEY_LEFTSHIFT, key]);
            std::thread::sleep(Duration::from_millis(1));
        }
        self.press(&[KeyCode::KEY_ENTER]);
    }
}
