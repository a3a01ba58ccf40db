//! Turns a line of text into placed glyphs. The line is split into runs of one direction, script and
//! font, and HarfRust shapes each run.

use std::ops::Range;

use harfrust::{
    Buffer, Direction, Feature, GlyphId, Script, ShapeOptions, ShaperFont, Tag, unicode,
};
use unicode_bidi::{BidiClass, ParagraphBidiInfo, bidi_class};

use super::fonts::{FontId, Fonts};

#[derive(Clone, Copy)]
pub struct Glyph {
    pub font: FontId,
    pub id: GlyphId,
    /// In ems, to the right of the line's left end and above its baseline.
    pub at: (f32, f32),
}

#[derive(Default)]
pub struct Line {
    /// From left to right.
    pub glyphs: Vec<Glyph>,
    /// In ems.
    pub width: f32,
}

/// Whether `text` is read from right to left, going by its first letter.
pub fn is_right_to_left(text: &str) -> bool {
    unicode_bidi::get_base_direction(text) == unicode_bidi::Direction::Rtl
}

struct Run {
    bytes: Range<usize>,
    font: FontId,
    script: Option<Script>,
}

/// Splits `text` wherever the script or the font changes. Spaces, punctuation and marks stay with the
/// run before them where they can.
fn runs(text: &str, bold: bool, fonts: &mut Fonts) -> Vec<Run> {
    let mut runs: Vec<Run> = Vec::new();
    for (start, character) in text.char_indices() {
        let shared = [Script::COMMON, Script::INHERITED, Script::UNKNOWN];
        let script = Some(unicode::script(character.into())).filter(|it| !shared.contains(it));
        let last = runs
            .last_mut()
            .filter(|it| script.is_none() || it.script.is_none() || it.script == script);
        let last_font = last.as_ref().map(|it| it.font);
        let is_invisible = matches!(character, '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{fe00}'..='\u{fe0f}')
            || bidi_class(character) == BidiClass::BN;
        let preferred = last_font.filter(|_| !character.is_ascii_alphanumeric());
        let font = if is_invisible {
            last_font
        } else {
            fonts.choose(character, bold, preferred)
        };
        let (font, end) = (
            font.unwrap_or(FontId::built_in(bold)),
            start + character.len_utf8(),
        );
        match last {
            Some(run) if run.font == font => {
                (run.bytes.end, run.script) = (end, run.script.or(script))
            }
            _ => runs.push(Run {
                bytes: start..end,
                font,
                script,
            }),
        }
    }
    runs
}

pub fn shape(text: &str, bold: bool, fonts: &mut Fonts) -> Line {
    let mut line = Line::default();
    if text.is_empty() {
        return line;
    }
    // Digits are equally wide, so that a clock does not jitter.
    let features = [Feature::new(Tag::new(b"tnum"), 1, ..)];
    let (levels, parts) = ParagraphBidiInfo::new(text, None).visual_runs(0..text.len());
    for part in parts {
        let (is_rtl, text) = (levels[part.start].is_rtl(), &text[part]);
        let mut runs = runs(text, bold, fonts);
        if is_rtl {
            runs.reverse();
        }
        for run in runs {
            let (font, mut buffer) = (fonts.get(run.font), Buffer::new());
            buffer.push_str(&text[run.bytes]);
            buffer.set_direction(if is_rtl {
                Direction::RightToLeft
            } else {
                Direction::LeftToRight
            });
            buffer.set_script(run.script);
            if harfrust::shape(
                &ShaperFont::new(font),
                &mut buffer,
                ShapeOptions::new().features(&features),
            )
            .is_err()
            {
                continue;
            }
            let ems = |units: i32| units as f32 / f32::from(font.units_per_em().max(1));
            for (glyph, place) in buffer.glyph_infos().iter().zip(buffer.glyph_positions()) {
                let at = (line.width + ems(place.x_offset), ems(place.y_offset));
                line.glyphs.push(Glyph {
                    font: run.font,
                    id: glyph.glyph_id.into(),
                    at,
                });
                line.width += ems(place.x_advance);
            }
        }
    }
    line
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn other_scripts_get_the_systems_fonts_their_joined_forms_and_their_direction() {
        let mut fonts = Fonts::default();
        let mut ids = |text: &str| {
            let glyphs = shape(text, true, &mut fonts).glyphs.into_iter();
            Vec::from_iter(glyphs.map(|it| (it.font, it.id.to_u32())))
        };
        assert!(
            ids("營業中 שלום مفتوح").iter().all(|it| it.1 != 0),
            "a font is missing"
        );
        assert!(ids("aאב1") == [ids("a"), ids("1"), ids("ב"), ids("א")].concat());
        // Beh has one form for each of the three places in a word, and a fourth alone.
        let forms = std::collections::HashSet::<_>::from_iter([ids("ببب"), ids("ب")].concat());
        assert_eq!(forms.len(), 4);
        assert_eq!(ids("\u{10fffd}")[0].1, 0);
    }
}
