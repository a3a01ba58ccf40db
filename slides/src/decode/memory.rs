//! How much memory a decoder may use. The check must come before decoding, because Linux grants
//! almost any allocation, and kills the process only when the memory is touched.

use std::{fs, path::Path};

use anyhow::{Result, ensure};
use scanout::Size;

/// The largest picture that is decoded. It allows for the 108-megapixel photos of some phones.
const MAX_PIXELS: u64 = 120_000_000;

#[derive(Clone, Copy)]
pub struct Budget {
    pub bytes: u64,
    /// The screen's size. A decoder that can decode at a reduced size need give no more detail than
    /// the screen shows.
    pub screen: Size,
}

impl Budget {
    /// The memory that is free now, less a tenth and less two pictures of the screen's size.
    pub fn now(screen: Size) -> Self {
        let screens = 2 * 4 * u64::from(screen.width) * u64::from(screen.height);
        let bytes = (available("/".as_ref()) / 10 * 9).saturating_sub(screens);
        Self { bytes, screen }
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
        ensure!(
            bytes(pixels) <= self.bytes,
            "there is not enough memory for {width}x{height} pixels: they need {} MB, and {} MB are free",
            bytes(pixels).div_ceil(1_000_000),
            self.bytes / 1_000_000
        );
        Ok(())
    }
}

/// The free memory in bytes, under the tightest of these limits: the machine's memory, the address
/// space limit, and the limits of the process's control group and its ancestors.
fn available(root: &Path) -> u64 {
    let read = |path: &Path| fs::read_to_string(path).unwrap_or_default();
    let field = |report: &str, name: &str| {
        let mut words = report.split_whitespace().skip_while(|word| *word != name);
        words.nth(1)?.parse::<u64>().ok()
    };
    let machine = field(&read(&root.join("proc/meminfo")), "MemAvailable:");
    let mut least = machine.map_or(u64::MAX, |kib| kib.saturating_mul(1024));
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
            least = least.min(limit.saturating_sub(used));
        }
    }
    least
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
            available(root.path())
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
