//! A bar that a worker thread lengthens. The main thread waits only for events: the worker's
//! wake-up, or the flip after which it can draw again. It ends when the bar is full.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::{thread, time::Duration};

fn main() -> scanout::Result<()> {
    let display = scanout::Display::open()?;
    let mut window = display.create_window()?;
    let percent = Arc::new(AtomicU32::new(0));
    let (progress, waker) = (Arc::clone(&percent), display.waker());
    thread::spawn(move || {
        for done in 1..=100 {
            thread::sleep(Duration::from_millis(10));
            progress.store(done, Ordering::Relaxed);
            waker.wake();
        }
    });

    let mut shown = (0, window.size());
    while shown.0 < 100 {
        display.wait_event(None);
        let done = percent.load(Ordering::Relaxed);
        if (done, window.size()) == shown {
            continue;
        }
        let Some(mut frame) = window.try_lock()? else {
            continue;
        };
        let size = frame.size();
        for row in frame.rows::<u32>().take(40) {
            let (bar, rest) = row.split_at_mut((size.width * done / 100) as usize);
            bar.fill(0xff_c233);
            rest.fill(0);
        }
        if frame.unlock().is_ok() {
            window.swap()?;
            shown = (done, size);
        } else {
            // The screen has changed size or its card has gone, so the frame must be drawn again.
            display.waker().wake();
        }
    }
    Ok(())
}
