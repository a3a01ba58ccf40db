//! How long to wait before the program is started again.

use std::time::Duration;

use super::watch::Ending;

const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// A program that has drawn and then fails within this time has still failed to start.
const SETTLED_AFTER: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(super) struct Restarts {
    /// How many starts in a row have failed.
    failures: u32,
}

impl Restarts {
    pub(super) fn is_failing(&self) -> bool {
        self.failures > 0
    }

    /// Returns the pause after a run of this `length`, and the message for the log.
    pub(super) fn after(&mut self, ending: &Ending, length: Duration) -> (Duration, String) {
        let has_started = ending.has_drawn && (ending.is_success || length >= SETTLED_AFTER);
        self.failures = if has_started {
            0
        } else {
            self.failures.saturating_add(1)
        };
        let factor = 2_u32.saturating_pow(self.failures.saturating_sub(1));
        let pause = FIRST_PAUSE.saturating_mul(factor).min(LONGEST_PAUSE);
        let count = match self.failures {
            0 | 1 => String::new(),
            count => format!("{count} starts in a row have failed: "),
        };
        (
            pause,
            format!("{count}{}; starting it again in {pause:?}", ending.cause),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pause_doubles_up_to_a_minute_and_a_good_run_resets_it() {
        let (mut restarts, mut ending) =
            (Restarts::default(), Ending::never_started("no luck".into()));
        let pauses = [(); 80].map(|()| restarts.after(&ending, Duration::ZERO).0.as_secs());
        assert_eq!(
            (&pauses[..8], pauses[79]),
            (&[1, 2, 4, 8, 16, 32, 60, 60][..], 60)
        );
        ending.has_drawn = true;
        let (_, message) = restarts.after(&ending, Duration::from_secs(3));
        assert_eq!(
            message,
            "81 starts in a row have failed: no luck; starting it again in 60s"
        );
        assert_eq!(restarts.after(&ending, SETTLED_AFTER).0, FIRST_PAUSE);
        assert!(!restarts.is_failing());
    }
}
