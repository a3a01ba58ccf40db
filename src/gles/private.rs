//! Our private GL contexts. All our copying happens in these contexts, so the program's GL state
//! and error flag are never touched.

use std::sync::Mutex;

use super::copier::{Copier, CopierCache};
use super::failure::{Failure, Outcome};
use super::system::Library;
use super::system::egl::{self, DriverHandle};
use crate::sys::lock;

/// Creates a context of the driver, which the caller must destroy.
pub(super) fn create_context(
    library: &Library,
    display: DriverHandle,
    config: DriverHandle,
    api: i32,
    share: DriverHandle,
    attributes: &[i32],
) -> Outcome<DriverHandle> {
    let egl = &library.egl;
    let attributes = egl::terminated(attributes);
    // SAFETY: the driver checks handles, and the list is terminated.
    unsafe {
        let bound = (egl.eglQueryAPI)();
        if (egl.eglBindAPI)(api) == 0 {
            return Err(Failure::of_driver(library, "offer this API"));
        }
        let context = match (egl.eglCreateContext)(display, config, share, attributes.as_ptr()) {
            DriverHandle::NONE => Err(Failure::of_driver(library, "create such a context")),
            context => Ok(context),
        };
        (egl.eglBindAPI)(bound);
        context
    }
}

struct PrivateContext {
    handle: DriverHandle,
    config: DriverHandle,
    cache: CopierCache,
}

/// A pool of contexts in one share group. It grows to the number of threads that copy at once, so
/// that no thread waits for another thread's frame.
pub(super) struct PrivateContexts {
    library: &'static Library,
    display: DriverHandle,
    /// The first context, which the others share with.
    first: Mutex<DriverHandle>,
    idle: Mutex<Vec<PrivateContext>>,
    /// More attributes for each context.
    attributes: &'static [i32],
}

impl PrivateContexts {
    pub fn new(
        library: &'static Library,
        display: DriverHandle,
        attributes: &'static [i32],
    ) -> Self {
        Self {
            attributes,
            library,
            display,
            first: Mutex::new(DriverHandle::NONE),
            idle: Mutex::default(),
        }
    }

    /// Runs `work` with a context of `config` current on `surface`. Both may be
    /// `DriverHandle::NONE`.
    pub fn run<T>(
        &self,
        config: DriverHandle,
        surface: DriverHandle,
        work: impl FnOnce(&mut Copier<'_>) -> Outcome<T>,
    ) -> Outcome<T> {
        let mut context = self.take(config)?;
        let egl = &self.library.egl;
        let restore = Restore::new(egl, self.display);
        // SAFETY: the handles are this display's. The context is ours alone until it is idle
        // again, and only the copier uses it.
        let result = unsafe {
            match (egl.eglMakeCurrent)(self.display, surface, surface, context.handle) {
                0 => Err(Failure::of_driver(
                    self.library,
                    "give access to the surface",
                )),
                _ => work(&mut Copier::new(
                    &self.library.gl,
                    context.handle,
                    &mut context.cache,
                )),
            }
        };
        drop(restore);
        lock(&self.idle).push(context);
        result
    }

    fn take(&self, config: DriverHandle) -> Outcome<PrivateContext> {
        let mut idle = lock(&self.idle);
        if let Some(index) = idle.iter().position(|context| context.config == config) {
            return Ok(idle.swap_remove(index));
        }
        drop(idle);
        let mut first = lock(&self.first);
        let attributes = [&[egl::CONTEXT_MAJOR_VERSION, 2], self.attributes].concat();
        let api = egl::OPENGL_ES_API;
        let handle = create_context(self.library, self.display, config, api, *first, &attributes)?;
        if *first == DriverHandle::NONE {
            *first = handle;
        }
        Ok(PrivateContext {
            handle,
            config,
            cache: CopierCache::default(),
        })
    }

    /// Destroys the contexts. Call it before their display is terminated.
    pub fn destroy(&mut self) {
        for context in lock(&self.idle).drain(..) {
            // SAFETY: an idle context is current nowhere.
            unsafe { (self.library.egl.eglDestroyContext)(self.display, context.handle) };
        }
    }
}

/// On drop, makes current again what was current before, even if the program bound it without us.
struct Restore<'a> {
    egl: &'a egl::Core,
    private_display: DriverHandle,
    display: DriverHandle,
    draw: DriverHandle,
    read: DriverHandle,
    context: DriverHandle,
}

impl<'a> Restore<'a> {
    fn new(egl: &'a egl::Core, private_display: DriverHandle) -> Self {
        // SAFETY: the queries have no preconditions.
        unsafe {
            Self {
                egl,
                private_display,
                display: (egl.eglGetCurrentDisplay)(),
                draw: (egl.eglGetCurrentSurface)(egl::DRAW),
                read: (egl.eglGetCurrentSurface)(egl::READ),
                context: (egl.eglGetCurrentContext)(),
            }
        }
    }
}

impl Drop for Restore<'_> {
    fn drop(&mut self) {
        let make_current = self.egl.eglMakeCurrent;
        let none = DriverHandle::NONE;
        // SAFETY: the driver checks handles.
        unsafe {
            if self.context == none
                || make_current(self.display, self.draw, self.read, self.context) == 0
            {
                make_current(self.private_display, none, none, none);
            }
        }
    }
}
