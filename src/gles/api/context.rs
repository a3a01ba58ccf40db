//! Contexts and fences.

use std::fmt;
use std::num::NonZeroU32;
use std::time::Duration;

use super::image::SharedImage;
use super::surface::Surface;
use crate::gles::binding;
use crate::gles::system::egl;
use crate::gles::{Config, raw};
use crate::{Error, Result};

/// The client API of a context.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Api {
    /// OpenGL ES.
    #[default]
    Gles,
    /// Desktop OpenGL; from version 3.2 on, its core profile.
    GlCore,
    /// Desktop OpenGL; from version 3.2 on, its compatibility profile.
    GlCompatibility,
}

/// Describes a [`Context`]. Start with [`Driver::context`](crate::gles::Driver::context).
#[derive(Debug)]
#[must_use]
pub struct ContextBuilder<'a> {
    driver: &'a raw::RawDriver,
    config: Config,
    api: Api,
    version: (u8, u8),
    share: Option<&'a Context>,
    debug: bool,
}

impl<'a> ContextBuilder<'a> {
    pub(super) fn new(driver: &'a raw::RawDriver, config: &Config) -> Self {
        Self {
            driver,
            config: *config,
            api: Api::Gles,
            version: (2, 0),
            share: None,
            debug: false,
        }
    }

    /// Chooses the API.
    pub fn api(self, api: Api) -> Self {
        Self { api, ..self }
    }

    /// Asks for this version, or for a later version that is compatible with it.
    pub fn version(self, major: u8, minor: u8) -> Self {
        Self {
            version: (major, minor),
            ..self
        }
    }

    /// Shares textures, buffers and programs with `other`.
    pub fn share(self, other: &'a Context) -> Self {
        Self {
            share: Some(other),
            ..self
        }
    }

    /// Asks for a debug context.
    pub fn debug(self, debug: bool) -> Self {
        Self { debug, ..self }
    }

    /// Creates the context.
    pub fn build(self) -> Result<Context> {
        let (major, minor) = self.version;
        let mut attributes = vec![egl::CONTEXT_MAJOR_VERSION, major.into()];
        if minor != 0 {
            attributes.extend([egl::CONTEXT_MINOR_VERSION, minor.into()]);
        }
        if self.debug {
            attributes.extend([egl::CONTEXT_FLAGS_KHR, egl::CONTEXT_OPENGL_DEBUG_BIT_KHR]);
        }
        let (api, profile) = match self.api {
            Api::Gles => (egl::OPENGL_ES_API, None),
            Api::GlCore => (egl::OPENGL_API, Some(egl::CONTEXT_OPENGL_CORE_PROFILE_BIT)),
            Api::GlCompatibility => (
                egl::OPENGL_API,
                Some(egl::CONTEXT_OPENGL_COMPATIBILITY_PROFILE_BIT),
            ),
        };
        if let Some(profile) = profile.filter(|_| self.version >= (3, 2)) {
            attributes.extend([egl::CONTEXT_OPENGL_PROFILE_MASK, profile]);
        }
        let driver = self.driver.clone();
        let share = self.share.map(|other| &other.raw);
        let raw = driver
            .create_context(Some(&self.config), api, share, &attributes)
            .map_err(|mut failure| {
                if let raw::Failure::Gl { message, .. } = &mut failure {
                    *message = format!("{:?} {major}.{minor}: {message}", self.api);
                }
                failure
            })?;
        Ok(Context { raw, driver })
    }
}

/// A GL context, which can be current on one thread at a time.
///
/// Dropping the context releases it from the calling thread. If the context is current on another
/// thread, it lives until that thread releases it or ends.
pub struct Context {
    raw: raw::RawContext,
    driver: raw::RawDriver,
}

impl Context {
    /// Makes the context current on this thread, drawing to and reading from `surface`.
    ///
    /// # Errors
    /// [`Error::Busy`] if the context or the surface is current on another thread,
    /// [`Error::Unsupported`] if their configs do not match, and [`Error::ContextLost`] if the
    /// context must be created anew.
    pub fn make_current(&self, surface: &impl Surface) -> Result<()> {
        self.make_current_with(surface, surface)
    }

    /// Like [`make_current`](Self::make_current), but `glReadPixels` reads from `read`.
    pub fn make_current_with(&self, draw: &impl Surface, read: &impl Surface) -> Result<()> {
        let surfaces = [draw.ready()?, read.ready()?];
        Ok(raw::make_current(&self.raw, Some(surfaces), None)?)
    }

    /// Makes the context current with no surface, to load data or draw to framebuffer objects.
    pub fn make_current_surfaceless(&self) -> Result<()> {
        Ok(raw::make_current(&self.raw, None, None)?)
    }

    /// Whether the context is current on this thread.
    pub fn is_current(&self) -> bool {
        binding::current().is_some_and(|current| current.is(&self.raw))
    }

    /// Releases the context if it is current on this thread, so that another thread can take it.
    pub fn release(&self) -> Result<()> {
        if self.is_current() {
            raw::release_current()?;
        }
        Ok(())
    }

    /// Puts a fence after the commands given so far, and flushes them. The context must be current.
    pub fn fence(&self) -> Result<Fence> {
        self.check_current()?;
        let fence = self.driver.create_fence()?;
        raw::flush();
        Ok(Fence(fence))
    }

    /// Holds later commands back until `fence` is signalled. The context must be current.
    pub fn wait_for(&self, fence: &Fence) -> Result<()> {
        self.check_current()?;
        Ok(fence.0.wait_in_context()?)
    }

    /// Makes level 0 of a complete 2D texture available to contexts outside this context's share
    /// group.
    pub fn share_texture(&self, texture: NonZeroU32) -> Result<SharedImage> {
        let preserved = [egl::IMAGE_PRESERVED, 1];
        let image = self.driver.create_gl_image(
            &self.raw,
            egl::GL_TEXTURE_2D,
            texture.get(),
            &preserved,
        )?;
        Ok(SharedImage(image))
    }

    fn check_current(&self) -> Result<()> {
        if self.is_current() {
            Ok(())
        } else {
            Err(Error::Invalid(
                "the GL context is not current on this thread".into(),
            ))
        }
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        if let Err(error) = self.release() {
            log::warn!("{error}");
        }
    }
}

impl fmt::Debug for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context").finish_non_exhaustive()
    }
}

/// A point in a context's stream of commands. [`Context::fence`] creates a fence.
pub struct Fence(raw::RawFence);

impl Fence {
    /// Waits until the commands before the fence have finished. Returns false if `timeout` passed
    /// first.
    pub fn wait(&self, timeout: Option<Duration>) -> Result<bool> {
        let nanoseconds = timeout.and_then(|timeout| timeout.as_nanos().try_into().ok());
        Ok(self.0.wait(false, nanoseconds.unwrap_or(u64::MAX))?)
    }
}

impl fmt::Debug for Fence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fence").finish_non_exhaustive()
    }
}
