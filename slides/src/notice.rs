//! The message that is shown when there are no slides.

use std::path::Path;

use kms_scene::{
    draw::{Align, Canvas, Sketch, Style, Typesetter, filled},
    theme::{AMBER, MUTED, PAGE, Scale, TEXT},
};
use scanout::Size;

/// Draws the message, and returns the whole screen's pixels. `None` if memory runs out.
pub fn notice(text: &str, folder: &Path, size: Size) -> Option<Vec<u32>> {
    let mut pixels = filled(size, PAGE)?;
    let (scale, whole, mut font) = (Scale::of(size), size.rect(), Typesetter::default());
    let (x, y) = (whole.width / 2, whole.height / 2);
    let mut sketch = Sketch::default();
    let lines = [
        (text, Style::bold(scale.px(22), TEXT), y - scale.px(30)),
        (
            "Put pictures or films in",
            Style::regular(scale.px(15), MUTED),
            y + scale.px(20),
        ),
        (
            &folder.to_string_lossy(),
            Style::regular(scale.px(15), AMBER),
            y + scale.px(50),
        ),
    ];
    for (line, style, y) in lines {
        font.write(
            &mut sketch,
            line,
            (x, y),
            style
                .aligned(Align::Centre)
                .within(whole.width - scale.px(20)),
        );
    }
    sketch.paint(&mut Canvas::new(&mut pixels, size));
    Some(pixels)
}
