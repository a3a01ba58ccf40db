//! The system calls on an event device. The constants come from linux/input.h.
//!
//! The evdev crate is not used: it cannot set a file's clock or end a grab that was taken through
//! another handle, and it would add seven crates to the build without features.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsRawFd, FromRawFd, RawFd};
use std::os::unix::fs::MetadataExt;

use nix::errno::Errno;
use nix::libc::{self, c_ulong};

use crate::input::Modifiers;
use crate::sys::clock::Time;

/// `struct input_event` is a time of two longs, then a type, a code and a value.
pub(super) const EVENT_SIZE: usize = 2 * size_of::<c_ulong>() + 8;

pub(super) const EV_KEY: u16 = 1;
const EV_LED: u16 = 0x11;
const LED_NUML: u16 = 0;
const LED_CAPSL: u16 = 1;

const GET_ID: u16 = 0x02;
const GET_HELD_KEYS: u16 = 0x18;
pub(super) const GET_BITS: u16 = 0x20;

/// A `struct input_event`.
pub(super) struct KernelEvent {
    pub time: Time,
    pub kind: u16,
    pub code: u16,
    pub value: i32,
}

impl KernelEvent {
    pub(super) fn from_bytes(bytes: &[u8; EVENT_SIZE]) -> Self {
        let [time @ .., k0, k1, c0, c1, v0, v1, v2, v3] = *bytes;
        let [seconds, microseconds] = bytemuck::cast::<_, [usize; 2]>(time);
        Self {
            time: Time::from_secs(seconds as u64) + Time::from_micros(microseconds as u64),
            kind: u16::from_ne_bytes([k0, k1]),
            code: u16::from_ne_bytes([c0, c1]),
            value: i32::from_ne_bytes([v0, v1, v2, v3]),
        }
    }
}

/// Has the kernel stamp this open file's events with `CLOCK_MONOTONIC` instead of the wall clock.
/// That fails only for a device that is gone, which the next read reports.
pub(super) fn use_monotonic_clock(device: &File) {
    let request = nix::request_code_write!(b'E', 0xa0, size_of::<libc::c_int>());
    // SAFETY: EVIOCSCLOCKID reads one int.
    unsafe { libc::ioctl(device.as_raw_fd(), request, &libc::CLOCK_MONOTONIC) };
}

/// Makes the `EVIOCG*` ioctl with the number `question`, and returns as much of the answer as fits
/// in a `T`.
pub(super) fn ask<T: bytemuck::Pod>(device: &File, question: u16) -> io::Result<T> {
    let mut answer = T::zeroed();
    let request = nix::request_code_read!(b'E', question, size_of::<T>());
    // SAFETY: the request carries the size of `answer`, the kernel writes no more than that, and
    // any bytes are a valid `T`.
    Errno::result(unsafe { libc::ioctl(device.as_raw_fd(), request, &raw mut answer) })?;
    Ok(answer)
}

/// Reads a bitmap, and returns a function that tests one of its bits.
pub(super) fn ask_set(device: &File, question: u16) -> io::Result<impl Fn(u16) -> bool + use<>> {
    let words: [c_ulong; 24] = ask(device, question)?;
    Ok(move |bit| {
        let (word, bit) = (
            u32::from(bit) / c_ulong::BITS,
            u32::from(bit) % c_ulong::BITS,
        );
        words[word as usize] >> bit & 1 == 1
    })
}

/// Returns a function that says whether the device has a given key.
pub(super) fn keys(device: &File) -> io::Result<impl Fn(u32) -> bool + use<>> {
    ask_set(device, GET_BITS + EV_KEY).map(|has| move |key: u32| has(key as u16))
}

/// Returns a function that says whether a given key is down.
pub(super) fn held_keys(device: &File) -> io::Result<impl Fn(u32) -> bool + use<>> {
    ask_set(device, GET_HELD_KEYS).map(|has| move |key: u32| has(key as u16))
}

pub(super) fn bus(device: &File) -> io::Result<u16> {
    ask::<[u16; 4]>(device, GET_ID).map(|[bus, ..]| bus)
}

/// Whether the device is an infrared receiver, or another device of the kernel's `rc` subsystem.
pub(super) fn is_remote_control(device: &File) -> bool {
    let number = device.metadata().map_or(0, |it| it.rdev());
    let (major, minor) = (libc::major(number), libc::minor(number));
    let parent = format!("/sys/dev/char/{major}:{minor}/device/device/subsystem");
    std::fs::read_link(parent).is_ok_and(|subsystem| subsystem.ends_with("rc"))
}

/// Takes or ends a grab, and returns whether that worked.
pub(super) fn set_grab(device: &File, is_on: bool) -> bool {
    let request = nix::request_code_write!(b'E', 0x90, size_of::<libc::c_int>());
    // SAFETY: EVIOCGRAB takes a plain number.
    unsafe { libc::ioctl(device.as_raw_fd(), request, usize::from(is_on)) == 0 }
}

/// Makes the device report a key, as if someone had pressed or released it.
pub(super) fn inject_key(device: &File, key: u32, pressed: bool) {
    inject(device, EV_KEY, key as u16, pressed);
}

/// Sets the Num Lock and Caps Lock lamps. The kernel ignores this for a device that has none.
pub(super) fn show_locks(device: &File, locks: Modifiers) {
    inject(
        device,
        EV_LED,
        LED_NUML,
        locks.contains(Modifiers::NUM_LOCK),
    );
    inject(
        device,
        EV_LED,
        LED_CAPSL,
        locks.contains(Modifiers::CAPS_LOCK),
    );
}

fn inject(mut device: &File, kind: u16, code: u16, is_on: bool) {
    // The second event, all zeros, is the SYN_REPORT.
    let mut events = [0; 2 * EVENT_SIZE];
    let fields = &mut events[EVENT_SIZE - 8..EVENT_SIZE];
    fields[..2].copy_from_slice(&kind.to_ne_bytes());
    fields[2..4].copy_from_slice(&code.to_ne_bytes());
    fields[4..].copy_from_slice(&i32::from(is_on).to_ne_bytes());
    let _ = device.write_all(&events);
}

/// Duplicates `fd`, if it is open for reading.
pub(super) fn copy_if_readable(fd: RawFd) -> Option<File> {
    // SAFETY: neither call takes a pointer or changes `fd`, and both fail if it is closed.
    let (flags, copy) = unsafe {
        (
            libc::fcntl(fd, libc::F_GETFL),
            libc::fcntl(fd, libc::F_DUPFD_CLOEXEC, 0),
        )
    };
    // SAFETY: on success `copy` is a new fd that nothing else owns.
    let copy = (copy >= 0).then(|| unsafe { File::from_raw_fd(copy) });
    copy.filter(|_| flags & libc::O_ACCMODE != libc::O_WRONLY)
}
