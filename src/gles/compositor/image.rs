//! Dma-bufs as images of the compositor's driver.

use std::any::Any;
use std::sync::Arc;

use crate::buffer::{GpuImage, ReadBack};
use crate::gles::dma_buf_formats;
use crate::gles::image::RawImage;
use crate::gles::import_check::attributes;
use crate::gles::platform::Platform;
use crate::pixel::{LINEAR, PixelsMut};
use crate::{Buffer, Size, sys};

pub(super) struct Imported {
    pub image: RawImage,
    size: Size,
}

impl GpuImage for Imported {}

impl ReadBack for Imported {
    fn read(&self, into: &mut PixelsMut<'_>) -> bool {
        let read = self.image.read(self.size, into);
        read.inspect_err(|failure| log::debug!("{failure}")).is_ok()
    }
}

pub(super) struct Importer {
    /// Names this driver among the images that a buffer keeps.
    id: u64,
    pub platform: Arc<Platform>,
}

impl Importer {
    pub fn new(platform: Arc<Platform>) -> Self {
        Self {
            id: sys::unique(),
            platform,
        }
    }

    /// The buffer's image, which is made only once. The error is the cause of a refusal.
    pub fn image(&self, buffer: &Buffer) -> Result<Arc<Imported>, String> {
        let image: Arc<dyn Any + Send + Sync> = buffer.gpu_image(self.id, |fds| {
            let (mut layout, limit) = (*buffer.layout(), self.platform.max_side);
            if layout.size.width.max(layout.size.height) > limit {
                return Err(format!("the GPU reads at most {limit} pixels a side"));
            }
            // llvmpipe in Mesa 22 imports YUV and then samples black. The CPU converts it faster anyway.
            if layout.format.is_yuv() && self.platform.is_software() {
                return Err(format!("{} reads no YUV", self.platform.renderer));
            }
            // A driver that knows no modifiers refuses even the linear one.
            (layout.modifier)
                .take_if(|it| *it == LINEAR && !self.platform.has(dma_buf_formats::EXTENSION));
            match RawImage::of_dma_buf(&self.platform, &attributes(&layout, fds)) {
                Ok(image) => Ok(Arc::new(Imported {
                    image,
                    size: layout.size,
                })),
                Err(failure) => Err(format!(
                    "{} refuses the buffer: {failure}",
                    self.platform.renderer
                )),
            }
        })?;
        image
            .downcast()
            .map_err(|_| "the buffer's image is of another kind".into())
    }
}
