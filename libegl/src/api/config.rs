//! Configs (EGL 1.4 §3.4).

use std::sync::Once;

use super::boundary::{About, succeeds};
use super::forward::forward;
use crate::config::Request;
use crate::display::connection;
use crate::failure::Failure;
use crate::ffi::{AttribList, Out, OutArray};
use crate::handle::EglHandle;
use crate::logging;
use crate::tokens::{Boolean, Int};

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglGetConfigs(
    dpy: EglHandle,
    configs: OutArray<EglHandle>,
    capacity: Int,
    count: Out<Int>,
) -> Boolean {
    forward!(eglGetConfigs(dpy, configs, capacity, count));
    succeeds(c"eglGetConfigs", About::Display(dpy), || {
        let (connection, count) = (connection(dpy)?, count.required()?);
        let all = connection.configs().iter();
        count.set(configs.fill(capacity, all.map(|config| config.handle)));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglChooseConfig(
    dpy: EglHandle,
    attributes: AttribList,
    configs: OutArray<EglHandle>,
    capacity: Int,
    count: Out<Int>,
) -> Boolean {
    forward!(eglChooseConfig(dpy, attributes, configs, capacity, count));
    succeeds(c"eglChooseConfig", About::Display(dpy), || {
        let (connection, count) = (connection(dpy)?, count.required()?);
        let request = Request::parse(attributes)?;
        let takes_one = capacity == 1 && !configs.is_null();
        let chosen = match request.best_without_driver(&connection.lock_only_configs) {
            Some(best) if takes_one => vec![best],
            _ => request.choose(connection.configs()),
        };
        if !cfg!(feature = "gles") && request.needs_gl() {
            static SAID: Once = Once::new();
            SAID.call_once(|| {
                log::warn!(
                    target: logging::TARGET,
                    "no config matches, since this libEGL was built without the feature `gles`; \
                     to draw into a locked surface, ask for an EGL_RENDERABLE_TYPE of 0"
                )
            });
        }
        count.set(configs.fill(capacity, chosen.iter().map(|config| config.handle)));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglGetConfigAttrib(
    dpy: EglHandle,
    config: EglHandle,
    name: Int,
    value: Out<Int>,
) -> Boolean {
    forward!(eglGetConfigAttrib(dpy, config, name, value), config => BAD_CONFIG);
    succeeds(c"eglGetConfigAttrib", About::Display(dpy), || {
        let found = connection(dpy)?.config(config)?.attribute(name);
        value
            .required()?
            .set(found.ok_or_else(|| Failure::bad_attribute(name))?);
        Ok(())
    })
}
