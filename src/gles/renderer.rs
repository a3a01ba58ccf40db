//! What one display renders with, until that is lost or something better comes.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::failure::{Failure, Outcome};
use super::platform::Platform;
use super::replica::Replicas;

pub(super) struct Renderer {
    /// The surfaceless one is shared between displays.
    pub platform: Arc<Platform>,
    pub replicas: Replicas,
    /// Why its frames must be read back, if they must.
    pub readback_reason: Option<String>,
    replaced: AtomicBool,
}

impl Renderer {
    pub fn new(platform: Arc<Platform>, readback_reason: Option<String>) -> Arc<Self> {
        let name = &platform.renderer;
        match &readback_reason {
            Some(reason) => log::info!("OpenGL by {name:?}, through readback, since {reason}"),
            None => log::info!("OpenGL by {name:?}, on GBM"),
        }
        Arc::new(Self {
            platform,
            replicas: Replicas::default(),
            readback_reason,
            replaced: AtomicBool::new(false),
        })
    }

    /// Loses its contexts, so that the program makes new ones on the display's next renderer.
    pub fn retire(&self) {
        self.replaced.store(true, Ordering::Relaxed);
    }

    pub fn check_alive(&self) -> Outcome<()> {
        if self.replaced.load(Ordering::Relaxed) {
            return Err(Failure::lost());
        }
        self.platform.check_alive()
    }
}
