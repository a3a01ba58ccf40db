//! Locking and mapping (EGL_KHR_lock_surface, 2 and 3).

use std::sync::{Mutex, TryLockError};

use scanout::Rect;
use scanout::raw::{self, Memory, MemoryKind};

use super::object::{EglSurface, Lock, Store, SurfaceState};
use crate::claim::Exclusive;
use crate::failure::{Result, boolean, failure, one_of, require};
use crate::ffi::{AttribList, RectList};
use crate::handle::{EglHandle, Table};
use crate::mutex::locked;
use crate::native::Pixmap;
use crate::tokens::*;

/// The integer type in which a query returns the pixels' address.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum PointerWidth {
    /// eglQuerySurface.
    Int,
    /// eglQuerySurface64KHR.
    Pointer,
}

/// The memory of each surface that was locked and mapped when its display was terminated. The
/// program may still be drawing there, so the memory stays until the program tries to unlock the
/// surface.
static ORPHANS: Mutex<Table<Box<dyn Send>>> = Mutex::new(Table::new());

pub(crate) fn release_orphan(surface: EglHandle) {
    let orphan = locked(&ORPHANS).remove(&surface);
    drop(orphan);
}

/// Checks a lock's attributes. Returns whether the usage hint includes reading, or `None` if there
/// is no hint.
fn parse(attributes: AttribList) -> Result<Option<bool>> {
    const BOTH: Int = READ_SURFACE_BIT_KHR | WRITE_SURFACE_BIT_KHR;
    let mut reads = None;
    for pair in attributes.among(&[MAP_PRESERVE_PIXELS_KHR, LOCK_USAGE_HINT_KHR]) {
        match pair? {
            // A lock maps the colour buffer itself, so its pixels are there either way.
            (name @ MAP_PRESERVE_PIXELS_KHR, value) => _ = boolean(name, value)?,
            (name, value) => {
                one_of(
                    name,
                    value,
                    &[0, READ_SURFACE_BIT_KHR, WRITE_SURFACE_BIT_KHR, BOTH],
                )?;
                reads = Some(value & READ_SURFACE_BIT_KHR != 0);
            }
        }
    }
    Ok(reads)
}

impl EglSurface {
    pub fn will_repaint(&self, rects: &RectList, count: Int) -> Result<()> {
        self.with_unlocked(|state| {
            let rects = rects.read(count)?.into_iter().flatten();
            let areas = rects.map(|&[x, y, width, height]| Rect::new(x, y, width, height));
            state.window()?.repaint.extend(areas);
            Ok(())
        })
    }

    pub fn lock(&self, attributes: AttribList) -> Result<()> {
        self.with(|state| self.begin_lock(state, attributes, true).map(drop))
    }

    /// Locks the surface and returns true. Returns false instead of waiting for the screen, or for
    /// another thread's call.
    pub fn try_lock(&self, attributes: AttribList) -> Result<bool> {
        let mut state = match self.state.try_lock() {
            Ok(state) => state,
            Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
            Err(TryLockError::WouldBlock) => return Ok(false),
        };
        let state = state
            .as_mut()
            .ok_or_else(|| failure!(BAD_SURFACE, "the surface was destroyed"))?;
        self.begin_lock(state, attributes, false)
    }

    #[inline]
    fn begin_lock(
        &self,
        state: &mut SurfaceState,
        attributes: AttribList,
        wait: bool,
    ) -> Result<bool> {
        require!(state.lock.is_none(), BAD_ACCESS, "the surface is locked");
        require!(
            self.config.lockable(),
            BAD_ACCESS,
            "config {} lacks EGL_LOCK_SURFACE_BIT_KHR",
            self.config.id
        );
        require!(
            !self.is_taken(),
            BAD_ACCESS,
            "a context is current to the surface"
        );
        let reads = parse(attributes)?;
        state.store.check_native()?;
        if let Store::Window(window) = &mut state.store {
            if let Some(reads) = reads {
                raw::set_reads_back(&mut window.surface, reads);
            }
            if !wait && !window.is_ready()? {
                return Ok(false);
            }
        }
        if let Some(gl) = &state.gl {
            gl.move_to_cpu(state.store.backing())?;
        }
        let mut frame = None;
        let (address, pitch) = match &mut state.store {
            Store::Window(window) => {
                let frame = frame.insert(raw::lock(&mut window.surface, &window.repaint)?);
                window.repaint.clear();
                window.context_free = true;
                (frame.as_mut_ptr().expose_provenance(), frame.pitch())
            }
            Store::Pbuffer(pbuffer) => {
                let start = pbuffer.memory.as_mut().map(|memory| memory.as_mut_ptr());
                (start.map_or(0, <*mut u8>::expose_provenance), pbuffer.pitch)
            }
            Store::Pixmap(pixmap) => (pixmap.lock()?, pixmap.shape.pitch),
        };
        state.lock = Some(Lock {
            address,
            pitch,
            mapped: false,
            frame,
            low_copy: None,
        });
        Ok(true)
    }

