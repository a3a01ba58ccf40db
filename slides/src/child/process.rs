//! The show's hold on a decoder's process: starts it, watches it and kills it.

use std::fs::{self, File};
use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, PoisonError};
use std::thread::sleep;
use std::time::{Duration, Instant};

use nix::sys::signal::Signal;

use super::link::Link;
use super::messages::{Job, Order, Report};
use crate::failure::{Failure, Outlook};

/// A decoder has hung after this many seconds in which it has reported nothing, read nothing and used no
/// new memory. A large photo on a slow board takes longer than this, but does not stand still.
const STANDSTILL: u32 = 10;
/// The most seconds that a picture or a frame may take, even with progress.
const LONGEST: u32 = 120;
/// The most seconds that GStreamer may take to start.
const LONGEST_START: u32 = 600;

/// Processes that have been killed and not yet waited for. One that is stuck in the kernel may stay long.
static DYING: Mutex<Vec<Child>> = Mutex::new(Vec::new());

/// Collects the decoders that have ended. Returns whether none is left.
pub fn reap() -> bool {
    let mut dying = DYING.lock().unwrap_or_else(PoisonError::into_inner);
    dying.retain_mut(|it| matches!(it.try_wait(), Ok(None)));
    dying.is_empty()
}

/// Polls `is_done` for up to a quarter of a second.
fn wait_briefly(mut is_done: impl FnMut() -> bool) {
    (0..250)
        .take_while(|_| !is_done())
        .for_each(|_| sleep(Duration::from_millis(1)));
}

/// Dropping this kills the process.
pub struct Decoder {
    /// `None` only while this is dropped.
    child: Option<Child>,
    link: Link,
    /// The hardware decoder that has been tried.
    hardware: Option<String>,
    is_starting: bool,
    /// When the child was last checked. Silence is counted in checks and not read from a clock, so that
    /// the time for which the whole service is stopped does not count.
    looked_at: Instant,
    seconds_silent: u32,
    seconds_still: u32,
    progress: [Option<String>; 2],
}

impl Decoder {
    /// Runs this program again with `arguments`. Call this on a thread that outlives the decoder, since the
    /// kernel kills the process when that thread ends.
    pub fn start(arguments: &[&str], job: Job) -> io::Result<Self> {
        // The last decoder's memory should be free before the new one measures what is left.
        wait_briefly(reap);
        let (link, other_end) = Link::pair()?;
        link.send(&Order::Decode(job), &[])?;
        // A crashing decoder's last words would add to the one line that the log gets for a file.
        let is_debugged =
            log::log_enabled!(log::Level::Debug) || std::env::var_os("GST_DEBUG").is_some();
        let errors = if is_debugged {
            Stdio::inherit()
        } else {
            Stdio::null()
        };
        // This path still names our own version after an upgrade has replaced the file.
        let mut command = Command::new("/proc/self/exe");
        command
            .arg0("kms-decoder")
            .args(arguments)
            .stdin(other_end)
            .stdout(Stdio::null())
            .stderr(errors);
        Ok(Self {
            child: Some(command.spawn()?),
            link,
            hardware: None,
            is_starting: false,
            looked_at: Instant::now(),
            seconds_silent: 0,
            seconds_still: 0,
            progress: Default::default(),
        })
    }

    /// If the process has ended, the next `receive` says so.
    pub fn order(&self, order: &Order) {
        let _ = self.link.send(order, &[]);
    }

    /// The next report that the show must act on. `None` if there is none within `wait`.
    pub fn receive(&mut self, wait: Duration) -> Result<Option<(Report, Vec<File>)>, Failure> {
        loop {
            let (report, files) = match self.link.receive(wait) {
                Ok(Some(received)) => received,
                Ok(None) => return Ok(None),
                Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => {
                    return Err(self.explain_end());
                }
                Err(cause) => return Err(Failure::of(cause.into())),
            };
            let was_starting =
                std::mem::replace(&mut self.is_starting, matches!(report, Report::Starting));
            self.seconds_still = 0;
            if was_starting || !matches!(report, Report::Progress) {
                self.seconds_silent = 0;
            }
            match report {
                Report::Starting | Report::Progress => {}
                Report::TriesHardware(name) => self.hardware = Some(name),
                Report::Failed(failure) => return Err(self.blame(failure)),
                report => return Ok(Some((report, files))),
            }
        }
    }

    /// Marks `failure` as possibly that of the hardware decoder, if one was tried.
    pub fn blame(&self, mut failure: Failure) -> Failure {
        let detail = failure.cause.rsplit(": ").next().unwrap_or_default();
        failure.of_hardware = (self.hardware.as_ref())
            .map(|name| format!("the hardware decoder {name} has failed: {detail}"));
        failure
    }

    /// Fails if the decoder has hung. Call this at least once a second while waiting for it.
    pub fn check_progress(&mut self) -> Result<(), Failure> {
        if self.looked_at.elapsed() < Duration::from_secs(1) {
            return Ok(());
        }
        let pid = self.child.as_ref().map_or(0, Child::id);
        let progress = [("io", "rchar:"), ("status", "VmHWM:")].map(|(file, name)| {
            let report = fs::read_to_string(format!("/proc/{pid}/{file}")).ok()?;
            report
                .lines()
                .find(|it| it.starts_with(name))
                .map(String::from)
        });
        self.seconds_still = if progress == self.progress {
            self.seconds_still + 1
        } else {
            0
        };
        (self.looked_at, self.progress) = (Instant::now(), progress);
        self.seconds_silent += 1;
        let cause = match (self.is_starting, self.seconds_still, self.seconds_silent) {
            (true, _, LONGEST_START..) => format!("GStreamer has not started in {LONGEST_START} s"),
            (false, STANDSTILL.., _) => {
                format!("its decoder or its file system has hung for {STANDSTILL} s")
            }
            (false, _, LONGEST..) => format!("its decoder has given no picture in {LONGEST} s"),
            _ => return Ok(()),
        };
        Err(self.blame(Failure::new(Outlook::Hung, cause)))
    }

    fn explain_end(&mut self) -> Failure {
        let mut status = None;
        wait_briefly(|| {
            status = self
                .child
                .as_mut()
                .and_then(|it| it.try_wait().ok().flatten());
            status.is_some()
        });
        let signal = status.and_then(|it| Signal::try_from(it.signal()?).ok());
        self.blame(match signal {
            Some(Signal::SIGKILL) => Failure::new(
                Outlook::Killed,
                "its decoder was killed, as happens when memory runs out",
            ),
            Some(signal @ (Signal::SIGABRT | Signal::SIGTRAP)) => Failure::new(
                Outlook::Lasting,
                format!("its decoder has crashed or used up its memory ({signal})"),
            ),
            Some(signal) => Failure::new(
                Outlook::Lasting,
                format!("its decoder has crashed ({signal})"),
            ),
            None => Failure::new(Outlook::Lasting, "its decoder has failed on it"),
        })
    }
}

impl Drop for Decoder {
    fn drop(&mut self) {
        if let Some(mut child) = self.child.take() {
            let _ = child.kill();
            DYING
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .push(child);
        }
    }
}
