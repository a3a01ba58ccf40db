//! Turns the devices' reports into events, and makes sure that every press or touch gets its
//! release.

use std::sync::Arc;

use super::keyboard::Keyboard;
use super::keymap::LoadKeymap;
use super::screens::{Place, Screens};
use super::source::{DeviceId, Fraction, Reading, Report};
use crate::error::text::printable;
use crate::input::TimedEvent;
use crate::input::{
    Action, Button, InputEvent, InputShare, Modifiers, Screen, TouchEvent, TouchPhase,
};
use crate::sys::clock::Time;

struct RoutedDevice {
    id: DeviceId,
    name: String,
    output: Option<String>,
    has_keys: bool,
    /// We have already warned that the device's output shows no window.
    is_reported: bool,
}

struct Finger {
    device: DeviceId,
    slot: u32,
    id: u32,
    place: Place,
}

impl Finger {
    fn event(&self, phase: TouchPhase, time: Time) -> Action {
        let touch = TouchEvent::new(self.id, phase, self.place.x, self.place.y);
        deliver(Some(&self.place), InputEvent::Touch(touch), time)
    }
}

/// The keys or buttons that are down, each with its device. A code that is down on two devices
/// counts once.
#[derive(Default)]
struct PressedCodes(Vec<(DeviceId, u32)>);

impl PressedCodes {
    /// Records a press or a release. Returns whether it is the first press or the last release of
    /// `code` among all devices.
    fn set(&mut self, device: DeviceId, code: u32, pressed: bool) -> bool {
        let is_down = |held: &Self| held.0.iter().any(|&(_, other)| other == code);
        let was_down = is_down(self);
        self.0.retain(|&entry| entry != (device, code));
        if pressed {
            self.0.push((device, code));
        }
        was_down != is_down(self)
    }

    fn last_of(&self, device: DeviceId) -> Option<u32> {
        let entry = self.0.iter().rfind(|&&(holder, _)| holder == device);
        entry.map(|&(_, code)| code)
    }
}

pub(super) struct Router {
    devices: Vec<RoutedDevice>,
    screens: Screens,
    pub(super) share: Option<InputShare>,
    keyboard: Keyboard,
    /// `SCANOUT_CALIBRATION`.
    calibration: Option<[f64; 6]>,
    keys: PressedCodes,
    buttons: PressedCodes,
    pointer: Option<Place>,
    fingers: Vec<Finger>,
    /// The time of the reading that is being routed. Every event made from it gets this time.
    time: Time,
}

impl Router {
    pub(super) fn new(
        keymap: LoadKeymap,
        console_keys: bool,
        calibration: Option<[f64; 6]>,
    ) -> Self {
        Self {
            devices: Vec::new(),
            screens: Screens::default(),
            share: None,
            keyboard: Keyboard::new(keymap, console_keys),
            calibration,
            keys: PressedCodes::default(),
            buttons: PressedCodes::default(),
            pointer: None,
            fingers: Vec::new(),
            time: Time::ZERO,
        }
    }

    pub(super) fn set_screens(&mut self, screens: &[Screen]) {
        self.screens.set(screens);
    }

    pub(super) fn warp_pointer(&mut self, output: Arc<str>, (x, y): (f64, f64)) {
        self.pointer = Some(Place { output, x, y });
    }

    pub(super) fn has_keys(&self) -> bool {
        self.devices.iter().any(|device| device.has_keys)
    }

    pub(super) fn locks(&self) -> Modifiers {
        self.keyboard.locks()
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        self.keyboard.deadline()
    }

    pub(super) fn repeat(&mut self, now: Time, out: &mut Vec<Action>) {
        self.keyboard.repeat(now, out);
    }

