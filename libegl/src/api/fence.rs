//! Fences (EGL_KHR_fence_sync, EGL_KHR_wait_sync).

use std::sync::Arc;

use super::{About, call, succeeds};
use crate::connection::Object;
use crate::current;
use crate::display::connection;
use crate::failure::{Failure, failure, require};
use crate::ffi::{AttribList, Out};
use crate::handle::Handle;
use crate::tokens::*;

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglCreateSyncKHR(
    dpy: Handle,
    kind: Int,
    attributes: AttribList,
) -> Handle {
    call(c"eglCreateSyncKHR", About::Display(dpy), || {
        let connection = connection(dpy)?;
        let driver = connection
            .driver_with("EGL_KHR_fence_sync")
            .filter(|_| kind == SYNC_FENCE);
        let driver = driver
            .ok_or_else(|| failure!(BAD_ATTRIBUTE, "{kind:#x} is not a supported type of sync"))?;
        attributes.among(&[]).next().transpose()?;
        require!(
            current::binding_on(&connection).is_some(),
            BAD_MATCH,
            "no context of this display is current"
        );
        connection.insert(Object::Fence(Arc::new(driver.create_fence()?)))
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglDestroySyncKHR(dpy: Handle, sync: Handle) -> Boolean {
    succeeds(c"eglDestroySyncKHR", About::Object(dpy, sync), || {
        let connection = connection(dpy)?;
        connection.fence(sync).map(|_| connection.remove(sync))
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglClientWaitSyncKHR(
    dpy: Handle,
    sync: Handle,
    flags: Int,
    timeout_ns: u64,
) -> Int {
    call(c"eglClientWaitSyncKHR", About::Object(dpy, sync), || {
        let fence = connection(dpy)?.fence(sync)?;
        Ok(
            match fence.wait(flags & SYNC_FLUSH_COMMANDS_BIT != 0, timeout_ns)? {
                true => CONDITION_SATISFIED,
                false => TIMEOUT_EXPIRED,
            },
        )
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglWaitSyncKHR(dpy: Handle, sync: Handle, flags: Int) -> Boolean {
    succeeds(c"eglWaitSyncKHR", About::Object(dpy, sync), || {
        let connection = connection(dpy)?;
        let fence = connection.fence(sync)?;
        require!(flags == 0, BAD_PARAMETER, "the flags must be 0");
        require!(
            current::binding_on(&connection).is_some(),
            BAD_MATCH,
            "no context of this display is current"
        );
        Ok(fence.wait_in_context()?)
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglGetSyncAttribKHR(
    dpy: Handle,
    sync: Handle,
    name: Int,
    value: Out<Int>,
) -> Boolean {
    succeeds(c"eglGetSyncAttribKHR", About::Object(dpy, sync), || {
        let fence = connection(dpy)?.fence(sync)?;
        value.required()?.set(match name {
            SYNC_TYPE => SYNC_FENCE,
            SYNC_CONDITION => SYNC_PRIOR_COMMANDS_COMPLETE,
            SYNC_STATUS if fence.is_signalled()? => SIGNALED,
            SYNC_STATUS => UNSIGNALED,
            _ => return Err(Failure::bad_attribute(name)),
        });
        Ok(())
    })
}
