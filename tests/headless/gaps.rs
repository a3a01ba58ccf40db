//! A resize, a replug or the card's removal in every gap between a program's calls.
//!
//! The program believes the first age that it is given in a frame, and repaints only what that age
//! calls for. Its calls are random, and are repeated until every gap has had every upset.
//! `EGL_TEST_SEEDS` says how many sequences of calls are tried.

use fastrand::Rng;
use scanout::headless::Headless;
use scanout::{Display, Error, Format, Frame, Layer, Rect, Shadow, Size, Window};
use suite_support::model::Model;

use crate::rig::*;

const SIZES: [Size; 2] = [Size::new(48, 20), Size::new(30, 34)];
/// A size that is at least as large as each of [`SIZES`].
const SCENE: Size = Size::new(48, 34);

#[derive(Clone, Copy, Debug)]
enum Upset {
    OtherScreen,
    OtherScreenAndBack,
    Replug,
    CardRemoval,
    /// The program resizes its layer. If the layer is locked, this waits for the next gap.
    LayerResize,
}

/// The card, and the gap in which to upset it.
struct World {
    card: Headless,
    /// Indices into [`SIZES`].
    screen: usize,
    layer: usize,
    /// The upset, and how many gaps are to pass before it.
    planned: Option<(Upset, usize)>,
    upsets: usize,
}

impl World {
    fn gap(&mut self, layer: Option<&mut Layer>) {
        match (&mut self.planned, layer) {
            (None, _) | (Some((Upset::LayerResize, 0)), None) => return,
            (Some((_, gaps @ 1..)), _) => return *gaps -= 1,
            (Some((Upset::LayerResize, _)), Some(layer)) => {
                self.layer ^= 1;
                layer.resize(SIZES[self.layer]).unwrap();
            }
            (Some((Upset::OtherScreen, _)), _) => self.swap_screen(),
            (Some((Upset::OtherScreenAndBack, _)), _) => (0..2).for_each(|_| self.swap_screen()),
            (Some((Upset::Replug, _)), _) => {
                self.card.unplug(MAIN);
                self.card.plug(MAIN, fast(&[SIZES[self.screen]]));
            }
            (Some((Upset::CardRemoval, _)), _) => {
                self.card.remove_card();
                self.card.insert_card();
            }
        }
        (self.planned, self.upsets) = (None, self.upsets + 1);
    }

    fn swap_screen(&mut self) {
        self.screen ^= 1;
        self.card.plug(MAIN, fast(&[SIZES[self.screen]]));
    }
}

/// The simulated program. It draws in its layer if it has one, else in the window.
struct Program {
    window: Window,
    layer: Option<Layer>,
    _display: Display,
    preserved: bool,
    scene: Model,
    /// What each frame was meant to show, and where it differed from the frame before.
    history: Vec<(Model, Vec<Rect>)>,
    /// The size that the program last drew for.
    size: Size,
}

fn change(scene: &mut Model, area: Rect, colour: [u8; 3]) {
    *scene = Model::from_fn(SCENE, |x, y| match area.contains(x as i32, y as i32) {
        true => colour,
        false => scene.at(x, y),
    });
}

/// Checks what a new frame's age promises.
fn check_age(frame: &Frame<'_>, history: &[(Model, Vec<Rect>)], size: Size) {
    if frame.age() > 0 {
        assert_eq!(frame.size(), size, "a new size has age {}", frame.age());
        let (promised, _) = &history[history.len() - frame.age() as usize];
        promised.assert_same(&Model::of_frame(frame));
    }
}

