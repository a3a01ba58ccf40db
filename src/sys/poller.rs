//! One fd that is readable whenever any of a set of fds is.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::rc::Rc;

use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};

/// An epoll instance. Its clones share the set.
#[derive(Clone)]
pub(crate) struct Poller(Rc<Epoll>);

impl Poller {
    pub(crate) fn new() -> nix::Result<Self> {
        Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC).map(|epoll| Self(Rc::new(epoll)))
    }

    pub(crate) fn add(&self, fd: impl AsFd, flags: EpollFlags) -> io::Result<()> {
        Ok(self.0.add(fd, EpollEvent::new(flags, 0))?)
    }

    /// Call this before closing `fd`. epoll keeps watching a closed fd if a child that the program
    /// forked shares its open file.
    pub(crate) fn remove(&self, fd: impl AsFd) {
        let _ = self.0.delete(fd);
    }

    pub(crate) fn is_ready(&self) -> bool {
        self.0.wait(&mut [EpollEvent::empty()], EpollTimeout::ZERO) != Ok(0)
    }
}

impl AsFd for Poller {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.0.as_fd()
    }
}
