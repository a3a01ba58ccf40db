//! eglChooseConfig: the rules of EGL 1.4 table 3.4, as data.

use std::cmp::Reverse;

use scanout::Format;
use scanout::raw::SortShort;

use super::list::Config;
use crate::failure::{Failure, Result};
use crate::ffi::AttribList;
use crate::handle::EglHandle;
use crate::native::Pixmap;
use crate::tokens::*;

#[derive(Clone, Copy)]
enum Criterion {
    AtLeast,
    Exact,
    /// Must match exactly, and only these values are valid.
    OneOf(&'static [Int]),
    Mask,
    Ignored,
    /// EGL_MATCH_FORMAT_KHR, where an inexact format stands for several.
    LockFormat,
    /// EGL_MATCH_NATIVE_PIXMAP.
    Pixmap,
}

use Criterion::{AtLeast, Exact, Ignored, LockFormat, Mask, OneOf};

const BOOLEAN: Criterion = OneOf(&[0, 1]);
const CAVEAT: Criterion = OneOf(&[NONE, SLOW_CONFIG, NON_CONFORMANT_CONFIG]);
const BUFFER_TYPE: Criterion = OneOf(&[RGB_BUFFER, LUMINANCE_BUFFER]);
const COMPONENT_TYPE: Criterion = OneOf(&[
    COLOR_COMPONENT_TYPE_FIXED_EXT,
    COLOR_COMPONENT_TYPE_FLOAT_EXT,
]);

/// Each attribute, with its default value and the way in which it is matched.
const RULES: [(Int, Int, Criterion); 35] = [
    (BUFFER_SIZE, 0, AtLeast),
    (RED_SIZE, 0, AtLeast),
    (GREEN_SIZE, 0, AtLeast),
    (BLUE_SIZE, 0, AtLeast),
    (LUMINANCE_SIZE, 0, AtLeast),
    (ALPHA_SIZE, 0, AtLeast),
    (ALPHA_MASK_SIZE, 0, AtLeast),
    (BIND_TO_TEXTURE_RGB, DONT_CARE, BOOLEAN),
    (BIND_TO_TEXTURE_RGBA, DONT_CARE, BOOLEAN),
    (COLOR_BUFFER_TYPE, RGB_BUFFER, BUFFER_TYPE),
    (
        COLOR_COMPONENT_TYPE_EXT,
        COLOR_COMPONENT_TYPE_FIXED_EXT,
        COMPONENT_TYPE,
    ),
    (CONFIG_CAVEAT, DONT_CARE, CAVEAT),
    (CONFIG_ID, DONT_CARE, Exact),
    (CONFORMANT, 0, Mask),
    (DEPTH_SIZE, 0, AtLeast),
    (LEVEL, 0, Exact),
    (MATCH_FORMAT_KHR, DONT_CARE, LockFormat),
    (MATCH_NATIVE_PIXMAP, NONE, Criterion::Pixmap),
    (MAX_PBUFFER_WIDTH, DONT_CARE, Ignored),
    (MAX_PBUFFER_HEIGHT, DONT_CARE, Ignored),
    (MAX_PBUFFER_PIXELS, DONT_CARE, Ignored),
    (MAX_SWAP_INTERVAL, DONT_CARE, Exact),
    (MIN_SWAP_INTERVAL, DONT_CARE, Exact),
    (NATIVE_RENDERABLE, DONT_CARE, BOOLEAN),
    (NATIVE_VISUAL_ID, DONT_CARE, Ignored),
    // §3.4.1.1: ignored where there are no native visual types.
    (NATIVE_VISUAL_TYPE, DONT_CARE, Ignored),
    (RENDERABLE_TYPE, OPENGL_ES_BIT, Mask),
    (SAMPLE_BUFFERS, 0, AtLeast),
    (SAMPLES, 0, AtLeast),
    (STENCIL_SIZE, 0, AtLeast),
    (SURFACE_TYPE, WINDOW_BIT, Mask),
    (TRANSPARENT_TYPE, NONE, OneOf(&[NONE, TRANSPARENT_RGB])),
    // §3.4.1.1: the transparent values count only among transparent configs, and we have none.
    (TRANSPARENT_RED_VALUE, DONT_CARE, Ignored),
    (TRANSPARENT_GREEN_VALUE, DONT_CARE, Ignored),
    (TRANSPARENT_BLUE_VALUE, DONT_CARE, Ignored),
];

/// The sort keys of §3.4.1.2 that follow the caveat, the component type and the colour bits. In
/// each, the smaller value comes first. The buffer type, the alpha mask and the visual type are
/// left out, since all our configs agree in them.
const SMALLER_FIRST: [Int; 6] = [
    BUFFER_SIZE,
    SAMPLE_BUFFERS,
    SAMPLES,
    DEPTH_SIZE,
    STENCIL_SIZE,
    CONFIG_ID,
];

/// A checked attribute list.
pub(crate) struct Request {
    /// What the program gave for each of `RULES`.
    given: [Option<Int>; RULES.len()],
    pixmap_format: Option<Format>,
}

fn rule(attribute: Int) -> Option<usize> {
    RULES.iter().position(|rule| rule.0 == attribute)
}

impl Request {
    /// Whether only a config that some GL API can render to would match.
    pub fn needs_gl(&self) -> bool {
        let given = |attribute| self.given[rule(attribute)?].filter(|&it| it != DONT_CARE);
        let apis = rule(RENDERABLE_TYPE).and_then(|index| self.given[index]);
        given(CONFIG_ID).is_none() && !matches!(apis, Some(0 | DONT_CARE))
    }

