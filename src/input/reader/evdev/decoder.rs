//! Turns the kernel's input events into reports. The constants come from linux/input-event-codes.h.

use super::unslotted::{Sample, Unslotted};
use crate::input::reader::ioctl::EV_KEY;
use crate::input::reader::source::{Fraction, Report};

const EV_SYN: u16 = 0;
const EV_REL: u16 = 2;
pub(super) const EV_ABS: u16 = 3;

const SYN_REPORT: u16 = 0;
const SYN_MT_REPORT: u16 = 2;
const SYN_DROPPED: u16 = 3;
pub(super) const BTN_LEFT: u16 = 0x110;
const BTN_TASK: u16 = 0x117;
pub(super) const BTN_TOUCH: u16 = 0x14a;
const REL_X: u16 = 0;
const REL_Y: u16 = 1;
const REL_HWHEEL: u16 = 6;
const REL_WHEEL: u16 = 8;
pub(super) const ABS_X: u16 = 0;
const ABS_Y: u16 = 1;
pub(super) const ABS_PRESSURE: u16 = 0x18;
pub(super) const ABS_MT_SLOT: u16 = 0x2f;
pub(super) const ABS_MT_POSITION_X: u16 = 0x35;
const ABS_MT_POSITION_Y: u16 = 0x36;
const ABS_MT_TRACKING_ID: u16 = 0x39;
const ABS_MT_PRESSURE: u16 = 0x3a;

/// The scroll distance that libinput reports for one click of a wheel.
const WHEEL_CLICK: f64 = 15.0;
/// How many fingers are tracked on one device. Any more are ignored.
const SLOTS: usize = 32;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// A keyboard or a mouse.
    Plain,
    /// A pointer with absolute coordinates, such as a virtual machine's.
    Tablet,
    /// A panel for one finger that says with `BTN_TOUCH` whether it is touched.
    SingleTouch,
    /// A resistive panel that says so only with `ABS_PRESSURE`.
    PressureTouch,
    /// A panel that reports what has changed in each slot: the kernel's multi-touch protocol B.
    MultiTouch,
    /// A panel without slots, which lists all its fingers in every frame: protocol A.
    UnslottedTouch,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Axis {
    pub(super) value: i32,
    pub(super) min: i32,
    pub(super) max: i32,
}

#[derive(Clone, Copy, Default)]
struct Contact {
    at: [i32; 2],
    moved: bool,
    /// The last report for this slot left the finger down.
    is_down: bool,
    /// A touch begins in the current frame.
    begins: bool,
    /// If a touch was down in this slot, it ends in the current frame.
    ends: bool,
}

/// Gathers a device's events up to each `SYN_REPORT`, which ends a frame, and then reports them.
pub(super) struct Decoder {
    kind: Kind,
    axes: [Axis; 2],
    contacts: [Contact; SLOTS],
    slot: usize,
    unslotted: Unslotted,
    motion: [f64; 2],
    /// The frame's keys, buttons and wheel clicks. They are reported after its motion, so that a
    /// click lands at the new position.
    after_motion: Vec<Report>,
    held: Vec<u16>,
    /// The kernel has dropped events, so the rest of this frame must be ignored.
    is_skipping: bool,
}

impl Decoder {
    pub(super) fn new(kind: Kind, axes: [Axis; 2], slot: i32) -> Self {
        let contact = Contact {
            at: axes.map(|axis| axis.value),
            ..Contact::default()
        };
        let mut contacts = [contact; SLOTS];
        // The kernel sends no position that has not changed, so a tablet's first click may come
        // without one.
        contacts[0].moved = kind == Kind::Tablet;
        Self {
            kind,
            axes,
            contacts,
            slot: slot as usize,
            unslotted: Unslotted::default(),
            motion: [0.0; 2],
            after_motion: Vec::new(),
            held: Vec::new(),
            is_skipping: false,
        }
    }

