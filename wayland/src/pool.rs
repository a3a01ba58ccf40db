//! Reads a client's shared memory. The client may shrink the file, and a read then raises `SIGBUS`.
//!
//! Smithay's handler recovers from a fault in a pool, and ends the process on any other fault.
//! scanout's handler recovers from a fault in the buffers of a card that is being removed. The
//! handler here passes each fault to the right one of the two.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::sync::{Once, OnceLock};

use nix::libc::{self, c_int, c_void, siginfo_t};
use smithay::wayland::shm::{BufferAccessError, BufferData, with_buffer_contents};
use wayland_server::protocol::wl_buffer::WlBuffer;

type Handler = unsafe extern "C" fn(c_int, *mut siginfo_t, *mut c_void);

struct Handlers {
    smithay: Handler,
    /// The handler that was installed before Smithay's, which is normally scanout's.
    earlier: Handler,
}

static HANDLERS: OnceLock<Handlers> = OnceLock::new();

thread_local! {
    /// The address and length of the pool that this thread is reading.
    static POOL: Cell<(usize, usize)> = const { Cell::new((0, 0)) };
}

/// Calls `read` with the address and length of the buffer's pool, and the buffer's layout in the
/// pool. If the pool has shrunk, this fails and the client is disconnected.
pub(crate) fn read_pool<T>(
    buffer: &WlBuffer,
    read: impl FnOnce(*const u8, usize, BufferData) -> T,
) -> Result<T, BufferAccessError> {
    static SHARE: Once = Once::new();
    static EARLIER: OnceLock<Option<Handler>> = OnceLock::new();
    // Smithay installs its handler when it first reads a pool.
    let earlier = *EARLIER.get_or_init(current_handler);
    with_buffer_contents(buffer, |pool, length, data| {
        SHARE.call_once(|| share_faults(earlier));
        POOL.set((pool.addr(), length));
        let result = read(pool, length, data);
        POOL.set((0, 0));
        result
    })
}

/// The current `SIGBUS` handler; `None` unless it was installed with `SA_SIGINFO`.
fn current_handler() -> Option<Handler> {
    // SAFETY: zeros are a valid action, and with SA_SIGINFO its handler has this prototype.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGBUS, std::ptr::null(), &mut action);
        let is_function = ![libc::SIG_DFL, libc::SIG_IGN].contains(&action.sa_sigaction);
        (is_function && action.sa_flags & libc::SA_SIGINFO != 0)
            .then(|| std::mem::transmute::<usize, Handler>(action.sa_sigaction))
    }
}

fn share_faults(earlier: Option<Handler>) {
    let Some((smithay, earlier)) = current_handler().zip(earlier) else {
        return;
    };
    HANDLERS.get_or_init(|| Handlers { smithay, earlier });
    // SAFETY: zeros are a valid action, and the handler only calls the two that were installed.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = on_sigbus as Handler as usize;
        action.sa_flags = libc::SA_SIGINFO;
        libc::sigaction(libc::SIGBUS, &action, std::ptr::null_mut());
    }
}

unsafe extern "C" fn on_sigbus(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    let (Some(handlers), (start, length)) = (HANDLERS.get(), POOL.get()) else {
        return;
    };
    // SAFETY: the kernel's arguments are valid, and are passed on as they came.
    unsafe {
        match (start..start + length).contains(&(*info).si_addr().addr()) {
            true => (handlers.smithay)(signal, info, context),
            false => (handlers.earlier)(signal, info, context),
        }
    }
}
