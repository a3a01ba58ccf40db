//! Syncs (EGL 1.5 §3.8.1, EGL_KHR_fence_sync, EGL_KHR_wait_sync, EGL_ANDROID_native_fence_sync).

use std::ffi::CStr;
use std::os::fd::IntoRawFd;
use std::sync::Arc;

use super::boundary::{About, attempt, call, succeeds};
use super::forward::forward;
use crate::connection::Object;
use crate::display::connection;
use crate::failure::{Failure, require};
use crate::ffi::{Attrib, AttribList, Out};
use crate::handle::EglHandle;
use crate::sync::EglSync;
use crate::tokens::*;
use crate::{current, system};

/// `unknown` is the error for an unknown type of sync, on which EGL 1.5 and EGL_KHR_fence_sync
/// differ.
fn create(
    command: &CStr,
    dpy: EglHandle,
    kind: Int,
    attributes: AttribList<impl Attrib>,
    unknown: Int,
) -> EglHandle {
    call(command, About::Display(dpy), || {
        let connection = connection(dpy)?;
        let driver = EglSync::driver_for(&connection.backend, kind).ok_or_else(|| {
            Failure::misuse(
                unknown,
                format_args!("{} is not a supported type of sync", Named(kind)),
            )
        })?;
        let has_context = current::binding_on(&connection).is_some();
        let sync = EglSync::create(driver, kind, attributes, has_context)?;
        connection.insert(Object::Sync(Arc::new(sync)))
    })
}

fn destroy(command: &CStr, dpy: EglHandle, sync: EglHandle) -> Boolean {
    succeeds(command, About::Object(dpy, sync), || {
        let connection = connection(dpy)?;
        connection.sync(sync).map(|_| connection.remove(sync))
    })
}

fn wait(command: &CStr, dpy: EglHandle, sync: EglHandle, flags: Int, timeout_ns: u64) -> Int {
    call(command, About::Object(dpy, sync), || {
        let (sync, flush) = (
            connection(dpy)?.sync(sync)?,
            flags & SYNC_FLUSH_COMMANDS_BIT != 0,
        );
        Ok(match sync.fence.wait(flush, timeout_ns)? {
            true => CONDITION_SATISFIED,
            false => TIMEOUT_EXPIRED,
        })
    })
}

fn wait_in_context(command: &CStr, dpy: EglHandle, sync: EglHandle, flags: Int) -> Boolean {
    succeeds(command, About::Object(dpy, sync), || {
        let connection = connection(dpy)?;
        let sync = connection.sync(sync)?;
        require!(flags == 0, BAD_PARAMETER, "the flags must be 0");
        require!(
            current::binding_on(&connection).is_some(),
            BAD_MATCH,
            "no context of this display is current"
        );
        Ok(sync.fence.wait_in_context()?)
    })
}

fn query<T: Copy>(
    command: &CStr,
    dpy: EglHandle,
    sync: EglHandle,
    name: Int,
    value: Out<T>,
    convert: fn(Int) -> T,
) -> Boolean {
    succeeds(command, About::Object(dpy, sync), || {
        let sync = connection(dpy)?.sync(sync)?;
        value.required()?.set(convert(sync.attribute(name)?));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglCreateSync(
    dpy: EglHandle,
    kind: Int,
    attributes: AttribList<isize>,
) -> EglHandle {
    forward!(eglCreateSync(dpy, kind, attributes));
    create(c"eglCreateSync", dpy, kind, attributes, BAD_PARAMETER)
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglCreateSyncKHR(
    dpy: EglHandle,
    kind: Int,
    attributes: AttribList<Int>,
) -> EglHandle {
    forward!(eglCreateSyncKHR(dpy, kind, attributes));
    create(c"eglCreateSyncKHR", dpy, kind, attributes, BAD_ATTRIBUTE)
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglDestroySync(dpy: EglHandle, sync: EglHandle) -> Boolean {
    forward!(eglDestroySync(dpy, sync), sync => BAD_PARAMETER);
    destroy(c"eglDestroySync", dpy, sync)
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglDestroySyncKHR(dpy: EglHandle, sync: EglHandle) -> Boolean {
    forward!(eglDestroySyncKHR(dpy, sync), sync => BAD_PARAMETER);
    destroy(c"eglDestroySyncKHR", dpy, sync)
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglClientWaitSync(
    dpy: EglHandle,
    sync: EglHandle,
    flags: Int,
    timeout_ns: u64,
) -> Int {
    forward!(eglClientWaitSync(dpy, sync, flags, timeout_ns), sync => BAD_PARAMETER);
    wait(c"eglClientWaitSync", dpy, sync, flags, timeout_ns)
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglClientWaitSyncKHR(
    dpy: EglHandle,
    sync: EglHandle,
    flags: Int,
    timeout_ns: u64,
) -> Int {
    forward!(eglClientWaitSyncKHR(dpy, sync, flags, timeout_ns), sync => BAD_PARAMETER);
    wait(c"eglClientWaitSyncKHR", dpy, sync, flags, timeout_ns)
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglWaitSync(dpy: EglHandle, sync: EglHandle, flags: Int) -> Boolean {
    forward!(eglWaitSync(dpy, sync, flags), sync => BAD_PARAMETER);
    wait_in_context(c"eglWaitSync", dpy, sync, flags)
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglWaitSyncKHR(dpy: EglHandle, sync: EglHandle, flags: Int) -> Boolean {
    forward!(eglWaitSyncKHR(dpy, sync, flags), sync => BAD_PARAMETER);
    wait_in_context(c"eglWaitSyncKHR", dpy, sync, flags)
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglGetSyncAttrib(
    dpy: EglHandle,
    sync: EglHandle,
    name: Int,
    value: Out<isize>,
) -> Boolean {
    forward!(eglGetSyncAttrib(dpy, sync, name, value), sync => BAD_PARAMETER);
    query(c"eglGetSyncAttrib", dpy, sync, name, value, Attrib::widen)
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglGetSyncAttribKHR(
    dpy: EglHandle,
    sync: EglHandle,
    name: Int,
    value: Out<Int>,
) -> Boolean {
    forward!(eglGetSyncAttribKHR(dpy, sync, name, value), sync => BAD_PARAMETER);
    query(c"eglGetSyncAttribKHR", dpy, sync, name, value, Int::from)
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglDupNativeFenceFDANDROID(dpy: EglHandle, sync: EglHandle) -> Int {
    // This function fails with -1, but `forward!` would refuse a sync of ours with 0.
    if !sync.is_ours() {
        forward!(eglDupNativeFenceFDANDROID(dpy, sync));
    }
    let file = attempt(
        c"eglDupNativeFenceFDANDROID",
        About::Object(dpy, sync),
        || {
            require!(
                !system::owns(dpy),
                BAD_PARAMETER,
                "{sync} is not a sync of this display"
            );
            connection(dpy)?.sync(sync)?.sync_file()
        },
    );
    file.map_or(NO_NATIVE_FENCE_FD_ANDROID, IntoRawFd::into_raw_fd)
}
