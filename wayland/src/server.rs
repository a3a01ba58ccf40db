//! The event loop, and the server as its callers see it.

use std::cell::Cell;
use std::error::Error;
use std::io::{self, ErrorKind};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::Command;
use std::rc::Rc;
use std::time::Duration;

use calloop::generic::Generic;
use calloop::timer::{TimeoutAction, Timer};
use calloop::{EventLoop, Interest, LoopHandle, Mode, PostAction, RegistrationToken, channel};
use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};
use wayland_server::Client;
use wayland_server::protocol::wl_surface::WlSurface;

use crate::clock::now;
use crate::connections::Connections;
use crate::socket::{Door, Sockets};
use crate::state::State;
use crate::trust::{Helpers, Role};
use crate::x11::{News, Report, Xwayland};

/// How long the listener is ignored after `accept` has failed. The connection stays in the queue,
/// so watching the listener would make the loop spin.
const ACCEPT_BACKOFF: Duration = Duration::from_millis(250);

/// How a [`Server`] behaves.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// The screen goes off after this long without input, unless a visible surface inhibits idling.
    pub idle: Option<Duration>,
    /// How often the program is pinged. Each answer feeds systemd's watchdog.
    pub ping: Option<Duration>,
    /// A visit ends when somebody has used the program, and then left it alone for this long.
    pub visit_timeout: Option<Duration>,
    /// Whether a helper may want to know of text fields. Only then are the protocols for them offered,
    /// since toolkits handle keys differently under those protocols.
    pub has_text_input: bool,
    /// Ignores `SCANOUT_SCALE`, which would only blur an X11 program.
    pub is_unscaled: bool,
}

/// How far the program has got towards showing a window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// No client has connected.
    Waiting,
    /// A client has connected, but no window has been shown.
    Connected,
    /// A window has been shown.
    Shown,
}

/// A Wayland server that shows the windows of the clients that connect to its socket.
pub struct Server {
    state: State,
    connections: Connections,
    sockets: Rc<Sockets>,
    /// The listener on the program's socket.
    listener: Rc<Listener>,
    helpers: Helpers,
    events: EventLoop<'static, State>,
    /// How often to ping. `None` once the pings have begun.
    ping: Option<Duration>,
    x11_reports: Option<RegistrationToken>,
}

/// Calls `handle` whenever `fd` is readable.
fn on_readable<F: AsFd + 'static>(
    events: &LoopHandle<'static, State>,
    fd: F,
    mut handle: impl FnMut(&F, &mut State) -> PostAction + 'static,
) -> io::Result<()> {
    let source = Generic::new(fd, Interest::READ, Mode::Level);
    let inserted = events.insert_source(source, move |_, fd, state| Ok(handle(fd, state)));
    inserted.map(drop).map_err(|it| it.error.into())
}

struct Listener {
    sockets: Rc<Sockets>,
    door: Door,
    helpers: Helpers,
    connections: Connections,
    has_admitted: Cell<bool>,
}

impl AsFd for Listener {
    fn as_fd(&self) -> std::os::fd::BorrowedFd<'_> {
        self.sockets.listener(self.door).as_fd()
    }
}

impl Listener {
    /// Accepts the next connection, if there is one. Fails only if it has to stay in the queue.
    fn accept(&self, state: &mut State) -> io::Result<()> {
        let role_of = |pid| match self.door {
            Door::Program => Some(Role::Program),
            Door::Helpers => self.helpers.role_of(pid),
        };
        match (self.sockets.accept(self.door)).map(|it| self.connections.admit(state, it, role_of))
        {
            Ok(Ok(_)) => self.has_admitted.set(true),
            Ok(Err(cause)) => log::warn!("a Wayland client is refused: {cause}"),
            Err(cause) if cause.kind() == ErrorKind::WouldBlock => {}
            Err(cause) => return Err(cause),
        }
        Ok(())
    }

    fn watch(self: Rc<Self>, events: &LoopHandle<'static, State>) -> io::Result<()> {
        on_readable(events, self, |listener, state| {
            let Err(cause) = listener.accept(state) else {
                return PostAction::Continue;
            };
            log::warn!("a Wayland client has to wait: {cause}");
            let listener = Rc::clone(listener);
            let _ = state.events.insert_source(
                Timer::from_duration(ACCEPT_BACKOFF),
                move |_, _, state| match listener
                    .accept(state)
                    .and_then(|()| Rc::clone(&listener).watch(&state.events))
                {
                    Ok(()) => TimeoutAction::Drop,
                    Err(_) => TimeoutAction::ToDuration(ACCEPT_BACKOFF),
                },
            );
            PostAction::Remove
        })
    }
}

