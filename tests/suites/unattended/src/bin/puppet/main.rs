//! A program that does what a test tells it, a line at a time, and sleeps in between.
//!
//! It never polls the display, so whatever happens between two orders is the library's own work.

mod evdev;
mod film;

use std::error::Error;
use std::io::{BufRead, BufReader, Lines, Write};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixStream};

use scanout::{Display, Event, Frame, InputEvent, Window};
use suite_unattended::{SOCKET, colour};

use crate::film::Player;

type Outcome<T = String> = Result<T, Box<dyn Error>>;

struct Test {
    orders: Lines<BufReader<UnixStream>>,
    replies: UnixStream,
    player: Option<Player>,
    devices: Vec<std::fs::File>,
}

impl Test {
    /// Answers the last order and waits for the next.
    fn exchange(&mut self, reply: &str) -> Outcome {
        writeln!(self.replies, "{reply}")?;
        Ok(self.orders.next().ok_or("the test has ended")??)
    }
}

fn main() -> Outcome<()> {
    scanout_logging::start();
    let replies = UnixStream::connect_addr(&SocketAddr::from_abstract_name(SOCKET)?)?;
    let orders = BufReader::new(replies.try_clone()?).lines();
    let mut test = Test {
        orders,
        replies,
        player: None,
        devices: Vec::new(),
    };
    // Orders go to the display that was opened last.
    let mut displays = Vec::new();
    let mut reply = std::process::id().to_string();
    loop {
        let order = test.exchange(&reply)?;
        reply = obey(&order, &mut displays, &mut test).unwrap_or_else(|it| format!("error: {it}"));
    }
}

fn obey(order: &str, displays: &mut Vec<(Window, Display)>, test: &mut Test) -> Outcome {
    let (verb, argument) = order.split_once(' ').unwrap_or((order, ""));
    match (verb, displays.last_mut()) {
        ("open", _) => {
            let display = match argument {
                "" => Display::open()?,
                device => Display::builder().device(device).open()?,
            };
            displays.push((display.create_window()?, display));
        }
        ("close", Some(_)) => drop(displays.pop()),
        ("draw", Some((window, _))) => while !draw(window, argument.parse()?, || Ok(()))? {},
        ("lock", Some((window, display))) => {
            let until_unlock = || {
                let mut reply = String::from("ok");
                while test.exchange(&reply)? != "unlock" {
                    reply = events(display);
                }
                Ok(())
            };
            if !draw(window, argument.parse()?, until_unlock)? {
                return Ok("mode changed".into());
            }
        }
        ("play", Some((window, _))) => test.player = Some(Player::start(window)?),
        ("stop", _) => test.player.take().ok_or("no film is playing")?.stop()?,
        ("events", Some((_, display))) => return Ok(events(display)),
        ("heartbeat", Some((_, display))) => display.heartbeat(),
        ("open-evdev", _) => test.devices = evdev::open_all()?,
        ("read-evdev", _) => return Ok(evdev::pressed_codes(&test.devices)),
        ("close-evdev", _) => test.devices.clear(),
        ("run", _) => {
            let status = std::process::Command::new("sh")
                .args(["-c", argument])
                .status()?;
            return Ok(if status.success() {
                "ok".into()
            } else {
                status.to_string()
            });
        }
        ("grow", _) => {
            let memory = vec![1_u8; argument.parse::<usize>()? << 20];
            std::hint::black_box(memory.leak());
        }
        ("exit", _) => std::process::exit(0),
        _ => return Err(format!("cannot {order:?}").into()),
    }
    Ok("ok".into())
}

/// Draws half a frame, calls `midway`, and draws the rest. Returns false if the mode changed.
fn draw(window: &mut Window, picture: u32, midway: impl FnOnce() -> Outcome<()>) -> Outcome<bool> {
    let mut frame = window.lock()?;
    let height = frame.size().height;
    paint(&mut frame, picture, 0..height / 2);
    midway()?;
    paint(&mut frame, picture, height / 2..height);
    match frame.unlock() {
        Err(scanout::Error::ModeChanged { .. }) => return Ok(false),
        other => other?,
    }
    window.swap()?;
    Ok(true)
}

fn paint(frame: &mut Frame<'_>, picture: u32, rows: std::ops::Range<u32>) {
    for y in rows {
        for (x, pixel) in (0..).zip(frame.row::<u32>(y)) {
            let [red, green, blue] = colour(picture, x, y);
            *pixel = u32::from_be_bytes([0, red, green, blue]);
        }
    }
}

fn events(display: &Display) -> String {
    let events = std::iter::from_fn(|| display.next_event());
    events.filter_map(describe).collect::<Vec<_>>().join(";")
}

fn describe(event: Event) -> Option<String> {
    Some(match event {
        Event::Flipped { .. } | Event::Released { .. } => return None,
        Event::Input { event, .. } => match event {
            InputEvent::Key(key) => format!("{:?} {} {}", key.state, key.code, key.text),
            InputEvent::Button { pressed, x, y, .. } => format!("Button {pressed} {x:.0} {y:.0}"),
            other => format!("{other:?}"),
        },
        Event::Resized { size, .. } => format!("Resized {size}"),
        other => format!("{other:?}"),
    })
}
