//! Single lines of text, in Inter and the system's fonts.

use std::{cell::RefCell, collections::HashMap, rc::Rc};

use harfrust::GlyphId;
use harfrust::font::glyph::outline::{DrawMemory, DrawOptions, PathSink};
use tiny_skia::{PathBuilder, Transform};

use super::fonts::{FontId, Fonts};
use super::shaping::{Glyph, Line, shape};
use super::{Colour, Sketch, Stencil};

/// Glyphs start at this many positions within a pixel, so that small text is evenly spaced.
const PHASES: i32 = 3;
/// A cache with more entries than this is emptied, so that months of typing cannot fill the memory.
const CACHE_LIMIT: usize = 4096;

/// The height of Inter's capitals, in ems.
const CAPITAL: f32 = 1490.0 / 2048.0;

/// Which part of a line lies at the given x.
#[derive(Clone, Copy)]
pub enum Align {
    /// The start of the line.
    Left,
    /// The middle of the line.
    Centre,
    /// The end of the line.
    Right,
}

/// The size, weight, colour and alignment of a line of text.
#[derive(Clone, Copy)]
pub struct Style {
    /// The height of a capital in pixels. Whole pixels keep the tops of letters sharp.
    height: i32,
    bold: bool,
    colour: Colour,
    align: Align,
    max_width: i32,
}

impl Style {
    /// Left-aligned text whose capitals are `height` pixels high.
    pub fn regular(height: i32, colour: Colour) -> Self {
        Self {
            height,
            bold: false,
            colour,
            align: Align::Left,
            max_width: i32::MAX,
        }
    }

    /// [`regular`](Self::regular), in the bold face.
    pub fn bold(height: i32, colour: Colour) -> Self {
        Self {
            bold: true,
            ..Self::regular(height, colour)
        }
    }

    /// Sets which part of the line lies at the given x.
    pub fn aligned(self, align: Align) -> Self {
        Self { align, ..self }
    }

    /// Limits the line to `max_width` pixels. A longer line is cut short with an ellipsis.
    pub fn within(self, max_width: i32) -> Self {
        Self { max_width, ..self }
    }
}

thread_local! {
    static TYPESETTER: RefCell<Typesetter> = RefCell::default();
}

impl Sketch {
    /// Adds a line of text whose baseline passes through `at`, and returns the line's width.
    pub fn write(&mut self, text: impl ToString, at: (i32, i32), style: Style) -> i32 {
        TYPESETTER
            .with_borrow_mut(|typesetter| typesetter.write(self, &text.to_string(), at, style))
    }
}

/// The fonts, with caches of shaped lines and rasterised glyphs.
#[derive(Default)]
struct Typesetter {
    fonts: Fonts,
    lines: HashMap<(String, bool), Rc<Line>>,
    stencils: HashMap<(FontId, GlyphId, i32, i32), Rc<Stencil>>,
}

impl Typesetter {
    fn write(&mut self, sketch: &mut Sketch, text: &str, (x, y): (i32, i32), style: Style) -> i32 {
        let (em, mut line, mut kept) = (
            style.height as f32 / CAPITAL,
            self.line(text, style),
            text.chars(),
        );
        while line.width * em > style.max_width as f32 && kept.next_back().is_some() {
            let shorter = kept.as_str().trim_end_matches([' ', ',']);
            line = self.line(&format!("{shorter}…"), style);
        }
        let width = line.width * em;
        let start = match style.align {
            Align::Left => 0.0,
            Align::Centre => -width / 2.0,
            Align::Right => -width,
        };
        for &glyph in &line.glyphs {
            let steps = ((start + glyph.at.0 * em) * PHASES as f32).round() as i32;
            let stencil = self.stencil(glyph, style, steps.rem_euclid(PHASES));
            let at = (
                x + steps.div_euclid(PHASES),
                y - (glyph.at.1 * em).round() as i32,
            );
            sketch.stamp(stencil, at, style.colour);
        }
        width.ceil() as i32
    }

    fn line(&mut self, text: &str, Style { bold, .. }: Style) -> Rc<Line> {
        if self.lines.len() > CACHE_LIMIT / 8 {
            self.lines.clear();
        }
        let entry = self.lines.entry((text.into(), bold));
        Rc::clone(entry.or_insert_with(|| Rc::new(shape(text, bold, &mut self.fonts))))
    }

    fn stencil(&mut self, glyph: Glyph, style: Style, phase: i32) -> Rc<Stencil> {
        if self.stencils.len() > CACHE_LIMIT {
            self.stencils.clear();
        }
        let font = self.fonts.get(glyph.font);
        let rasterise = || {
            let mut outline = Outline(PathBuilder::new());
            let options = DrawOptions::new().with_ppem(Some(style.height as f32 / CAPITAL));
            let drawn = (font.outline_glyphs().get(glyph.id))
                .and_then(|it| it.draw(&options, DrawMemory::Scratch, &mut outline).ok());
            let downwards =
                Transform::from_row(1.0, 0.0, 0.0, -1.0, phase as f32 / PHASES as f32, 0.0);
            Rc::new(Stencil::filled(
                drawn.and_then(|_| outline.0.finish()?.transform(downwards)),
            ))
        };
        Rc::clone(
            self.stencils
                .entry((glyph.font, glyph.id, style.height, phase))
                .or_insert_with(rasterise),
        )
    }
}

struct Outline(PathBuilder);

impl PathSink for Outline {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0.move_to(x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0.line_to(x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.0.quad_to(x1, y1, x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.0.cubic_to(x1, y1, x2, y2, x, y);
    }

    fn close(&mut self) {
        self.0.close();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_are_equally_wide_and_letters_are_kerned() {
        let style = Style::bold(100, 0);
        let width = |text: &str| Sketch::default().write(text, (0, 0), style);
        assert_eq!(width("11:11"), width("20:48"));
        assert!(width("AV") + 5 < width("A") + width("V"));
    }

    #[test]
    fn a_long_line_is_cut_to_its_room() {
        let style = Style::regular(20, 0).within(150);
        let width = Sketch::default().write("Ärmelkanal und Überlandstraße", (0, 0), style);
        assert!((120..=150).contains(&width), "{width}");
    }
}
