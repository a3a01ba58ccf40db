//! The frame loop for scenes that the CPU draws.

use std::time::Duration;

use anyhow::Result;
use scanout::{Error, Event};

use crate::{
    draw::Canvas,
    run::Run,
    scenes::{Moment, Progress, Scene},
};

/// Counts sixtieths of a second. Rounding each frame's share, and not the total, gives every
/// refresh the same step however the frames' times jitter.
#[derive(Default)]
struct Ticks {
    count: u64,
    counted_at: Duration,
}

impl Ticks {
    fn at(&mut self, elapsed: Duration) -> u64 {
        let ticks = ((elapsed - self.counted_at).as_secs_f32() * 60.0 + 0.35) as u64;
        if ticks > 0 {
            *self = Self {
                count: self.count + ticks,
                counted_at: elapsed,
            };
        }
        self.count
    }
}

/// Shows `scene` until the run ends.
pub fn show(run: &mut Run, mut scene: impl Scene) -> Result<()> {
    let mut window = run.display().create_window()?;
    run.started();
    scene.attach(run.display(), &window);
    scene.restart(window.size());

    let (mut ticks, mut damage) = (Ticks::default(), Vec::new());
    // The screen needs a frame even if the scene has not changed.
    let mut exposed = true;
    while run.goes_on() {
        while let Some(event) = run.display().next_event() {
            if matches!(
                event,
                Event::Resized { .. } | Event::ContentsLost { .. } | Event::OutputAdded { .. }
            ) {
                scene.attach(run.display(), &window);
                exposed = true;
            }
            scene.handle(&event, &mut window)?;
        }
        let due = match scene.advance(run.elapsed()) {
            Progress::Loading => false,
            Progress::Still => exposed || run.counts_frames(),
            Progress::Changed => true,
        };
        if !due {
            run.rest();
            continue;
        }

        let mut frame = window.lock()?;
        if frame.age() == 0 {
            scene.restart(frame.size());
        }
        let elapsed = run.elapsed();
        let now = Moment {
            time: jiff::ZonedDateTime::now().datetime(),
            elapsed,
            tick: ticks.at(elapsed),
        };
        damage.clear();
        scene.draw(&mut Canvas::of_frame(&mut frame), &now, &mut damage);
        exposed = match frame.unlock() {
            Ok(()) => {
                window.swap_with_damage(&damage)?;
                run.count_frame();
                false
            }
            Err(Error::ModeChanged { .. }) => true,
            Err(other) => return Err(other.into()),
        };
    }
    run.save_screenshot(|| window.screenshot())
}
