//! `scanout screens`: the lessor under the service, and how the keepers of single outputs reach it.
//!
//! The lessor is DRM master and holds the VT, but shows nothing. It leases each output to the program of that
//! output's service, so no program's end disturbs another's screen. systemd starts the lessor when a keeper
//! connects to its socket, and the lessor exits when the last keeper has gone.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::fd::AsFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::SignalFd;
use scanout::{Display, Seat, raw};

use super::listener::Listener;

/// As in scanout-screens.socket.
const SOCKET: &str = "/run/scanout-screens.socket";
const RECONNECT_AFTER: Duration = Duration::from_secs(2);
/// How long a keeper waits for the lessor to switch a screen off.
const PATIENCE: Duration = Duration::from_secs(3);

/// Starts a thread that keeps the lessor running for as long as this process does.
pub(super) fn require_lessor() -> io::Result<()> {
    let hold = || {
        loop {
            if let Err(cause) = UnixStream::connect(SOCKET).and_then(|mut it| it.read(&mut [0])) {
                log::warn!("scanout-screens.service is not there: {SOCKET}: {cause}");
            }
            thread::sleep(RECONNECT_AFTER);
        }
    };
    thread::Builder::new().spawn(hold).map(drop)
}

/// Has the lessor switch off the screen on `output`, and waits until it has.
///
/// A keeper calls this before it frees the picture. If a framebuffer is freed while it is on a screen, the
/// kernel locks the whole card to take it off, and the other screens could miss a frame.
pub(super) fn switch_off(output: &str) -> io::Result<()> {
    let mut lessor = UnixStream::connect(SOCKET)?;
    lessor.set_read_timeout(Some(PATIENCE))?;
    lessor.write_all(output.as_bytes())?;
    lessor.shutdown(Shutdown::Write)?;
    lessor.read(&mut [0]).map(drop)
}

/// Runs the lessor. Standard input is the listening socket.
pub fn serve() -> Result<()> {
    let signals = SigSet::from(Signal::SIGTERM);
    signals.thread_block()?;
    let (stop, socket) = (
        SignalFd::new(&signals)?,
        UnixListener::from(io::stdin().as_fd().try_clone_to_owned()?),
    );
    let mut listener = Listener::new(socket).context("standard input is not a socket")?;
    let builder = Display::builder().seat(Seat::Direct);
    let (display, mut keepers) = (
        raw::open_lessor(builder)?,
        Vec::from_iter(listener.accept()),
    );
    while !keepers.is_empty() {
        let own = [stop.as_fd(), listener.as_fd(), display.as_fd()];
        let fds = own.into_iter().chain(keepers.iter().map(AsFd::as_fd));
        let mut fds = Vec::from_iter(fds.map(|fd| PollFd::new(fd, PollFlags::POLLIN)));
        let _ = poll(&mut fds, PollTimeout::NONE);
        let ready = Vec::from_iter(fds.iter().map(|it| it.any() == Some(true)));
        if ready[0] {
            break;
        }
        while display.next_event().is_some() {}
        // A keeper's connection is readable when the keeper has ended, or has sent its output's name.
        let mut is_ready = ready[own.len()..].iter();
        for mut keeper in keepers.extract_if(.., |_| is_ready.next() == Some(&true)) {
            let mut output = String::new();
            if keeper.read_to_string(&mut output).is_ok_and(|it| it > 0)
                && let Err(cause) = raw::switch_off_unleased(&display, &output)
            {
                log::info!("{cause}");
            }
        }
        keepers.extend(listener.accept());
    }
    Ok(())
}
