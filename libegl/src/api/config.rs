//! Configs (EGL 1.4 §3.4).

use super::{About, succeeds};
use crate::config::Request;
use crate::display::connection;
use crate::failure::Failure;
use crate::ffi::{AttribList, Out, OutArray};
use crate::handle::Handle;
use crate::tokens::{Boolean, Int};

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglGetConfigs(
    dpy: Handle,
    configs: OutArray<Handle>,
    capacity: Int,
    count: Out<Int>,
) -> Boolean {
    succeeds(c"eglGetConfigs", About::Display(dpy), || {
        let (connection, count) = (connection(dpy)?, count.required()?);
        let all = connection.configs().iter();
        count.set(configs.fill(capacity, all.map(|config| config.handle)));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglChooseConfig(
    dpy: Handle,
    attributes: AttribList,
    configs: OutArray<Handle>,
    capacity: Int,
    count: Out<Int>,
) -> Boolean {
    succeeds(c"eglChooseConfig", About::Display(dpy), || {
        let (connection, count) = (connection(dpy)?, count.required()?);
        let chosen = Request::parse(attributes)?.choose(connection.configs());
        count.set(configs.fill(capacity, chosen.iter().map(|config| config.handle)));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglGetConfigAttrib(
    dpy: Handle,
    config: Handle,
    name: Int,
    value: Out<Int>,
) -> Boolean {
    succeeds(c"eglGetConfigAttrib", About::Display(dpy), || {
        let found = connection(dpy)?.config(config)?.attribute(name);
        value
            .required()?
            .set(found.ok_or_else(|| Failure::bad_attribute(name))?);
        Ok(())
    })
}
