//! The built-in font, and the system's fonts for the characters that it lacks.

use std::collections::HashMap;

use fontdb::{Database, FaceInfo, ID, Stretch, Style};
use harfrust::Font;

/// The weights of regular and of bold text.
const WEIGHTS: [u16; 2] = [420, 640];

/// Names one of the fonts that have been opened.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct FontId(usize);

impl FontId {
    pub fn built_in(bold: bool) -> Self {
        Self(bold.into())
    }
}

pub struct Fonts {
    /// Each with its face in `system` and its weight. The first two are built in.
    opened: Vec<(Font, Option<(ID, bool)>)>,
    /// Read when a character is first missing, since that opens every font file.
    system: Option<Database>,
    fallbacks: HashMap<(char, bool), Option<FontId>>,
}

fn at_weight(font: &Font, bold: bool) -> Font {
    let weight = f32::from(WEIGHTS[usize::from(bold)]);
    font.instance_builder()
        .variations([("wght", weight)])
        .build()
}

/// Whether `font` has an outline for `character`. A font of colour emoji has only bitmaps.
fn draws(font: &Font, character: char) -> bool {
    let glyph = font
        .charmap()
        .map_unicode(character)
        .filter(|it| it.to_u32() != 0);
    glyph.is_some_and(|it| font.outline_glyphs().get(it).is_some())
}

#[allow(unsafe_code)]
fn open(system: &mut Database, face: ID) -> Option<Font> {
    // SAFETY: a package replaces a font's file, and never changes it in place.
    let (data, index) = unsafe { system.make_shared_face_data(face) }?;
    // The font keeps its own reference to the mapping.
    system.make_face_data_unshared(face);
    Font::new(data, index)
}

impl Default for Fonts {
    fn default() -> Self {
        let inter = Font::new(damascene_fonts_inter::INTER_VARIABLE, 0)
            .expect("the built-in font is valid");
        Self {
            opened: [false, true]
                .map(|bold| (at_weight(&inter, bold), None))
                .into(),
            system: None,
            fallbacks: HashMap::new(),
        }
    }
}

impl Fonts {
    pub fn get(&self, id: FontId) -> &Font {
        &self.opened[id.0].0
    }

    /// The font for `character`, which is `preferred` if that has it. `None`, with one warning, if no
    /// font has it.
    pub fn choose(
        &mut self,
        character: char,
        bold: bool,
        preferred: Option<FontId>,
    ) -> Option<FontId> {
        let mut known = preferred.into_iter().chain([FontId::built_in(bold)]);
        let found = known.find(|&it| draws(self.get(it), character));
        found.or_else(|| {
            self.fallbacks
                .get(&(character, bold))
                .copied()
                .unwrap_or_else(|| self.search(character, bold))
        })
    }

    fn search(&mut self, character: char, bold: bool) -> Option<FontId> {
        let system = self.system.get_or_insert_with(|| {
            let mut system = Database::new();
            system.load_system_fonts();
            system
        });
        // Plain sans-serif faces of the right weight come first. The name makes the choice repeatable.
        let rank = |face: &FaceInfo| {
            let name = face.post_script_name.clone();
            let is_odd =
                face.style != Style::Normal || face.stretch != Stretch::Normal || face.monospaced;
            (
                is_odd,
                !name.contains("Sans"),
                face.weight.0.abs_diff(WEIGHTS[usize::from(bold)]),
                name,
                face.id,
            )
        };
        let mut faces = Vec::from_iter(system.faces().map(rank));
        faces.sort();
        let found = faces.into_iter().find_map(|(.., face)| {
            let font = open(system, face).filter(|it| draws(it, character))?;
            let key = Some((face, bold));
            Some(FontId(
                self.opened
                    .iter()
                    .position(|it| it.1 == key)
                    .unwrap_or_else(|| {
                        self.opened.push((at_weight(&font, bold), key));
                        self.opened.len() - 1
                    }),
            ))
        });
        if found.is_none() && self.fallbacks.values().all(Option::is_some) {
            log::warn!(
                "no font has \"{character}\" (U+{:04X}), so boxes show; install fonts-noto-core, fonts-noto-cjk or fonts-symbola",
                u32::from(character)
            );
        }
        self.fallbacks.insert((character, bold), found);
        found
    }
}