    pub(super) fn route(&mut self, reading: Reading, now: Time, out: &mut Vec<Action>) {
        let id = reading.device;
        self.time = reading.time;
        match reading.report {
            _ if self.is_another_programs(&reading) => {}
            Report::Added {
                name,
                output,
                has_keys,
            } => out.push(self.add(id, &name, output.as_deref(), has_keys)),
            Report::Removed => self.remove(id, out),
            Report::Key { code, pressed } if self.keys.set(id, code, pressed) => match pressed {
                true => self.keyboard.press(code, self.time, now, out),
                false => self.keyboard.release(code, self.time, out),
            },
            Report::Key { .. } => {}
            Report::Button { code, pressed } => out.extend(self.button(id, code, pressed)),
            Report::MovedBy(dx, dy) => {
                let place = self.screens.moved(self.pointer.as_ref(), dx, dy);
                out.extend(place.map(|place| self.point_at(place, Some((dx, dy)))));
            }
            Report::MovedTo(at) => {
                let place = self.locate(id, at);
                out.extend(place.map(|place| self.point_at(place, None)));
            }
            // libinput ends a scroll gesture with a distance of zero, which is not passed on.
            Report::Scrolled(0.0, 0.0) => {}
            Report::Scrolled(dx, dy) => {
                let place = self.screens.moved(self.pointer.as_ref(), 0.0, 0.0);
                out.push(deliver(
                    place.as_ref(),
                    InputEvent::Scroll { dx, dy },
                    self.time,
                ));
            }
            Report::TouchDown { slot, at } => {
                out.extend(self.lift(id, slot, TouchPhase::Cancelled));
                out.extend(self.touch(id, slot, self.calibrated(at)));
            }
            Report::TouchMoved { slot, at } => {
                out.extend(self.slide(id, slot, self.calibrated(at)))
            }
            Report::TouchUp { slot } => out.extend(self.lift(id, slot, TouchPhase::Up)),
            Report::TouchCancelled { slot } => {
                out.extend(self.lift(id, slot, TouchPhase::Cancelled));
            }
        }
    }

    /// Whether a reading begins input that belongs to the program on another screen. The end of a press or
    /// a touch is always routed, and does nothing unless its beginning was ours.
    fn is_another_programs(&self, reading: &Reading) -> bool {
        let Some(share) = self.share else {
            return false;
        };
        let is_ours_if_untied = match reading.report {
            Report::TouchDown { .. } => share.touchscreens,
            Report::Key { pressed: true, .. }
            | Report::Button { pressed: true, .. }
            | Report::MovedBy(..)
            | Report::MovedTo(_)
            | Report::Scrolled(..) => share.keyboards,
            _ => return false,
        };
        let device = self.devices.iter().find(|it| it.id == reading.device);
        match device.and_then(|it| it.output.as_deref()) {
            Some(output) => self.screens.named(output).is_none(),
            None => !is_ours_if_untied,
        }
    }

    fn calibrated(&self, (x, y): Fraction) -> Fraction {
        let apply = |[a, b, c, d, e, f]: [f64; 6]| (a * x + b * y + c, d * x + e * y + f);
        self.calibration.map_or((x, y), apply)
    }

    fn add(&mut self, id: DeviceId, name: &str, output: Option<&str>, has_keys: bool) -> Action {
        let name = printable(name);
        let output = output.map(str::trim).filter(|output| !output.is_empty());
        let device = RoutedDevice {
            id,
            name: name.clone(),
            output: output.map(printable),
            has_keys,
            is_reported: false,
        };
        self.devices.retain(|it| it.id != id);
        self.devices.push(device);
        deliver(None, InputEvent::DeviceAdded { name }, self.time)
    }

    fn remove(&mut self, id: DeviceId, out: &mut Vec<Action>) {
        while let Some(code) = self.keys.last_of(id) {
            if self.keys.set(id, code, false) {
                self.keyboard.release(code, self.time, out);
            }
        }
        while let Some(code) = self.buttons.last_of(id) {
            out.extend(self.button(id, code, false));
        }
        let fingers = self.fingers.extract_if(.., |finger| finger.device == id);
        out.extend(fingers.map(|finger| finger.event(TouchPhase::Cancelled, self.time)));
        for RoutedDevice { name, .. } in self.devices.extract_if(.., |it| it.id == id) {
            out.push(deliver(None, InputEvent::DeviceRemoved { name }, self.time));
        }
    }

