//! The program's processes: passes signals on to them, and finds out when the last has ended.

use std::os::fd::AsFd;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus};
use std::time::{Duration, Instant};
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

/// How long a program that is to be restarted may take to end, before it is killed.
const GRACE: Duration = Duration::from_secs(10);

/// The signals that the server takes in place of their usual action.
pub(crate) struct Signals(SignalFd);

impl Signals {
    fn set() -> SigSet {
        SigSet::from_iter(ENDING.into_iter().chain(OTHERS))
    }

    pub(crate) fn new(server: &mut Server) -> io::Result<Self> {
        let signals =
            SignalFd::with_flags(&Self::set(), SfdFlags::SFD_CLOEXEC | SfdFlags::SFD_NONBLOCK)?;
        server.stop_when_readable(signals.as_fd().try_clone_to_owned()?)?;
        Ok(Self(signals))
    }
}

/// Why the server has stopped serving a program.
pub(crate) enum End {
    /// The program has ended. `status` is its first process's.
    Ended {
        status: ExitStatus,
        was_signalled: bool,
    },
    /// The server has ended the program, so that it can be started for the next visitor or on a new GPU.
    ForRestart,
}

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

    /// Serves while any process of the program lives.
    pub(crate) fn serve(mut self, server: &mut Server, signals: &Signals) -> io::Result<End> {
        // The signals are blocked only meanwhile, because a new process would inherit the mask.
        Signals::set().thread_block()?;
        let outcome = self.serve_until_the_end(server, &signals.0);
        self.signal(Signal::SIGTERM);
        if matches!(outcome, Ok(End::ForRestart)) {
            Signals::set().thread_unblock()?;
        }
        outcome
    }

    fn serve_until_the_end(&mut self, server: &mut Server, signals: &SignalFd) -> io::Result<End> {
        let (mut was_signalled, mut is_ending, mut kill_at) = (false, false, None::<Instant>);
        loop {
            let is_any_left = self.reap();
            match (self.status, kill_at) {
                (_, Some(time)) if !is_ending => match is_any_left {
                    true if time <= Instant::now() => self.signal(Signal::SIGKILL),
                    // What the first process has left behind must end too.
                    true if self.status.is_some() => self.signal(Signal::SIGTERM),
                    true => {}
                    false => return Ok(End::ForRestart),
                },
                // The helpers of a program that has crashed must not hold up its restart.
                (Some(status), _) if !is_any_left || is_ending || status.signal().is_some() => {
                    return Ok(End::Ended {
                        status,
                        was_signalled,
                    });
                }
                _ => {}
            }
            server.run()?;
            let (gpu, has_visit_ended) = (server.take_new_gpu(), server.take_end_of_visit());
            if kill_at.is_none() && (gpu.is_some() || has_visit_ended) {
                match gpu {
                    Some(gpu) => log::warn!(
                        "the GPU {gpu:?} has appeared, so the program is restarted to draw with it"
                    ),
                    None => log::info!("the visitor has left, so the program is restarted"),
                }
                kill_at = Some(Instant::now() + GRACE);
                server.stop_after(GRACE)?;
                self.signal(Signal::SIGTERM);
            }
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
