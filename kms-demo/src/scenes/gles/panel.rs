//! The texture: drawn by the CPU, and sent to GL a few rectangles at a time.

use std::time::Duration;

use anyhow::{Context, Result};
use kms_scene::{
    draw::{Canvas, Sketch, Style},
    theme::{AMBER, GREEN, MUTED, PANEL, RAISED, TEXT},
};
use scanout::{
    Format, Image, Rect, Size,
    gles::{Driver, Pixmap},
};

const SIDE: i32 = 512;
const MARGIN: i32 = 40;
const COUNTER: Rect = Rect::new(MARGIN, 190, SIDE - 2 * MARGIN, 110);
const CHART: Rect = Rect::new(MARGIN, 330, SIDE - 2 * MARGIN, 96);
const BAR_PITCH: i32 = 12;
/// A frame that took this long fills the chart's height.
const SLOW_FRAME: Duration = Duration::from_millis(50);

pub struct Panel {
    pixmap: Pixmap,
    last_frame: Duration,
}

impl Panel {
    /// Draws the panel's fixed parts, and attaches the panel to the bound texture.
    pub fn new(driver: &Driver, renderer: &str) -> Result<Self> {
        let size = Size::new(SIDE as u32, SIDE as u32);
        let mut image = Image::new(size, Format::Xrgb8888).context("no memory for the panel")?;
        let mut sketch = Sketch::default();
        sketch.fill(size.rect(), AMBER);
        sketch.rounded(Rect::new(8, 8, SIDE - 16, SIDE - 16), 12, PANEL);
        sketch.fill(CHART, RAISED);
        let route = if driver.uses_gbm() {
            "scanned out through GBM"
        } else {
            "read back to the screen"
        };
        let small = Style::regular(17, MUTED).within(COUNTER.width);
        sketch.write("OpenGL ES", (MARGIN, 88), Style::bold(44, TEXT));
        sketch.write(renderer, (MARGIN, 130), small);
        sketch.write(route, (MARGIN, 164), small);
        sketch.write("frames, and the time each took", (MARGIN, 466), small);
        paint(&sketch, &mut image);
        let pixmap = driver.pixmap(image)?;
        pixmap.bind_texture()?;
        Ok(Self {
            pixmap,
            last_frame: Duration::ZERO,
        })
    }

    /// Redraws the counter and one bar of the chart.
    pub fn update(&mut self, frame: u64, now: Duration) -> scanout::Result<()> {
        let took = now.saturating_sub(std::mem::replace(&mut self.last_frame, now));
        let height =
            (took.div_duration_f32(SLOW_FRAME).clamp(0.04, 1.0) * CHART.height as f32) as i32;
        let column = ((frame - 1) % (CHART.width / BAR_PITCH) as u64) as i32;
        let slot = Rect {
            x: CHART.x + column * BAR_PITCH,
            width: BAR_PITCH,
            ..CHART
        };

        let mut sketch = Sketch::default();
        sketch.fill(COUNTER, PANEL);
        let figures = Style::bold(72, AMBER).within(COUNTER.width);
        sketch.write(frame, (COUNTER.x, COUNTER.y + 92), figures);
        sketch.fill(slot, RAISED);
        sketch.fill(
            Rect::new(
                slot.x + 2,
                slot.y + slot.height - height,
                BAR_PITCH - 4,
                height,
            ),
            GREEN,
        );
        self.pixmap
            .update(&[COUNTER, slot], |image| paint(&sketch, image))
    }
}

fn paint(sketch: &Sketch, image: &mut Image) {
    let size = image.size();
    sketch.paint(&mut Canvas::new(
        bytemuck::cast_slice_mut(image.bytes_mut()),
        size,
    ));
}
