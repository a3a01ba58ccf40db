//! Wraps a decoder's frames as scanout buffers, without copying them.

use std::{fs::File, os::fd::OwnedFd, os::unix::fs::MetadataExt};

use anyhow::{Context, Result};
use scanout::{Buffer, BufferFormat, BufferLayout, ColorEncoding, ColorRange, Size};

use crate::child::messages::{IMPLICIT, LINEAR, Matrix, Pixels};

/// The most buffers that are cached. It is more than a decoder's pool holds.
const MOST_BUFFERS: usize = 40;

/// The buffers of the decoder's pool, each with its files' inodes. A card imports a `Buffer` only once,
/// so reusing them saves an import or a mapping for each frame.
#[derive(Default)]
pub struct BufferCache(Vec<(Vec<u64>, Pixels, Buffer)>);

impl BufferCache {
    pub fn wrap(&mut self, pixels: Pixels, files: Vec<File>) -> Result<Buffer> {
        let inodes = files.iter().map(|file| Ok(file.metadata()?.ino()));
        let inodes = inodes.collect::<Result<Vec<u64>>>()?;
        if let Some((.., buffer)) = self.0.iter().find(|it| it.0 == inodes && it.1 == pixels) {
            return Ok(buffer.clone());
        }
        let buffer = import(&pixels, files)?;
        // A new layout means a new pool.
        self.0.retain(|(_, old, _)| *old == pixels);
        if self.0.len() == MOST_BUFFERS {
            drop(self.0.remove(0));
        }
        self.0.push((inodes, pixels, buffer.clone()));
        Ok(buffer)
    }
}

#[allow(unsafe_code)]
fn import(pixels: &Pixels, files: Vec<File>) -> Result<Buffer> {
    let encoding = match pixels.matrix {
        Matrix::Bt601 => ColorEncoding::Bt601,
        Matrix::Bt709 => ColorEncoding::Bt709,
        Matrix::Bt2020 => ColorEncoding::Bt2020,
    };
    let range = if pixels.is_full_range {
        ColorRange::Full
    } else {
        ColorRange::Limited
    };
    let (size, format) = (
        Size::new(pixels.size.0, pixels.size.1),
        BufferFormat::from_any_fourcc(pixels.fourcc),
    );
    let mut layout = BufferLayout::new(size, format).color(encoding, range);
    for (index, &(offset, pitch)) in pixels.planes.iter().enumerate() {
        layout = layout.plane(index, offset, pitch);
    }
    let layout = match pixels.modifier {
        None => {
            // SAFETY: the decoder has sealed the file's length, and writes to it only after a release.
            let memory =
                unsafe { memmap2::Mmap::map(files.first().context("a frame has no memory")?) }?;
            return Ok(Buffer::from_memory(memory, layout)?);
        }
        Some(IMPLICIT) => layout.implicit_modifier(),
        Some(LINEAR) => layout,
        Some(modifier) => layout.modifier(modifier),
    };
    Ok(Buffer::from_dma_buf(
        files.into_iter().map(OwnedFd::from),
        layout,
    )?)
}
