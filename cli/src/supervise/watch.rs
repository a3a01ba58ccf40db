//! Watches one run of the program: its messages, its time limits and its end.

use std::os::fd::AsFd;
use std::os::unix::net::UnixDatagram;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ExitStatus};
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};

use super::child::signal_session;
use crate::service::keep::timeout_until;
use crate::service::relay;
use scanout::raw::receive;

/// The time for the first picture, as a multiple of the watchdog's.
const START_FACTOR: u32 = 3;
/// How long the program may take to end after SIGTERM.
const STOP_TIME: Duration = Duration::from_secs(10);

/// How a run of the program ended.
pub(super) struct Ending {
    /// A sentence, such as "the program was killed by SIGSEGV".
    pub cause: String,
    pub has_drawn: bool,
    pub is_success: bool,
}

impl Ending {
    pub(super) fn never_started(cause: String) -> Self {
        Self {
            cause,
            has_drawn: false,
            is_success: false,
        }
    }
}

/// What the program has said so far.
struct Progress {
    has_drawn: bool,
    /// When the program counts as hung.
    deadline: Option<Instant>,
    /// The cause that the program has given for its failure.
    failure: Option<String>,
}

enum News {
    Stop,
    /// A message with its sender's process id.
    Message(String, i32),
    Nothing,
}

pub(super) struct Watch {
    signals: SignalFd,
    notifications: UnixDatagram,
    watchdog: Option<Duration>,
}

fn from_now(time: Option<Duration>) -> Option<Instant> {
    Instant::now().checked_add(time?)
}

fn describe(status: ExitStatus) -> String {
    match (
        status.code(),
        status.signal().and_then(|it| Signal::try_from(it).ok()),
    ) {
        (Some(127), _) => "the program, or a library that it needs, was not found".into(),
        (Some(code), _) => format!("the program ended with status {code}"),
        (_, Some(signal)) => format!("the program was killed by {signal}"),
        _ => format!("the program ended with {status}"),
    }
}

impl Watch {
    /// `signals` holds SIGCHLD and the signals that stop the supervisor. The caller must have blocked
    /// every signal in the set.
    pub(super) fn new(
        signals: &SigSet,
        notifications: UnixDatagram,
        watchdog: Option<Duration>,
    ) -> std::io::Result<Self> {
        notifications.set_nonblocking(true)?;
        let signals =
            SignalFd::with_flags(signals, SfdFlags::SFD_CLOEXEC | SfdFlags::SFD_NONBLOCK)?;
        Ok(Self {
            signals,
            notifications,
            watchdog,
        })
    }

    /// Sleeps until a signal, a message or `deadline`.
    fn next(&self, deadline: Option<Instant>) -> News {
        let fds = [self.signals.as_fd(), self.notifications.as_fd()];
        let _ = poll(
            &mut fds.map(|fd| PollFd::new(fd, PollFlags::POLLIN)),
            timeout_until(deadline),
        );
        if (self.signals.read_signal().ok().flatten())
            .is_some_and(|it| it.ssi_signo != Signal::SIGCHLD as u32)
        {
            return News::Stop;
        }
        let mut text = [0; relay::LONGEST];
        // Dropping the message's descriptors answers a `BARRIER=1`.
        match receive(&self.notifications, &mut text) {
            Ok(message) => News::Message(
                String::from_utf8_lossy(&text[..message.length]).into(),
                message.sender.unwrap_or(0),
            ),
            Err(_) => News::Nothing,
        }
    }

    /// Waits for `time`. Returns false if the supervisor is told to stop meanwhile.
    pub(super) fn pause(&self, time: Duration) -> bool {
        let end = Instant::now() + time;
        while Instant::now() < end {
            if let News::Stop = self.next(Some(end)) {
                return false;
            }
        }
        true
    }

    fn hear(&self, progress: &mut Progress, line: &str) {
        match line.split_once('=').unwrap_or_default() {
            ("READY", "1") => {
                (progress.has_drawn, progress.deadline) = (true, from_now(self.watchdog))
            }
            ("WATCHDOG", "1") if progress.has_drawn => progress.deadline = from_now(self.watchdog),
            ("EXTEND_TIMEOUT_USEC", time) if progress.deadline.is_some() => {
                let extended = from_now(time.parse().ok().map(Duration::from_micros));
                progress.deadline = progress.deadline.max(extended);
            }
            ("STATUS", status) => {
                progress.failure = status.strip_prefix("Failed: ").map(Into::into);
                log::info!("{status}");
            }
            _ => {}
        }
    }

    /// Follows the program to its end, and kills it if it hangs. `on_picture` is called when the program
    /// has first drawn. `None` if the supervisor was told to stop, and has ended the program.
    pub(super) fn follow(&self, mut child: Child, on_picture: impl Fn()) -> Option<Ending> {
        let start_time = self.watchdog.map(|it| it.saturating_mul(START_FACTOR));
        let mut progress = Progress {
            has_drawn: false,
            deadline: from_now(start_time),
            failure: None,
        };
        let mut is_stopping = false;
        let status = loop {
            match self.next(progress.deadline) {
                News::Stop if !is_stopping => {
                    signal_session(&child, Signal::SIGTERM);
                    signal_session(&child, Signal::SIGCONT);
                    (is_stopping, progress.deadline) = (true, from_now(Some(STOP_TIME)));
                }
                News::Message(message, sender) if !is_stopping => {
                    let had_drawn = progress.has_drawn;
                    let is_the_program = sender == child.id() as i32 || relay::has_display(sender);
                    relay::filter(&message, is_the_program)
                        .lines()
                        .for_each(|line| self.hear(&mut progress, line));
                    if progress.has_drawn && !had_drawn {
                        on_picture();
                    }
                }
                _ => {}
            }
            let status = child.try_wait().ok().flatten();
            if status.is_some() || progress.deadline.is_some_and(|it| it <= Instant::now()) {
                break status;
            }
        };
        signal_session(&child, Signal::SIGKILL);
        let _ = child.wait();
        let cause = match (progress.failure, status, progress.has_drawn) {
            (Some(failure), ..) => failure,
            (_, Some(status), _) => describe(status),
            (_, None, true) => format!(
                "the program hung for {:?}",
                self.watchdog.unwrap_or_default()
            ),
            (_, None, false) => format!(
                "the program showed no picture through scanout in {:?}",
                start_time.unwrap_or_default()
            ),
        };
        (!is_stopping).then(|| Ending {
            cause,
            has_drawn: progress.has_drawn,
            is_success: status.is_some_and(|it| it.success()),
        })
    }
}
