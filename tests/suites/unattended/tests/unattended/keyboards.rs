//! Plugs in keyboards, remote controls and buttons, and waits until udev has set them up.

use std::time::Duration;

use evdev::{BusType, KeyCode};
use suite_support::devices::Device;
use vkms_ci::Guest;

pub fn plug(
    guest: &Guest,
    name: &str,
    bus: BusType,
    keys: impl IntoIterator<Item = KeyCode>,
) -> Device {
    let device = Device::with_keys(name, bus, keys);
    guest.sh("udevadm settle");
    device
}

/// A USB keyboard, with Power and Sleep keys.
pub fn keyboard(guest: &Guest, name: &str) -> Device {
    plug(guest, name, BusType::BUS_USB, (1..=150).map(KeyCode))
}

/// Types capitals as a barcode scanner does, one each millisecond, and then Enter.
pub fn scan(scanner: &mut Device, capitals: &str) {
    for letter in capitals.chars() {
        let key: KeyCode = format!("KEY_{letter}").parse().unwrap();
        scanner.press(&[KeyCode::KEY_LEFTSHIFT, key]);
        std::thread::sleep(Duration::from_millis(1));
    }
    scanner.tap(KeyCode::KEY_ENTER);
}
