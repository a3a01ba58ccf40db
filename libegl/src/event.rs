//! Events, as `struct scanout_event`.

use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use bytemuck::{Pod, Zeroable};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use scanout::{Button, InputEvent, KeyEvent, KeyState, Modifiers, TouchEvent, TouchPhase};

use crate::connection::Connection;
use crate::failure::{Result, failure, require};
use crate::ffi::Growing;
use crate::output::{c_text, from_c_text};
use crate::tokens::Int;

// enum scanout_event_type
const FLIPPED: u32 = 1;
const OUTPUT_ADDED: u32 = 2;
const OUTPUT_REMOVED: u32 = 3;
const RESIZED: u32 = 4;
const CONTENTS_LOST: u32 = 5;
const PAUSED: u32 = 6;
const RESUMED: u32 = 7;
const KEY: u32 = 8;
const POINTER_MOVED: u32 = 9;
const BUTTON: u32 = 10;
const SCROLL: u32 = 11;
const TOUCH: u32 = 12;
const DEVICE_ADDED: u32 = 13;
const DEVICE_REMOVED: u32 = 14;
const WOKEN: u32 = 15;
const RELEASED: u32 = 16;

// enum scanout_state
const BUTTON_STATES: [(u32, bool); 2] = [(0, false), (1, true)];
const KEY_STATES: [(u32, KeyState); 3] = [
    (0, KeyState::Released),
    (1, KeyState::Pressed),
    (2, KeyState::Repeated),
];
const TOUCH_STATES: [(u32, TouchPhase); 4] = [
    (0, TouchPhase::Up),
    (1, TouchPhase::Down),
    (3, TouchPhase::Moved),
    (4, TouchPhase::Cancelled),
];

fn number<T: PartialEq>(states: &[(u32, T)], state: T) -> Option<u32> {
    states
        .iter()
        .find(|entry| entry.1 == state)
        .map(|entry| entry.0)
}

