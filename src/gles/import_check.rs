//! Attribute lists for importing dma-bufs, and checks that refuse the dma-bufs that would crash the
//! GL driver.

use std::os::fd::{AsFd, AsRawFd, BorrowedFd};

use super::failure::{Failure, Outcome};
use super::platform::Platform;
use super::system::egl;
use crate::sys::descriptor::dma_buf_length;
use crate::{BufferFormat, BufferLayout, ColorEncoding, ColorRange, Size};

/// The buffer's attribute list for EGL_EXT_image_dma_buf_import and its modifiers extension.
pub(super) fn attributes(layout: &BufferLayout, fds: &[impl AsRawFd]) -> Vec<i32> {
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
    if layout.format.is_yuv() {
        let encoding = match layout.encoding {
            ColorEncoding::Bt601 => egl::ITU_REC601_EXT,
            ColorEncoding::Bt709 => egl::ITU_REC709_EXT,
            ColorEncoding::Bt2020 => egl::ITU_REC2020_EXT,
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

/// An attribute list of EGL_EXT_image_dma_buf_import. Missing attributes are left for the driver to
/// report.
pub(super) struct Description<'a>(pub &'a [i32]);

impl Description<'_> {
    /// The value of attribute `name`. If the list repeats a name, the last value counts, as in the
    /// driver.
    fn value(&self, name: i32) -> Option<i32> {
        let pair = self.0.chunks_exact(2).rfind(|pair| pair[0] == name)?;
        Some(pair[1])
    }

    /// The descriptor of each plane, up to the first plane without one.
    fn files(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        let fds = egl::DMA_BUF_FDS.into_iter();
        let fds = fds.map_while(|name| self.value(name).filter(|&fd| fd >= 0));
        // SAFETY: the caller lends the descriptors for the length of the import.
        fds.map(|fd| unsafe { BorrowedFd::borrow_raw(fd) })
    }

    /// The buffer's layout, taken as linear. `None` if the list is incomplete, or we do not know
    /// the format.
    fn layout(&self) -> Option<BufferLayout> {
        let number = |name| u32::try_from(self.value(name)?).ok();
        let format = BufferFormat::from_fourcc(number(egl::LINUX_DRM_FOURCC_EXT)?)?;
        // A driver may accept 4:2:0 with an odd side. `BufferLayout` does not, so round the side
        // down.
        let side = |name| Some(number(name)? & !u32::from(format.rgb().is_none()));
        let size = Size::new(side(egl::WIDTH)?, side(egl::HEIGHT)?);
        let mut layout = BufferLayout::new(size, format);
        for (plane, fd_name) in egl::DMA_BUF_FDS.into_iter().enumerate().take(layout.planes) {
            // Each plane's offset and pitch are the two tokens after its fd.
            let (offset, pitch) = (number(fd_name + 1)?, number(fd_name + 2)?);
            layout = layout.plane(plane, offset as usize, pitch as usize);
        }
        Some(layout)
    }

    /// Refuses a file that could shrink. With a software renderer, also refuses a buffer that is
    /// too short for its rows, because the renderer would read past the end of its mapping.
    pub fn check_before_import(&self, platform: &Platform) -> Outcome<()> {
        let refuse = |cause| {
            Failure::new(
                egl::BAD_PARAMETER,
                format!("cannot import a dma-buf: {cause}"),
            )
        };
        let lengths: Result<Vec<usize>, _> = self.files().map(dma_buf_length).collect();
        let lengths = lengths.map_err(|cause| refuse(cause.to_string()))?;
        match self.layout() {
            Some(layout) if platform.is_software() && lengths.len() >= layout.planes => {
                layout.check(|plane| lengths[plane]).map_err(refuse)
            }
            _ => Ok(()),
        }
    }

    /// With a software renderer, refuses a buffer that the card cannot map, such as any other
    /// device's. llvmpipe maps imported buffers through the card, and crashes if the kernel
    /// refuses.
    pub fn check_after_import(&self, platform: &Platform) -> Outcome<()> {
        let Some(card) = platform.card.as_ref().filter(|_| platform.is_software()) else {
            return Ok(());
        };
        let card = card.device.as_fd();
        // The driver has just imported the buffer, so the handle is the driver's, not ours to close.
        let is_mappable = |buffer| {
            drm_ffi::gem::fd_to_handle(card, buffer)
                .and_then(|prime| drm_ffi::mode::dumbbuffer::map(card, prime.handle, 0, 0))
                .is_ok()
        };
        let message = "a software renderer can import only the dma-bufs of its own card";
        match self.files().all(is_mappable) {
            true => Ok(()),
            false => Err(Failure::new(egl::BAD_MATCH, message)),
        }
    }
}
