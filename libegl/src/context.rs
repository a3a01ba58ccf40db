//! EGLContext, and the choice of client API (EGL 1.4 §3.7, EGL_KHR_create_context).

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::claim::Exclusive;
use crate::config::Config;
use crate::connection::Connection;
use crate::display::{Device, Display};
use crate::failure::{Failure, Result, failure, require};
use crate::ffi::AttribList;
use crate::handle::Handle;
use crate::tokens::*;
use crate::{gl, thread};

const ANY_ES_BIT: Int = OPENGL_ES_BIT | OPENGL_ES2_BIT | OPENGL_ES3_BIT;

/// The EGL_RENDERABLE_TYPE bits of an API.
pub(crate) fn bits_of(api: Int) -> Int {
    match api {
        OPENGL_ES_API => ANY_ES_BIT,
        OPENGL_API => OPENGL_BIT,
        _ => 0,
    }
}

/// The API calls name no display. The initialised ones know best; before there is one, we can
/// only tell whether there is a driver to load.
fn is_supported(api: Int) -> bool {
    let bits = bits_of(api);
    let connections = Display::connections();
    if connections.is_empty() {
        return bits != 0 && !gl::proc_address(c"glGetString").is_null();
    }
    bits != 0
        && connections
            .iter()
            .any(|c| c.device.renderable_types() & bits != 0)
}

pub(crate) fn bind_api(api: Int) -> Result<()> {
    require!(
        is_supported(api),
        BAD_PARAMETER,
        "{api:#x} is not a supported client API"
    );
    thread::with(|state| state.api = Some(api));
    Ok(())
}

pub(crate) fn bound_api() -> Int {
    let initial = || is_supported(OPENGL_ES_API).then_some(OPENGL_ES_API);
    thread::with(|state| state.api)
        .or_else(initial)
        .unwrap_or(NONE)
}

pub(crate) struct Context {
    pub gl: gl::Context,
    /// `None` under EGL_KHR_no_config_context.
    pub config: Option<Config>,
    api: Int,
    major_version: Int,
    current: AtomicBool,
    /// Meaningful while it is current.
    pub has_surfaces: AtomicBool,
    pub device: Arc<Device>,
}

/// Whether the driver takes this context attribute. It checks the values itself.
fn is_attribute(driver: &gl::Driver, api: Int, name: Int) -> bool {
    match name {
        CONTEXT_CLIENT_VERSION => true,
        // EGL_KHR_create_context keeps this one for desktop GL. An EGL 1.5 driver would take it.
        CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY if api != OPENGL_API => false,
        CONTEXT_MINOR_VERSION
        | CONTEXT_FLAGS
        | CONTEXT_OPENGL_PROFILE_MASK
        | CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY => {
            driver.has_extension("EGL_KHR_create_context")
        }
        CONTEXT_OPENGL_ROBUST_ACCESS_EXT | CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY_EXT => {
            driver.has_extension("EGL_EXT_create_context_robustness")
        }
        CONTEXT_OPENGL_NO_ERROR => driver.has_extension("EGL_KHR_create_context_no_error"),
        _ => false,
    }
}

fn find_share(connection: &Connection, handle: Handle, api: Int) -> Result<Arc<Context>> {
    let share = connection.context(handle).map_err(|failure| {
        match Display::connections()
            .iter()
            .any(|other| other.context(handle).is_ok())
        {
            true => failure!(BAD_MATCH, "context {handle} belongs to another display"),
            false => failure,
        }
    })?;
    require!(
        share.api == api,
        BAD_CONTEXT,
        "context {handle} is of another client API"
    );
    Ok(share)
}

impl Context {
    pub fn create(
        connection: &Connection,
        config: Handle,
        share: Handle,
        list: AttribList,
    ) -> Result<Self> {
        let config = match config.given() {
            None if connection
                .driver_with("EGL_KHR_no_config_context")
                .is_some() =>
            {
                None
            }
            _ => Some(*connection.config(config)?),
        };
        let Some(driver) = connection.device.driver() else {
            return Err(failure!(
                BAD_MATCH,
                "there is no client API: no GL driver is installed, or SCANOUT_GL is off"
            ));
        };
        let api = thread::with(|state| state.api).unwrap_or(OPENGL_ES_API);
        if let Some(config) = config {
            require!(
                config.renderable_type() & bits_of(api) != 0,
                BAD_CONFIG,
                "config {} does not support the bound API; see its EGL_RENDERABLE_TYPE",
                config.id
            );
        }
        let share = share
            .given()
            .map(|share| find_share(connection, share, api))
            .transpose()?;
        let mut attributes = Vec::new();
        let mut major_version = 1;
        for pair in list.pairs(|name| is_attribute(driver, api, name)) {
            let (name, value) = pair?;
            attributes.extend([name, value]);
            if name == CONTEXT_CLIENT_VERSION {
                major_version = value;
            }
        }
        let gl_config = config.and_then(|config| config.gl);
        let share = share.as_ref().map(|share| &share.gl);
        Ok(Self {
            gl: driver.create_context(gl_config.as_ref(), api as u32, share, &attributes)?,
            config,
            api,
            major_version,
            current: AtomicBool::new(false),
            has_surfaces: AtomicBool::new(false),
            device: connection.device.clone(),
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

impl Exclusive for Context {
    fn taken(&self) -> &AtomicBool {
        &self.current
    }
}