    /// Maps a position on the device to its screen's surface. `None` if that screen shows no
    /// window, since the device's touches must not land on another screen.
    fn locate(&mut self, id: DeviceId, at: Fraction) -> Option<Place> {
        let device = self.devices.iter_mut().find(|it| it.id == id)?;
        let screen = self.screens.of_device(device.output.as_deref());
        if let (None, Some(output)) = (screen, &device.output)
            && !std::mem::replace(&mut device.is_reported, true)
        {
            let name = &device.name;
            log::warn!("ignoring {name}: its WL_OUTPUT is {output}, which shows no window");
        }
        Some(Place::under(screen?, at))
    }

    fn point_at(&mut self, place: Place, motion: Option<(f64, f64)>) -> Action {
        let Place { output, x, y } = self.pointer.insert(place).clone();
        let event = TimedEvent {
            motion,
            ..TimedEvent::new(InputEvent::PointerMoved { x, y }, self.time)
        };
        Action::Deliver {
            output: Some(output),
            event,
        }
    }

    fn button(&mut self, id: DeviceId, code: u32, pressed: bool) -> Option<Action> {
        let tied_to = self
            .devices
            .iter()
            .find(|it| it.id == id)
            .and_then(|it| it.output.as_deref());
        let is_elsewhere = tied_to.is_some_and(|output| self.screens.named(output).is_none());
        if (pressed && is_elsewhere) || !self.buttons.set(id, code, pressed) {
            return None;
        }
        let place = self.screens.moved(self.pointer.as_ref(), 0.0, 0.0);
        let (x, y) = place.as_ref().map_or((0.0, 0.0), |at| (at.x, at.y));
        let event = InputEvent::Button {
            button: Button(code),
            pressed,
            x,
            y,
        };
        Some(deliver(place.as_ref(), event, self.time))
    }

    fn finger(&self, device: DeviceId, slot: u32) -> Option<usize> {
        (self.fingers.iter()).position(|finger| (finger.device, finger.slot) == (device, slot))
    }

    fn touch(&mut self, device: DeviceId, slot: u32, at: Fraction) -> Option<Action> {
        let place = self.locate(device, at)?;
        let id = (0..).find(|&id| self.fingers.iter().all(|finger| finger.id != id))?;
        let finger = Finger {
            device,
            slot,
            id,
            place,
        };
        let event = finger.event(TouchPhase::Down, self.time);
        self.fingers.push(finger);
        Some(event)
    }

    fn slide(&mut self, device: DeviceId, slot: u32, at: Fraction) -> Option<Action> {
        let index = self.finger(device, slot)?;
        let finger = &mut self.fingers[index];
        let Some(screen) = self.screens.named(&finger.place.output) else {
            return self.lift(device, slot, TouchPhase::Cancelled);
        };
        finger.place = Place::under(screen, at);
        Some(finger.event(TouchPhase::Moved, self.time))
    }

    fn lift(&mut self, device: DeviceId, slot: u32, phase: TouchPhase) -> Option<Action> {
        let index = self.finger(device, slot)?;
        let finger = self.fingers.remove(index);
        let has_screen = self.screens.named(&finger.place.output).is_some();
        let phase = if has_screen {
            phase
        } else {
            TouchPhase::Cancelled
        };
        Some(finger.event(phase, self.time))
    }
}

fn deliver(place: Option<&Place>, event: InputEvent, time: Time) -> Action {
    let output = place.map(|place| place.output.clone());
    let event = TimedEvent::new(event, time);
    Action::Deliver { output, event }
}

#[cfg(test)]
mod tests;
