//! The service thread's loop.

use std::sync::Arc;
use std::time::Duration;

use super::thread::{Scan, Service};
use super::trouble::RETRY_FIRST;
use crate::display::output::Next;
use crate::display::platform::Notice;
use crate::input::Action;
use crate::sys::clock::{self, Time, earlier};

/// Starting libinput takes a while, so it waits for the first picture, but no longer than this.
const INPUT_BY: Duration = Duration::from_millis(500);
/// The pause between the first picture and the start of libinput.
const INPUT_AFTER_PICTURE: Duration = Duration::from_millis(20);

impl Service {
    /// Serves the display until `State::stopping` is set.
    pub(super) fn serve(&mut self) {
        let shared = Arc::clone(&self.shared);
        let needs_input = !self.settings.only_leases || self.settings.console_keys;
        let mut input_at = needs_input.then(|| clock::now() + INPUT_BY);
        loop {
            let mut state = shared.lock_as_owner();
            if state.stopping {
                return;
            }
            state.save_idle_frame();
            state.sleep_if_idle();
            state.hide_resting_cursors();
            state.post_ready_frames();
            state.advance(None);
            let now = state.now;
            let mut screens = None;
            if std::mem::take(&mut state.screens_changed) {
                screens = Some(state.input_screens());
                if let Some(supervisor) = &mut self.supervisor {
                    supervisor.report(&state, self.trouble.as_ref().map(|it| it.0.as_str()));
                }
                if state.ever_shown() {
                    input_at = input_at.map(|due| due.min(now + INPUT_AFTER_PICTURE));
                }
            }
            if std::mem::take(&mut state.suspect) {
                self.retry_at = earlier(self.retry_at, Some(now + RETRY_FIRST));
            }
            let supervised = self.supervisor.as_mut().and_then(|supervisor| {
                supervisor.tick(&state, now);
                supervisor.deadline()
            });
            let reprobes = state
                .cards
                .iter()
                .map(|card| card.reprobe.map(|(at, _)| at));
            let scan_due = reprobes.filter(|_| self.in_front).fold(
                earlier(self.retry_at, state.parked.as_ref().map(|it| it.1)),
                earlier,
            );
            let (platform_due, input_due) =
                (self.platform.deadline(), input_at.filter(|_| self.in_front));
            let own = [
                supervised,
                platform_due,
                scan_due,
                input_due,
                state.mouse_rest_time(),
            ];
            let (until, is_reader) = state.service_sleeps(own.into_iter().fold(None, earlier));
            drop(state);
            if let Some(screens) = screens {
                let share = self.share_input();
                self.platform.set_screens(screens, share);
                self.update_keeper();
            }
            self.platform.notices_handled();

            let has_notices = self.sleep(until, is_reader.then(|| shared.flip_fd()));
            let mut state = shared.lock_as_owner();
            state.service_wakes(is_reader);
            let (now, asked) = (state.now, state.layouts_made < state.layouts_wanted);
            let warp = state.take_pointer_warp();
            drop(state);
            if let Some((output, position)) = warp {
                self.platform.warp_pointer(output, position);
            }

            let is_due = |time: Option<Time>| time.is_some_and(|time| time <= now);
            if is_due(input_due) {
                input_at = None;
                self.platform.start_input();
                let screens = shared.lock_as_owner().input_screens();
                let share = self.share_input();
                self.platform.set_screens(screens, share);
            }
            if has_notices || is_due(platform_due) {
                self.platform.take_notices(&mut self.notices);
            }
            let scan = [
                self.hear_leases(),
                self.handle_notices(),
                is_due(scan_due).then_some(Scan::NewCards),
                asked.then_some(Scan::Windows),
            ];
            if let Some(scan) = scan.into_iter().flatten().max() {
                // A program may close its window right after its first frame.
                self.update_keeper();
                let outcome = self.scan(scan);
                self.note_trouble(outcome.err().as_ref());
            }
        }
    }

    /// Acts on the platform's notices, and returns the scan that they call for.
    fn handle_notices(&mut self) -> Option<Scan> {
        let (shared, mut scan) = (Arc::clone(&self.shared), false);
        let mut notices = std::mem::take(&mut self.notices);
        for notice in notices.drain(..) {
            match notice {
                Notice::Hotplug => (self.hotplug_at, scan) = (clock::now(), true),
                Notice::Pause => self.pause(),
                Notice::Resume => (self.in_front, scan) = (true, true),
                Notice::Revoked => self.close_cards(|_| true),
                Notice::Disturbed => {
                    let mut state = shared.lock_as_owner();
                    state.cards.iter_mut().for_each(|it| it.is_disturbed = true);
                    let outputs = &mut state.outputs;
                    outputs
                        .iter_mut()
                        .for_each(|it| it.pipe.require(Next::Modeset));
                    scan = true;
                }
                Notice::Input(Action::Deliver { output, event }) => {
                    shared.lock_as_owner().deliver(output, event, clock::now())
                }
                Notice::Injected(event) => shared.lock_as_owner().inject(event, clock::now()),
                Notice::Input(Action::SwitchVt(vt)) => self.platform.switch_vt(vt),
                Notice::Input(Action::Interrupt) => crate::session::interrupt(),
            }
        }
        self.notices = notices;
        scan.then_some(Scan::Everything)
    }
}
