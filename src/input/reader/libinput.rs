//! Reads input devices through libinput, which calibrates touches, accelerates pointers and rejects
//! palms.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;
use std::time::Duration;

use ::input::event::keyboard::{KeyState, KeyboardEventTrait};
use ::input::event::pointer::{Axis, ButtonState, PointerEventTrait, PointerScrollEvent};
use ::input::event::tablet_tool::{TabletToolEventTrait, TipState};
use ::input::event::touch::{TouchEventPosition, TouchEventSlot, TouchEventTrait};
use ::input::event::{DeviceEvent, EventTrait, PointerEvent, TabletToolEvent, TouchEvent};
use ::input::{AsRaw, Device, DeviceCapability, Event, Led, Libinput, LibinputInterface, ffi};
use nix::libc;

use super::devices::Devices;
use super::source::{DeviceId, Reading, Report, Source, log_refusal};
use crate::input::{Button, Modifiers};
use crate::settings::OutputName;
use crate::sys::clock::{self, Time};

const ABOVE_ERRORS: ffi::libinput_log_priority =
    ffi::libinput_log_priority_LIBINPUT_LOG_PRIORITY_ERROR + 1;

impl LibinputInterface for Devices {
    fn open_restricted(&mut self, path: &Path, _flags: i32) -> Result<OwnedFd, i32> {
        self.open(path).map_err(|error| {
            log_refusal(path, &error);
            error
                .raw_os_error()
                .filter(|&code| code > 0)
                .unwrap_or(libc::EIO)
        })
    }

    fn close_restricted(&mut self, fd: OwnedFd) {
        self.close(&fd);
    }
}

pub(super) struct LibinputSource {
    keyboards: Vec<Device>,
    context: Libinput,
    has_seat: bool,
}

impl LibinputSource {
    /// `None` if libinput does not start.
    pub(super) fn new(devices: &Devices) -> Option<Self> {
        let context = Libinput::new_with_udev(devices.clone());
        if context.as_raw().is_null() {
            return None;
        }
        if !log::log_enabled!(log::Level::Debug) {
            silence(&context);
        }
        Some(Self {
            keyboards: Vec::new(),
            context,
            has_seat: false,
        })
    }

    fn add(&mut self, mut device: Device) -> Report {
        if device.config_tap_finger_count() > 0 {
            let _ = device.config_tap_set_enabled(true);
        }
        let has_keys = device.has_capability(DeviceCapability::Keyboard);
        let report = Report::Added {
            name: device.name().into_owned(),
            output: (device.output_name()).map(|name| OutputName::parse(&name).connector),
            has_keys,
        };
        if has_keys {
            self.keyboards.push(device);
        }
        report
    }
}

impl Source for LibinputSource {
    fn read(&mut self, readings: &mut Vec<Reading>) {
        if let Err(error) = self.context.dispatch() {
            log::debug!("cannot read input devices: {error}");
        }
        while let Some(event) = self.context.next() {
            let device = event.device();
            let (id, time) = (device.as_raw() as DeviceId, time_of(&event));
            let mut report = |report| readings.push(Reading::new(id, report, time));
            match event {
                Event::Device(DeviceEvent::Added(_)) => report(self.add(device)),
                Event::Device(DeviceEvent::Removed(_)) => {
                    self.keyboards.retain(|keyboard| *keyboard != device);
                    report(Report::Removed);
                }
                Event::Keyboard(key) => report(Report::Key {
                    code: key.key(),
                    pressed: key.key_state() == KeyState::Pressed,
                }),
                Event::Pointer(event) => pointer(&event).into_iter().for_each(report),
                Event::Touch(event) => touch(&event).into_iter().for_each(report),
                Event::Tablet(event) => pen(&event, report),
                _ => {}
            }
        }
    }

