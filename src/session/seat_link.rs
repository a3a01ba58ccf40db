//! One connection to logind or seatd through libseat, and the devices that it grants.
#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd};
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::rc::{Rc, Weak};
use std::{env, fs, io};

use libseat::SeatEvent;
use nix::fcntl::{FcntlArg, FdFlag, fcntl};
use nix::libc;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::epoll::EpollFlags;
use nix::sys::signal::{Signal, kill};
use nix::sys::socket::{getsockopt, sockopt::PeerCredentials};
use nix::sys::wait::waitpid;
use nix::unistd::{Pid, getpid};

use crate::sys::poller::Poller;

const DRM_MAJOR: u32 = 226;
/// How long a seat manager that has accepted us may take to say whether we are active.
const GREETING_MS: i32 = 2000;

/// Whether a seat manager is there for this process. Without this check, libseat would take over
/// another login of the same user and bring that login to the front.
pub(super) fn is_offered() -> bool {
    let is_set = |name| env::var_os(name).is_some_and(|value| !value.is_empty());
    let seatd = env::var_os("SEATD_SOCK").unwrap_or_else(|| "/run/seatd.sock".into());
    is_set("LIBSEAT_BACKEND") || is_set("XDG_SEAT") || UnixStream::connect(seatd).is_ok()
}

/// What libseat's callback has reported.
#[derive(Default)]
struct SeatStatus {
    enabled: Cell<bool>,
    /// The seat has been disabled since the last `dispatch`, even if it is enabled again by now.
    disabled_since: Cell<bool>,
}

pub(super) struct Link {
    seat: RefCell<libseat::Seat>,
    status: Rc<SeatStatus>,
    /// Our own copy, since libseat closes its fd on an error.
    socket: OwnedFd,
    poller: Poller,
    /// The card that was closed last, which stays open until another card is opened. With no card
    /// open, libseat 0.7 misses logind's pauses and resumes, and aborts if one was already under
    /// way.
    parked: RefCell<Option<Granted>>,
}

struct Granted {
    path: PathBuf,
    device: libseat::Device,
    /// We own this fd, since libseat never closes it.
    fd: OwnedFd,
}

impl Link {
    pub(super) fn open(poller: &Poller) -> io::Result<Rc<Self>> {
        let status = Rc::new(SeatStatus::default());
        let listener = status.clone();
        let children_before = children();
        let mut seat = libseat::Seat::open(move |_, event| {
            let enabled = matches!(event, SeatEvent::Enable);
            listener.enabled.set(enabled);
            (listener.disabled_since).set(listener.disabled_since.get() || !enabled);
        })?;
        let socket = seat.get_fd()?.try_clone_to_owned()?;

        // When no seat manager answers, libseat may fork a built-in one. That child has no more
        // rights than we have, and would hold on to the program's files and memory, so end it.
        let is_forked =
            getsockopt(&socket, PeerCredentials).is_ok_and(|peer| peer.pid() == getpid().as_raw());
        if is_forked && env::var_os("LIBSEAT_BACKEND").is_none() {
            drop((seat, socket));
            for child in children() {
                if !children_before.contains(&child) {
                    let _ = kill(child, Signal::SIGKILL);
                    let _ = waitpid(child, None);
                }
            }
            return Err(io::Error::other("neither logind nor seatd granted one"));
        }

        seat.dispatch(0)?;
        if !status.enabled.get() {
            seat.dispatch(GREETING_MS)?;
        }
        status.disabled_since.set(false);
        poller.add(&socket, EpollFlags::EPOLLIN)?;
        Ok(Rc::new(Self {
            seat: RefCell::new(seat),
            status,
            socket,
            poller: poller.clone(),
            parked: RefCell::new(None),
        }))
    }

