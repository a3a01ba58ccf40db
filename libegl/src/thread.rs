//! What EGL keeps for each thread (EGL 1.4 §3.11).

use std::cell::{Cell, RefCell};
use std::ffi::{CString, c_char};
use std::mem::ManuallyDrop;

use nix::unistd::{getpid, gettid};

use crate::current::{self, Binding};
use crate::debug::Label;
use crate::tokens::{Int, SUCCESS};

#[derive(Default)]
pub(crate) struct State {
    /// The API that eglBindAPI chose, if it has.
    pub api: Option<Int>,
    pub label: Label,
    pub binding: Option<Binding>,
    message: Option<CString>,
}

// Neither of the first two has a destructor, so EGL still works in the program's exit handlers.
thread_local! {
    static ERROR: Cell<Int> = const { Cell::new(SUCCESS) };
    static STATE: ManuallyDrop<RefCell<State>> = const {
        ManuallyDrop::new(RefCell::new(State { api: None, label: 0, binding: None, message: None }))
    };
    static EXIT: Exit = const { Exit };
}

/// Releases what a thread that ends without eglReleaseThread leaves current.
struct Exit;

impl Drop for Exit {
    fn drop(&mut self) {
        // The main thread gets here before its atexit handlers, which may still draw.
        if gettid() != getpid() {
            let _ = std::panic::catch_unwind(release);
        }
    }
}

/// `access` must not call into EGL.
pub(crate) fn with<T>(access: impl FnOnce(&mut State) -> T) -> T {
    STATE.with(|state| access(&mut state.borrow_mut()))
}

/// Arranges for [`release`] when the thread ends.
///
/// Destructors run last first, so call this after the GL driver has set up its own for the thread.
pub(crate) fn release_at_exit() {
    let _ = EXIT.try_with(|_| ());
}

/// Returns the thread to its initial state.
pub(crate) fn release() {
    current::release();
    with(std::mem::take);
}

pub(crate) fn succeed() {
    ERROR.set(SUCCESS);
}

pub(crate) fn fail(code: Int, message: CString) {
    ERROR.set(code);
    release_at_exit();
    with(|state| state.message = Some(message));
}

pub(crate) fn take_error() -> Int {
    ERROR.replace(SUCCESS)
}

pub(crate) fn message() -> *const c_char {
    with(|state| state.message.as_deref().unwrap_or_default().as_ptr())
}
