//! The context and surfaces that are current on the calling thread. libEGL keeps no record of its
//! own, and attaches its handles to this binding.

use std::any::Any;
use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::ptr;
use std::rc::Rc;
use std::sync::Arc;

use nix::unistd::{getpid, gettid};

use super::context::RawContext;
use super::drawable::Drawable;
use super::failure::Outcome;
use super::system::egl::DriverHandle;

/// Data that the caller attaches to a binding, such as its own handles. It is dropped with the
/// binding.
pub type Owner = Rc<dyn Any>;

/// What is current on a thread. Holding the objects here defers their destruction (EGL 1.4 §3.7.2).
#[derive(Clone)]
pub(super) struct Binding {
    pub context: RawContext,
    /// The draw surface and the read surface. `None` for a surfaceless binding.
    pub drawables: Option<[Arc<Drawable>; 2]>,
    pub owner: Option<Owner>,
}

/// Releases the binding of a thread that ends. The main thread keeps its binding, since the
/// program's exit handlers run later and may still call GL.
struct AtExit;

impl Drop for AtExit {
    fn drop(&mut self) {
        if gettid() != getpid()
            && let Ok(Err(failure)) = std::panic::catch_unwind(release_current)
        {
            log::warn!("{failure}");
        }
    }
}

thread_local! {
    // `ManuallyDrop` leaves the variable without a destructor, so it stays usable while the thread
    // exits.
    static BINDING: RefCell<ManuallyDrop<Option<Binding>>> = const { RefCell::new(ManuallyDrop::new(None)) };
    static AT_EXIT: AtExit = const { AtExit };
}

fn with_binding<T>(look: impl FnOnce(&Binding) -> T) -> Option<T> {
    BINDING.with_borrow(|binding| binding.as_ref().map(look))
}

/// Records the binding that the driver's eglMakeCurrent has just made.
fn set_binding(new: Option<Binding>) {
    let old = BINDING.with_borrow_mut(|binding| std::mem::replace(&mut **binding, new));
    for drawable in old.iter().flat_map(|old| &old.drawables).flatten() {
        drawable.mark_unbound();
    }
    with_binding(|new| {
        if let Some([draw, read]) = &new.drawables {
            Drawable::mark_bound(draw, read);
        }
    });
}

pub(super) fn bind(binding: Binding) -> Outcome<()> {
    let platform = binding.context.platform();
    let context = binding.context.handle_on(platform)?;
    let mut handles = [DriverHandle::NONE; 2];
    for (handle, drawable) in handles.iter_mut().zip(binding.drawables.iter().flatten()) {
        binding.context.handle_on(&drawable.platform)?;
        *handle = drawable.handle;
    }
    let [draw, read] = handles;
    leave_unless(draw);
    // SAFETY: the handles are this display's, and the binding keeps them alive.
    if unsafe { (platform.library.egl.eglMakeCurrent)(platform.display, draw, read, context) } == 0
    {
        return Err(platform.failure("make the context current with these surfaces"));
    }
    set_binding(Some(binding));
    // Thread-local destructors run in reverse order. Registering ours after the driver's makes ours
    // run while the driver still works. A thread that is already exiting cannot register a
    // destructor, and keeps its binding.
    let _ = AT_EXIT.try_with(|_| ());
    Ok(())
}

pub(super) fn current() -> Option<RawContext> {
    with_binding(|binding| binding.context.clone())
}

/// The [`Owner`] that was given when this thread's context was made current.
pub fn current_owner() -> Option<Owner> {
    with_binding(|binding| binding.owner.clone()).flatten()
}

/// Fences the current draw surface before its context leaves it. Does nothing if that surface is
/// `next`.
fn leave_unless(next: DriverHandle) {
    with_binding(|binding| match &binding.drawables {
        Some([draw, _]) if draw.handle != next => draw.leave(),
        _ => (),
    });
}

/// Leaves this thread with no current context. If the driver refuses, only the owner is dropped.
pub fn release_current() -> Outcome<()> {
    let Some(binding) = with_binding(Binding::clone) else {
        return Ok(());
    };
    let (platform, none) = (binding.context.platform(), DriverHandle::NONE);
    let make_current = platform.library.egl.eglMakeCurrent;
    // SAFETY: the display is initialised.
    let release = || unsafe { make_current(platform.display, none, none, none) } != 0;
    if give_way(release) {
        return Ok(());
    }
    let failure = platform.failure("release the context");
    set_binding(Some(Binding {
        owner: None,
        ..binding
    }));
    Err(failure)
}

/// Runs `switch`, which calls the driver's eglMakeCurrent directly and returns whether that worked.
/// If so, our binding has ended. Returns what `switch` returned.
pub fn give_way(switch: impl FnOnce() -> bool) -> bool {
    leave_unless(DriverHandle::NONE);
    let switched = switch();
    if switched {
        set_binding(None);
    }
    switched
}

/// Calls glFinish, if a context is current.
pub fn finish() {
    // SAFETY: a context is current.
    with_binding(|binding| unsafe { (binding.context.platform().library.gl.glFinish)() });
}

/// Calls glFlush, if a context is current.
pub fn flush() {
    // SAFETY: a context is current.
    with_binding(|binding| unsafe { (binding.context.platform().library.gl.glFlush)() });
}

/// Replaces `old` with `new` in this thread's binding, as draw surface, read surface or both.
pub(super) fn rebind(old: &Drawable, new: &Arc<Drawable>) -> Outcome<()> {
    let Some(mut binding) = with_binding(Binding::clone).filter(|_| old.is_current_here()) else {
        return Ok(());
    };
    for bound in binding.drawables.iter_mut().flatten() {
        if ptr::eq(&**bound, old) {
            *bound = Arc::clone(new);
        }
    }
    bind(binding)
}
