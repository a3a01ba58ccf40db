//! Stops a client whose requests take too much time, memory or file descriptors.
//!
//! wayland-server reads a client until its socket is empty, and Smithay stores all that a client
//! sends, so a flood of requests might never return control to the loop. The limits are therefore
//! checked in the allocator and in a signal handler, and enforced by shutting down the socket.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::os::fd::{AsRawFd, BorrowedFd};
use std::sync::atomic::{AtomicI32, AtomicU32, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use nix::libc;
use nix::sys::signal::{
    self, SaFlags, SigAction, SigEvent, SigHandler, SigSet, SigevNotify, Signal,
};
use nix::sys::timer::{Expiration, Timer, TimerSetTimeFlags};
use nix::time::ClockId;

/// The limit on the server's heap. Pixels are not on the heap, and a browser's requests need well
/// under a hundredth of this limit.
const MAX_HEAP: usize = 32 << 20;
/// The limit on the server's descriptors. A process may usually have 1,024, and the rest are kept
/// for a replugged screen or keyboard.
const MAX_FDS: i32 = 768;
/// The CPU time between two signals of the timer.
const TICK: Duration = Duration::from_millis(100);
/// The ticks that one client's requests may take between two frames.
const MAX_TICKS: u32 = 20;
/// A client's count of ticks is reset after this long, even if no frame has been shown.
const FORGIVEN_AFTER: Duration = Duration::from_secs(10);

static HEAP: AtomicUsize = AtomicUsize::new(0);
thread_local! {
    /// The socket of the client whose requests are being handled, or -1.
    static WATCHED: AtomicI32 = const { AtomicI32::new(-1) };
    static TICKS: AtomicU32 = const { AtomicU32::new(0) };
}

fn set_watched(fd: i32) -> i32 {
    WATCHED.with(|it| it.swap(fd, Relaxed))
}

fn set_ticks(ticks: u32) -> u32 {
    TICKS.with(|it| it.swap(ticks, Relaxed))
}

fn shut_watched() {
    let fd = set_watched(-1);
    if fd >= 0 {
        // SAFETY: `watch` keeps the socket open, and shutdown(2) is async-signal-safe.
        unsafe { libc::shutdown(fd, libc::SHUT_RD) };
    }
}

fn has_too_many_fds() -> bool {
    // SAFETY: F_GETFD only asks whether the descriptor is open. The kernel hands out the lowest
    // free number, so `MAX_FDS` is open only if that many descriptors were in use.
    unsafe { libc::fcntl(MAX_FDS, libc::F_GETFD) >= 0 }
}

/// Waits up to two seconds for the descriptors to fall below the limit. Smithay closes a departed
/// client's pools on another thread, and until then the next client would be blamed.
pub(crate) fn wait_for_fds() {
    for _ in (0..1000).take_while(|_| has_too_many_fds()) {
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// The system's allocator, with a count of the bytes in use. The limit on memory is enforced only
/// if this is the global allocator.
pub struct Allocator;

fn count(grown: usize, shrunk: usize) {
    let change = grown.wrapping_sub(shrunk);
    if HEAP.fetch_add(change, Relaxed).wrapping_add(change) > MAX_HEAP && grown > shrunk {
        shut_watched();
    }
}

// SAFETY: each call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size(), 0);
        // SAFETY: the caller meets the conditions of `GlobalAlloc`, which are also `System`'s.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        count(0, layout.size());
        // SAFETY: the caller meets the conditions of `GlobalAlloc`, which are also `System`'s.
        unsafe { System.dealloc(memory, layout) }
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size, layout.size());
        // SAFETY: the caller meets the conditions of `GlobalAlloc`, which are also `System`'s.
        unsafe { System.realloc(memory, layout, size) }
    }
}

extern "C" fn tick(_: i32) {
    let is_watching = WATCHED.with(|it| it.load(Relaxed) >= 0);
    if is_watching && TICKS.with(|it| it.fetch_add(1, Relaxed)) + 1 >= MAX_TICKS {
        shut_watched();
    }
}

/// Starts the timer that enforces the limit on CPU time. The timer counts the calling thread's CPU
/// time, so it never wakes an idle server.
pub fn start_timer() -> nix::Result<()> {
    let handler = SigHandler::Handler(tick);
    let action = SigAction::new(handler, SaFlags::SA_RESTART, SigSet::empty());
    // SAFETY: the handler uses only atomics and shutdown(2).
    unsafe { signal::sigaction(Signal::SIGVTALRM, &action) }?;
    let event = SigEvent::new(SigevNotify::SigevThreadId {
        thread_id: nix::unistd::gettid().as_raw(),
        signal: Signal::SIGVTALRM,
        si_value: 0,
    });
    let mut timer = Timer::new(ClockId::CLOCK_THREAD_CPUTIME_ID, event)?;
    timer.set(
        Expiration::Interval(TICK.into()),
        TimerSetTimeFlags::empty(),
    )?;
    std::mem::forget(timer);
    Ok(())
}

/// The CPU time that one client's requests have taken since the last frame.
#[derive(Default)]
pub(crate) struct Usage {
    ticks: u32,
    since: Duration,
}

impl Usage {
    /// Runs `dispatch`, which reads `socket`, under the limits. The error says which limit the
    /// client has exceeded.
    pub(crate) fn watch<T>(
        &mut self,
        socket: BorrowedFd<'_>,
        (now, last_frame): (Duration, Duration),
        dispatch: impl FnOnce() -> T,
    ) -> Result<T, &'static str> {
        if last_frame > self.since || now > self.since + FORGIVEN_AFTER {
            (self.ticks, self.since) = (0, now);
        }
        set_ticks(self.ticks);
        set_watched(socket.as_raw_fd());
        let done = dispatch();
        let was_shut = set_watched(-1) < 0;
        self.ticks = set_ticks(0);
        if has_too_many_fds() {
            Err("it has sent too many file descriptors")
        } else if self.ticks >= MAX_TICKS {
            Err("it floods us with requests")
        } else if was_shut {
            Err("its requests take too much memory")
        } else {
            Ok(done)
        }
    }
}
