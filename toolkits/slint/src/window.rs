//! A Slint window, and its drawing into a frame.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use scanout::{Frame, Rect, Size};
use slint::platform::software_renderer::{
    PremultipliedRgbaColor, RepaintBufferType, SoftwareRenderer, TargetPixel,
};
use slint::platform::{Renderer, WindowAdapter, WindowEvent};
use slint::{LogicalSize, PhysicalSize, PlatformError};

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
struct Xrgb8888([u8; 4]);

impl TargetPixel for Xrgb8888 {
    fn blend(&mut self, over: PremultipliedRgbaColor) {
        for (under, value) in self.0.iter_mut().zip([over.blue, over.green, over.red]) {
            let left = u16::from(*under) * u16::from(255 - over.alpha) / 255;
            *under = value.saturating_add(left as u8);
        }
    }

    fn from_rgb(red: u8, green: u8, blue: u8) -> Self {
        Self([blue, green, red, 0])
    }
}

/// The logical length that covers all of `pixels`. Slint's renderer multiplies it by the scale and
/// truncates, so a quotient that was rounded down would lose the last column or row.
fn logical(pixels: u32, scale: f32) -> f32 {
    let length = pixels as f32 / scale;
    match length * scale < pixels as f32 {
        true => length.next_up(),
        false => length,
    }
}

/// The windows that are visible, the newest last.
#[derive(Clone, Default)]
pub(crate) struct Stack(Rc<RefCell<Vec<Weak<Adapter>>>>);

impl Stack {
    pub(crate) fn top(&self) -> Option<Rc<Adapter>> {
        self.0.borrow().iter().rev().find_map(Weak::upgrade)
    }
}

pub(crate) struct Adapter {
    this: Weak<Self>,
    stack: Stack,
    window: slint::Window,
    renderer: SoftwareRenderer,
    size: Cell<PhysicalSize>,
    scale: f32,
    needs_redraw: Cell<bool>,
    /// The screen's buffer does not hold this window's last picture, so the next frame is drawn
    /// whole.
    is_exposed: Cell<bool>,
}

impl Adapter {
    pub(crate) fn new(stack: Stack, size: Size, scale: f32) -> Rc<Self> {
        Rc::new_cyclic(|this: &Weak<Self>| Self {
            this: this.clone(),
            stack,
            window: slint::Window::new(this.clone()),
            renderer: SoftwareRenderer::new(),
            size: Cell::new(PhysicalSize::new(size.width, size.height)),
            scale,
            needs_redraw: Cell::new(true),
            is_exposed: Cell::new(true),
        })
    }

    pub(crate) fn needs_redraw(&self) -> bool {
        self.needs_redraw.get()
    }

    /// Whether the next frame will be drawn whole. For any other frame, Slint reports the repainted
    /// area only after drawing.
    pub(crate) fn is_exposed(&self) -> bool {
        self.is_exposed.get()
    }

    pub(crate) fn expose(&self) {
        self.is_exposed.set(true);
        self.request_redraw();
    }

    pub(crate) fn draw(&self, frame: &mut Frame<'_>) {
        let size = PhysicalSize::new(frame.size().width, frame.size().height);
        let is_resized = self.size.replace(size) != size;
        let is_whole = self.is_exposed.replace(false) || is_resized || frame.age() == 0;
        if is_whole {
            let scale = self.window.scale_factor();
            let size = LogicalSize::new(logical(size.width, scale), logical(size.height, scale));
            self.window.dispatch_event(WindowEvent::Resized { size });
        }
        self.needs_redraw.set(false);
        self.renderer.set_repaint_buffer_type(match is_whole {
            true => RepaintBufferType::NewBuffer,
            false => RepaintBufferType::ReusedBuffer,
        });
        let stride = frame.pitch() / size_of::<Xrgb8888>();
        let pixels: &mut [Xrgb8888] = bytemuck::cast_slice_mut(frame.bytes_mut());
        let changed = self.renderer.render(pixels, stride);
        // Always report damage, even if empty, so that scanout does not compare the frame with the
        // last.
        frame.add_damage(Rect::new(0, 0, 0, 0));
        for (at, size) in changed.iter() {
            frame.add_damage(Rect::new(at.x, at.y, size.width as i32, size.height as i32));
        }
    }
}

impl WindowAdapter for Adapter {
    fn window(&self) -> &slint::Window {
        &self.window
    }

    fn size(&self) -> PhysicalSize {
        self.size.get()
    }

    fn renderer(&self) -> &dyn Renderer {
        &self.renderer
    }

    fn request_redraw(&self) {
        self.needs_redraw.set(true);
    }

    fn set_visible(&self, is_visible: bool) -> Result<(), PlatformError> {
        let activate = |is_active: bool| {
            if let Some(top) = self.stack.top() {
                (top.window).dispatch_event(WindowEvent::WindowActiveChanged(is_active));
                top.expose();
            }
        };
        activate(false);
        let mut stack = self.stack.0.borrow_mut();
        stack.retain(|it| it.strong_count() > 0 && !it.ptr_eq(&self.this));
        stack.extend(is_visible.then(|| self.this.clone()));
        drop(stack);
        let scale_factor = self.scale;
        if is_visible && scale_factor != 1.0 {
            (self.window).dispatch_event(WindowEvent::ScaleFactorChanged { scale_factor });
        }
        activate(true);
        Ok(())
    }
}

#[cfg(test)]
mod tests;
