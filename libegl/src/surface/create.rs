//! Creating surfaces (EGL 1.4 §3.5.1 to §3.5.4).

use std::sync::Arc;

use scanout::{Error, Window};

use super::colour::Colourspace;
use super::object::{EglSurface, Store};
use super::pbuffer::{self, Pbuffer};
use super::window::EglWindow;
use crate::backend::Backend;
use crate::claim::Claim;
use crate::config::Config;
use crate::failure::{Failure, Result, failure, one_of, require};
use crate::ffi::{Attrib, AttribList};
use crate::gl;
use crate::handle::EglHandle;
use crate::native::{NativeWindow, Pixmap, Place};
use crate::tokens::*;

/// The driver, and its config, for a surface of `config`. `None` if `config` is lock-only.
fn gl_side<'a>(
    backend: &'a Backend,
    config: &Config,
    colourspace: Colourspace,
) -> Result<Option<(&'a gl::RawDriver, gl::Config)>> {
    let Some(config) = config.gl else {
        return Ok(None);
    };
    require!(
        colourspace == Colourspace::Linear
            || backend.driver_with("EGL_KHR_gl_colorspace").is_some(),
        BAD_MATCH,
        "the GL driver has no sRGB surfaces"
    );
    Ok(backend.driver().map(|driver| (driver, config)))
}

/// Claims a native window for a new surface. Returns `None` for the main output, which has no
/// native window object.
fn claim_window(handle: EglHandle, any_window: bool) -> Result<Option<Claim<NativeWindow>>> {
    match NativeWindow::find(handle) {
        Some(native) => match Claim::take(&native) {
            Some(claim) => Ok(Some(claim)),
            None => Err(failure!(
                BAD_ALLOC,
                "native window {handle} already has a surface"
            )),
        },
        None if handle == EglHandle::NONE || any_window => Ok(None),
        None => Err(Failure::for_operator(
            BAD_NATIVE_WINDOW,
            format_args!(
                "{handle} is not a native window; if the program was written for another EGL, \
                 set SCANOUT_NATIVE_WINDOW=any to give it the main output"
            ),
        )),
    }
}

impl EglSurface {
    /// `find` looks up the surface that a layer is to lie over.
    pub fn window(
        backend: &Backend,
        config: &Config,
        native: EglHandle,
        any_window: bool,
        find: impl FnOnce(EglHandle) -> Result<Arc<Self>>,
        attributes: AttribList<impl Attrib>,
    ) -> Result<Self> {
        config.require(config.supports(WINDOW_BIT), "EGL_WINDOW_BIT")?;
        let lockable = config.lockable();
        let mut preserved = lockable;
        let mut render_buffer = BACK_BUFFER;
        let mut colourspace = Colourspace::default();
        let known = |name| {
            [RENDER_BUFFER, SWAP_BEHAVIOR, WIDTH, HEIGHT].contains(&name)
                || Colourspace::NAMES.contains(&name)
        };
        for pair in attributes.pairs(known) {
            match pair? {
                (name @ RENDER_BUFFER, value) => {
                    render_buffer = one_of(name, value, &[BACK_BUFFER, SINGLE_BUFFER])?
                }
                (name @ SWAP_BEHAVIOR, value) => {
                    require!(
                        lockable,
                        BAD_ATTRIBUTE,
                        "EGL_SWAP_BEHAVIOR at creation needs a lockable config; use eglSurfaceAttrib"
                    );
                    preserved = one_of(name, value, &[BUFFER_PRESERVED, BUFFER_DESTROYED])?
                        == BUFFER_PRESERVED;
                }
                (name @ (WIDTH | HEIGHT), _) => {
                    return Err(failure!(
                        BAD_ATTRIBUTE,
                        "{} is not an attribute of a window, which fills its screen; set SCANOUT_MODE, or \
                         SCANOUT_SIZE to have a picture of another size scaled",
                        Named(name)
                    ));
                }
                (name, value) => colourspace.parse(name, value)?,
            }
        }
        let gl = gl_side(backend, config, colourspace)?;
        let native = claim_window(native, any_window)?;

        let display = backend.display().map_err(|failure| Failure {
            code: BAD_ALLOC,
            ..failure
        })?;
        let place = native
            .as_ref()
            .map_or(&Place::MainOutput, |native| &native.place);
        let open = |builder: scanout::WindowBuilder| {
            let window = builder.format(config.format).preserved(preserved).build();
            window.map(Window::into_any).map_err(|error| match error {
                Error::UnknownOutput(_) | Error::Setting(_) => {
                    Failure::for_operator(BAD_NATIVE_WINDOW, error)
                }
                _ => Failure::for_operator(BAD_ALLOC, error),
            })
        };
        let surface = match place {
            Place::MainOutput => open(display.window())?,
            Place::Output(name) => open(display.window().output(name))?,
            &Place::Layer(window, size) => {
                let window = find(window).map_err(|failure| {
                    failure!(
                        BAD_NATIVE_WINDOW,
                        "the layer's window is gone: {}",
                        failure.message
                    )
                })?;
                window.new_layer(size, config.format, preserved)?.into_any()
            }
        };
        let srgb = colourspace == Colourspace::Srgb;
        let gl = gl
            .map(|(driver, config)| driver.create_window(&config, &surface, lockable, srgb))
            .transpose()?;
        let mut window = EglWindow::new(surface, native, lockable);
        window.render_buffer = render_buffer;
        window.set_preserved(gl.as_ref(), preserved);
        Ok(Self::new(
            config,
            colourspace,
            Store::Window(Box::new(window)),
            gl,
            preserved,
        ))
    }

