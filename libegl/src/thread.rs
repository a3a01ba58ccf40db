//! The state that EGL keeps for each thread (EGL 1.4 §3.11). The current context is kept by the GL
//! layer.

use std::cell::{Cell, RefCell};
use std::ffi::{CString, c_char};
use std::mem::ManuallyDrop;

use nix::unistd::{getpid, gettid};

use crate::debug::Label;
use crate::tokens::{Int, SUCCESS};

#[derive(Default)]
pub(crate) struct ThreadState {
    /// The API that eglBindAPI chose. `None` until the thread calls it.
    pub api: Option<Int>,
    pub label: Label,
    message: Option<CString>,
}

// `ERROR` and `STATE` have no destructors, so EGL still works in the program's exit handlers.
thread_local! {
    static ERROR: Cell<Int> = const { Cell::new(SUCCESS) };
    static STATE: ManuallyDrop<RefCell<ThreadState>> = const {
        ManuallyDrop::new(RefCell::new(ThreadState { api: None, label: 0, message: None }))
    };
    static EXIT: Exit = const { Exit };
}

/// Frees the message of a thread that ends without eglReleaseThread.
struct Exit;

impl Drop for Exit {
    fn drop(&mut self) {
        // The main thread gets here before its atexit handlers, which may still read the message.
        if gettid() != getpid() {
            reset();
        }
    }
}

/// `access` must not call into EGL.
pub(crate) fn with<T>(access: impl FnOnce(&mut ThreadState) -> T) -> T {
    STATE.with(|state| access(&mut state.borrow_mut()))
}

pub(crate) fn reset() {
    with(std::mem::take);
}

pub(crate) fn succeed() {
    ERROR.set(SUCCESS);
}

pub(crate) fn set_error(code: Int) {
    ERROR.set(code);
}

pub(crate) fn fail(code: Int, message: CString) {
    ERROR.set(code);
    let _ = EXIT.try_with(|_| ());
    with(|state| state.message = Some(message));
}

pub(crate) fn take_error() -> Int {
    ERROR.replace(SUCCESS)
}

pub(crate) fn message() -> *const c_char {
    with(|state| state.message.as_deref().unwrap_or_default().as_ptr())
}
