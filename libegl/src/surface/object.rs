//! A surface, and the state that its lock guards.

use std::sync::Mutex;
use std::sync::atomic::AtomicBool;

use scanout::raw::{self, Memory};
use scanout::{Batch, CursorHandle, WindowId};

use super::colour::Colourspace;
use super::pbuffer::Pbuffer;
use super::window::EglWindow;
use crate::claim::{Claim, Exclusive};
use crate::config::Config;
use crate::failure::{Failure, Result, failure, require};
use crate::gl;
use crate::mutex::locked;
use crate::native::Pixmap;

/// What a surface is to the calling thread's context.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// It may be the read surface too.
    Draw,
    Read,
    None,
}

pub(crate) struct EglSurface {
    pub config: Config,
    pub(super) colourspace: Colourspace,
    /// For a window, what the calls need that must not wait for its lock.
    remote: Option<(WindowId, CursorHandle)>,
    /// Apart from `state`, since a call that holds that may be waiting for the batch to end.
    pub(super) batch: Mutex<Option<Batch>>,
    /// Some thread has it as its draw or read surface. It is set only under `state`'s lock.
    current: AtomicBool,
    /// `None` once destroyed. If it is current then, the driver keeps its own part alive.
    pub(super) state: Mutex<Option<SurfaceState>>,
}

pub(super) struct SurfaceState {
    pub lock: Option<Lock>,
    /// `None` for a lock-only config.
    pub gl: Option<gl::RawSurface>,
    pub store: Store,
    /// EGL_SWAP_BEHAVIOR is EGL_BUFFER_PRESERVED.
    pub preserved: bool,
}

pub(super) struct Lock {
    pub address: usize,
    pub pitch: usize,
    /// The program has been given the address.
    pub mapped: bool,
    /// A window's back buffer.
    pub frame: Option<raw::Lock>,
    /// Stands in for a pixmap whose own address does not fit an EGLint.
    pub low_copy: Option<Memory>,
}

pub(super) enum Store {
    Window(Box<EglWindow>),
    Pbuffer(Pbuffer),
    Pixmap(Claim<Pixmap>),
}

impl Store {
    /// Where the pixels are while GL does not have them.
    pub(super) fn backing(&mut self) -> gl::Backing<'_> {
        match self {
            Self::Window(window) => gl::Backing::Window(&mut window.surface),
            Self::Pbuffer(pbuffer) => pbuffer
                .pixels()
                .map_or(gl::Backing::None, gl::Backing::Memory),
            Self::Pixmap(_) => gl::Backing::None,
        }
    }

    pub(super) fn check_native(&self) -> Result<()> {
        require!(
            !matches!(self, Self::Window(window) if window.is_orphaned()),
            BAD_NATIVE_WINDOW,
            "the surface's native window was destroyed"
        );
        Ok(())
    }
}

impl EglSurface {
    pub(super) fn new(
        config: &Config,
        colourspace: Colourspace,
        mut store: Store,
        gl: Option<gl::RawSurface>,
        preserved: bool,
    ) -> Self {
        Self {
            config: *config,
            colourspace,
            batch: Mutex::new(None),
            remote: match &mut store {
                Store::Window(window) => Some((
                    window.surface.as_window().id(),
                    window.surface.as_window().cursor_handle(),
                )),
                _ => None,
            },
            current: AtomicBool::new(false),
            state: Mutex::new(Some(SurfaceState {
                lock: None,
                gl,
                store,
                preserved,
            })),
        }
    }

    pub(super) fn with<T>(&self, access: impl FnOnce(&mut SurfaceState) -> Result<T>) -> Result<T> {
        match locked(&self.state).as_mut() {
            Some(state) => access(state),
            None => Err(failure!(BAD_SURFACE, "the surface was destroyed")),
        }
    }

    /// For every use but a query and the unlock (lock_surface3 §3.5.5ls).
    pub(super) fn with_unlocked<T>(
        &self,
        access: impl FnOnce(&mut SurfaceState) -> Result<T>,
    ) -> Result<T> {
        self.with(|state| {
            require!(state.lock.is_none(), BAD_ACCESS, "the surface is locked");
            access(state)
        })
    }

    pub fn window_id(&self) -> Result<WindowId> {
        Ok(self.remote.as_ref().ok_or_else(no_window)?.0)
    }

    pub fn cursor(&self) -> Result<&CursorHandle> {
        Ok(&self.remote.as_ref().ok_or_else(no_window)?.1)
    }

    /// For the other calls of scanout.h, which do not touch the back buffer and so work during a lock.
    pub fn with_screen<T>(
        &self,
        access: impl FnOnce(&mut scanout::Window) -> scanout::Result<T>,
    ) -> Result<T> {
        self.with(|state| Ok(access(state.window()?.surface.as_window())?))
    }

    pub(super) fn end_batch(&self) {
        let batch = locked(&self.batch).take();
        drop(batch);
    }

    /// Frees the output or the pixmap at once, even if the surface is current.
    pub fn destroy(&self) -> Result<()> {
        let mut state = locked(&self.state);
        let is_locked = state.as_ref().map(|state| state.lock.is_some());
        require!(
            is_locked.is_some(),
            BAD_SURFACE,
            "the surface was destroyed"
        );
        require!(
            is_locked == Some(false),
            BAD_ACCESS,
            "the surface is locked"
        );
        self.end_batch();
        *state = None;
        Ok(())
    }
}

fn no_window() -> Failure {
    failure!(BAD_MATCH, "the surface is not a window")
}

impl SurfaceState {
    pub(super) fn window(&mut self) -> Result<&mut EglWindow> {
        match &mut self.store {
            Store::Window(window) => Ok(window),
            _ => Err(no_window()),
        }
    }
}

impl Exclusive for EglSurface {
    fn taken(&self) -> &AtomicBool {
        &self.current
    }
}
