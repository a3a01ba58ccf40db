//! EGLDisplay: a native display, which is initialised and terminated any number of times.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock, Weak};

use bytemuck::{Pod, Zeroable};
use scanout::{Error, raw};

use crate::backend::Backend;
use crate::connection::{Connection, Object, live_surface};
use crate::debug::Label;
use crate::failure::{Failure, Result, failure};
use crate::ffi::{Growing, Text};
use crate::handle::{EglHandle, Table, register};
use crate::mutex::locked;
use crate::surface::EglSurface;
use crate::tokens::NOT_INITIALIZED;
use crate::{qt, system};

/// `struct scanout_display_options`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Options {
    device: Text,
    output: Text,
    mode: Text,
}

impl Growing for Options {
    const FIRST_SIZE: usize = 3 * size_of::<usize>();
}

#[derive(Default)]
pub(crate) struct EglDisplay {
    device_name: Option<String>,
    output: Option<String>,
    mode: Option<String>,
    label: AtomicUsize,
    /// The last backend, which a current context may keep alive after eglTerminate. The lock is
    /// held throughout eglInitialize and eglTerminate, which can take seconds. No other call needs
    /// it.
    backend: Mutex<Weak<Backend>>,
    connection: Mutex<Option<Arc<Connection>>>,
}

/// A native display's handle is also its EGLDisplay.
static DISPLAYS: Mutex<Table<Arc<EglDisplay>>> = Mutex::new(Table::new());
static DEFAULT: OnceLock<EglHandle> = OnceLock::new();

impl EglDisplay {
    pub fn create(options: Options) -> EglHandle {
        let display = Self {
            device_name: options.device.string(),
            output: options.output.string(),
            mode: options.mode.string(),
            ..Self::default()
        };
        register(&mut locked(&DISPLAYS), Arc::new(display))
    }

    pub fn destroy(native: EglHandle) -> Result<()> {
        let removed = match DEFAULT.get() {
            Some(&default) if default == native => None,
            _ => locked(&DISPLAYS).remove(&native),
        };
        removed
            .ok_or_else(|| failure!(BAD_PARAMETER, "{native} is not a native display"))?
            .terminate();
        Ok(())
    }

    /// The EGLDisplay for `native`. `None` unless `native` is the default display, or came from
    /// `scanout_display_create`.
    pub fn for_native(native: EglHandle) -> Option<EglHandle> {
        match native.given() {
            None => Some(*DEFAULT.get_or_init(|| Self::create(Options::zeroed()))),
            Some(native) => Self::find(native).is_ok().then_some(native),
        }
    }

    pub fn find(handle: EglHandle) -> Result<Arc<Self>> {
        let display = locked(&DISPLAYS).get(&handle).cloned();
        display.ok_or_else(|| match system::owns(handle) {
            true => failure!(
                BAD_DISPLAY,
                "{handle} is a display of the system's libEGL, which lacks this call"
            ),
            false => failure!(BAD_DISPLAY, "{handle} is not a display"),
        })
    }

    /// The connections of all initialised displays.
    pub fn connections() -> Vec<Arc<Connection>> {
        let displays: Vec<_> = locked(&DISPLAYS).values().cloned().collect();
        let connections = displays.iter().map(|display| display.connection().ok());
        connections.flatten().collect()
    }

    pub fn connection(&self) -> Result<Arc<Connection>> {
        let connection = locked(&self.connection).clone();
        connection.ok_or_else(|| failure!(NOT_INITIALIZED, "the display is not initialised"))
    }

    /// `handle` is the display's own.
    pub fn initialise(&self, handle: EglHandle) -> Result<()> {
        let mut last = locked(&self.backend);
        if locked(&self.connection).is_some() {
            return Ok(());
        }
        let mut connect = || {
            // A card has one master. If a context from before eglTerminate still keeps the card
            // open, reuse that backend.
            let open = || last.upgrade().map_or_else(|| self.open(), Ok);
            let connection = Connection::new(handle, open)?;
            *last = Arc::downgrade(&connection.backend);
            Ok(connection)
        };
        let connection =
            connect().map_err(|error: Error| Failure::for_operator(NOT_INITIALIZED, error))?;
        if DEFAULT.get() == Some(&handle) {
            qt::fill_in(&connection.backend);
        }
        *locked(&self.connection) = Some(Arc::new(connection));
        Ok(())
    }

    fn open(&self) -> scanout::Result<Arc<Backend>> {
        // EGL_KHR_lock_surface2 returns the pixels' address in a 32-bit EGLint.
        let mut builder = raw::low_addresses(scanout::Display::builder());
        if let Some(device) = &self.device_name {
            builder = builder.device(device);
        }
        if let Some(output) = &self.output {
            builder = builder.output(output);
        }
        if let Some(mode) = &self.mode {
            builder = builder.mode(mode);
        }
        Backend::new(builder).map(Arc::new)
    }

    pub fn terminate(&self) {
        let _in_progress = locked(&self.backend);
        // The handles end under this lock, so no call finds a surface after another has found the
        // display terminated.
        let mut slot = locked(&self.connection);
        let connection = slot.take();
        let objects = connection.as_deref().map(Connection::close);
        drop(slot);
        for (handle, object) in objects.into_iter().flatten() {
            if let Object::Surface(surface) = object {
                surface.terminate(handle);
            }
        }
    }

    /// Returns once an eglTerminate on another thread has done its work.
    pub fn await_termination(&self) {
        drop(locked(&self.backend));
    }

    pub fn label(&self) -> Label {
        self.label.load(Ordering::Relaxed)
    }

    pub fn set_label(&self, label: Label) {
        self.label.store(label, Ordering::Relaxed);
    }
}

/// The first check of most entry points: `display` must be one of ours, and initialised.
pub(crate) fn connection(display: EglHandle) -> Result<Arc<Connection>> {
    EglDisplay::find(display)?.connection()
}

/// The first check of an entry point that acts on a surface.
#[inline]
pub(crate) fn find_surface(display: EglHandle, surface: EglHandle) -> Result<Arc<EglSurface>> {
    // If the index lacks the surface, the full look-up finds out which error to report.
    live_surface(display, surface).map_or_else(|| connection(display)?.surface(surface), Ok)
}
