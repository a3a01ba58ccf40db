//! Wraps a decoder's frames as scanout buffers, without copying them.

use std::{
    fs::File,
    os::{
        fd::{BorrowedFd, OwnedFd},
        unix::fs::MetadataExt,
    },
};

use anyhow::{Context, Result, ensure};
use gstreamer as gst;
use gstreamer_allocators::DmaBufMemory;
use gstreamer_video::{VideoColorMatrix, VideoColorRange, VideoInfo, VideoMeta};
use scanout::{Buffer, BufferLayout, ColorEncoding, ColorRange, Size};

use super::caps::{FrameLayout, IMPLICIT, LINEAR};

/// The most imported buffers that are cached. It is more than a decoder's pool holds.
const MOST_IMPORTS: usize = 40;

/// The inode of each plane's dma-buf. It identifies the dma-buf, which may arrive under different
/// descriptors.
type Inodes = Vec<u64>;

#[derive(Default)]
pub struct BufferCache {
    /// The buffers of the decoder's pool. A card imports each `Buffer` only once, so reusing them
    /// saves an import for each frame.
    imported: Vec<(Inodes, BufferLayout, Buffer)>,
    /// Frames in dma-bufs that a screen may still show. Holding them stops the decoder from
    /// overwriting them.
    held: Vec<(Buffer, gst::Buffer)>,
}

impl BufferCache {
    /// Returns the sample's frame, and its display size, which allows for pixels that are not
    /// square.
    pub fn wrap(&mut self, sample: &gst::Sample) -> Result<(Buffer, Size)> {
        let caps = sample.caps().context("a frame has no format")?;
        let (info, kind) = (video_info(caps)?, FrameLayout::of(caps)?);
        let frame = sample.buffer_owned().context("a frame has no pixels")?;
        let meta = frame.meta::<VideoMeta>();
        let (offsets, pitches) = match &meta {
            Some(meta) => (meta.offset(), meta.stride()),
            None => (info.offset(), info.stride()),
        };
        let (plain, mut files) = (plain_layout(&info, &kind), Vec::new());
        let (mut in_memory, mut in_dma_bufs) = (plain, plain);
        for (index, (&offset, &pitch)) in offsets.iter().zip(pitches).enumerate() {
            let pitch = kind.pitch(pitch)?;
            in_memory = in_memory.plane(index, offset, pitch);
            if let Some((file, offset)) = dma_buf_at(&frame, offset) {
                in_dma_bufs = in_dma_bufs.plane(index, offset, pitch);
                files.push(file);
            }
        }
        let buffer = if files.len() == offsets.len() {
            let layout = match kind.modifier {
                IMPLICIT => in_dma_bufs.implicit_modifier(),
                LINEAR => in_dma_bufs,
                modifier => in_dma_bufs.modifier(modifier),
            };
            let buffer = self.import(files, layout)?;
            self.held.push((buffer.clone(), frame));
            buffer
        } else {
            ensure!(kind.modifier == LINEAR, "its tiled frames are not dma-bufs");
            let mapped = frame.into_mapped_buffer_readable().ok();
            Buffer::from_memory(mapped.context("a frame cannot be read")?, in_memory)?
        };
        let (wide, high) = (info.par().numer().max(1), info.par().denom().max(1));
        let width = f64::from(info.width()) * f64::from(wide) / f64::from(high);
        Ok((
            buffer,
            Size::new((width.round() as u32).max(1), info.height()),
        ))
    }

    /// Gives the decoder back the frames that have left the screen.
    pub fn return_free_frames(&mut self) {
        self.held.retain(|(buffer, _)| !buffer.is_free());
    }

    fn import(&mut self, files: Vec<File>, layout: BufferLayout) -> Result<Buffer> {
        let inodes = files.iter().map(|file| Ok(file.metadata()?.ino()));
        let inodes = inodes.collect::<Result<Inodes>>()?;
        let mut known = self.imported.iter();
        if let Some((.., buffer)) = known.find(|it| it.0 == inodes && it.1 == layout) {
            return Ok(buffer.clone());
        }
        let buffer = Buffer::from_dma_buf(files.into_iter().map(OwnedFd::from), layout)?;
        // A new layout means a new pool.
        self.imported.retain(|(_, old, _)| *old == layout);
        if self.imported.len() == MOST_IMPORTS {
            drop(self.imported.remove(0));
        }
        self.imported.push((inodes, layout, buffer.clone()));
        Ok(buffer)
    }
}

/// The size, shape and colours that `caps` give. Where they name a DRM format, a `VideoMeta` on each
/// frame says where its planes are, so any 4:2:0 format will do here.
fn video_info(caps: &gst::CapsRef) -> Result<VideoInfo> {
    let mut caps = caps.to_owned();
    if let Some(fields) = caps.make_mut().structure_mut(0)
        && let Ok(format) = fields.get::<String>("drm-format")
    {
        fields.set("format", if format == "YU12" { "I420" } else { "NV12" });
    }
    Ok(VideoInfo::from_caps(&caps)?)
}

