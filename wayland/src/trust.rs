//! Decides whether a process may be a helper. Helpers may lie over the program's window, send input
//! and capture the screen.
//!
//! The program runs as the same user as its helpers, so it can reach their socket. But the server
//! adopts the program's orphans, so every process of the program stays a descendant of the server.

use std::fs;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use nix::errno::Errno;
use nix::sys::signal::kill;
use nix::unistd::Pid;

/// What a client is to the server.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Role {
    /// The program, or anything else that came by the program's socket.
    #[default]
    Program,
    /// A helper of `--with` or `scanout attach`.
    Helper,
    /// The helper of `--keyboard`, whose surfaces show only while a text field has the focus.
    Keyboard,
}

/// The helpers that the server's process has started, each with its process id. Clones share the list.
#[derive(Clone, Default)]
pub struct Helpers(Arc<Mutex<Vec<(i32, Role)>>>);

fn parent_of(pid: i32) -> Option<i32> {
    let status = fs::read(format!("/proc/{pid}/stat")).ok()?;
    // The process's name ends at the last bracket. Its state and its parent follow.
    let fields = status.rsplit(|&byte| byte == b')').next()?;
    str::from_utf8(fields)
        .ok()?
        .split_whitespace()
        .nth(1)?
        .parse()
        .ok()
}

impl Helpers {
    /// Locks the list. Hold the lock while a helper is started, so that it is listed before it connects.
    pub fn lock(&self) -> MutexGuard<'_, Vec<(i32, Role)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The role of process `peer`, which has connected to the helpers' socket. `None` for a process of
    /// the program, and for a process whose ancestors cannot be traced.
    pub(crate) fn role_of(&self, peer: i32) -> Option<Role> {
        let (started, server) = (self.lock(), std::process::id() as i32);
        let mut pid = peer;
        while pid > 0 {
            if let Some(&(_, role)) = started.iter().find(|it| it.0 == pid) {
                return Some(role);
            } else if pid == server {
                return (peer == server).then_some(Role::Helper);
            }
            match parent_of(pid) {
                Some(0) => return Some(Role::Helper),
                Some(parent) => pid = parent,
                // The service's sandbox hides other users' processes, none of which is the program's.
                None => {
                    return (kill(Pid::from_raw(pid), None) == Err(Errno::EPERM))
                        .then_some(Role::Helper);
                }
            }
        }
        None
    }
}
