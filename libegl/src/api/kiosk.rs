//! scanout.h: outputs, power, screenshots, the cursor and events.

use std::ffi::{CStr, OsStr};
use std::iter;
use std::os::fd::{AsFd, AsRawFd, RawFd};
use std::os::unix::ffi::OsStrExt;
use std::time::Duration;

use scanout::{Cursor, Display, raw};

use super::boundary::{About, on_surface, succeeds};
use crate::display::connection;
use crate::event::{self, Event};
use crate::failure::{Result, failure, require};
use crate::ffi::{AttribList, InStruct, Out, OutStructs, RectList, Text};
use crate::handle::EglHandle;
use crate::native::Pixmap;
use crate::output::{self, Mode, Output, PlaneFormat};
use crate::tokens::{Boolean, Int};

fn on_display(
    command: &CStr,
    dpy: EglHandle,
    body: impl FnOnce(&Display) -> Result<()>,
) -> Boolean {
    succeeds(command, About::Display(dpy), || {
        body(connection(dpy)?.backend.display()?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_get_outputs(
    dpy: EglHandle,
    outputs: OutStructs<Output>,
    size: usize,
    capacity: Int,
    count: Out<Int>,
) -> Boolean {
    on_display(c"scanout_get_outputs", dpy, |display| {
        count
            .required()?
            .set(outputs.fill(size, capacity, output::outputs(display))?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_get_modes(
    dpy: EglHandle,
    output: Text,
    modes: OutStructs<Mode>,
    size: usize,
    capacity: Int,
    count: Out<Int>,
) -> Boolean {
    on_display(c"scanout_get_modes", dpy, |display| {
        let listed = output::modes(display, &output::name(output))?;
        count.required()?.set(modes.fill(size, capacity, listed)?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_set_mode(dpy: EglHandle, output: Text, mode: Text) -> Boolean {
    on_display(c"scanout_set_mode", dpy, |display| {
        let mode = mode.required("mode")?.to_string_lossy();
        Ok(display.set_mode(&output::name(output), &mode)?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_set_output_mode(
    dpy: EglHandle,
    output_id: u64,
    mode: InStruct<Mode>,
    size: usize,
) -> Boolean {
    on_display(c"scanout_set_output_mode", dpy, |display| {
        output::set_mode(display, output_id, mode.read(size)?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_get_plane_formats(
    dpy: EglHandle,
    formats: OutStructs<PlaneFormat>,
    size: usize,
    capacity: Int,
    count: Out<Int>,
) -> Boolean {
    on_display(c"scanout_get_plane_formats", dpy, |display| {
        let count = count.required()?;
        count.set(formats.fill(size, capacity, output::plane_formats(display))?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_set_power(dpy: EglHandle, output: Text, on: Boolean) -> Boolean {
    on_display(c"scanout_set_power", dpy, |display| {
        Ok(display.set_power(&output::name(output), on != 0)?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_set_brightness(dpy: EglHandle, output: Text, brightness: f64) -> Boolean {
    on_display(c"scanout_set_brightness", dpy, |display| {
        require!(
            (0.0..=1.0).contains(&brightness),
            BAD_PARAMETER,
            "brightness goes from 0 to 1, not to {brightness}"
        );
        Ok(display.set_brightness(&output::name(output), brightness as f32)?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_set_idle_timeout(dpy: EglHandle, milliseconds: Int) -> Boolean {
    on_display(c"scanout_set_idle_timeout", dpy, |display| {
        require!(milliseconds >= 0, BAD_PARAMETER, "the timeout is negative");
        let timeout = Duration::from_millis(milliseconds as u64);
        display.set_idle_timeout((milliseconds > 0).then_some(timeout));
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_heartbeat(dpy: EglHandle) -> Boolean {
    on_display(c"scanout_heartbeat", dpy, |display| {
        display.heartbeat();
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_set_swap_interval(
    dpy: EglHandle,
    surface: EglHandle,
    interval: Int,
) -> Boolean {
    on_surface(c"scanout_set_swap_interval", dpy, surface, |surface| {
        surface.set_free_interval(interval)
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_get_scale(dpy: EglHandle, surface: EglHandle, scale: Out<f64>) -> Boolean {
    on_surface(c"scanout_get_scale", dpy, surface, |surface| {
        scale.required()?.set(surface.scale()?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_try_lock(
    dpy: EglHandle,
    surface: EglHandle,
    attributes: AttribList,
    locked: Out<Boolean>,
) -> Boolean {
    on_surface(c"scanout_try_lock", dpy, surface, |surface| {
        locked.required()?.set(surface.try_lock(attributes)?.into());
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_will_repaint(
    dpy: EglHandle,
    surface: EglHandle,
    rects: RectList,
    count: Int,
) -> Boolean {
    on_surface(c"scanout_will_repaint", dpy, surface, |surface| {
        surface.will_repaint(&rects, count)
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_get_window_id(dpy: EglHandle, surface: EglHandle, id: Out<u64>) -> Boolean {
    on_surface(c"scanout_get_window_id", dpy, surface, |surface| {
        id.required()?.set(surface.window_id()?.get());
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_finish(dpy: EglHandle, surface: EglHandle) -> Boolean {
    on_surface(c"scanout_finish", dpy, surface, |surface| {
        surface.with_screen(|window| window.finish())
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_screenshot(dpy: EglHandle, surface: EglHandle, target: EglHandle) -> Boolean {
    on_surface(c"scanout_screenshot", dpy, surface, |surface| {
        Pixmap::find(target)?.fill_from(&surface.with_screen(|window| window.screenshot())?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_save_screenshot(dpy: EglHandle, surface: EglHandle, path: Text) -> Boolean {
    on_surface(c"scanout_save_screenshot", dpy, surface, |surface| {
        let path = path.required("path")?;
        let image = surface.with_screen(|window| window.screenshot())?;
        image
            .write_png(OsStr::from_bytes(path.to_bytes()))
            .map_err(|error| {
                let path = raw::printable(&path.to_string_lossy());
                failure!(BAD_ACCESS, "cannot write {path}: {error}")
            })
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_read_screen(dpy: EglHandle, output: Text, target: EglHandle) -> Boolean {
    on_display(c"scanout_read_screen", dpy, |display| {
        Pixmap::find(target)?.fill_from(&output::picture(display, &output::name(output))?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_set_cursor(
    dpy: EglHandle,
    surface: EglHandle,
    image: EglHandle,
    hotspot_x: Int,
    hotspot_y: Int,
) -> Boolean {
    on_surface(c"scanout_set_cursor", dpy, surface, |surface| {
        let cursor = match image.given() {
            Some(image) => Some(Cursor::new(
                Pixmap::find(image)?.to_image()?,
                (hotspot_x, hotspot_y),
            )?),
            None => None,
        };
        Ok(surface.cursor()?.set(cursor.as_ref())?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_set_mouse_arrow(dpy: EglHandle, surface: EglHandle) -> Boolean {
    on_surface(c"scanout_set_mouse_arrow", dpy, surface, |surface| {
        Ok(surface.cursor()?.set(Some(&Cursor::arrow().for_mouse()))?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_move_cursor(dpy: EglHandle, surface: EglHandle, x: Int, y: Int) -> Boolean {
    on_surface(c"scanout_move_cursor", dpy, surface, |surface| {
        Ok(surface.cursor()?.move_to(x, y)?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_get_event_fd(dpy: EglHandle, fd: Out<RawFd>) -> Boolean {
    on_display(c"scanout_get_event_fd", dpy, |display| {
        fd.required()?.set(display.as_fd().as_raw_fd());
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_next_event(
    dpy: EglHandle,
    timeout_ms: Int,
    event: OutStructs<Event>,
    size: usize,
) -> Boolean {
    succeeds(c"scanout_next_event", About::Display(dpy), || {
        let (connection, event) = (connection(dpy)?, event.required(size)?);
        event.fill(size, 1, iter::once(event::next(&connection, timeout_ms)?))?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_wake(dpy: EglHandle) -> Boolean {
    on_display(c"scanout_wake", dpy, |display| {
        display.waker().wake();
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_inject_event(dpy: EglHandle, event: InStruct<Event>, size: usize) -> Boolean {
    succeeds(c"scanout_inject_event", About::Display(dpy), || {
        event::inject(&*connection(dpy)?, event.read(size)?)
    })
}
