//! Asks the driver which dma-bufs it imports.

use std::ptr;

use super::failure::{Failure, Outcome};
use super::platform::Platform;
use super::system::egl;

pub(super) const EXTENSION: &str = "EGL_EXT_image_dma_buf_import_modifiers";

pub(super) fn queries(platform: &Platform) -> Outcome<&'static egl::DmaBufQueries> {
    let queries = platform.library.dma_bufs.as_ref();
    queries
        .filter(|_| platform.imports_dma_bufs() && platform.has(EXTENSION))
        .ok_or_else(|| Failure::missing(EXTENSION))
}

/// The fourcc codes of the dma-bufs that the driver imports.
pub(super) fn formats(platform: &Platform) -> Outcome<Vec<i32>> {
    let (query, mut count) = (queries(platform)?.eglQueryDmaBufFormatsEXT, 0);
    // SAFETY: with no array the driver only counts; then it fills at most `count` items.
    unsafe {
        if query(platform.display, 0, ptr::null_mut(), &mut count) == 0 {
            return Err(platform.failure("list its dma-buf formats"));
        }
        let mut formats = vec![0; count.max(0) as usize];
        query(platform.display, count, formats.as_mut_ptr(), &mut count);
        formats.truncate(count.max(0) as usize);
        Ok(formats)
    }
}

/// The modifiers that the driver imports in `format`. Each comes with an EGLBoolean that is
/// true if only external textures can use it.
pub(super) fn modifiers(platform: &Platform, format: i32) -> Outcome<Vec<(u64, u32)>> {
    let (query, mut count) = (queries(platform)?.eglQueryDmaBufModifiersEXT, 0);
    // SAFETY: with no arrays the driver only counts; then it fills at most `count` of each.
    unsafe {
        if query(
            platform.display,
            format,
            0,
            ptr::null_mut(),
            ptr::null_mut(),
            &mut count,
        ) == 0
        {
            return Err(platform.failure(&format!("import dma-bufs of format {format:#x}")));
        }
        let mut modifiers = vec![0; count.max(0) as usize];
        let mut external = vec![0; modifiers.len()];
        query(
            platform.display,
            format,
            count,
            modifiers.as_mut_ptr(),
            external.as_mut_ptr(),
            &mut count,
        );
        modifiers.truncate(count.max(0) as usize);
        Ok(modifiers.into_iter().zip(external).collect())
    }
}
