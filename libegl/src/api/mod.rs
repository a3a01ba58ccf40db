//! The exported functions. Each checks its handles, calls the object and lets [`call`] set the
//! error.
// Exporting a name is all the unsafe code here; `ffi` has the pointers.
#![allow(unsafe_code)]

mod config;
mod context;
mod debug;
mod display;
mod fence;
mod image;
mod kiosk;
mod native;
mod proc_address;
mod surface;

use std::ffi::{CStr, CString};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use crate::debug::Label;
use crate::display::{Display, connection};
use crate::failure::{Failure, Result};
use crate::handle::Handle;
use crate::surface::Surface;
use crate::tokens::{BAD_ALLOC, Boolean};
use crate::{logging, thread};

/// The object that a command is chiefly about, whose label goes to the debug callback.
#[derive(Clone, Copy)]
enum About {
    Thread,
    Display(Handle),
    Object(Handle, Handle),
}

impl About {
    fn label(self) -> Result<Label> {
        Ok(match self {
            Self::Thread => thread::with(|state| state.label),
            Self::Display(display) => Display::find(display)?.label(),
            Self::Object(display, object) => connection(display)?.label(object),
        })
    }
}

/// The one boundary between C and us: runs `body`, stops a panic, and sets the thread's error.
fn attempt<T>(command: &CStr, about: About, body: impl FnOnce() -> Result<T>) -> Result<T> {
    let guarded = catch_unwind(AssertUnwindSafe(|| {
        logging::start();
        body()
    }));
    let result = guarded
        .unwrap_or_else(|_| Err(Failure::for_operator(BAD_ALLOC, "internal error in libEGL")));
    match &result {
        Ok(_) => thread::succeed(),
        Err(failure) => _ = catch_unwind(|| report(command, about, failure)),
    }
    result
}

#[cold]
fn report(command: &CStr, about: About, failure: &Failure) {
    let level = match failure.for_operator {
        true => log::Level::Error,
        false => log::Level::Debug,
    };
    log::log!(target: logging::TARGET, level, "{}: {}", command.to_string_lossy(), failure.message);
    let message = CString::new(failure.message.replace('\0', "")).unwrap_or_default();
    crate::debug::report(failure.code, command, &message, || {
        let label = |about: About| about.label().unwrap_or(0);
        (label(About::Thread), label(about))
    });
    // Last, in case the callback called EGL.
    thread::fail(failure.code, message);
}

/// For commands that fail with a null handle or pointer, or 0.
fn call<T: Default>(command: &CStr, about: About, body: impl FnOnce() -> Result<T>) -> T {
    attempt(command, about, body).unwrap_or_default()
}

/// For commands that return EGL_TRUE or EGL_FALSE.
fn succeeds(command: &CStr, about: About, body: impl FnOnce() -> Result<()>) -> Boolean {
    attempt(command, about, body).is_ok().into()
}

/// For the many commands that act on one surface.
fn on_surface(
    command: &CStr,
    display: Handle,
    surface: Handle,
    body: impl FnOnce(Arc<Surface>) -> Result<()>,
) -> Boolean {
    succeeds(command, About::Object(display, surface), || {
        body(connection(display)?.surface(surface)?)
    })
}
