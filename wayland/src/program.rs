//! The program's processes: passes signals on to them, and finds out when the last has ended.

use std::os::fd::AsFd;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus};
use std::{fs, io};

use nix::sys::prctl::set_child_subreaper;
use nix::sys::signal::{SigSet, Signal, kill};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use nix::sys::wait::{Id, WaitPidFlag, WaitStatus, waitid};
use nix::unistd::Pid;
use scanout_wayland::Server;

/// The signals that ask the program to end.
const ENDING: [Signal; 4] = [
    Signal::SIGHUP,
    Signal::SIGINT,
    Signal::SIGQUIT,
    Signal::SIGTERM,
];
const OTHERS: [Signal; 3] = [Signal::SIGUSR1, Signal::SIGUSR2, Signal::SIGCHLD];

/// With these flags a wait sees only the program's processes. Xwayland is another thread's child,
/// and scanout's guardian is hidden from waits.
const OF_THE_PROGRAM: WaitPidFlag =
    (WaitPidFlag::WEXITED.union(WaitPidFlag::WNOHANG)).union(WaitPidFlag::__WNOTHREAD);

pub(crate) struct Program {
    first: Pid,
    /// How the first process ended.
    status: Option<ExitStatus>,
}

impl Program {
    /// Starts the program. Any of its processes that loses its parent becomes our child.
    pub(crate) fn start(command: &mut Command) -> io::Result<Self> {
        set_child_subreaper(true)?;
        let first = Pid::from_raw(command.spawn()?.id() as i32);
        Ok(Self {
            first,
            status: None,
        })
    }

    /// Reaps the processes that have ended. Returns whether any is left.
    fn reap(&mut self) -> bool {
        loop {
            let (pid, raw_status) = match waitid(Id::All, OF_THE_PROGRAM) {
                Ok(WaitStatus::Exited(pid, code)) => (pid, code << 8),
                Ok(WaitStatus::Signaled(pid, signal, _)) => (pid, signal as i32),
                // nix reaps a process that a real-time signal has killed, but cannot describe it.
                Err(nix::Error::EINVAL) if kill(self.first, None).is_err() => {
                    (self.first, Signal::SIGKILL as i32)
                }
                Err(nix::Error::EINVAL) => continue,
                outcome => return outcome.is_ok(),
            };
            if pid == self.first {
                self.status.get_or_insert(ExitStatus::from_raw(raw_status));
            }
        }
    }

    /// Sends `signal` to the first process or, once that has ended, to those that it has left.
    fn signal(&self, signal: Signal) {
        if self.status.is_none() {
            let _ = kill(self.first, signal);
            return;
        }
        let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
        let all =
            entries.filter_map(|it| Some(Pid::from_raw(it.file_name().to_str()?.parse().ok()?)));
        for child in
            all.filter(|&it| waitid(Id::Pid(it), OF_THE_PROGRAM | WaitPidFlag::WNOWAIT).is_ok())
        {
            let _ = kill(child, signal);
        }
    }

    /// Serves while any process of the program lives. Returns the first process's status, and
    /// whether this process was signalled.
    pub(crate) fn serve(mut self, server: &mut Server) -> io::Result<(ExitStatus, bool)> {
        let outcome = self.serve_until_the_end(server);
        self.signal(Signal::SIGTERM);
        outcome
    }

    fn serve_until_the_end(&mut self, server: &mut Server) -> io::Result<(ExitStatus, bool)> {
        // The signals are blocked only after the spawn, because the program would inherit the mask.
        let signals = SigSet::from_iter(ENDING.into_iter().chain(OTHERS));
        signals.thread_block()?;
        let signals =
            SignalFd::with_flags(&signals, SfdFlags::SFD_CLOEXEC | SfdFlags::SFD_NONBLOCK)?;
        server.stop_when_readable(signals.as_fd().try_clone_to_owned()?)?;
        let (mut was_signalled, mut is_ending) = (false, false);
        loop {
            let is_any_left = self.reap();
            // The helpers of a program that has crashed must not hold up its restart.
            if let Some(status) = self
                .status
                .filter(|it| !is_any_left || is_ending || it.signal().is_some())
            {
                return Ok((status, was_signalled));
            }
            server.run()?;
            while let Some(info) = signals.read_signal()? {
                let signal = Signal::try_from(info.ssi_signo as i32)?;
                // A signal from a terminal's keys, such as Ctrl+C, has reached the program already.
                let is_typed = info.ssi_code == nix::libc::SI_KERNEL && signal != Signal::SIGHUP;
                was_signalled |= signal != Signal::SIGCHLD;
                // Programs also take SIGHUP as a request to reload, and live on.
                is_ending |= ENDING.contains(&signal) && signal != Signal::SIGHUP;
                if signal != Signal::SIGCHLD && !is_typed {
                    self.signal(signal);
                }
            }
        }
    }
}
