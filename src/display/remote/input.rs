//! Delivers the input of `scanout tap`, `type` and `key`, as if a device had made it.

use std::sync::Arc;
use std::thread::sleep;
use std::time::Duration;

use crate::display::state::Shared;
use crate::input::{TimedEvent, Typist};
use crate::{Error, InputEvent, Result, TouchEvent, TouchPhase};

/// How long the finger stays down. Toolkits that poll their input miss a shorter tap.
const TAP_TIME: Duration = Duration::from_millis(60);
/// Real fingers are numbered from 0, so this number is free.
const FINGER: u32 = 255;
/// The pause after each key, in which the program can pass the key on to a client.
const KEY_TIME: Duration = Duration::from_millis(2);

fn deliver(shared: &Shared, output: Option<Arc<str>>, event: InputEvent) -> Result<()> {
    let mut state = shared.lock()?;
    let now = state.now;
    state.deliver(output, TimedEvent::new(event, now), now);
    // The event may have woken the screens or hidden the cursor, which the service thread follows up.
    let _ = shared.bell.write(1);
    Ok(())
}

/// Taps the pixel at `x` and `y` of the window on `output`.
pub(super) fn tap(shared: &Shared, output: &str, x: u32, y: u32) -> Result<()> {
    let mut state = shared.lock()?;
    let (name, window) = state
        .shown_on(output)
        .map(|it| (Arc::clone(&it.name), it.window))?;
    let size = state.window(window)?.size();
    drop(state);
    if x >= size.width || y >= size.height {
        return Err(Error::Invalid(format!(
            "{x},{y} is outside its window, which is {size}"
        )));
    }
    let touch = |phase| {
        let event = TouchEvent::new(FINGER, phase, f64::from(x) + 0.5, f64::from(y) + 0.5);
        deliver(shared, Some(Arc::clone(&name)), InputEvent::Touch(event))
    };
    touch(TouchPhase::Down)?;
    sleep(TAP_TIME);
    touch(TouchPhase::Up)
}

/// Presses keys. `strokes` is a list of pairs: the bits of the modifiers to hold, and a keysym.
/// Nothing is pressed unless the program's keyboard layout has all the keysyms.
pub(super) fn strike(shared: &Shared, strokes: &[u32]) -> Result<()> {
    let mut typist = Typist::of_system();
    let mut events = Vec::new();
    for stroke in strokes.chunks_exact(2) {
        typist.strike(stroke[0], stroke[1], &mut events)?;
    }
    for event in events {
        deliver(shared, None, InputEvent::Key(event))?;
        sleep(KEY_TIME);
    }
    Ok(())
}