impl Program {
    /// Draws in `locks` locks and swaps. Returns the age that the program believed.
    fn frame(&mut self, world: &mut World, random: &mut Rng, locks: u32) -> Option<u32> {
        let (asks_first, reports_damage) = (random.bool(), random.u32(..4) > 0);
        let mut damage = Vec::new();
        for _ in 0..locks {
            let area = Rect::new(random.i32(0..40), random.i32(0..30), 9, 7);
            change(&mut self.scene, area, [self.history.len() as u8, 200, 100]);
            damage.push(area);
        }
        let mut age = None;
        if asks_first && locks > 0 && self.layer.is_none() {
            world.gap(None);
            age = Some(self.window.age().unwrap());
        }
        let mut done = 0;
        while done < damage.len() {
            world.gap(self.layer.as_mut());
            let (mut frame, size) = match &mut self.layer {
                Some(layer) => (layer.lock().unwrap(), SIZES[world.layer]),
                None => (self.window.lock().unwrap(), SIZES[world.screen]),
            };
            assert_eq!(frame.size(), size);
            let picture = self.scene.resized(size);
            if done == 0 {
                check_age(&frame, &self.history, self.size);
                self.size = size;
                let age = *age.get_or_insert(frame.age()) as usize;
                let missed = self.history.iter().rev().take(age.saturating_sub(1));
                let missed = missed.flat_map(|(_, damage)| damage.iter().copied());
                for area in missed.chain((age == 0).then_some(size.rect())) {
                    picture.copy_to(&mut frame, area);
                }
            }
            picture.copy_to(&mut frame, damage[done]);
            let upsets = world.upsets;
            world.gap(None);
            match frame.unlock() {
                Ok(()) => done += 1,
                Err(Error::ModeChanged { .. }) if world.upsets > upsets => (done, age) = (0, None),
                Err(other) => panic!("{other}"),
            }
        }
        world.gap(self.layer.as_mut());
        match (&mut self.layer, reports_damage) {
            (Some(layer), true) => layer.swap_with_damage(&damage),
            (Some(layer), false) => layer.swap(),
            (None, true) => self.window.swap_with_damage(&damage),
            (None, false) => self.window.swap(),
        }
        .unwrap();
        self.history.push((self.scene.resized(self.size), damage));
        age
    }

    /// Returns whether the planned upset came about.
    fn run_calls(&mut self, world: &mut World, seed: u64) -> bool {
        let mut random = Rng::with_seed(seed);
        for _ in 0..3 {
            // Only a preserved window may be swapped with nothing drawn.
            let locks = [u32::from(!self.preserved), 1, 1, 1, 2][random.usize(..5)];
            self.frame(world, &mut random, locks);
        }
        let was_upset = world.planned.take().is_none();
        // One frame repairs the picture. A preserved frame after that need not be drawn whole.
        self.frame(world, &mut random, 1);
        let shown = self.scene.resized(self.size).resized(SIZES[world.screen]);
        self.window.finish().unwrap();
        shown.assert_same(&Model::of_image(&world.card.screen(MAIN).unwrap()));
        let age = self.frame(world, &mut random, 1);
        assert!(!self.preserved || age == Some(1), "the age stays {age:?}");
        was_upset
    }
}

fn run(seed: u64, in_layer: bool) {
    let mut random = Rng::with_seed(seed);
    let (preserved, shadow) = (
        seed & 1 == 0,
        [Shadow::Auto, Shadow::On][seed as usize / 2 % 2],
    );
    let card = (card().screen(fast(&SIZES[..1])))
        .damage_only(random.bool())
        .overlays(random.u8(..2));
    let Rig {
        card,
        display,
        mut window,
    } = Rig::with(card, |builder| builder.shadow(shadow));
    window.set_preserved(preserved);
    let layer = window.layer(SIZES[0]).format(Format::Xrgb8888);
    let mut program = Program {
        layer: in_layer.then(|| layer.preserved(preserved).build().unwrap()),
        window,
        _display: display,
        preserved,
        scene: Model::from_fn(SCENE, |x, y| [x as u8 * 5, y as u8 * 7, 255]),
        history: Vec::new(),
        size: SIZES[0],
    };
    let mut world = World {
        card,
        screen: 0,
        layer: 0,
        planned: None,
        upsets: 0,
    };
    program.frame(&mut world, &mut random, 1);
    use Upset::*;
    let upsets = [OtherScreen, OtherScreenAndBack, Replug, CardRemoval];
    for upset in upsets.into_iter().chain(in_layer.then_some(LayerResize)) {
        for gap in 0.. {
            println!("seed {seed}: {upset:?} in gap {gap}");
            world.planned = Some((upset, gap));
            if !program.run_calls(&mut world, seed) {
                break;
            }
        }
    }
}

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("EGL_TEST_SEEDS").map_or(8, |count| count.parse().unwrap())
}

#[test]
fn a_window_keeps_its_promises_whichever_gap_is_upset() {
    seeds().for_each(|seed| run(seed, false));
}

#[test]
fn a_layer_keeps_its_promises_whichever_gap_is_upset() {
    seeds().for_each(|seed| run(seed, true));
}
