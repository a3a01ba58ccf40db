//! A line that scrolls on a translucent band, on a layer over the show.

use kms_scene::{
    draw::{Canvas, Sketch, Strip, Style, is_right_to_left},
    theme::Scale,
};
use scanout::{Layer, Rect, Result, Size, Window};

/// The alpha of the band, which is black.
const SHADE: u32 = 160;

pub struct Caption {
    text: String,
    band: Option<Band>,
}

/// The caption as it is laid out for one size of window.
struct Band {
    /// The window size that the band is laid out for. `None` if the layer could not be placed
    /// because the window had shrunk; the next frame then lays the band out again.
    window: Option<Size>,
    layer: Layer,
    strip: Strip,
    /// The scrolling speed, in pixels per tick, modulo the strip's length.
    step: u64,
}

impl Caption {
    pub fn new(text: String) -> Self {
        Self { text, band: None }
    }

    pub fn draw(&mut self, window: &Window, tick: u64) -> Result<()> {
        let size = window.size();
        let band = match self.band.take() {
            Some(band) if band.window == Some(size) => band,
            _ => Band::new(&self.text, window, size)?,
        };
        let Band {
            layer, strip, step, ..
        } = self.band.insert(band);
        layer.draw(|frame| {
            let whole = frame.size().rect();
            strip.paint(&mut Canvas::of_frame(frame), whole, tick * *step);
            frame.add_damage(whole);
        })
    }
}

impl Band {
    fn new(text: &str, window: &Window, size: Size) -> Result<Self> {
        let (scale, whole) = (Scale::of(size), size.rect());
        let (capital, height) = (scale.px(24), scale.px(64).min(whole.height));
        let (mut sketch, start) = (Sketch::default(), (scale.px(40), (height + capital) / 2));
        let width = sketch.write(text, start, Style::bold(capital, 0xff_ffff));
        let length = width + scale.px(160);
        // The text is drawn white on black, so each pixel's value is both its coverage and its
        // premultiplied colour.
        let strip = Strip::new(sketch, Size::new(length as u32, height as u32), 0)
            .map(|white| (SHADE + (white & 0xff) * (255 - SHADE) / 255) << 24 | white);

        let band = Size::new(size.width, height as u32);
        let mut layer = window.layer(band).preserved(false).build()?;
        layer.set_order(1);
        let placed = layer.set_destination(Rect {
            y: whole.height - height,
            height,
            ..whole
        });
        // Text moves against its direction of reading, so that its first words come in first.
        let step = if is_right_to_left(text) {
            length - scale.px(2)
        } else {
            scale.px(2)
        } as u64;
        Ok(Self {
            window: placed.is_ok().then_some(size),
            layer,
            strip,
            step,
        })
    }
}
