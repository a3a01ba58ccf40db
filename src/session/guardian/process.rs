//! The guardian's life, from the fork to its exit. Only [`sys`] may be called from here.

use std::mem::offset_of;
use std::ops::Range;
use std::os::fd::RawFd;

use nix::errno::Errno;
use nix::libc;

use super::console::{Console, Holder};
use super::message::{GuardianReport, Order};
use super::{shed, sys};

/// A program that is stopped or hung for this long no longer holds up a switch.
const SWITCH_TIMEOUT_MS: u16 = 5000;
/// A boot splash or a dead program's guardian lets go of the VT a moment after the card is free.
/// A program on another card may do so at any time, and the kernel has no event for it.
const QUICK_CLAIMS: u8 = 10;
const QUICK_CLAIM_INTERVAL_MS: u16 = 200;
const SLOW_CLAIM_INTERVAL_MS: u16 = 2000;
/// A holder that has not finished leaving by then never will: systemd puts a dead program's VT
/// back in text mode, but leaves its way of switching.
const LEAVING_LOOKS: u8 = 10;
const LEAVING_INTERVAL_MS: u16 = 20;
const RESTORE_ATTEMPTS: u8 = 20;
const RESTORE_INTERVAL_MS: u16 = 50;

/// All that the guardian keeps of the program.
pub(super) struct ChildSetup {
    pub(super) console: Console,
    pub(super) socket: RawFd,
    /// A signalfd for the release signal.
    pub(super) signals: RawFd,
    /// The program's pidfd, or -1.
    pub(super) program: RawFd,
    pub(super) command_line: Range<usize>,
}

struct Watch {
    console: Console,
    socket: RawFd,
    muted: bool,
    borrowed: bool,
    /// While the VT is wanted: how often it has been found taken.
    refusals: Option<u8>,
    switch_wanted: bool,
}

pub(super) fn run(inherited: ChildSetup) -> ! {
    let ChildSetup {
        console,
        socket,
        signals,
        program,
        command_line,
    } = inherited;
    shed::files([console.fd(), socket, signals, program]);
    shed::name(command_line);
    shed::memory();

    let mut watch = Watch {
        console,
        socket,
        muted: false,
        borrowed: false,
        refusals: None,
        switch_wanted: false,
    };
    loop {
        let ready = sys::wait([socket, signals, program], watch.timeout());
        let [has_order, has_signal, program_ended] = ready;
        // Orders come first: the last of them may be to take over a console that needs restoring.
        let is_over = if has_order {
            !watch.obey()
        } else {
            program_ended
        };
        if is_over {
            // With nobody to answer for it, the kernel lets a switch through and resets the VT.
            match watch.borrowed {
                true => watch.allow_switch(),
                false => restore(&mut watch.console),
            }
            sys::exit();
        }
        if has_signal && is_from_kernel(signals) {
            watch.switch_wanted = true;
            watch.report(GuardianReport::SwitchWanted);
        }
        if ready == [false; 3] {
            watch.allow_switch();
            watch.try_claim();
        }
    }
}

impl Watch {
    fn timeout(&self) -> Option<u16> {
        match self.refusals {
            _ if self.switch_wanted => Some(SWITCH_TIMEOUT_MS),
            Some(..QUICK_CLAIMS) => Some(QUICK_CLAIM_INTERVAL_MS),
            Some(_) => Some(SLOW_CLAIM_INTERVAL_MS),
            None => None,
        }
    }

    fn report(&self, report: GuardianReport) {
        sys::write(self.socket, &[report as u8]);
    }

    /// Carries out one order. Returns false if the program has closed its end.
    fn obey(&mut self) -> bool {
        let mut bytes = [0; 2];
        match sys::read(self.socket, &mut bytes) {
            Ok(2) => {}
            other => return other == Err(Errno::EAGAIN),
        }
        match Order::decode(bytes) {
            Some(Order::Claim) => {
                self.refusals = Some(0);
                self.try_claim();
                if !self.console.is_held() {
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
                self.console.mute();
            }
            Some(Order::AllowSwitch) => self.allow_switch(),
            Some(Order::Activate(vt)) => self.console.activate(vt),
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
                Holder::Leaving => _ = sys::wait([], Some(LEAVING_INTERVAL_MS)),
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
        if self.console.hold().is_ok() {
            if self.muted {
                self.console.mute();
            }
            self.report(GuardianReport::Holding);
        }
    }

    fn allow_switch(&mut self) {
        if std::mem::take(&mut self.switch_wanted) {
            self.console.allow_switch();
            self.report(GuardianReport::Switched);
        }
    }
}

/// Takes one signal. One that a person sent to all of a service's processes is no VT switch.
fn is_from_kernel(signals: RawFd) -> bool {
    let mut info = [0; size_of::<libc::signalfd_siginfo>()];
    let code = offset_of!(libc::signalfd_siginfo, ssi_code);
    sys::read(signals, &mut info).is_ok()
        && info.get(code..code + 4) == Some(&libc::SI_KERNEL.to_ne_bytes())
}

fn restore(console: &mut Console) {
    if console.restore().is_ok() {
        return;
    }
    // The leader of a process group may not start a session, but its child may.
    // SAFETY: the child keeps to `sys` as this process does, and both exit next.
    if unsafe { sys::fork_quietly() } == Ok(0) {
        // The VT is free to take only once the kernel has finished with the dying session.
        for _ in 0..RESTORE_ATTEMPTS {
            if console.restore_as_leader().is_ok() {
                return;
            }
            sys::wait([], Some(RESTORE_INTERVAL_MS));
        }
    }
}
