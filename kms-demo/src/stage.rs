//! The frame loop for scenes that the CPU draws.

use std::time::Duration;

use anyhow::Result;
use kms_scene::{Moment, Progress, Scene, draw::Canvas};
use scanout::{Display, Event, Frame, Rect, Size, Window};

use crate::run::Run;

/// Counts ticks, which are sixtieths of a second. The time since the last count is rounded, instead
/// of the total time, so that every refresh advances by the same step even if frame times jitter.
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

/// A scene, with what the frame loop must remember about the window's contents.
struct Stage<S> {
    scene: S,
    ticks: Ticks,
    damage: Vec<Rect>,
    /// The size at which the scene last drew. `None` if the window's contents are lost, so that the
    /// scene must restart.
    drawn: Option<Size>,
    /// The screen needs a frame even if the scene has not changed.
    is_exposed: bool,
}

impl<S: Scene> Stage<S> {
    fn new(mut scene: S, display: &Display, window: &Window) -> Self {
        scene.attach(display, window);
        scene.restart(window.size());
        Self {
            scene,
            ticks: Ticks::default(),
            damage: Vec::new(),
            drawn: None,
            is_exposed: true,
        }
    }

    fn take_events(&mut self, display: &Display, window: &mut Window) -> scanout::Result<()> {
        while let Some(event) = display.next_event() {
            if matches!(
                event,
                Event::Resized { .. } | Event::ContentsLost { .. } | Event::OutputAdded { .. }
            ) {
                self.scene.attach(display, window);
                (self.is_exposed, self.drawn) = (true, None);
            }
            if matches!(event, Event::Resized { .. }) {
                // If the scene must load its picture again, the old picture stays on screen until
                // then.
                self.scene.restart(window.size());
            }
            self.scene.handle(&event, window)?;
        }
        Ok(())
    }

    fn paint(&mut self, frame: &mut Frame<'_>, elapsed: Duration) {
        if self.drawn.replace(frame.size()) != Some(frame.size()) || frame.age() == 0 {
            self.scene.restart(frame.size());
        }
        let now = self.ticks.moment(elapsed);
        (self.scene).draw(&mut Canvas::of_frame(frame), &now, &mut self.damage);
        (self.damage.drain(..)).for_each(|area| frame.add_damage(area));
    }

    /// Shows one frame: the scene's layers, and the window too if `is_due`.
    fn present(&mut self, run: &Run, window: &mut Window, is_due: bool) -> scanout::Result<()> {
        let batch = (self.scene.has_layers().then(|| window.batch())).transpose()?;
        if is_due {
            window.will_repaint(self.scene.will_repaint());
            let drawn = window.draw(|frame| self.paint(frame, run.elapsed()));
            self.is_exposed = drawn.is_err();
            drawn.inspect_err(|_| self.drawn = None)?;
        }
        let Some(batch) = batch else { return Ok(()) };
        (self.scene).draw_layers(window, &self.ticks.moment(run.elapsed()))?;
        batch.commit()
    }
}

/// Shows `scene` until the run ends.
pub fn show(run: &mut Run, scene: impl Scene) -> Result<()> {
    let mut window = run.display().create_window()?;
    run.started();
    let mut stage = Stage::new(scene, run.display(), &window);
    while run.goes_on() {
        if let Err(error) = stage.take_events(run.display(), &mut window) {
            run.end_frame(Err(error))?;
        }
        let progress = stage.scene.advance(run.elapsed());
        let is_due = match progress {
            Progress::Loading => false,
            Progress::Still => stage.is_exposed || run.counts_frames(),
            Progress::LayersChanged => stage.is_exposed,
            Progress::Changed => true,
        };
        if is_due || progress == Progress::LayersChanged {
            let presented = stage.present(run, &mut window, is_due);
            run.end_frame(presented)?;
        } else {
            run.rest(stage.scene.due_in(run.elapsed()));
        }
    }
    run.save_screenshot(|| window.screenshot())
}

#[cfg(test)]
mod tests {
    use scanout::headless::Headless;

    use super::*;

    const OUTPUT: &str = "HEADLESS-1";

    /// A test scene that draws everything after a restart, and otherwise one pixel. Like the real
    /// scenes, it relies on preserved contents.
    #[derive(Default)]
    struct Ruler {
        size: Size,
        is_stale: bool,
        frames: u32,
    }

    fn colour(size: Size, frames: u32, at: (u32, u32)) -> u32 {
        match at {
            (0, 0) => frames,
            (x, y) => (size.width - x) << 8 | (size.height - y),
        }
    }

    impl Scene for Ruler {
        fn restart(&mut self, size: Size) {
            (self.size, self.is_stale) = (size, true);
        }

        fn draw(&mut self, canvas: &mut Canvas, _: &Moment, damage: &mut Vec<Rect>) {
            assert_eq!(canvas.size(), self.size, "the scene has an old size");
            self.frames += 1;
            let area = match std::mem::take(&mut self.is_stale) {
                true => self.size.rect(),
                false => Rect::new(0, 0, 1, 1),
            };
            canvas.each_row(area, |y, _, row| {
                for (x, pixel) in (0..).zip(row) {
                    *pixel = colour(self.size, self.frames, (x, y as u32));
                }
            });
            damage.push(area);
        }
    }

    #[test]
    fn a_scene_follows_a_change_of_screen_in_any_gap_of_a_frame() {
        let (mut random, mut size) = (fastrand::Rng::with_seed(64), Size::new(40, 30));
        let card = Headless::builder().screen(size).build();
        let display = Display::builder().headless(&card).open().unwrap();
        let mut window = display.create_window().unwrap();
        let mut stage = Stage::new(Ruler::default(), &display, &window);
        for round in 0..40 {
            let mut disruptions = 2;
            let mut gap = || {
                if disruptions == 0 || random.u32(0..3) > 0 {
                    return;
                }
                disruptions -= 1;
                match random.u32(0..3) {
                    0 => {
                        card.remove_card();
                        card.insert_card();
                    }
                    kind => {
                        (kind == 1).then(|| card.unplug(OUTPUT));
                        size = Size::new(random.u32(8..64), random.u32(8..64));
                        card.plug(OUTPUT, size);
                    }
                }
            };
            // Repeat the calls of `Stage::present` and `Window::draw`, with a chance of a
            // disruption between any two.
            stage.is_exposed = true;
            while stage.is_exposed {
                gap();
                let mut frame = window.lock().unwrap();
                stage.paint(&mut frame, Duration::ZERO);
                gap();
                if frame.unlock().is_ok() {
                    gap();
                    window.swap().unwrap();
                    stage.is_exposed = false;
                    window.finish().unwrap();
                    stage.take_events(&display, &mut window).unwrap();
                }
            }
            let screen = card.screen(OUTPUT).unwrap();
            assert_eq!(screen.size(), size);
            for at in (0..size.height).flat_map(|y| (0..size.width).map(move |x| (x, y))) {
                let [_, wanted @ ..] = colour(size, stage.scene.frames, at).to_be_bytes();
                assert_eq!(screen.rgb(at.0, at.1), wanted, "round {round}, at {at:?}");
            }
        }
    }
}
