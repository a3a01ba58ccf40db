//! A display from eglInitialize to eglTerminate, and the objects made on it.

use std::io::{self, PipeReader, PipeWriter};
use std::sync::{Arc, Mutex, OnceLock};

use scanout::{Error, raw};

use crate::backend::Backend;
use crate::config::Config;
use crate::context::EglContext;
use crate::debug::Label;
use crate::failure::{Failure, Result, failure};
use crate::gl;
use crate::handle::{EglHandle, Table, register};
use crate::mutex::locked;
use crate::surface::EglSurface;
use crate::sync::EglSync;
use crate::tokens::*;

#[derive(Clone)]
pub(crate) enum Object {
    Surface(Arc<EglSurface>),
    Context(Arc<EglContext>),
    Image(Arc<gl::RawImage>),
    Sync(Arc<EglSync>),
}

impl Object {
    /// The token for the object's type in EGL_KHR_debug.
    fn kind(&self) -> Int {
        match self {
            Self::Surface(_) => OBJECT_SURFACE_KHR,
            Self::Context(_) => OBJECT_CONTEXT_KHR,
            Self::Image(_) => OBJECT_IMAGE_KHR,
            Self::Sync(_) => OBJECT_SYNC_KHR,
        }
    }
}

/// The part of a connection that ends at eglTerminate.
struct Handles {
    objects: Table<(Object, Label)>,
    /// Closing this end of the pipe makes `Connection::terminated` readable.
    _terminated_writer: PipeWriter,
}

/// The surfaces of all connections, each with its display. A frame makes five or more calls on one
/// surface, and this index lets each take one lock instead of three.
static SURFACES: Mutex<Table<(EglHandle, Arc<EglSurface>)>> = Mutex::new(Table::new());

/// The surface with this handle, if it exists and belongs to `display`.
#[inline]
pub(crate) fn live_surface(display: EglHandle, surface: EglHandle) -> Option<Arc<EglSurface>> {
    let surfaces = locked(&SURFACES);
    let (owner, surface) = surfaces.get(&surface)?;
    (*owner == display).then(|| surface.clone())
}

pub(crate) struct Connection {
    display: EglHandle,
    /// `None` after eglTerminate. The lock is never held during a wait: a call clones its object
    /// and unlocks.
    live: Mutex<Option<Handles>>,
    pub lock_only_configs: Vec<Config>,
    configs: OnceLock<Vec<Config>>,
    /// Becomes readable at eglTerminate, to wake threads that wait for an event.
    pub terminated: PipeReader,
    /// True if SCANOUT_NATIVE_WINDOW is `any`, so that an unknown native window means the main
    /// output.
    pub any_window: bool,
    pub backend: Arc<Backend>,
}

impl Connection {
    pub fn new(
        display: EglHandle,
        open: impl FnOnce() -> scanout::Result<Arc<Backend>>,
    ) -> scanout::Result<Self> {
        let any_window = raw::accepts_any_native_window()?;
        let (terminated, writer) = io::pipe()
            .map_err(|error| Error::OutOfMemory(format!("cannot make a pipe: {error}")))?;
        let backend = open()?;
        Ok(Self {
            lock_only_configs: Config::lock_only(|format| backend.is_optimal(format)),
            display,
            backend,
            live: Mutex::new(Some(Handles {
                objects: Table::new(),
                _terminated_writer: writer,
            })),
            configs: OnceLock::new(),
            terminated,
            any_window,
        })
    }

    /// Ends every handle, and returns the objects. An object that is current lives on in its thread.
    pub fn close(&self) -> impl Iterator<Item = (EglHandle, Object)> + use<> {
        let live = locked(&self.live).take();
        locked(&SURFACES).retain(|_, (display, _)| *display != self.display);
        let objects = live.into_iter().flat_map(|live| live.objects);
        objects.map(|(handle, (object, _))| (handle, object))
    }

