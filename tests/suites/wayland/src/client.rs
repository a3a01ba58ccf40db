//! A client that acknowledges every configure, and records each event as a line of text.

use std::any::Any;
use std::fmt::Debug;
use std::fs::File;
use std::os::fd::AsFd;
use std::os::unix::fs::FileExt;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::memfd::{MFdFlags, memfd_create};
use wayland_client::backend::ObjectData;
use wayland_client::globals::{GlobalList, GlobalListContents, registry_queue_init};
use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_callback;
use wayland_client::protocol::wl_compositor::WlCompositor;
use wayland_client::protocol::wl_data_device;
use wayland_client::protocol::wl_data_offer::WlDataOffer;
use wayland_client::protocol::wl_registry::{self, WlRegistry};
use wayland_client::protocol::wl_shm::{Format, WlShm};
use wayland_client::protocol::wl_shm_pool::WlShmPool;
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{Connection, Dispatch, EventQueue, Proxy, QueueHandle};
use wayland_protocols::xdg::shell::client::xdg_surface::{self, XdgSurface};
use wayland_protocols::xdg::shell::client::xdg_toplevel::{self, XdgToplevel};
use wayland_protocols::xdg::shell::client::xdg_wm_base::{self, XdgWmBase};

const DEADLINE: Duration = Duration::from_secs(90);

#[derive(Default)]
pub struct Heard {
    events: Vec<(String, Box<dyn Any>)>,
    size: (u32, u32),
}

impl<I: Proxy + 'static> Dispatch<I, ()> for Heard
where
    I::Event: Debug,
{
    fn event(
        heard: &mut Self,
        proxy: &I,
        event: I::Event,
        _: &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        let line = format!("{} {event:?}", I::interface().name);
        let (proxy, event): (&dyn Any, Box<dyn Any>) = (proxy, Box::new(event));
        if let Some(&xdg_surface::Event::Configure { serial }) = event.downcast_ref() {
            proxy
                .downcast_ref::<XdgSurface>()
                .unwrap()
                .ack_configure(serial);
        } else if let Some(&xdg_wm_base::Event::Ping { serial }) = event.downcast_ref() {
            proxy.downcast_ref::<XdgWmBase>().unwrap().pong(serial);
        } else if let Some(&xdg_toplevel::Event::Configure { width, height, .. }) =
            event.downcast_ref()
        {
            heard.size = (width as u32, height as u32);
        }
        heard.events.push((line, event));
    }

    fn event_created_child(opcode: u16, queue: &QueueHandle<Self>) -> Arc<dyn ObjectData> {
        assert_eq!(opcode, wl_data_device::EVT_DATA_OFFER_OPCODE);
        queue.make_data::<WlDataOffer, ()>(())
    }
}

impl Dispatch<WlRegistry, GlobalListContents> for Heard {
    fn event(
        _: &mut Self,
        _: &WlRegistry,
        _: wl_registry::Event,
        _: &GlobalListContents,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
    }
}

pub struct Client {
    pub socket: UnixStream,
    pub queue: QueueHandle<Heard>,
    pub compositor: WlCompositor,
    pub shm: WlShm,
    pub shell: XdgWmBase,
    connection: Connection,
    events: EventQueue<Heard>,
    globals: GlobalList,
    heard: Heard,
}

pub struct Window {
    pub surface: WlSurface,
    pub role: XdgSurface,
    pub toplevel: XdgToplevel,
}

/// A buffer in a pool of its own.
pub struct Shared {
    pub buffer: WlBuffer,
    pub pool: WlShmPool,
    pub file: File,
    size: (u32, u32),
}

impl Shared {
    pub fn paint(&self, pixel: impl Fn(u32, u32) -> u32) {
        let (width, height) = self.size;
        let pixels = (0..height).flat_map(|y| (0..width).map(move |x| (x, y)));
        let bytes = Vec::from_iter(pixels.flat_map(|(x, y)| pixel(x, y).to_le_bytes()));
        self.file.write_all_at(&bytes, 0).unwrap();
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        self.buffer.destroy();
        self.pool.destroy();
    }
}

impl Client {
    pub fn connect(path: impl AsRef<Path>) -> Self {
        let socket = UnixStream::connect(path).unwrap();
        let connection = Connection::from_socket(socket.try_clone().unwrap()).unwrap();
        let (globals, events) = registry_queue_init::<Heard>(&connection).unwrap();
        let queue = events.handle();
        Self {
            compositor: globals.bind(&queue, 4..=6, ()).unwrap(),
            shm: globals.bind(&queue, 1..=1, ()).unwrap(),
            shell: globals.bind(&queue, 1..=3, ()).unwrap(),
            heard: Heard::default(),
            socket,
            queue,
            connection,
            events,
            globals,
        }
    }

    pub fn bind<I: Proxy + 'static>(&self, version: u32) -> I
    where
        I::Event: Debug,
    {
        self.globals
            .bind(&self.queue, version..=version, ())
            .unwrap()
    }

