//! Images (EGL_KHR_image_base, EGL_MESA_unsynchronized_image).

use std::sync::Arc;

use super::{About, call, succeeds};
use crate::connection::Object;
use crate::display::connection;
use crate::ffi::{AttribList, RectList};
use crate::handle::Handle;
use crate::image;
use crate::tokens::{Boolean, Int};

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglCreateImageKHR(
    dpy: Handle,
    context: Handle,
    target: Int,
    buffer: Handle,
    attributes: AttribList,
) -> Handle {
    call(c"eglCreateImageKHR", About::Display(dpy), || {
        let connection = connection(dpy)?;
        let image = image::create(&connection, context, target, buffer, attributes)?;
        connection.insert(Object::Image(Arc::new(image)))
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglDestroyImageKHR(dpy: Handle, image: Handle) -> Boolean {
    succeeds(c"eglDestroyImageKHR", About::Object(dpy, image), || {
        let connection = connection(dpy)?;
        connection.image(image).map(|_| connection.remove(image))
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglInvalidateUnsynchronizedImageMESA(
    dpy: Handle,
    image: Handle,
    rects: RectList,
    count: Int,
) -> Boolean {
    succeeds(
        c"eglInvalidateUnsynchronizedImageMESA",
        About::Object(dpy, image),
        || image::invalidate(&*connection(dpy)?.image(image)?, &rects, count),
    )
}
