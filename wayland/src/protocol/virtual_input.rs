//! The virtual keyboard and the virtual pointer, through which a helper sends input.

use std::sync::Mutex;

use nix::sys::uio::pread;
use scanout::{Button, InputEvent};
use smithay::reexports::wayland_protocols_misc::zwp_virtual_keyboard_v1::server::zwp_virtual_keyboard_v1::{
    self as keyboard, ZwpVirtualKeyboardV1,
};
use smithay::reexports::wayland_protocols_wlr::virtual_pointer::v1::server::{
    zwlr_virtual_pointer_manager_v1::{self as manager, ZwlrVirtualPointerManagerV1},
    zwlr_virtual_pointer_v1::{self as pointer, ZwlrVirtualPointerV1},
};
use smithay::backend::input;
use smithay::input::pointer::AxisFrame;
use smithay::utils::{Logical, Size};
use smithay::wayland::virtual_keyboard::VirtualKeyboardManagerState;
use wayland_server::backend::ObjectId;
use wayland_server::protocol::wl_pointer::{Axis, AxisSource, ButtonState};
use wayland_server::{DataInit, DisplayHandle, Resource, WEnum};

use super::routes::{own_route, plain_global};
use crate::client::is_helper;
use crate::clock::{milliseconds, now};
use crate::state::State;
use crate::surface::Position;

/// In bytes. A real keymap takes under a tenth of this.
const LONGEST_KEYMAP: u32 = 1 << 20;

/// A pointer's requests take effect at this many, even if their frame has not ended.
const LONGEST_FRAME: usize = 64;

struct VirtualPointer {
    /// Whether the pointer was made for the output. Its absolute positions are then those of the screen
    /// as it is built, and not as it is turned.
    is_on_output: bool,
    /// The requests since the last end of a frame.
    frame: Mutex<Vec<pointer::Request>>,
}

impl VirtualPointer {
    fn new(is_on_output: bool) -> Self {
        Self {
            is_on_output,
            frame: Mutex::default(),
        }
    }
}

/// Adds `request` to `scroll`, if the request is about scrolling.
fn add_to_scroll(scroll: &mut Option<AxisFrame>, request: &pointer::Request) -> Option<()> {
    use pointer::Request as Asked;
    let axis_of = |axis: &WEnum<Axis>| match axis.into_result().ok()? {
        Axis::HorizontalScroll => Some(input::Axis::Horizontal),
        _ => Some(input::Axis::Vertical),
    };
    let frame = scroll.unwrap_or_else(|| AxisFrame::new(milliseconds(now())));
    *scroll = Some(match request {
        Asked::Axis { axis, value, .. } => frame.value(axis_of(axis)?, *value),
        Asked::AxisDiscrete {
            axis,
            value,
            discrete,
            ..
        } => frame
            .value(axis_of(axis)?, *value)
            .v120(axis_of(axis)?, (*discrete).clamp(-1000, 1000) * 120),
        Asked::AxisStop { axis, .. } => frame.stop(axis_of(axis)?),
        Asked::AxisSource { axis_source } => {
            frame.source(match axis_source.into_result().ok()? {
                AxisSource::Finger => input::AxisSource::Finger,
                AxisSource::Continuous => input::AxisSource::Continuous,
                _ => input::AxisSource::Wheel,
            })
        }
        _ => return None,
    });
    Some(())
}

plain_global!(ZwlrVirtualPointerManagerV1, (), is_helper);
own_route!(ZwlrVirtualPointerManagerV1, (), pointer_manager_request);
own_route!(
    ZwlrVirtualPointerV1,
    VirtualPointer,
    virtual_pointer_request,
    release_buttons
);

pub(super) fn offer(handle: &DisplayHandle) {
    VirtualKeyboardManagerState::new::<State, _>(handle, is_helper);
    handle.create_global::<State, ZwlrVirtualPointerManagerV1, ()>(2, ());
}

impl State {
    /// Wakes a screen that is off for lack of input, as a real device would.
    fn wake_screen(&self) {
        if self.idle_timeout.is_some() && !self.is_inhibited {
            self.display.set_idle_timeout(self.idle_timeout);
        }
    }

