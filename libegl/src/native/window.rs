//! A native window: a place on a screen where a surface can be made.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use scanout::Size;

use crate::claim::Exclusive;
use crate::failure::{Result, failure};
use crate::handle::{EglHandle, Table, register};
use crate::mutex::locked;

pub(crate) enum Place {
    MainOutput,
    Output(String),
    /// A layer of this size, over the window surface with this handle.
    Layer(EglHandle, Size),
}

pub(crate) struct NativeWindow {
    pub place: Place,
    has_surface: AtomicBool,
    destroyed: AtomicBool,
}

static WINDOWS: Mutex<Table<Arc<NativeWindow>>> = Mutex::new(Table::new());

impl NativeWindow {
    pub fn create(place: Place) -> EglHandle {
        let window = Self {
            place,
            has_surface: AtomicBool::new(false),
            destroyed: AtomicBool::new(false),
        };
        register(&mut locked(&WINDOWS), Arc::new(window))
    }

    pub fn find(handle: EglHandle) -> Option<Arc<Self>> {
        locked(&WINDOWS).get(&handle).cloned()
    }

    pub fn destroy(handle: EglHandle) -> Result<()> {
        let window = locked(&WINDOWS).remove(&handle);
        let window =
            window.ok_or_else(|| failure!(BAD_NATIVE_WINDOW, "{handle} is not a native window"))?;
        window.destroyed.store(true, Ordering::Relaxed);
        Ok(())
    }

    pub fn is_destroyed(&self) -> bool {
        self.destroyed.load(Ordering::Relaxed)
    }
}

impl Exclusive for NativeWindow {
    fn taken(&self) -> &AtomicBool {
        &self.has_surface
    }
}
