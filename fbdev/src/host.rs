//! Starts the program under the filter, and serves it until it ends.
#![allow(unsafe_code)]

use std::io;
use std::os::fd::AsFd;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitStatus};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use std::{env, thread};

use anyhow::{Context, Result};
use nix::libc;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::eventfd::{EfdFlags, EventFd};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use nix::sys::stat::{fstat, major, minor};
use nix::unistd::Pid;
use scanout::{Display, Event, InputEvent, Rotation, Size};

use crate::abi::Syscall;
use crate::call::{Call, Listener};
use crate::console::Console;
use crate::device::Device;
use crate::family::Family;
use crate::files::Files;
use crate::filter::{self, FRAMEBUFFER_IOCTLS, IOCTL_LETTER};
use crate::geometry::Geometry;
use crate::touch;

const FORWARDED: [Signal; 8] = [
    Signal::SIGHUP,
    Signal::SIGINT,
    Signal::SIGQUIT,
    Signal::SIGTERM,
    Signal::SIGUSR1,
    Signal::SIGUSR2,
    Signal::SIGALRM,
    Signal::SIGWINCH,
];

/// What the program is told of its framebuffer and its screen.
pub struct Options {
    /// The bits in a pixel at the start: 8, 16, 24 or 32.
    pub depth: u32,
    /// The window's size in millimetres.
    pub size_mm: Option<Size>,
    /// The window's rotation on its screen.
    pub rotation: Rotation,
    /// The first two rows of the matrix that maps a position on the touchscreen to the window, both measured
    /// from 0 to 1.
    pub touch_matrix: [f64; 6],
}

/// What the calls thread passes to the thread that draws.
enum Message {
    Opened,
    FramebufferIoctl(Call),
    ConsoleIoctl(Call),
}

fn answer_calls(
    listener: &Listener,
    files: &Files,
    messages: &mpsc::Sender<Message>,
    bell: &EventFd,
) {
    let send = |message: Message| {
        if messages.send(message).is_ok() {
            let _ = bell.write(1);
        }
    };
    for call in std::iter::repeat_with(|| listener.receive()).flatten() {
        if call.syscall != Syscall::Ioctl {
            files.answer(call, || send(Message::Opened));
        } else if call.arguments[1] as u32 & IOCTL_LETTER != FRAMEBUFFER_IOCTLS {
            send(Message::ConsoleIoctl(call));
        } else if files.is_framebuffer(&call, call.arguments[0]) {
            send(Message::FramebufferIoctl(call));
        } else {
            call.pass_on();
        }
    }
}

/// Starts the program from a thread of its own, since a filter stays on its thread for good. `serve` must start
/// answering the filter's calls. The outer error is ours, and the inner one says why the program did not start.
fn start(
    mut command: Command,
    serve: impl FnOnce(Listener) -> io::Result<()>,
) -> Result<io::Result<Pid>> {
    // Nobody would answer the program's calls after our end, so it ends with us.
    let prepare = || {
        Ok(SigSet::empty()
            .thread_set_mask()
            .and(nix::sys::prctl::set_pdeathsig(Signal::SIGKILL))?)
    };
    // SAFETY: `prepare` makes two system calls, and allocates nothing.
    unsafe { command.pre_exec(prepare) };
    let ((give_listener, listener), (give_child, child)) = (mpsc::channel(), mpsc::channel());
    thread::Builder::new()
        .name("fbdev-parent".into())
        .spawn(move || {
            let installed = filter::install();
            if installed.is_ok() & give_listener.send(installed).is_ok() {
                let _ = give_child.send(command.spawn().map(|it| Pid::from_raw(it.id() as i32)));
                // The end of this thread would count as the death of the program's parent.
                loop {
                    thread::park();
                }
            }
        })?;
    serve(listener.recv()??)?;
    Ok(child.recv()?)
}

fn is_vt(file: impl AsFd) -> bool {
    fstat(file).is_ok_and(|it| {
        it.st_mode & libc::S_IFMT == libc::S_IFCHR
            && major(it.st_rdev) == 4
            && minor(it.st_rdev) < 64
    })
}

