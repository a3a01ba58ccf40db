//! The presented frames of one source that a GPU or a decoder has not finished.

use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use nix::poll::{PollFd, PollFlags};

use super::store::Posted;
use crate::Size;
use crate::pixel::Region;
use crate::sys::clock::{self, Time};

/// The most frames that wait. A further frame replaces the newest, so that the oldest can still
/// become ready and show.
const MOST_FRAMES: usize = 3;

pub(crate) struct FencedFrame {
    pub frame: Posted,
    pub damage: Region,
    /// How many frames this frame has replaced.
    pub replaced: u64,
    since: Time,
}

/// Oldest first.
#[derive(Default)]
pub(crate) struct FencedFrames(Vec<FencedFrame>);

impl Posted {
    /// A descriptor that becomes readable when more of the frame is ready: its fence, or without a
    /// fence a dma-buf that is being written. `None` if the frame is ready.
    #[inline]
    pub(crate) fn unready(&self) -> Option<BorrowedFd<'_>> {
        let fds = self
            .fence
            .as_ref()
            .map(std::slice::from_ref)
            .or(self.buffer.fds())?;
        fds.iter().map(AsFd::as_fd).find(|&fd| {
            let mut polled = [PollFd::new(fd, PollFlags::POLLIN)];
            clock::poll(&mut polled, Some(Duration::ZERO));
            polled[0].any() != Some(true)
        })
    }
}

impl FencedFrames {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// When the newest frame was presented.
    pub(crate) fn newest_since(&self) -> Option<Time> {
        Some(self.0.last()?.since)
    }

    pub(crate) fn newest_size(&self) -> Option<Size> {
        Some(self.0.last()?.frame.buffer.size())
    }

    pub(crate) fn push(&mut self, frame: Posted, damage: Region, now: Time) {
        let newest = (self.0.len() == MOST_FRAMES)
            .then(|| self.0.pop())
            .flatten();
        let replaced = newest.map_or(0, |it| it.replaced + 1);
        self.0.push(FencedFrame {
            frame,
            damage,
            replaced,
            since: now,
        });
    }

    /// Takes out the newest frame that is ready, and drops the frames before it. `watch` is given what
    /// each of the remaining frames waits for, and returns false if it cannot watch that. Such a frame
    /// is taken out with its fence, which its reader must then wait for.
    pub(crate) fn take_ready(
        &mut self,
        watch: impl Fn(BorrowedFd<'_>) -> bool,
    ) -> Option<FencedFrame> {
        let is_due = |it: &mut FencedFrame| match it.frame.unready() {
            Some(fd) => !watch(fd),
            None => {
                it.frame.fence = None;
                true
            }
        };
        let index = self.0.iter_mut().rposition(is_due)?;
        let mut ready = self.0.remove(index);
        ready.replaced += self.0.drain(..index).map(|it| it.replaced + 1).sum::<u64>();
        Some(ready)
    }

    /// Drops every frame. Returns how many frames that makes, with those that they had replaced.
    pub(crate) fn clear(&mut self) -> u64 {
        self.0.drain(..).map(|it| it.replaced + 1).sum()
    }
}
