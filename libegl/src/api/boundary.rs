//! The boundary that every entry point crosses. It stops panics, and sets the thread's EGL error.

use std::ffi::{CStr, CString};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use crate::debug::Label;
use crate::display::{EglDisplay, connection, find_surface};
use crate::failure::{Failure, Result};
use crate::handle::EglHandle;
use crate::surface::EglSurface;
use crate::tokens::{BAD_ACCESS, BAD_ALLOC, Boolean};
use crate::{fork, logging, thread};

/// The object that a command is chiefly about, whose label goes to the debug callback.
#[derive(Clone, Copy)]
pub(super) enum About {
    Thread,
    Display(EglHandle),
    Object(EglHandle, EglHandle),
}

impl About {
    fn label(self) -> Result<Label> {
        Ok(match self {
            Self::Thread => thread::with(|state| state.label),
            Self::Display(display) => EglDisplay::find(display)?.label(),
            Self::Object(display, object) => connection(display)?.label(object),
        })
    }
}

/// Runs `body`, stops a panic, and sets the thread's error.
pub(super) fn attempt<T>(
    command: &CStr,
    about: About,
    body: impl FnOnce() -> Result<T>,
) -> Result<T> {
    if fork::is_child() {
        return Err(refuse_child());
    }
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

/// Fails a call in a forked child. Any lock may have been held at the fork, so this bypasses the
/// logger and the debug callback.
#[cold]
fn refuse_child() -> Failure {
    fork::complain();
    thread::fail(BAD_ACCESS, fork::MESSAGE.into());
    Failure::for_operator(BAD_ACCESS, fork::MESSAGE.to_string_lossy())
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
    // The error is set last, because the callback may have called EGL and changed it.
    thread::fail(failure.code, message);
}

/// Runs a command that returns a null handle, a null pointer or 0 when it fails.
pub(super) fn call<T: Default>(
    command: &CStr,
    about: About,
    body: impl FnOnce() -> Result<T>,
) -> T {
    attempt(command, about, body).unwrap_or_default()
}

/// Runs a command that returns EGL_TRUE or EGL_FALSE.
pub(super) fn succeeds(command: &CStr, about: About, body: impl FnOnce() -> Result<()>) -> Boolean {
    attempt(command, about, body).is_ok().into()
}

/// Runs a command on one surface, after checking both handles.
pub(super) fn on_surface(
    command: &CStr,
    display: EglHandle,
    surface: EglHandle,
    body: impl FnOnce(Arc<EglSurface>) -> Result<()>,
) -> Boolean {
    succeeds(command, About::Object(display, surface), || {
        body(find_surface(display, surface)?)
    })
}
