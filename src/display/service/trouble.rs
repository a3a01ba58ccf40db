//! Logs why there is no picture, and decides when to scan the cards again.

use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::Duration;

use nix::libc;

use super::thread::Service;
use crate::Error;
use crate::settings::DeviceChoice;
use crate::sys::clock;

/// No uevent says that another DRM master has let go, or that udev has set a node's permissions. The
/// cards are therefore scanned again, after pauses that grow from the first of these to the second.
pub(super) const RETRY_FIRST: Duration = Duration::from_millis(50);
const RETRY_LAST: Duration = Duration::from_secs(2);
/// How long udev may take to give a new card its group.
const UDEV_GRACE: Duration = Duration::from_secs(5);
/// How long to wait for a udevd that is running but has not reached the card, as in a slow boot.
const UDEV_PATIENCE: Duration = Duration::from_secs(60);

fn is_new(node: &Metadata) -> bool {
    let age = node.modified().ok().and_then(|time| time.elapsed().ok());
    age.is_some_and(|age| age < UDEV_GRACE)
}

/// Whether udevd is running and may not have handled `node` yet.
///
/// udevd enters a device in its database once it has applied the rules, and keeps the file `queue`
/// while it has events to work through.
fn awaits_udev(node: &Metadata) -> bool {
    let exists = |name: &str| Path::new("/run/udev").join(name).exists();
    let entry = format!(
        "data/c{}:{}",
        libc::major(node.rdev()),
        libc::minor(node.rdev())
    );
    exists("control") && (exists("queue") || !exists(&entry))
}

impl Service {
    /// Whether udev may yet set a card's permissions.
    pub(super) fn udev_may_be_at_work(&self) -> bool {
        let is_patient = clock::now() < self.hotplug_at + UDEV_PATIENCE;
        let paths = self.platform.card_paths();
        let mut nodes = paths.iter().filter_map(|path| path.metadata().ok());
        nodes.any(|node| is_new(&node) || is_patient && awaits_udev(&node))
    }

    /// Logs a new reason for having no picture, and decides when to scan again without a uevent.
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
        // A new card or screen sends a uevent. A symbolic link to a card, such as in
        // /dev/dri/by-path, appears only some time after that.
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
