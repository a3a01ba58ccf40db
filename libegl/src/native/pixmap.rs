//! A native pixmap: pixels in the program's memory or in a dma-buf.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd, RawFd};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard};

use scanout::raw::{CpuAccess, DmaBufMapping, MAX_SIDE, Pixels, PixelsMut};
use scanout::{Format, Image, Size};

use crate::claim::Exclusive;
use crate::failure::{Failure, Result, failure, require};
use crate::ffi::{Lent, PixelPointer, duplicate};
use crate::gl;
use crate::handle::{EglHandle, Table, register};
use crate::mutex::locked;
use crate::tokens::Int;

/// Converts C's width and height, if both are within the core's limit. `what` names the object.
pub(crate) fn checked_size(what: &str, width: Int, height: Int) -> Result<Size> {
    let sides = 1..=MAX_SIDE as Int;
    require!(
        sides.contains(&width) && sides.contains(&height),
        BAD_PARAMETER,
        "a {what} has 1 to {MAX_SIDE} pixels a side, not {width}x{height}"
    );
    Ok(Size::new(width as u32, height as u32))
}

/// A pixmap's size, pitch and format, after checking.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub size: Size,
    pub pitch: usize,
    pub format: Format,
    /// Bytes up to the last pixel. The last row need not be padded.
    pub len: usize,
}

impl Shape {
    pub fn new(width: Int, height: Int, pitch: Int, fourcc: u32) -> Result<Self> {
        let format = Format::from_fourcc(fourcc)
            .ok_or_else(|| failure!(BAD_PARAMETER, "{fourcc:#x} is not a SCANOUT_FORMAT"))?;
        let size = checked_size("pixmap", width, height)?;
        let row = width * format.bytes_per_pixel() as Int;
        require!(
            pitch >= row,
            BAD_PARAMETER,
            "a pitch of {pitch} bytes is less than a row, which has {row}"
        );
        let len = pitch
            .checked_mul(height - 1)
            .and_then(|rows| rows.checked_add(row));
        let len = len.ok_or_else(|| failure!(BAD_PARAMETER, "a pixmap must be under 2 GiB"))?;
        Ok(Self {
            size,
            pitch: pitch as usize,
            format,
            len: len as usize,
        })
    }

    pub fn pixels<'a>(&self, bytes: &'a [u8]) -> Result<Pixels<'a>> {
        Pixels::new(bytes, self.size, self.pitch, self.format).ok_or_else(too_short)
    }

    pub fn pixels_mut<'a>(&self, bytes: &'a mut [u8]) -> Result<PixelsMut<'a>> {
        PixelsMut::new(bytes, self.size, self.pitch, self.format).ok_or_else(too_short)
    }
}

fn too_short() -> Failure {
    failure!(BAD_ALLOC, "the memory is too short for its pixels")
}

enum Memory {
    Lent(Lent),
    /// The pixmap was destroyed, and the program may have freed the memory that it had lent.
    Returned,
    /// A dma-buf, and the offset of the first pixel in it.
    Mapped(DmaBufMapping, usize),
}

struct PixmapState {
    memory: Memory,
    destroyed: bool,
    /// True while the pixmap's surface is locked.
    locked: bool,
}

impl PixmapState {
    fn writable(&mut self) -> Result<&mut [u8]> {
        match &mut self.memory {
            Memory::Lent(lent) => Ok(lent.bytes()),
            Memory::Returned => Ok(&mut []),
            Memory::Mapped(mapping, offset) => match mapping.bytes_mut() {
                Some(bytes) => Ok(&mut bytes[*offset..]),
                None => Err(failure!(BAD_ACCESS, "the pixmap's dma-buf is read-only")),
            },
        }
    }

    fn readable(&mut self) -> &[u8] {
        match &mut self.memory {
            Memory::Lent(lent) => lent.bytes(),
            Memory::Returned => &[],
            Memory::Mapped(mapping, offset) => &mapping.bytes()[*offset..],
        }
    }
}

pub(crate) struct Pixmap {
    pub shape: Shape,
    /// Our own descriptor of the dma-buf, and the offset of the first pixel in it.
    dma_buf: Option<(OwnedFd, u32)>,
    has_surface: AtomicBool,
    state: Mutex<PixmapState>,
}

static PIXMAPS: Mutex<Table<Arc<Pixmap>>> = Mutex::new(Table::new());

impl Pixmap {
    pub fn over_memory(pixels: PixelPointer, shape: Shape) -> Result<EglHandle> {
        let lent = pixels.lend(shape.len)?;
        Ok(Self::create(shape, Memory::Lent(lent), None))
    }

    pub fn over_dma_buf(fd: RawFd, offset: Int, shape: Shape) -> Result<EglHandle> {
        require!(offset >= 0, BAD_PARAMETER, "the offset is negative");
        let (start, end) = (offset as usize, offset as usize + shape.len);
        let refused = |error| failure!(BAD_PARAMETER, "cannot map fd {fd} as a dma-buf: {error}");
        let fd = duplicate(fd).map_err(refused)?;
        let mapping = DmaBufMapping::new(fd.as_fd(), end, CpuAccess::ReadWrite).map_err(refused)?;
        Ok(Self::create(
            shape,
            Memory::Mapped(mapping, start),
            Some((fd, offset as u32)),
        ))
    }

