//! Lets the compositor read, through GL, the dma-bufs that the CPU cannot read, such as a video
//! decoder's tiled frames.

use std::sync::Arc;

use super::driver::RawDriver;
use super::image::RawImage;
use super::import_check::attributes;
use crate::buffer::ReadBack;
use crate::layer::OpenImporter;
use crate::pixel::PixelsMut;
use crate::surface::Importer;
use crate::{Buffer, Display, Layer, Size};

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
