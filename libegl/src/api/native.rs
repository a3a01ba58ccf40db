//! scanout.h: native displays, windows and pixmaps.

use std::os::fd::RawFd;

use super::{About, call, succeeds};
use crate::display::{Display, Options};
use crate::ffi::{InStruct, PixelPointer, Text};
use crate::handle::Handle;
use crate::native::{NativeWindow, Pixmap, Shape};
use crate::tokens::{Boolean, Int};

#[unsafe(no_mangle)]
extern "C" fn scanout_display_create(options: InStruct<Options>, size: usize) -> Handle {
    call(c"scanout_display_create", About::Thread, || {
        options.read(size).map(Display::create)
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_display_destroy(display: Handle) -> Boolean {
    succeeds(c"scanout_display_destroy", About::Thread, || {
        Display::destroy(display)
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_window_create(output: Text) -> Handle {
    call(c"scanout_window_create", About::Thread, || {
        Ok(NativeWindow::create(output.string()))
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_window_destroy(window: Handle) -> Boolean {
    succeeds(c"scanout_window_destroy", About::Thread, || {
        NativeWindow::destroy(window)
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_pixmap_create(
    pixels: PixelPointer,
    width: Int,
    height: Int,
    pitch: Int,
    format: u32,
) -> Handle {
    call(c"scanout_pixmap_create", About::Thread, || {
        Pixmap::over_memory(pixels, Shape::new(width, height, pitch, format)?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_pixmap_create_dma_buf(
    fd: RawFd,
    offset: Int,
    width: Int,
    height: Int,
    pitch: Int,
    format: u32,
) -> Handle {
    call(c"scanout_pixmap_create_dma_buf", About::Thread, || {
        Pixmap::over_dma_buf(fd, offset, Shape::new(width, height, pitch, format)?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_pixmap_destroy(pixmap: Handle) -> Boolean {
    succeeds(c"scanout_pixmap_destroy", About::Thread, || {
        Pixmap::destroy(pixmap)
    })
}
