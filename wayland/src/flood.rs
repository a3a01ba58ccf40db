//! Stops a client whose requests never end.
//!
//! wayland-server reads a client until its socket is empty, and answers wl_display's requests
//! without calling any code of ours. So only a signal can count the time of such a flood, and only
//! shutting down the client's socket can end it.
#![allow(unsafe_code)]

use std::os::fd::{AsRawFd, BorrowedFd};
use std::sync::atomic::{AtomicI32, AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use nix::libc;
use nix::sys::signal::{
    self, SaFlags, SigAction, SigEvent, SigHandler, SigSet, SigevNotify, Signal,
};
use nix::sys::timer::{Expiration, Timer, TimerSetTimeFlags};
use nix::time::ClockId;

use crate::clock::now;

/// The CPU time between two signals of the timer.
const TICK: Duration = Duration::from_millis(100);
/// The ticks that one client's requests may take between two frames.
const MAX_TICKS: u32 = 20;
/// A client's count of ticks is reset after this long, even if no frame has been shown.
const FORGIVEN_AFTER: Duration = Duration::from_secs(10);

thread_local! {
    /// The socket of the client whose requests are being handled, or -1.
    static WATCHED: AtomicI32 = const { AtomicI32::new(-1) };
    static TICKS: AtomicU32 = const { AtomicU32::new(0) };
}

extern "C" fn tick(_: i32) {
    let fd = WATCHED.with(|it| it.load(Relaxed));
    if fd >= 0 && TICKS.with(|it| it.fetch_add(1, Relaxed)) + 1 >= MAX_TICKS {
        // SAFETY: `watch` keeps the socket open, and shutdown(2) is async-signal-safe.
        unsafe { libc::shutdown(fd, libc::SHUT_RD) };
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

/// Runs `work` without counting its time against the client. It is for calls that may load the GL
/// driver, which takes seconds on a slow board.
pub(crate) fn uncounted<T>(work: impl FnOnce() -> T) -> T {
    let socket = WATCHED.with(|it| it.swap(-1, Relaxed));
    let done = work();
    WATCHED.with(|it| it.store(socket, Relaxed));
    done
}

/// The CPU time that one client's requests have taken since the last frame.
#[derive(Default)]
pub(crate) struct CpuTime {
    ticks: u32,
    /// When the first of the ticks was counted.
    since: Duration,
}

impl CpuTime {
    /// Runs `dispatch`, which reads `socket`. Returns `None` if the client has exceeded its time.
    pub(crate) fn watch<T>(
        &mut self,
        socket: BorrowedFd<'_>,
        last_frame: Duration,
        dispatch: impl FnOnce() -> T,
    ) -> Option<T> {
        if self.ticks > 0 && (last_frame > self.since || now() > self.since + FORGIVEN_AFTER) {
            self.ticks = 0;
        }
        TICKS.with(|it| it.store(self.ticks, Relaxed));
        WATCHED.with(|it| it.store(socket.as_raw_fd(), Relaxed));
        let done = dispatch();
        WATCHED.with(|it| it.store(-1, Relaxed));
        let ticks = TICKS.with(|it| it.load(Relaxed));
        if std::mem::replace(&mut self.ticks, ticks) == 0 && ticks > 0 {
            self.since = now();
        }
        (ticks < MAX_TICKS).then_some(done)
    }
}
