//! One run of the program: the display, when to stop, and the screenshot at the end.

use std::{
    os::{fd::AsFd, unix::net::UnixStream},
    path::PathBuf,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use kms_scene::parse_seconds;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use scanout::{Display, Error, Image};
use signal_hook::{
    consts::{SIGINT, SIGTERM},
    flag,
    low_level::pipe,
};

/// The wait before a frame that failed for lack of memory is tried again.
const MEMORY_BACKOFF: Duration = Duration::from_millis(250);

/// The flags that every scene takes.
#[derive(clap::Args)]
pub struct Options {
    /// Stop after this many frames
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    frames: Option<u64>,
    /// Stop after this many seconds
    #[arg(long, global = true, value_name = "S", value_parser = parse_seconds)]
    seconds: Option<Duration>,
    /// Write the last frame to this file at the end
    #[arg(long, global = true, value_name = "FILE.png")]
    screenshot: Option<PathBuf>,
}

pub struct Run {
    display: Display,
    options: Options,
    /// While this flag is set, a signal ends the process at once, because no loop is running yet to
    /// notice the signal.
    starting: Arc<AtomicBool>,
    signalled: Arc<AtomicBool>,
    /// Becomes readable when SIGINT or SIGTERM arrives.
    alarm: UnixStream,
    start: Instant,
    frames: u64,
    /// The last frame failed for lack of memory, and the failure has been logged.
    is_short_of_memory: bool,
}

impl Run {
    /// Opens the display, which may wait for a screen.
    pub fn open(options: Options) -> Result<Self> {
        let (starting, signalled) = (
            Arc::new(AtomicBool::new(true)),
            Arc::new(AtomicBool::new(false)),
        );
        let (alarm, ring) = UnixStream::pair()?;
        for signal in [SIGINT, SIGTERM] {
            flag::register_conditional_shutdown(signal, 0, starting.clone())?;
            flag::register(signal, signalled.clone())?;
            pipe::register(signal, ring.try_clone()?)?;
        }
        // Check the screenshot's path now, so that it does not fail after a day's run.
        if let Some(path) = &options.screenshot {
            let folder = path
                .parent()
                .filter(|folder| !folder.as_os_str().is_empty());
            anyhow::ensure!(
                folder.is_none_or(|folder| folder.is_dir()),
                "cannot write {path:?}: its folder does not exist"
            );
            anyhow::ensure!(!path.is_dir(), "cannot write {path:?}: it is a folder");
        }
        let display = Display::open()?;
        Ok(Self {
            display,
            options,
            starting,
            signalled,
            alarm,
            start: Instant::now(),
            frames: 0,
            is_short_of_memory: false,
        })
    }

    pub fn display(&self) -> &Display {
        &self.display
    }

    /// Call this once the window exists. `--seconds` counts from here, and a signal now ends the
    /// frame loop instead of the process.
    pub fn started(&mut self) {
        self.starting.store(false, Ordering::SeqCst);
        self.start = Instant::now();
    }

    pub fn elapsed(&self) -> Duration {
        self.start.elapsed()
    }

    /// Whether the frame loop should continue. Also sends the watchdog's heartbeat.
    pub fn goes_on(&self) -> bool {
        self.display.heartbeat();
        let out_of_frames = self
            .options
            .frames
            .is_some_and(|limit| self.frames >= limit);
        let out_of_time = self.frames > 0
            && self
                .options
                .seconds
                .is_some_and(|limit| self.elapsed() >= limit);
        !(out_of_frames || out_of_time || self.signalled.load(Ordering::SeqCst))
    }

    /// Takes the outcome of a frame, and counts the frame if it was shown. Lack of memory is not
    /// returned as an error: the last picture stays, and the call waits a moment before the caller
    /// tries again.
    pub fn end_frame(&mut self, outcome: scanout::Result<()>) -> scanout::Result<()> {
        match outcome {
            Ok(()) => (self.frames, self.is_short_of_memory) = (self.frames + 1, false),
            Err(Error::OutOfMemory(cause)) => {
                if !std::mem::replace(&mut self.is_short_of_memory, true) {
                    log::warn!("the picture stands still until there is memory: {cause}");
                }
                std::thread::sleep(MEMORY_BACKOFF);
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// Whether `--frames` was given. A still scene must then keep swapping, or the run would never
    /// end.
    pub fn counts_frames(&self) -> bool {
        self.options.frames.is_some()
    }

    /// Sleeps until an event or a signal arrives, for `limit` or a fifth of a second at most.
    pub fn rest(&self, limit: Option<Duration>) {
        let milliseconds = limit
            .map_or(u128::MAX, |it| it.as_micros().div_ceil(1000))
            .min(200) as u8;
        let mut sources =
            [self.display.as_fd(), self.alarm.as_fd()].map(|fd| PollFd::new(fd, PollFlags::POLLIN));
        // An interrupted wait needs no retry, because the caller loops.
        let _ = poll(&mut sources, PollTimeout::from(milliseconds));
    }

    /// Writes the picture that `take` returns, if `--screenshot` asks for it.
    pub fn save_screenshot(&self, take: impl FnOnce() -> scanout::Result<Image>) -> Result<()> {
        match &self.options.screenshot {
            Some(path) if self.frames > 0 => take()?
                .write_png(path)
                .with_context(|| format!("cannot write {path:?}")),
            _ => Ok(()),
        }
    }
}
