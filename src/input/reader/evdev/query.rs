//! Asks an event device what it is. The numbers are those of linux/input.h.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;

use nix::errno::Errno;
use nix::libc::{self, c_ulong};

use super::decoder::{
    ABS_MT_POSITION_X, ABS_MT_SLOT, ABS_X, Axis, BTN_LEFT, BTN_TOUCH, Decoder, EV_ABS, EV_KEY, Kind,
};
use crate::input::reader::source::Report;

const GET_NAME: u16 = 0x06;
const GET_PROPERTIES: u16 = 0x09;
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

fn ask_set(device: &File, question: u16) -> io::Result<impl Fn(u16) -> bool> {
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
