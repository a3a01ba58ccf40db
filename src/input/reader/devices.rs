//! The event devices that the input thread has open. [`Devices`] opens them for libinput or the
//! evdev reader, and keeps the keyboards among them grabbed where that is wanted.

use std::cell::RefCell;
use std::fs::File;
use std::io;
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};

use super::grab::{Grab, Grabbable};
use super::ioctl;
use super::link::{Link, Message};
use crate::session::open_directly;
use crate::sys::clock::{self, Time};
use crate::sys::handover::handover;

pub(super) const DIRECTORY: &str = "/dev/input";

/// inotify reports an `open` before the new fd shows in /proc/self/fd, so we look again after this
/// delay.
const LOOK_AFTER_OPEN: Duration = Duration::from_millis(100);

struct OpenDevice {
    device: Grabbable,
    /// The duplicate fd that libinput or the evdev reader reads.
    copy: RawFd,
    /// The service thread's fd, if a seat manager granted the device.
    granted: Option<RawFd>,
}

#[derive(Default)]
struct State {
    open: Vec<OpenDevice>,
    grab: Grab,
    /// Reports that some process opened or closed a device. `None` while no grab is wanted.
    opens: Option<Rc<Inotify>>,
    look_at: Option<Time>,
}

impl State {
    fn update_grabs(&mut self) {
        let fds = |it: &OpenDevice| [Some(it.device.as_raw_fd()), Some(it.copy), it.granted];
        let ours = Vec::from_iter(self.open.iter().flat_map(fds).flatten());
        for open in &mut self.open {
            open.device.update(self.grab, &ours);
        }
    }
}

#[derive(Clone)]
pub(super) struct Devices {
    link: Arc<Link>,
    state: Rc<RefCell<State>>,
}

impl Devices {
    pub(super) fn new(link: Arc<Link>) -> Self {
        let state = Rc::default();
        Self { link, state }
    }

    /// Opens a device, and returns an fd for the source to read. Pass that fd to
    /// [`close`](Self::close) before closing it.
    pub(super) fn open(&self, path: &Path) -> io::Result<OwnedFd> {
        let (fd, granted) = if self.link.has_seat_manager {
            let (giver, answer) = handover();
            self.link.messages.post([Message::Open(path.into(), giver)]);
            let (fd, granted) = answer.take().ok_or(io::ErrorKind::NotConnected)??;
            (fd, Some(granted))
        } else {
            (open_directly(path)?, None)
        };
        let copy = fd.try_clone().inspect_err(|_| self.give_back(granted))?;
        let file = File::from(fd);
        // This comes before the grab, which may inject key releases. With events queued, a change
        // of clock causes `SYN_DROPPED`, and the next key press would be lost.
        ioctl::use_monotonic_clock(&file);
        let mut state = self.state.borrow_mut();
        state.open.push(OpenDevice {
            device: Grabbable::new(file),
            copy: copy.as_raw_fd(),
            granted,
        });
        state.update_grabs();
        Ok(copy)
    }

    pub(super) fn close(&self, copy: &impl AsRawFd) {
        let mut state = self.state.borrow_mut();
        for open in state.open.extract_if(.., |it| it.copy == copy.as_raw_fd()) {
            drop(open.device);
            self.give_back(open.granted);
        }
    }

    fn give_back(&self, granted: Option<RawFd>) {
        self.link.messages.post(granted.map(Message::Close));
    }

    pub(super) fn set_grab(&self, grab: Grab) {
        let mut state = self.state.borrow_mut();
        state.grab = grab;
        let flags = InitFlags::IN_CLOEXEC | InitFlags::IN_NONBLOCK;
        state.opens = (grab != Grab::NOTHING)
            .then(|| Inotify::init(flags).ok().map(Rc::new))
            .flatten();
        state.update_grabs();
    }

    /// An fd that is readable when [`keep_grabs`](Self::keep_grabs) has work.
    pub(super) fn open_watch(&self) -> Option<Rc<Inotify>> {
        self.state.borrow().opens.clone()
    }

    /// Updates the grabs after the program, or another process, has opened or closed a device.
    /// Returns the delay after which to call this again, if any.
    pub(super) fn keep_grabs(&self) -> Option<Duration> {
        let state = &mut *self.state.borrow_mut();
        let (opens, now) = (state.opens.as_ref()?, clock::now());
        // The directory exists only while there is a device in it, so the watch may have ended.
        let _ = opens.add_watch(DIRECTORY, AddWatchFlags::IN_OPEN | AddWatchFlags::IN_CLOSE);
        let has_changed = opens.read_events().is_ok();
        if has_changed || state.look_at.is_some_and(|due| due <= now) {
            state.look_at = has_changed.then_some(now + LOOK_AFTER_OPEN);
            state.update_grabs();
        }
        state.look_at.map(|due| due.saturating_sub(now))
    }

    pub(super) fn type_vt_switch(&self, vt: u32) {
        let state = self.state.borrow();
        let _ = state.open.iter().any(|it| it.device.type_vt_switch(vt));
    }
}
