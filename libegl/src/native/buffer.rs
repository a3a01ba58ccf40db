//! The program's buffers, which layers present.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use bytemuck::{Pod, Zeroable};
use scanout::{Buffer, BufferFormat, BufferLayout, ColorEncoding, ColorRange, Size};

use crate::failure::{Failure, Result, failure, require};
use crate::ffi::Growing;
use crate::mutex::locked;

/// `struct scanout_buffer_layout`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Layout {
    modifier: u64,
    width: i32,
    height: i32,
    format: u32,
    encoding: u32,
    range: u32,
    planes: u32,
    offsets: [u32; 4],
    pitches: [u32; 4],
}

impl Growing for Layout {
    const FIRST_SIZE: usize = 64;
}

impl Layout {
    /// Converts to the core's layout, refusing the values that it cannot hold. The core checks
    /// everything else.
    pub fn parse(self) -> Result<BufferLayout> {
        let Self {
            width,
            height,
            format,
            planes,
            ..
        } = self;
        let format = BufferFormat::from_fourcc(format)
            .ok_or_else(|| failure!(BAD_PARAMETER, "{format:#x} is not a SCANOUT_FORMAT"))?;
        require!(
            width >= 0 && height >= 0,
            BAD_PARAMETER,
            "a buffer cannot be {width}x{height}"
        );
        require!(
            planes <= 4,
            BAD_PARAMETER,
            "a buffer has up to 4 planes, not {planes}"
        );
        let encoding = [
            ColorEncoding::Bt709,
            ColorEncoding::Bt601,
            ColorEncoding::Bt2020,
        ]
        .get(self.encoding as usize);
        let range = [ColorRange::Limited, ColorRange::Full].get(self.range as usize);
        let (&encoding, &range) = encoding
            .zip(range)
            .ok_or_else(|| failure!(BAD_PARAMETER, "the colour encoding or range is unknown"))?;
        let size = Size::new(width as u32, height as u32);
        let mut layout = BufferLayout::new(size, format).color(encoding, range);
        for plane in 0..planes as usize {
            layout = layout.plane(
                plane,
                self.offsets[plane] as usize,
                self.pitches[plane] as usize,
            );
        }
        Ok(match self.modifier {
            0 => layout,
            modifier => layout.modifier(modifier),
        })
    }
}

pub(crate) struct NativeBuffer {
    /// `None` once destroyed. The lock is held throughout a present, so that no present starts on
    /// memory that the program has been told it may free.
    buffer: Mutex<Option<Buffer>>,
    is_lent: bool,
}

/// The program's buffers, by the id that the core's events give them.
static BUFFERS: Mutex<BTreeMap<u64, Arc<NativeBuffer>>> = Mutex::new(BTreeMap::new());

fn unknown(id: u64) -> Failure {
    failure!(BAD_PARAMETER, "{id} is not a buffer")
}

impl NativeBuffer {
    /// Gives `buffer` an id that C can name it by. `is_lent` is true if the pixels lie in the
    /// program's own memory, and false for dma-bufs.
    pub fn register(buffer: Buffer, is_lent: bool) -> u64 {
        let id = buffer.id().get();
        let buffer = Mutex::new(Some(buffer));
        locked(&BUFFERS).insert(id, Arc::new(Self { buffer, is_lent }));
        id
    }

    fn find(id: u64) -> Result<Arc<Self>> {
        locked(&BUFFERS)
            .get(&id)
            .cloned()
            .ok_or_else(|| unknown(id))
    }

    pub fn with<T>(id: u64, work: impl FnOnce(&Buffer) -> Result<T>) -> Result<T> {
        let native = Self::find(id)?;
        work(locked(&native.buffer).as_ref().ok_or_else(|| unknown(id))?)
    }

    pub fn destroy(id: u64) -> Result<()> {
        let native = Self::find(id)?;
        let mut buffer = locked(&native.buffer);
        require!(
            buffer.as_ref().ok_or_else(|| unknown(id))?.is_free() || !native.is_lent,
            BAD_ACCESS,
            "buffer {id} is still shown; wait for SCANOUT_EVENT_RELEASED"
        );
        *buffer = None;
        locked(&BUFFERS).remove(&id);
        Ok(())
    }
}
