//! Notices when somebody has used the program and walked away, for `--reset-after`.

use calloop::timer::{TimeoutAction, Timer};

use crate::clock::now;
use crate::state::State;

impl State {
    /// Begins a visit, or makes the present visit last longer.
    pub(crate) fn note_use(&mut self) {
        let Some(timeout) = self.visit.timeout else {
            return;
        };
        if self.visit.last_input.replace(now()).is_some() {
            return;
        }
        let timer = self
            .events
            .insert_source(Timer::from_duration(timeout), move |_, _, state| {
                let quiet = now().saturating_sub(state.visit.last_input.unwrap_or_default());
                if quiet < timeout {
                    return TimeoutAction::ToDuration(timeout - quiet);
                }
                (
                    state.visit.last_input,
                    state.visit.has_ended,
                    state.is_stopped,
                ) = (None, true, true);
                TimeoutAction::Drop
            });
        if let Err(cause) = timer {
            log::warn!("the time until the reset cannot be measured: {cause}");
            self.visit.last_input = None;
        }
    }
}
