//! Handles the display's events, and acts on what clients have committed.

use scanout::Event;
use smithay::wayland::fractional_scale::FractionalScaleManagerState;

use crate::screen::Flip;
use crate::state::State;

impl State {
    /// Returns whether there may be more events.
    pub(crate) fn take_events(&mut self) -> bool {
        while let Some(event) = self.display.next_event() {
            match event {
                Event::Flipped {
                    layer,
                    time,
                    shown,
                    sequence,
                    synchronised,
                    ..
                } => {
                    let flip = Flip {
                        time,
                        is_shown: shown,
                        sequence,
                        is_synchronised: synchronised,
                    };
                    // Stop once the frame has flipped. Asking for another event costs a system
                    // call, and the descriptor stays readable if there are more.
                    if self.screen.pacer.flipped(layer, flip) {
                        if std::mem::take(&mut self.screen.painter.has_moved_layers) {
                            self.follow_planes();
                        }
                        return true;
                    }
                }
                Event::Released { .. } => self.screen.painter.release_free_buffers(),
                Event::Input {
                    event,
                    time,
                    motion,
                    ..
                } => self.deliver(event, time, motion),
                Event::Resized { .. } | Event::OutputAdded { .. } | Event::ContentsLost { .. } => {
                    self.follow_screen();
                }
                _ => {}
            }
        }
        false
    }

    pub(crate) fn follow_screen(&mut self) {
        self.screen.follow(&self.display);
        self.surfaces
            .all()
            .for_each(|it| self.screen.suggest_mapping(it));
        if self.screen.scale != 1.0 && self.globals.fractional_scale.is_none() {
            self.globals.fractional_scale =
                Some(FractionalScaleManagerState::new::<Self>(&self.handle));
        }
        self.follow_devices();
        self.is_rearranged = true;
    }

    /// Lays out the scene again if anything has moved, and tells clients what follows from that.
    #[inline]
    pub(crate) fn settle(&mut self) {
        if std::mem::take(&mut self.is_rearranged) {
            self.rearrange();
        }
    }

    fn rearrange(&mut self) {
        let panels = self.arrange_panels();
        let scene = self.lay_out(&panels);
        let old = std::mem::replace(&mut self.screen.scene, scene);
        self.screen.is_dirty = true;
        if old.active != self.screen.scene.active {
            self.dismiss_menus(None);
            self.shell.pressed_panel = None;
        }
        self.configure_all();
        self.focus_keyboard();
        self.repoint();
        let is_inhibited = self.inhibitors.iter().any(|it| self.screen.scene.shows(it));
        if std::mem::replace(&mut self.is_inhibited, is_inhibited) != is_inhibited {
            (self.display).set_idle_timeout(self.idle_timeout.filter(|_| !is_inhibited));
        }
    }

    /// Does what is due after the loop has woken.
    pub(crate) fn advance(&mut self) {
        if !self.transactions.is_empty() {
            self.apply_ready();
        }
        self.settle();
        self.screen.advance(&mut self.surfaces);
        if !self.captures.waiting.is_empty() {
            self.captures.serve(&self.screen);
        }
    }
}
