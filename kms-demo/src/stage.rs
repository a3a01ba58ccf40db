//! The frame loop for scenes that the CPU draws.

use std::time::Duration;

use anyhow::Result;
use scanout::Event;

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
    fn moment(&mut self, elapsed: Duration) -> Moment {
        let ticks = ((elapsed - self.counted_at).as_secs_f32() * 60.0 + 0.35) as u64;
        if ticks > 0 {
            *self = Self {
                count: self.count + ticks,
                counted_at: elapsed,
            };
        }
        Moment {
            time: jiff::ZonedDateTime::now().datetime(),
            elapsed,
            tick: self.count,
        }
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
        let progress = scene.advance(run.elapsed());
        let is_due = match progress {
            Progress::Loading => false,
            Progress::Still => exposed || run.counts_frames(),
            Progress::LayersChanged => exposed,
            Progress::Changed => true,
        };
        if !is_due && progress != Progress::LayersChanged {
            run.rest();
            continue;
        }

        let batch = scene.has_layers().then(|| window.batch()).transpose()?;
        if is_due {
            window.will_repaint(scene.will_repaint());
            window.draw(|frame| {
                if frame.age() == 0 {
                    scene.restart(frame.size());
                }
                let now = ticks.moment(run.elapsed());
                scene.draw(&mut Canvas::of_frame(frame), &now, &mut damage);
                damage.drain(..).for_each(|area| frame.add_damage(area));
            })?;
            exposed = false;
        }
        if let Some(batch) = batch {
            scene.draw_layers(&window, &ticks.moment(run.elapsed()))?;
            batch.commit()?;
        }
        run.count_frame();
    }
    run.save_screenshot(|| window.screenshot())
}
