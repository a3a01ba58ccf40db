//! scanout.h: native displays, windows and pixmaps.

use std::os::fd::RawFd;

use super::boundary::{About, call, succeeds};
use crate::display::{EglDisplay, Options};
use crate::ffi::{InStruct, PixelPointer, Text};
use crate::handle::EglHandle;
use crate::native::{NativeWindow, Pixmap, Place, Shape};
use crate::tokens::{Boolean, Int};

#[unsafe(no_mangle)]
extern "C" fn scanout_display_create(options: InStruct<Options>, size: usize) -> EglHandle {
    call(c"scanout_display_create", About::Thread, || {
        options.read(size).map(EglDisplay::create)
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_display_destroy(display: EglHandle) -> Boolean {
    succeeds(c"scanout_display_destroy", About::Thread, || {
        EglDisplay::destroy(display)
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_window_create(output: Text) -> EglHandle {
    call(c"scanout_window_create", About::Thread, || {
        Ok(NativeWindow::create(
            output.string().map_or(Place::MainOutput, Place::Output),
        ))
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_window_destroy(window: EglHandle) -> Boolean {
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
) -> EglHandle {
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
) -> EglHandle {
    call(c"scanout_pixmap_create_dma_buf", About::Thread, || {
        Pixmap::over_dma_buf(fd, offset, Shape::new(width, height, pitch, format)?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn scanout_pixmap_destroy(pixmap: EglHandle) -> Boolean {
    succeeds(c"scanout_pixmap_destroy", About::Thread, || {
        Pixmap::destroy(pixmap)
    })
}