    pub(super) fn virtual_keyboard_request(
        &mut self,
        _: &ZwpVirtualKeyboardV1,
        mut request: keyboard::Request,
    ) -> Option<keyboard::Request> {
        match &mut request {
            keyboard::Request::Key { .. } => {
                self.wake_screen();
                self.note_use();
            }
            // wvkbd pads its keymap with zeros, which xkbcommon takes for a syntax error.
            keyboard::Request::Keymap { fd, size, .. } => {
                let mut text = vec![0; (*size).min(LONGEST_KEYMAP) as usize];
                let length = pread(fd, &mut text, 0).ok()?;
                let end = text[..length].iter().position(|&byte| byte == 0);
                *size = end.map_or(length, |zero| zero + 1) as u32;
                (*size > 1).then_some(())?;
            }
            _ => {}
        }
        Some(request)
    }

    fn pointer_manager_request(
        &mut self,
        _: &ZwlrVirtualPointerManagerV1,
        request: manager::Request,
        init: &mut DataInit<'_, Self>,
    ) {
        match request {
            manager::Request::CreateVirtualPointer { id, .. } => {
                drop(init.init(id, VirtualPointer::new(false)))
            }
            manager::Request::CreateVirtualPointerWithOutput { id, output, .. } => {
                drop(init.init(id, VirtualPointer::new(output.is_some())))
            }
            _ => {}
        }
    }

    fn virtual_pointer_request(
        &mut self,
        resource: &ZwlrVirtualPointerV1,
        request: pointer::Request,
        _: &mut DataInit<'_, Self>,
    ) {
        let Some(Ok(mut frame)) = resource.data::<VirtualPointer>().map(|it| it.frame.lock())
        else {
            return;
        };
        let is_last = matches!(request, pointer::Request::Frame) || frame.len() == LONGEST_FRAME;
        frame.push(request);
        if !is_last {
            return;
        }
        self.wake_screen();
        let mut scroll = None;
        for request in frame
            .drain(..)
            .filter(|it| add_to_scroll(&mut scroll, it).is_none())
        {
            self.move_or_click(resource, request);
        }
        if let Some(scroll) = scroll.filter(|it| it.axis != (0.0, 0.0) || it.stop != (false, false))
        {
            let pointer = self.wl_pointer();
            pointer.axis(self, scroll);
            pointer.frame(self);
            self.note_use();
        }
    }

    fn move_or_click(&mut self, resource: &ZwlrVirtualPointerV1, request: pointer::Request) {
        let screen = self.screen.size();
        let (width, height) = (f64::from(screen.width), f64::from(screen.height));
        let (x, y) = self.pointer.place.unwrap_or((width / 2.0, height / 2.0));
        let moved = |to: (f64, f64)| InputEvent::PointerMoved {
            x: to.0.clamp(0.0, width.next_down()),
            y: to.1.clamp(0.0, height.next_down()),
        };
        let (event, motion) = match request {
            pointer::Request::Motion { dx, dy, .. } => {
                let (dx, dy) = (dx * self.screen.scale, dy * self.screen.scale);
                (moved((x + dx, y + dy)), (dx, dy))
            }
            pointer::Request::MotionAbsolute {
                x,
                y,
                x_extent: across @ 1..,
                y_extent: down @ 1..,
                ..
            } => {
                let mut at = Position::from((
                    f64::from(x) / f64::from(across),
                    f64::from(y) / f64::from(down),
                ));
                if resource
                    .data::<VirtualPointer>()
                    .is_some_and(|it| it.is_on_output)
                {
                    let unit = Size::<f64, Logical>::from((1.0, 1.0));
                    at = self
                        .screen
                        .output
                        .current_transform()
                        .transform_point_in(at, &unit);
                }
                // Rounding undoes the error of the division, which would otherwise give the pixel before.
                let exact = |place: f64| (place * 256.0).round() / 256.0;
                (
                    moved((exact(at.x * width), exact(at.y * height))),
                    (0.0, 0.0),
                )
            }
            pointer::Request::Button { button, state, .. } => {
                let (held, pressed) = (
                    (resource.id(), Button(button)),
                    state == WEnum::Value(ButtonState::Pressed),
                );
                self.pointer.virtual_buttons.retain(|it| *it != held);
                self.pointer.virtual_buttons.extend(pressed.then_some(held));
                (
                    InputEvent::Button {
                        button: Button(button),
                        pressed,
                        x,
                        y,
                    },
                    (0.0, 0.0),
                )
            }
            _ => return,
        };
        self.deliver(event, now(), motion);
    }

    /// Releases the buttons that a virtual pointer held when it was destroyed.
    fn release_buttons(&mut self, pointer: &ObjectId) {
        let held = Vec::from_iter(
            self.pointer
                .virtual_buttons
                .extract_if(.., |it| it.0 == *pointer),
        );
        for (_, button) in held {
            self.click(button, false, now());
        }
    }
}
