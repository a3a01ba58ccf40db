//! X11 programs, on the distribution's Xwayland.
//!
//! The window manager has a thread of its own, because it waits for Xwayland's replies while
//! Xwayland may be waiting for the server's. Smithay's window manager runs in the server's loop,
//! and leaves Xwayland outside the limits that every client has.

mod manager;
mod placement;

use std::error::Error;
use std::io::{self, BufRead, BufReader, ErrorKind};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use calloop::channel::Sender;
use nix::sys::signal::{SigSet, Signal, kill};
use nix::unistd::Pid;
use wayland_server::protocol::wl_surface::WlSurface;
use wayland_server::{Client, DisplayHandle};

use crate::scene::{Popup, Window};
use crate::surface::Position;
use manager::{Manager, Pinger, Shown};

pub(crate) use manager::News;

/// What the window manager's thread tells the server.
pub(crate) enum Report {
    /// Programs can connect to the display with this number.
    Ready(u32, Pinger),
    News(News),
    Ended(String),
}

pub(crate) struct Xwayland {
    process: Child,
    client: Client,
    ready: Option<(u32, Pinger)>,
    failure: Option<String>,
    windows: Vec<Shown>,
}

/// Xwayland gets its Wayland connection as its standard input. It chooses a free display, and
/// prints the number when it is ready. Only its own user may connect to that display.
fn spawn(socket: UnixStream) -> io::Result<Child> {
    let mut command = Command::new("Xwayland");
    command.args([
        "-rootless",
        "-noreset",
        "-nolisten",
        "tcp",
        "-displayfd",
        "1",
    ]);
    // Xwayland aborts if it looks for a GPU without libEGL, which its package does not depend on.
    #[allow(unsafe_code)]
    // SAFETY: libEGL's initialisers may run in any program, and no symbol is used.
    if unsafe { libloading::Library::new("libEGL.so.1") }.is_err() {
        command.arg("-shm");
    }
    command
        .env("WAYLAND_SOCKET", "0")
        .env_remove("NOTIFY_SOCKET");
    // In a group of its own, Xwayland outlasts a Ctrl+C, so that the program can end in order.
    command
        .stdin(OwnedFd::from(socket))
        .stdout(Stdio::piped())
        .process_group(0);
    command.spawn().map_err(|cause| match cause.kind() {
        ErrorKind::NotFound => {
            io::Error::other("--x11 needs Xwayland; install the package xwayland")
        }
        _ => io::Error::other(format!("cannot run Xwayland: {cause}")),
    })
}

fn manage(output: Option<impl io::Read>, reports: &Sender<Report>) -> Result<(), Box<dyn Error>> {
    let line = output.and_then(|it| BufReader::new(it).lines().next()?.ok());
    let display = line.and_then(|it| it.parse().ok());
    let display = display.ok_or("it ended as it was starting; its own messages should say why")?;
    let mut manager = Manager::connect(display)?;
    let _ = reports.send(Report::Ready(display, manager.pinger()));
    loop {
        if reports.send(Report::News(manager.next_news()?)).is_err() {
            return Ok(());
        }
    }
}

impl Xwayland {
    /// Starts Xwayland as `client`, whose end of the connection is `socket`.
    pub(crate) fn start(
        client: Client,
        socket: UnixStream,
        reports: Sender<Report>,
    ) -> io::Result<Self> {
        let (started, process) = mpsc::channel();
        // As this thread's child, Xwayland is not taken for one of the program's processes.
        thread::Builder::new().name("x11".into()).spawn(move || {
            let mut process = spawn(socket);
            let output = process.as_mut().ok().and_then(|it| it.stdout.take());
            let _ = SigSet::all().thread_block();
            let _ = started.send(process);
            if let Err(cause) = manage(output, &reports) {
                let _ = reports.send(Report::Ended(format!("Xwayland has failed: {cause}")));
            }
        })?;
        let process = process.recv().map_err(io::Error::other)??;
        Ok(Self {
            process,
            client,
            ready: None,
            failure: None,
            windows: Vec::new(),
        })
    }

    pub(crate) fn take(&mut self, report: Report) {
        match report {
            Report::Ready(display, pinger) => self.ready = Some((display, pinger)),
            Report::News(News::Windows(windows)) => self.windows = windows,
            Report::Ended(cause) if self.ready.is_some() => log::warn!("{cause}"),
            Report::Ended(cause) => self.failure = Some(cause),
            Report::News(News::Alive) => {}
        }
    }

    /// Whether Xwayland has started. `None` while it is starting.
    pub(crate) fn outcome(&mut self) -> Option<Result<(), String>> {
        self.failure
            .take()
            .map(Err)
            .or(self.ready.as_ref().map(|_| Ok(())))
    }

    pub(crate) fn display(&self) -> Option<u32> {
        self.ready.as_ref().map(|(display, _)| *display)
    }

    pub(crate) fn ping(&self) {
        self.ready.as_ref().inspect(|(_, pinger)| pinger.ping());
    }

    /// The windows and popups whose surfaces are mapped, from bottom to top. X11 places a popup on
    /// the screen, so it is given here as an offset from the topmost window.
    pub(crate) fn windows(
        &self,
        handle: &DisplayHandle,
        is_mapped: impl Fn(&WlSurface) -> bool,
    ) -> (Vec<Window>, Vec<Popup>) {
        let surface = |id: u32| {
            self.client
                .object_from_protocol_id::<WlSurface>(handle, id)
                .ok()
                .filter(&is_mapped)
        };
        let (popups, windows): (Vec<_>, Vec<_>) = (self
            .windows
            .iter()
            .filter_map(|it| Some((it, surface(it.surface)?))))
        .partition(|(it, _)| it.is_popup);
        let popups = popups.into_iter().filter_map(|(popup, surface)| {
            let (top, parent) = windows.last()?;
            let offset = Position::from(popup.position) - Position::from(top.position);
            Some(Popup {
                surface,
                parent: parent.clone(),
                offset,
            })
        });
        let popups = popups.collect();
        let windows = windows.into_iter().map(|(it, own)| Window {
            surface: own,
            parent: it.parent.and_then(surface),
        });
        (windows.collect(), popups)
    }
}

impl Drop for Xwayland {
    /// Gives Xwayland a second to remove its socket.
    fn drop(&mut self) {
        let pid = Pid::from_raw(self.process.id() as i32);
        let mut is_running = || matches!(self.process.try_wait(), Ok(None));
        if is_running() && kill(pid, Signal::SIGTERM).is_ok() {
            (0..200)
                .take_while(|_| is_running())
                .for_each(|_| thread::sleep(Duration::from_millis(5)));
        }
        if is_running() {
            let _ = self.process.kill().and_then(|()| self.process.wait());
        }
    }
}
