//! The names in a folder and its subfolders, in the order of the show.

use std::{
    collections::{HashSet, VecDeque},
    ffi::{OsStr, OsString},
    fs::{self, File},
    io,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    sync::atomic::Ordering::Relaxed,
};

use super::kind::{Kind, has_known_ending};
use super::patience::{FileSystem, Progress};

/// How many levels of subfolders are read. A camera's stick has two.
const DEPTH: usize = 4;
/// Folders that other systems leave on a stick or a share. They hold thumbnails and deleted files.
const CLUTTER: [&str; 6] = [
    "$RECYCLE.BIN",
    "#recycle",
    "@eaDir",
    "__MACOSX",
    "lost+found",
    "System Volume Information",
];

/// The paths of the files below `top`, relative to `top` and unsorted. Subfolders are read if
/// `recursive` is set or `top` itself has nothing to show. Hidden names are left out, because
/// copying tools and macOS create such files.
pub fn list(top: &Path, recursive: bool, system: &mut FileSystem) -> io::Result<Vec<PathBuf>> {
    let mut walk = Walk {
        top,
        system,
        files: Vec::new(),
        folders: VecDeque::new(),
        seen: HashSet::new(),
    };
    walk.read("".as_ref())?;
    if !walk.folders.is_empty() && (recursive || !walk.has_slide()) {
        while let Some(folder) = walk.folders.pop_front() {
            // List an unreadable folder as a file, so that it is reported as skipped.
            if walk.read(&folder).is_err() {
                walk.files.push(folder);
            }
        }
    }
    Ok(walk.files)
}

/// A folder's device and inode.
type Identity = (u64, u64);
type Entry = (OsString, Option<fs::FileType>);

struct Walk<'a> {
    top: &'a Path,
    system: &'a mut FileSystem,
    files: Vec<PathBuf>,
    /// The folders that have been found and not yet read.
    folders: VecDeque<PathBuf>,
    /// Symbolic links may lead to a folder twice, or back to a parent.
    seen: HashSet<Identity>,
}

fn entries(folder: &Path, progress: &Progress) -> io::Result<(Identity, Vec<Entry>)> {
    let (identity, mut entries) = (fs::metadata(folder)?, Vec::new());
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        entries.push((entry.file_name(), entry.file_type().ok()));
        progress.store(true, Relaxed);
    }
    Ok(((identity.dev(), identity.ino()), entries))
}

impl Walk<'_> {
    fn read(&mut self, folder: &Path) -> io::Result<()> {
        let (identity, entries) = self.system.call(&self.top.join(folder), entries)?;
        if !self.seen.insert(identity) {
            return Ok(());
        }
        let first_new = self.folders.len();
        for (name, kind) in entries {
            if name.as_encoded_bytes().starts_with(b".") || CLUTTER.iter().any(|it| name == *it) {
                continue;
            }
            let name = folder.join(name);
            let leads_to_folder = |it: fs::FileType| {
                it.is_dir()
                    || it.is_symlink()
                        && self
                            .system
                            .metadata(&self.top.join(&name))
                            .is_ok_and(|it| it.is_dir())
            };
            if !kind.is_some_and(leads_to_folder) {
                self.files.push(name);
            } else if folder.iter().count() < DEPTH {
                self.folders.push_back(name);
            }
        }
        // Sort, so that a folder that has two names is always listed under the same name.
        self.folders.make_contiguous()[first_new..].sort();
        Ok(())
    }

    fn has_slide(&mut self) -> bool {
        let has_contents =
            |path: &Path, _: &Progress| Ok(path.is_file() && Kind::of(&File::open(path)?).is_ok());
        self.files.iter().any(|name| {
            has_known_ending(name).unwrap_or_else(|| {
                self.system
                    .call(&self.top.join(name), has_contents)
                    .unwrap_or(false)
            })
        })
    }
}

/// The key for natural order: `2` comes before `10`, and letter case is ignored. A folder's files
/// stay together.
pub fn natural_key(path: &Path) -> Vec<u8> {
    let mut key = Vec::new();
    let folders = path.parent().into_iter().flatten();
    for (part, name) in folders
        .map(|it| (it, it))
        .chain(path.file_stem().zip(path.file_name()))
    {
        push_runs(&mut key, part);
        key.push(0);
        key.extend(name.as_encoded_bytes());
        key.push(0);
    }
    key
}

/// Appends `name` to `key` as runs of digits and runs of other characters. A number is preceded by
/// its length, so that comparing the bytes compares the values.
fn push_runs(key: &mut Vec<u8>, name: &OsStr) {
    let name = name.to_string_lossy().to_lowercase();
    for run in (name.trim().as_bytes()).chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        if run[0].is_ascii_digit() {
            let digits = &run[run.iter().take_while(|&&digit| digit == b'0').count()..];
            key.extend([1, digits.len() as u8]);
            key.extend(digits);
        } else {
            key.push(2);
            key.extend(run);
            key.push(0);
        }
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

    fn listed(top: &Path, recursive: bool) -> String {
        let mut names = list(top, recursive, &mut FileSystem::default()).unwrap();
        names.sort_by_key(|name| natural_key(name));
        Vec::from_iter(names.iter().map(|name| name.to_str().unwrap())).join(" ")
    }

    #[test]
    fn subfolders_count_when_asked_for_or_when_the_top_has_no_pictures() {
        let top = tempfile::tempdir().unwrap();
        let top = top.path();
        let put = |name: &str, contents: &[u8]| {
            fs::create_dir_all(top.join(name).parent().unwrap()).unwrap();
            fs::write(top.join(name), contents).unwrap();
        };
        for name in [
            "README",
            "d/10/a.jpg",
            "d/9/b.jpg",
            "d/9/3/4/c.jpg",
            "d/9/3/4/5/deep.jpg",
            ".Trash/x.jpg",
            "$RECYCLE.BIN/x.jpg",
        ] {
            put(name, b"words");
        }
        for (target, link) in [
            (".", "here"),
            ("..", "d/up"),
            ("../10", "d/9/across"),
            ("loop", "d/loop"),
        ] {
            std::os::unix::fs::symlink(target, top.join(link)).unwrap();
        }
        let all = "d/9/3/4/c.jpg d/9/b.jpg d/10/a.jpg d/loop README";
        assert_eq!(listed(top, false), all);
        put("z", b"\x89PNG");
        assert_eq!(listed(top, false), "README z");
        assert_eq!(listed(top, true), format!("{all} z"));
    }
}
