//! What a program holds, for the soaks to compare before and after.

use std::time::Duration;

use crate::hotplug::SAVED;
use crate::process::Process;

/// What the allocator may keep or give back between two readings. A frame is 1,200 KiB.
const SLACK_KIB: u64 = 256;

#[derive(Debug)]
pub struct Resources {
    fds: usize,
    /// The number of mappings of files. Anonymous mappings merge when they happen to touch, so only
    /// their size is compared.
    mappings: usize,
    mapped_kib: u64,
    resident_kib: u64,
    /// The part of the resident memory that no file backs.
    anonymous_kib: u64,
}

impl Resources {
    /// Waits until the program has saved its last frame, and takes a reading.
    pub fn at_rest(process: Process) -> Self {
        process.wait_for_quiet(SAVED + Duration::from_millis(500));
        assert_eq!(process.children().len(), 1);
        Self {
            fds: process.open_files().len(),
            mappings: process
                .read("maps")
                .lines()
                .filter(|it| it.contains('/'))
                .count(),
            mapped_kib: process.status("VmSize").parse().unwrap(),
            resident_kib: process.status("VmRSS").parse().unwrap(),
            anonymous_kib: process.anonymous_kib(),
        }
    }

    pub fn assert_within(&self, before: &Self) {
        println!("before: {before:?}\nafter: {self:?}");
        assert!(self.fds <= before.fds && self.mappings <= before.mappings);
        assert!(self.mapped_kib <= before.mapped_kib + SLACK_KIB);
        assert!(self.resident_kib <= before.resident_kib + SLACK_KIB);
        assert!(self.anonymous_kib <= before.anonymous_kib + SLACK_KIB);
    }
}
