//! Random stacks of layers, on cards with random planes and on both back ends of the compositor, against a plain model.

use fastrand::Rng;
use scanout::BufferFormat::{Nv12, P010, Yuv420};
use scanout::{ColorEncoding, ColorRange, Compose, Format, Layer, Planes, Rect, Size, Window};
use suite_support::{
    model::{Model, ROTATIONS},
    pictures::{Picture, distance},
};

use crate::rig::*;

/// The tolerance for unscaled RGB layers. A plane and the compositor round each blend differently.
const PLAIN: u8 = 3;
/// The tolerance for scaled or YUV layers. Filters and matrices differ a little, and a plane's edge
/// is cut at a whole pixel.
const SCALED_OR_YUV: u8 = 8;

/// Equal layers in three windows, and what they should show. The first window has planes, the second
/// has none, and the GPU composes for the third.
struct Triple {
    layers: [Layer; 3],
    format: Format,
    picture: Picture,
    drawn: bool,
    is_yuv: bool,
    crop: Rect,
    to: Rect,
    order: i32,
    opacity: f32,
    visible: bool,
}

impl Triple {
    fn new(random: &mut Rng, windows: [&Window; 3]) -> Self {
        let size = Size::new(random.u32(4..30) * 2, random.u32(4..20) * 2);
        let format = [Format::Xrgb8888, Format::Argb8888][random.usize(..2)];
        let mut triple = Self {
            layers: windows.map(|window| window.layer(size).format(format).build().unwrap()),
            format,
            picture: Picture::rgb(size, format, 0),
            drawn: false,
            is_yuv: false,
            crop: size.rect(),
            to: size.rect(),
            order: 0,
            opacity: 1.0,
            visible: true,
        };
        triple.show_another(random);
        triple
    }

    fn show_another(&mut self, random: &mut Rng) {
        let (size, seed, kind) = (self.picture.size, random.u32(..99), random.u32(..7));
        let encoding = [
            ColorEncoding::Bt601,
            ColorEncoding::Bt709,
            ColorEncoding::Bt2020,
        ][random.usize(..3)];
        let color = (
            encoding,
            [ColorRange::Limited, ColorRange::Full][random.usize(..2)],
        );
        (self.drawn, self.is_yuv) = (kind < 2, kind > 3);
        self.picture = match kind {
            4 => Picture::yuv(size, Nv12, color, seed),
            5 => Picture::yuv(size, Yuv420, color, seed),
            6 => Picture::yuv(size, P010, color, seed),
            _ => Picture::rgb(size, self.format, seed),
        };
        self.send(random, None);
    }

    fn send(&mut self, random: &mut Rng, damage: Option<Rect>) {
        let (picture, in_memory) = (&self.picture, random.bool());
        for layer in &mut self.layers {
            if self.drawn {
                let paint = |frame: &mut scanout::Frame<'_>| {
                    picture.draw_in(frame);
                    damage.into_iter().for_each(|area| frame.add_damage(area));
                };
                layer.draw(paint).unwrap();
            } else {
                let buffer = if in_memory {
                    picture.in_memory()
                } else {
                    in_a_file(picture, picture.layout)
                };
                layer
                    .present_with(&buffer, damage.as_ref().map(std::slice::from_ref), None)
                    .unwrap();
            }
        }
    }

    fn change(&mut self, random: &mut Rng, window: Size) {
        let whole = self.picture.size.rect();
        match random.u32(..9) {
            0 => return self.show_another(random),
            // A patch has a sharp edge, where filters would differ by more.
            1 if !self.is_yuv
                && self.crop == whole
                && self.to
                    == (Rect {
                        x: self.to.x,
                        y: self.to.y,
                        ..whole
                    }) =>
            {
                let area = Rect::new(random.i32(0..8), random.i32(0..8), 9, 5);
                self.picture.patch(
                    &Picture::rgb(self.picture.size, self.format, random.u32(..99)),
                    area,
                );
                return self.send(random, Some(area));
            }
            2 => self.order = random.i32(-2..3),
            3 => self.opacity = [1.0, 1.0, 0.5, 0.0][random.usize(..4)],
            4 => self.visible = random.u32(..4) > 0,
            5 => {
                self.crop = Rect::new(
                    random.i32(0..3),
                    random.i32(0..3),
                    whole.width - 2,
                    whole.height - 2,
                );
                (self.to.width, self.to.height) = (self.crop.width, self.crop.height);
            }
            6 => {
                let side = |random: &mut Rng, length: i32| random.i32(length * 2 / 3..=length * 3);
                self.to = Rect::new(
                    0,
                    0,
                    side(random, self.crop.width),
                    side(random, self.crop.height),
                );
                if random.bool() {
                    self.to = window.rect();
                }
                self.show_another(random);
            }
            _ => {}
        }
        if self.to != window.rect() {
            self.to.x = random.i32(1 - self.to.width..window.width as i32);
            self.to.y = random.i32(1 - self.to.height..window.height as i32);
        }
        for layer in &mut self.layers {
            layer.set_crop(Some(self.crop)).unwrap();
            layer.set_destination(self.to).unwrap();
            layer.set_order(self.order);
            layer.set_opacity(self.opacity).unwrap();
            layer.set_visible(self.visible);
        }
    }
}

