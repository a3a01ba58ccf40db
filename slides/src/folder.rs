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
    arrival::Unfinished,
    kind::has_known_ending,
    listing::{list, natural_key},
};

/// A file that failed is tried again after this long even if it has not changed, because memory or
/// the network may be back.
const RETRY: Duration = Duration::from_secs(300);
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

/// A file that cannot be shown, and has been logged.
struct Skipped {
    /// The stamp with which the file last failed to load, and when to try the file again if the
    /// stamp stays the same.
    failure: Option<(Stamp, Instant)>,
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
        let mut names = list(&self.path, self.recursive)?;
        let raw = names.iter().map(|name| name.as_os_str());
        if !raw.eq(self.listed.iter().map(|name| name.as_os_str())) {
            let present = HashSet::<&PathBuf>::from_iter(&names);
            self.skipped.retain(|name, _| present.contains(name));
            self.listed.clone_from(&names);
            names.sort_by_cached_key(|name| natural_key(name));
            self.sorted = names.into();
        }
        Ok(self.sorted.clone())
    }

    pub fn skipped_count(&self) -> usize {
        self.skipped.len()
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
        match fs::metadata(&path) {
            Ok(file) if file.is_file() => {
                let stamp = stamp(&file);
                let failure = self.skipped.get(name).and_then(|skipped| skipped.failure);
                let waits = failure
                    .is_some_and(|(failed, retry)| failed == stamp && Instant::now() < retry);
                let name = name.to_owned();
                return (!waits).then_some(Version { name, stamp });
            }
            Ok(file) if file.is_dir() => self.skip(name, fs::read_dir(path).err()?, false),
            Ok(_) => self.skip(name, "it is not an ordinary file", false),
            Err(error) => self.skip(name, error, false),
        };
        None
    }

    /// Whether the file still exists and is unchanged.
    pub fn still_has(&self, version: &Version) -> bool {
        fs::metadata(self.path.join(&version.name)).is_ok_and(|file| stamp(&file) == version.stamp)
    }

    pub fn failed(&mut self, version: &Version, reason: &anyhow::Error) {
        let is_unfinished = reason.is::<Unfinished>();
        let retry = Instant::now()
            + if is_unfinished {
                RETRY_UNFINISHED
            } else {
                RETRY
            };
        self.skip(&version.name, reason, is_unfinished).failure = Some((version.stamp, retry));
    }

    /// Forgets an earlier failure of the file, unless this very version had failed. A film that
    /// fails while it plays still opens, and must not be logged on every round.
    pub fn loaded(&mut self, version: &Version) {
        let failure = self.skipped.get(&version.name).and_then(|it| it.failure);
        if failure.is_none_or(|(stamp, _)| stamp != version.stamp) {
            self.skipped.remove(&version.name);
        }
    }

    fn skip(&mut self, name: &Path, reason: impl Display, is_unfinished: bool) -> &mut Skipped {
        let before = self.skipped.get(name);
        if before.is_none_or(|before| before.is_unfinished && !is_unfinished) {
            // A decoder's message may quote bytes of the file.
            let reason = reason.to_string().replace(char::is_control, " ");
            log::warn!("skipping {:?}: {reason}", self.path.join(name));
            let failure = None;
            self.skipped.insert(
                name.to_owned(),
                Skipped {
                    failure,
                    is_unfinished,
                },
            );
        }
        self.skipped.get_mut(name).expect("it has just been added")
    }
}