    pub(super) fn feed(&mut self, kind: u16, code: u16, value: i32, out: &mut impl FnMut(Report)) {
        let clicks = f64::from(value) * WHEEL_CLICK;
        match (kind, code) {
            (EV_SYN, SYN_DROPPED) => self.let_go(out),
            (EV_SYN, SYN_REPORT) if self.is_skipping => self.is_skipping = false,
            (EV_ABS, ABS_MT_SLOT) => self.slot = value as usize,
            _ if self.is_skipping => {}
            (EV_SYN, SYN_REPORT) => {
                if self.kind == Kind::UnslottedTouch {
                    let axes = self.axes;
                    self.unslotted.end_frame(|at| fraction(axes, at), out);
                }
                self.end_frame(out);
            }
            (EV_SYN, SYN_MT_REPORT) => self.unslotted.end_sample(),
            (EV_KEY, BTN_TOUCH) if self.kind == Kind::SingleTouch => self.set_down(value != 0),
            // A value of 2 is the kernel's key repeat. We make our own repeats.
            (EV_KEY, _) if value != 2 => {
                self.held.retain(|&held| held != code);
                if value != 0 {
                    self.held.push(code);
                }
                self.after_motion.extend(key(code, value != 0));
            }
            (EV_REL, REL_X | REL_Y) => self.motion[usize::from(code)] += f64::from(value),
            (EV_REL, REL_WHEEL) => self.after_motion.push(Report::Scrolled(0.0, -clicks)),
            (EV_REL, REL_HWHEEL) => self.after_motion.push(Report::Scrolled(clicks, 0.0)),
            (EV_ABS, _) => match (self.kind, code) {
                (Kind::Tablet | Kind::SingleTouch | Kind::PressureTouch, ABS_X | ABS_Y) => {
                    self.set_axis(code, value)
                }
                (Kind::PressureTouch, ABS_PRESSURE) if (value > 0) != self.contacts[0].is_down => {
                    self.set_down(value > 0)
                }
                (Kind::UnslottedTouch, _) => note(self.unslotted.sample(), code, value),
                (Kind::MultiTouch, ABS_MT_POSITION_X | ABS_MT_POSITION_Y) => {
                    self.set_axis(code - ABS_MT_POSITION_X, value);
                }
                (Kind::MultiTouch, ABS_MT_TRACKING_ID) => self.set_down(value >= 0),
                _ => {}
            },
            _ => {}
        }
    }

    fn set_axis(&mut self, axis: u16, value: i32) {
        if let Some(contact) = self.contacts.get_mut(self.slot) {
            contact.at[usize::from(axis)] = value;
            contact.moved = true;
        }
    }

    /// A new finger in a slot also ends the touch that was in that slot.
    fn set_down(&mut self, is_down: bool) {
        if let Some(contact) = self.contacts.get_mut(self.slot) {
            (contact.begins, contact.ends) = (is_down, true);
        }
    }

    fn end_frame(&mut self, out: &mut impl FnMut(Report)) {
        let [dx, dy] = std::mem::take(&mut self.motion);
        if (dx, dy) != (0.0, 0.0) {
            out(Report::MovedBy(dx, dy));
        }
        for (slot, contact) in (0..).zip(&mut self.contacts) {
            let at = fraction(self.axes, contact.at);
            if std::mem::take(&mut contact.ends) && std::mem::take(&mut contact.is_down) {
                out(Report::TouchUp { slot });
            }
            let moved = std::mem::take(&mut contact.moved);
            if std::mem::take(&mut contact.begins) {
                contact.is_down = true;
                out(Report::TouchDown { slot, at });
            } else if moved && contact.is_down {
                out(Report::TouchMoved { slot, at });
            } else if moved && self.kind == Kind::Tablet {
                out(Report::MovedTo(at));
            }
        }
        self.after_motion.drain(..).for_each(out);
    }

    /// Releases every key and cancels every touch after `SYN_DROPPED`, since any release may be
    /// among the dropped events.
    fn let_go(&mut self, out: &mut impl FnMut(Report)) {
        self.is_skipping = true;
        self.end_frame(out);
        self.unslotted.cancel(out);
        for (slot, contact) in (0..).zip(&mut self.contacts) {
            if std::mem::take(&mut contact.is_down) {
                out(Report::TouchCancelled { slot });
            }
        }
        let held = self.held.drain(..);
        held.filter_map(|code| key(code, false)).for_each(out);
    }
}

/// Notes one value of the finger that a panel without slots is describing.
fn note(sample: &mut Sample, axis: u16, value: i32) {
    match axis {
        ABS_MT_POSITION_X => sample.x = Some(value),
        ABS_MT_POSITION_Y => sample.y = Some(value),
        ABS_MT_TRACKING_ID if value >= 0 => sample.id = Some(value),
        ABS_MT_TRACKING_ID => sample.is_lifted = true,
        ABS_MT_PRESSURE => sample.is_lifted |= value == 0,
        _ => {}
    }
}

fn key(number: u16, pressed: bool) -> Option<Report> {
    let code = number.into();
    match number {
        BTN_LEFT..=BTN_TASK => Some(Report::Button { code, pressed }),
        // The buttons of joysticks and pens are ignored.
        0x100..0x160 => None,
        _ => Some(Report::Key { code, pressed }),
    }
}

fn fraction(axes: [Axis; 2], at: [i32; 2]) -> Fraction {
    let along = |index: usize| {
        let (min, max) = (f64::from(axes[index].min), f64::from(axes[index].max));
        (f64::from(at[index]) - min) / (max - min + 1.0).max(1.0)
    };
    (along(0), along(1))
}

#[cfg(test)]
mod tests {
    use super::*;

