//! Single lines of text in Inter, kerned, with digits of equal width.

use std::{cell::RefCell, collections::HashMap, rc::Rc};

use tiny_skia::{PathBuilder, Transform};
use ttf_parser::{
    Face, GlyphId, OutlineBuilder, Tag,
    gpos::{PairAdjustment, PositioningSubtable},
    gsub::{SingleSubstitution, SubstitutionSubtable},
    opentype_layout::{LayoutTable, Lookup},
};

use super::{Colour, Sketch, Stencil};

/// Glyphs start at this many positions within a pixel, so that small text is evenly spaced.
const PHASES: i32 = 3;
/// A cache with more entries than this is emptied, so that months of typing cannot fill the memory.
const CACHE_LIMIT: usize = 4096;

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

/// The font, with caches of its kerning pairs and rasterised glyphs.
struct Typesetter {
    /// Regular, then bold.
    faces: [Face<'static>; 2],
    kerning: HashMap<(GlyphId, GlyphId), i16>,
    stencils: HashMap<(GlyphId, bool, i32, i32), Rc<Stencil>>,
}

impl Default for Typesetter {
    /// Loads the built-in font.
    fn default() -> Self {
        let face = |weight| {
            let mut face = Face::parse(damascene_fonts_inter::INTER_VARIABLE, 0)
                .expect("the built-in font is valid");
            face.set_variation(Tag::from_bytes(b"wght"), weight);
            face
        };
        Self {
            faces: [face(420.0), face(640.0)],
            kerning: HashMap::new(),
            stencils: HashMap::new(),
        }
    }
}

impl Typesetter {
    fn write(&mut self, sketch: &mut Sketch, text: &str, (x, y): (i32, i32), style: Style) -> i32 {
        let (mut glyphs, mut width) = self.place(text, style);
        let mut kept = text.chars();
        while width > style.max_width as f32 && kept.next_back().is_some() {
            let shorter = kept.as_str().trim_end_matches([' ', ',']);
            (glyphs, width) = self.place(&format!("{shorter}…"), style);
        }
        let start = match style.align {
            Align::Left => 0.0,
            Align::Centre => -width / 2.0,
            Align::Right => -width,
        };
        for (glyph, offset) in glyphs {
            let steps = ((start + offset) * PHASES as f32).round() as i32;
            let stencil = self.stencil(glyph, style, steps.rem_euclid(PHASES));
            sketch.stamp(stencil, (x + steps.div_euclid(PHASES), y), style.colour);
        }
        width.ceil() as i32
    }

    /// The number of pixels per font unit.
    fn scale(&self, style: Style) -> f32 {
        let face = &self.faces[0];
        style.height as f32 / f32::from(face.capital_height().unwrap_or(face.ascender()))
    }

    /// Lays out `text`. Returns each glyph with its distance from the line's start, and the line's
    /// width.
    fn place(&mut self, text: &str, style: Style) -> (Vec<(GlyphId, f32)>, f32) {
        if self.kerning.len() > CACHE_LIMIT {
            self.kerning.clear();
        }
        let (face, scale) = (&self.faces[usize::from(style.bold)], self.scale(style));
        let mut glyphs: Vec<(GlyphId, f32)> = Vec::new();
        let mut pen = 0.0;
        for character in text.chars() {
            let mut glyph = face.glyph_index(character).unwrap_or_default();
            // In a time such as 12:30, the colon is raised to the middle of the digits.
            if character == ':' && text.starts_with(|first: char| first.is_ascii_digit()) {
                glyph = substitute(face, b"case", glyph).unwrap_or(glyph);
            } else if character.is_ascii_digit() {
                glyph = substitute(face, b"tnum", glyph).unwrap_or(glyph);
            }
            if let Some(&(before, _)) = glyphs.last() {
                let pair = self.kerning.entry((before, glyph));
                pen += f32::from(*pair.or_insert_with(|| kern(face, before, glyph).unwrap_or(0)))
                    * scale;
            }
            glyphs.push((glyph, pen));
            pen += f32::from(face.glyph_hor_advance(glyph).unwrap_or(0)) * scale;
        }
        (glyphs, pen)
    }

    fn stencil(&mut self, glyph: GlyphId, style: Style, phase: i32) -> Rc<Stencil> {
        if self.stencils.len() > CACHE_LIMIT {
            self.stencils.clear();
        }
        let (face, scale) = (&self.faces[usize::from(style.bold)], self.scale(style));
        let rasterise = || {
            let mut outline = Outline(PathBuilder::new());
            face.outline_glyph(glyph, &mut outline);
            let to_pixels =
                Transform::from_row(scale, 0.0, 0.0, -scale, phase as f32 / PHASES as f32, 0.0);
            Rc::new(Stencil::filled(
                outline
                    .0
                    .finish()
                    .and_then(|path| path.transform(to_pixels)),
            ))
        };
        self.stencils
            .entry((glyph, style.bold, style.height, phase))
            .or_insert_with(rasterise)
            .clone()
    }
}

fn lookups<'a>(
    table: Option<LayoutTable<'a>>,
    feature: &[u8; 4],
) -> impl Iterator<Item = Lookup<'a>> {
    let tag = Tag::from_bytes(feature);
    table.into_iter().flat_map(move |table| {
        let feature = table
            .features
            .into_iter()
            .find(|feature| feature.tag == tag);
        let indices = feature
            .into_iter()
            .flat_map(|feature| feature.lookup_indices);
        indices.filter_map(move |index| table.lookups.get(index))
    })
}

/// The glyph that an OpenType feature puts in the place of `glyph`.
fn substitute(face: &Face, feature: &[u8; 4], glyph: GlyphId) -> Option<GlyphId> {
    lookups(face.tables().gsub, feature)
        .flat_map(|lookup| lookup.subtables.into_iter())
        .find_map(|subtable| {
            let SubstitutionSubtable::Single(single) = subtable else {
                return None;
            };
            let index = single.coverage().get(glyph)?;
            match single {
                SingleSubstitution::Format1 { delta, .. } => {
                    Some(GlyphId(glyph.0.wrapping_add_signed(delta)))
                }
                SingleSubstitution::Format2 { substitutes, .. } => substitutes.get(index),
            }
        })
}

/// What to add to the advance of `left` when `right` follows it.
fn kern(face: &Face, left: GlyphId, right: GlyphId) -> Option<i16> {
    lookups(face.tables().gpos, b"kern")
        .flat_map(|lookup| lookup.subtables.into_iter())
        .find_map(|subtable| {
            let PositioningSubtable::Pair(pairs) = subtable else {
                return None;
            };
            let index = pairs.coverage().get(left)?;
            let (adjustment, _) = match pairs {
                PairAdjustment::Format1 { sets, .. } => sets.get(index)?.get(right)?,
                PairAdjustment::Format2 {
                    classes, matrix, ..
                } => matrix.get((classes.0.get(left), classes.1.get(right)))?,
            };
            Some(adjustment.x_advance)
        })
}

struct Outline(PathBuilder);

impl OutlineBuilder for Outline {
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
