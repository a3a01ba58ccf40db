//! A context of the driver.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Weak};

use super::config::Config;
use super::failure::{Failure, Outcome};
use super::platform::Platform;
use super::private::create_context;
use super::renderer::Renderer;
use super::selection::SelectionLink;
use super::system::egl::{self, DriverHandle};
use crate::sys::lock;

/// A context of the driver. It lives until its last clone is dropped and no thread has it current.
#[derive(Clone)]
pub struct RawContext(Arc<SharedContext>);

struct SharedContext {
    handle: DriverHandle,
    renderer: Arc<Renderer>,
    selection: SelectionLink,
    /// The textures of this context that are bound to pbuffers. Each pbuffer owns its claim.
    claims: Mutex<Vec<Weak<TextureClaim>>>,
}

/// Records that eglBindTexImage gave a pbuffer's picture to a texture.
pub(super) struct TextureClaim {
    pub texture: u32,
    /// True once another pbuffer has been bound to the texture, or the texture's context is gone.
    ended: AtomicBool,
}

impl TextureClaim {
    pub fn stands(&self) -> bool {
        !self.ended.load(Ordering::Relaxed)
    }

    fn end(&self) {
        self.ended.store(true, Ordering::Relaxed);
    }
}

impl Drop for SharedContext {
    fn drop(&mut self) {
        for claim in lock(&self.claims).iter().filter_map(Weak::upgrade) {
            claim.end();
        }
        if self.renderer.check_alive().is_err() {
            self.selection.set_context_lost(false);
        }
        let platform = &self.renderer.platform;
        // SAFETY: a binding would hold the context, so it is current nowhere.
        unsafe { (platform.library.egl.eglDestroyContext)(platform.display, self.handle) };
    }
}

impl RawContext {
    pub(super) fn new(
        selection: SelectionLink,
        renderer: Arc<Renderer>,
        config: Option<&Config>,
        api: i32,
        share: Option<&Self>,
        attributes: &[i32],
    ) -> Outcome<Self> {
        let platform = &renderer.platform;
        let config = config.map_or(Ok(DriverHandle::NONE), |config| platform.config(config))?;
        let share = share.map_or(Ok(DriverHandle::NONE), |share| share.handle_on(platform))?;
        let handle = create_context(
            platform.library,
            platform.display,
            config,
            api,
            share,
            attributes,
        )?;
        selection.set_context_lost(false);
        Ok(Self(Arc::new(SharedContext {
            handle,
            renderer,
            selection,
            claims: Mutex::default(),
        })))
    }

    pub(super) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub(super) fn platform(&self) -> &Arc<Platform> {
        &self.0.renderer.platform
    }

    pub(super) fn is_on(&self, platform: &Arc<Platform>) -> bool {
        Arc::ptr_eq(self.platform(), platform)
    }

    /// The driver's handle of this context. Fails if the context is lost, or belongs to another
    /// platform.
    pub(super) fn handle_on(&self, platform: &Arc<Platform>) -> Outcome<DriverHandle> {
        self.0.renderer.check_alive()?;
        if self.is_on(platform) {
            Ok(self.0.handle)
        } else {
            Err(Failure::new(
                egl::BAD_MATCH,
                "the context belongs to another display",
            ))
        }
    }

    /// Fails with EGL_CONTEXT_LOST if the context must be made anew.
    pub(super) fn check_alive(&self) -> Outcome<()> {
        self.0.selection.check_for_program(&self.0.renderer)
    }

    /// Copies again each pixmap image of the context's display that the program has never
    /// invalidated.
    pub fn refresh_images(&self) {
        self.0.renderer.replicas.refresh();
    }

    /// Claims `texture` for a pbuffer, and ends any earlier claim to that texture.
    pub(super) fn claim(&self, texture: u32) -> Arc<TextureClaim> {
        let claim = Arc::new(TextureClaim {
            texture,
            ended: AtomicBool::new(false),
        });
        let mut claims = lock(&self.0.claims);
        claims.retain(|other| {
            other.upgrade().is_some_and(|other| {
                if other.texture == texture {
                    other.end();
                }
                other.stands()
            })
        });
        claims.push(Arc::downgrade(&claim));
        claim
    }

    pub(super) fn made(&self, claim: &Arc<TextureClaim>) -> bool {
        let claims = lock(&self.0.claims);
        claims
            .iter()
            .any(|ours| ours.as_ptr() == Arc::as_ptr(claim))
    }
}
