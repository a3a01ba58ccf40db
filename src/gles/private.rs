//! Our own GL context. All copying happens there, so the program's state and error flag are
//! never touched.

use super::drawable::Drawable;
use super::failure::{Failure, Outcome};
use super::platform::Platform;
use super::system::egl::{self, Handle};
use super::system::gl::{self, Gl};
use super::system::{self};
use crate::Format;

/// What a platform keeps between uses of its own context.
#[derive(Default)]
pub(super) struct Private {
    /// By config, all in one share group. A driver with config-less contexts needs only one.
    contexts: Vec<(Handle, Handle)>,
    pub kit: Kit,
}

/// The objects and facts that the copies use.
#[derive(Default)]
pub(super) struct Kit {
    extensions: String,
    /// The program that paints a texture; 0 until it is needed.
    pub painter: u32,
    pub scratch: Vec<u8>,
}

impl Private {
    pub fn contexts(&self) -> impl Iterator<Item = Handle> {
        self.contexts.iter().map(|(_, context)| *context)
    }

    fn context(&mut self, platform: &Platform, drawable: Option<&Drawable>) -> Outcome<Handle> {
        let config = if platform.has("EGL_KHR_no_config_context") {
            Handle::NONE
        } else {
            drawable.map_or(platform.configs[0].1, |drawable| drawable.config)
        };
        if let Some((_, context)) = self.contexts.iter().find(|(known, _)| *known == config) {
            return Ok(*context);
        }
        let share = self.contexts().next().unwrap_or(Handle::NONE);
        let version = [egl::CONTEXT_MAJOR_VERSION, 2];
        let context = platform.create_context(config, egl::OPENGL_ES_API, share, &version)?;
        self.contexts.push((config, context));
        Ok(context)
    }
}

/// Proof that our own context is current on this thread.
pub(super) struct Own<'a> {
    pub gl: &'a Gl,
    pub context: Handle,
    pub kit: &'a mut Kit,
}

impl Own<'_> {
    fn string(&self, name: u32) -> String {
        // SAFETY: a context is current, and the result is null or a C string.
        unsafe { system::text((self.gl.get_string)(name)) }
    }

    pub fn renderer(&self) -> String {
        self.string(gl::RENDERER)
    }

    pub fn max_side(&self) -> u32 {
        let mut side = 0;
        // SAFETY: a context is current, and the answer is one integer.
        unsafe { (self.gl.get_integer)(gl::MAX_TEXTURE_SIZE, &mut side) };
        side.max(0) as u32
    }

    /// The layout in which to move pixels: the screen's usual one if `extension` allows it.
    pub fn byte_order(&self, extension: &str) -> (u32, Format) {
        if system::lists(&self.kit.extensions, extension) {
            (gl::BGRA, Format::Argb8888)
        } else {
            (gl::RGBA, Format::Abgr8888)
        }
    }

    /// Fails if a GL call since the last check did. `action` completes "cannot ...".
    pub fn check(&self, action: &str) -> Outcome<()> {
        // SAFETY: a context is current.
        match unsafe { (self.gl.get_error)() } {
            gl::NO_ERROR => Ok(()),
            error => Err(Failure::new(
                egl::BAD_ALLOC,
                format!("the GL driver cannot {action} (GL error {error:#06x})"),
            )),
        }
    }
}

/// Puts back whatever was current, even if the program bound it without us.
struct Restore<'a> {
    platform: &'a Platform,
    display: Handle,
    draw: Handle,
    read: Handle,
    context: Handle,
}

impl Drop for Restore<'_> {
    fn drop(&mut self) {
        let make_current = self.platform.library.egl.make_current;
        let none = Handle::NONE;
        // SAFETY: the driver checks handles.
        unsafe {
            if self.context == none
                || make_current(self.display, self.draw, self.read, self.context) == 0
            {
                make_current(self.platform.display, none, none, none);
            }
        }
    }
}

impl Platform {
    /// Runs `work` in our own context, on `drawable` once all rendering to it has finished.
    pub fn privately<T>(
        &self,
        drawable: Option<&Drawable>,
        work: impl FnOnce(&mut Own<'_>) -> Outcome<T>,
    ) -> Outcome<T> {
        self.check_alive()?;
        if let Some(drawable) = drawable {
            drawable.finish()?;
        }
        let egl = &self.library.egl;
        let mut private = super::lock(&self.private);
        let context = private.context(self, drawable)?;
        let surface = drawable.map_or(Handle::NONE, |drawable| drawable.handle);
        // SAFETY: the queries have no preconditions, the handles are this display's, and the
        // mutex keeps our context on one thread.
        let _restore = unsafe {
            let restore = Restore {
                platform: self,
                display: (egl.current_display)(),
                draw: (egl.current_surface)(egl::DRAW),
                read: (egl.current_surface)(egl::READ),
                context: (egl.current_context)(),
            };
            if (egl.make_current)(self.display, surface, surface, context) == 0 {
                return Err(self.failure("give access to the surface"));
            }
            restore
        };
        let mut own = Own {
            gl: &self.library.gl,
            context,
            kit: &mut private.kit,
        };
        if own.kit.extensions.is_empty() {
            own.kit.extensions = own.string(gl::EXTENSIONS);
        }
        work(&mut own)
    }
}
