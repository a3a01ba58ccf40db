//! The wall clock, and whether it can be believed.
//!
//! A board without a battery boots with the time of its last shutdown or of its build. Such a time
//! looks plausible, so the clock counts as set only on evidence.
#![allow(unsafe_code)]

use std::fs;
use std::process::Command;
use std::time::Duration;

use jiff::Timestamp;
use nix::errno::Errno;
use nix::libc;
use nix::sys::time::TimeSpec;
use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};

/// The start of 2025. An earlier time is from a clock whose battery is flat.
const EARLIEST: i64 = 1_735_689_600;
/// A hardware clock may keep local time, which differs from UTC by up to 14 hours.
const RTC_LEEWAY: u64 = 15 * 3600;

/// Whether a time server keeps the clock, or has set it since the boot.
fn is_synchronised() -> bool {
    // SAFETY: zeros are a valid `timex`, and with no mode set the call only reads the clock's state.
    let state = unsafe { libc::adjtimex(&mut std::mem::zeroed()) };
    (0..libc::TIME_ERROR).contains(&state)
        || fs::exists("/run/systemd/timesync/synchronized").unwrap_or(false)
}

fn agrees_with_an_rtc(now: Timestamp) -> bool {
    let clocks = fs::read_dir("/sys/class/rtc")
        .into_iter()
        .flatten()
        .flatten();
    clocks
        .filter_map(|it| {
            fs::read_to_string(it.path().join("since_epoch"))
                .ok()?
                .trim()
                .parse::<i64>()
                .ok()
        })
        .any(|seconds| seconds.abs_diff(now.as_second()) < RTC_LEEWAY)
}

/// Whether somebody has set the clock since the early boot, in which a saved time is restored.
fn was_set_since_sysinit(now: Timestamp) -> Option<bool> {
    let arguments = "show sysinit.target --timestamp=unix -p ActiveEnterTimestamp,ActiveEnterTimestampMonotonic";
    let shown = Command::new("systemctl")
        .args(arguments.split(' '))
        .output()
        .ok()?
        .stdout;
    let number = |start: &str| {
        str::from_utf8(&shown)
            .ok()?
            .lines()
            .find_map(|it| it.strip_prefix(start)?.parse::<i64>().ok())
    };
    let boot_then =
        number("ActiveEnterTimestamp=@")? - number("ActiveEnterTimestampMonotonic=")? / 1_000_000;
    let boot_now = now.as_second()
        - Duration::from(nix::time::ClockId::CLOCK_MONOTONIC.now().ok()?).as_secs() as i64;
    Some(boot_then.abs_diff(boot_now) > 5)
}

#[derive(Default)]
pub(super) struct Clock {
    /// There has been evidence that the clock is right.
    pub is_set: bool,
    /// Later settings of the clock are noticed by the [`Alarm`].
    has_asked_systemd: bool,
}

impl Clock {
    /// `None` while the clock is not yet set.
    pub(super) fn now(&mut self) -> Option<Timestamp> {
        let now = Some(Timestamp::now()).filter(|it| it.as_second() >= EARLIEST);
        let mut was_set = |now| {
            !std::mem::replace(&mut self.has_asked_systemd, true)
                && was_set_since_sysinit(now) == Some(true)
        };
        self.is_set = now.is_some_and(|it| {
            self.is_set || is_synchronised() || agrees_with_an_rtc(it) || was_set(it)
        });
        now.filter(|_| self.is_set)
    }
}

/// Wakes its thread at each full minute, and whenever somebody sets the clock.
pub(super) struct Alarm(TimerFd);

impl Alarm {
    pub(super) fn new() -> nix::Result<Self> {
        TimerFd::new(ClockId::CLOCK_REALTIME, TimerFlags::TFD_CLOEXEC).map(Self)
    }

    /// Returns whether the clock has been set.
    pub(super) fn wait(&self) -> bool {
        let minute = Timestamp::now().as_second().unsigned_abs() / 60 + 1;
        let at = Expiration::OneShot(TimeSpec::from(Duration::from_secs(minute * 60)));
        let flags =
            TimerSetTimeFlags::TFD_TIMER_ABSTIME | TimerSetTimeFlags::TFD_TIMER_CANCEL_ON_SET;
        let woken = self
            .0
            .set(at, flags)
            .and_then(|()| nix::unistd::read(&self.0, &mut [0; 8]));
        woken == Err(Errno::ECANCELED)
    }
}
