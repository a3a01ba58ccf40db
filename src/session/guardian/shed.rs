//! Drops what the guardian inherited from the program: its files, its name and its memory.

use std::ops::Range;
use std::os::fd::RawFd;

use nix::libc;

use crate::session::syscall;
use crate::sys::process::stat_fields;
use crate::sys::sort::SortShort;

/// The guardian's process name. It avoids the word "scanout" and the program's name, so that
/// `pkill` or `killall` for the program misses the guardian.
const NAME: &std::ffi::CStr = c"vt-guardian";

/// Private mappings smaller than this are left alone, and so is this much memory around our stack
/// and thread-local storage. The size is a multiple of every page size.
const SPARED: usize = 256 << 10;

/// Closes every fd but those in `keep`. An open card would keep DRM master, and an open pipe
/// would keep its reader waiting.
pub(super) fn files(mut keep: [RawFd; 5]) {
    keep.sort_short_by_key(|&it| it);
    let mut first = 0;
    for fd in keep.into_iter().filter(|&fd| fd >= 0).chain([RawFd::MAX]) {
        close_all(first..fd);
        first = fd.saturating_add(1);
    }
    // SAFETY: the path is a C string.
    let _ = unsafe { syscall::call(libc::SYS_chdir, [c"/".as_ptr() as usize]) };
}

fn close_all(fds: Range<RawFd>) {
    if fds.is_empty() {
        return;
    }
    let bounds = [fds.start as usize, fds.end as usize - 1];
    // SAFETY: takes no pointer.
    if unsafe { syscall::call(libc::SYS_close_range, bounds) }.is_ok() {
        return;
    }
    // Linux before 5.9 has no `close_range`, so close each fd up to the limit.
    let mut limits = [1024_u64; 2];
    let args = [0, libc::RLIMIT_NOFILE as usize, 0, &raw mut limits as usize];
    // SAFETY: prlimit64 writes two 64-bit numbers, and is given no new limits to read.
    let _ = unsafe { syscall::call(libc::SYS_prlimit64, args) };
    (fds.start..fds.end.min(limits[0].min(1 << 20) as RawFd)).for_each(syscall::close);
}

/// The addresses of the program's arguments, or an empty range if they are unknown. Call this
/// before the fork.
pub(super) fn command_line() -> Range<usize> {
    // Fields 48 and 49 are `arg_start` and `arg_end`.
    match stat_fields("self", 48) {
        Some([start, end]) if start != 0 => start..end,
        _ => 0..0,
    }
}

/// Renames the process, and replaces the arguments that `ps` and `pidof` see.
pub(super) fn name(command_line: Range<usize>) {
    let args = [libc::PR_SET_NAME as usize, NAME.as_ptr() as usize];
    // SAFETY: PR_SET_NAME reads a C string.
    let _ = unsafe { syscall::call(libc::SYS_prctl, args) };
    let mut name = NAME
        .to_bytes()
        .iter()
        .take(command_line.len().saturating_sub(1));
    for address in command_line {
        // SAFETY: the kernel put the arguments on the first thread's stack, which is writable,
        // and nothing in this process reads them.
        unsafe { (address as *mut u8).write_volatile(name.next().copied().unwrap_or(0)) };
    }
}

/// Unmaps shared memory, since a mapped buffer keeps its card open. Also discards large private
/// mappings: the guardian would otherwise keep the old copy of each page that the program writes.
pub(super) fn memory() {
    let Ok(maps) = syscall::open(c"/proc/self/maps", libc::O_RDONLY) else {
        return;
    };
    let mut chunk = [0; 2048];
    // Only the start of each line is kept, since the file's name is not needed.
    let mut line = [0; 96];
    let mut length = 0;
    let mut live = [chunk.as_ptr() as usize, errno_address()];
    live.sort_short_by_key(|&it| it);

    while let Ok(count @ 1..) = syscall::read(maps, &mut chunk) {
        for &byte in chunk.iter().take(count) {
            if byte == b'\n' {
                let text = line.get(..std::mem::take(&mut length)).unwrap_or_default();
                shed_mapping(text, live);
            } else if let Some(slot) = line.get_mut(length) {
                *slot = byte;
                length += 1;
            }
        }
    }
    syscall::close(maps);
}

