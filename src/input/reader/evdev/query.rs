//! Finds out what kind of device an event node is. The constants come from linux/input.h.

use std::fs::File;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::sync::Once;

use nix::libc;

use super::decoder::{
    ABS_MT_POSITION_X, ABS_MT_SLOT, ABS_PRESSURE, ABS_X, Axis, BTN_LEFT, BTN_TOUCH, Decoder,
    EV_ABS, Kind,
};
use crate::input::reader::ioctl::{EV_KEY, GET_BITS, ask, ask_set};
use crate::input::reader::source::Report;
use crate::settings::OutputName;

const GET_NAME: u16 = 0x06;
const GET_PROPERTIES: u16 = 0x09;
const GET_AXIS: u16 = 0x40;

const INPUT_PROP_DIRECT: u16 = 1;
const BTN_MISC: u16 = 0x100;
const BTN_TOOL_FINGER: u16 = 0x145;

const WITHOUT_LIBINPUT: &str = "that needs libinput, and so udevd and scanout's feature `input`";

/// The device's entry in udev's database. It is empty where udevd is not running.
fn udev_record(device: &File) -> String {
    let number = device.metadata().map_or(0, |it| it.rdev());
    let record = format!(
        "/run/udev/data/c{}:{}",
        libc::major(number),
        libc::minor(number)
    );
    std::fs::read_to_string(record).unwrap_or_default()
}

fn ask_axis(device: &File, axis: u16) -> io::Result<Axis> {
    let [value, min, max, ..] = ask::<[i32; 6]>(device, GET_AXIS + axis)?;
    Ok(Axis { value, min, max })
}

/// Returns the device's [`Report::Added`] and a decoder for its events. `None` if we cannot read
/// this kind of device.
pub(super) fn describe(device: &File) -> io::Result<Option<(Report, Decoder)>> {
    let has_key = ask_set(device, GET_BITS + EV_KEY)?;
    let has_axis = ask_set(device, GET_BITS + EV_ABS)?;
    let is_direct = ask_set(device, GET_PROPERTIES)?(INPUT_PROP_DIRECT);
    let has_keys = (1..BTN_MISC).any(&has_key);
    let is_touchpad = has_key(BTN_TOOL_FINGER) && !is_direct;

    let name: [u8; 256] = ask(device, GET_NAME).unwrap_or([0; 256]);
    let name = String::from_utf8_lossy(name.split(|&byte| byte == 0).next().unwrap_or_default());

    let (kind, x_axis) = if is_touchpad {
        static SAID: Once = Once::new();
        SAID.call_once(|| log::warn!("ignoring the touchpad {name:?}: {WITHOUT_LIBINPUT}"));
        return Ok(None);
    } else if has_axis(ABS_MT_SLOT) && has_axis(ABS_MT_POSITION_X) {
        (Kind::MultiTouch, Some(ABS_MT_POSITION_X))
    } else if has_axis(ABS_MT_POSITION_X) {
        (Kind::UnslottedTouch, Some(ABS_MT_POSITION_X))
    } else if has_axis(ABS_X) && has_key(BTN_LEFT) && !is_direct {
        (Kind::Tablet, Some(ABS_X))
    } else if has_axis(ABS_X) && has_key(BTN_TOUCH) {
        (Kind::SingleTouch, Some(ABS_X))
    } else if has_axis(ABS_X) && has_axis(ABS_PRESSURE) {
        (Kind::PressureTouch, Some(ABS_X))
    } else if has_keys || has_key(BTN_LEFT) {
        (Kind::Plain, None)
    } else {
        return Ok(None);
    };
    let axes = match x_axis {
        Some(x) => [ask_axis(device, x)?, ask_axis(device, x + 1)?],
        None => Default::default(),
    };
    let slot = match kind {
        Kind::MultiTouch => ask_axis(device, ABS_MT_SLOT)?.value,
        _ => 0,
    };

    let record = udev_record(device);
    let property = |prefix: &str| record.lines().find_map(|line| line.strip_prefix(prefix));
    if kind != Kind::Plain && property("E:LIBINPUT_CALIBRATION_MATRIX=").is_some() {
        static SAID: Once = Once::new();
        SAID.call_once(|| {
            log::warn!("ignoring udev's calibration for {name:?}: {WITHOUT_LIBINPUT}; SCANOUT_CALIBRATION works")
        });
    }
    let added = Report::Added {
        name: name.into_owned(),
        output: property("E:WL_OUTPUT=").map(|name| OutputName::parse(name).connector),
        has_keys,
    };
    Ok(Some((added, Decoder::new(kind, axes, slot))))
}
