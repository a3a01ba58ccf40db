//! Tells Qt's eglfs about the screen, through variables that it reads after eglInitialize.
//!
//! `scanout run` cannot know the values, since the screen may come hours later. It sets each
//! variable to a placeholder that Qt takes for unset, and only placeholders are replaced here.
#![allow(unsafe_code)]

#[cfg(feature = "input")]
mod keymap;

use std::{env, fs};

use scanout::raw::Survey;
use scanout::{Rotation, Size};

use crate::backend::Backend;

/// The density that Qt assumes for a screen of unknown size. Assuming it here avoids Qt's warning.
const DOTS_PER_INCH: f64 = 100.0;
/// The first Qt that reads QT_QPA_LIBINPUT_TOUCH_MATRIX.
const FIRST_WITH_MATRIX: (u32, u32) = (6, 8);
const IDENTITY: [f64; 6] = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0];

/// The variables for the screen's size. Their placeholder is 0.
const SIZES: [&str; 4] = [
    "QT_QPA_EGLFS_WIDTH",
    "QT_QPA_EGLFS_HEIGHT",
    "QT_QPA_EGLFS_PHYSICAL_WIDTH",
    "QT_QPA_EGLFS_PHYSICAL_HEIGHT",
];

fn holds(name: &str, placeholder: &str) -> bool {
    env::var_os(name).is_some_and(|value| value == placeholder)
}

/// Sets the variable to `value` if it holds the placeholder, and returns whether it did.
fn replace(name: &str, placeholder: &str, value: impl FnOnce() -> String) -> bool {
    let is_ours = holds(name, placeholder);
    if is_ours {
        // SAFETY: the variable exists, so the C library only replaces one pointer. It neither
        // moves `environ` nor frees the inherited string, which another thread may be reading.
        unsafe { env::set_var(name, value()) };
    }
    is_ours
}

/// The major and minor version of the eglfs library in this process. `None` for a program without
/// eglfs, which `scanout run` gives the placeholders too. A minor version that the file name lacks
/// counts as 0.
fn eglfs_version() -> Option<(u32, u32)> {
    let maps = fs::read("/proc/self/maps").ok()?;
    let maps = String::from_utf8_lossy(&maps);
    let (_, version) = maps.split_once("EglFSDeviceIntegration.so.")?;
    let version = version.split_whitespace().next()?;
    let mut numbers = version.split('.').map_while(|it| it.parse().ok());
    Some((numbers.next()?, numbers.next().unwrap_or(0)))
}

pub(crate) fn fill_in(backend: &Backend) {
    if !(SIZES.iter().any(|name| holds(name, "0")) || holds("QT_QPA_EGLFS_NO_LIBINPUT", "")) {
        return;
    }
    let (version, size, survey) = (eglfs_version(), backend.main_size(), &backend.survey);
    let guess = |pixels| ((f64::from(pixels) * 25.4 / DOTS_PER_INCH) as u32).max(1);
    let size_mm = (survey.size_mm).unwrap_or(Size::new(guess(size.width), guess(size.height)));
    let values = [size.width, size.height, size_mm.width, size_mm.height];
    let told = [0, 1, 2, 3].map(|at| replace(SIZES[at], "0", || values[at].to_string()));
    // Qt reads the size only once. Its window therefore keeps that size, and is scaled to fit any
    // later screen.
    if version.is_some() && told[0] && told[1] {
        backend.fix_size(size);
    }
    turn_touches(survey, version);
}

/// Tells Qt how the picture is rotated and placed. Qt reads the touchscreen itself, and would
/// otherwise stretch the touch positions over the window as they are.
fn turn_touches(survey: &Survey, version: Option<(u32, u32)>) {
    let matrix = survey.touch_matrix();
    // Qt's matrix replaces udev's calibration, so set a matrix only if one is needed.
    if matrix != IDENTITY {
        let numbers = matrix.map(|number| number.to_string());
        replace("QT_QPA_LIBINPUT_TOUCH_MATRIX", "", || numbers.join(" "));
    }
    if survey.rotation() == Rotation::Upright {
        return;
    }
    let back = 360 - survey.rotation().degrees();
    replace("QT_QPA_EVDEV_TOUCHSCREEN_PARAMETERS", "", || {
        format!("rotate={back}")
    });
    // An older Qt can turn touches only with its evdev handlers, which then read the keyboard too.
    if version.is_some_and(|version| version < FIRST_WITH_MATRIX)
        && replace("QT_QPA_EGLFS_NO_LIBINPUT", "", || "1".into())
    {
        replace("QT_QPA_EVDEV_KEYBOARD_PARAMETERS", "", keyboard_parameters);
    }
}

/// The parameters that make Qt's evdev handler treat keys as its libinput handler does: in the
/// layout that the XKB_DEFAULT_* variables name, and without ending the program at
/// Ctrl+Alt+Backspace.
fn keyboard_parameters() -> String {
    #[cfg(feature = "input")]
    if let Some(path) = keymap::publish() {
        return format!("disable-zap:keymap={path}");
    }
    "disable-zap".into()
}
