//! Shows a GL frame by reading its damage into the window's swap chain. This works with every
//! driver.

use crate::buffer::cpu_reads;
use crate::gles::binding;
use crate::gles::drawable::Drawable;
use crate::gles::failure::Outcome;
use crate::pixel::{MemoryKind, PixelsMut, Region, fill_black};
use crate::{Rect, Surface};

/// How many frames' damage is remembered. No buffer of a swap chain is older than this.
const HISTORY: usize = 4;

/// The damage history, from which the stale part of each swap chain buffer is worked out.
#[derive(Default)]
pub(super) struct Readback {
    /// The damage of the latest frames, newest first. Empty until the first frame.
    history: Vec<Region>,
    /// How many frames in a row have been read back, up to `HISTORY`.
    known: usize,
    missing: Option<Region>,
}

impl Readback {
    /// Discards the history, after the swap chain has been given a frame in another way.
    pub fn forget(&mut self) {
        self.known = 0;
    }

    /// Brings a buffer of the swap chain up to date and shows it.
    pub fn present(
        &mut self,
        drawable: &Drawable,
        window: &mut Surface,
        damage: Option<&[Rect]>,
    ) -> Outcome<()> {
        // Flush first, so that the driver renders while we wait for a buffer.
        binding::flush();
        if !drawable.platform.is_software() {
            cpu_reads::note();
        }
        let size = drawable.size;
        self.history.resize_with(HISTORY, || Region::new(size));
        self.history.rotate_right(1);
        let newest = &mut self.history[0];
        newest.reset(size);
        match damage {
            Some(rects) => rects.iter().for_each(|rect| newest.add(*rect)),
            None => newest.fill(),
        }
        // If this frame fails, the buffers' ages no longer line up with the history.
        let known = std::mem::take(&mut self.known);
        let missing = self.missing.get_or_insert_with(|| Region::new(size));
        window.link.with_back_buffer(|pixels, age| {
            let age = age as usize;
            if pixels.size() != size || !(1..=known).contains(&age) {
                return read_all(drawable, pixels);
            }
            missing.reset(size);
            self.history[..age]
                .iter()
                .for_each(|frame| missing.add_region(frame));
            drawable.read(missing.rects(), pixels, MemoryKind::Scanout)
        })??;
        swap(window, damage)?;
        self.known = (known + 1).min(HISTORY);
        Ok(())
    }
}

/// Copies the whole picture into the window's back buffer.
pub(super) fn copy_all(drawable: &Drawable, window: &mut Surface) -> Outcome<()> {
    window
        .link
        .with_back_buffer(|pixels, _| read_all(drawable, pixels))?
}

fn read_all(drawable: &Drawable, into: &mut PixelsMut<'_>) -> Outcome<()> {
    let all = into.size().rect();
    if into.size() != drawable.size {
        fill_black(into, all);
    }
    drawable.read(&[all], into, MemoryKind::Scanout)
}

pub(super) fn swap(window: &mut Surface, damage: Option<&[Rect]>) -> Outcome<()> {
    match damage {
        Some(rects) => window.swap_with_damage(rects),
        None => window.swap(),
    }
    .map_err(Into::into)
}
