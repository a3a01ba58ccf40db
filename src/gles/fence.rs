//! Fences: points in a context's commands that another thread or context can wait for.

use std::sync::Arc;

use super::failure::{Failure, Outcome};
use super::platform::Platform;
use super::system::egl::{self, Handle};

/// A fence of the driver.
pub struct Fence {
    handle: Handle,
    functions: &'static egl::Fences,
    platform: Arc<Platform>,
}

impl Fence {
    /// Follows the commands given so far to the current context.
    pub(super) fn new(platform: &Arc<Platform>) -> Outcome<Self> {
        let functions = platform.library.fences.as_ref();
        let functions = functions
            .filter(|_| platform.has("EGL_KHR_fence_sync"))
            .ok_or_else(|| Failure::missing("EGL_KHR_fence_sync"))?;
        // SAFETY: the display is initialised, and the list is terminated.
        match unsafe { (functions.create)(platform.display, egl::SYNC_FENCE, &egl::NONE) } {
            Handle::NONE => Err(platform.failure("create a fence; is a context current?")),
            handle => Ok(Self {
                handle,
                functions,
                platform: Arc::clone(platform),
            }),
        }
    }

    /// Waits on the CPU; false if the time ran out first.
    pub fn wait(&self, flush: bool, timeout_ns: u64) -> Outcome<bool> {
        let flags = if flush {
            egl::SYNC_FLUSH_COMMANDS_BIT
        } else {
            0
        };
        // SAFETY: the fence lives as long as `self`.
        match unsafe {
            (self.functions.wait)(self.platform.display, self.handle, flags, timeout_ns)
        } {
            egl::CONDITION_SATISFIED => Ok(true),
            egl::TIMEOUT_EXPIRED => Ok(false),
            _ => Err(self.platform.failure("wait for a fence")),
        }
    }

    /// Whether the commands before the fence have finished.
    pub fn is_signalled(&self) -> Outcome<bool> {
        self.wait(false, 0)
    }

    /// Holds the current context's later commands back until the fence is signalled.
    pub fn wait_in_context(&self) -> Outcome<()> {
        let platform = &self.platform;
        match &platform.library.server_wait {
            Some(server) if platform.has("EGL_KHR_wait_sync") => {
                // SAFETY: the fence lives as long as `self`.
                match unsafe { (server.wait)(platform.display, self.handle, 0) } {
                    0 => Err(platform.failure("wait for a fence; is a context current?")),
                    _ => Ok(()),
                }
            }
            _ => self.wait(true, u64::MAX).map(drop),
        }
    }
}

impl Drop for Fence {
    fn drop(&mut self) {
        // SAFETY: the fence is ours, and nobody waits on it without borrowing `self`.
        unsafe { (self.functions.destroy)(self.platform.display, self.handle) };
    }
}
