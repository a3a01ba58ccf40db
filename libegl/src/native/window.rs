//! A native window: the name of an output.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use crate::claim::Exclusive;
use crate::failure::{Result, failure};
use crate::handle::{Handle, Table, register};
use crate::locked;

#[derive(Default)]
pub(crate) struct NativeWindow {
    /// `None` for the main output.
    pub output: Option<String>,
    has_surface: AtomicBool,
    destroyed: AtomicBool,
}

static WINDOWS: Mutex<Table<Arc<NativeWindow>>> = Mutex::new(Table::new());

impl NativeWindow {
    pub fn create(output: Option<String>) -> Handle {
        let window = Self {
            output,
            ..Self::default()
        };
        register(&mut locked(&WINDOWS), Arc::new(window))
    }

    pub fn find(handle: Handle) -> Option<Arc<Self>> {
        locked(&WINDOWS).get(&handle).cloned()
    }

    pub fn destroy(handle: Handle) -> Result<()> {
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
