//! Tells tslib and Qt, which read the touchscreen themselves, how the picture is turned and placed.
#![allow(unsafe_code)]

use std::fs::{self, File};
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use scanout::{Rotation, Size};

/// A file that exists only for the program, with the calibration for tslib.
pub(crate) const CALIBRATION_FILE: &str = "/dev/scanout-pointercal";
/// tslib's calibration consists of whole numbers, which it divides by this.
const SCALE: f64 = 4096.0;
const ABS_X: u8 = 0;
const ABS_MT_POSITION_X: u8 = 0x35;
const INPUT_PROP_DIRECT: u32 = 1 << 1;

/// Asks an event device for a `T`, by the number of an ioctl of linux/input.h.
fn ask<T: bytemuck::Pod>(device: &File, number: u8) -> Option<T> {
    let (mut value, request) = (
        T::zeroed(),
        nix::request_code_read!(b'E', number, size_of::<T>()),
    );
    // SAFETY: the request holds the size of `value`, and any bytes are a valid `T`.
    (unsafe { nix::libc::ioctl(device.as_raw_fd(), request as _, &raw mut value) } >= 0)
        .then_some(value)
}

/// The lowest position and the number of positions, across and down.
fn ranges(device: &File) -> Option<[(f64, f64); 2]> {
    let range = |axis: u8| {
        let [_, min, max, ..] = ask::<[i32; 6]>(device, 0x40 + axis)?;
        (min < max).then(|| (f64::from(min), f64::from(max) - f64::from(min) + 1.0))
    };
    [ABS_X, ABS_MT_POSITION_X]
        .into_iter()
        .find_map(|x| Some([range(x)?, range(x + 1)?]))
}

/// The ranges of the touchscreen that tslib would choose.
fn touchscreen() -> Option<[(f64, f64); 2]> {
    if let Some(path) = std::env::var_os("TSLIB_TSDEVICE") {
        return ranges(&File::open(path).ok()?);
    }
    let mut paths = Vec::from_iter(
        fs::read_dir("/dev/input")
            .ok()?
            .flatten()
            .map(|it| it.path()),
    );
    paths.retain(|it| it.to_string_lossy().contains("/event"));
    paths.sort_by_key(|it: &PathBuf| (it.as_os_str().len(), it.clone()));
    let is_direct =
        |device: &File| ask::<u32>(device, 0x09).is_some_and(|it| it & INPUT_PROP_DIRECT != 0);
    paths
        .iter()
        .flat_map(File::open)
        .filter(is_direct)
        .find_map(|it| ranges(&it))
}

/// The line of a calibration file that maps the touchscreen's positions to a framebuffer of `size`. `matrix`
/// does the same in fractions of the sides. `None` while there is no touchscreen.
pub(crate) fn pointercal(matrix: [f64; 6], size: Size) -> Option<String> {
    let [(left, width), (top, height)] = touchscreen()?;
    let row = |row: &[f64], side: u32| {
        let (across, down) = (row[0] / width, row[1] / height);
        let numbers = [across, down, row[2] - across * left - down * top];
        numbers
            .map(|it| (it * f64::from(side) * SCALE).round().to_string())
            .join(" ")
    };
    Some(format!(
        "{} {} {SCALE}",
        row(&matrix[..3], size.width),
        row(&matrix[3..], size.height)
    ))
}

/// The variables that make touches agree with the picture.
pub(crate) fn variables(rotation: Rotation) -> Vec<(&'static str, String)> {
    let mut variables = Vec::new();
    // A calibration that the user has made knows the panel better than we do.
    if !Path::new("/etc/pointercal").exists() {
        variables.push(("TSLIB_CALIBFILE", CALIBRATION_FILE.into()));
    }
    // Before version 6.8, Qt can turn touches only with its evdev handler.
    if rotation != Rotation::Upright {
        variables.push(("QT_QPA_FB_NO_LIBINPUT", "1".into()));
        variables.push((
            "QT_QPA_EVDEV_TOUCHSCREEN_PARAMETERS",
            format!("rotate={}", 360 - rotation.degrees()),
        ));
    }
    variables
}
