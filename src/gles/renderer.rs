//! The platform that a display renders on, until its card is lost or a GPU replaces a software
//! renderer.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::failure::{Failure, Outcome};
use super::platform::Platform;
use super::replica::Replicas;

pub(super) struct Renderer {
    /// The surfaceless platform is shared between displays.
    pub platform: Arc<Platform>,
    pub replicas: Replicas,
    /// Why the renderer's frames must be read back, or `None` if the card can scan them out.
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

    /// Marks the renderer's contexts as lost, so that the program creates new contexts on the next
    /// renderer.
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
