//! Notices a file that a copier has set to its full length and not yet filled.
//!
//! What is missing reads as zeros. A whole file can hold zeros too, so they count against it only
//! while it has lately been written to.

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

/// How long a copier may stall, where the zeros could be a black area or padding.
const SHORT_STALL: Duration = Duration::from_secs(10);
/// The same where they hardly can.
const LONG_STALL: Duration = Duration::from_secs(600);
/// The least that a copier leaves out in the middle of a file, and at its end.
const BLOCK: usize = 4096;
const TAIL: usize = 64;

/// The reason to try a file again soon.
#[derive(Debug)]
pub struct Unfinished;

impl fmt::Display for Unfinished {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("it seems to be still being copied")
    }
}

pub fn check(file: &File, kind: Kind) -> Result<()> {
    let (quiet, length) = (quiet_for(file)?, file.metadata()?.len());
    // Checksums cover every byte of a PNG.
    if kind == Kind::Png || quiet >= LONG_STALL {
        return Ok(());
    }
    let hole = lseek(file, 0, Whence::SeekHole);
    (&mut &*file).rewind()?;
    ensure!(!hole.is_ok_and(|at| (at as u64) < length), Unfinished);
    match kind {
        // Its headers are often padded, so its decoder asks about the rest.
        Kind::Jpeg => return Ok(()),
        Kind::Film => {}
        _ => check_blocks(file, 0..length)?,
    }
    let mut tail = [1; TAIL];
    file.read_at(&mut tail, length.saturating_sub(TAIL as u64))?;
    let is_recent = quiet < SHORT_STALL || kind == Kind::Webp;
    ensure!(!(is_recent && tail == [0; TAIL]), Unfinished);
    Ok(())
}

/// Fails if the file has just been written to, and a whole block within `bytes` is zeros.
pub fn check_blocks(file: &File, bytes: std::ops::Range<u64>) -> Result<()> {
    if quiet_for(file)? < SHORT_STALL {
        let mut block = [0; BLOCK];
        for index in bytes.start.div_ceil(BLOCK as u64)..bytes.end / BLOCK as u64 {
            file.read_exact_at(&mut block, index * BLOCK as u64)?;
            ensure!(block != [0; BLOCK], Unfinished);
        }
    }
    Ok(())
}

/// The time since the last change. A board with no battery can be years behind its files.
fn quiet_for(file: &File) -> Result<Duration> {
    let changed = Duration::from_secs(file.metadata()?.ctime().try_into().unwrap_or(0));
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    Ok(now.abs_diff(changed))
}
