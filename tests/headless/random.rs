//! Random locks, damage, swaps and upsets, against a plain one-buffer model.

use fastrand::Rng;
use scanout::headless::Headless;
use scanout::{Display, Error, Event, Format, InputEvent, Rect, Rotation, Shadow, Size, Window};
use suite_support::model::{FORMATS, Model, ROTATIONS, arrow};

use crate::rig::*;

const SIZES: [Size; 3] = [Size::new(48, 32), Size::new(62, 20), Size::new(30, 44)];

/// The card and the picture that it should show. This is separate from the window, so that the card
/// can be upset
/// during a lock.
struct World {
    random: Rng,
    card: Headless,
    display: Display,
    rotation: Rotation,
    mode: Size,
    /// The frames swapped, oldest first.
    history: Vec<Model>,
    cursor: Option<(u32, u32)>,
    /// The next frame must have age 0, and a lock that is held must fail.
    invalidated: bool,
}

impl World {
    fn size(&self) -> Size {
        Model::black(self.mode).rotated(self.rotation).size
    }

    fn rect(&mut self) -> Rect {
        let mut edge = |range: std::ops::Range<i32>| match self.random.u32(..30) {
            0 => i32::MIN,
            1 => i32::MAX,
            _ => self.random.i32(range),
        };
        Rect::new(edge(-8..60), edge(-8..60), edge(-2..24), edge(-2..24))
    }

    fn check_screen(&self) {
        let Some(last) = self.history.last() else {
            return assert!(self.card.screen(MAIN).is_none());
        };
        // Where the cursor sits on a frame from before a resize is not specified.
        match self.cursor {
            Some(_) if last.size != self.size() => {}
            Some((x, y)) => {
                let shown =
                    last.with_arrow(x.min(last.size.width - 1), y.min(last.size.height - 1));
                expect(&self.card, &shown.rotated(self.rotation));
            }
            None => expect(&self.card, &last.rotated(self.rotation).centred(self.mode)),
        }
    }

    fn maybe_upset(&mut self) {
        let mode = SIZES[self.random.usize(..SIZES.len())];
        match self.random.u32(..40) {
            0 | 1 => {
                self.display.set_mode("auto", &mode.to_string()).unwrap();
                self.card.plug(MAIN, fast(&SIZES));
                self.invalidated |= std::mem::replace(&mut self.mode, mode) != mode;
            }
            2 => {
                self.display
                    .set_mode("auto", &self.mode.to_string())
                    .unwrap();
                self.card.plug(MAIN, fast(&[mode]));
                self.invalidated |= std::mem::replace(&mut self.mode, mode) != mode;
                self.display.set_mode("auto", &mode.to_string()).unwrap();
                self.card.plug(MAIN, fast(&SIZES));
            }
            3..=6 => self.card.refuse_commits(self.random.u32(1..5)),
            7 => {
                self.card.unplug(MAIN);
                self.card.plug(MAIN, fast(&SIZES));
            }
            8 => {
                self.card.pause();
                self.card.resume();
            }
            9 => self.card.break_link(MAIN),
            10 | 11 if self.cursor.is_some() => {
                let (x, y) = (self.random.u32(..20), self.random.u32(..20));
                self.card.inject(InputEvent::PointerMoved {
                    x: x.into(),
                    y: y.into(),
                });
                self.cursor = Some((x, y));
            }
            _ => return,
        }
        if self.random.bool() {
            self.check_screen();
        }
    }

