//! Slint's software renderer, drawing straight into a locked frame.

use std::rc::Rc;

use scanout::{Display, Error, Event, InputEvent, Rect, TouchPhase};
use slint::platform::{
    Platform, PointerEventButton, WindowAdapter, WindowEvent,
    software_renderer::{
        MinimalSoftwareWindow, PremultipliedRgbaColor, RepaintBufferType, TargetPixel,
    },
};

slint::slint! {
    export component Counter inherits Window {
        in-out property <int> taps;
        background: #091122;
        Text { text: "Taps: " + taps; color: #ffc233; font-size: 64px; }
        TouchArea { clicked => { taps += 1; } }
    }
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
struct Xrgb8888([u8; 4]);

impl TargetPixel for Xrgb8888 {
    fn blend(&mut self, over: PremultipliedRgbaColor) {
        for (under, value) in self.0.iter_mut().zip([over.blue, over.green, over.red]) {
            *under = value + (u16::from(*under) * u16::from(255 - over.alpha) / 255) as u8;
        }
    }

    fn from_rgb(red: u8, green: u8, blue: u8) -> Self {
        Self([blue, green, red, 0])
    }
}

struct Kiosk(Rc<MinimalSoftwareWindow>);

impl Platform for Kiosk {
    fn create_window_adapter(&self) -> Result<Rc<dyn WindowAdapter>, slint::PlatformError> {
        Ok(self.0.clone())
    }
}

fn pointer_event(event: InputEvent) -> Option<WindowEvent> {
    let (pressed, x, y) = match event {
        InputEvent::Button { pressed, x, y, .. } => (Some(pressed), x, y),
        InputEvent::PointerMoved { x, y } => (None, x, y),
        InputEvent::Touch(touch) => match touch.phase {
            TouchPhase::Down => (Some(true), touch.x, touch.y),
            TouchPhase::Moved => (None, touch.x, touch.y),
            TouchPhase::Up => (Some(false), touch.x, touch.y),
            TouchPhase::Cancelled => return Some(WindowEvent::PointerExited),
        },
        _ => return None,
    };
    let (position, button) = (
        slint::LogicalPosition::new(x as f32, y as f32),
        PointerEventButton::Left,
    );
    Some(match pressed {
        Some(true) => WindowEvent::PointerPressed { position, button },
        Some(false) => WindowEvent::PointerReleased { position, button },
        None => WindowEvent::PointerMoved { position },
    })
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let display = Display::open()?;
    let mut window = display.create_window()?;
    let ui = MinimalSoftwareWindow::new(RepaintBufferType::ReusedBuffer);
    slint::platform::set_platform(Box::new(Kiosk(ui.clone())))?;
    let counter = Counter::new()?;
    counter.show()?;

    loop {
        slint::platform::update_timers_and_animations();
        let mut frame = window.lock()?;
        let (size, stride, fresh) = (frame.size(), frame.pitch() / 4, frame.age() == 0);
        if fresh {
            ui.set_size(slint::PhysicalSize::new(size.width, size.height));
            ui.request_redraw();
        }
        // The window is preserved, so Slint repaints only what changed.
        let mut damage = Vec::new();
        let drawn = ui.draw_if_needed(|renderer| {
            renderer.set_repaint_buffer_type(if fresh {
                RepaintBufferType::NewBuffer
            } else {
                RepaintBufferType::ReusedBuffer
            });
            let pixels: &mut [Xrgb8888] = bytemuck::cast_slice_mut(frame.bytes_mut());
            for (at, size) in renderer.render(pixels, stride).iter() {
                damage.push(Rect::new(at.x, at.y, size.width as i32, size.height as i32));
            }
        });
        match frame.unlock() {
            Ok(()) if drawn => window.swap_with_damage(&damage)?,
            Ok(()) => {}
            Err(Error::ModeChanged { .. }) => continue,
            Err(other) => return Err(other.into()),
        }

        // A flip is an event too, which keeps an animation going.
        let first = display.wait_event(slint::platform::duration_until_next_timer_update());
        for event in first
            .into_iter()
            .chain(std::iter::from_fn(|| display.next_event()))
        {
            if let Event::Input { event, .. } = event
                && let Some(event) = pointer_event(event)
            {
                ui.dispatch_event(event);
            }
        }
    }
}
