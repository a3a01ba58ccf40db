//! The guardian's main loop, from the fork to its exit. Code here must not allocate, and must make
//! its system calls through [`syscall`].

use std::mem::offset_of;
use std::ops::Range;
use std::os::fd::RawFd;

use nix::errno::Errno;
use nix::libc;

use super::discard::{Discard, SWEEP_INTERVAL_MS};
use super::message::{GuardianReport, Order};
use super::shed;
use crate::session::backend::ConsoleKeys;
use crate::session::console::{Console, Holder};
use crate::session::syscall;

/// If the program has not answered a switch after this long, the guardian lets the switch go ahead.
const SWITCH_TIMEOUT_MS: u16 = 5000;
/// A VT that is taken is claimed again quickly at first, since a boot splash or a dead program's
/// guardian lets go a moment after the card is free. Slow attempts then go on, since a program on
/// another card may let go at any time without closing the VT.
const QUICK_CLAIMS: u8 = 10;
const QUICK_CLAIM_INTERVAL_MS: u16 = 200;
const SLOW_CLAIM_INTERVAL_MS: u16 = 2000;
/// How many times to look at a VT whose holder is leaving. After that the VT is taken anyway:
/// systemd puts a dead program's VT back in text mode, but leaves it in `VT_PROCESS`.
const LEAVING_LOOKS: u8 = 10;
const LEAVING_INTERVAL_MS: u16 = 20;
const RESTORE_ATTEMPTS: u8 = 20;
const RESTORE_INTERVAL_MS: u16 = 50;

/// Everything that the guardian keeps from the program after the fork.
pub(super) struct ChildSetup {
    pub(super) console: Console,
    pub(super) socket: RawFd,
    /// A signalfd for the release signal.
    pub(super) signals: RawFd,
    /// The program's pidfd, or -1.
    pub(super) program: RawFd,
    /// An inotify fd that reports each close of the VT, or -1.
    pub(super) closes: RawFd,
    /// The program's process group.
    pub(super) job: libc::pid_t,
    pub(super) command_line: Range<usize>,
}

struct Watch {
    console: Console,
    socket: RawFd,
    job: libc::pid_t,
    /// The program has ordered the keyboard off.
    muted: bool,
    discard: Option<Discard>,
    /// Where the keys go, as last reported to the program. `None` until the VT has been claimed.
    keys: Option<ConsoleKeys>,
    borrowed: bool,
    /// How many times the VT has been found taken. `None` unless a claim is pending.
    refusals: Option<u8>,
    switch_wanted: bool,
}

pub(super) fn run(setup: ChildSetup) -> ! {
    let (console, socket) = (setup.console, setup.socket);
    let (signals, program, closes) = (setup.signals, setup.program, setup.closes);
    shed::files([console.fd(), socket, signals, program, closes]);
    shed::name(setup.command_line);
    shed::memory();

    let mut watch = Watch {
        console,
        socket,
        job: setup.job,
        muted: false,
        discard: None,
        keys: None,
        borrowed: false,
        refusals: None,
        switch_wanted: false,
    };
    loop {
        // Ignore closes while a switch or a sweep is being timed, since each close would restart
        // the timeout.
        let is_timed = watch.switch_wanted || watch.discard.is_some();
        let closes = if is_timed { -1 } else { closes };
        let ready = syscall::wait([socket, signals, program, closes], watch.timeout());
        let [has_order, has_signal, program_ended, was_closed] = ready;
        // Carry out every order before ending, since the last may be to take over a console that
        // needs restoring.
        let is_over = if has_order {
            !watch.obey()
        } else {
            program_ended
        };
        if is_over {
            watch.end_discarding();
            // A borrowed VT is the keeper's to restore, but a pending switch must still be
            // answered. Once we are gone, the kernel lets later switches through and resets the VT.
            match watch.borrowed {
                true => watch.allow_switch(),
                false => restore(&mut watch.console),
            }
            syscall::exit();
        }
        if has_signal && is_from_kernel(signals) {
            watch.switch_wanted = true;
            watch.report(GuardianReport::SwitchWanted);
        }
        if was_closed {
            let _ = syscall::read(closes, &mut [0; 256]);
            watch.check_console();
        }
        if ready == [false; 4] {
            watch.allow_switch();
            watch.check_console();
            if let Some(discard) = &mut watch.discard {
                discard.sweep(&mut watch.console);
            }
        }
    }
}

impl Watch {
    fn timeout(&self) -> Option<u16> {
        match self.refusals {
            _ if self.switch_wanted => Some(SWITCH_TIMEOUT_MS),
            Some(..QUICK_CLAIMS) => Some(QUICK_CLAIM_INTERVAL_MS),
            Some(_) => Some(SLOW_CLAIM_INTERVAL_MS),
            None => self.discard.as_ref().map(|_| SWEEP_INTERVAL_MS),
        }
    }

