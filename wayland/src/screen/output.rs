//! The server's only wl_output. It describes scanout's window, so it is already rotated, and it
//! stays when screens come and go.

use std::time::Duration;

use scanout::{Display, Window};
use smithay::output::{Mode, Output, PhysicalProperties, Subpixel};
use smithay::utils::Transform;

const USUAL_MILLIHERTZ: u32 = 60_000;

fn screen(display: &Display, window: &Window) -> Option<scanout::Output> {
    let name = window.output();
    let mut outputs = display.outputs().into_iter();
    outputs.find(|it| it.name == name && it.connected)
}

pub(crate) fn create(display: &Display, window: &Window) -> Output {
    let screen = screen(display, window);
    let screen = screen.as_ref();
    let (size, physical) = (
        window.size(),
        screen.and_then(|it| it.physical_mm).unwrap_or_default(),
    );
    let (mut width, mut height) = (physical.width as i32, physical.height as i32);
    if (width < height) != (size.width < size.height) {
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

/// Tells clients the window's size and the screen's refresh rate. Returns the refresh period.
pub(crate) fn follow(output: &Output, display: &Display, window: &Window) -> Duration {
    let (old, size) = (output.current_mode(), window.size().rect());
    let rate = screen(display, window).and_then(|it| Some(it.mode?.refresh_millihertz()));
    let rate = rate
        .or(old.map(|it| it.refresh as u32))
        .filter(|&it| it > 0);
    let rate = rate.unwrap_or(USUAL_MILLIHERTZ);
    let mode = Mode {
        size: (size.width, size.height).into(),
        refresh: rate as i32,
    };
    if old != Some(mode) {
        old.into_iter().for_each(|old| output.delete_mode(old));
        output.set_preferred(mode);
        output.change_current_state(Some(mode), Some(Transform::Normal), None, None);
    }
    Duration::from_secs(1000) / rate
}