    const END: (u16, u16, i32) = (EV_SYN, SYN_REPORT, 0);

    fn decode(kind: Kind, events: &[(u16, u16, i32)]) -> Vec<Report> {
        let (value, min, max) = (100, 100, 199);
        let mut decoder = Decoder::new(kind, [Axis { value, min, max }; 2], 0);
        let mut reports = Vec::new();
        for &(kind, code, value) in events {
            decoder.feed(kind, code, value, &mut |report| reports.push(report));
        }
        reports
    }

    #[test]
    fn fingers_keep_to_their_slots() {
        let events = [
            (EV_ABS, ABS_MT_TRACKING_ID, 7),
            (EV_ABS, ABS_MT_POSITION_X, 150),
            (EV_KEY, BTN_TOUCH, 1),
            (EV_ABS, ABS_MT_SLOT, 1),
            (EV_ABS, ABS_MT_TRACKING_ID, 8),
            END,
            (EV_ABS, ABS_MT_POSITION_Y, 125),
            (EV_ABS, ABS_MT_SLOT, 0),
            (EV_ABS, ABS_MT_TRACKING_ID, -1),
            (EV_ABS, ABS_MT_SLOT, 999),
            (EV_ABS, ABS_MT_TRACKING_ID, 9),
            END,
        ];
        let down = |slot, at| Report::TouchDown { slot, at };
        let (slot, at) = (1, (0.0, 0.25));
        let expected = [
            down(0, (0.5, 0.0)),
            down(1, (0.0, 0.0)),
            Report::TouchUp { slot: 0 },
            Report::TouchMoved { slot, at },
        ];
        assert_eq!(decode(Kind::MultiTouch, &events), expected);
    }

    #[test]
    fn fingers_without_slots_are_followed_by_their_places_or_their_ids() {
        let finger = |x, id: Option<i32>| {
            let place = [
                (EV_ABS, ABS_MT_POSITION_X, x),
                (EV_ABS, ABS_MT_POSITION_Y, 100),
            ];
            let id = id.map(|id| (EV_ABS, ABS_MT_TRACKING_ID, id));
            Vec::from_iter(
                id.into_iter()
                    .chain(place)
                    .chain([(EV_SYN, SYN_MT_REPORT, 0)]),
            )
        };
        let (down, up) = (
            |slot, x| Report::TouchDown { slot, at: (x, 0.0) },
            |slot| Report::TouchUp { slot },
        );
        let moved = |slot, x| Report::TouchMoved { slot, at: (x, 0.0) };
        let frames = |ids: [Option<i32>; 3]| {
            let two = [finger(110, ids[0]), finger(190, ids[1]), vec![END]];
            let one = [finger(175, ids[2]), vec![END]];
            let none = vec![(EV_SYN, SYN_MT_REPORT, 0), END];
            decode(
                Kind::UnslottedTouch,
                &[two.concat(), one.concat(), none].concat(),
            )
        };
        let nearest = [down(0, 0.1), down(1, 0.9), up(0), moved(1, 0.75), up(1)];
        assert_eq!(frames([None; 3]), nearest);
        let same_id = [down(0, 0.1), down(1, 0.9), up(1), moved(0, 0.75), up(0)];
        assert_eq!(frames([Some(5), Some(6), Some(5)]), same_id);
    }

    #[test]
    fn a_resistive_panel_is_touched_while_it_has_pressure() {
        let pressure = |value| (EV_ABS, ABS_PRESSURE, value);
        let events = [
            pressure(90),
            (EV_ABS, ABS_X, 150),
            END,
            pressure(120),
            END,
            pressure(0),
            END,
        ];
        let (slot, at) = (0, (0.5, 0.0));
        let expected = [Report::TouchDown { slot, at }, Report::TouchUp { slot }];
        assert_eq!(decode(Kind::PressureTouch, &events), expected);
    }

    #[test]
    fn a_click_lands_where_its_frame_moves_to() {
        let events = [(EV_KEY, BTN_LEFT, 1), (EV_ABS, ABS_X, 175), END];
        let click = key(BTN_LEFT, true).unwrap();
        let expected = [Report::MovedTo((0.75, 0.0)), click];
        assert_eq!(decode(Kind::Tablet, &events), expected);
        let unmoved = decode(Kind::Tablet, &[events[0], END]);
        assert_eq!(unmoved[0], Report::MovedTo((0.0, 0.0)));
    }

    #[test]
    fn dropped_events_leave_no_key_stuck() {
        let events = [
            (EV_KEY, 30, 1),
            END,
            (EV_KEY, 30, 2),
            (EV_SYN, SYN_DROPPED, 0),
            (EV_KEY, 31, 1),
            END,
        ];
        let expected = [true, false].map(|pressed| Report::Key { code: 30, pressed });
        assert_eq!(decode(Kind::Plain, &events), expected);
    }
}
