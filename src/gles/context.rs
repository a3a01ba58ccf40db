//! Contexts, and the calling thread's binding of one to its surfaces.

use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::ptr;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use nix::unistd::{getpid, gettid};

use super::config::Config;
use super::drawable::Drawable;
use super::driver::Link;
use super::failure::{Failure, Outcome};
use super::image;
use super::platform::Platform;
use super::surface::Surface;
use super::system::Library;
use super::system::egl::{self, Handle};

/// A context of the driver. It lives until its last clone is dropped and no thread has it current.
#[derive(Clone)]
pub struct Context(Arc<Inner>);

struct Inner {
    handle: Handle,
    platform: Arc<Platform>,
    driver: Link,
    claims: Mutex<Vec<Arc<Claim>>>,
}

/// Says that a texture of a context shows a pbuffer. The context holds one reference until the
/// texture is claimed again, and the pbuffer holds the other.
pub(super) struct Claim {
    pub texture: u32,
}

impl Claim {
    pub fn stands(self: &Arc<Self>) -> bool {
        Arc::strong_count(self) > 1
    }
}

impl Drop for Inner {
    fn drop(&mut self) {
        // SAFETY: a binding would hold the context, so it is current nowhere.
        unsafe { (self.platform.library.egl.destroy_context)(self.platform.display, self.handle) };
    }
}

impl Context {
    pub(super) fn new(
        driver: Link,
        platform: Arc<Platform>,
        config: Option<&Config>,
        api: u32,
        share: Option<&Self>,
        attributes: &[i32],
    ) -> Outcome<Self> {
        let config = config.map_or(Ok(Handle::NONE), |config| platform.config(config))?;
        let share = share.map_or(Ok(Handle::NONE), |share| share.handle_on(&platform))?;
        let handle = platform.create_context(config, api, share, attributes)?;
        Ok(Self(Arc::new(Inner {
            handle,
            platform,
            driver,
            claims: Mutex::default(),
        })))
    }

    /// The driver's name for this context, which must belong to `platform`.
    pub(super) fn handle_on(&self, platform: &Arc<Platform>) -> Outcome<Handle> {
        self.0.platform.check_alive()?;
        if Arc::ptr_eq(&self.0.platform, platform) {
            Ok(self.0.handle)
        } else {
            Err(Failure::new(
                egl::BAD_MATCH,
                "the context belongs to another display",
            ))
        }
    }

    /// Binds the context to this thread, with a surface to draw to and one to read from.
    pub fn make_current(&self, surfaces: Option<(&Surface, &Surface)>) -> Outcome<()> {
        self.0.driver.check_card(&self.0.platform)?;
        let drawables = surfaces.map(|(draw, read)| [draw.drawable(), read.drawable()]);
        image::refresh_all();
        self.bind(drawables)
    }

    /// Whether the context is current on this thread.
    pub fn is_current(&self) -> bool {
        with_binding(|binding| Arc::ptr_eq(&binding.context.0, &self.0)).unwrap_or(false)
    }

    pub(super) fn library(&self) -> &'static Library {
        self.0.platform.library
    }

    /// Claims `texture`, which ends any earlier claim to it.
    pub(super) fn claim(&self, texture: u32) -> Arc<Claim> {
        let claim = Arc::new(Claim { texture });
        let mut claims = super::lock(&self.0.claims);
        claims.retain(|other| other.texture != texture && other.stands());
        claims.push(Arc::clone(&claim));
        claim
    }

    pub(super) fn made(&self, claim: &Arc<Claim>) -> bool {
        super::lock(&self.0.claims)
            .iter()
            .any(|ours| Arc::ptr_eq(ours, claim))
    }

    fn bind(&self, drawables: Option<[Arc<Drawable>; 2]>) -> Outcome<()> {
        let platform = &self.0.platform;
        let mut handles = [Handle::NONE; 2];
        for (handle, drawable) in handles.iter_mut().zip(drawables.iter().flatten()) {
            self.handle_on(&drawable.platform)?;
            *handle = drawable.handle;
        }
        let [draw, read] = handles;
        leave_unless(draw);
        // SAFETY: the handles are this display's, and the binding keeps them alive.
        if unsafe {
            (platform.library.egl.make_current)(platform.display, draw, read, self.0.handle)
        } == 0
        {
            return Err(platform.failure("make the context current with these surfaces"));
        }
        for drawable in drawables.iter().flatten() {
            drawable.bindings.fetch_add(1, Ordering::Relaxed);
        }
        set_binding(Some(Binding {
            context: self.clone(),
            drawables,
        }));
        // A thread that is already exiting cannot register the guard, and keeps its binding.
        let _ = AT_EXIT.try_with(|_| ());
        Ok(())
    }
}

