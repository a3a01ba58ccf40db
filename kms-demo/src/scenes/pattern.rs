//! A test card for a new panel.

use std::time::Duration;

use kms_scene::{
    Moment, Scene,
    draw::{Align, Canvas, Colour, Sketch, Stencil, Style, mix},
    theme::Scale,
};
use scanout::{Display, Event, Rect, Size, Window};
use tiny_skia::PathBuilder;

const BLACK: Colour = 0x00_0000;
const WHITE: Colour = 0xff_ffff;
const GREY: Colour = 0x20_2020;
/// Each bar carries its name, so that swapped channels show.
const BARS: [(&str, Colour); 8] = [
    ("White", WHITE),
    ("Yellow", 0xff_ff00),
    ("Cyan", 0x00_ffff),
    ("Green", 0x00_ff00),
    ("Magenta", 0xff_00ff),
    ("Red", 0xff_0000),
    ("Blue", 0x00_00ff),
    ("Black", BLACK),
];

#[derive(Default)]
pub struct Pattern {
    /// The output's name and mode, as text.
    title: String,
    rate: FrameRate,
    /// What the window shows now; `None` until the whole card has been drawn.
    shown: Option<Shown>,
}

struct Shown {
    card: Sketch,
    caption: Sketch,
    caption_text: String,
    bar: Rect,
}

/// The rate of frames that reach the screen, measured between flip timestamps about a second apart.
#[derive(Default)]
struct FrameRate {
    since: Option<Duration>,
    frames: u32,
    hertz: Option<f64>,
}

impl FrameRate {
    fn count(&mut self, flip: Duration) {
        let Some(since) = self.since else {
            self.since = Some(flip);
            return;
        };
        self.frames += 1;
        let span = flip.saturating_sub(since);
        if span >= Duration::from_secs(1) {
            *self = Self {
                since: Some(flip),
                frames: 0,
                hertz: Some(f64::from(self.frames) / span.as_secs_f64()),
            };
        }
    }
}

/// A horizontal band of the card, inside the border and a black gap. `from` and `to` are in
/// twentieths of the height.
fn band(size: Size, from: i32, to: i32) -> Rect {
    let Rect { width, height, .. } = size.rect();
    let y = |twentieths| 2 + (height - 4) * twentieths / 20;
    Rect::new(2, y(from), width - 4, y(to) - y(from))
}

fn column(band: Rect, index: i32, count: i32) -> Rect {
    let x = |index| band.x + band.width * index / count;
    Rect {
        x: x(index),
        width: x(index + 1) - x(index),
        ..band
    }
}

impl Pattern {
    fn card(size: Size) -> Sketch {
        let (scale, whole) = (Scale::of(size), size.rect());
        let mut card = Sketch::default();
        card.fill(whole, WHITE);
        card.fill(Rect::new(1, 1, whole.width - 2, whole.height - 2), BLACK);

        let bars = band(size, 0, 8);
        for (index, (name, colour)) in (0..).zip(BARS) {
            let bar = column(bars, index, 8);
            card.fill(bar, colour);
            let ink = if index < 4 { BLACK } else { WHITE };
            let style = Style::bold(scale.px(14).min(bar.width / 7), ink).aligned(Align::Centre);
            card.write(name, (bar.x + bar.width / 2, bar.y + scale.px(32)), style);
        }
        // A circle that looks oval gives away a wrong aspect ratio.
        let radius = (bars.height * 3 / 10).min(bars.width / 3) as f32;
        for (colour, pen) in [(BLACK, 8), (WHITE, 3)] {
            let ring = Stencil::stroked(
                PathBuilder::from_circle(0.0, 0.0, radius),
                scale.px(pen) as f32,
            );
            card.stamp(
                ring,
                (whole.width / 2, bars.y + bars.height * 3 / 5),
                colour,
            );
        }

        for (row, colour) in (8..).zip([0xff_0000, 0x00_ff00, 0x00_00ff, WHITE]) {
            for level in 0..=255 {
                card.fill(
                    column(band(size, row, row + 1), level.into(), 256),
                    mix(BLACK, colour, level),
                );
            }
        }

        // Lines one pixel apart blur or ripple when the panel scales the picture.
        let (left, right) = (
            column(band(size, 12, 13), 0, 2),
            column(band(size, 12, 13), 1, 2),
        );
        for x in (left.x..left.x + left.width).step_by(2) {
            card.fill(Rect::new(x, left.y, 1, left.height), WHITE);
        }
        for y in (right.y..right.y + right.height).step_by(2) {
            card.fill(Rect::new(right.x, y, right.width, 1), WHITE);
        }
        card.fill(band(size, 16, 20), GREY);
        card
    }

