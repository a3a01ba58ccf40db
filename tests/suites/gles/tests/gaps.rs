//! A resize, a replug or the card's removal in every gap between a GL program's calls.
//!
//! The program asks for the size and the age once in each frame, in either order, and repaints only
//! what that age calls for. Its calls are random, and are repeated until every gap has had every
//! upset. `EGL_TEST_SEEDS` says how many sequences of calls are tried.

use fastrand::Rng;
use scanout::headless::{Headless, Screen};
use scanout::{Display, Error, Rect, Size};
use suite_gles::{Canvas, Scene, Stage, picture_of};

const OUTPUT: &str = "HEADLESS-1";
const SIZES: [Size; 2] = [Size::new(48, 20), Size::new(30, 34)];
/// A rectangle that covers a surface of any of [`SIZES`].
const WHOLE: Size = Size::new(48, 34);

#[derive(Clone, Copy, Debug)]
enum Upset {
    OtherScreen,
    OtherScreenAndBack,
    Replug,
    CardRemoval,
}

/// The card, and the gap in which to upset it.
struct World {
    card: Headless,
    /// An index into [`SIZES`].
    screen: usize,
    /// The upset, and how many gaps are to pass before it.
    planned: Option<(Upset, usize)>,
}

/// A 1000 Hz screen, so that the test does not wait for vblank.
fn fast(size: Size) -> Screen {
    Screen::new().mode(size, 1_000_000)
}

impl World {
    fn gap(&mut self) {
        match self.planned.take() {
            None => {}
            Some((upset, gaps @ 1..)) => self.planned = Some((upset, gaps - 1)),
            Some((Upset::OtherScreen, _)) => self.swap_screen(),
            Some((Upset::OtherScreenAndBack, _)) => (0..2).for_each(|_| self.swap_screen()),
            Some((Upset::Replug, _)) => {
                self.card.unplug(OUTPUT);
                self.card.plug(OUTPUT, fast(SIZES[self.screen]));
            }
            Some((Upset::CardRemoval, _)) => {
                self.card.remove_card();
                self.card.insert_card();
            }
        }
    }

    fn swap_screen(&mut self) {
        self.screen ^= 1;
        self.card.plug(OUTPUT, fast(SIZES[self.screen]));
    }
}

struct Program {
    scene: Scene,
    can_lock: bool,
    /// What the program means to show, at any size.
    canvas: Canvas,
    frames: u8,
}

impl Program {
    fn canvas_at(&self, size: Size) -> Canvas {
        let mut canvas = Canvas::plain(size, [0; 3]);
        (self.canvas.layers.iter()).for_each(|&(area, colour)| canvas.add(area, colour));
        canvas
    }

    /// Returns the age that the frame was drawn for.
    fn frame(&mut self, world: &mut World, random: &mut Rng) -> u32 {
        let (size_first, rebinds, locks) = (random.bool(), random.bool(), random.bool());
        let area = Rect::new(random.i32(0..40), random.i32(0..28), 9, 7);
        self.frames = self.frames.wrapping_add(1);
        self.canvas.layers.retain(|(other, _)| *other != area);
        self.canvas.add(area, [self.frames, 200, 100]);

        let (mut size, mut age) = (Size::default(), 0);
        for asks_size in [size_first, !size_first] {
            world.gap();
            match asks_size {
                true => size = self.scene.surface.size(),
                false => age = self.scene.surface.age().unwrap(),
            }
        }
        if rebinds {
            world.gap();
            self.scene
                .context
                .make_current(&self.scene.surface)
                .unwrap();
        }
        world.gap();
        // Readback has one back buffer, so an age is 0 or 1.
        let stale = if age == 0 { size.rect() } else { area };
        self.scene.gl.repaint(&self.canvas_at(size), stale);
        if locks && self.can_lock {
            world.gap();
            let locked = self.scene.surface.with_lock(|_| world.gap());
            assert!(matches!(locked, Ok(()) | Err(Error::ModeChanged { .. })));
        }
        world.gap();
        match random.u32(..4) {
            0 => self.scene.surface.swap().unwrap(),
            _ => self.scene.surface.swap_with_damage(&[area]).unwrap(),
        }
        age
    }

    /// Returns whether the planned upset came about.
    fn run_calls(&mut self, world: &mut World, seed: u64) -> bool {
        let mut random = Rng::with_seed(seed);
        for _ in 0..2 {
            self.frame(world, &mut random);
        }
        let was_upset = world.planned.take().is_none();
        // One frame mends the picture. The two after it each use one of the card's buffers again.
        for mended in [false, true, true] {
            let age = self.frame(world, &mut random);
            assert!(!mended || age == 1, "the age stays {age}");
            self.scene.surface.window().finish().unwrap();
            let shown = picture_of(&world.card.screen(OUTPUT).unwrap());
            let expected = self.canvas_at(SIZES[world.screen]).picture();
            assert_eq!(shown.difference(&expected, 0), None);
        }
        was_upset
    }
}

fn run(seed: u64) {
    let card = Headless::builder().screen(fast(SIZES[0]));
    let card = card.damage_only(seed & 2 == 0).build();
    let stage = Stage::new(Display::builder().headless(&card).open().unwrap(), |_| ());
    let can_lock = seed & 1 == 0;
    let mut program = Program {
        scene: stage.scene(can_lock),
        can_lock,
        canvas: Canvas::lopsided(WHOLE),
        frames: 0,
    };
    let (screen, planned) = (0, None);
    let mut world = World {
        card,
        screen,
        planned,
    };
    use Upset::*;
    for upset in [OtherScreen, OtherScreenAndBack, Replug, CardRemoval] {
        for gap in 0.. {
            println!("seed {seed}: {upset:?} in gap {gap}");
            world.planned = Some((upset, gap));
            if !program.run_calls(&mut world, seed) {
                break;
            }
        }
    }
}

#[test]
fn a_gl_window_keeps_its_promises_whichever_gap_is_upset() {
    let seeds = std::env::var("EGL_TEST_SEEDS").map_or(8, |count| count.parse().unwrap());
    (0..seeds).for_each(run);
}
