//! EGLContext and its attributes (EGL 1.5 §3.7.1, EGL_KHR_create_context).

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::backend::Backend;
use crate::claim::Exclusive;
use crate::config::Config;
use crate::failure::{Failure, Result, boolean, failure, require};
use crate::ffi::AttribList;
use crate::gl;
use crate::tokens::*;

const ANY_ES_BIT: Int = OPENGL_ES_BIT | OPENGL_ES2_BIT | OPENGL_ES3_BIT;

/// The EGL_RENDERABLE_TYPE bits of an API.
pub(crate) fn bits_of(api: Int) -> Int {
    match api {
        OPENGL_ES_API => ANY_ES_BIT,
        OPENGL_API => OPENGL_BIT,
        _ => 0,
    }
}

pub(crate) struct EglContext {
    pub gl: gl::RawContext,
    /// `None` under EGL_KHR_no_config_context.
    pub config: Option<Config>,
    api: Int,
    major_version: Int,
    current: AtomicBool,
    /// Whether the context was made current with surfaces. It is meaningful only while the context
    /// is current.
    pub has_surfaces: AtomicBool,
    pub backend: Arc<Backend>,
}

const CREATE_CONTEXT: &str = "EGL_KHR_create_context";
const ROBUSTNESS: &str = "EGL_EXT_create_context_robustness";

/// Whether `name` is a context attribute that this driver supports. The driver checks the values.
fn is_attribute(driver: &gl::RawDriver, name: Int) -> bool {
    match name {
        CONTEXT_CLIENT_VERSION
        | CONTEXT_MINOR_VERSION
        | CONTEXT_OPENGL_PROFILE_MASK
        | CONTEXT_OPENGL_DEBUG
        | CONTEXT_OPENGL_FORWARD_COMPATIBLE
        | CONTEXT_OPENGL_ROBUST_ACCESS
        | CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY => true,
        CONTEXT_FLAGS_KHR => driver.has_extension(CREATE_CONTEXT),
        CONTEXT_OPENGL_ROBUST_ACCESS_EXT | CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY_EXT => {
            driver.has_extension(ROBUSTNESS)
        }
        CONTEXT_OPENGL_NO_ERROR_KHR => driver.has_extension("EGL_KHR_create_context_no_error"),
        _ => false,
    }
}

/// Translates EGL 1.5's context attributes into those of the extensions, which an EGL 1.4 driver
/// knows too.
fn for_driver(driver: &gl::RawDriver, api: Int, list: AttribList) -> Result<Vec<[Int; 2]>> {
    let (mut pairs, mut flags) = (Vec::new(), 0);
    let is_es = api == OPENGL_ES_API;
    for pair in list.pairs(|name| is_attribute(driver, name)) {
        let (name, value) = pair?;
        let flag = |bit| Ok::<_, Failure>(if boolean(name, value)? { bit } else { 0 });
        match name {
            CONTEXT_FLAGS_KHR => flags |= value,
            CONTEXT_OPENGL_DEBUG => flags |= flag(CONTEXT_OPENGL_DEBUG_BIT_KHR)?,
            CONTEXT_OPENGL_FORWARD_COMPATIBLE => {
                flags |= flag(CONTEXT_OPENGL_FORWARD_COMPATIBLE_BIT_KHR)?
            }
            CONTEXT_OPENGL_ROBUST_ACCESS if !is_es => {
                flags |= flag(CONTEXT_OPENGL_ROBUST_ACCESS_BIT_KHR)?
            }
            CONTEXT_OPENGL_ROBUST_ACCESS if !boolean(name, value)? => (),
            CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY if value == NO_RESET_NOTIFICATION => (),
            CONTEXT_OPENGL_ROBUST_ACCESS | CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY if is_es => {
                require!(
                    driver.has_extension(ROBUSTNESS),
                    BAD_MATCH,
                    "the GL driver has no robust OpenGL ES contexts"
                );
                pairs.push(match name {
                    CONTEXT_OPENGL_ROBUST_ACCESS => [CONTEXT_OPENGL_ROBUST_ACCESS_EXT, value],
                    _ => [CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY_EXT, value],
                });
            }
            _ => pairs.push([name, value]),
        }
    }
    pairs.extend((flags != 0).then_some([CONTEXT_FLAGS_KHR, flags]));
    Ok(pairs)
}

impl EglContext {
    /// `share` looks up the context to share with. It is called after the config has been checked,
    /// so that a bad config is the error that is reported.
    pub fn create(
        backend: &Arc<Backend>,
        api: Int,
        config: Option<Config>,
        share: impl FnOnce() -> Result<Option<Arc<Self>>>,
        list: AttribList,
    ) -> Result<Self> {
        let Some(driver) = backend.driver() else {
            return Err(failure!(
                BAD_MATCH,
                "there is no client API: no GL driver is installed, or SCANOUT_GL is off"
            ));
        };
        if let Some(config) = config {
            require!(
                config.renderable_type() & bits_of(api) != 0,
                BAD_CONFIG,
                "config {} does not support the bound API; see its EGL_RENDERABLE_TYPE",
                config.id
            );
        }
        let share = share()?;
        require!(
            share.as_ref().is_none_or(|share| share.api == api),
            BAD_CONTEXT,
            "the context to share with is of another client API"
        );
        let pairs = for_driver(driver, api, list)?;
        let version = pairs.iter().rfind(|pair| pair[0] == CONTEXT_CLIENT_VERSION);
        let gl_config = config.and_then(|config| config.gl);
        let share = share.as_ref().map(|share| &share.gl);
        Ok(Self {
            gl: driver.create_context(gl_config.as_ref(), api, share, pairs.as_flattened())?,
            config,
            api,
            major_version: version.map_or(1, |pair| pair[1]),
            current: AtomicBool::new(false),
            has_surfaces: AtomicBool::new(false),
            backend: backend.clone(),
        })
    }

    pub fn query(&self, name: Int) -> Result<Int> {
        Ok(match name {
            CONFIG_ID => self.config.map_or(0, |config| config.id),
            CONTEXT_CLIENT_TYPE => self.api,
            CONTEXT_CLIENT_VERSION => self.major_version,
            RENDER_BUFFER if self.is_taken() && self.has_surfaces.load(Ordering::Relaxed) => {
                BACK_BUFFER
            }
            RENDER_BUFFER => NONE,
            _ => return Err(Failure::bad_attribute(name)),
        })
    }
}

impl Exclusive for EglContext {
    fn taken(&self) -> &AtomicBool {
        &self.current
    }
}
