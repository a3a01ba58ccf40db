//! Starts the library's threads, with signals blocked.

use std::io;
use std::thread::JoinHandle;

use nix::sys::signal::{SigSet, SigmaskHow, Signal};

/// The name of the service thread and its helpers. The keeper recognises a scanout program by this
/// name.
pub const THREAD_NAME: &str = "scanout";

/// Starts a thread with every signal blocked except faults, so that the program's signals go to the
/// program's own threads.
pub(crate) fn spawn_without_signals(
    run: impl FnOnce() + Send + 'static,
) -> io::Result<JoinHandle<()>> {
    spawn_named_without_signals(THREAD_NAME, run)
}

pub(crate) fn spawn_named_without_signals(
    name: &str,
    run: impl FnOnce() + Send + 'static,
) -> io::Result<JoinHandle<()>> {
    let mut blocked = SigSet::all();
    for fault in [
        Signal::SIGSEGV,
        Signal::SIGBUS,
        Signal::SIGFPE,
        Signal::SIGILL,
        Signal::SIGSYS,
    ] {
        blocked.remove(fault);
    }
    let before = blocked.thread_swap_mask(SigmaskHow::SIG_BLOCK)?;
    let thread = std::thread::Builder::new().name(name.into()).spawn(run);
    before.thread_set_mask()?;
    thread
}