    fn resume(&mut self) {
        let outcome = if std::mem::replace(&mut self.has_seat, true) {
            self.context.resume()
        } else {
            let seat = std::env::var("XDG_SEAT").ok().filter(|it| !it.is_empty());
            (self.context).udev_assign_seat(seat.as_deref().unwrap_or("seat0"))
        };
        if outcome.is_err() {
            log::warn!("libinput cannot watch udev, so there is no input; is AF_NETLINK allowed?");
        }
    }

    fn suspend(&mut self) {
        self.context.suspend();
    }

    fn show_locks(&mut self, modifiers: Modifiers) {
        let mut leds = Led::empty();
        leds.set(Led::CAPSLOCK, modifiers.contains(Modifiers::CAPS_LOCK));
        leds.set(Led::NUMLOCK, modifiers.contains(Modifiers::NUM_LOCK));
        for keyboard in &mut self.keyboards {
            keyboard.led_update(leds);
        }
    }
}

impl AsFd for LibinputSource {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.context.as_fd()
    }
}

/// Switches libinput's own log off. libinput writes straight to standard error, and on a busy board
/// mostly complains that the system is slow.
#[allow(unsafe_code)]
fn silence(context: &Libinput) {
    // SAFETY: the context is live. The priority is outside libinput's enum, but is only ever
    // compared.
    unsafe { ffi::libinput_log_set_priority(context.as_raw_mut(), ABOVE_ERRORS) };
}

/// libinput's timestamps are on `CLOCK_MONOTONIC`. Adding or removing a device has none.
fn time_of(event: &Event) -> Time {
    Duration::from_micros(match event {
        Event::Keyboard(event) => event.time_usec(),
        Event::Pointer(event) => event.time_usec(),
        Event::Touch(event) => event.time_usec(),
        Event::Tablet(event) => event.time_usec(),
        _ => return clock::now(),
    })
}

fn pointer(event: &PointerEvent) -> Option<Report> {
    Some(match event {
        PointerEvent::Motion(motion) => Report::MovedBy(motion.dx(), motion.dy()),
        PointerEvent::MotionAbsolute(to) => {
            Report::MovedTo((to.absolute_x_transformed(1), to.absolute_y_transformed(1)))
        }
        PointerEvent::Button(button) => Report::Button {
            code: button.button(),
            pressed: button.button_state() == ButtonState::Pressed,
        },
        PointerEvent::ScrollWheel(event) => scroll(event),
        PointerEvent::ScrollFinger(event) => scroll(event),
        PointerEvent::ScrollContinuous(event) => scroll(event),
        _ => return None,
    })
}

fn scroll(event: &impl PointerScrollEvent) -> Report {
    let along = |axis| match event.has_axis(axis) {
        true => event.scroll_value(axis),
        false => 0.0,
    };
    Report::Scrolled(along(Axis::Horizontal), along(Axis::Vertical))
}

fn touch(event: &TouchEvent) -> Option<Report> {
    Some(match event {
        TouchEvent::Down(touch) => Report::TouchDown {
            slot: touch.seat_slot(),
            at: (touch.x_transformed(1), touch.y_transformed(1)),
        },
        TouchEvent::Motion(touch) => Report::TouchMoved {
            slot: touch.seat_slot(),
            at: (touch.x_transformed(1), touch.y_transformed(1)),
        },
        TouchEvent::Up(touch) => Report::TouchUp {
            slot: touch.seat_slot(),
        },
        TouchEvent::Cancel(touch) => Report::TouchCancelled {
            slot: touch.seat_slot(),
        },
        _ => return None,
    })
}

/// A pen moves the pointer, and its tip is the main button.
fn pen(event: &TabletToolEvent, mut report: impl FnMut(Report)) {
    if matches!(event, TabletToolEvent::Axis(_) | TabletToolEvent::Tip(_)) {
        let at = (event.x_transformed(1), event.y_transformed(1));
        report(Report::MovedTo(at));
    }
    if let TabletToolEvent::Tip(tip) = event {
        report(Report::Button {
            code: Button::LEFT.0,
            pressed: tip.tip_state() == TipState::Down,
        });
    }
}
