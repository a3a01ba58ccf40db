//! What is current on this thread (EGL 1.4 §3.7.3).

use std::ptr;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use crate::claim::{Claim, Exclusive};
use crate::connection::Connection;
use crate::context::Context;
use crate::failure::{Result, failure, require};
use crate::handle::Handle;
use crate::surface::Surface;
use crate::{gl, thread};

/// An object that this thread has, and the handle that the program knows it by. The object
/// outlives the handle if it is destroyed while current.
pub(crate) struct Bound<T: Exclusive> {
    pub handle: Handle,
    pub object: Claim<T>,
}

/// OpenGL and OpenGL ES share one binding a thread.
#[derive(Clone)]
pub(crate) struct Binding {
    pub display: Handle,
    pub context: Rc<Bound<Context>>,
    /// Draw and read, unless the context is surfaceless.
    surfaces: Option<[Rc<Bound<Surface>>; 2]>,
}

impl Binding {
    /// Copies anew the images that were never invalidated.
    pub fn refresh_images(&self) {
        if let Some(driver) = self.context.object.device.driver() {
            driver.refresh_images();
        }
    }

    pub fn draw(&self) -> Option<&Bound<Surface>> {
        self.surfaces.as_ref().map(|[draw, _]| &**draw)
    }

    pub fn read(&self) -> Option<&Bound<Surface>> {
        self.surfaces.as_ref().map(|[_, read]| &**read)
    }
}

pub(crate) fn binding() -> Option<Binding> {
    thread::with(|state| state.binding.clone())
}

/// The binding, if its context belongs to this display.
pub(crate) fn binding_on(connection: &Connection) -> Option<Binding> {
    binding().filter(|binding| Arc::ptr_eq(&binding.context.object.device, &connection.device))
}

fn is(bound: Option<&Bound<Surface>>, surface: &Surface) -> bool {
    bound.is_some_and(|bound| ptr::eq(&*bound.object, surface))
}

pub(crate) fn draws_to(surface: &Surface) -> bool {
    binding().is_some_and(|binding| is(binding.draw(), surface))
}

pub(crate) fn uses(surface: &Surface) -> bool {
    binding().is_some_and(|binding| is(binding.draw(), surface) || is(binding.read(), surface))
}

/// eglMakeCurrent with anything but three null handles. If it fails, the claims made on the way
/// are dropped and the old binding stands.
pub(crate) fn make(
    display: Handle,
    connection: &Connection,
    [draw, read]: [Handle; 2],
    handle: Handle,
) -> Result<()> {
    let context = handle.given().map(|c| connection.context(c)).transpose()?;
    let find = |surface: Handle| surface.given().map(|s| connection.surface(s)).transpose();
    let (context, surfaces) = match (context, find(draw)?, find(read)?) {
        (Some(context), Some(draw), Some(read)) => (context, Some([draw, read])),
        (Some(context), None, None)
            if connection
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
        .filter_map(|old| old.surfaces)
        .flatten()
        .collect();
    let mut claim = |handle, surface: &Arc<Surface>| -> Result<_> {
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
    match &surfaces {
        Some([draw, read]) => {
            let gl = (
                draw.object.prepare_for(config)?,
                read.object.prepare_for(config)?,
            );
            context.object.gl.make_current(Some((&gl.0, &gl.1)))?;
            draw.object.note_made_current();
            read.object.note_made_current();
        }
        None => context.object.gl.make_current(None)?,
    }
    context
        .object
        .has_surfaces
        .store(surfaces.is_some(), Ordering::Relaxed);
    thread::release_at_exit();
    let binding = Binding {
        display,
        context,
        surfaces,
    };
    drop(thread::with(|state| state.binding.replace(binding)));
    Ok(())
}

/// Leaves the thread with no context, whatever the driver says.
pub(crate) fn release() {
    if let Some(binding) = thread::with(|state| state.binding.take()) {
        // A lost context cannot be flushed, and the program is on its way to replacing it.
        let _ = gl::release_current();
        drop(binding);
    }
}

/// The check of the wait calls (§3.8). `None` if there is no context, and so nothing to wait for.
pub(crate) fn waitable() -> Result<Option<Binding>> {
    let binding = binding();
    let draw = binding.as_ref().and_then(Binding::draw);
    require!(
        draw.is_none_or(|draw| draw.object.is_valid()),
        BAD_CURRENT_SURFACE,
        "the current surface or its native window was destroyed"
    );
    Ok(binding)
}