    pub fn parse(attributes: AttribList) -> Result<Self> {
        let mut request = Self {
            given: [None; RULES.len()],
            pixmap_format: None,
        };
        for pair in attributes.pairs(|name| rule(name).is_some()) {
            let (name, value) = pair?;
            let index = rule(name).ok_or_else(|| Failure::bad_attribute(name))?;
            let valid = match (RULES[index].2, value) {
                (_, DONT_CARE) => name != LEVEL && name != MATCH_NATIVE_PIXMAP,
                (AtLeast, _) => value >= 0,
                (OneOf(values), _) => values.contains(&value),
                (LockFormat, _) => matches!(
                    value,
                    NONE | FORMAT_RGB_565_EXACT_KHR..=FORMAT_RGBA_8888_KHR
                ),
                _ => true,
            };
            if !valid {
                return Err(Failure::bad_value(name, value));
            }
            request.given[index] = Some(value);
        }
        if let (None, Some(pixmap)) = (request.id(), request.asked(MATCH_NATIVE_PIXMAP))
            && pixmap != NONE
        {
            request.pixmap_format = Some(Pixmap::find(EglHandle(pixmap as usize))?.shape.format);
        }
        Ok(request)
    }

    /// The value that the program gave for `attribute`. `None` if it gave no value, or
    /// EGL_DONT_CARE.
    fn asked(&self, attribute: Int) -> Option<Int> {
        self.given[rule(attribute)?].filter(|&value| value != DONT_CARE)
    }

    fn id(&self) -> Option<Int> {
        self.asked(CONFIG_ID)
    }

    fn wants_lockable(&self) -> bool {
        self.asked(SURFACE_TYPE).unwrap_or(0) & LOCK_SURFACE_BIT_KHR != 0
            || self.asked(MATCH_FORMAT_KHR).unwrap_or(NONE) != NONE
    }

    fn accepts(&self, config: &Config, has_gl: bool) -> bool {
        if let Some(id) = self.id() {
            return config.id == id;
        }
        let mut rules = RULES.iter().zip(self.given);
        rules.all(|(&(attribute, default, criterion), given)| {
            let wanted = match (attribute, given) {
                // EGL_SCANOUT_lock_damage, rule 5: without a driver the default, OpenGL ES, would
                // match nothing.
                (RENDERABLE_TYPE, None) if !has_gl && self.wants_lockable() => 0,
                _ => given.unwrap_or(default),
            };
            let value = config.attribute(attribute).unwrap_or(NONE);
            match criterion {
                _ if wanted == DONT_CARE => true,
                Ignored => true,
                AtLeast => value >= wanted,
                Exact | OneOf(_) => value == wanted,
                Mask => value & wanted == wanted,
                LockFormat => match wanted {
                    FORMAT_RGB_565_KHR => value == FORMAT_RGB_565_EXACT_KHR,
                    FORMAT_RGBA_8888_KHR => value == FORMAT_RGBA_8888_EXACT_KHR || value == wanted,
                    _ => value == wanted,
                },
                Criterion::Pixmap => self
                    .pixmap_format
                    .is_none_or(|format| config.supports(PIXMAP_BIT) && config.format == format),
            }
        })
    }

    /// The matching configs, best first.
    pub fn choose<'a>(&self, configs: &'a [Config]) -> Vec<&'a Config> {
        self.rank(configs, configs.iter().any(|config| config.gl.is_some()))
    }

    /// The best matching config, if that can be known without loading the GL driver.
    ///
    /// A lockable GL config sorts after the lock-only config of the same format. So if a request
    /// for a lockable config matches any of `lock_only`, no GL config can come first.
    pub fn best_without_driver<'a>(&self, lock_only: &'a [Config]) -> Option<&'a Config> {
        let best = self.rank(lock_only, true).first().copied();
        best.filter(|_| self.wants_lockable())
    }

    fn rank<'a>(&self, configs: &'a [Config], has_gl: bool) -> Vec<&'a Config> {
        let mut chosen: Vec<_> = configs.iter().filter(|c| self.accepts(c, has_gl)).collect();
        chosen.sort_short_by_key(|config| {
            // §3.4.1.2: components that were not requested do not count.
            let colour_bits: Int = [RED_SIZE, GREEN_SIZE, BLUE_SIZE, ALPHA_SIZE]
                .into_iter()
                .filter(|&component| self.asked(component).unwrap_or(0) > 0)
                .filter_map(|component| config.attribute(component))
                .sum();
            let rest = SMALLER_FIRST.map(|attribute| config.attribute(attribute));
            // For both attributes, the preferred values have the smaller tokens.
            let first =
                [CONFIG_CAVEAT, COLOR_COMPONENT_TYPE_EXT].map(|name| config.attribute(name));
            (first, Reverse(colour_bits), rest)
        });
        chosen
    }
}
