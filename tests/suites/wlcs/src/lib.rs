//! The library that wlcs loads. It runs the server in a thread, on a headless card whose input wlcs
//! controls.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::collections::HashMap;
use std::io::{PipeWriter, Read, Write, pipe};
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};

use scanout::headless::Headless;
use scanout::{Button, Display, InputEvent, Size, TouchEvent, TouchPhase};
use scanout_wayland::{Client, Options, Server};
use wayland_sys::client::{wayland_client_handle, wl_display, wl_proxy};
use wayland_sys::common::{wl_fixed_t, wl_fixed_to_double};
use wlcs::ffi_display_server_api::{
    WlcsExtensionDescriptor, WlcsIntegrationDescriptor, WlcsServerIntegration,
};
use wlcs::ffi_wrappers::wlcs_server;
use wlcs::{Wlcs, extension_list, wlcs_server_integration};

wlcs_server_integration!(Integration);

/// wlcs skips the tests of a protocol that is not listed here, unless the server offers it.
const EXTENSIONS: &[WlcsExtensionDescriptor] = extension_list!(
    ("wl_compositor", 5),
    ("wl_subcompositor", 1),
    ("wl_data_device_manager", 3),
    ("wl_output", 4),
    ("wl_seat", 9),
    ("wl_shm", 2),
    ("xdg_wm_base", 6),
    ("zxdg_output_manager_v1", 3),
    ("zwlr_layer_shell_v1", 4),
    ("zwlr_virtual_pointer_manager_v1", 2),
    ("zwp_input_method_manager_v2", 1),
    ("zwp_text_input_manager_v3", 1),
    ("zwp_pointer_constraints_v1", 1),
    ("zwp_relative_pointer_manager_v1", 1),
);

/// A call for the server's thread. `None` ends the thread.
type Call = Option<Box<dyn FnOnce(&mut Server) + Send>>;

struct Remote {
    card: Headless,
    calls: mpsc::Sender<Call>,
    bell: PipeWriter,
}

impl Remote {
    fn send(&self, call: Call) {
        self.calls.send(call).unwrap();
        (&self.bell).write_all(&[0]).unwrap();
    }

    fn call<T: Send + 'static>(&self, call: impl FnOnce(&mut Server) -> T + Send + 'static) -> T {
        let (sender, answer) = mpsc::channel();
        self.send(Some(Box::new(move |server| {
            sender.send(call(server)).unwrap()
        })));
        answer.recv().unwrap()
    }

    /// Returns once the server has handled `event`, as wlcs expects.
    fn inject(&self, event: InputEvent) {
        self.card.inject(event);
        self.call(|_| ());
    }
}

struct Integration {
    running: Option<(Arc<Remote>, JoinHandle<()>)>,
    /// The clients, by wlcs's descriptor of each.
    clients: RefCell<HashMap<RawFd, Client>>,
    fingers: u32,
    descriptor: WlcsIntegrationDescriptor,
}

impl Integration {
    fn remote(&self) -> &Arc<Remote> {
        &self
            .running
            .as_ref()
            .expect("the server has been started")
            .0
    }
}

impl Wlcs for Integration {
    type Pointer = Mouse;
    type Touch = Finger;

    fn new() -> Self {
        let descriptor = WlcsIntegrationDescriptor {
            version: 1,
            num_extensions: EXTENSIONS.len(),
            supported_extensions: EXTENSIONS.as_ptr(),
        };
        Self {
            running: None,
            clients: RefCell::default(),
            fingers: 0,
            descriptor,
        }
    }

    fn start(&mut self) {
        let card = Headless::new(Size::new(1280, 1024));
        let display = Display::builder().headless(&card).open().unwrap();
        let ((mut rings, bell), (calls, queue)) = (pipe().unwrap(), mpsc::channel::<Call>());
        let thread = thread::spawn(move || {
            let options = Options {
                has_text_input: true,
                ..Options::default()
            };
            let mut server = Server::new(display, options).unwrap();
            server.place_windows_freely();
            server
                .stop_when_readable(rings.try_clone().unwrap().into())
                .unwrap();
            loop {
                server.run().unwrap();
                rings.read_exact(&mut [0]).unwrap();
                match queue.recv().unwrap() {
                    Some(call) => call(&mut server),
                    None => return,
                }
            }
        });
        self.running = Some((Arc::new(Remote { card, calls, bell }), thread));
    }

