//! Counts the heap allocations, page faults and system calls of the whole process.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::fs::{self, File};
use std::hint::black_box;
use std::io::Write;
use std::sync::Barrier;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::thread;

use nix::libc;
use nix::sys::resource::{UsageWho, getrusage};
use vkms_ci::Guest;

const TRACING: &str = "/sys/kernel/debug/tracing";
/// How many frames make one counted run.
const FRAMES: u32 = 12;

struct Counting;

static ALLOCATIONS: AtomicU64 = AtomicU64::new(0);
static HEAP_BYTES: AtomicUsize = AtomicUsize::new(0);

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: the system's allocator does the work. Growing and zeroing go through `alloc`.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Ordering::Relaxed);
        HEAP_BYTES.fetch_add(layout.size(), Ordering::Relaxed);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HEAP_BYTES.fetch_sub(layout.size(), Ordering::Relaxed);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// The bytes that are allocated and not yet freed.
pub fn heap_bytes() -> usize {
    HEAP_BYTES.load(Ordering::Relaxed)
}

#[derive(Debug)]
struct Cost {
    allocations: u64,
    faults: i64,
    /// The numbers of the system calls, in order.
    syscalls: Vec<libc::c_long>,
}

fn set(file: &str, value: &str) {
    fs::write(format!("{TRACING}/{file}"), value).unwrap_or_else(|error| panic!("{file}: {error}"));
}

/// The allocations and the page faults so far.
pub fn counters() -> (u64, i64) {
    let usage = getrusage(UsageWho::RUSAGE_SELF).unwrap();
    (
        ALLOCATIONS.load(Ordering::Relaxed),
        usage.minor_page_faults() + usage.major_page_faults(),
    )
}

fn measure(work: impl FnOnce()) -> Cost {
    let threads = fs::read_dir("/proc/self/task").unwrap();
    let threads: Vec<_> = threads
        .map(|task| task.unwrap().file_name().into_string().unwrap())
        .collect();
    set("tracing_on", "0");
    set("trace", "");
    set("set_event_pid", &threads.join(" "));
    set("events/raw_syscalls/sys_enter/enable", "1");
    let mut switch = File::create(format!("{TRACING}/tracing_on")).unwrap();

    let before = counters();
    switch.write_all(b"1").unwrap();
    work();
    switch.write_all(b"0").unwrap();
    let after = counters();

    set("events/raw_syscalls/sys_enter/enable", "0");
    let trace = fs::read_to_string(format!("{TRACING}/trace")).unwrap();
    let number = |line: &str| {
        line.split_once("sys_enter: NR ")?
            .1
            .split(' ')
            .next()?
            .parse()
            .ok()
    };
    let mut syscalls: Vec<_> = trace.lines().filter_map(number).collect();
    assert_eq!(
        syscalls.pop(),
        Some(libc::SYS_write),
        "the trace ends with switching it off"
    );
    // Reading the time is a system call only if the kernel distrusts the emulated CPU's counter.
    syscalls.retain(|&number| number != libc::SYS_clock_gettime);
    Cost {
        allocations: after.0 - before.0,
        faults: after.1 - before.1,
        syscalls,
    }
}

/// Checks that `frame`, given rising numbers, settles to no allocation, no page fault and at most
/// `syscalls` system calls.
///
/// The first frames touch new memory, and a stalled machine sets off the display's timers, so one
/// clean run of frames is enough. A cost that belongs to the frame itself would show in every run.
#[track_caller]
pub fn assert_steady(syscalls: usize, mut frame: impl FnMut(u32)) {
    let mut costs = Vec::new();
    (0..4).for_each(&mut frame);
    for run in 1..=20 {
        frame(run * (FRAMES + 1));
        let cost = measure(|| (1..=FRAMES).for_each(|index| frame(run * (FRAMES + 1) + index)));
        if cost.allocations == 0
            && cost.faults == 0
            && cost.syscalls.len() <= syscalls * FRAMES as usize
        {
            return;
        }
        costs.push(format!("{cost:?}"));
    }
    panic!(
        "no run of {FRAMES} frames was steady:\n{}",
        costs.join("\n")
    );
}

pub fn the_meter_counts_on_every_thread(_: &Guest) {
    let turn = Barrier::new(2);
    let cost = thread::scope(|scope| {
        scope.spawn(|| {
            turn.wait();
            black_box(vec![1u8; 1 << 20]);
            black_box(std::os::unix::process::parent_id());
            turn.wait();
        });
        measure(|| {
            turn.wait();
            turn.wait();
        })
    });
    assert!(
        cost.allocations >= 1 && cost.faults >= 1 && cost.syscalls.contains(&libc::SYS_getppid),
        "{cost:?}"
    );
}
