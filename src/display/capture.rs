//! `SCANOUT_CAPTURE`: writes the main window's last frame when it closes or the program exits.

use std::sync::{Arc, Mutex, Once, PoisonError, Weak};
use std::time::Duration;

use super::shared::Shared;
use super::state::State;
use crate::text;

/// Windows that are still to be captured.
static PENDING: Mutex<Vec<(Weak<Shared>, u64)>> = Mutex::new(Vec::new());

fn pending() -> std::sync::MutexGuard<'static, Vec<(Weak<Shared>, u64)>> {
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes this the display's captured window, unless it has one.
pub(super) fn register(shared: &Arc<Shared>, canvas: u64) {
    static HOOK: Once = Once::new();
    #[allow(unsafe_code)]
    // SAFETY: `at_exit` takes no arguments and lets no panic out.
    HOOK.call_once(|| unsafe {
        nix::libc::atexit(at_exit);
    });
    let mut pending = pending();
    if !pending
        .iter()
        .any(|(known, _)| known.as_ptr() == Arc::as_ptr(shared))
    {
        pending.push((Arc::downgrade(shared), canvas));
    }
}

pub(super) fn window_closes(state: &mut State, canvas: u64) {
    if pending()
        .extract_if(.., |&mut (_, known)| known == canvas)
        .count()
        > 0
    {
        write(state, canvas);
    }
}

extern "C" fn at_exit() {
    let _ = std::panic::catch_unwind(|| {
        let windows = std::mem::take(&mut *pending());
        for (shared, canvas) in windows {
            let Some(shared) = shared.upgrade() else {
                continue;
            };
            // A signal handler may have called exit while this very thread held the lock.
            let attempt = |_| {
                shared.try_lock().or_else(|| {
                    std::thread::sleep(Duration::from_millis(10));
                    None
                })
            };
            if let Some(mut state) = (0..300).find_map(attempt) {
                write(&mut state, canvas);
            }
        }
    });
}

fn write(state: &mut State, canvas: u64) {
    let (Some(path), Some(canvas)) = (
        state.context.settings.capture.clone(),
        state.canvases.iter_mut().find(|c| c.id == canvas),
    ) else {
        return;
    };
    let image = canvas
        .screenshot(&mut state.context)
        .map_err(|error| error.to_string());
    if let Err(cause) =
        image.and_then(|image| image.write_png(&path).map_err(|cause| cause.to_string()))
    {
        log::warn!(
            "cannot write SCANOUT_CAPTURE to {}: {cause}",
            text::path(&path)
        );
    }
}
