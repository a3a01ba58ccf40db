//! EGLSync (EGL 1.5 §3.8.1, EGL_ANDROID_native_fence_sync).

use std::os::fd::OwnedFd;

use crate::backend::Backend;
use crate::failure::{Failure, Result, failure, require};
use crate::ffi::{Attrib, AttribList, duplicate};
use crate::gl;
use crate::tokens::*;

pub(crate) struct EglSync {
    pub fence: gl::RawFence,
    kind: Int,
    condition: Int,
}

/// Makes a fence from the program's sync file. On success the descriptor is closed, since EGL now
/// owns it. On failure it stays the program's.
fn adopt_sync_file(driver: &gl::RawDriver, fd: Int) -> Result<gl::RawFence> {
    let copy = duplicate(fd)
        .map_err(|error| failure!(BAD_ATTRIBUTE, "cannot use fd {fd} as a fence: {error}"))?;
    let fence = driver.create_native_fence(Some(copy))?;
    let _ = nix::unistd::close(fd);
    Ok(fence)
}

impl EglSync {
    /// The driver, if it has syncs of this type.
    pub fn driver_for(backend: &Backend, kind: Int) -> Option<&gl::RawDriver> {
        match kind {
            SYNC_FENCE => backend.driver_with("EGL_KHR_fence_sync"),
            SYNC_NATIVE_FENCE_ANDROID => backend.driver_with("EGL_ANDROID_native_fence_sync"),
            _ => None,
        }
    }

    pub fn create(
        driver: &gl::RawDriver,
        kind: Int,
        attributes: AttribList<impl Attrib>,
        has_context: bool,
    ) -> Result<Self> {
        let mut fd = NO_NATIVE_FENCE_FD_ANDROID;
        for pair in attributes
            .pairs(|name| name == SYNC_NATIVE_FENCE_FD_ANDROID && kind == SYNC_NATIVE_FENCE_ANDROID)
        {
            fd = pair?.1;
        }
        if fd < NO_NATIVE_FENCE_FD_ANDROID {
            return Err(Failure::bad_value(SYNC_NATIVE_FENCE_FD_ANDROID, fd));
        }
        require!(
            has_context,
            BAD_MATCH,
            "no context of this display is current"
        );
        Ok(Self {
            fence: match kind {
                SYNC_FENCE => driver.create_fence()?,
                _ if fd == NO_NATIVE_FENCE_FD_ANDROID => driver.create_native_fence(None)?,
                _ => adopt_sync_file(driver, fd)?,
            },
            kind,
            condition: match fd {
                NO_NATIVE_FENCE_FD_ANDROID => SYNC_PRIOR_COMMANDS_COMPLETE,
                _ => SYNC_NATIVE_FENCE_SIGNALED_ANDROID,
            },
        })
    }

    pub fn attribute(&self, name: Int) -> Result<Int> {
        Ok(match name {
            SYNC_TYPE => self.kind,
            SYNC_CONDITION => self.condition,
            // A wait of no time only looks at the fence.
            SYNC_STATUS if self.fence.wait(false, 0)? => SIGNALED,
            SYNC_STATUS => UNSIGNALED,
            _ => return Err(Failure::bad_attribute(name)),
        })
    }

    pub fn sync_file(&self) -> Result<OwnedFd> {
        require!(
            self.kind == SYNC_NATIVE_FENCE_ANDROID,
            BAD_PARAMETER,
            "the sync is not a native fence"
        );
        Ok(self.fence.sync_file()?)
    }
}