fn errno_address() -> usize {
    // SAFETY: the call only computes an address.
    unsafe { libc::__errno_location() as usize }
}

fn shed_mapping(line: &[u8], live: [usize; 2]) {
    match parse_mapping(line) {
        Some(Mapping::Shared(range)) => {
            // SAFETY: the guardian uses no shared memory.
            let _ = unsafe { syscall::call(libc::SYS_munmap, [range.start, range.len()]) };
        }
        Some(Mapping::Anonymous(range)) if range.len() >= SPARED => {
            for part in outside(range, live).into_iter().filter(|it| !it.is_empty()) {
                let args = [part.start, part.len(), libc::MADV_DONTNEED as usize];
                // SAFETY: the guardian uses no anonymous memory but its stack and `errno`.
                let _ = unsafe { syscall::call(libc::SYS_madvise, args) };
            }
        }
        _ => {}
    }
}

#[derive(Debug, PartialEq)]
enum Mapping {
    Shared(Range<usize>),
    Anonymous(Range<usize>),
}

/// proc_pid_maps(5): addresses, permissions, offset, device, inode, name.
fn parse_mapping(line: &[u8]) -> Option<Mapping> {
    let mut fields = line.split(|&byte| byte == b' ' || byte == b'-');
    let mut address = || usize::from_str_radix(str::from_utf8(fields.next()?).ok()?, 16).ok();
    let range = address()?..address()?;
    let mut fields = line.split(|&byte| byte == b' ').skip(1);
    match (fields.next()?, fields.nth(2)?) {
        ([.., b's'], _) => Some(Mapping::Shared(range)),
        (b"rw-p", b"0") => Some(Mapping::Anonymous(range)),
        _ => None,
    }
}

/// The parts of `range` that are well clear of both `live` addresses, which are in rising order.
fn outside(range: Range<usize>, live: [usize; 2]) -> [Range<usize>; 3] {
    let [low, high] = live.map(|address| {
        let block = address - address % SPARED;
        block.saturating_sub(SPARED)..block.saturating_add(2 * SPARED)
    });
    [0..low.start, low.end..high.start, high.end..usize::MAX]
        .map(|gap| gap.start.max(range.start)..gap.end.min(range.end))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_shared_and_anonymous_mappings_are_shed() {
        let parse = |line: &str| parse_mapping(line.as_bytes());
        assert_eq!(
            parse("1000-3000 rw-s 100000000 00:05 321   /dev/dri/card0"),
            Some(Mapping::Shared(0x1000..0x3000))
        );
        assert_eq!(
            parse("a000-f000 rw-p 00000000 00:00 0      [heap]"),
            Some(Mapping::Anonymous(0xa000..0xf000))
        );
        assert_eq!(
            parse("1000-3000 rw-p 00002000 08:01 77 /lib/libc.so.6"),
            None
        );
        assert_eq!(parse("1000-3000 r-xp 00000000 00:00 0 [vdso]"), None);
        assert_eq!(parse("1000-"), None);
    }

    #[test]
    fn memory_near_a_live_address_is_spared() {
        let parts = outside(0..64 * SPARED, [10 * SPARED + 5, 11 * SPARED]);
        let parts: Vec<_> = parts.into_iter().filter(|it| !it.is_empty()).collect();
        assert_eq!(parts, [0..9 * SPARED, 13 * SPARED..64 * SPARED]);
    }

    #[test]
    fn the_command_line_is_found() {
        let expected = std::fs::read("/proc/self/cmdline").unwrap();
        // User-mode emulators leave these fields at zero.
        assert!([0, expected.len()].contains(&command_line().len()));
    }
}
