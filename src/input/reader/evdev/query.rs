//! The calls on an event device: what it is, and its grab. The numbers are those of linux/input.h.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsRawFd, FromRawFd, RawFd};
use std::os::unix::fs::MetadataExt;

use nix::errno::Errno;
use nix::libc::{self, c_ulong};

use super::decoder::{
    ABS_MT_POSITION_X, ABS_MT_SLOT, ABS_X, Axis, BTN_LEFT, BTN_TOUCH, Decoder, EV_ABS, EV_KEY, Kind,
};
use crate::input::reader::source::Report;

/// `struct input_event` is a time of two longs, then a type, a code and a value.
pub(super) const EVENT_SIZE: usize = 2 * size_of::<c_ulong>() + 8;

const GET_ID: u16 = 0x02;
const GET_NAME: u16 = 0x06;
const GET_PROPERTIES: u16 = 0x09;
const GET_HELD_KEYS: u16 = 0x18;
const GET_BITS: u16 = 0x20;
const GET_AXIS: u16 = 0x40;

const INPUT_PROP_DIRECT: u16 = 1;
const BTN_MISC: u16 = 0x100;
const BTN_TOOL_FINGER: u16 = 0x145;

/// Reads as much of an answer as fits in a `T`.
fn ask<T: bytemuck::Pod>(device: &File, question: u16) -> io::Result<T> {
    let mut answer = T::zeroed();
    let request = nix::request_code_read!(b'E', question, size_of::<T>());
    // SAFETY: the request carries the size of `answer`, the kernel writes no more than that, and
    // any bytes are a valid `T`.
    Errno::result(unsafe { libc::ioctl(device.as_raw_fd(), request, &raw mut answer) })?;
    Ok(answer)
}

fn ask_set(device: &File, question: u16) -> io::Result<impl Fn(u16) -> bool + use<>> {
    let words: [c_ulong; 24] = ask(device, question)?;
    Ok(move |bit| {
        let (word, bit) = (
            u32::from(bit) / c_ulong::BITS,
            u32::from(bit) % c_ulong::BITS,
        );
        words[word as usize] >> bit & 1 == 1
    })
}

fn ask_axis(device: &File, axis: u16) -> io::Result<Axis> {
    let [value, min, max, ..] = ask::<[i32; 6]>(device, GET_AXIS + axis)?;
    Ok(Axis { value, min, max })
}

/// Says whether the device has the key with a given code.
pub(in crate::input::reader) fn keys(device: &File) -> io::Result<impl Fn(u32) -> bool + use<>> {
    ask_set(device, GET_BITS + EV_KEY).map(|has| move |key: u32| has(key as u16))
}

/// Says whether a key is down.
pub(in crate::input::reader) fn held_keys(
    device: &File,
) -> io::Result<impl Fn(u32) -> bool + use<>> {
    ask_set(device, GET_HELD_KEYS).map(|has| move |key: u32| has(key as u16))
}

pub(in crate::input::reader) fn bus(device: &File) -> io::Result<u16> {
    ask::<[u16; 4]>(device, GET_ID).map(|[bus, ..]| bus)
}

/// Whether it is an infrared receiver, or another device of the kernel's `rc` subsystem.
pub(in crate::input::reader) fn is_remote_control(device: &File) -> bool {
    let number = device.metadata().map_or(0, |it| it.rdev());
    let (major, minor) = (libc::major(number), libc::minor(number));
    let parent = format!("/sys/dev/char/{major}:{minor}/device/device/subsystem");
    std::fs::read_link(parent).is_ok_and(|subsystem| subsystem.ends_with("rc"))
}

/// Takes or ends a grab, and returns whether that worked.
pub(in crate::input::reader) fn set_grab(device: &File, is_on: bool) -> bool {
    let request = nix::request_code_write!(b'E', 0x90, size_of::<libc::c_int>());
    // SAFETY: EVIOCGRAB takes a plain number.
    unsafe { libc::ioctl(device.as_raw_fd(), request, usize::from(is_on)) == 0 }
}

/// Makes the device report a key, as if someone had pressed or released it.
pub(in crate::input::reader) fn inject_key(mut device: &File, key: u32, pressed: bool) {
    // The second event, all zeros, is the SYN_REPORT.
    let mut events = [0; 2 * EVENT_SIZE];
    let fields = &mut events[EVENT_SIZE - 8..EVENT_SIZE];
    fields[..2].copy_from_slice(&EV_KEY.to_ne_bytes());
    fields[2..4].copy_from_slice(&(key as u16).to_ne_bytes());
    fields[4..].copy_from_slice(&i32::from(pressed).to_ne_bytes());
    let _ = device.write_all(&events);
}

/// A copy of one of this process's fds, if that is open for reading.
pub(in crate::input::reader) fn copy_if_readable(fd: RawFd) -> Option<File> {
    // SAFETY: neither call takes a pointer or changes `fd`, and both fail if it is closed.
    let (flags, copy) = unsafe {
        (
            libc::fcntl(fd, libc::F_GETFL),
            libc::fcntl(fd, libc::F_DUPFD_CLOEXEC, 0),
        )
    };
    // SAFETY: on success it is a new fd that nothing else owns.
    let copy = (copy >= 0).then(|| unsafe { File::from_raw_fd(copy) });
    copy.filter(|_| flags & libc::O_ACCMODE != libc::O_WRONLY)
}

/// The device's announcement and decoder, or `None` if it is of no kind that we can read.
pub(super) fn describe(device: &File) -> io::Result<Option<(Report, Decoder)>> {
    let has_key = ask_set(device, GET_BITS + EV_KEY)?;
    let has_axis = ask_set(device, GET_BITS + EV_ABS)?;
    let is_direct = ask_set(device, GET_PROPERTIES)?(INPUT_PROP_DIRECT);
    let has_keys = (1..BTN_MISC).any(&has_key);
    let is_touchpad = has_key(BTN_TOOL_FINGER) && !is_direct;

    let (kind, x_axis) = if is_touchpad {
        return Ok(None);
    } else if has_axis(ABS_MT_SLOT) && has_axis(ABS_MT_POSITION_X) {
        (Kind::MultiTouch, Some(ABS_MT_POSITION_X))
    } else if has_axis(ABS_X) && has_key(BTN_LEFT) && !is_direct {
        (Kind::Tablet, Some(ABS_X))
    } else if has_axis(ABS_X) && has_key(BTN_TOUCH) {
        (Kind::SingleTouch, Some(ABS_X))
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

    let name: [u8; 256] = ask(device, GET_NAME).unwrap_or([0; 256]);
    let name = name.split(|&byte| byte == 0).next().unwrap_or_default();
    let added = Report::Added {
        name: String::from_utf8_lossy(name).into_owned(),
        output: None,
        has_keys,
    };
    Ok(Some((added, Decoder::new(kind, axes, slot))))
}
