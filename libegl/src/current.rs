//! What is current on this thread (EGL 1.4 §3.7.3), with the handles that the program knows. The
//! record is attached to the GL layer's binding, and is dropped with that binding.

use std::ptr;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use crate::claim::{Claim, Exclusive};
use crate::connection::Connection;
use crate::context::EglContext;
use crate::failure::{Result, failure, require};
use crate::gl;
use crate::handle::EglHandle;
use crate::surface::{EglSurface, Role};

/// An object that is current on this thread, and the program's handle of it. If the program
/// destroys the object while it is current, the object outlives the handle.
pub(crate) struct Bound<T: Exclusive> {
    pub handle: EglHandle,
    pub object: Claim<T>,
}

/// A thread's current context and surfaces. OpenGL and OpenGL ES share one binding.
pub(crate) struct Binding {
    pub display: EglHandle,
    pub context: Rc<Bound<EglContext>>,
    /// The draw surface and the read surface. `None` for a surfaceless binding.
    surfaces: Option<[Rc<Bound<EglSurface>>; 2]>,
}

impl Binding {
    /// Copies again each pixmap image that the program has never invalidated.
    pub fn refresh_images(&self) {
        self.context.object.gl.refresh_images();
    }

    pub fn draw(&self) -> Option<&Bound<EglSurface>> {
        self.surfaces.as_ref().map(|[draw, _]| &**draw)
    }

    pub fn read(&self) -> Option<&Bound<EglSurface>> {
        self.surfaces.as_ref().map(|[_, read]| &**read)
    }
}

pub(crate) fn binding() -> Option<Rc<Binding>> {
    gl::current_owner()?.downcast().ok()
}

/// This thread's binding, if its context belongs to `connection`.
pub(crate) fn binding_on(connection: &Connection) -> Option<Rc<Binding>> {
    binding().filter(|binding| Arc::ptr_eq(&binding.context.object.backend, &connection.backend))
}

fn is(bound: Option<&Bound<EglSurface>>, surface: &EglSurface) -> bool {
    bound.is_some_and(|bound| ptr::eq(&*bound.object, surface))
}

#[inline]
pub(crate) fn role_of(surface: &EglSurface) -> Role {
    match surface.is_taken().then(binding).flatten() {
        Some(binding) if is(binding.draw(), surface) => Role::Draw,
        Some(binding) if is(binding.read(), surface) => Role::Read,
        _ => Role::None,
    }
}

/// eglMakeCurrent with anything but three null handles. If it fails, the claims made on the way
/// are dropped and the old binding stands.
pub(crate) fn make(
    display: EglHandle,
    connection: &Connection,
    [draw, read]: [EglHandle; 2],
    handle: EglHandle,
) -> Result<()> {
    let context = handle.given().map(|c| connection.context(c)).transpose()?;
    let find = |surface: EglHandle| surface.given().map(|s| connection.surface(s)).transpose();
    let (context, surfaces) = match (context, find(draw)?, find(read)?) {
        (Some(context), Some(draw), Some(read)) => (context, Some([draw, read])),
        (Some(context), None, None)
            if connection
                .backend
                .driver_with("EGL_KHR_surfaceless_context")
                .is_some() =>
        {
            (context, None)
        }
        _ => {
            return Err(failure!(
                BAD_MATCH,
                "give a context with both surfaces, or no surface"
            ));
        }
    };

    let old = binding();
    let context = match &old {
        Some(old) if Arc::ptr_eq(old.context.object.object(), &context) => old.context.clone(),
        _ => {
            let object = Claim::take(&context)
                .ok_or_else(|| failure!(BAD_ACCESS, "the context is current on another thread"))?;
            Rc::new(Bound { handle, object })
        }
    };
    let mut ours: Vec<_> = old
        .into_iter()
        .filter_map(|old| old.surfaces.clone())
        .flatten()
        .collect();
    let mut claim = |handle, surface: &Arc<EglSurface>| -> Result<_> {
        if let Some(bound) = ours.iter().find(|bound| is(Some(bound), surface)) {
            return Ok(bound.clone());
        }
        let object = surface.claim()?;
        let bound = Rc::new(Bound { handle, object });
        ours.push(bound.clone());
        Ok(bound)
    };
    let surfaces = match &surfaces {
        Some([to, from]) => Some([claim(draw, to)?, claim(read, from)?]),
        None => None,
    };

    let config = context.object.config.and_then(|config| config.gl);
    let prepared = match &surfaces {
        Some([draw, read]) => Some([
            draw.object.prepare_for(config)?,
            read.object.prepare_for(config)?,
        ]),
        None => None,
    };
    let binding = Rc::new(Binding {
        display,
        context,
        surfaces,
    });
    let context = &binding.context.object;
    gl::make_current(
        &context.gl,
        prepared.as_ref().map(<[_; 2]>::each_ref),
        Some(binding.clone()),
    )?;
    context
        .has_surfaces
        .store(prepared.is_some(), Ordering::Relaxed);
    for surface in binding.surfaces.iter().flatten() {
        surface.object.note_made_current();
    }
    Ok(())
}

/// Leaves the thread with no context of ours, even if the driver refuses to release it.
pub(crate) fn release() {
    // A lost context cannot be flushed, and the program is on its way to replacing it.
    let _ = gl::release_current();
}

/// Checks the current surface for the eglWait calls (§3.8), and returns the binding. `None` means
/// that no context is current, so there is nothing to wait for.
pub(crate) fn waitable() -> Result<Option<Rc<Binding>>> {
    let binding = binding();
    let draw = binding.as_deref().and_then(Binding::draw);
    require!(
        draw.is_none_or(|draw| draw.object.is_valid()),
        BAD_CURRENT_SURFACE,
        "the current surface or its native window was destroyed"
    );
    Ok(binding)
}
