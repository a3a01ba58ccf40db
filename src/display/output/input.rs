//! One layer as the renderer has it: a snapshot that can be worked on outside the display's lock.

use std::os::fd::OwnedFd;
use std::sync::Arc;

use super::assign::Place;
use super::chain::SwapChain;
use super::view::Shape;
use crate::buffer::{Buffer, Hold};
use crate::device::{Device, wait_for_fence};
use crate::display::source::Content;
use crate::pixel::{BufferFormat, Pixels, Region};
use crate::sys::workers::Workers;
use crate::{Format, Result};

pub(super) struct Input {
    pub source: u64,
    pub shape: Shape,
    pub content: Content,
    pub place: Place,
    /// What has changed in the frame, and has not been passed on to a plane or a chain.
    pub damage: Region,
    pub frame: Frame,
    /// What its plane shows, if the card cannot take its own buffers.
    pub copy: Option<SwapChain>,
    /// Its picture in RGB, if it is composed and cannot be read where it is.
    pub converted: Option<Converted>,
}

/// Held only for the length of one task.
#[derive(Default)]
pub(super) struct Frame {
    pub number: u64,
    pub front: Option<Hold>,
    pub in_memory: Option<Hold>,
    pub fence: Option<Arc<OwnedFd>>,
    pub save_failed: bool,
}

pub(super) struct Converted {
    buffer: Buffer,
    pub stale: Region,
}

impl Frame {
    #[inline]
    pub(super) fn readable(&self) -> Option<&Hold> {
        self.in_memory.as_ref().or(self.front.as_ref())
    }

    /// Waits until the pixels have been drawn.
    #[inline]
    fn wait(&self) {
        if let Some(fence) = &self.fence {
            wait_for_fence(fence);
        }
    }
}

impl Input {
    pub(super) fn new(source: u64, shape: Shape, content: Content) -> Self {
        Self {
            source,
            shape,
            content,
            place: Place::Composed,
            damage: Region::new(content.size),
            frame: Frame::default(),
            copy: None,
            converted: None,
        }
    }

    /// The format in which a plane would read it.
    pub(super) fn scanned(&self) -> BufferFormat {
        match self.shape.has_alpha {
            true => self.content.format,
            false => self.content.format.opaque(),
        }
    }

    /// Brings its plane's copy up to date. Returns whether that could be done.
    pub(super) fn upload(&mut self, device: &dyn Device) -> bool {
        let (Some(copy), Some(from)) = (&mut self.copy, self.frame.readable()) else {
            return false;
        };
        self.frame.wait();
        copy.update(device, None, |to, areas| {
            let layout = *to.layout();
            from.with_planes(|from| {
                (areas.iter()).for_each(|&area| from.copy(to.bytes_mut(), &layout, area))
            });
        })
    }

    /// Makes [`Input::pixels`] work, by converting what has changed if need be.
    #[inline]
    pub(super) fn prepare_pixels(&mut self, workers: &mut Workers) -> Result<()> {
        self.frame.wait();
        match self.pixels() {
            Some(_) => Ok(()),
            None => self.convert(workers),
        }
    }

    #[inline]
    pub(super) fn pixels(&self) -> Option<Pixels<'_>> {
        self.frame.readable()?.pixels()
    }

    fn convert(&mut self, workers: &mut Workers) -> Result<()> {
        let (size, format) = (self.content.size, self.content.format);
        if self.converted.is_none() {
            let buffer = Buffer::ordinary(size, format.rgb().unwrap_or(Format::Xrgb8888), false)?;
            let mut stale = Region::new(size);
            stale.fill();
            self.converted = Some(Converted { buffer, stale });
        }
        let (Some(to), Some(from)) = (&mut self.converted, self.frame.readable()) else {
            return Ok(());
        };
        if let Some(mut writer) = to.buffer.try_write().filter(|_| !to.stale.is_empty())
            && !from.read(to.stale.rects(), &mut writer.pixels_mut(), workers)
        {
            log::debug!("a {size} {format} layer has no plane, and cannot be read");
        }
        to.stale.clear();
        self.frame.in_memory = to.buffer.hold();
        Ok(())
    }
}
