//! scanout.h: layers, and the buffers that they present.

use std::ffi::CStr;
use std::os::fd::RawFd;

use scanout::{Buffer, Layer, Rect, Rotation, Transform};

use super::boundary::{About, call, on_surface, succeeds};
use crate::failure::{Result, failure, require};
use crate::ffi::{BytePointer, FdList, InStruct, Out, RectList, duplicate};
use crate::handle::EglHandle;
use crate::native::{Layout, NativeBuffer, NativeWindow, Place, checked_size};
use crate::tokens::{Boolean, Int};

fn place(
    command: &CStr,
    dpy: EglHandle,
    layer: EglHandle,
    change: impl FnOnce(&mut Layer) -> scanout::Result<()>,
) -> Boolean {
    on_surface(command, dpy, layer, |layer| layer.with_layer(false, change))
}

#[unsafe(no_mangle)]
extern "C" fn scanout_layer_create(window: EglHandle, width: Int, height: Int) -> EglHandle {
    call(c"scanout_layer_create", About::Thread, || {
        Ok(NativeWindow::create(Place::Layer(
            window,
            checked_size("layer", width, height)?,
        )))
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_get_layer_id(dpy: EglHandle, layer: EglHandle, id: Out<u64>) -> Boolean {
    on_surface(c"scanout_get_layer_id", dpy, layer, |layer| {
        id.required()?
            .set(layer.with_layer(false, |layer| Ok(layer.id().get()))?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_set_layer_size(
    dpy: EglHandle,
    layer: EglHandle,
    width: Int,
    height: Int,
) -> Boolean {
    on_surface(c"scanout_set_layer_size", dpy, layer, |layer| {
        let size = checked_size("layer", width, height)?;
        layer.with_layer(true, |layer| layer.resize(size))
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_set_layer_destination(
    dpy: EglHandle,
    layer: EglHandle,
    x: Int,
    y: Int,
    width: Int,
    height: Int,
) -> Boolean {
    place(c"scanout_set_layer_destination", dpy, layer, |layer| {
        layer.set_destination(Rect::new(x, y, width, height))
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_set_layer_crop(
    dpy: EglHandle,
    layer: EglHandle,
    x: Int,
    y: Int,
    width: Int,
    height: Int,
) -> Boolean {
    let crop = ([x, y, width, height] != [0; 4]).then(|| Rect::new(x, y, width, height));
    place(c"scanout_set_layer_crop", dpy, layer, |layer| {
        layer.set_crop(crop)
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_set_layer_transform(
    dpy: EglHandle,
    layer: EglHandle,
    transform: u32,
) -> Boolean {
    on_surface(c"scanout_set_layer_transform", dpy, layer, |layer| {
        use Rotation::{Left, Right, Upright, UpsideDown};
        require!(
            transform < 8,
            BAD_PARAMETER,
            "{transform} is not a SCANOUT_TRANSFORM"
        );
        let rotation = [Upright, Right, UpsideDown, Left][transform as usize % 4];
        layer.with_layer(false, |layer| {
            layer.set_transform(Transform::new(rotation, transform >= 4));
            Ok(())
        })
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_set_layer_order(dpy: EglHandle, layer: EglHandle, order: Int) -> Boolean {
    place(c"scanout_set_layer_order", dpy, layer, |layer| {
        layer.set_order(order);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_set_layer_opacity(dpy: EglHandle, layer: EglHandle, opacity: f64) -> Boolean {
    place(c"scanout_set_layer_opacity", dpy, layer, |layer| {
        layer.set_opacity(opacity as f32)
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_set_layer_visible(
    dpy: EglHandle,
    layer: EglHandle,
    visible: Boolean,
) -> Boolean {
    place(c"scanout_set_layer_visible", dpy, layer, |layer| {
        layer.set_visible(visible != 0);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_begin_batch(dpy: EglHandle, window: EglHandle) -> Boolean {
    on_surface(c"scanout_begin_batch", dpy, window, |window| {
        window.begin_batch()
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_commit_batch(dpy: EglHandle, window: EglHandle) -> Boolean {
    on_surface(c"scanout_commit_batch", dpy, window, |window| {
        window.commit_batch()
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_buffer_create(
    memory: BytePointer,
    length: usize,
    layout: InStruct<Layout>,
    size: usize,
) -> u64 {
    call(c"scanout_buffer_create", About::Thread, || {
        let buffer = Buffer::from_memory(memory.lend(length)?, layout.read(size)?.parse()?)?;
        Ok(NativeBuffer::register(buffer, true))
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_buffer_create_dma_buf(
    fds: FdList,
    count: Int,
    layout: InStruct<Layout>,
    size: usize,
) -> u64 {
    call(c"scanout_buffer_create_dma_buf", About::Thread, || {
        let buffer = Buffer::from_dma_buf(fds.duplicate(count)?, layout.read(size)?.parse()?)?;
        Ok(NativeBuffer::register(buffer, false))
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_buffer_destroy(buffer: u64) -> Boolean {
    succeeds(c"scanout_buffer_destroy", About::Thread, || {
        NativeBuffer::destroy(buffer)
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_buffer_is_free(buffer: u64, is_free: Out<Boolean>) -> Boolean {
    succeeds(c"scanout_buffer_is_free", About::Thread, || {
        let is_free = is_free.required()?;
        is_free.set(NativeBuffer::with(buffer, |it| Ok(it.is_free()))?.into());
        Ok(())
    })
}

/// Reads the damage of a presented buffer. `None` means that everything has changed.
fn read_damage(rects: RectList, count: Int) -> Result<Option<Vec<Rect>>> {
    let rect = |&[x, y, width, height]: &[Int; 4]| Rect::new(x, y, width, height);
    Ok((rects.read(count)?).map(|rects| rects.iter().map(rect).collect()))
}

#[unsafe(no_mangle)]
extern "C" fn scanout_try_present(
    dpy: EglHandle,
    layer: EglHandle,
    buffer: u64,
    rects: RectList,
    count: Int,
    presented: Out<Boolean>,
) -> Boolean {
    on_surface(c"scanout_try_present", dpy, layer, |layer| {
        let (damage, presented) = (read_damage(rects, count)?, presented.required()?);
        let is_presented = NativeBuffer::with(buffer, |buffer| {
            layer.with_layer(true, |layer| layer.try_present(buffer, damage.as_deref()))
        })?;
        presented.set(is_presented.into());
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_present(
    dpy: EglHandle,
    layer: EglHandle,
    buffer: u64,
    rects: RectList,
    count: Int,
    fence: RawFd,
) -> Boolean {
    on_surface(c"scanout_present", dpy, layer, |layer| {
        let damage = read_damage(rects, count)?;
        let copy = (fence != -1).then(|| duplicate(fence)).transpose();
        let copy = copy.map_err(|error| {
            failure!(BAD_PARAMETER, "cannot use fd {fence} as a fence: {error}")
        })?;
        NativeBuffer::with(buffer, |buffer| {
            layer.with_layer(true, |layer| {
                layer.present_with(buffer, damage.as_deref(), copy)
            })
        })
    })
}
