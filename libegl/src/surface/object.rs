//! A surface, and the state that its mutex guards.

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
    /// The draw surface, which may be the read surface too.
    Draw,
    Read,
    None,
}

pub(crate) struct EglSurface {
    pub config: Config,
    pub(super) colourspace: Colourspace,
    /// A window's id and cursor. They lie outside `state`, so that their calls never wait for a
    /// lock or a swap.
    remote: Option<(WindowId, CursorHandle)>,
    /// The open batch. It lies outside `state`, because a call that holds `state` may be waiting
    /// for the batch to end.
    pub(super) batch: Mutex<Option<Batch>>,
    /// True while the surface is some thread's draw or read surface. It is set only while `state`
    /// is locked.
    current: AtomicBool,
    /// `None` once destroyed. If the surface is still current then, the GL layer keeps the drawable
    /// alive.
    pub(super) state: Mutex<Option<SurfaceState>>,
}

pub(super) struct SurfaceState {
    pub lock: Option<Lock>,
    /// `None` for a lock-only config.
    pub gl: Option<gl::RawSurface>,
    pub store: Store,
    /// True if EGL_SWAP_BEHAVIOR is EGL_BUFFER_PRESERVED.
    pub preserved: bool,
}

pub(super) struct Lock {
    pub address: usize,
    pub pitch: usize,
    /// True once the program has queried the address.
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

    #[inline(always)]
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

    /// Like `with`, but fails if the surface is locked. A locked surface may only be queried and
    /// unlocked (lock_surface3 §3.5.5ls).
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

    /// Runs a call of scanout.h that concerns the whole window. Such a call does not touch the back
    /// buffer, so it works during a lock.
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
