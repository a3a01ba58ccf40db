//! Detects a file that is still being copied. Some copiers set a file's full length first, and fill
//! in its contents afterwards.
//!
//! The missing parts read as zeros. A complete file can hold zeros too, so zeros count as missing
//! data only if the file has changed recently.

use std::{
    fmt,
    fs::File,
    io::Seek,
    os::unix::fs::{FileExt, MetadataExt},
    time::{Duration, SystemTime},
};

use anyhow::{Result, ensure};
use nix::unistd::{Whence, lseek};

use super::kind::Kind;

/// How long after a file's last change zeros count as missing data, if they could also be a black
/// area or padding.
const SHORT_STALL: Duration = Duration::from_secs(10);
/// How long after a file's last change zeros count as missing data, if a complete file is unlikely
/// to have them: a hole, or zeros at the end of a WebP file.
const LONG_STALL: Duration = Duration::from_secs(600);
/// The shortest run of zeros in the middle of a file that counts as missing data.
const BLOCK: usize = 4096;
/// The shortest run of zeros at the end of a file that counts as missing data.
const TAIL: usize = 64;

/// The error for a file that seems to be still being copied. Such a file is tried again soon.
#[derive(Debug)]
pub struct Unfinished;

impl fmt::Display for Unfinished {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("it seems to be still being copied")
    }
}

/// Fails with [`Unfinished`] if the file seems to be still being copied.
pub fn check(file: &File, kind: Kind) -> Result<()> {
    let (unchanged_for, length) = (time_since_change(file)?, file.metadata()?.len());
    // A PNG's checksums cover every byte, so its decoder notices missing data.
    if kind == Kind::Png || unchanged_for >= LONG_STALL {
        return Ok(());
    }
    let hole = lseek(file, 0, Whence::SeekHole);
    (&mut &*file).rewind()?;
    ensure!(!hole.is_ok_and(|at| (at as u64) < length), Unfinished);
    match kind {
        // A JPEG's headers are often padded with zeros. Its decoder calls `check_blocks` on the
        // coded data alone.
        Kind::Jpeg => return Ok(()),
        Kind::Film => {}
        _ => check_blocks(file, 0..length)?,
    }
    let mut tail = [1; TAIL];
    file.read_at(&mut tail, length.saturating_sub(TAIL as u64))?;
    let is_recent = unchanged_for < SHORT_STALL || kind == Kind::Webp;
    ensure!(!(is_recent && tail == [0; TAIL]), Unfinished);
    Ok(())
}

/// Fails with [`Unfinished`] if the file has just changed, and a whole block within `bytes` is
/// zeros.
pub fn check_blocks(file: &File, bytes: std::ops::Range<u64>) -> Result<()> {
    if time_since_change(file)? < SHORT_STALL {
        let mut block = [0; BLOCK];
        for index in bytes.start.div_ceil(BLOCK as u64)..bytes.end / BLOCK as u64 {
            file.read_exact_at(&mut block, index * BLOCK as u64)?;
            ensure!(block != [0; BLOCK], Unfinished);
        }
    }
    Ok(())
}

/// The time since the file last changed. A change in the future counts by its distance too, because
/// the clock of a board with no battery can be years behind.
fn time_since_change(file: &File) -> Result<Duration> {
    let changed = Duration::from_secs(file.metadata()?.ctime().try_into().unwrap_or(0));
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    Ok(now.abs_diff(changed))
}
