//! The browser's process, and the DevTools protocol on its pipes.
#![allow(unsafe_code)]

use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, PipeReader, PipeWriter, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::libc;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::prctl::set_pdeathsig;
use nix::sys::signal::{SigSet, Signal, killpg};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use nix::unistd::Pid;
use serde_json::{Value, json};

use crate::profile::Profile;

const FLAGS: [&str; 17] = [
    "--ozone-platform=wayland",
    "--enable-wayland-ime",
    "--wayland-text-input-version=3",
    "--remote-debugging-pipe",
    // Kiosk mode and app mode leave out the toolbar, the menus and most shortcuts. page.js stops the rest.
    "--kiosk",
    "--force-app-mode",
    "--no-first-run",
    "--noerrdialogs",
    "--deny-permission-prompts",
    "--disable-pinch",
    "--password-store=basic",
    "--autoplay-policy=no-user-gesture-required",
    // A crash report would hold what a visitor has typed.
    "--disable-breakpad",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-extensions",
];
/// How long the browser gets to save a kept profile.
const CLOSING_TIME: Duration = Duration::from_secs(5);

pub(crate) enum News {
    Message(Value),
    /// A signal asks this process to end.
    Signal,
    /// The browser has closed its pipe.
    Ended,
    Nothing,
}

/// A running browser. It is killed on drop, with all its processes.
pub(crate) struct Browser {
    child: Child,
    commands: PipeWriter,
    messages: BufReader<PipeReader>,
    last_id: u64,
}

/// Has the signals that ask for the end come through a descriptor.
pub(crate) fn ending_signals() -> nix::Result<SignalFd> {
    let signals = SigSet::from_iter([Signal::SIGTERM, Signal::SIGINT, Signal::SIGHUP]);
    signals.thread_block()?;
    SignalFd::with_flags(&signals, SfdFlags::SFD_CLOEXEC)
}

impl Browser {
    pub(crate) fn start(program: &Path, profile: &Profile, flags: &[OsString]) -> Result<Self> {
        let ((their_commands, commands), (messages, their_messages)) = (io::pipe()?, io::pipe()?);
        // A browser that has stopped reading must not block us.
        fcntl(&commands, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
        let theirs = [their_commands.as_raw_fd(), their_messages.as_raw_fd()];
        let prepare = move || {
            // The browser expects its pipes as descriptors 3 and 4. Either pipe may have one of those numbers now.
            // SAFETY: these calls only make descriptors, in the new process.
            let copies = theirs.map(|fd| unsafe { libc::fcntl(fd, libc::F_DUPFD_CLOEXEC, 5) });
            for (copy, number) in copies.into_iter().zip(3..) {
                // SAFETY: as above.
                Errno::result(unsafe { libc::dup2(copy, number) })?;
            }
            SigSet::all().thread_unblock()?;
            Ok(set_pdeathsig(Signal::SIGKILL)?)
        };
        let mut profile_flag = OsString::from("--user-data-dir=");
        profile_flag.push(&profile.path);
        let mut command = Command::new(program);
        command
            .args(FLAGS)
            .arg(profile_flag)
            .args(flags)
            .arg("about:blank");
        command
            .env("XDG_CONFIG_HOME", &profile.path)
            .stdin(Stdio::null())
            .process_group(0);
        // SAFETY: the closure makes only system calls.
        let child = unsafe { command.pre_exec(prepare) }
            .spawn()
            .with_context(|| format!("cannot run {program:?}"))?;
        Ok(Self {
            child,
            commands,
            messages: BufReader::new(messages),
            last_id: 0,
        })
    }

    /// Sends a command to the page of `session`, or to the browser itself. Returns the id that its answer will
    /// have. A command that cannot be written is never answered.
    pub(crate) fn send(&mut self, session: Option<&str>, method: &str, parameters: Value) -> u64 {
        self.last_id += 1;
        let mut command = json!({"id": self.last_id, "method": method, "params": parameters});
        if let Some(session) = session {
            command["sessionId"] = session.into();
        }
        let _ = self.commands.write_all(format!("{command}\0").as_bytes());
        self.last_id
    }

    pub(crate) fn next_news(&mut self, signals: &SignalFd, timeout: Duration) -> Result<News> {
        let is_buffered = !self.messages.buffer().is_empty();
        let mut fds = [signals.as_fd(), self.messages.get_ref().as_fd()]
            .map(|it| PollFd::new(it, PollFlags::POLLIN));
        match poll(
            &mut fds,
            PollTimeout::try_from(if is_buffered { Duration::ZERO } else { timeout })?,
        ) {
            Ok(_) | Err(Errno::EINTR) => {}
            Err(cause) => return Err(cause.into()),
        }
        let [has_signal, is_readable] = fds.map(|it| it.any() == Some(true));
        if has_signal {
            return Ok(News::Signal);
        } else if !is_readable && !is_buffered {
            return Ok(News::Nothing);
        }
        let mut message = Vec::new();
        self.messages.read_until(0, &mut message)?;
        Ok(match message.pop() {
            Some(0) => serde_json::from_slice(&message).map_or(News::Nothing, News::Message),
            _ => News::Ended,
        })
    }

    /// Asks the browser to end, and gives it a little time.
    pub(crate) fn close(&mut self) {
        self.send(None, "Browser.close", json!({}));
        self.give_time();
    }

    fn give_time(&mut self) {
        let start = Instant::now();
        while matches!(self.child.try_wait(), Ok(None)) && start.elapsed() < CLOSING_TIME {
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    /// Waits for a browser that is ending, and kills it if that takes too long.
    pub(crate) fn wait(&mut self) -> io::Result<ExitStatus> {
        self.give_time();
        self.kill()
    }

    fn kill(&mut self) -> io::Result<ExitStatus> {
        let _ = killpg(Pid::from_raw(self.child.id() as i32), Signal::SIGKILL);
        self.child.wait()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = self.kill();
    }
}
