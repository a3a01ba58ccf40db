//! Fences: points in a context's commands that another thread or context can wait for.

use std::os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd};
use std::sync::Arc;

use super::failure::{Failure, Outcome};
use super::platform::Platform;
use super::system::egl::{self, DriverHandle};
use crate::sys::descriptor::is_sync_file;

/// A fence of the driver.
pub struct RawFence {
    handle: DriverHandle,
    functions: &'static egl::Fences,
    platform: Arc<Platform>,
}

impl RawFence {
    /// Puts a fence after the commands given so far to the current context.
    pub(super) fn new(platform: &Arc<Platform>) -> Outcome<Self> {
        Self::create(platform, egl::SYNC_FENCE, &[])
    }

    /// Like [`new`](Self::new), and flushes the commands. If the driver has no fences, this waits
    /// for the commands and returns `None`.
    pub(super) fn or_finish(platform: &Arc<Platform>) -> Option<Self> {
        let (fence, gl) = (Self::new(platform).ok(), &platform.library.gl);
        // SAFETY: glFlush and glFinish do nothing if no context is current.
        unsafe {
            if fence.is_some() {
                (gl.glFlush)()
            } else {
                (gl.glFinish)()
            }
        }
        fence
    }

    /// Creates a native fence from `sync_file`. With `None`, the fence follows the current
    /// context's commands, and gets a sync file of its own.
    pub(super) fn native(platform: &Arc<Platform>, sync_file: Option<OwnedFd>) -> Outcome<Self> {
        if !platform.has_native_fences() {
            return Err(Failure::missing("EGL_ANDROID_native_fence_sync"));
        }
        if (sync_file.as_ref()).is_some_and(|file| !is_sync_file(file.as_fd())) {
            let message = "the fence's descriptor is not a sync file";
            return Err(Failure::new(egl::BAD_ATTRIBUTE, message));
        }
        let fd = sync_file.as_ref().map_or(-1, AsRawFd::as_raw_fd);
        let attributes = [egl::SYNC_NATIVE_FENCE_FD_ANDROID, fd];
        let fence = Self::create(platform, egl::SYNC_NATIVE_FENCE_ANDROID, &attributes)?;
        // The driver now owns the descriptor. If it had refused the fence, the descriptor would
        // still be ours.
        std::mem::forget(sync_file);
        Ok(fence)
    }

    /// Flushes the current context's commands, and returns a sync file that signals their end.
    pub(super) fn flush_to_sync_file(platform: &Arc<Platform>) -> Outcome<OwnedFd> {
        let fence = Self::native(platform, None)?;
        // SAFETY: glFlush does nothing if no context is current.
        unsafe { (platform.library.gl.glFlush)() };
        fence.sync_file()
    }

    fn create(platform: &Arc<Platform>, kind: i32, attributes: &[i32]) -> Outcome<Self> {
        let list = egl::terminated(attributes);
        let functions = platform.library.fences.as_ref();
        let functions = functions
            .filter(|_| platform.has("EGL_KHR_fence_sync"))
            .ok_or_else(|| Failure::missing("EGL_KHR_fence_sync"))?;
        // SAFETY: the display is initialised, and the list is terminated.
        match unsafe { (functions.eglCreateSyncKHR)(platform.display, kind, list.as_ptr()) } {
            DriverHandle::NONE => Err(platform.failure("create a fence; is a context current?")),
            handle => Ok(Self {
                handle,
                functions,
                platform: Arc::clone(platform),
            }),
        }
    }

    /// A new descriptor of a native fence's sync file. Fails until the fence's commands have been
    /// flushed.
    pub fn sync_file(&self) -> Outcome<OwnedFd> {
        let platform = &self.platform;
        let functions = platform.library.native_fences.as_ref();
        let functions =
            functions.ok_or_else(|| Failure::missing("EGL_ANDROID_native_fence_sync"))?;
        // SAFETY: the fence lives as long as `self`, and the driver gives the new fd away.
        unsafe {
            match (functions.eglDupNativeFenceFDANDROID)(platform.display, self.handle) {
                fd @ 0.. => Ok(OwnedFd::from_raw_fd(fd)),
                _ => Err(Failure::new(
                    egl::BAD_PARAMETER,
                    "the fence has no fd; flush its commands first",
                )),
            }
        }
    }

    /// Blocks until the fence is signalled. Returns false if the time ran out first.
    pub fn wait(&self, flush: bool, timeout_ns: u64) -> Outcome<bool> {
        let flags = if flush {
            egl::SYNC_FLUSH_COMMANDS_BIT
        } else {
            0
        };
        // SAFETY: the fence lives as long as `self`.
        match unsafe {
            (self.functions.eglClientWaitSyncKHR)(
                self.platform.display,
                self.handle,
                flags,
                timeout_ns,
            )
        } {
            egl::CONDITION_SATISFIED => Ok(true),
            egl::TIMEOUT_EXPIRED => Ok(false),
            _ => Err(self.platform.failure("wait for a fence")),
        }
    }

    /// Holds the current context's later commands back until the fence is signalled.
    pub fn wait_in_context(&self) -> Outcome<()> {
        let platform = &self.platform;
        match &platform.library.server_wait {
            Some(server) if platform.has("EGL_KHR_wait_sync") => {
                // SAFETY: the fence lives as long as `self`.
                match unsafe { (server.eglWaitSyncKHR)(platform.display, self.handle, 0) } {
                    0 => Err(platform.failure("wait for a fence; is a context current?")),
                    _ => Ok(()),
                }
            }
            _ => self.wait(true, u64::MAX).map(drop),
        }
    }
}

impl Drop for RawFence {
    fn drop(&mut self) {
        // SAFETY: the fence is ours, and nobody waits on it without borrowing `self`.
        unsafe { (self.functions.eglDestroySyncKHR)(self.platform.display, self.handle) };
    }
}