    fn stop(&mut self) {
        if let Some((remote, thread)) = self.running.take() {
            remote.send(None);
            thread.join().unwrap();
        }
    }

    fn create_client_socket(&self) -> std::io::Result<OwnedFd> {
        let (client, socket) = self.remote().call(Server::connect)?;
        self.clients.borrow_mut().insert(socket.as_raw_fd(), client);
        Ok(socket.into())
    }

    fn position_window_absolute(
        &self,
        display: *mut wl_display,
        surface: *mut wl_proxy,
        x: i32,
        y: i32,
    ) {
        let library = wayland_client_handle();
        // SAFETY: wlcs passes a live connection and a live surface of that connection.
        let (fd, id) = unsafe {
            (
                (library.wl_display_get_fd)(display),
                (library.wl_proxy_get_id)(surface),
            )
        };
        let client = self.clients.borrow()[&fd].clone();
        (self.remote()).call(move |server| server.place_window(&client, id, (x.into(), y.into())));
    }

    fn create_pointer(&mut self) -> Option<Mouse> {
        Some(Mouse {
            remote: Arc::clone(self.remote()),
            x: 0.0,
            y: 0.0,
        })
    }

    fn create_touch(&mut self) -> Option<Finger> {
        self.fingers += 1;
        let last = TouchEvent::new(self.fingers, TouchPhase::Up, 0.0, 0.0);
        Some(Finger {
            remote: Arc::clone(self.remote()),
            last,
        })
    }

    fn get_descriptor(&self) -> &WlcsIntegrationDescriptor {
        &self.descriptor
    }
}

struct Mouse {
    remote: Arc<Remote>,
    x: f64,
    y: f64,
}

impl Mouse {
    fn move_to(&mut self, x: f64, y: f64) {
        (self.x, self.y) = (x, y);
        self.remote.inject(InputEvent::PointerMoved { x, y });
    }

    fn click(&self, button: i32, pressed: bool) {
        let (button, x, y) = (Button(button as u32), self.x, self.y);
        self.remote.inject(InputEvent::Button {
            button,
            pressed,
            x,
            y,
        });
    }
}

impl wlcs::Pointer for Mouse {
    fn move_absolute(&mut self, x: wl_fixed_t, y: wl_fixed_t) {
        self.move_to(wl_fixed_to_double(x), wl_fixed_to_double(y));
    }

    fn move_relative(&mut self, dx: wl_fixed_t, dy: wl_fixed_t) {
        let (x, y) = self
            .remote
            .call(|server| server.pointer())
            .unwrap_or_default();
        self.move_to(x + wl_fixed_to_double(dx), y + wl_fixed_to_double(dy));
    }

    fn button_up(&mut self, button: i32) {
        self.click(button, false);
    }

    fn button_down(&mut self, button: i32) {
        self.click(button, true);
    }
}

struct Finger {
    remote: Arc<Remote>,
    last: TouchEvent,
}

impl Finger {
    fn touch(&mut self, phase: TouchPhase, x: f64, y: f64) {
        self.last = TouchEvent::new(self.last.id, phase, x, y);
        self.remote.inject(InputEvent::Touch(self.last));
    }
}

/// wlcs passes whole pixels for a touch, although its header says `wl_fixed_t`.
impl wlcs::Touch for Finger {
    fn touch_down(&mut self, x: wl_fixed_t, y: wl_fixed_t) {
        self.touch(TouchPhase::Down, x.into(), y.into());
    }

    fn touch_move(&mut self, x: wl_fixed_t, y: wl_fixed_t) {
        self.touch(TouchPhase::Moved, x.into(), y.into());
    }

    fn touch_up(&mut self) {
        self.touch(TouchPhase::Up, self.last.x, self.last.y);
    }
}
