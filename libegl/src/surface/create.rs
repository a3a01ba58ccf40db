//! Creating surfaces (EGL 1.4 §3.5.1 to §3.5.4).

use scanout::Error;

use super::pbuffer::{self, Pbuffer};
use super::{Store, Surface, Window};
use crate::claim::Claim;
use crate::config::Config;
use crate::connection::Connection;
use crate::failure::{Failure, Result, failure, one_of, require};
use crate::ffi::AttribList;
use crate::handle::Handle;
use crate::native::{NativeWindow, Pixmap};
use crate::tokens::*;

/// EGL_VG_COLORSPACE and EGL_VG_ALPHA_FORMAT: no config has the bits that other values need.
pub(super) fn check_vg_attribute(name: Int, value: Int) -> Result<()> {
    let values = match name {
        VG_COLORSPACE => [VG_COLORSPACE_SRGB, VG_COLORSPACE_LINEAR],
        _ => [VG_ALPHA_FORMAT_NONPRE, VG_ALPHA_FORMAT_PRE],
    };
    require!(
        one_of(name, value, &values)? == values[0],
        BAD_MATCH,
        "no config supports OpenVG's linear colours or premultiplied alpha"
    );
    Ok(())
}

/// `None` stands for the main output.
fn claim_window(connection: &Connection, handle: Handle) -> Result<Option<Claim<NativeWindow>>> {
    match NativeWindow::find(handle) {
        Some(native) => match Claim::take(&native) {
            Some(claim) => Ok(Some(claim)),
            None => Err(failure!(
                BAD_ALLOC,
                "native window {handle} already has a surface"
            )),
        },
        None if handle == Handle::NONE || connection.any_window => Ok(None),
        None => Err(Failure::for_operator(
            BAD_NATIVE_WINDOW,
            format_args!(
                "{handle} is not a native window; if the program was written for another EGL, \
                 set SCANOUT_NATIVE_WINDOW=any to give it the main output"
            ),
        )),
    }
}

impl Surface {
    pub fn window(
        connection: &Connection,
        config: &Config,
        native: Handle,
        attributes: AttribList,
    ) -> Result<Self> {
        require!(
            config.supports(WINDOW_BIT),
            BAD_MATCH,
            "config {} lacks EGL_WINDOW_BIT",
            config.id
        );
        let lockable = config.lockable();
        let mut preserved = lockable;
        let mut render_buffer = BACK_BUFFER;
        for pair in
            attributes.among(&[RENDER_BUFFER, SWAP_BEHAVIOR, VG_COLORSPACE, VG_ALPHA_FORMAT])
        {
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
                (name, value) => check_vg_attribute(name, value)?,
            }
        }
        let native = claim_window(connection, native)?;

        let display = &connection.device.display;
        let mut builder = display.window().format(config.format).preserved(preserved);
        if let Some(output) = native.as_ref().and_then(|native| native.output.as_ref()) {
            builder = builder.output(output);
        }
        let screen = builder.build().map_err(|error| match error {
            Error::UnknownOutput(_) | Error::Setting(_) => {
                Failure::for_operator(BAD_NATIVE_WINDOW, error)
            }
            _ => Failure::for_operator(BAD_ALLOC, error),
        })?;
        let gl = config.gl.zip(connection.device.driver());
        let gl = gl
            .map(|(config, driver)| driver.create_window(&config, &screen, lockable))
            .transpose()?;
        let mut window = Window::new(screen, display, native, lockable);
        window.render_buffer = render_buffer;
        window.set_preserved(gl.as_ref(), preserved);
        Ok(Self::new(
            config,
            Store::Window(Box::new(window)),
            gl,
            preserved,
        ))
    }

    pub fn pbuffer(
        connection: &Connection,
        config: &Config,
        attributes: AttribList,
    ) -> Result<Self> {
        let mut attributes = pbuffer::Attributes::parse(config, attributes)?;
        attributes.fit(config.max_pbuffer)?;
        let allocate = |attributes: pbuffer::Attributes| -> Result<Self> {
            let store = Store::Pbuffer(Pbuffer::new(config, attributes)?);
            let gl = config
                .gl
                .zip(connection.device.driver())
                .map(|(config, driver)| {
                    driver.create_pbuffer(&config, attributes.size, attributes.texture())
                });
            Ok(Self::new(config, store, gl.transpose()?, false))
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

    pub fn pixmap(config: &Config, native: Handle, attributes: AttribList) -> Result<Self> {
        require!(
            config.supports(PIXMAP_BIT),
            BAD_MATCH,
            "config {} lacks EGL_PIXMAP_BIT; only lock-only configs have it",
            config.id
        );
        for pair in attributes.among(&[VG_COLORSPACE, VG_ALPHA_FORMAT]) {
            let (name, value) = pair?;
            check_vg_attribute(name, value)?;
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
        Ok(Self::new(config, Store::Pixmap(claim), None, false))
    }
}
