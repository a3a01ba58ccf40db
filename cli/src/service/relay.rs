//! Passes the program's sd_notify(3) messages on to systemd, and drops those of its helpers.
//!
//! The unit has `NotifyAccess=all`, since the program may run under a wrapper script. systemd would
//! then also believe a helper such as dbus-daemon, whose `STOPPING=1` stops the service, and whose
//! `READY=1` or `WATCHDOG=1` hides a program that hangs. So `scanout start` points `NOTIFY_SOCKET`
//! at the keeper, which filters each message and forwards the rest with the sender's process id.

use std::fs;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixDatagram;
use std::path::Path;

use nix::libc;
use nix::sys::socket::{ControlMessage, UnixCredentials, setsockopt, sockopt::PassCred};
use scanout::raw::{KeptVt, Notifier, THREAD_NAME};

use scanout::raw::receive;

/// The socket's name in the keeper's runtime directory.
pub const SOCKET: &str = "notify";

/// systemd ignores longer messages.
pub const LONGEST: usize = 4096;

/// The assignments that any process may send. A helper may say why it failed, and `BARRIER` only
/// makes the sender wait until systemd has read its earlier messages.
const FROM_ANYONE: [&str; 3] = ["STATUS", "ERRNO", "BARRIER"];
const FROM_THE_PROGRAM: [&str; 4] = ["READY", "WATCHDOG", "WATCHDOG_USEC", "EXTEND_TIMEOUT_USEC"];

/// Makes the notification socket in `folder`. Each message arrives with its sender's process id.
pub fn bind(folder: &Path) -> io::Result<UnixDatagram> {
    let socket = UnixDatagram::bind(folder.join(SOCKET))?;
    setsockopt(&socket, PassCred, &true)?;
    Ok(socket)
}

/// Starts a thread that relays for as long as the keeper runs.
pub(super) fn start(vt: Option<KeptVt>, folder: &Path, systemd: Notifier) -> io::Result<()> {
    let socket = bind(folder)?;
    let relay = move || {
        let mut buffer = [0; LONGEST];
        while let Ok(received) = receive(&socket, &mut buffer) {
            let Some(pid) = received.sender else { continue };
            let message = String::from_utf8_lossy(&buffer[..received.length]);
            let message = filter(
                &message,
                has_display(pid) || vt.is_some_and(|it| it.is_led_by(pid)),
            );
            // The keeper's capabilities let it give any process id as the sender, but only its own
            // user.
            let (uid, gid) = (0, nix::unistd::getegid().as_raw());
            let sender = UnixCredentials::from(libc::ucred { pid, uid, gid });
            let fds = Vec::from_iter(received.fds.iter().map(AsRawFd::as_raw_fd));
            let attached = [
                ControlMessage::ScmCredentials(&sender),
                ControlMessage::ScmRights(&fds),
            ];
            if !message.is_empty() {
                systemd.send_with(&message, &attached);
            }
        }
    };
    std::thread::Builder::new().spawn(relay).map(drop)
}

/// The lines of `message` that count. The program is the main process, and any process with a display.
pub fn filter(message: &str, is_the_program: bool) -> String {
    let counts = |line: &&str| {
        let name = line.split_once('=').unwrap_or_default().0;
        FROM_ANYONE.contains(&name) || is_the_program && FROM_THE_PROGRAM.contains(&name)
    };
    Vec::from_iter(message.lines().filter(counts)).join("\n")
}

/// Whether the process `pid` has a scanout display open.
pub fn has_display(pid: i32) -> bool {
    let threads = fs::read_dir(format!("/proc/{pid}/task"))
        .into_iter()
        .flatten()
        .flatten();
    let mut names =
        threads.filter_map(|thread| fs::read_to_string(thread.path().join("comm")).ok());
    names.any(|name| name.trim_end() == THREAD_NAME)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nobody_can_stop_the_service_and_only_the_program_can_vouch_for_it() {
        let all = "STOPPING=1\nREADY=1\nMAINPID=1\nSTATUS=READY=1\nWATCHDOG=1\nRELOADING=1\nREADY";
        assert_eq!(filter(all, true), "READY=1\nSTATUS=READY=1\nWATCHDOG=1");
        assert_eq!(filter(all, false), "STATUS=READY=1");
    }
}
