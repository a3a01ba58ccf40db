//! `SCANOUT_CAPTURE`: writes the main window's last frame when it closes or the program exits.

use std::sync::{Arc, Mutex, Once, Weak};
use std::time::Duration;

use super::id::WindowId;
use super::screenshot::Screenshot;
use super::state::{Guard, Shared};
use crate::error::text;
use crate::sys::lock;

/// Windows that are still to be captured.
static PENDING: Mutex<Vec<(Weak<Shared>, WindowId)>> = Mutex::new(Vec::new());

/// Has `window` captured, unless the display already has a window to capture.
pub(super) fn register(shared: &Arc<Shared>, window: WindowId) {
    static HOOK: Once = Once::new();
    #[allow(unsafe_code)]
    // SAFETY: `at_exit` takes no arguments and lets no panic out.
    HOOK.call_once(|| unsafe {
        nix::libc::atexit(at_exit);
    });
    let mut pending = lock(&PENDING);
    if !(pending.iter()).any(|(known, _)| known.as_ptr() == Arc::as_ptr(shared)) {
        pending.push((Arc::downgrade(shared), window));
    }
}

pub(super) fn window_closes(state: &mut Guard<'_>, window: WindowId) {
    if lock(&PENDING)
        .extract_if(.., |(_, known)| *known == window)
        .count()
        > 0
    {
        write(state, window);
    }
}

/// Tries to take a lock for three seconds. At exit a lock may never be released: a signal handler
/// may have called `exit` while this very thread held it, or this may be the child of a fork.
fn try_for_a_while<T>(mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
    (0..300).find_map(|_| {
        attempt().or_else(|| {
            std::thread::sleep(Duration::from_millis(10));
            None
        })
    })
}

extern "C" fn at_exit() {
    let _ = std::panic::catch_unwind(|| {
        let windows = try_for_a_while(|| Some(std::mem::take(&mut *PENDING.try_lock().ok()?)));
        for (shared, window) in windows.unwrap_or_default() {
            if let Some(shared) = shared.upgrade().filter(|shared| shared.check().is_ok())
                && let Some(mut state) = try_for_a_while(|| shared.try_lock())
            {
                write(&mut state, window);
            }
        }
    });
}

fn write(state: &mut Guard<'_>, window: WindowId) {
    let Some(path) = state.settings.capture.clone() else {
        return;
    };
    let screenshot = Screenshot::take(state, window, None);
    state.unlocked(|| {
        let image = screenshot
            .and_then(Screenshot::compose)
            .map_err(|error| error.to_string());
        if let Err(cause) = image.and_then(|it| it.write_png(&path).map_err(|e| e.to_string())) {
            log::warn!(
                "cannot write SCANOUT_CAPTURE to {}: {cause}",
                text::path(&path)
            );
        }
    });
}