    /// Reads the seat manager's messages, and returns whether the seat was disabled since the last
    /// call. An error means that the connection is lost.
    pub(super) fn dispatch(&self) -> io::Result<bool> {
        // libseat does not report the end of the stream.
        let mut fds = [PollFd::new(self.socket.as_fd(), PollFlags::empty())];
        if poll(&mut fds, PollTimeout::ZERO) == Ok(1) {
            return Err(io::ErrorKind::ConnectionReset.into());
        }
        self.seat.borrow_mut().dispatch(0)?;
        Ok(self.status.disabled_since.take())
    }

    pub(super) fn is_enabled(&self) -> bool {
        self.status.enabled.get()
    }

    /// Makes the seat count as disabled until the seat manager next enables it.
    pub(super) fn assume_disabled(&self) {
        self.status.enabled.set(false);
    }

    pub(super) fn acknowledge_disable(&self) {
        if let Err(error) = self.seat.borrow_mut().disable() {
            log::debug!("cannot acknowledge the pause: {error}");
        }
    }

    pub(super) fn switch_vt(&self, vt: u32) {
        if let Err(error) = self.seat.borrow_mut().switch_session(vt as i32) {
            log::warn!("cannot switch to VT {vt}: {error}");
        }
    }

    /// Only the first seat has VTs.
    pub(super) fn has_vts(&self) -> bool {
        self.seat.borrow_mut().name() == "seat0"
    }

    pub(super) fn open_device(self: &Rc<Self>, path: &Path) -> io::Result<ManagedDevice> {
        let path = path.canonicalize()?;
        // The libseat crate panics on a path that is not UTF-8.
        path.to_str().ok_or(io::ErrorKind::InvalidFilename)?;
        let is_card = libc::major(path.metadata()?.rdev()) == DRM_MAJOR;
        // The seat manager grants a device only once at a time, so give back a parked copy first.
        let same = self.parked.borrow_mut().take_if(|it| it.path == path);
        self.close(same);

        let device = self.seat.borrow_mut().open_device(&path)?;
        // SAFETY: libseat hands this fd over, and neither it nor the binding closes it.
        let fd = unsafe { OwnedFd::from_raw_fd(device.as_fd().as_raw_fd()) };
        let _ = fcntl(&fd, FcntlArg::F_SETFD(FdFlag::FD_CLOEXEC));
        if is_card {
            self.close(self.parked.take());
        }
        Ok(ManagedDevice {
            link: Rc::downgrade(self),
            granted: Some(Granted { path, device, fd }),
            is_card,
        })
    }

    fn close(&self, granted: Option<Granted>) {
        if let Some(Granted { path, device, fd }) = granted {
            // logind has already forgotten a device that was unplugged.
            if let Err(error) = self.seat.borrow_mut().close_device(device) {
                log::debug!("cannot give back {path:?}: {error}");
            }
            drop(fd);
        }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.poller.remove(&self.socket);
    }
}

/// The processes that this thread has forked.
fn children() -> Vec<Pid> {
    let list = fs::read_to_string("/proc/thread-self/children").unwrap_or_default();
    let pids = list.split_whitespace().filter_map(|pid| pid.parse().ok());
    pids.map(Pid::from_raw).collect()
}

/// A device that goes back to the seat manager when dropped.
pub(super) struct ManagedDevice {
    link: Weak<Link>,
    /// `None` only while being dropped.
    granted: Option<Granted>,
    is_card: bool,
}

impl ManagedDevice {
    pub(super) fn is_revoked(&self) -> bool {
        self.link.strong_count() == 0
    }
}

impl AsFd for ManagedDevice {
    fn as_fd(&self) -> BorrowedFd<'_> {
        let granted = self.granted.as_ref();
        granted
            .expect("it is `None` only during the drop")
            .fd
            .as_fd()
    }
}

impl Drop for ManagedDevice {
    fn drop(&mut self) {
        if let Some(link) = self.link.upgrade() {
            let mut granted = self.granted.take();
            if self.is_card {
                granted = link.parked.replace(granted);
            }
            link.close(granted);
        }
    }
}
