//! Pixmaps that the driver cannot share, and the textures that hold copies of them.

use std::os::fd::BorrowedFd;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Weak};

use super::failure::Outcome;
use super::import_check::attributes;
use super::platform::Platform;
use crate::pixel::{Pixels, Region};
use crate::sys::lock;
use crate::{BufferLayout, Format, Rect, Size};

/// Pixels that the program changes without telling us.
pub trait Pixmap: Send + Sync {
    /// Calls `with` on the pixels. Does nothing if the pixmap has been destroyed.
    fn read(&self, with: &mut dyn FnMut(Pixels<'_>));

    /// The pixmap's dma-buf, or `None` if the pixmap is in ordinary memory.
    fn dma_buf(&self) -> Option<DmaBuf<'_>> {
        None
    }
}

/// A linear, single-plane dma-buf.
pub struct DmaBuf<'a> {
    /// The buffer.
    pub fd: BorrowedFd<'a>,
    /// The picture's size.
    pub size: Size,
    /// The picture's format.
    pub format: Format,
    /// Bytes before the first pixel.
    pub offset: u32,
    /// Bytes from one row to the next.
    pub pitch: u32,
}

impl DmaBuf<'_> {
    /// The buffer's attribute list for EGL_EXT_image_dma_buf_import.
    pub(super) fn attributes(&self) -> Vec<i32> {
        let layout = BufferLayout::new(self.size, self.format);
        let layout = layout.plane(0, self.offset as usize, self.pitch as usize);
        attributes(&layout, &[self.fd])
    }
}

/// A copy of a pixmap, in a texture of our private contexts.
pub(super) struct Replica {
    pub texture: u32,
    size: Size,
    pixmap: Arc<dyn Pixmap>,
    /// True until the program first invalidates the image. Until then the whole pixmap is copied at
    /// each refresh.
    synchronised: AtomicBool,
    /// The areas of one invalidation. The region is kept to save an allocation each time.
    changed: Mutex<Region>,
    platform: Arc<Platform>,
}

impl Replica {
    /// The texture's contents are undefined until the first [`update`](Self::update).
    pub fn new(platform: &Arc<Platform>, pixmap: Arc<dyn Pixmap>, size: Size) -> Outcome<Self> {
        let texture = platform.privately(|copier| {
            let texture = copier.create_texture(size)?;
            copier.finish();
            Ok(texture)
        })?;
        Ok(Self {
            texture,
            size,
            pixmap,
            synchronised: AtomicBool::new(true),
            changed: Mutex::new(Region::new(size)),
            platform: Arc::clone(platform),
        })
    }

    pub fn update(&self, areas: &[Rect]) -> Outcome<()> {
        if areas.is_empty() {
            return Ok(());
        }
        let mut result = Ok(());
        self.pixmap.read(&mut |pixels| {
            result = self.platform.privately(|copier| {
                areas
                    .iter()
                    .try_for_each(|area| copier.upload(self.texture, pixels, *area))?;
                copier.finish();
                Ok(())
            });
        });
        result
    }

    /// Copies `rects`, or with `None` the whole pixmap. From now on [`refresh`](Self::refresh) does
    /// nothing.
    pub fn invalidate(&self, rects: Option<&[Rect]>) -> Outcome<()> {
        let mut changed = lock(&self.changed);
        changed.clear();
        match rects {
            // The first invalidation copies everything, since the program did not have to report
            // earlier changes.
            Some(rects) if !self.is_synchronised() => {
                rects.iter().for_each(|rect| changed.add(*rect));
            }
            _ => changed.fill(),
        }
        self.update(changed.rects())?;
        self.synchronised.store(false, Ordering::Relaxed);
        Ok(())
    }

    /// Copies the whole pixmap again, unless the program has ever invalidated the image.
    pub fn refresh(&self) {
        if self.is_synchronised()
            && self.platform.check_alive().is_ok()
            && let Err(failure) = self.update(&[self.size.rect()])
        {
            log::warn!("an image is out of date: {failure}");
        }
    }

    fn is_synchronised(&self) -> bool {
        self.synchronised.load(Ordering::Relaxed)
    }
}

impl Drop for Replica {
    fn drop(&mut self) {
        // This fails on a lost platform, where the texture is freed together with our contexts.
        let _ = self.platform.privately(|copier| {
            copier.delete_texture(self.texture);
            Ok(())
        });
    }
}

/// The replicas of one display that were never invalidated.
#[derive(Default)]
pub(super) struct Replicas(Mutex<Vec<Weak<Replica>>>);

impl Replicas {
    pub fn add(&self, replica: &Arc<Replica>) {
        drop(self.living());
        lock(&self.0).push(Arc::downgrade(replica));
    }

    pub fn refresh(&self) {
        self.living().iter().for_each(|replica| replica.refresh());
    }

    /// Returns the replicas that still exist. Drops from the list those that are gone or have been
    /// invalidated.
    fn living(&self) -> Vec<Arc<Replica>> {
        let mut living = Vec::new();
        lock(&self.0).retain(|replica| {
            let Some(replica) = replica.upgrade() else {
                return false;
            };
            let keep = replica.is_synchronised();
            living.push(replica);
            keep
        });
        living
    }
}
