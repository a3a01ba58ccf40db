//! EGLSurface: windows, pbuffers and pixmaps.
//!
//! Each surface has a lock of its own, so a swap that waits for vblank holds up no other object.

mod attributes;
mod binding;
mod create;
mod lock;
mod pbuffer;
mod post;
mod window;

use std::sync::Mutex;
use std::sync::atomic::AtomicBool;

pub(crate) use lock::{Width, release_orphan};

use self::lock::Lock;
use self::pbuffer::Pbuffer;
use self::window::Window;
use crate::claim::{Claim, Exclusive};
use crate::config::Config;
use crate::failure::{Result, failure, require};
use crate::handle::Handle;
use crate::native::Pixmap;
use crate::{gl, locked};

pub(crate) struct Surface {
    pub config: Config,
    /// Some thread has it as its draw or read surface. It is set only under `state`'s lock.
    current: AtomicBool,
    /// `None` once destroyed. If it is current then, the driver keeps its own part alive.
    state: Mutex<Option<State>>,
}

struct State {
    lock: Option<Lock>,
    /// `None` for a lock-only config.
    gl: Option<gl::Surface>,
    store: Store,
    /// EGL_SWAP_BEHAVIOR is EGL_BUFFER_PRESERVED.
    preserved: bool,
}

enum Store {
    Window(Box<Window>),
    Pbuffer(Pbuffer),
    Pixmap(Claim<Pixmap>),
}

impl Store {
    /// Where the pixels are while GL does not have them.
    fn backing(&mut self) -> gl::Backing<'_> {
        match self {
            Self::Window(window) => gl::Backing::Window(&mut window.screen),
            Self::Pbuffer(pbuffer) => pbuffer
                .pixels()
                .map_or(gl::Backing::None, gl::Backing::Memory),
            Self::Pixmap(_) => gl::Backing::None,
        }
    }

    fn check_native(&self) -> Result<()> {
        require!(
            !matches!(self, Self::Window(window) if window.is_orphaned()),
            BAD_NATIVE_WINDOW,
            "the surface's native window was destroyed"
        );
        Ok(())
    }
}

impl Surface {
    fn new(config: &Config, store: Store, gl: Option<gl::Surface>, preserved: bool) -> Self {
        Self {
            config: *config,
            current: AtomicBool::new(false),
            state: Mutex::new(Some(State {
                lock: None,
                gl,
                store,
                preserved,
            })),
        }
    }

    fn with<T>(&self, access: impl FnOnce(&mut State) -> Result<T>) -> Result<T> {
        match locked(&self.state).as_mut() {
            Some(state) => access(state),
            None => Err(failure!(BAD_SURFACE, "the surface was destroyed")),
        }
    }

    /// For every use but a query and the unlock (lock_surface3 §3.5.5ls).
    fn with_unlocked<T>(&self, access: impl FnOnce(&mut State) -> Result<T>) -> Result<T> {
        self.with(|state| {
            require!(state.lock.is_none(), BAD_ACCESS, "the surface is locked");
            access(state)
        })
    }

    /// For the calls of scanout.h, which do not touch the back buffer and so work during a lock.
    pub fn with_screen<T>(
        &self,
        access: impl FnOnce(&mut scanout::Window) -> scanout::Result<T>,
    ) -> Result<T> {
        self.with(|state| Ok(access(&mut state.window()?.screen)?))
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
        *state = None;
        Ok(())
    }

    /// As [`destroy`](Self::destroy), but a lock cannot stop it.
    pub fn terminate(&self, handle: Handle) {
        if let Some(mut state) = locked(&self.state).take() {
            state.orphan_lock(handle);
        }
    }
}

impl State {
    fn window(&mut self) -> Result<&mut Window> {
        match &mut self.store {
            Store::Window(window) => Ok(window),
            _ => Err(failure!(BAD_MATCH, "the surface is not a window")),
        }
    }
}

impl Exclusive for Surface {
    fn taken(&self) -> &AtomicBool {
        &self.current
    }
}