impl Server {
    /// Creates the display's main window and the socket. The screen does not change until a client
    /// has drawn.
    pub fn new(display: scanout::Display, options: Options) -> Result<Self, Box<dyn Error>> {
        let (protocol, events) = (wayland_server::Display::new()?, EventLoop::try_new()?);
        on_readable(
            &events.handle(),
            display.as_fd().try_clone_to_owned()?,
            |_, state| {
                state.take_events();
                PostAction::Continue
            },
        )?;
        let (sockets, handle) = (Rc::new(Sockets::bind()?), protocol.handle());
        let (connections, helpers) = (Connections::new(protocol), Helpers::default());
        let listen = |door| {
            let listener = Rc::new(Listener {
                sockets: Rc::clone(&sockets),
                door,
                helpers: helpers.clone(),
                connections: connections.clone(),
                has_admitted: Cell::new(false),
            });
            Rc::clone(&listener)
                .watch(&events.handle())
                .map(|()| listener)
        };
        let listener = listen(Door::Program)?;
        listen(Door::Helpers)?;
        let mut state = State::new(
            handle,
            events.handle(),
            display,
            !options.is_unscaled,
            options.idle,
        )?;
        state.visit.timeout = options.visit_timeout;
        if options.has_text_input {
            state.offer_text_input();
        }
        Ok(Self {
            state,
            sockets,
            helpers,
            connections,
            listener,
            events,
            ping: options.ping,
            x11_reports: None,
        })
    }

    /// The path of the socket that the program's clients connect to.
    pub fn socket(&self) -> PathBuf {
        self.sockets.path(Door::Program)
    }

    /// The path of the socket that helpers connect to.
    pub fn helpers_socket(&self) -> PathBuf {
        self.sockets.path(Door::Helpers)
    }

    /// The list on which a helper that this process starts must be entered.
    pub fn helpers(&self) -> Helpers {
        self.helpers.clone()
    }

    /// The screen's width and height in the units that clients lay out in.
    pub fn logical_size(&self) -> (i32, i32) {
        self.state.screen.sides().into()
    }

    /// Whether a visit has ended since the last call. [`run`](Self::run) returns when one does.
    pub fn take_end_of_visit(&mut self) -> bool {
        std::mem::take(&mut self.state.visit.has_ended)
    }

    /// Makes a new client, and returns it with its end of the connection.
    pub fn connect(&mut self) -> io::Result<(Client, UnixStream)> {
        let (ours, theirs) = UnixStream::pair()?;
        // wlcs tests the helpers' protocols too.
        let role = self
            .state
            .shell
            .places
            .as_ref()
            .map_or(Role::Program, |_| Role::Helper);
        let client =
            (self.connections).admit(&mut self.state, [ours.try_clone()?, ours], |_| Some(role))?;
        Ok((client, theirs))
    }

    /// Starts Xwayland, in place of any that is running, and serves until it is ready for X11 programs.
    pub fn start_x11(&mut self) -> Result<(), Box<dyn Error>> {
        self.x11_reports
            .take()
            .inspect(|&it| self.state.events.remove(it));
        self.state.x11 = None;
        let (sender, reports) = channel::channel();
        let inserted = self.state.events.insert_source(reports, |event, _, state| {
            match (event, &mut state.x11) {
                (channel::Event::Msg(Report::News(News::Alive)), _) => state.display.heartbeat(),
                (channel::Event::Msg(report), Some(x11)) => {
                    x11.take(report);
                    state.is_rearranged = true;
                }
                _ => {}
            }
        });
        self.x11_reports = Some(inserted.map_err(|it| it.error)?);
        let (client, socket) = self.connect()?;
        self.state.x11 = Some(Xwayland::start(client, socket, sender)?);
        self.state.is_keyboard_urgent = true;
        loop {
            match self.state.x11.as_mut().and_then(Xwayland::outcome) {
                Some(outcome) => return outcome.map_err(Into::into),
                None => self.turn()?,
            }
        }
    }

    /// Sets the environment of `command` so that its program connects to this server.
    pub fn prepare(&self, command: &mut Command) {
        let x11_display = self.state.x11.as_ref().and_then(Xwayland::display);
        self.sockets.prepare(command, Door::Program, x11_display);
    }

