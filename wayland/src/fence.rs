//! How the server learns that a client's GPU has finished a buffer, without ever waiting for it.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use calloop::generic::Generic;
use calloop::{Interest, LoopHandle, Mode, PostAction, RegistrationToken};
use drm_ffi::syncobj;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::eventfd::{EfdFlags, EventFd};

/// A render node whose driver has timelines, and can signal an eventfd for a point on one.
#[derive(Clone)]
pub(crate) struct TimelineDevice(Arc<File>);

impl TimelineDevice {
    pub(crate) fn open(render_node: &Path) -> Option<Self> {
        let file = File::options()
            .read(true)
            .write(true)
            .open(render_node)
            .ok()?;
        // Linux 6.6 added the call. It looks for the handle only if the driver has timelines.
        let answer = syncobj::eventfd(file.as_fd(), 0, 0, file.as_fd(), false).err()?;
        (answer.kind() == ErrorKind::NotFound).then(|| Self(Arc::new(file)))
    }

    pub(crate) fn import(&self, syncobj: BorrowedFd<'_>) -> io::Result<Timeline> {
        let handle = syncobj::fd_to_handle(self.0.as_fd(), syncobj, false)?.handle;
        Ok(Timeline {
            device: Arc::clone(&self.0),
            handle,
        })
    }
}

/// A DRM syncobj of a client's.
pub(crate) struct Timeline {
    device: Arc<File>,
    handle: u32,
}

impl Drop for Timeline {
    fn drop(&mut self) {
        let _ = syncobj::destroy(self.device.as_fd(), self.handle);
    }
}

pub(crate) struct TimelinePoint {
    pub timeline: Arc<Timeline>,
    pub value: u64,
}

impl TimelinePoint {
    /// A descriptor that becomes readable when the point is signalled. `None` if it has been.
    pub(crate) fn unsignalled(&self) -> io::Result<Option<OwnedFd>> {
        let (device, handle, mut reached) =
            (self.timeline.device.as_fd(), self.timeline.handle, [0]);
        syncobj::query(device, &[handle], &mut reached, false)?;
        if reached[0] >= self.value && self.value > 0 {
            return Ok(None);
        }
        let event = EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK)?;
        syncobj::eventfd(device, handle, self.value, event.as_fd(), false)?;
        Ok(Some(event.into()))
    }

    pub(crate) fn signal(&self) {
        let Timeline { device, handle } = &*self.timeline;
        if let Err(cause) = syncobj::timeline_signal(device.as_fd(), &[*handle], &[self.value]) {
            log::warn!("a buffer cannot be given back to the program: {cause}");
        }
    }
}

/// Copies of the dma-bufs among `planes` that are still being written. Each becomes readable when its
/// writer has finished.
pub(crate) fn unfinished(planes: &[OwnedFd]) -> io::Result<Vec<OwnedFd>> {
    let is_busy = |fd: &&OwnedFd| {
        poll(
            &mut [PollFd::new(fd.as_fd(), PollFlags::POLLIN)],
            PollTimeout::ZERO,
        ) != Ok(1)
    };
    planes
        .iter()
        .filter(is_busy)
        .map(OwnedFd::try_clone)
        .collect()
}

/// Wakes the event loop when a descriptor becomes readable, and remembers that it has.
pub(crate) struct Watch<Data: 'static> {
    events: LoopHandle<'static, Data>,
    token: RegistrationToken,
    has_fired: Rc<Cell<bool>>,
}

impl<Data> Watch<Data> {
    pub(crate) fn new(events: &LoopHandle<'static, Data>, fd: OwnedFd) -> io::Result<Self> {
        let has_fired = Rc::new(Cell::new(false));
        let flag = Rc::clone(&has_fired);
        let inserted = events.insert_source(
            Generic::new(fd, Interest::READ, Mode::Level),
            move |_, _, _| {
                flag.set(true);
                Ok(PostAction::Remove)
            },
        );
        Ok(Self {
            events: events.clone(),
            token: inserted.map_err(|it| it.error)?,
            has_fired,
        })
    }

    pub(crate) fn has_fired(&self) -> bool {
        self.has_fired.get()
    }
}

impl<Data> Drop for Watch<Data> {
    fn drop(&mut self) {
        if !self.has_fired() {
            self.events.remove(self.token);
        }
    }
}
