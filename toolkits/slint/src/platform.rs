//! The platform and its event loop.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use scanout::{Cursor, Display, Error, Event, Window};
use slint::PlatformError;
use slint::platform::{self, Clipboard, EventLoopProxy, Platform, WindowAdapter};

use crate::calls::Calls;
use crate::input::EventTranslator;
use crate::window::{Adapter, Stack};

const SCALE: &str = "SLINT_SCALE_FACTOR";
/// The wait before a frame that failed for lack of memory is tried again.
const MEMORY_BACKOFF: Duration = Duration::from_millis(250);

pub(crate) fn failure(error: Error) -> PlatformError {
    PlatformError::OtherError(Box::new(error))
}

/// Slint's own variable wins over `SCANOUT_SCALE`.
fn scale_factor(screen: &Window) -> Result<f32, PlatformError> {
    let value = std::env::var(SCALE).unwrap_or_default();
    let scale = match value.trim() {
        "" => Some(screen.scale() as f32),
        number => number.replace(',', ".").parse().ok(),
    };
    let wrong = || format!("{SCALE} is {value:?}; it accepts a number from 0.25 to 16").into();
    scale
        .filter(|it| (0.25..=16.0).contains(it))
        .ok_or_else(wrong)
}

pub(crate) struct Kiosk {
    display: Display,
    screen: RefCell<Window>,
    /// The screen's size as of the last event. It is kept here because Slint may create a window
    /// while `screen` is borrowed for a frame.
    size: Cell<scanout::Size>,
    scale: f32,
    stack: Stack,
    calls: Calls,
    translator: RefCell<EventTranslator>,
    clipboard: RefCell<Option<String>>,
}

impl Kiosk {
    pub(crate) fn new(display: Display) -> Result<Self, PlatformError> {
        let mut screen = display.create_window().map_err(failure)?;
        let scale = scale_factor(&screen)?;
        screen.set_cursor(Some(&Cursor::arrow().for_mouse()));
        Ok(Self {
            calls: Calls::new(display.waker()),
            display,
            size: Cell::new(screen.size()),
            screen: RefCell::new(screen),
            scale,
            stack: Stack::default(),
            translator: RefCell::default(),
            clipboard: RefCell::default(),
        })
    }

    /// Draws `top`, unless the last frame is still waiting for its flip. The flip's event wakes the
    /// loop, which calls this again, so animations run at the screen's rate.
    fn draw(&self, top: &Adapter) -> scanout::Result<()> {
        let mut screen = self.screen.borrow_mut();
        loop {
            if top.is_exposed() {
                let whole = screen.size().rect();
                screen.will_repaint(whole);
            }
            let Some(mut frame) = screen.try_lock()? else {
                return Ok(());
            };
            top.draw(&mut frame);
            match frame.unlock() {
                Err(Error::ModeChanged { .. }) => top.expose(),
                unlocked => return unlocked.and_then(|()| screen.swap()),
            }
        }
    }

    fn handle(&self, event: Event) -> Result<(), PlatformError> {
        if let Event::Resized { size, .. } = event {
            self.size.set(size);
        }
        let Some(top) = self.stack.top() else {
            return Ok(());
        };
        match event {
            Event::Resized { .. } | Event::ContentsLost { .. } => top.expose(),
            Event::Input { event, .. } => {
                let scale = top.window().scale_factor();
                let events = self.translator.borrow_mut().translate(&event, scale);
                for event in events {
                    top.window().dispatch_event_with_result(event)?;
                }
            }
            _ => {}
        }
        Ok(())
    }
}

impl Platform for Kiosk {
    fn create_window_adapter(&self) -> Result<Rc<dyn WindowAdapter>, PlatformError> {
        Ok(Adapter::new(
            self.stack.clone(),
            self.size.get(),
            self.scale,
        ))
    }

    fn run_event_loop(&self) -> Result<(), PlatformError> {
        self.calls.forget_quits();
        let (mut first, mut was_short_of_memory) = (None, false);
        loop {
            // Update Slint's clock before handling events. Otherwise an animation that a touch
            // starts would count from before the wait.
            platform::update_timers_and_animations();
            let rest = std::iter::from_fn(|| self.display.next_event());
            (first.into_iter().chain(rest)).try_for_each(|event| self.handle(event))?;
            if self.calls.run().is_break() {
                return Ok(());
            }
            // Update again, to run the `changed` callbacks of properties that the events and calls
            // have set.
            platform::update_timers_and_animations();
            let mut retry = None;
            if let Some(top) = self.stack.top()
                && (top.needs_redraw() || top.window().has_active_animations())
            {
                match self.draw(&top) {
                    Err(Error::OutOfMemory(cause)) => {
                        if !was_short_of_memory {
                            log::warn!("the picture stands still until there is memory: {cause}");
                        }
                        top.expose();
                        retry = Some(MEMORY_BACKOFF);
                    }
                    drawn => drawn.map_err(failure)?,
                }
            }
            was_short_of_memory = retry.is_some();
            let timer = platform::duration_until_next_timer_update();
            first = (self.display).wait_event(timer.into_iter().chain(retry).min());
        }
    }

    fn new_event_loop_proxy(&self) -> Option<Box<dyn EventLoopProxy>> {
        Some(Box::new(self.calls.clone()))
    }

    fn set_clipboard_text(&self, text: &str, clipboard: Clipboard) {
        if clipboard == Clipboard::DefaultClipboard {
            self.clipboard.replace(Some(text.into()));
        }
    }

    fn clipboard_text(&self, clipboard: Clipboard) -> Option<String> {
        (self.clipboard.borrow().clone()).filter(|_| clipboard == Clipboard::DefaultClipboard)
    }
}
