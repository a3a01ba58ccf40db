//! The program and its descendants: whether they have used the CPU, their signals and their end.
#![allow(unsafe_code)]

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::{io, mem};

use nix::libc;
use nix::sys::signal::{Signal, kill};
use nix::sys::time::TimeSpec;
use nix::time::ClockId;
use nix::unistd::{Pid, getpid};

struct Member {
    pid: Pid,
    clock: Option<ClockId>,
    /// The CPU time that the process had used at the last look.
    used: Option<TimeSpec>,
}

pub(crate) struct Family {
    /// Our children that are scanout's own, such as the VT's guardian.
    strangers: Vec<Pid>,
    members: Vec<Member>,
    /// /proc/loadavg, whose last field changes whenever any process starts.
    load: File,
    last_started: Vec<u8>,
    program: Option<Pid>,
    status: Option<ExitStatus>,
}

/// Every process, and its parent.
fn processes() -> Vec<(Pid, Pid)> {
    let with_parent = |entry: fs::DirEntry| {
        let pid = entry.file_name().to_str()?.parse().ok()?;
        let stat = fs::read(entry.path().join("stat")).ok()?;
        // The name is in brackets, and may hold anything. The state and the parent follow it.
        let parent = String::from_utf8_lossy(&stat)
            .rsplit_once(')')?
            .1
            .split_whitespace()
            .nth(1)?
            .parse()
            .ok()?;
        Some((Pid::from_raw(pid), Pid::from_raw(parent)))
    };
    fs::read_dir("/proc")
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(with_parent)
        .collect()
}

impl Family {
    /// Call this before the program starts. Orphans then become our children, so that we may still read their
    /// memory.
    pub(crate) fn new() -> io::Result<Self> {
        nix::sys::prctl::set_child_subreaper(true)?;
        let strangers = processes()
            .into_iter()
            .filter(|it| it.1 == getpid())
            .map(|it| it.0)
            .collect();
        Ok(Self {
            strangers,
            members: Vec::new(),
            load: File::open("/proc/loadavg")?,
            last_started: Vec::new(),
            program: None,
            status: None,
        })
    }

    pub(crate) fn set_program(&mut self, pid: Pid) {
        self.program = Some(pid);
        self.find_members();
    }

    fn find_members(&mut self) {
        let (all, mut found) = (processes(), vec![getpid()]);
        let mut index = 0;
        while let Some(&parent) = found.get(index) {
            found.extend(
                all.iter()
                    .filter(|it| it.1 == parent && !self.strangers.contains(&it.0))
                    .map(|it| it.0),
            );
            index += 1;
        }
        let member = |&pid: &Pid| {
            let used = self
                .members
                .iter()
                .find(|it| it.pid == pid)
                .and_then(|it| it.used);
            Member {
                pid,
                clock: ClockId::pid_cpu_clock_id(pid).ok(),
                used,
            }
        };
        self.members = found[1..].iter().map(member).collect();
    }

    /// Whether any member has run since the last call. Only a member that has run can have started another.
    pub(crate) fn has_run(&mut self) -> bool {
        let mut has_run = false;
        for member in &mut self.members {
            let used = member.clock.and_then(|it| it.now().ok());
            has_run |= mem::replace(&mut member.used, used) != used;
        }
        if has_run {
            let mut line = [0; 128];
            let length = self.load.read_at(&mut line, 0).unwrap_or(0);
            let last_started = line[..length]
                .rsplit(|&it| it == b' ')
                .next()
                .unwrap_or_default();
            if last_started != self.last_started {
                self.last_started = last_started.into();
                self.find_members();
            }
        }
        has_run
    }

    /// Passes a signal on to the program, or after its end to all that it has left running.
    pub(crate) fn signal(&mut self, signal: Signal) {
        if let Some(program) = self.program {
            let _ = kill(program, signal);
            return;
        }
        self.find_members();
        self.members.iter().for_each(|it| _ = kill(it.pid, signal));
    }

    /// Reaps our children. Returns the program's status once it has failed, or has succeeded and nothing that it
    /// started is left. A program that puts itself in the background is therefore served to its end.
    pub(crate) fn reap(&mut self) -> Option<ExitStatus> {
        let mut status = 0;
        // nix's `waitpid` would lose the status of a process that a real-time signal has ended.
        // SAFETY: the call writes only to `status`.
        while let pid @ 1.. = unsafe { libc::waitpid(-1, &mut status, libc::WNOHANG) } {
            if self.program.take_if(|it| it.as_raw() == pid).is_some() {
                self.status = Some(ExitStatus::from_raw(status));
            }
        }
        let status = self.status?;
        self.find_members();
        (!status.success() || self.members.is_empty()).then_some(status)
    }
}
