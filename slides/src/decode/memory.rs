//! How much memory a decoder may use. The check must come before decoding, because Linux grants
//! almost any allocation, and kills the process only when the memory is touched.

use std::{fs, path::Path};

use anyhow::{Result, bail, ensure};
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use scanout::Size;

use crate::failure::{Failure, Outlook};

/// The largest picture that is decoded. It allows for the 108-megapixel photos of some phones.
const MAX_PIXELS: u64 = 120_000_000;

/// No decoder may take more than this, however much is free. It is enough for the largest picture.
const MOST_BYTES: u64 = 2 << 30;
/// The address space that the C library sets aside for a thread's stack. Little of it is ever used.
const STACK: u64 = 8 << 20;

#[derive(Clone, Copy)]
pub struct Budget {
    pub bytes: u64,
    /// The tightest limit on memory. A file that needs more will never fit.
    pub limit: u64,
    /// The screen's size. A decoder that can decode at a reduced size need give no more detail than
    /// the screen shows.
    pub screen: Size,
}

impl Budget {
    /// The memory that is free now, less a tenth and less two pictures of the screen's size.
    pub fn now(screen: Size) -> Self {
        let screens = 2 * 4 * u64::from(screen.width) * u64::from(screen.height);
        let (free, limit) = available("/".as_ref());
        let bytes = (free / 10 * 9).saturating_sub(screens).min(MOST_BYTES);
        Self {
            bytes,
            limit: limit.min(MOST_BYTES),
            screen,
        }
    }

    /// Makes this process's allocations fail beyond the budget, for a decoder that needs more than its
    /// file's header suggests.
    pub fn enforce(self) {
        let used = field(&read("/proc/self/status".as_ref()), "VmData:").unwrap_or(0) * 1024;
        let threads = 16 + 3 * std::thread::available_parallelism().map_or(1, |it| it.get() as u64);
        if let Ok((old, hard)) = getrlimit(Resource::RLIMIT_DATA) {
            #[allow(clippy::useless_conversion, reason = "a limit has 32 bits on armhf")]
            let new = (used + self.bytes + threads * STACK)
                .try_into()
                .unwrap_or(old);
            let _ = setrlimit(Resource::RLIMIT_DATA, old.min(new), hard);
        }
    }

    /// Fails if a picture of this size is empty, too large, or over the budget. `bytes(pixels)` is
    /// the memory that decoding that many pixels needs.
    pub fn admit(self, (width, height): (u32, u32), bytes: impl Fn(u64) -> u64) -> Result<()> {
        let pixels = u64::from(width) * u64::from(height);
        ensure!(pixels > 0, "it has no pixels");
        ensure!(
            pixels <= MAX_PIXELS,
            "{width}x{height} is over the limit of {} megapixels",
            MAX_PIXELS / 1_000_000
        );
        let needed = bytes(pixels);
        if needed > self.bytes {
            let outlook = if needed > self.limit {
                Outlook::Lasting
            } else {
                Outlook::Shortage
            };
            let (needed, free) = (needed.div_ceil(1_000_000), self.bytes / 1_000_000);
            let cause = format!(
                "there is not enough memory for {width}x{height} pixels: they need {needed} MB, and {free} MB are free"
            );
            bail!(Failure::new(outlook, cause));
        }
        Ok(())
    }
}

fn read(path: &Path) -> String {
    fs::read_to_string(path).unwrap_or_default()
}

/// The number that follows the word `name` in one of the kernel's reports.
fn field(report: &str, name: &str) -> Option<u64> {
    let mut words = report.split_whitespace().skip_while(|word| *word != name);
    words.nth(1)?.parse().ok()
}

/// The free memory in bytes, under the tightest of these limits: the machine's memory, the address
/// space limit, and the limits of the process's control group and its ancestors. Then the size of the
/// smallest of the machine's memory and the groups.
fn available(root: &Path) -> (u64, u64) {
    let machine = read(&root.join("proc/meminfo"));
    let [mut least, mut smallest] = ["MemAvailable:", "MemTotal:"]
        .map(|it| field(&machine, it).map_or(u64::MAX, |kib| kib.saturating_mul(1024)));
    // The soft limit, in the line "Max address space  SOFT  HARD  bytes".
    if let Some(limit) = field(&read(&root.join("proc/self/limits")), "space") {
        let kib = field(&read(&root.join("proc/self/status")), "VmSize:").unwrap_or(0);
        least = least.min(limit.saturating_sub(kib * 1024));
    }
    for line in read(&root.join("proc/self/cgroup")).lines() {
        let (mount, limits, usage, total, group) = match *line.splitn(3, ':').collect::<Vec<_>>() {
            // Above `high` the kernel slows the group to a crawl.
            [_, "", group] => ("", &["max", "high"][..], "current", "", group),
            [_, "memory", group] => (
                "memory",
                &["limit_in_bytes"][..],
                "usage_in_bytes",
                "total_",
                group,
            ),
            _ => continue,
        };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let folder = root.join("sys/fs/cgroup").join(mount).join(group);
            let file = |name: &str| read(&folder.join(format!("memory.{name}")));
            let number = |name: &str| file(name).trim().parse::<u64>().ok();
            let Some(limit) = limits.iter().filter_map(|name| number(name)).min() else {
                continue;
            };
            // The kernel drops cached files before it kills.
            let report = file("stat");
            let cached = ["active_file", "inactive_file"]
                .map(|name| field(&report, &format!("{total}{name}")).unwrap_or(0));
            let used = number(usage)
                .unwrap_or(0)
                .saturating_sub(cached[0] + cached[1]);
            (least, smallest) = (least.min(limit.saturating_sub(used)), smallest.min(limit));
        }
    }
    (least, smallest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_limit_counts_and_cached_files_do_not() {
        let root = tempfile::tempdir().unwrap();
        let with = |files: &[(&str, &str)]| {
            for (name, text) in files {
                let path = root.path().join(name);
                fs::create_dir_all(path.parent().unwrap()).unwrap();
                fs::write(path, text).unwrap();
            }
            available(root.path()).0
        };
        assert_eq!(
            with(&[("proc/meminfo", "MemFree: 1 kB\nMemAvailable: 10 kB\n")]),
            10240
        );
        let service = [
            ("proc/self/cgroup", "0::/a.slice/b.service\n"),
            ("sys/fs/cgroup/a.slice/b.service/memory.max", "5000\n"),
            ("sys/fs/cgroup/a.slice/b.service/memory.high", "max\n"),
            ("sys/fs/cgroup/a.slice/b.service/memory.current", "4000\n"),
            (
                "sys/fs/cgroup/a.slice/b.service/memory.stat",
                "inactive_file 2000\nactive_file 500\n",
            ),
        ];
        assert_eq!(with(&service), 3500);
        assert_eq!(available(root.path()).1, 5000);
        assert_eq!(
            with(&[("sys/fs/cgroup/a.slice/memory.high", "3000\n")]),
            3000
        );
        let first_version = [
            ("proc/self/cgroup", "5:cpu:/\n4:memory:/c\n"),
            ("sys/fs/cgroup/memory/c/memory.limit_in_bytes", "900\n"),
            ("sys/fs/cgroup/memory/c/memory.usage_in_bytes", "800\n"),
            (
                "sys/fs/cgroup/memory/c/memory.stat",
                "total_inactive_file 100\n",
            ),
        ];
        assert_eq!(with(&first_version), 200);
    }
}
