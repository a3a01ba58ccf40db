//! The embedded-graphics target, against a target that only knows how to set one pixel.

use std::convert::Infallible;

use embedded_graphics::{
    mono_font::{MonoTextStyle, ascii::FONT_6X10},
    pixelcolor::Rgb888,
    prelude::*,
    primitives::{Circle, Line, PrimitiveStyle, Rectangle},
    text::Text,
};
use scanout::{Display, Format, Layer, Rect, Window, embedded::Target, headless::Headless};

const SIZE: Size = Size::new(75, 50);

struct Model(Vec<Rgb888>);

impl OriginDimensions for Model {
    fn size(&self) -> Size {
        SIZE
    }
}

impl DrawTarget for Model {
    type Color = Rgb888;
    type Error = Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<Rgb888>>>(
        &mut self,
        pixels: I,
    ) -> Result<(), Infallible> {
        let screen = self.bounding_box();
        for Pixel(at, colour) in pixels.into_iter().filter(|pixel| screen.contains(pixel.0)) {
            self.0[at.y as usize * SIZE.width as usize + at.x as usize] = colour;
        }
        Ok(())
    }
}

fn open(format: Format) -> (Headless, Window) {
    let card = Headless::new(scanout::Size::new(SIZE.width, SIZE.height));
    let display = Display::builder().headless(&card).open().unwrap();
    let mut window = display.window().format(format).build().unwrap();
    window.set_swap_interval(0);
    (card, window)
}

fn draw_something(target: &mut impl DrawTarget<Color = Rgb888, Error = Infallible>, seed: u64) {
    // Colours that RGB565 holds exactly.
    const COLOURS: [Rgb888; 4] = [
        Rgb888::RED,
        Rgb888::GREEN,
        Rgb888::BLUE,
        Rgb888::new(0x84, 0x41, 0x21),
    ];
    let mut random = fastrand::Rng::with_seed(seed);
    let mut point = || Point::new(random.i32(-30..90), random.i32(-30..70));
    let (from, to, colour) = (point(), point(), COLOURS[random.usize(..4)]);
    let area = Rectangle::with_corners(from, to);
    let Ok(()) = match seed % 5 {
        0 => target.fill_solid(&area, colour),
        1 => target.fill_contiguous(
            &area,
            COLOURS.into_iter().cycle().take(random.usize(..3000)),
        ),
        2 => Line::new(from, to)
            .into_styled(PrimitiveStyle::with_stroke(colour, 2))
            .draw(target),
        3 => Circle::new(from, 25)
            .into_styled(PrimitiveStyle::with_fill(colour))
            .draw(target),
        _ => Text::new("scanout", from, MonoTextStyle::new(&FONT_6X10, colour))
            .draw(target)
            .map(drop),
    };
}

#[test]
fn the_screen_follows_the_model_and_the_damage_covers_every_change() {
    for format in [Format::Xrgb8888, Format::Argb8888, Format::Rgb565] {
        let (card, mut window) = open(format);
        let mut model = Model(vec![Rgb888::BLACK; (SIZE.width * SIZE.height) as usize]);
        for frame in 0..40 {
            let before = model.0.clone();
            let mut target = Target::new(window.lock().unwrap());
            for seed in [2 * frame, 2 * frame + 1] {
                draw_something(&mut target, seed);
                draw_something(&mut model, seed);
            }
            let damage = target.unlock().unwrap();
            window.swap_with_damage(&damage).unwrap();
            window.finish().unwrap();
            let screen = card.screen("HEADLESS-1").unwrap();
            for (at, (new, old)) in model
                .bounding_box()
                .points()
                .zip(model.0.iter().zip(&before))
            {
                assert_eq!(
                    screen.rgb(at.x as u32, at.y as u32),
                    [new.r(), new.g(), new.b()],
                    "{format}, frame {frame}, {at}"
                );
                assert!(
                    new == old || damage.iter().any(|area| area.contains(at.x, at.y)),
                    "frame {frame}, {at}"
                );
            }
        }
    }
}

#[test]
fn the_damage_is_only_what_was_drawn_on_the_screen() {
    let (_card, mut window) = open(Format::Xrgb8888);
    let mut target = Target::new(window.lock().unwrap());
    let far = [
        Point::new(i32::MIN, 0),
        Point::new(0, i32::MAX),
        Point::new(75, 0),
    ];
    let Ok(()) = target.draw_iter(
        far.into_iter()
            .chain([Point::new(3, 4)])
            .map(|at| Pixel(at, Rgb888::RED)),
    );
    let Ok(()) = target.fill_solid(
        &Rectangle::new(Point::new(70, 45), Size::new(u32::MAX, u32::MAX)),
        Rgb888::RED,
    );
    let Ok(()) = target.fill_solid(
        &Rectangle::new(Point::new(i32::MAX, 9), Size::new(9, 9)),
        Rgb888::RED,
    );
    let mut damage = target.unlock().unwrap();
    damage.sort_by_key(|area| area.x);
    assert_eq!(damage, [Rect::new(3, 4, 1, 1), Rect::new(70, 45, 5, 5)]);
}

#[test]
fn inside_draw_the_target_reports_its_damage_to_the_frame() {
    let (card, mut window) = open(Format::Xrgb8888);
    let mut model = Model(vec![Rgb888::BLACK; (SIZE.width * SIZE.height) as usize]);
    for seed in 0..20 {
        draw_something(&mut model, seed);
        let drawn = Window::draw(&mut window, |frame| {
            // With damage given, the swap sends nothing that the target fails to report.
            frame.add_damage(Rect::default());
            draw_something(&mut Target::new(frame), seed);
        });
        drawn.unwrap();
        window.finish().unwrap();
        let screen = card.screen("HEADLESS-1").unwrap();
        for (at, colour) in model.bounding_box().points().zip(&model.0) {
            let shown = screen.rgb(at.x as u32, at.y as u32);
            assert_eq!(shown, [colour.r(), colour.g(), colour.b()], "{seed}, {at}");
        }
    }
}

#[test]
fn a_layer_is_drawn_like_a_window() {
    let (card, mut window) = open(Format::Xrgb8888);
    window.draw(|_| ()).unwrap();
    let mut layer = window.layer(scanout::Size::new(4, 4)).build().unwrap();
    let drawn = Layer::draw(&mut layer, |frame| {
        let Ok(()) = Target::new(frame).clear(Rgb888::GREEN);
    });
    drawn.unwrap();
    layer.finish().unwrap();
    let screen = card.screen("HEADLESS-1").unwrap();
    assert_eq!([screen.rgb(3, 3), screen.rgb(4, 4)], [[0, 255, 0], [0; 3]]);
}
