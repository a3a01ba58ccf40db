//! Images (EGL 1.5 §3.9, EGL_KHR_image_base, EGL_EXT_image_dma_buf_import_modifiers,
//! EGL_MESA_unsynchronized_image).

use std::ffi::CStr;
use std::sync::Arc;

use super::boundary::{About, call, succeeds};
use super::forward::forward;
use crate::connection::Object;
use crate::display::connection;
use crate::failure::{Result, failure, require};
use crate::ffi::{Attrib, AttribList, Out, OutArray, RectList};
use crate::handle::EglHandle;
use crate::tokens::{Boolean, Int};
use crate::{gl, image};

fn create(
    command: &CStr,
    dpy: EglHandle,
    context: EglHandle,
    target: Int,
    buffer: EglHandle,
    attributes: AttribList<impl Attrib>,
) -> EglHandle {
    call(command, About::Display(dpy), || {
        let connection = connection(dpy)?;
        let image = image::create(&connection, context, target, buffer, attributes)?;
        connection.insert(Object::Image(Arc::new(image)))
    })
}

fn destroy(command: &CStr, dpy: EglHandle, image: EglHandle) -> Boolean {
    succeeds(command, About::Object(dpy, image), || {
        let connection = connection(dpy)?;
        connection.image(image).map(|_| connection.remove(image))
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglCreateImage(
    dpy: EglHandle,
    context: EglHandle,
    target: Int,
    buffer: EglHandle,
    attributes: AttribList<isize>,
) -> EglHandle {
    forward!(
        eglCreateImage(dpy, context, target, buffer, attributes),
        context => BAD_CONTEXT, buffer => BAD_PARAMETER
    );
    create(c"eglCreateImage", dpy, context, target, buffer, attributes)
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglDestroyImage(dpy: EglHandle, image: EglHandle) -> Boolean {
    forward!(eglDestroyImage(dpy, image), image => BAD_PARAMETER);
    destroy(c"eglDestroyImage", dpy, image)
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglCreateImageKHR(
    dpy: EglHandle,
    context: EglHandle,
    target: Int,
    buffer: EglHandle,
    attributes: AttribList,
) -> EglHandle {
    forward!(
        eglCreateImageKHR(dpy, context, target, buffer, attributes),
        context => BAD_CONTEXT, buffer => BAD_PARAMETER
    );
    create(
        c"eglCreateImageKHR",
        dpy,
        context,
        target,
        buffer,
        attributes,
    )
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglDestroyImageKHR(dpy: EglHandle, image: EglHandle) -> Boolean {
    forward!(eglDestroyImageKHR(dpy, image), image => BAD_PARAMETER);
    destroy(c"eglDestroyImageKHR", dpy, image)
}

/// The common part of the two dma-buf queries. A capacity of 0 only counts the items. `fill` writes
/// the items out, and returns how many it wrote.
fn list_for_dma_bufs<T>(
    command: &CStr,
    dpy: EglHandle,
    (capacity, array_is_null, count): (Int, bool, Out<Int>),
    items: impl FnOnce(&gl::RawDriver) -> Result<Vec<T>>,
    fill: impl FnOnce(&[T]) -> Int,
) -> Boolean {
    succeeds(command, About::Display(dpy), || {
        let (connection, count) = (connection(dpy)?, count.required()?);
        let driver = connection.backend.driver_with(image::MODIFIERS);
        let driver =
            driver.ok_or_else(|| failure!(BAD_MATCH, "the display lacks {}", image::MODIFIERS))?;
        require!(
            capacity == 0 || (capacity > 0 && !array_is_null),
            BAD_PARAMETER,
            "the capacity is negative, or the array is null"
        );
        let items = items(driver)?;
        count.set(if capacity == 0 {
            items.len() as Int
        } else {
            fill(&items)
        });
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglQueryDmaBufFormatsEXT(
    dpy: EglHandle,
    capacity: Int,
    formats: OutArray<Int>,
    count: Out<Int>,
) -> Boolean {
    forward!(eglQueryDmaBufFormatsEXT(dpy, capacity, formats, count));
    list_for_dma_bufs(
        c"eglQueryDmaBufFormatsEXT",
        dpy,
        (capacity, formats.is_null(), count),
        |driver| Ok(driver.dma_buf_formats()?),
        |all| formats.fill(capacity, all.iter().copied()),
    )
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglQueryDmaBufModifiersEXT(
    dpy: EglHandle,
    format: Int,
    capacity: Int,
    modifiers: OutArray<u64>,
    external_only: OutArray<Boolean>,
    count: Out<Int>,
) -> Boolean {
    forward!(eglQueryDmaBufModifiersEXT(
        dpy,
        format,
        capacity,
        modifiers,
        external_only,
        count
    ));
    list_for_dma_bufs(
        c"eglQueryDmaBufModifiersEXT",
        dpy,
        (capacity, modifiers.is_null(), count),
        |driver| Ok(driver.dma_buf_modifiers(format)?),
        |all| {
            external_only.fill(capacity, all.iter().map(|entry| entry.1));
            modifiers.fill(capacity, all.iter().map(|entry| entry.0))
        },
    )
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglInvalidateUnsynchronizedImageMESA(
    dpy: EglHandle,
    image: EglHandle,
    rects: RectList,
    count: Int,
) -> Boolean {
    forward!(
        eglInvalidateUnsynchronizedImageMESA(dpy, image, rects, count),
        image => BAD_PARAMETER
    );
    succeeds(
        c"eglInvalidateUnsynchronizedImageMESA",
        About::Object(dpy, image),
        || image::invalidate(&*connection(dpy)?.image(image)?, &rects, count),
    )
}
