//! Says why there is no picture, and decides when to try again.

use std::time::Duration;

use super::thread::Service;
use crate::Error;
use crate::settings::DeviceChoice;
use crate::sys::clock;

/// Nothing announces that a master has let go or that udev has set a node's permissions, so these
/// are tried again: soon at first, then ever less often.
pub(super) const RETRY_FIRST: Duration = Duration::from_millis(50);
const RETRY_LAST: Duration = Duration::from_secs(2);
/// How long udev may take to give a new card its group.
const UDEV_GRACE: Duration = Duration::from_secs(5);

impl Service {
    /// Whether a card is so new that its permissions may not be set yet.
    pub(super) fn udev_may_be_at_work(&self) -> bool {
        let paths = self.platform.card_paths();
        let mut ages = paths
            .iter()
            .filter_map(|path| path.metadata().ok()?.modified().ok()?.elapsed().ok());
        ages.any(|age| age < UDEV_GRACE)
    }

    /// Logs a new reason for having no picture, and decides when to try again unprompted.
    pub(super) fn note_trouble(&mut self, error: Option<&Error>) {
        self.retry_at = None;
        let Some(error) = error else {
            (self.trouble, self.shared.lock_as_owner().trouble) = (None, None);
            return;
        };
        let now = clock::now();
        let (reason, level) = match error {
            Error::Permission(_) if self.udev_may_be_at_work() => {
                ("udev is setting up a new card".into(), log::Level::Info)
            }
            _ => (error.to_string(), log::Level::Warn),
        };
        let since = match self.trouble.take() {
            Some((known, since)) if known == reason => since,
            _ => {
                log::log!(level, "waiting: {reason}");
                now
            }
        };
        let lasted = now.saturating_sub(since);
        // A card or a screen announces itself, but a link to a card follows its uevent.
        let announced = matches!(
            error,
            Error::NoDevice(_) | Error::NoScreen(_) | Error::UnknownOutput(_)
        );
        let awaits_link = matches!(self.settings.device, DeviceChoice::Path(_))
            && now < self.hotplug_at + UDEV_GRACE;
        if !announced || awaits_link {
            self.retry_at = Some(now + (lasted / 4).clamp(RETRY_FIRST, RETRY_LAST));
        }
        self.shared.lock_as_owner().trouble = Some(reason.clone());
        self.trouble = Some((reason, since));
    }
}
