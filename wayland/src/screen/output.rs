//! The server's only wl_output. It describes scanout's window as it lies on the screen, and it stays
//! when screens come and go.

use std::time::Duration;

use scanout::{Display, Rotation, Window};
use smithay::output::{Mode, Output, PhysicalProperties, Subpixel};
use smithay::utils::Transform;

const USUAL_MILLIHERTZ: u32 = 60_000;

fn screen(display: &Display, window: &Window) -> Option<scanout::Output> {
    let name = window.output();
    let mut outputs = display.outputs().into_iter();
    outputs.find(|it| it.name == name && it.connected)
}

/// The window's size once it has been turned for the screen, and that turn. Wayland counts its turns
/// anticlockwise, and scanout clockwise.
fn size_and_transform(window: &Window) -> ((i32, i32), Transform) {
    let size = window.size().rect();
    match window.rotation() {
        Rotation::Right => ((size.height, size.width), Transform::_270),
        Rotation::UpsideDown => ((size.width, size.height), Transform::_180),
        Rotation::Left => ((size.height, size.width), Transform::_90),
        _ => ((size.width, size.height), Transform::Normal),
    }
}

pub(crate) fn create(display: &Display, window: &Window) -> Output {
    let screen = screen(display, window);
    let screen = screen.as_ref();
    let physical = screen.and_then(|it| it.physical_mm).unwrap_or_default();
    let ((across, down), _) = size_and_transform(window);
    let (mut width, mut height) = (physical.width as i32, physical.height as i32);
    if (width < height) != (across < down) {
        (width, height) = (height, width);
    }
    let or_unknown = |text: Option<String>| text.unwrap_or_else(|| "unknown".into());
    let properties = PhysicalProperties {
        size: (width, height).into(),
        subpixel: Subpixel::None,
        make: or_unknown(screen.and_then(|it| it.make.clone())),
        model: or_unknown(screen.and_then(|it| it.model.clone())),
    };
    Output::new(window.output().to_string(), properties)
}

/// Tells clients the window's size and turn, and the screen's refresh rate. Returns the refresh period.
pub(crate) fn follow(output: &Output, display: &Display, window: &Window) -> Duration {
    let (old, (size, transform)) = (output.current_mode(), size_and_transform(window));
    let rate = screen(display, window).and_then(|it| Some(it.mode?.refresh_millihertz()));
    let rate = rate
        .or(old.map(|it| it.refresh as u32))
        .filter(|&it| it > 0);
    let rate = rate.unwrap_or(USUAL_MILLIHERTZ);
    let mode = Mode {
        size: size.into(),
        refresh: rate as i32,
    };
    if old != Some(mode) || output.current_transform() != transform {
        old.into_iter().for_each(|old| output.delete_mode(old));
        output.set_preferred(mode);
        output.change_current_state(Some(mode), Some(transform), None, None);
    }
    Duration::from_secs(1000) / rate
}
