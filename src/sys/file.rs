//! Writes a file so that a failure leaves its old contents.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::Path;

use super::clock;

/// Gives `path` the contents that `write` produces. `write` may be called more than once.
///
/// The contents go to a new file that then takes the old one's name, mode and owner, so a reader or
/// a full disk never meets half a file. A symbolic link is followed. A device or a pipe is written
/// directly.
pub fn replace_file(
    path: &Path,
    write: impl Fn(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let old = match File::options().write(true).open(path) {
        Ok(old) => old,
        Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
        Err(_) => {
            return match fs::read_link(path) {
                Ok(missing) => replace_file(&path.with_file_name("").join(missing), write),
                Err(_) => write_and_rename(path, None, &write),
            };
        }
    };
    let metadata = old.metadata()?;
    if !metadata.is_file() {
        return write_buffered(&old, &write);
    }
    let renamed = fs::canonicalize(path)
        .and_then(|target| write_and_rename(&target, Some(&metadata), &write));
    match renamed.as_ref().map_err(io::Error::kind) {
        // Renaming cannot work: we may not change the folder, or the file is a mount point or has
        // been unlinked.
        Err(
            ErrorKind::PermissionDenied
            | ErrorKind::ReadOnlyFilesystem
            | ErrorKind::ResourceBusy
            | ErrorKind::NotFound,
        ) => overwrite(&old, metadata.len(), &write),
        _ => renamed,
    }
}

type Contents<'a> = &'a dyn Fn(&mut dyn Write) -> io::Result<()>;

fn write_buffered(file: &File, write: Contents<'_>) -> io::Result<()> {
    let mut buffered = BufWriter::new(file);
    write(&mut buffered)?;
    buffered.flush()
}

fn write_and_rename(
    path: &Path,
    old: Option<&fs::Metadata>,
    write: Contents<'_>,
) -> io::Result<()> {
    let (pid, time) = (std::process::id(), clock::now().as_nanos());
    let new_path = path.with_file_name(format!(".scanout-{pid}-{time}.part"));
    let new = File::create_new(&new_path)?;
    let fill = || {
        if let Some(old) = old {
            // Only root may give a file away, and FAT has neither owners nor modes.
            let _ = fchown(&new, Some(old.uid()), Some(old.gid()));
            let _ = new.set_permissions(old.permissions());
        }
        write_buffered(&new, write)?;
        // Some file systems report a full disk only here.
        new.sync_all()?;
        fs::rename(&new_path, path)
    };
    fill().inspect_err(|_| drop(fs::remove_file(&new_path)))
}

/// Overwrites a file that cannot be replaced. The room is allocated first, so that a full disk
/// leaves the old contents.
fn overwrite(file: &File, old_length: u64, write: Contents<'_>) -> io::Result<()> {
    let mut length = ByteCount(0);
    write(&mut length)?;
    let room = length.0.try_into().map_err(|_| ErrorKind::FileTooLarge)?;
    if let Err(error) = nix::fcntl::posix_fallocate(file, 0, room) {
        file.set_len(old_length)?;
        return Err(error.into());
    }
    write_buffered(file, write)?;
    file.set_len(length.0)
}

struct ByteCount(u64);

impl Write for ByteCount {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::*;

    #[test]
    fn a_link_is_followed_and_the_mode_is_kept() {
        let folder = tempfile::tempdir().unwrap();
        let (link, target) = (folder.path().join("link"), folder.path().join("target"));
        symlink("target", &link).unwrap();
        replace_file(&link, |file| file.write_all(b"first")).unwrap();
        fs::set_permissions(&target, fs::Permissions::from_mode(0o640)).unwrap();
        replace_file(&link, |file| file.write_all(b"new")).unwrap();
        assert_eq!(fs::read(&target).unwrap(), b"new");
        assert_eq!(fs::metadata(&target).unwrap().mode() & 0o777, 0o640);
        assert!(link.is_symlink());
    }

    #[test]
    fn a_file_that_cannot_be_renamed_over_is_overwritten_only_with_whole_contents() {
        let nameless = tempfile::tempfile().unwrap();
        let path = format!("/proc/self/fd/{}", nameless.as_raw_fd());
        fs::write(&path, "the old text").unwrap();
        let cut = |file: &mut dyn Write| file.write_all(b"half").and(Err(ErrorKind::Other.into()));
        replace_file(path.as_ref(), cut).unwrap_err();
        assert_eq!(fs::read(&path).unwrap(), b"the old text");
        replace_file(path.as_ref(), |file| file.write_all(b"new")).unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"new");
    }
}
