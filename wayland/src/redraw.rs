//! Handles the display's events, and shows what clients have committed.

use std::time::Duration;

use scanout::Event;

use crate::output;
use crate::pacer::now;
use crate::state::State;

impl State {
    pub(crate) fn take_events(&mut self) {
        while let Some(event) = self.display.next_event() {
            match event {
                Event::Flipped {
                    layer, time, shown, ..
                } => {
                    self.pacer.flipped(layer, time, shown);
                    // Stop once the frame has flipped. Asking for another event costs a system
                    // call, and the descriptor stays readable if there are more.
                    if self.pacer.deadline().is_some() {
                        return;
                    }
                }
                Event::Released { buffer, .. } => self.painter.release(buffer),
                Event::Input { event, .. } => self.deliver(event),
                Event::Resized { .. } | Event::OutputAdded { .. } | Event::ContentsLost { .. } => {
                    self.follow_screen();
                }
                _ => {}
            }
        }
    }

    pub(crate) fn follow_screen(&mut self) {
        self.period = output::follow(&self.output, &self.display, &self.painter.window);
        self.offer_dmabuf();
        self.configure_windows();
        self.painter.invalidate();
        self.is_dirty = true;
    }

    /// When the next frame should start; `None` if the screen is up to date.
    pub(crate) fn redraw_at(&self) -> Option<Duration> {
        (self.is_dirty.then_some(Duration::ZERO)).or(self.painter.retry_at)
    }

    /// Lands the frame in flight if that is due, and then starts the next frame if that is due.
    pub(crate) fn advance(&mut self) {
        self.pacer.land(&self.output, self.period);
        if self.pacer.is_busy()
            || self
                .redraw_at()
                .is_none_or(|due| !self.is_dirty && due > now())
        {
            return;
        }
        (self.is_dirty, self.painter.retry_at) = (false, None);
        let scene = self.arrange();
        // Without a window, the last picture stays.
        let swapped = match scene.surfaces.is_empty() {
            true => Vec::new(),
            false => self.painter.show(&scene, &mut self.contents),
        };
        self.has_shown |= !swapped.is_empty();
        self.pacer.start(swapped, self.period, |it| scene.shows(it));
        self.scene = scene;

        self.focus_keyboard();
        let is_inhibited = self.inhibitors.iter().any(|it| self.scene.shows(it));
        if std::mem::replace(&mut self.is_inhibited, is_inhibited) != is_inhibited {
            (self.display).set_idle_timeout(self.idle_timeout.filter(|_| !is_inhibited));
        }
    }
}