/// What is current on a thread. Holding it here defers its destruction (EGL 1.4 §3.7.2).
struct Binding {
    context: Context,
    /// Draw, then read.
    drawables: Option<[Arc<Drawable>; 2]>,
}

impl Drop for Binding {
    fn drop(&mut self) {
        for drawable in self.drawables.iter().flatten() {
            drawable.bindings.fetch_sub(1, Ordering::Relaxed);
        }
    }
}

/// Releases the binding of a thread that ends. The main thread keeps its own, since the
/// program's exit handlers run later and may still call GL.
struct AtExit;

impl Drop for AtExit {
    fn drop(&mut self) {
        if gettid() != getpid()
            && let Err(failure) = release_current()
        {
            log::warn!("{}", failure.message);
        }
    }
}

thread_local! {
    // With no destructor of its own, this stays usable while the thread exits.
    static BINDING: RefCell<ManuallyDrop<Option<Binding>>> = const { RefCell::new(ManuallyDrop::new(None)) };
    static AT_EXIT: AtExit = const { AtExit };
}

fn with_binding<T>(look: impl FnOnce(&Binding) -> T) -> Option<T> {
    BINDING.with_borrow(|binding| binding.as_ref().map(look))
}

fn set_binding(new: Option<Binding>) {
    drop(BINDING.with_borrow_mut(|binding| std::mem::replace(&mut **binding, new)));
}

pub(super) fn current() -> Option<Context> {
    with_binding(|binding| binding.context.clone())
}

/// The platform of the current context.
pub(super) fn current_platform() -> Option<Arc<Platform>> {
    with_binding(|binding| Arc::clone(&binding.context.0.platform))
}

/// Tells the current draw surface that its context moves on, unless it is `next`.
fn leave_unless(next: Handle) {
    with_binding(|binding| match &binding.drawables {
        Some([draw, _]) if draw.handle != next => draw.leave(),
        _ => (),
    });
}

/// Leaves this thread with no current context.
pub fn release_current() -> Outcome<()> {
    let Some(platform) = current_platform() else {
        return Ok(());
    };
    leave_unless(Handle::NONE);
    let none = Handle::NONE;
    // SAFETY: the display is initialised.
    if unsafe { (platform.library.egl.make_current)(platform.display, none, none, none) } == 0 {
        return Err(platform.failure("release the context"));
    }
    set_binding(None);
    Ok(())
}

/// Waits for the current context's commands, if there is one.
pub fn finish() {
    // SAFETY: a context is current.
    with_binding(|binding| unsafe { (binding.context.0.platform.library.gl.finish)() });
}

/// Starts the current context's commands, if there is one.
pub fn flush() {
    // SAFETY: a context is current.
    with_binding(|binding| unsafe { (binding.context.0.platform.library.gl.flush)() });
}

/// Whether `drawable` is this thread's draw surface.
pub(super) fn draws_to(drawable: &Drawable) -> bool {
    with_binding(
        |binding| matches!(&binding.drawables, Some([draw, _]) if ptr::eq(&**draw, drawable)),
    )
    .unwrap_or(false)
}

/// Whether `drawable` is this thread's draw or read surface.
pub(super) fn uses(drawable: &Drawable) -> bool {
    with_binding(|binding| {
        binding
            .drawables
            .iter()
            .flatten()
            .any(|bound| ptr::eq(&**bound, drawable))
    })
    .unwrap_or(false)
}

/// Puts `new` wherever this thread's binding has `old`.
pub(super) fn rebind(old: &Drawable, new: &Arc<Drawable>) -> Outcome<()> {
    let replace = |bound: Arc<Drawable>| {
        if ptr::eq(&*bound, old) {
            Arc::clone(new)
        } else {
            bound
        }
    };
    match with_binding(|binding| (binding.context.clone(), binding.drawables.clone())) {
        Some((context, Some(drawables))) if uses(old) => context.bind(Some(drawables.map(replace))),
        _ => Ok(()),
    }
}
