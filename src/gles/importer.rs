//! Lets the compositor read, through GL, the dma-bufs that the CPU cannot read, such as a video
//! decoder's tiled frames.

use std::os::fd::{AsRawFd, OwnedFd};
use std::sync::Arc;

use super::driver::RawDriver;
use super::image::RawImage;
use super::system::egl;
use crate::buffer::ReadBack;
use crate::layer::OpenImporter;
use crate::pixel::PixelsMut;
use crate::surface::Importer;
use crate::{Buffer, BufferLayout, ColorEncoding, ColorRange, Display, Layer, Size};

impl OpenImporter for Layer {
    #[cold]
    fn open_importer(display: &Display) -> Box<dyn Importer> {
        Box::new(GlImporter(RawDriver::open(display).ok()))
    }
}

/// Holds `None` if there is no GL driver, so that loading it is tried only once.
struct GlImporter(Option<RawDriver>);

impl Importer for GlImporter {
    fn make_readable(&self, buffer: &Buffer) {
        let (Some(driver), Some(fds), layout) = (&self.0, buffer.fds(), buffer.layout()) else {
            return;
        };
        match driver.create_dma_buf_image(&attributes(layout, fds)) {
            Ok(image) => buffer.read_through(Arc::new(Imported {
                image,
                size: layout.size,
            })),
            Err(failure) => log::debug!("GL cannot read a {} dma-buf: {failure}", layout.format),
        }
    }
}

/// The buffer's attribute list for EGL_EXT_image_dma_buf_import and its modifiers extension.
fn attributes(layout: &BufferLayout, fds: &[OwnedFd]) -> Vec<i32> {
    let (size, fourcc) = (layout.size.rect(), layout.format.fourcc() as i32);
    let mut list = vec![
        egl::WIDTH,
        size.width,
        egl::HEIGHT,
        size.height,
        egl::LINUX_DRM_FOURCC_EXT,
        fourcc,
    ];
    for (plane, fd_name) in egl::DMA_BUF_FDS.into_iter().enumerate().take(layout.planes) {
        // Each plane's offset and pitch are the two tokens after its fd.
        let fd = fds[plane.min(fds.len() - 1)].as_raw_fd();
        let values = [
            fd,
            layout.offsets[plane] as i32,
            layout.pitches[plane] as i32,
        ];
        list.extend((fd_name..).zip(values).flat_map(<[i32; 2]>::from));
        if let Some(modifier) = layout.modifier {
            let low = egl::DMA_BUF_PLANE0_MODIFIER_LO_EXT + 2 * plane as i32;
            list.extend([low, modifier as i32, low + 1, (modifier >> 32) as i32]);
        }
    }
    if layout.format.rgb().is_none() {
        let encoding = match layout.encoding {
            ColorEncoding::Bt601 => egl::ITU_REC601_EXT,
            ColorEncoding::Bt709 => egl::ITU_REC709_EXT,
        };
        let range = match layout.range {
            ColorRange::Full => egl::YUV_FULL_RANGE_EXT,
            ColorRange::Limited => egl::YUV_NARROW_RANGE_EXT,
        };
        list.extend([
            egl::YUV_COLOR_SPACE_HINT_EXT,
            encoding,
            egl::SAMPLE_RANGE_HINT_EXT,
            range,
        ]);
    }
    list
}

struct Imported {
    image: RawImage,
    size: Size,
}

impl ReadBack for Imported {
    fn read(&self, into: &mut PixelsMut<'_>) -> bool {
        let read = self.image.read(self.size, into);
        read.inspect_err(|failure| log::debug!("{failure}")).is_ok()
    }
}