    fn report(&self, report: GuardianReport) {
        syscall::write(self.socket, &[report.encode()]);
    }

    /// Carries out one order. Returns false if the program has closed its end.
    fn obey(&mut self) -> bool {
        let mut bytes = [0; 2];
        match syscall::read(self.socket, &mut bytes) {
            Ok(2) => {}
            other => return other == Err(Errno::EAGAIN),
        }
        match Order::decode(bytes) {
            Some(Order::Claim) => {
                self.refusals = Some(0);
                self.try_claim();
                if !self.console.is_held() {
                    self.guard_keys();
                    self.report(GuardianReport::NotHolding);
                }
            }
            Some(Order::TakeOver) => self.hold(),
            Some(Order::Borrow) => {
                self.borrowed = true;
                self.hold();
            }
            Some(Order::Mute) => {
                self.muted = true;
                if self.console.is_held() {
                    self.guard_keys();
                }
            }
            Some(Order::AllowSwitch) => self.allow_switch(),
            Some(Order::Activate(vt)) => _ = self.console.activate(vt.into()),
            None => {}
        }
        true
    }

    fn try_claim(&mut self) {
        let Some(refusals) = self.refusals else {
            return;
        };
        for _ in 0..LEAVING_LOOKS {
            match self.console.holder() {
                Holder::Nobody => break,
                Holder::Leaving => _ = syscall::wait([], Some(LEAVING_INTERVAL_MS)),
                Holder::Another => {
                    self.refusals = Some(refusals.saturating_add(1));
                    return;
                }
            }
        }
        self.hold();
    }

    fn hold(&mut self) {
        self.refusals = None;
        let is_held = self.console.hold().is_ok();
        self.guard_keys();
        if is_held {
            self.report(GuardianReport::Holding);
        }
    }

    /// Takes a claimed VT if its holder has left. If we hold the VT, undoes the changes that other
    /// processes have made to it.
    fn check_console(&mut self) {
        if self.keys.is_none() {
            return;
        }
        if self.console.was_reset() {
            // The reset has also replaced the terminal's attributes.
            self.end_discarding();
            self.report(GuardianReport::NotHolding);
            self.hold();
        } else {
            self.try_claim();
            self.guard_keys();
        }
    }

    /// Keeps keys from the console as far as our rights allow, and tells the program where keys go
    /// now.
    ///
    /// The keyboard stays on only while the program is the terminal's foreground job, since any
    /// other foreground job, such as a shell or a login, would read the keys.
    fn guard_keys(&mut self) {
        let console = &mut self.console;
        let may_stay_on = console.is_held() && !self.muted && console.is_foreground_job(self.job);
        if may_stay_on && self.discard.is_none() {
            self.discard = Discard::start(console).ok();
            let _ = console.set_muted(false);
        }
        let keys = if may_stay_on && self.discard.is_some() {
            ConsoleKeys::Discarded
        } else {
            if !console.is_muted() {
                let _ = console.set_muted(true);
            }
            self.end_discarding();
            match self.console.is_muted() {
                true => ConsoleKeys::Muted,
                false => ConsoleKeys::Exposed,
            }
        };
        if self.keys.replace(keys) != Some(keys) {
            self.report(GuardianReport::Keys(keys));
        }
    }

    fn end_discarding(&mut self) {
        if let Some(discard) = self.discard.take() {
            discard.end(&mut self.console);
        }
    }

    fn allow_switch(&mut self) {
        if std::mem::take(&mut self.switch_wanted) {
            self.console.allow_switch();
            self.report(GuardianReport::Switched);
        }
    }
}

/// Reads one signal, and returns whether the kernel sent it. A signal that a person sent to all of
/// a service's processes is not a VT switch.
fn is_from_kernel(signals: RawFd) -> bool {
    let mut info = [0; size_of::<libc::signalfd_siginfo>()];
    let code = offset_of!(libc::signalfd_siginfo, ssi_code);
    syscall::read(signals, &mut info).is_ok()
        && info.get(code..code + 4) == Some(&libc::SI_KERNEL.to_ne_bytes())
}

fn restore(console: &mut Console) {
    if console.restore().is_ok() {
        return;
    }
    // We have lost the right to set the VT, and need a new session to regain it. The leader of a
    // process group may not start a session, but its child may.
    // SAFETY: the child makes only raw system calls, as this process does, and both exit next.
    if unsafe { syscall::fork_quietly() } == Ok(0) {
        // The VT is free to take only once the kernel has finished with the dying session.
        for _ in 0..RESTORE_ATTEMPTS {
            if console.restore_as_leader().is_ok() {
                return;
            }
            syscall::wait([], Some(RESTORE_INTERVAL_MS));
        }
    }
}
