//! Keeps the process alive when a device takes its memory away under a mapping.
//!
//! When a card is removed, the kernel empties every mapping of its buffers before it sends the
//! uevent. With many drivers, touching such a mapping then raises `SIGBUS`. Our handler puts
//! ordinary memory in its place, and the access goes on. Any other `SIGBUS` is passed to the
//! handler that was there before.
#![allow(unsafe_code)]

use std::ops::Range;
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};
use std::sync::atomic::{AtomicBool, Ordering, compiler_fence};
use std::sync::{Arc, Mutex, OnceLock};

use nix::errno::Errno;
use nix::libc::{self, c_int, c_void, siginfo_t};
use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, raise, sigaction};

use super::fork::Process;
use super::lock;

struct Guarded {
    addresses: Range<usize>,
    card: Option<RawFd>,
    has_faulted: Arc<AtomicBool>,
}

/// The signal handler may lock this mutex. It does so only for a fault, and no thread touches a
/// mapped file while it holds the lock.
static GUARDED: Mutex<Vec<Guarded>> = Mutex::new(Vec::new());
static PREVIOUS: OnceLock<Option<SigAction>> = OnceLock::new();

/// While the guard lives, a `SIGBUS` in its mapping turns that mapping into zeroed ordinary memory.
pub struct FaultGuard {
    start: usize,
    owner: Process,
    has_faulted: Arc<AtomicBool>,
}

impl FaultGuard {
    /// With a `card`, a fault is caught only after that card's removal. Hiding any other fault
    /// would leave the screen showing a buffer that the program no longer draws in.
    ///
    /// # Safety
    /// The pages of `bytes` belong to one mapping, which outlives the guard. Its owner can bear
    /// their contents turning to zero.
    pub unsafe fn new(bytes: *const [u8], card: Option<BorrowedFd<'_>>) -> Self {
        PREVIOUS.get_or_init(|| {
            let flags = SaFlags::SA_SIGINFO | SaFlags::SA_ONSTACK;
            let action = SigAction::new(SigHandler::SigAction(on_sigbus), flags, SigSet::empty());
            // SAFETY: the handler makes only system calls, apart from the lock explained above.
            unsafe { sigaction(Signal::SIGBUS, &action) }.ok()
        });
        // SAFETY: the query has no preconditions.
        let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
        let start = bytes.addr() / page * page;
        let has_faulted = Arc::<AtomicBool>::default();
        lock(&GUARDED).push(Guarded {
            has_faulted: Arc::clone(&has_faulted),
            addresses: start..bytes.addr() + bytes.len(),
            card: card.map(|card| card.as_raw_fd()),
        });
        let owner = Process::current();
        Self {
            start,
            owner,
            has_faulted,
        }
    }

    /// Whether an access has faulted, so that the mapping now holds zeros.
    #[inline]
    pub fn has_faulted(&self) -> bool {
        // The compiler does not know that an access can run the handler, and might otherwise read
        // the flag before the access.
        compiler_fence(Ordering::SeqCst);
        self.has_faulted.load(Ordering::Relaxed)
    }
}

impl Drop for FaultGuard {
    fn drop(&mut self) {
        // In the child of a fork, the lock may be held by a thread that exists only in the parent.
        if self.owner.is_current() {
            lock(&GUARDED).retain(|guarded| guarded.addresses.start != self.start);
        }
    }
}

/// Puts zeroed ordinary memory at `addresses`, in one step.
///
/// # Safety
/// The caller owns a mapping there, whose users can bear its contents turning to zero.
pub(super) unsafe fn replace_mapping(addresses: Range<usize>) -> nix::Result<()> {
    let (start, access) = (
        addresses.start as *mut c_void,
        libc::PROT_READ | libc::PROT_WRITE,
    );
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_FIXED;
    // SAFETY: by the caller's promise. The range stays readable and writable throughout.
    match unsafe { libc::mmap(start, addresses.len(), access, flags, -1, 0) } {
        libc::MAP_FAILED => Err(Errno::last()),
        _ => Ok(()),
    }
}

