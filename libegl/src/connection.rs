//! A display from eglInitialize to eglTerminate, and the objects made on it.

use std::io::{self, PipeReader, PipeWriter};
use std::sync::{Arc, Mutex, OnceLock};

use scanout::{Error, raw};

use crate::backend::Backend;
use crate::config::Config;
use crate::context::EglContext;
use crate::debug::Label;
use crate::failure::{Result, failure};
use crate::gl;
use crate::handle::{EglHandle, Table, register};
use crate::mutex::locked;
use crate::surface::EglSurface;
use crate::sync::EglSync;
use crate::tokens::{Int, OBJECT_CONTEXT, OBJECT_IMAGE, OBJECT_SURFACE, OBJECT_SYNC};

#[derive(Clone)]
pub(crate) enum Object {
    Surface(Arc<EglSurface>),
    Context(Arc<EglContext>),
    Image(Arc<gl::RawImage>),
    Sync(Arc<EglSync>),
}

impl Object {
    /// Its type's token in EGL_KHR_debug.
    fn kind(&self) -> Int {
        match self {
            Self::Surface(_) => OBJECT_SURFACE,
            Self::Context(_) => OBJECT_CONTEXT,
            Self::Image(_) => OBJECT_IMAGE,
            Self::Sync(_) => OBJECT_SYNC,
        }
    }
}

/// What eglTerminate takes away.
struct Handles {
    objects: Table<(Object, Label)>,
    /// Closing it is what makes `terminated` readable.
    _terminated_writer: PipeWriter,
}

pub(crate) struct Connection {
    /// Never held while waiting: calls clone their object out and let go.
    live: Mutex<Option<Handles>>,
    pub lock_only_configs: Vec<Config>,
    configs: OnceLock<Vec<Config>>,
    /// Becomes readable at eglTerminate, to wake threads that wait for an event.
    pub terminated: PipeReader,
    /// SCANOUT_NATIVE_WINDOW is `any`.
    pub any_window: bool,
    pub backend: Arc<Backend>,
}

impl Connection {
    pub fn new(open: impl FnOnce() -> scanout::Result<Arc<Backend>>) -> scanout::Result<Self> {
        let any_window = raw::choice("SCANOUT_NATIVE_WINDOW", &[("strict", false), ("any", true)])?;
        let (terminated, writer) = io::pipe()
            .map_err(|error| Error::OutOfMemory(format!("cannot make a pipe: {error}")))?;
        let backend = open()?;
        Ok(Self {
            lock_only_configs: Config::lock_only(|format| backend.is_optimal(format)),
            backend,
            live: Mutex::new(Some(Handles {
                objects: Table::new(),
                _terminated_writer: writer,
            })),
            configs: OnceLock::new(),
            terminated,
            any_window: any_window.unwrap_or(false),
        })
    }

    /// Ends every handle. What is current lives on in its thread.
    pub fn close(&self) {
        let live = locked(&self.live).take();
        for (handle, (object, _)) in live.into_iter().flat_map(|live| live.objects) {
            if let Object::Surface(surface) = object {
                surface.terminate(handle);
            }
        }
    }

    /// Loads the driver.
    pub fn configs(&self) -> &[Config] {
        let list = || Config::all(&self.lock_only_configs, self.backend.driver());
        self.configs.get_or_init(list)
    }

    pub fn config(&self, handle: EglHandle) -> Result<&Config> {
        // No other handle can be valid before the whole list is made.
        let configs = self.configs.get().unwrap_or(&self.lock_only_configs);
        configs
            .iter()
            .find(|config| config.handle == handle)
            .ok_or_else(|| failure!(BAD_CONFIG, "{handle} is not a config of this display"))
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
            _ => register(objects, (object, 0)),
        })
    }

    /// Ends a handle. The object is dropped by whoever holds it last, outside our lock.
    pub fn remove(&self, handle: EglHandle) {
        let mut live = locked(&self.live);
        let removed = live.as_mut().and_then(|live| live.objects.remove(&handle));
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
            _ => Err(failure!(
                BAD_SURFACE,
                "{handle} is not a surface of this display"
            )),
        }
    }

    pub fn context(&self, handle: EglHandle) -> Result<Arc<EglContext>> {
        match self.object(handle) {
            Some(Object::Context(context)) => Ok(context),
            _ => Err(failure!(
                BAD_CONTEXT,
                "{handle} is not a context of this display"
            )),
        }
    }

    pub fn image(&self, handle: EglHandle) -> Result<Arc<gl::RawImage>> {
        match self.object(handle) {
            Some(Object::Image(image)) => Ok(image),
            _ => Err(failure!(
                BAD_PARAMETER,
                "{handle} is not an image of this display"
            )),
        }
    }

    pub fn sync(&self, handle: EglHandle) -> Result<Arc<EglSync>> {
        match self.object(handle) {
            Some(Object::Sync(sync)) => Ok(sync),
            _ => Err(failure!(
                BAD_PARAMETER,
                "{handle} is not a sync of this display"
            )),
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
