//! Lends decoded frames to the show: dma-bufs as they are, and other frames in shared memory.

use std::fs::File;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use gstreamer as gst;
use gstreamer_allocators::DmaBufMemory;
use gstreamer_video::{
    VideoColorMatrix, VideoColorRange, VideoFormat, VideoFrameExt, VideoFrameRef, VideoInfo,
    VideoMeta,
};
use memmap2::MmapMut;
use nix::fcntl::{FcntlArg, SealFlag, fcntl};
use nix::sys::memfd::{MFdFlags, memfd_create};
use scanout::Format;

use super::caps::{FrameLayout, video_info};
use super::grade::Grade;
use crate::child::Show;
use crate::child::messages::{FRAMES_LENT, Frame, LINEAR, Matrix, Order, Pixels, Report};
use crate::decode::Budget;

struct SharedMemory {
    file: File,
    bytes: MmapMut,
}

impl SharedMemory {
    #[allow(unsafe_code)]
    fn new(length: usize) -> Result<Self> {
        let file = File::from(memfd_create(
            "frame",
            MFdFlags::MFD_CLOEXEC | MFdFlags::MFD_ALLOW_SEALING,
        )?);
        file.set_len(length as u64)?;
        fcntl(&file, FcntlArg::F_ADD_SEALS(SealFlag::F_SEAL_SHRINK))?;
        // SAFETY: the file cannot shrink, and the show only reads it.
        let bytes = unsafe { MmapMut::map_mut(&file) }?;
        Ok(Self { file, bytes })
    }
}

enum Loan {
    /// Holding the decoder's frame stops the decoder from overwriting it.
    DmaBufs {
        _frame: gst::Sample,
    },
    Memory(SharedMemory),
}

/// What follows from a frame's caps.
struct Stream {
    caps: gst::Caps,
    info: VideoInfo,
    grade: Option<Grade>,
}

pub struct Lender {
    show: &'static Show,
    budget: Budget,
    count: u64,
    lent: Vec<(u64, Loan)>,
    spare: Vec<SharedMemory>,
    stream: Option<Stream>,
}

impl Lender {
    pub fn new(show: &'static Show, budget: Budget) -> Self {
        Self {
            show,
            budget,
            count: 0,
            lent: Vec::new(),
            spare: Vec::new(),
            stream: None,
        }
    }

    /// Sleeps until the show may be lent another frame.
    pub fn wait_for_room(&mut self) -> Result<()> {
        while self.lent.len() >= FRAMES_LENT {
            if let Order::Release(number) = self.show.next_order()?
                && let Some((_, Loan::Memory(memory))) =
                    self.lent.extract_if(.., |it| it.0 == number).next()
            {
                self.spare.push(memory);
            }
        }
        Ok(())
    }

    pub fn lend(&mut self, sample: &gst::Sample, time: Duration) -> Result<()> {
        let caps = sample.caps_owned().context("a frame has no format")?;
        let stream = match self.stream.take().filter(|it| it.caps == caps) {
            Some(known) => known,
            None => {
                let info = video_info(&caps)?;
                let grade = Grade::new(&info, &caps).filter(|_| {
                    [VideoFormat::I420, VideoFormat::I42010le].contains(&info.format())
                });
                Stream { caps, info, grade }
            }
        };
        let (info, frame) = (
            &stream.info,
            sample.buffer().context("a frame has no pixels")?,
        );
        let mut pixels = Pixels {
            // scanout takes 4:2:0 buffers only in even sizes, so an odd last row or column is left out.
            size: (info.width() & !1, info.height() & !1),
            fourcc: Format::Xrgb8888.fourcc(),
            modifier: None,
            planes: Vec::new(),
            matrix: match info.colorimetry().matrix() {
                VideoColorMatrix::Bt601 | VideoColorMatrix::Fcc => Matrix::Bt601,
                VideoColorMatrix::Bt2020 => Matrix::Bt2020,
                _ => Matrix::Bt709,
            },
            is_full_range: info.colorimetry().range() == VideoColorRange::Range0_255,
        };
        let (loan, dma_bufs) = match &stream.grade {
            Some(grade) => (self.convert(frame, info, grade, &mut pixels)?, Vec::new()),
            None => self.pass_on(sample, &stream, &mut pixels)?,
        };
        let files = match &loan {
            Loan::Memory(memory) => vec![memory.file.as_fd()],
            Loan::DmaBufs { .. } => dma_bufs,
        };
        let (wide, high) = (info.par().numer().max(1), info.par().denom().max(1));
        let width = f64::from(info.width()) * f64::from(wide) / f64::from(high);
        let (number, shape) = (self.count, ((width.round() as u32).max(1), info.height()));
        self.show.report(
            &Report::Frame(Frame {
                number,
                time,
                shape,
                pixels,
            }),
            &files,
        )?;
        self.lent.push((number, loan));
        (self.count, self.stream) = (number + 1, Some(stream));
        Ok(())
    }

