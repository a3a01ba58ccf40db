//! The folder's pictures in the order of the show, and which of them cannot be shown.

use std::{
    collections::HashMap,
    ffi::{OsStr, OsString},
    fmt::Display,
    fs, io,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

const EXTENSIONS: [&str; 6] = ["png", "jpg", "jpeg", "jpe", "jfif", "webp"];
/// An unchanged file gets another chance after this long: memory or the network may be back.
const RETRY: Duration = Duration::from_secs(300);

/// One state of one file.
#[derive(Clone, PartialEq)]
pub struct Version {
    pub name: OsString,
    stamp: Stamp,
}

/// The length and the time of the last change, of contents or of permissions.
type Stamp = (u64, i64, i64);

fn stamp(file: &fs::Metadata) -> Stamp {
    (file.len(), file.ctime(), file.ctime_nsec())
}

pub struct Folder {
    pub path: PathBuf,
    /// The files that have had their log line, each with the version that last failed to load.
    skipped: HashMap<OsString, Option<(Version, Instant)>>,
}

/// Sorts as people count: `2` before `10`, and letter case aside.
pub fn natural_key(name: &OsStr) -> impl Ord + use<> {
    let stem = Path::new(name)
        .file_stem()
        .unwrap_or(name)
        .to_string_lossy()
        .to_lowercase();
    let runs = stem
        .trim()
        .as_bytes()
        .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let part = |run: &[u8]| match run.iter().position(|&byte| byte != b'0') {
        Some(_) if !run[0].is_ascii_digit() => (usize::MAX, run.to_vec()),
        Some(zeros) => (run.len() - zeros, run[zeros..].to_vec()),
        None => (0, Vec::new()),
    };
    (runs.map(part).collect::<Vec<_>>(), name.to_owned())
}

impl Folder {
    pub fn new(path: PathBuf) -> Self {
        Self {
            path,
            skipped: HashMap::new(),
        }
    }

    /// The names in order. Hidden files are left out: copying tools and macOS make them.
    pub fn names(&mut self) -> io::Result<Vec<OsString>> {
        let entries = fs::read_dir(&self.path)?.map(|entry| Ok(entry?.file_name()));
        let mut names = entries.collect::<io::Result<Vec<_>>>()?;
        names.retain(|name| !name.as_encoded_bytes().starts_with(b"."));
        names.sort_unstable();
        self.skipped
            .retain(|name, _| names.binary_search(name).is_ok());
        names.sort_by_cached_key(|name| natural_key(name));
        Ok(names)
    }

    /// The file's present version, if it is worth trying to load.
    pub fn candidate(&mut self, name: &OsStr) -> Option<Version> {
        let extension = Path::new(name)
            .extension()
            .unwrap_or_default()
            .to_string_lossy();
        let known = EXTENSIONS
            .iter()
            .any(|known| extension.trim().eq_ignore_ascii_case(known));
        match fs::metadata(self.path.join(name)) {
            Ok(file) if file.is_dir() => {}
            Ok(_) if !known => {
                self.skip(name, "its name does not end in .png, .jpg, .jpeg or .webp")
            }
            Ok(file) if !file.is_file() => self.skip(name, "it is not an ordinary file"),
            Ok(file) => {
                let version = Version {
                    name: name.to_owned(),
                    stamp: stamp(&file),
                };
                let failed = self.skipped.get(name).and_then(Option::as_ref);
                let hopeless =
                    failed.is_some_and(|(failed, at)| *failed == version && at.elapsed() < RETRY);
                return (!hopeless).then_some(version);
            }
            Err(error) => self.skip(name, error),
        }
        None
    }

    pub fn still_has(&self, version: &Version) -> bool {
        fs::metadata(self.path.join(&version.name)).is_ok_and(|file| stamp(&file) == version.stamp)
    }

    pub fn failed(&mut self, version: Version, reason: impl Display) {
        self.skip(&version.name, reason);
        self.skipped
            .insert(version.name.clone(), Some((version, Instant::now())));
    }

    pub fn loaded(&mut self, version: &Version) {
        self.skipped.remove(&version.name);
    }

    fn skip(&mut self, name: &OsStr, reason: impl Display) {
        self.skipped.entry(name.to_owned()).or_insert_with(|| {
            // Decoders quote bytes of the file.
            let reason = reason.to_string().replace(char::is_control, " ");
            log::warn!("skipping {:?}: {reason}", self.path.join(name));
            None
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_sort_as_people_count() {
        let sorted = [
            "0.png",
            "2.png",
            "9.JPG",
            "010.png",
            "99999999999999999999999.png",
            "apple.webp",
            "Slide.png",
            "slide1.png",
            "SLIDE2.png",
            "slide2b.png",
            "Slide10.png",
        ];
        let mut names = sorted;
        fastrand::Rng::with_seed(3).shuffle(&mut names);
        names.sort_by_key(|name| natural_key(name.as_ref()));
        assert_eq!(names, sorted);
    }
}
