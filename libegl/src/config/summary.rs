//! The configs, as `scanout info` lists them.

use scanout::{Display, Format};

use super::list::Config;
use crate::gl;
use crate::tokens::*;

/// The attributes of one EGL config that matter to a person who chooses among them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ConfigSummary {
    /// `EGL_CONFIG_ID`.
    pub id: i32,
    /// The colour buffer's format. With more than 8 bits a colour, it is the format in which the
    /// buffer is read back.
    pub format: Format,
    /// Bits of depth.
    pub depth: i32,
    /// Bits of stencil.
    pub stencil: i32,
    /// Samples a pixel, or 0 with no multisampling.
    pub samples: i32,
    /// Whether the config's surfaces can be locked.
    pub lockable: bool,
    /// Some of "window", "pbuffer" and "pixmap".
    pub surfaces: Vec<&'static str>,
    /// Some of "ES1", "ES2", "ES3" and "GL".
    pub apis: Vec<&'static str>,
}

/// The configs that a C program gets on `display`. This loads the GL driver, unless GL is off.
pub fn list_configs(display: &Display) -> Vec<ConfigSummary> {
    const SURFACES: [(Int, &str); 3] = [
        (WINDOW_BIT, "window"),
        (PBUFFER_BIT, "pbuffer"),
        (PIXMAP_BIT, "pixmap"),
    ];
    const APIS: [(Int, &str); 4] = [
        (OPENGL_ES_BIT, "ES1"),
        (OPENGL_ES2_BIT, "ES2"),
        (OPENGL_ES3_BIT, "ES3"),
        (OPENGL_BIT, "GL"),
    ];
    let names = |mask: Int, bits: &[(Int, &'static str)]| {
        let set = bits.iter().filter(|(bit, _)| mask & bit != 0);
        set.map(|&(_, name)| name).collect()
    };
    let driver = gl::RawDriver::open(display).ok();
    let summarise = |config: &Config| ConfigSummary {
        id: config.id,
        format: config.format,
        depth: config.attribute(DEPTH_SIZE).unwrap_or(0),
        stencil: config.attribute(STENCIL_SIZE).unwrap_or(0),
        samples: config.attribute(SAMPLES).unwrap_or(0),
        lockable: config.lockable(),
        surfaces: names(config.surface_type, &SURFACES),
        apis: names(config.renderable_type(), &APIS),
    };
    let lock_only = Config::lock_only(|format| display.is_optimal(format));
    let configs = Config::all(&lock_only, driver.as_ref());
    configs.iter().map(summarise).collect()
}