    /// All configs. The first call loads the GL driver.
    pub fn configs(&self) -> &[Config] {
        let list = || Config::all(&self.lock_only_configs, self.backend.driver());
        self.configs.get_or_init(list)
    }

    pub fn config(&self, handle: EglHandle) -> Result<&Config> {
        // Until the whole list has been made, the program can only have handles of lock-only
        // configs.
        let configs = self.configs.get().unwrap_or(&self.lock_only_configs);
        configs
            .iter()
            .find(|config| config.handle == handle)
            .ok_or_else(|| not_ours(BAD_CONFIG, handle, "a config"))
    }

    /// Gives an object its handle.
    pub fn insert(&self, object: Object) -> Result<EglHandle> {
        let mut live = locked(&self.live);
        let Some(Handles { objects, .. }) = live.as_mut() else {
            return Err(failure!(NOT_INITIALIZED, "the display was terminated"));
        };
        Ok(match &object {
            // The program passes an image's handle to GL too, so the GL layer chooses it.
            Object::Image(image) => {
                let handle = EglHandle(image.name());
                objects.insert(handle, (object, 0));
                handle
            }
            Object::Surface(surface) => {
                let handle = register(objects, (object.clone(), 0));
                locked(&SURFACES).insert(handle, (self.display, surface.clone()));
                handle
            }
            _ => register(objects, (object, 0)),
        })
    }

    /// Ends a handle. The object is dropped by whoever holds it last, outside our lock.
    pub fn remove(&self, handle: EglHandle) {
        let mut live = locked(&self.live);
        let removed = live.as_mut().and_then(|live| live.objects.remove(&handle));
        locked(&SURFACES).remove(&handle);
        drop(live);
        drop(removed);
    }

    fn entry<T>(
        &self,
        handle: EglHandle,
        visit: impl FnOnce(&mut (Object, Label)) -> T,
    ) -> Option<T> {
        let mut live = locked(&self.live);
        live.as_mut()?.objects.get_mut(&handle).map(visit)
    }

    fn object(&self, handle: EglHandle) -> Option<Object> {
        self.entry(handle, |(object, _)| object.clone())
    }

    pub fn surface(&self, handle: EglHandle) -> Result<Arc<EglSurface>> {
        match self.object(handle) {
            Some(Object::Surface(surface)) => Ok(surface),
            _ => Err(not_ours(BAD_SURFACE, handle, "a surface")),
        }
    }

    pub fn context(&self, handle: EglHandle) -> Result<Arc<EglContext>> {
        match self.object(handle) {
            Some(Object::Context(context)) => Ok(context),
            _ => Err(not_ours(BAD_CONTEXT, handle, "a context")),
        }
    }

    pub fn image(&self, handle: EglHandle) -> Result<Arc<gl::RawImage>> {
        match self.object(handle) {
            Some(Object::Image(image)) => Ok(image),
            _ => Err(not_ours(BAD_PARAMETER, handle, "an image")),
        }
    }

    pub fn sync(&self, handle: EglHandle) -> Result<Arc<EglSync>> {
        match self.object(handle) {
            Some(Object::Sync(sync)) => Ok(sync),
            _ => Err(not_ours(BAD_PARAMETER, handle, "a sync")),
        }
    }

    pub fn label(&self, handle: EglHandle) -> Label {
        self.entry(handle, |&mut (_, label)| label).unwrap_or(0)
    }

    pub fn set_label(&self, kind: Int, handle: EglHandle, label: Label) -> Result<()> {
        let set = |entry: &mut (Object, Label)| (entry.0.kind() == kind).then(|| entry.1 = label);
        self.entry(handle, set)
            .flatten()
            .ok_or_else(|| failure!(BAD_PARAMETER, "{handle} is not an object of type {kind:#x}"))
    }
}

/// The error `code`, for a handle that is not `what` the call needs, such as "a surface".
fn not_ours(code: Int, handle: EglHandle, what: &str) -> Failure {
    Failure::misuse(code, format_args!("{handle} is not {what} of this display"))
}
