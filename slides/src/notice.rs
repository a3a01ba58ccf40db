//! The message that is shown when there are no slides.

use std::path::Path;

use kms_scene::{
    draw::{Align, Canvas, Sketch, Style, filled},
    theme::{AMBER, MUTED, PAGE, Scale, TEXT},
};
use scanout::Size;

/// Draws the message, and returns the whole screen's pixels. `None` if memory runs out.
pub fn notice(text: &str, folder: &Path, size: Size) -> Option<Vec<u32>> {
    let mut pixels = filled(size, PAGE)?;
    let (scale, whole) = (Scale::of(size), size.rect());
    let (x, y) = (whole.width / 2, whole.height / 2);
    let mut sketch = Sketch::default();
    let mut line = |text: &str, y: i32, style: Style| {
        let centred = style.aligned(Align::Centre);
        sketch.write(text, (x, y), centred.within(whole.width - scale.px(20)));
    };
    let small = |colour| Style::regular(scale.px(15), colour);
    line(text, y - scale.px(30), Style::bold(scale.px(22), TEXT));
    line("Put pictures or films in", y + scale.px(20), small(MUTED));
    line(&folder.to_string_lossy(), y + scale.px(50), small(AMBER));
    sketch.paint(&mut Canvas::new(&mut pixels, size));
    Some(pixels)
}
