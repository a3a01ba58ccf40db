//! The folder's files in the order of the show, and which of them cannot be shown.

use std::{
    collections::{HashMap, HashSet},
    fmt::Display,
    fs, io,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    rc::Rc,
    time::{Duration, Instant},
};

use super::{
    failure::{Failure, Outlook},
    kind::has_known_ending,
    listing::{list, natural_key},
    patience::FileSystem,
};

/// A file that failed is tried again after this long even if it has not changed, because a codec or
/// the network may be back. The wait doubles while the file keeps failing, up to [`LONGEST_RETRY`].
const RETRY: Duration = Duration::from_secs(300);
const LONGEST_RETRY: Duration = Duration::from_secs(6 * 3600);
/// After a shortage a file is tried again at its next turn, or after this long if the slide stays.
const RETRY_SHORTAGE: Duration = Duration::from_secs(5);
/// The wait before a retry of a file that seemed to be still being copied.
const RETRY_UNFINISHED: Duration = Duration::from_secs(2);

/// A file as it was at one time. Any change to the file gives a different version.
#[derive(Clone, PartialEq)]
pub struct Version {
    /// The path relative to the show's folder.
    pub name: PathBuf,
    stamp: Stamp,
}

/// A file's length, and its ctime in seconds and nanoseconds. The ctime also changes with the
/// permissions.
type Stamp = (u64, i64, i64);

fn stamp(file: &fs::Metadata) -> Stamp {
    (file.len(), file.ctime(), file.ctime_nsec())
}

/// When to try a file again that has failed to load, unless its stamp changes.
#[derive(Clone, Copy)]
struct Retry {
    stamp: Stamp,
    outlook: Outlook,
    failed_at: Instant,
    wait: Duration,
    /// The show's turn at the failure, if the file is tried again at any later turn.
    turn: Option<u64>,
}

/// A file that cannot be shown, and has been logged.
struct Skipped {
    retry: Option<Retry>,
    /// The log line said only that the file was being copied. If the file then fails for another
    /// cause, that cause is logged too.
    is_unfinished: bool,
}

#[derive(Default)]
pub struct Folder {
    pub path: PathBuf,
    recursive: bool,
    /// The names in the order in which they were last read. They are sorted again only when this
    /// list changes.
    listed: Vec<PathBuf>,
    sorted: Rc<[PathBuf]>,
    skipped: HashMap<PathBuf, Skipped>,
    /// The files that loaded at their last attempt.
    proven: HashSet<PathBuf>,
    /// Counts the changes of slide.
    pub turn: u64,
    system: FileSystem,
}

impl Folder {
    pub fn new(path: PathBuf, recursive: bool) -> Self {
        Self {
            path,
            recursive,
            ..Self::default()
        }
    }

    /// Reads the folder, and returns the names in the order of the show.
    pub fn names(&mut self) -> io::Result<Rc<[PathBuf]>> {
        let mut names = list(&self.path, self.recursive, &mut self.system)?;
        let raw = names.iter().map(|name| name.as_os_str());
        if !raw.eq(self.listed.iter().map(|name| name.as_os_str())) {
            let present = HashSet::<&PathBuf>::from_iter(&names);
            self.skipped.retain(|name, _| present.contains(name));
            self.proven.retain(|name| present.contains(name));
            self.listed.clone_from(&names);
            names.sort_by_cached_key(|name| natural_key(name));
            self.sorted = names.into();
        }
        Ok(self.sorted.clone())
    }

    pub fn skipped_count(&self) -> usize {
        self.skipped.len()
    }

    /// Whether the file loaded at its last attempt.
    pub fn is_proven(&self, name: &Path) -> bool {
        self.proven.contains(name)
    }

    pub fn has_skipped(&self, name: &Path) -> bool {
        self.skipped.contains_key(name)
    }

    pub fn has_proven(&self) -> bool {
        !self.proven.is_empty()
    }

    /// The file's current version. `None` if the file cannot be a slide, or has failed and is not
    /// yet due for a retry.
    pub fn candidate(&mut self, name: &Path) -> Option<Version> {
        if has_known_ending(name) == Some(false) {
            let reason = "its name does not end in .png, .jpg, .mp4 or the like";
            self.skip(name, reason, false);
            return None;
        }
        let path = self.path.join(name);
        match self.system.metadata(&path) {
            Ok(file) if file.is_file() => {
                let stamp = stamp(&file);
                let waits = self.retry(name, stamp).is_some_and(|it| {
                    it.failed_at.elapsed() < it.wait && it.turn.is_none_or(|turn| turn == self.turn)
                });
                let name = name.to_owned();
                return (!waits).then_some(Version { name, stamp });
            }
            Ok(file) if file.is_dir() => {
                let cause = self
                    .system
                    .call(&path, |path, _| fs::read_dir(path).map(drop))
                    .err()?;
                self.skip(name, cause, false)
            }
            Ok(_) => self.skip(name, "it is not an ordinary file", false),
            Err(error) => self.skip(name, error, false),
        };
        None
    }

    fn retry(&self, name: &Path, stamp: Stamp) -> Option<Retry> {
        self.skipped.get(name)?.retry.filter(|it| it.stamp == stamp)
    }

    /// Whether the file still exists and is unchanged.
    pub fn still_has(&mut self, version: &Version) -> bool {
        self.system
            .metadata(&self.path.join(&version.name))
            .is_ok_and(|file| stamp(&file) == version.stamp)
    }

    pub fn failed(&mut self, Version { name, stamp }: &Version, failure: &Failure) {
        let outlook = failure.outlook;
        // A failure that has not come back for a while does not count against the file.
        let last = self
            .retry(name, *stamp)
            .filter(|it| it.outlook == outlook && it.failed_at.elapsed() < it.wait + LONGEST_RETRY);
        let (wait, turn) = match (outlook, last) {
            (Outlook::Unfinished, _) => (RETRY_UNFINISHED, None),
            (Outlook::Shortage, _) | (Outlook::Killed, None) => (RETRY_SHORTAGE, Some(self.turn)),
            (_, Some(last)) => ((2 * last.wait).clamp(RETRY, LONGEST_RETRY), None),
            (_, None) => (RETRY, None),
        };
        self.proven.remove(name);
        let retry = Retry {
            stamp: *stamp,
            outlook,
            failed_at: Instant::now(),
            wait,
            turn,
        };
        self.skip(name, failure, outlook == Outlook::Unfinished)
            .retry = Some(retry);
    }

    /// Forgets an earlier failure of the file, unless this very version had failed. A film that
    /// fails while it plays still opens, and must not be logged on every round.
    pub fn loaded(&mut self, version: &Version) {
        self.proven.insert(version.name.clone());
        if self.retry(&version.name, version.stamp).is_none() {
            self.skipped.remove(&version.name);
        }
    }

    fn skip(&mut self, name: &Path, reason: impl Display, is_unfinished: bool) -> &mut Skipped {
        let before = self.skipped.get(name);
        if before.is_none_or(|before| before.is_unfinished && !is_unfinished) {
            // A decoder's message may quote bytes of the file.
            let reason = reason.to_string().replace(char::is_control, " ");
            log::warn!("skipping {:?}: {reason}", self.path.join(name));
            self.skipped.insert(
                name.to_owned(),
                Skipped {
                    retry: None,
                    is_unfinished,
                },
            );
        }
        self.skipped.get_mut(name).expect("it has just been added")
    }
}