    pub fn pbuffer(backend: &Backend, config: &Config, attributes: AttribList) -> Result<Self> {
        // A program that renders off screen may never open the display.
        backend.survey.close_cards();
        let mut attributes = pbuffer::Attributes::parse(config, attributes)?;
        attributes.fit(config.max_pbuffer)?;
        let colourspace = attributes.colourspace;
        let (gl, srgb) = (
            gl_side(backend, config, colourspace)?,
            colourspace == Colourspace::Srgb,
        );
        let allocate = |attributes: pbuffer::Attributes| -> Result<Self> {
            let store = Store::Pbuffer(Pbuffer::new(config, attributes)?);
            let gl = gl.map(|(driver, config)| {
                driver.create_pbuffer(&config, attributes.size, attributes.texture(), srgb)
            });
            Ok(Self::new(
                config,
                colourspace,
                store,
                gl.transpose()?,
                false,
            ))
        };
        loop {
            let can_shrink =
                attributes.largest && attributes.size.width.max(attributes.size.height) > 1;
            match allocate(attributes) {
                Err(failure) if failure.code == BAD_ALLOC && can_shrink => attributes.halve(),
                result => return result,
            }
        }
    }

    pub fn pixmap(
        config: &Config,
        native: EglHandle,
        attributes: AttribList<impl Attrib>,
    ) -> Result<Self> {
        let ability = "EGL_PIXMAP_BIT; only lock-only configs have it";
        config.require(config.supports(PIXMAP_BIT), ability)?;
        let mut colourspace = Colourspace::default();
        for pair in attributes.among(&Colourspace::NAMES) {
            let (name, value) = pair?;
            colourspace.parse(name, value)?;
        }
        let pixmap = Pixmap::find(native)?;
        require!(
            pixmap.shape.format == config.format,
            BAD_MATCH,
            "the pixmap is {} and config {} is {}",
            pixmap.shape.format,
            config.id,
            config.format
        );
        let claim = Claim::take(&pixmap)
            .ok_or_else(|| failure!(BAD_ALLOC, "native pixmap {native} already has a surface"))?;
        Ok(Self::new(
            config,
            colourspace,
            Store::Pixmap(claim),
            None,
            false,
        ))
    }
}