    /// Does a round trip. Returns whether the server answered.
    pub fn sync(&mut self) -> bool {
        self.events.roundtrip(&mut self.heard).is_ok()
    }

    /// Sends the buffered requests, and waits to be disconnected. Returns the error's interface and code.
    #[track_caller]
    pub fn error(&mut self) -> (String, u32) {
        self.flush();
        let mut socket = [PollFd::new(self.socket.as_fd(), PollFlags::empty())];
        let deadline = PollTimeout::try_from(DEADLINE).unwrap();
        assert_eq!(
            poll(&mut socket, deadline),
            Ok(1),
            "the client is still connected"
        );
        while self.events.blocking_dispatch(&mut self.heard).is_ok() {}
        let error = self.connection.protocol_error().expect("a protocol error");
        (error.object_interface, error.code)
    }

    /// Sends the buffered requests. Returns false if they could not be written.
    pub fn flush(&self) -> bool {
        poll(
            &mut [PollFd::new(self.socket.as_fd(), PollFlags::POLLOUT)],
            1000u16,
        )
        .unwrap();
        self.connection.flush().is_ok()
    }

    /// Does a round trip, and takes the lines of all events that `wait_for` has not taken.
    pub fn take_lines(&mut self) -> Vec<String> {
        assert!(self.sync(), "{:?}", self.connection.protocol_error());
        Vec::from_iter(self.heard.events.drain(..).map(|(line, _)| line))
    }

    /// Waits for an event whose line has all of `words`, and takes the oldest such event.
    #[track_caller]
    pub fn wait_for(&mut self, words: &[&str]) -> Box<dyn Any> {
        let start = Instant::now();
        loop {
            self.events.dispatch_pending(&mut self.heard).unwrap();
            self.connection.flush().unwrap();
            let lines = || self.heard.events.iter().map(|(line, _)| line);
            if let Some(index) = lines().position(|line| words.iter().all(|it| line.contains(it))) {
                return self.heard.events.remove(index).1;
            }
            assert!(
                start.elapsed() < DEADLINE,
                "no {words:?} in {:#?}",
                Vec::from_iter(lines())
            );
            if let Some(guard) = self.connection.prepare_read()
                && poll(
                    &mut [PollFd::new(self.socket.as_fd(), PollFlags::POLLIN)],
                    1000u16,
                ) == Ok(1)
            {
                let _ = guard.read();
                assert!(
                    self.connection.protocol_error().is_none(),
                    "{:?}",
                    self.connection.protocol_error()
                );
            }
        }
    }

    pub fn forget(&mut self) {
        self.heard.events.clear();
    }

    /// The size in the last configure.
    pub fn size(&self) -> (u32, u32) {
        self.heard.size
    }

    pub fn surface(&self) -> WlSurface {
        self.compositor.create_surface(&self.queue, ())
    }

    /// Creates a window, or a dialog of `parent`, and waits for its first configure.
    pub fn window(&mut self, parent: Option<&Window>) -> Window {
        // Other windows' configures must not be taken for this one's.
        self.sync();
        (self.heard.events).retain(|(line, _)| !line.starts_with("xdg_surface"));
        let surface = self.surface();
        let role = self.shell.get_xdg_surface(&surface, &self.queue, ());
        let toplevel = role.get_toplevel(&self.queue, ());
        toplevel.set_parent(parent.map(|it| &it.toplevel));
        surface.commit();
        self.wait_for(&["xdg_surface Configure"]);
        Window {
            surface,
            role,
            toplevel,
        }
    }

    /// Creates a shared-memory buffer whose pixels are all 0.
    pub fn shared(&self, (width, height): (u32, u32), format: Format) -> Shared {
        let file = File::from(memfd_create("pool", MFdFlags::MFD_CLOEXEC).unwrap());
        let (across, down) = (width as i32, height as i32);
        file.set_len((across * down * 4) as u64).unwrap();
        let pool = self
            .shm
            .create_pool(file.as_fd(), across * down * 4, &self.queue, ());
        let buffer = pool.create_buffer(0, across, down, across * 4, format, &self.queue, ());
        Shared {
            buffer,
            pool,
            file,
            size: (width, height),
        }
    }

    /// Commits a new ARGB buffer, wholly damaged.
    pub fn draw(
        &self,
        surface: &WlSurface,
        size: (u32, u32),
        pixel: impl Fn(u32, u32) -> u32,
    ) -> Shared {
        let shared = self.shared(size, Format::Argb8888);
        shared.paint(pixel);
        surface.attach(Some(&shared.buffer), 0, 0);
        surface.damage(0, 0, i32::MAX, i32::MAX);
        surface.commit();
        self.flush();
        shared
    }

    /// Commits, and waits for the frame callback. Returns the callback's time in milliseconds.
    pub fn commit(&mut self, surface: &WlSurface) -> u32 {
        surface.frame(&self.queue, ());
        surface.commit();
        match self.wait_for(&["wl_callback Done"]).downcast_ref() {
            Some(&wl_callback::Event::Done { callback_data }) => callback_data,
            _ => unreachable!("the line names the event"),
        }
    }
}