/// Returns how many of the pictures for this seed used more than one plane.
fn run(seed: u64) -> usize {
    let mut random = Rng::with_seed(seed);
    let card = card()
        .overlays(random.u8(0..4))
        .plane_scaling(random.u8(1..5))
        .yuv_planes(random.bool())
        .plane_rotation(random.u32(..4) > 0)
        .damage_only(random.bool());
    let rotation = ROTATIONS[random.usize(..7).saturating_sub(3)];
    let beside_the_gpu = [Planes::Off, Planes::Auto][seed as usize % 2];
    let mut rigs = [
        (Planes::Auto, Compose::Cpu),
        (Planes::Off, Compose::Cpu),
        (beside_the_gpu, Compose::Gpu),
    ]
    .map(|(planes, compose)| {
        Rig::with(card.clone(), |b| {
            b.rotate(rotation).planes(planes).compose(compose)
        })
    });
    let mut bottoms = rigs
        .each_mut()
        .map(|rig| Model::show_new(&mut rig.window, 1));
    let (size, mut triples, mut on_planes) = (bottoms[0].size, Vec::<Triple>::new(), 0);
    for step in 0..30 {
        let batches = random
            .bool()
            .then(|| rigs.each_ref().map(|rig| rig.window.batch().unwrap()));
        for _ in 0..random.u32(1..4) {
            let index = random.usize(..triples.len().max(1));
            match random.u32(..12) {
                0 | 1 if triples.len() < 5 => triples.push(Triple::new(
                    &mut random,
                    rigs.each_ref().map(|it| &it.window),
                )),
                2 if triples.len() > 2 => drop(triples.remove(index)),
                3 => {
                    let area = Rect::new(random.i32(0..60), random.i32(0..60), 20, 20);
                    (rigs.iter_mut().zip(&mut bottoms))
                        .for_each(|(rig, model)| model.show_change(&mut rig.window, area, step));
                }
                4 if batches.is_none() => {
                    for rig in [&rigs[0], &rigs[2]] {
                        rig.card.unplug(MAIN);
                        rig.card.plug(MAIN, fast(&[SMALL]));
                    }
                }
                _ if !triples.is_empty() => triples[index].change(&mut random, size),
                _ => {}
            }
        }
        drop(batches);
        let mut shown: Vec<&Triple> = triples.iter().filter(|triple| triple.visible).collect();
        shown.sort_by_key(|triple| triple.order);
        let lay = |below: Model, it: &&Triple| it.picture.over(&below, it.crop, it.to, it.opacity);
        let model = shown.iter().fold(bottoms[0].clone(), lay).rotated(rotation);
        let is_plain = |it: &&Triple| {
            !it.is_yuv && (it.crop.width, it.crop.height) == (it.to.width, it.to.height)
        };
        let tolerance = if shown.iter().all(is_plain) {
            PLAIN
        } else {
            SCALED_OR_YUV
        };
        let [with, without, on_gpu] = rigs.each_mut().map(|rig| {
            rig.window.finish().unwrap();
            Model::of_image(&rig.card.screen(MAIN).unwrap())
        });
        let distances = [
            distance(&with, &without),
            distance(&with, &model),
            distance(&without, &model),
            distance(&on_gpu, &without),
            distance(&on_gpu, &model),
        ];
        assert!(
            distances.iter().all(|&it| it <= tolerance),
            "seed {seed}, step {step}: {distances:?}, {rotation:?}, {:#?}, {:?}",
            shown
                .iter()
                .map(|it| format!("{:?} to {:?}, YUV: {}", it.crop, it.to, it.is_yuv))
                .collect::<Vec<_>>(),
            rigs[0].card.planes(MAIN),
        );
        assert_eq!(rigs[1].card.planes(MAIN).len(), 1);
        on_planes += usize::from(rigs[0].card.planes(MAIN).len() > 1);
    }
    if seed == 0 && cfg!(feature = "gles") {
        let status = scanout::raw::status(&rigs[2].display).unwrap();
        assert!(
            status.outputs[0]
                .layers
                .iter()
                .any(|it| it.way.contains("by the GPU")),
            "{status:?}"
        );
    }
    on_planes
}

#[test]
fn random_stacks_look_the_same_with_planes_and_without_and_on_the_gpu() {
    let seeds = std::env::var("EGL_TEST_SEEDS").map_or(60, |count| count.parse().unwrap());
    let on_planes: usize = (0..seeds).map(run).sum();
    assert!(
        on_planes > seeds as usize * 5,
        "only {on_planes} pictures used overlays"
    );
}