    /// Ends the lock. The surface is unlocked even if this call fails.
    pub fn unlock(&self) -> Result<()> {
        self.with(|state| {
            let lock = state.lock.take();
            let lock = lock.ok_or_else(|| failure!(BAD_ACCESS, "the surface is not locked"))?;
            match (&mut state.store, lock.frame) {
                (Store::Window(window), Some(frame)) => {
                    let size = frame.size();
                    let unlocked = raw::unlock(&mut window.surface, frame);
                    window.frame.unlocked_size = unlocked.is_ok().then_some(size);
                    // After a failure the program begins its frame anew, with a new damage region.
                    window.frame.damage_region_set &= unlocked.is_ok();
                    Ok(unlocked?)
                }
                (Store::Pixmap(pixmap), _) => {
                    let copied = lock
                        .low_copy
                        .map_or(Ok(()), |copy| copy_back(&copy, pixmap));
                    pixmap.unlock();
                    copied
                }
                _ => Ok(()),
            }
        })
    }

    /// Like [`destroy`](Self::destroy), but also works on a locked surface.
    pub fn terminate(&self, handle: EglHandle) {
        self.end_batch();
        if let Some(mut state) = locked(&self.state).take() {
            state.orphan_lock(handle);
        }
    }
}

fn low_copy(pixmap: &Pixmap) -> Result<Memory> {
    let shape = pixmap.shape;
    let mut copy = Memory::anonymous(shape.len, true)?;
    pixmap.while_locked(|pixels| {
        let mut target = shape.pixels_mut(copy.bytes_mut())?;
        raw::blit(
            pixels.as_pixels(),
            &mut target,
            shape.size.rect(),
            MemoryKind::Cached,
        );
        Ok(())
    })?;
    Ok(copy)
}

fn copy_back(copy: &Memory, pixmap: &Pixmap) -> Result<()> {
    let shape = pixmap.shape;
    pixmap.while_locked(|mut pixels| {
        raw::blit(
            shape.pixels(copy.bytes())?,
            &mut pixels,
            shape.size.rect(),
            MemoryKind::Cached,
        );
        Ok(())
    })
}

/// Whether a program can turn the EGLint back into the address, whatever it does with the sign.
fn fits_int(address: usize) -> bool {
    usize::BITS == Int::BITS || Int::try_from(address).is_ok()
}

impl SurfaceState {
    /// The value of EGL_BITMAP_POINTER_KHR. A pixmap whose address does not fit an EGLint is drawn
    /// in a copy at a low address.
    pub(super) fn map(&mut self, width: PointerWidth) -> Result<isize> {
        let lock = self.lock.as_mut();
        let lock = lock.ok_or_else(|| failure!(BAD_ACCESS, "the surface is not locked"))?;
        if width == PointerWidth::Int && !fits_int(lock.address) {
            if let (Store::Pixmap(pixmap), false) = (&self.store, lock.mapped)
                && let Ok(mut copy) = low_copy(pixmap)
                && fits_int(copy.as_mut_ptr().addr())
            {
                lock.address = copy.as_mut_ptr().expose_provenance();
                lock.low_copy = Some(copy);
            }
            require!(
                fits_int(lock.address),
                BAD_ACCESS,
                "the buffer's address does not fit an EGLint; use eglQuerySurface64KHR"
            );
        }
        lock.mapped = true;
        Ok(lock.address as isize)
    }

    /// Ends a lock for eglTerminate. Memory whose address the program has been given moves to
    /// [`ORPHANS`].
    fn orphan_lock(&mut self, surface: EglHandle) {
        let Some(lock) = self.lock.take() else {
            return;
        };
        let mapped = lock.mapped;
        let memory: Box<dyn Send> = match &mut self.store {
            Store::Window(_) => Box::new(lock),
            Store::Pbuffer(pbuffer) => Box::new(pbuffer.memory.take()),
            Store::Pixmap(pixmap) => {
                pixmap.unlock();
                Box::new((lock, pixmap.object().clone()))
            }
        };
        if mapped {
            locked(&ORPHANS).insert(surface, memory);
        }
    }
}