/// Runs `command` with a framebuffer that shows on `display`, whose windows must have a fixed size.
///
/// This takes over the process's signals and children, and leaves two threads behind, so exit afterwards.
///
/// # Errors
///
/// The outer error says why no program can be served. The inner error says why this program did not start.
pub fn run(
    display: Display,
    mut command: Command,
    options: &Options,
) -> Result<io::Result<ExitStatus>> {
    let window = display.create_window()?;
    let geometry = Geometry::new(
        window.size(),
        options.depth,
        options.size_mm.unwrap_or_default(),
    );
    let geometry =
        geometry.with_context(|| format!("a framebuffer of {} is too large", window.size()))?;
    let console =
        Console::new().context("cannot open a pseudo-terminal; is devpts mounted on /dev/pts?")?;
    let files = Arc::new(
        Files::new(geometry, console.path.clone(), options.touch_matrix)
            .context("cannot create the framebuffer's memory")?,
    );

    let mut variables = touch::variables(options.rotation);
    variables.extend([
        ("FRAMEBUFFER", files.device.to_string_lossy().into()),
        ("QT_QPA_PLATFORM", "linuxfb".into()),
    ]);
    command.envs(
        variables
            .into_iter()
            .filter(|it| env::var_os(it.0).is_none_or(|value| value.is_empty())),
    );
    // scanout has the real VT's keyboard, and types its keys at the pseudo-terminal.
    if is_vt(io::stdin()) {
        command.stdin(console.terminal.try_clone()?);
    }
    let caught = SigSet::from_iter(FORWARDED.into_iter().chain([Signal::SIGCHLD]));
    caught.thread_block()?;
    let (sender, messages) = mpsc::channel();
    let mut host = Host {
        device: Device::new(display, window, Arc::clone(&files))?,
        console,
        family: Family::new()?,
        signals: SignalFd::with_flags(&caught, SfdFlags::SFD_CLOEXEC | SfdFlags::SFD_NONBLOCK)?,
        messages,
        bell: Arc::new(EventFd::from_flags(EfdFlags::EFD_CLOEXEC)?),
    };
    let bell = Arc::clone(&host.bell);
    let serve = |listener: Listener| {
        let thread = thread::Builder::new().name("fbdev-calls".into());
        thread
            .spawn(move || answer_calls(&listener, &files, &sender, &bell))
            .map(drop)
    };
    Ok(start(command, serve)?.map(|program| host.serve(program)))
}

struct Host {
    device: Device,
    console: Console,
    family: Family,
    signals: SignalFd,
    messages: mpsc::Receiver<Message>,
    /// Readable when there are messages.
    bell: Arc<EventFd>,
}

impl Host {
    fn serve(&mut self, program: Pid) -> ExitStatus {
        self.family.set_program(program);
        let mut next_look = Instant::now();
        loop {
            let due = self.device.looks_from().map(|it| it.max(next_look));
            let timeout = due.map(|it| {
                it.saturating_duration_since(Instant::now()) + Duration::from_micros(999)
            });
            let fds = [
                self.bell.as_fd(),
                self.signals.as_fd(),
                self.device.display.as_fd(),
                self.console.output(),
            ];
            let mut fds = fds.map(|fd| PollFd::new(fd, PollFlags::POLLIN));
            let _ = poll(
                &mut fds,
                timeout.map_or(PollTimeout::NONE, |it| {
                    it.try_into().unwrap_or(PollTimeout::MAX)
                }),
            );
            let [has_messages, has_signals, has_events, has_output] =
                fds.map(|it| it.any() == Some(true));
            if has_messages {
                self.answer_messages();
            }
            if has_events {
                self.handle_events();
            }
            if has_output {
                self.console.discard_output();
            }
            if has_signals && let Some(status) = self.handle_signals() {
                self.family.signal(Signal::SIGTERM);
                self.device.finish();
                return status;
            }
            let now = Instant::now();
            if self
                .device
                .looks_from()
                .is_some_and(|it| it.max(next_look) <= now)
            {
                next_look =
                    now + self.device.period - Duration::from_millis(1).min(self.device.period / 2);
                if self.family.has_run() || self.device.must_look() {
                    self.device.look();
                }
            }
        }
    }

    fn answer_messages(&mut self) {
        // Messages that come meanwhile wait for the next turn, so that a busy program cannot hold up its signals.
        for message in self
            .messages
            .try_iter()
            .take(self.bell.read().unwrap_or(0) as usize)
        {
            let (outcome, call) = match message {
                Message::FramebufferIoctl(call) => (self.device.ioctl(&call), call),
                Message::ConsoleIoctl(call) => (self.console.ioctl(&call), call),
                Message::Opened => {
                    self.device.note_open();
                    continue;
                }
            };
            call.answer(outcome);
        }
    }

    fn handle_events(&mut self) {
        while let Some(event) = self.device.display.next_event() {
            match event {
                Event::OutputAdded { .. } | Event::ContentsLost { .. } => {
                    self.device.follow_screen()
                }
                Event::Input {
                    event: InputEvent::Key(key),
                    ..
                } => self.console.type_key(&key),
                _ => {}
            }
        }
    }

    /// Returns the program's status if it is time to end.
    fn handle_signals(&mut self) -> Option<ExitStatus> {
        while let Ok(Some(info)) = self.signals.read_signal() {
            match Signal::try_from(info.ssi_signo as i32) {
                Ok(Signal::SIGCHLD) | Err(_) => {}
                // A terminal sends these to the whole process group, and so to the program too.
                Ok(Signal::SIGINT | Signal::SIGQUIT | Signal::SIGWINCH)
                    if info.ssi_code == libc::SI_KERNEL => {}
                Ok(signal) => self.family.signal(signal),
            }
        }
        self.family.reap()
    }
}