    fn caption(&self, size: Size, rate: &str) -> Sketch {
        let (scale, area) = (Scale::of(size), band(size, 13, 16));
        let (x, y) = (area.x + area.width / 2, area.y + area.height / 2);
        let mut caption = Sketch::default();
        let title = Style::bold(scale.px(20), WHITE)
            .aligned(Align::Centre)
            .within(area.width);
        caption.write(&self.title, (x, y - scale.px(4)), title);
        let detail = Style::regular(scale.px(14), WHITE)
            .aligned(Align::Centre)
            .within(area.width);
        caption.write(rate, (x, y + scale.px(22)), detail);
        caption
    }
}

impl Scene for Pattern {
    fn attach(&mut self, display: &Display, window: &Window) {
        let name = window.output();
        let output = display
            .outputs()
            .into_iter()
            .find(|output| *output.name == *name);
        self.title = match output.and_then(|output| output.mode) {
            Some(mode) => format!("{name}   {mode}"),
            None => name.to_string(),
        };
        self.shown = None;
    }

    fn handle(&mut self, event: &Event, _: &mut Window) -> scanout::Result<()> {
        if let Event::Flipped {
            time, shown: true, ..
        } = event
        {
            self.rate.count(*time);
        }
        Ok(())
    }

    fn restart(&mut self, _: Size) {
        self.shown = None;
    }

    fn draw(&mut self, canvas: &mut Canvas, now: &Moment, damage: &mut Vec<Rect>) {
        let size = canvas.size();
        let mut shown = self.shown.take().unwrap_or_else(|| {
            damage.push(size.rect());
            Shown {
                card: Self::card(size),
                caption: Sketch::default(),
                caption_text: String::new(),
                bar: Rect::default(),
            }
        });

        let text = match self.rate.hertz {
            Some(hertz) => format!("{size} surface, {hertz:.1} frames a second"),
            None => format!("{size} surface"),
        };
        if text != shown.caption_text {
            damage.push(shown.caption.replace(self.caption(size, &text)));
            shown.caption_text = text;
        }

        for &area in damage.iter() {
            shown.card.paint(&mut canvas.clipped(area));
            shown.caption.paint(&mut canvas.clipped(area));
        }

        // A torn frame breaks the bar in two.
        let (scale, track) = (Scale::of(size), band(size, 16, 20));
        let x = track.x + (now.tick * scale.px(8) as u64 % track.width.max(1) as u64) as i32;
        let bar = Rect {
            x,
            width: scale.px(24),
            ..track
        }
        .intersect(track);
        canvas.fill(shown.bar, GREY);
        canvas.fill(bar, WHITE);
        damage.extend([std::mem::replace(&mut shown.bar, bar), bar]);
        self.shown = Some(shown);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use kms_scene::checks::{Paper, SIZES, moment};

    #[test]
    fn drawing_changes_equals_drawing_everything() {
        for size in SIZES {
            let (mut paper, mut now) = (Paper::new(Pattern::default(), size), moment());
            for (ticks, hertz) in [
                (0, None),
                (1, None),
                (1, Some(59.9)),
                (167, Some(7.0)),
                (1, Some(7.1)),
            ] {
                now.tick += ticks;
                let mut fresh = Paper::new(Pattern::default(), size);
                for paper in [&mut paper, &mut fresh] {
                    paper.scene.rate.hertz = hertz;
                    paper.draw(&now);
                }
                assert!(paper.pixels == fresh.pixels, "{size} at tick {}", now.tick);
            }
        }
    }

    #[test]
    fn the_border_is_one_pixel_wide() {
        let mut paper = Paper::new(Pattern::default(), Size::new(376, 960));
        paper.draw(&moment());
        for (inset, colour) in [(0, WHITE), (1, BLACK)] {
            let (right, bottom) = (375 - inset, 959 - inset);
            let across = (inset..=right).flat_map(|x| [(x, inset), (x, bottom)]);
            for (x, y) in across.chain((inset..=bottom).flat_map(|y| [(inset, y), (right, y)])) {
                assert_eq!(paper.pixel(x, y), colour, "({x}, {y})");
            }
        }
    }

    #[test]
    fn the_rate_comes_from_flip_timestamps() {
        let mut rate = FrameRate::default();
        (0..=50).for_each(|frame| rate.count(Duration::from_millis(7000 + 20 * frame)));
        assert_eq!(rate.hertz, Some(50.0));
    }
}
