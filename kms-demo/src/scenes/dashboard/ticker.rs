//! The scrolling line of news.

use kms_scene::{
    draw::{Canvas, Sketch, Strip, Style},
    theme::{AMBER, PANEL, Scale, TEXT},
};
use scanout::{Rect, Size};

const NEWS: [&str; 4] = [
    "Welcome to Alderwick Central",
    "Airport trains leave from platform 7",
    "Doors close 30 seconds before departure",
    "The lift to platforms 10 to 12 is back in service",
];

pub struct Ticker {
    /// The part of the ticker's band that letters can reach, which is all that a frame repaints.
    pub area: Rect,
    strip: Strip,
    /// The scrolling speed, in pixels per tick. A whole number keeps the motion even.
    step: u64,
}

impl Ticker {
    pub fn new(scale: Scale, band: Rect) -> Self {
        let (capital, gap) = (scale.px(16), scale.px(30));
        let (baseline, height) = (capital + scale.px(3), capital + scale.px(9));
        let mut sketch = Sketch::default();
        let mut x = 0;
        for item in NEWS {
            let style = Style::regular(capital, TEXT);
            x += gap + sketch.write(item, (x + gap, baseline), style) + gap;
            let radius = scale.px(3);
            sketch.disc((x + radius, baseline - capital / 2), radius, AMBER);
            x += 2 * radius;
        }
        let strip = Strip::new(sketch, Size::new(x as u32, height as u32), PANEL);
        let y = band.y + (band.height + capital) / 2 - baseline;
        Self {
            area: Rect { y, height, ..band },
            strip,
            step: scale.px(1) as u64,
        }
    }

    pub fn paint(&self, canvas: &mut Canvas, tick: u64) {
        self.strip.paint(canvas, self.area, tick * self.step);
    }
}