    /// Draws one frame in one or more locks. Returns `None` if a resize failed an unlock.
    fn draw(&mut self, window: &mut Window, preserved: bool) -> Option<(Model, Vec<Rect>)> {
        let mut model: Option<Model> = None;
        let mut damage = Vec::new();
        for _ in 0..self.random.u32(1..3) {
            self.maybe_upset();
            let mut frame = window.lock().unwrap();
            let size = self.size();
            assert_eq!(frame.size(), size);
            let was_invalidated = std::mem::take(&mut self.invalidated);
            assert!(!was_invalidated || frame.age() == 0);

            let found = Model::of_frame(&frame);
            let begun = model.take();
            let last = self
                .history
                .last()
                .map_or(Model::black(size), |last| last.resized(size));
            match (&begun, frame.age() as usize) {
                (Some(begun), _) => begun.resized(size).assert_same(&found),
                (None, _) if preserved && !self.history.is_empty() => last.assert_same(&found),
                (None, 0) => last.copy_to(&mut frame, size.rect()),
                (None, age) => {
                    self.history[self.history.len() - age].assert_same(&found);
                    last.copy_to(&mut frame, size.rect());
                }
            }
            let model = model.insert(begun.map_or(last, |begun| begun.resized(size)));
            for _ in 0..self.random.u32(..4) {
                damage.push(self.rect());
                model.paint(
                    &mut frame,
                    damage[damage.len() - 1],
                    self.random.u32(..1000),
                );
            }

            self.maybe_upset();
            match frame.unlock() {
                Ok(()) => assert!(!self.invalidated),
                Err(Error::ModeChanged { .. }) => {
                    assert!(self.invalidated);
                    return None;
                }
                Err(other) => panic!("{other}"),
            }
        }
        Some((model?, damage))
    }
}

fn run(seed: u64) {
    let mut random = Rng::with_seed(seed);
    let planes: &[Format] = if random.u32(..4) == 0 {
        &[Format::Bgrx8888]
    } else {
        &FORMATS
    };
    let card = Headless::builder()
        .screen(fast(&SIZES))
        .formats(planes)
        .pitch_alignment([4, 64][random.usize(..2)])
        .damage_only(random.bool())
        .vblank(random.bool())
        .slow_reads(random.u32(..4) == 0)
        .cursor_plane(random.bool())
        .plane_rotation(random.bool())
        .build();
    card.limit_buffers([None, None, Some(2), Some(3)][random.usize(..4)]);
    let rotation = if random.bool() {
        Rotation::Upright
    } else {
        ROTATIONS[random.usize(..4)]
    };
    let shadow = [Shadow::Auto, Shadow::On, Shadow::Off][random.usize(..3)];
    let display = builder(&card)
        .shadow(shadow)
        .rotate(rotation)
        .open()
        .unwrap();
    let mut window = display
        .window()
        .format(FORMATS[random.usize(..3)])
        .build()
        .unwrap();
    let (history, mode) = (Vec::new(), SIZES[0]);
    let mut world = World {
        random,
        card,
        display,
        rotation,
        mode,
        history,
        cursor: None,
        invalidated: true,
    };
    let mut preserved = true;

    for _ in 0..60 {
        match world.random.u32(..24) {
            0 | 1 => {
                preserved = !preserved;
                window.set_preserved(preserved);
            }
            2 | 3 => window.set_swap_interval(world.random.u32(..3)),
            // In an RGB565 buffer a painted cursor would have fewer colours than the model's.
            4 if window.format() != Format::Rgb565 => {
                world.cursor = world.cursor.is_none().then_some((5, 6));
                window.move_cursor(5, 6);
                window.set_cursor(world.cursor.map(|_| arrow()).as_ref());
            }
            _ => {}
        }
        let Some((model, damage)) = world.draw(&mut window, preserved) else {
            continue;
        };
        world.maybe_upset();
        if world.random.u32(..4) == 0 {
            window.swap()
        } else {
            window.swap_with_damage(&damage)
        }
        .unwrap();
        world.history.push(model.resized(world.size()));
        world.invalidated = false;
        if world.random.bool() {
            world.check_screen();
        }
    }
    world.check_screen();
    let mut events = std::iter::from_fn(|| world.display.next_event());
    assert!(!events.any(|event| matches!(event, Event::ContentsLost { .. })));
    drop(window);
    assert_eq!(world.card.buffers(), 0);
}

#[test]
fn the_screen_always_equals_a_one_buffer_model() {
    let seeds = std::env::var("EGL_TEST_SEEDS").map_or(120, |count| count.parse().unwrap());
    std::thread::scope(|scope| {
        for first in 0..8 {
            scope.spawn(move || {
                for seed in (first..seeds).step_by(8) {
                    assert!(
                        std::panic::catch_unwind(|| run(seed)).is_ok(),
                        "seed {seed} failed"
                    );
                }
            });
        }
    });
}