/// The frame's layout without padding. An odd last row or column is left out, because scanout takes
/// 4:2:0 buffers only in even sizes.
fn plain_layout(info: &VideoInfo, kind: &FrameLayout) -> BufferLayout {
    let encoding = match info.colorimetry().matrix() {
        VideoColorMatrix::Bt601 | VideoColorMatrix::Fcc => ColorEncoding::Bt601,
        VideoColorMatrix::Bt2020 => ColorEncoding::Bt2020,
        _ => ColorEncoding::Bt709,
    };
    let range = match info.colorimetry().range() {
        VideoColorRange::Range0_255 => ColorRange::Full,
        _ => ColorRange::Limited,
    };
    let size = Size::new(info.width() & !1, info.height() & !1);
    BufferLayout::new(size, kind.format).color(encoding, range)
}

/// The dma-buf that holds the frame's byte at `offset`, and that byte's offset in the dma-buf.
#[allow(unsafe_code)]
fn dma_buf_at(frame: &gst::BufferRef, offset: usize) -> Option<(File, usize)> {
    let (memories, skip) = frame.find_memory(offset..offset + 1)?;
    let memory = frame.peek_memory(memories.start);
    let fd = memory.downcast_memory_ref::<DmaBufMemory>()?.fd();
    // SAFETY: the memory keeps its fd open, and `frame` keeps the memory.
    let fd = unsafe { BorrowedFd::borrow_raw(fd) }
        .try_clone_to_owned()
        .ok()?;
    Some((fd.into(), memory.offset() + skip))
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use gstreamer_allocators::{DmaBufAllocator, prelude::*};
    use gstreamer_video::{VideoFormat, VideoFrameFlags};
    use nix::fcntl::{FcntlArg, SealFlag, fcntl};
    use nix::sys::memfd::{MFdFlags, memfd_create};
    use scanout::{Display, headless::Headless};

    use super::*;

    /// A frame of NV12 as a hardware decoder gives it, with padded rows and a file for each plane.
    #[allow(unsafe_code)]
    fn decoded(planes: &[File; 2]) -> gst::Sample {
        let mut frame = gst::Buffer::new();
        let parts = frame.make_mut();
        for (file, length) in planes.iter().zip([4096, 2048]) {
            // SAFETY: the file is that long, and nothing else writes to it.
            let memory =
                unsafe { DmaBufAllocator::new().alloc_dmabuf(file.try_clone().unwrap(), length) };
            parts.append_memory(memory.unwrap());
        }
        let (flags, format) = (VideoFrameFlags::empty(), VideoFormat::Nv12);
        VideoMeta::add_full(parts, flags, format, 32, 16, &[0, 4096 + 512], &[128, 128]).unwrap();
        let caps = "video/x-raw(memory:DMABuf), format=DMA_DRM, drm-format=NV12, width=32, \
            height=16, colorimetry=bt709";
        gst::Sample::builder()
            .buffer(&frame)
            .caps(&caps.parse().unwrap())
            .build()
    }

    #[test]
    fn a_dma_buf_is_imported_once_and_held_while_it_is_shown() {
        gst::init().unwrap();
        // BT.709's red, after bytes that are no part of the frame.
        let planes = || {
            [
                vec![63; 4096],
                [vec![0; 512], [102, 240].repeat(768)].concat(),
            ]
            .map(|bytes| {
                let mut file =
                    File::from(memfd_create("plane", MFdFlags::MFD_ALLOW_SEALING).unwrap());
                file.write_all(&bytes).unwrap();
                fcntl(&file, FcntlArg::F_ADD_SEALS(SealFlag::F_SEAL_SHRINK)).unwrap();
                file
            })
        };
        let (first, second, mut cache) = (planes(), planes(), BufferCache::default());
        let device = Headless::new(Size::new(32, 16));
        let display = Display::builder().headless(&device).open().unwrap();
        let mut window = display.create_window().unwrap();
        window.draw(|frame| frame.bytes_mut().fill(0)).unwrap();
        let mut layer = window.layer(window.size()).build().unwrap();

        let ids = [&first, &second, &first].map(|planes| {
            let (buffer, _) = cache.wrap(&decoded(planes)).unwrap();
            layer
                .present(&buffer)
                .and_then(|()| window.finish())
                .unwrap();
            cache.return_free_frames();
            let held = Vec::from_iter(cache.held.iter().map(|(held, _)| held.id()));
            assert_eq!(held, [buffer.id()]);
            buffer.id()
        });
        assert!(ids[0] == ids[2] && ids[0] != ids[1]);
        let [r, g, b] = device.screen(&window.output()).unwrap().rgb(31, 15);
        assert!(r > 252 && g < 3 && b < 3, "{r}, {g}, {b}");
    }
}