    /// Sets the environment of `command` so that its program connects to this server as a helper.
    pub fn prepare_helper(&self, command: &mut Command) {
        self.sockets.prepare(command, Door::Helpers, None);
    }

    /// How far the program has got towards showing a window.
    pub fn progress(&self) -> Progress {
        match (
            self.state.screen.has_shown,
            self.listener.has_admitted.get(),
        ) {
            (true, _) => Progress::Shown,
            (false, true) => Progress::Connected,
            (false, false) => Progress::Waiting,
        }
    }

    /// The name of a GPU that has appeared since the program asked what to draw with. [`run`](Self::run)
    /// returns when that happens, so that its caller can restart the program.
    pub fn take_new_gpu(&mut self) -> Option<String> {
        self.state.graphics.new_gpu.take()
    }

    /// For wlcs: shows every window at its own size, where [`place_window`](Self::place_window)
    /// puts it, and raises a window that is pressed. A window gets its first configure at once.
    pub fn place_windows_freely(&mut self) {
        self.state.shell.places = Some(Default::default());
        self.state.is_keyboard_urgent = true;
    }

    /// For wlcs: the pointer's place on the screen, once it has moved.
    pub fn pointer(&self) -> Option<(f64, f64)> {
        self.state.pointer.place
    }

    /// For wlcs: puts the window whose wl_surface has the id `surface` at `x`, `y`.
    pub fn place_window(&mut self, client: &Client, surface: u32, (x, y): (f64, f64)) {
        let surface = client.object_from_protocol_id::<WlSurface>(&self.state.handle, surface);
        if let (Some(places), Ok(surface)) = (&mut self.state.shell.places, surface) {
            places.insert(surface, (x, y).into());
            self.state.is_rearranged = true;
            self.state.settle();
        }
    }

    /// Makes [`run`](Self::run) return once, after `time`.
    pub fn stop_after(&mut self, time: Duration) -> io::Result<()> {
        let inserted =
            self.state
                .events
                .insert_source(Timer::from_duration(time), |_, _, state| {
                    state.is_stopped = true;
                    TimeoutAction::Drop
                });
        inserted.map(drop).map_err(|it| it.error.into())
    }

    /// Makes [`run`](Self::run) return whenever `stop` is readable.
    pub fn stop_when_readable(&mut self, stop: OwnedFd) -> io::Result<()> {
        on_readable(&self.state.events, stop, |_, state| {
            state.is_stopped = true;
            PostAction::Continue
        })
    }

    /// Serves clients until it is told to stop. All input that came before has then been handled.
    pub fn run(&mut self) -> io::Result<()> {
        while !std::mem::take(&mut self.state.is_stopped) {
            self.turn()?;
        }
        while self.state.take_events() {}
        self.state.advance();
        self.connections.flush(&mut self.state);
        Ok(())
    }

    /// Sends the clients their events, waits for news, and acts on it.
    fn turn(&mut self) -> io::Result<()> {
        self.connections.flush(&mut self.state);
        if self.state.offer_keyboard() {
            self.connections.flush(&mut self.state);
        }
        let due = self
            .state
            .is_rearranged
            .then_some(Duration::ZERO)
            .or(self.state.screen.deadline());
        self.events
            .dispatch(due.map(|it| it.saturating_sub(now())), &mut self.state)?;
        self.state.advance();
        // A shortage of descriptors only delays the pings. Until then scanout feeds the watchdog.
        if self.ping.is_some_and(|interval| {
            self.state.screen.has_shown && self.begin_pings(interval).is_ok()
        }) {
            self.ping = None;
        }
        Ok(())
    }

    /// The timer is a descriptor, because one of calloop's own would add two system calls to every wait.
    fn begin_pings(&self, interval: Duration) -> io::Result<()> {
        let timer = TimerFd::new(ClockId::CLOCK_MONOTONIC, TimerFlags::TFD_CLOEXEC)?;
        timer.set(
            Expiration::Interval(interval.into()),
            TimerSetTimeFlags::empty(),
        )?;
        on_readable(&self.state.events, timer, |timer, state| {
            let _ = timer.wait();
            state.ping();
            PostAction::Continue
        })?;
        // The first heartbeat stops scanout from feeding the watchdog by itself. From now on only
        // the program's answers feed it.
        self.state.display.heartbeat();
        Ok(())
    }
}
