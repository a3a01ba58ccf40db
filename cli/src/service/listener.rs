//! A socket on which the keeper waits for programs.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::time::Duration;

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

/// The pause after a failed `accept`. The socket stays readable, so the keeper would otherwise
/// spin.
const BACK_OFF: Duration = Duration::from_millis(200);

pub struct Listener {
    socket: UnixListener,
    /// The last `accept` failed, and the failure has been logged.
    is_failing: bool,
}

impl Listener {
    pub fn bind(path: &Path) -> io::Result<Self> {
        Self::new(UnixListener::bind(path)?)
    }

    pub fn new(socket: UnixListener) -> io::Result<Self> {
        socket.set_nonblocking(true)?;
        let is_failing = false;
        Ok(Self { socket, is_failing })
    }

    /// Sleeps until a program has connected.
    pub fn wait(&mut self) -> UnixStream {
        loop {
            let _ = poll(
                &mut [PollFd::new(self.socket.as_fd(), PollFlags::POLLIN)],
                PollTimeout::NONE,
            );
            if let Some(program) = self.accept() {
                return program;
            }
        }
    }

    /// `None` if nobody is waiting, or if there is no descriptor or memory to spare.
    pub fn accept(&mut self) -> Option<UnixStream> {
        // Without a free descriptor, `accept` fails even if nobody is waiting.
        let mut fds = [PollFd::new(self.socket.as_fd(), PollFlags::POLLIN)];
        if poll(&mut fds, PollTimeout::ZERO) == Ok(0) {
            return None;
        }
        match self.socket.accept() {
            Ok((stream, _)) => {
                self.is_failing = false;
                return Some(stream);
            }
            Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => {}
            Err(cause) => {
                if !std::mem::replace(&mut self.is_failing, true) {
                    log::warn!("the keeper cannot accept a program yet: {cause}");
                }
                std::thread::sleep(BACK_OFF);
            }
        }
        None
    }
}

impl AsFd for Listener {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}