/// Whether the card is still there. A removed card starts to fail every ioctl before its mappings
/// are emptied.
fn is_present(card: RawFd) -> bool {
    // SAFETY: the query changes nothing, so it is harmless even if the number was closed or reused.
    let card = unsafe { BorrowedFd::borrow_raw(card) };
    drm_ffi::get_capability(card, drm_ffi::DRM_CAP_DUMB_BUFFER.into()).is_ok()
}

/// Replaces the guarded mapping that holds `address`, and returns whether that was done.
fn recover(address: usize) -> bool {
    let guarded = lock(&GUARDED);
    let found = guarded.iter().find(|it| it.addresses.contains(&address));
    found.is_some_and(|found| {
        found.has_faulted.store(true, Ordering::Relaxed);
        // SAFETY: the caller of `FaultGuard::new` promised that the mapping may be zeroed, and the
        // lock keeps the guard from being dropped.
        !found.card.is_some_and(is_present)
            && unsafe { replace_mapping(found.addresses.clone()) }.is_ok()
    })
}

extern "C" fn on_sigbus(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    let errno = Errno::last_raw();
    // SAFETY: the kernel passes a valid `info`, which has an address for this code.
    let is_recovered =
        unsafe { (*info).si_code == libc::BUS_ADRERR && recover((*info).si_addr().addr()) };
    Errno::set_raw(errno);
    if is_recovered {
        return;
    }
    let default = SigAction::new(SigHandler::SigDfl, SaFlags::empty(), SigSet::empty());
    // SAFETY: as above. Signals that a process sent have no positive code.
    let was_sent = unsafe { (*info).si_code } <= 0;
    match PREVIOUS.get().copied().flatten().map(|it| it.handler()) {
        Some(SigHandler::SigAction(handler)) => handler(signal, info, context),
        Some(SigHandler::Handler(handler)) => handler(signal),
        Some(SigHandler::SigIgn) if was_sent => {}
        _ => {
            // SAFETY: the default action runs none of our code.
            let _ = unsafe { sigaction(Signal::SIGBUS, &default) };
            // The signal is delivered when this handler returns.
            let _ = raise(Signal::SIGBUS);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::os::fd::AsFd;

    use nix::sys::wait::{WaitStatus, waitpid};
    use nix::unistd::{ForkResult, fork};

    use super::*;
    use crate::sys::memory::Memory;

    /// A truncated file faults as a removed card does.
    #[test]
    fn a_buffer_whose_memory_has_gone_can_still_be_drawn_in() {
        for low in [false, true] {
            let file = tempfile::tempfile().unwrap();
            file.set_len(1 << 16).unwrap();
            let mut memory = Memory::shared(file.as_fd(), 0, 1 << 16, low).unwrap();
            file.set_len(0).unwrap();
            memory.bytes_mut()[40_000..].fill(9);
            assert_eq!((memory.bytes()[0], memory.bytes()[65_535]), (0, 9));
        }
    }

    #[test]
    fn a_fault_in_other_memory_still_ends_the_process() {
        let file = tempfile::tempfile().unwrap();
        let _guarded = Memory::shared(file.as_fd(), 0, 4096, false).unwrap();
        let other = memmap2::MmapOptions::new().len(4096).map_raw(&file);
        let other = other.unwrap();
        // Another test's thread must not have the lock at the moment of the fork.
        let guarded = lock(&GUARDED);
        // SAFETY: the child only touches the mapping and makes system calls.
        let forked = unsafe { fork() }.unwrap();
        drop(guarded);
        let ForkResult::Parent { child } = forked else {
            // SAFETY: the address is mapped, beyond the end of its file.
            unsafe {
                libc::prctl(libc::PR_SET_DUMPABLE, 0);
                other.as_ptr().read_volatile();
                libc::_exit(0)
            }
        };
        let ended = waitpid(child, None).unwrap();
        assert!(matches!(ended, WaitStatus::Signaled(_, Signal::SIGBUS, _)));
    }
}
