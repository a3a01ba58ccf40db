//! The server in a thread, on a headless card whose screen and input the test controls.

use std::ffi::OsString;
use std::io::{PipeWriter, pipe};
use std::path::PathBuf;
use std::process::Command;
use std::sync::mpsc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use scanout::headless::Headless;
use scanout::{Display, InputEvent, KeyEvent, KeyState, Rotation, TouchEvent, TouchPhase};
use scanout_wayland::{Options, Server};
use vkms_ci::Picture;

use crate::client::Client;
use crate::pictures::{rgb, upright};

pub struct Rig {
    pub card: Headless,
    degrees: u32,
    socket: PathBuf,
    variables: Vec<(OsString, Option<OsString>)>,
    running: Option<(PipeWriter, JoinHandle<()>)>,
}

impl Rig {
    pub const OUTPUT: &str = "HEADLESS-1";

    pub fn new(card: Headless, degrees: u32, options: Options) -> Self {
        Self::start(card, degrees, options, false)
    }

    /// A server with Xwayland.
    pub fn with_x11(card: Headless, degrees: u32) -> Self {
        Self::start(card, degrees, Options::default(), true)
    }

    fn start(card: Headless, degrees: u32, options: Options, has_x11: bool) -> Self {
        let builder = Display::builder().headless(&card);
        let display = builder
            .rotate(Rotation::from_degrees(degrees).unwrap())
            .open()
            .unwrap();
        let ((stop, stopper), (report, started)) = (pipe().unwrap(), mpsc::channel());
        let thread = thread::spawn(move || {
            let (mut server, mut command) =
                (Server::new(display, options).unwrap(), Command::new(""));
            if has_x11 {
                server.start_x11().unwrap();
            }
            server.prepare(&mut command);
            let variables = command
                .get_envs()
                .map(|(name, value)| (name.into(), value.map(Into::into)));
            report
                .send((server.socket(), Vec::from_iter(variables)))
                .unwrap();
            server.stop_when_readable(stop.into()).unwrap();
            server.run().unwrap();
        });
        let (socket, variables) = started.recv().unwrap();
        let running = Some((stopper, thread));
        Self {
            card,
            degrees,
            socket,
            variables,
            running,
        }
    }

    pub fn client(&self) -> Client {
        Client::connect(&self.socket)
    }

    /// A command with the environment that `scanout run --wayland` gives its program.
    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        for (name, value) in &self.variables {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        command
    }

    /// Touches a place of the upright picture for a tenth of a second.
    pub fn tap(&self, x: u32, y: u32) {
        let touch = |phase| InputEvent::Touch(TouchEvent::new(0, phase, x.into(), y.into()));
        self.card.inject(touch(TouchPhase::Down));
        thread::sleep(Duration::from_millis(100));
        self.card.inject(touch(TouchPhase::Up));
    }

    /// Presses and releases keys, given by their evdev codes.
    pub fn strike(&self, codes: &[u32]) {
        for &code in codes {
            for state in [KeyState::Pressed, KeyState::Released] {
                self.card
                    .inject(InputEvent::Key(KeyEvent::new(code, state)));
            }
        }
    }

    /// The screen's picture, turned upright. `None` while the screen is off.
    pub fn screen(&self) -> Option<Picture> {
        let image = self.card.screen(Self::OUTPUT)?;
        let shown = Picture::from_fn(image.size().width, image.size().height, |x, y| {
            image.rgb(x, y)
        });
        Some(upright(&shown, self.degrees))
    }

    /// Waits for a picture with which `fault` finds nothing wrong, and returns that picture.
    #[track_caller]
    pub fn wait_until(&self, mut fault: impl FnMut(&Picture) -> Option<String>) -> Picture {
        let start = Instant::now();
        loop {
            let screen = self.screen();
            let Some(fault) = screen
                .as_ref()
                .map_or(Some("the screen is dark".into()), &mut fault)
            else {
                return screen.unwrap();
            };
            if start.elapsed() > Duration::from_secs(120) {
                let name = thread::current()
                    .name()
                    .unwrap_or_default()
                    .replace(':', "-");
                let path = suite_package::artifact_path(&format!("wayland-{name}.png"));
                screen.map(|it| it.write_png(&path));
                panic!("{fault}; see {path:?}");
            }
            thread::sleep(start.elapsed().div_f32(20.0).max(Duration::from_millis(2)));
        }
    }

    #[track_caller]
    pub fn wait_for(&self, (width, height): (u32, u32), pixel: impl Fn(u32, u32) -> u32) {
        let expected = Picture::from_fn(width, height, |x, y| rgb(pixel(x, y)));
        self.wait_until(|seen| seen.difference(&expected, 0));
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        let (stopper, thread) = self.running.take().unwrap();
        drop(stopper);
        assert!(thread.join().is_ok() || thread::panicking());
    }
}