    fn create(shape: Shape, memory: Memory, dma_buf: Option<(OwnedFd, u32)>) -> EglHandle {
        let pixmap = Self {
            shape,
            dma_buf,
            has_surface: AtomicBool::new(false),
            state: Mutex::new(PixmapState {
                memory,
                destroyed: false,
                locked: false,
            }),
        };
        register(&mut locked(&PIXMAPS), Arc::new(pixmap))
    }

    pub fn find(handle: EglHandle) -> Result<Arc<Self>> {
        let pixmap = locked(&PIXMAPS).get(&handle).cloned();
        pixmap.ok_or_else(|| failure!(BAD_NATIVE_PIXMAP, "{handle} is not a native pixmap"))
    }

    pub fn destroy(handle: EglHandle) -> Result<()> {
        let pixmap = Self::find(handle)?;
        let mut state = pixmap.unlocked()?;
        state.destroyed = true;
        if let Memory::Lent(_) = state.memory {
            state.memory = Memory::Returned;
        }
        drop(state);
        locked(&PIXMAPS).remove(&handle);
        Ok(())
    }

    fn alive(&self) -> Result<MutexGuard<'_, PixmapState>> {
        let state = locked(&self.state);
        require!(
            !state.destroyed,
            BAD_NATIVE_PIXMAP,
            "the native pixmap was destroyed"
        );
        Ok(state)
    }

    fn unlocked(&self) -> Result<MutexGuard<'_, PixmapState>> {
        let state = self.alive()?;
        require!(!state.locked, BAD_ACCESS, "the pixmap's surface is locked");
        Ok(state)
    }

    fn fd(&self) -> Option<BorrowedFd<'_>> {
        self.dma_buf.as_ref().map(|(fd, _)| fd.as_fd())
    }

    /// Runs `work` with a dma-buf's caches kept coherent.
    fn accessing<T>(&self, access: CpuAccess, work: impl FnOnce() -> T) -> T {
        self.fd().inspect(|&fd| access.begin(fd));
        let result = work();
        self.fd().inspect(|&fd| access.end(fd));
        result
    }

    fn read<T>(&self, read: impl FnOnce(Pixels<'_>) -> T) -> Result<T> {
        let mut state = self.alive()?;
        let pixels = self.shape.pixels(state.readable())?;
        Ok(self.accessing(CpuAccess::Read, || read(pixels)))
    }

    pub fn write(&self, write: impl FnOnce(&mut PixelsMut<'_>) -> Result<()>) -> Result<()> {
        let mut state = self.unlocked()?;
        let mut pixels = self.shape.pixels_mut(state.writable()?)?;
        self.accessing(CpuAccess::ReadWrite, || write(&mut pixels))
    }

    /// Copies in a picture of the same size, converting its format.
    pub fn fill_from(&self, image: &Image) -> Result<()> {
        let size = image.size();
        require!(
            size == self.shape.size,
            BAD_MATCH,
            "the picture is {size} and the pixmap is {}",
            self.shape.size
        );
        let pixels = Pixels::new(image.bytes(), size, image.pitch(), image.format());
        self.write(|into| {
            into.copy_from(pixels.ok_or_else(too_short)?);
            Ok(())
        })
    }

    pub fn to_image(&self) -> Result<Image> {
        self.read(|pixels| pixels.to_image())?
            .ok_or_else(|| failure!(BAD_ALLOC, "no memory for a copy of the pixmap"))
    }

    /// Starts a lock of the pixmap's surface, and returns the pixels' address.
    pub fn lock(&self) -> Result<usize> {
        let mut state = self.unlocked()?;
        let address = state.writable()?.as_mut_ptr().expose_provenance();
        state.locked = true;
        self.fd().inspect(|&fd| CpuAccess::ReadWrite.begin(fd));
        Ok(address)
    }

    /// Gives `access` the pixels. Call it only between [`lock`](Self::lock) and
    /// [`unlock`](Self::unlock).
    pub fn while_locked(&self, access: impl FnOnce(PixelsMut<'_>) -> Result<()>) -> Result<()> {
        access(self.shape.pixels_mut(self.alive()?.writable()?)?)
    }

    pub fn unlock(&self) {
        self.fd().inspect(|&fd| CpuAccess::ReadWrite.end(fd));
        locked(&self.state).locked = false;
    }
}

impl Exclusive for Pixmap {
    fn taken(&self) -> &AtomicBool {
        &self.has_surface
    }
}

impl gl::Pixmap for Pixmap {
    fn read(&self, with: &mut dyn FnMut(Pixels<'_>)) {
        // If the pixmap was destroyed, its image keeps the last copy.
        let _ = Self::read(self, with);
    }

    fn dma_buf(&self) -> Option<gl::DmaBuf<'_>> {
        self.dma_buf.as_ref().map(|(fd, offset)| gl::DmaBuf {
            fd: fd.as_fd(),
            size: self.shape.size,
            format: self.shape.format,
            offset: *offset,
            pitch: self.shape.pitch as u32,
        })
    }
}