    fn memory(&mut self, size: (u32, u32), length: usize) -> Result<SharedMemory> {
        self.spare.retain(|it| it.bytes.len() == length);
        self.budget.admit(size, |_| (FRAMES_LENT * length) as u64)?;
        self.spare
            .pop()
            .map_or_else(|| SharedMemory::new(length), Ok)
    }

    fn convert(
        &mut self,
        frame: &gst::BufferRef,
        info: &VideoInfo,
        grade: &Grade,
        pixels: &mut Pixels,
    ) -> Result<Loan> {
        let (frame, (width, height)) = (
            VideoFrameRef::from_buffer_ref_readable(frame, info)?,
            pixels.size,
        );
        let mut memory = self.memory(pixels.size, 4 * width as usize * height as usize)?;
        let planes =
            [0, 1, 2].map(|it| (frame.planes_data()[it], frame.plane_stride()[it] as usize));
        grade.convert(planes, width as usize, &mut memory.bytes);
        Ok(Loan::Memory(memory))
    }

    /// Returns the frame's dma-bufs if it has them, and otherwise copies it.
    fn pass_on<'a>(
        &mut self,
        sample: &'a gst::Sample,
        stream: &Stream,
        pixels: &mut Pixels,
    ) -> Result<(Loan, Vec<BorrowedFd<'a>>)> {
        let frame = sample.buffer().context("a frame has no pixels")?;
        let (info, layout, meta) = (
            &stream.info,
            FrameLayout::of(&stream.caps)?,
            frame.meta::<VideoMeta>(),
        );
        let (offsets, strides) = meta.as_ref().map_or((info.offset(), info.stride()), |it| {
            (it.offset(), it.stride())
        });
        pixels.fourcc = layout.format.fourcc();
        if let Some(places) = offsets
            .iter()
            .map(|&it| dma_buf_at(frame, it))
            .collect::<Option<Vec<_>>>()
        {
            pixels.modifier = Some(layout.modifier);
            for (&(_, offset), &stride) in places.iter().zip(strides) {
                pixels.planes.push((offset, layout.pitch(stride)?));
            }
            return Ok((
                Loan::DmaBufs {
                    _frame: sample.clone(),
                },
                places.into_iter().map(|it| it.0).collect(),
            ));
        }
        ensure!(
            layout.modifier == LINEAR,
            "its tiled frames are not dma-bufs"
        );
        let Ok(mapped) = VideoFrameRef::from_buffer_ref_readable(frame, info) else {
            bail!("a frame cannot be read");
        };
        let planes = &mapped.planes_data()[..offsets.len()];
        let (mut memory, mut offset) = (
            self.memory(pixels.size, planes.iter().map(|it| it.len()).sum())?,
            0,
        );
        for (plane, &stride) in planes.iter().zip(strides) {
            memory.bytes[offset..][..plane.len()].copy_from_slice(plane);
            pixels.planes.push((offset, layout.pitch(stride)?));
            offset += plane.len();
        }
        Ok((Loan::Memory(memory), Vec::new()))
    }
}

/// The dma-buf that holds the frame's byte at `offset`, and that byte's offset in the dma-buf.
#[allow(unsafe_code)]
fn dma_buf_at(frame: &gst::BufferRef, offset: usize) -> Option<(BorrowedFd<'_>, usize)> {
    let (memories, skip) = frame.find_memory(offset..offset + 1)?;
    let memory = frame.peek_memory(memories.start);
    let fd = memory.downcast_memory_ref::<DmaBufMemory>()?.fd();
    // SAFETY: the memory keeps its fd open, and `frame` keeps the memory.
    Some((
        unsafe { BorrowedFd::borrow_raw(fd) },
        memory.offset() + skip,
    ))
}