fn state<T: Copy>(states: &[(u32, T)], number: u32) -> Result<T> {
    let entry = states.iter().find(|entry| entry.0 == number);
    let state = entry.map(|entry| entry.1);
    state.ok_or_else(|| {
        failure!(
            BAD_PARAMETER,
            "{number} is not a state of this type of event"
        )
    })
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Event {
    kind: u32,
    state: u32,
    code: u32,
    keysym: u32,
    modifiers: u32,
    shown: i32,
    size: [u32; 2],
    position: [f64; 2],
    frame: u64,
    time_ns: u64,
    output: [u8; 32],
    text: [u8; 128],
    output_id: u64,
    window_id: u64,
    layer_id: u64,
    buffer: u64,
    sequence: u32,
    synchronised: i32,
}

impl Growing for Event {
    const FIRST_SIZE: usize = 224;
}

impl Event {
    /// `None` for an event that scanout.h cannot express.
    fn new(event: scanout::Event) -> Option<Self> {
        use scanout::Event as E;
        let mut c = Self::zeroed();
        let (output, window);
        (c.kind, output, window) = match event {
            E::Flipped {
                output,
                window,
                layer,
                frame,
                time,
                shown,
                sequence,
                synchronised,
                ..
            } => {
                (c.frame, c.time_ns, c.shown) = (frame, time.as_nanos() as u64, shown.into());
                (c.sequence, c.synchronised) = (sequence.unwrap_or(0), synchronised.into());
                c.layer_id = layer.map_or(0, |layer| layer.get());
                (FLIPPED, Some(output), Some(window))
            }
            E::Resized {
                output,
                window,
                size,
                ..
            } => {
                c.size = [size.width, size.height];
                (RESIZED, Some(output), Some(window))
            }
            E::OutputAdded {
                output, output_id, ..
            } => {
                c.output_id = output_id.get();
                (OUTPUT_ADDED, Some(output), None)
            }
            E::OutputRemoved {
                output, output_id, ..
            } => {
                c.output_id = output_id.get();
                (OUTPUT_REMOVED, Some(output), None)
            }
            E::ContentsLost {
                output,
                window,
                layer,
                ..
            } => {
                c.layer_id = layer.map_or(0, |layer| layer.get());
                (CONTENTS_LOST, Some(output), Some(window))
            }
            E::Released { buffer, .. } => {
                c.buffer = buffer.get();
                (RELEASED, None, None)
            }
            E::Paused => (PAUSED, None, None),
            E::Resumed => (RESUMED, None, None),
            E::Woken => (WOKEN, None, None),
            E::Input {
                output,
                window,
                event,
                time,
                ..
            } => {
                c.time_ns = time.as_nanos() as u64;
                (c.describe(event)?, output, window)
            }
            _ => return None,
        };
        c.window_id = window.map_or(0, |window| window.get());
        c.output = c_text(output.as_deref().unwrap_or_default());
        Some(c)
    }

    /// Fills in an input event's members, and returns its type.
    fn describe(&mut self, event: InputEvent) -> Option<u32> {
        Some(match event {
            InputEvent::Key(key) => {
                (self.code, self.keysym) = (key.code, key.keysym);
                self.state = number(&KEY_STATES, key.state)?;
                self.modifiers = key.modifiers.bits();
                self.text = c_text(&key.text);
                KEY
            }
            InputEvent::PointerMoved { x, y } => {
                self.position = [x, y];
                POINTER_MOVED
            }
            InputEvent::Button {
                button,
                pressed,
                x,
                y,
            } => {
                (self.code, self.position) = (button.0, [x, y]);
                self.state = number(&BUTTON_STATES, pressed)?;
                BUTTON
            }
            InputEvent::Scroll { dx, dy } => {
                self.position = [dx, dy];
                SCROLL
            }
            InputEvent::Touch(touch) => {
                (self.code, self.position) = (touch.id, [touch.x, touch.y]);
                self.state = number(&TOUCH_STATES, touch.phase)?;
                TOUCH
            }
            InputEvent::DeviceAdded { name } => {
                self.text = c_text(&name);
                DEVICE_ADDED
            }
            InputEvent::DeviceRemoved { name } => {
                self.text = c_text(&name);
                DEVICE_REMOVED
            }
            _ => return None,
        })
    }

    fn to_input(self) -> Result<InputEvent> {
        let [x, y] = self.position;
        require!(
            x.is_finite() && y.is_finite(),
            BAD_PARAMETER,
            "the position is not a number"
        );
        let text = from_c_text(&self.text);
        Ok(match self.kind {
            KEY => InputEvent::Key(
                KeyEvent::new(self.code, state(&KEY_STATES, self.state)?)
                    .with_keysym(self.keysym)
                    .with_text(text)
                    .with_modifiers(Modifiers::from_bits(self.modifiers)),
            ),
            POINTER_MOVED => InputEvent::PointerMoved { x, y },
            BUTTON => InputEvent::Button {
                button: Button(self.code),
                pressed: state(&BUTTON_STATES, self.state)?,
                x,
                y,
            },
            SCROLL => InputEvent::Scroll { dx: x, dy: y },
            TOUCH => InputEvent::Touch(TouchEvent::new(
                self.code,
                state(&TOUCH_STATES, self.state)?,
                x,
                y,
            )),
            DEVICE_ADDED => InputEvent::DeviceAdded { name: text },
            DEVICE_REMOVED => InputEvent::DeviceRemoved { name: text },
            other => {
                return Err(failure!(
                    BAD_PARAMETER,
                    "{other} is not a type of input event"
                ));
            }
        })
    }
}

pub(crate) fn inject(connection: &Connection, event: Event) -> Result<()> {
    let headless = connection.backend.display()?.headless();
    let headless = headless
        .ok_or_else(|| failure!(BAD_MATCH, "only the headless device takes injected input"))?;
    headless.inject(event.to_input()?);
    Ok(())
}

/// Waits for an event, a signal, the timeout or eglTerminate, whichever comes first.
pub(crate) fn next(connection: &Connection, timeout_ms: Int) -> Result<Event> {
    let display = connection.backend.display()?;
    let timeout = u64::try_from(timeout_ms).ok().map(Duration::from_millis);
    let deadline = timeout.map(|timeout| Instant::now() + timeout);
    loop {
        if let Some(event) = std::iter::from_fn(|| display.next_event()).find_map(Event::new) {
            return Ok(event);
        }
        let timeout =
            match deadline.map(|deadline| deadline.saturating_duration_since(Instant::now())) {
                Some(Duration::ZERO) => return Ok(Event::zeroed()),
                Some(left) => PollTimeout::try_from(left.as_micros().div_ceil(1000))
                    .unwrap_or(PollTimeout::MAX),
                None => PollTimeout::NONE,
            };
        let mut fds = [display.as_fd(), connection.terminated.as_fd()]
            .map(|fd| PollFd::new(fd, PollFlags::POLLIN));
        if poll(&mut fds, timeout).is_err() {
            return Ok(Event::zeroed());
        }
        require!(
            fds[1].any() == Some(false),
            NOT_INITIALIZED,
            "the display was terminated"
        );
    }
}
