//! Gives keys their meaning with xkbcommon: symbols, text, modifiers and dead keys.

use std::ffi::OsString;

use xkbcommon::xkb::{self, KeyDirection, Keycode, Keysym, compose};

use super::interface::{Keymap, Stroke};
use crate::input::reader::keys::KEY_C;
use crate::input::{KeyboardLayout, Modifiers};
use crate::sys::spare::has_spare_descriptors;

pub(super) struct XkbKeymap {
    context: xkb::Context,
    state: xkb::State,
    /// `None` until the first dead key, since the Compose table is large. `Some(None)` if the
    /// system has no table.
    compose: Option<Option<compose::State>>,
}

impl XkbKeymap {
    /// Compiles `layout`, or else the US layout. `None` if xkbcommon does not start, or has no layouts at all.
    pub(super) fn new(layout: &KeyboardLayout) -> Option<Self> {
        // Add the default paths afterwards. Asked to include them at once, xkbcommon returns a null
        // context on a system that has none of them.
        let flags = xkb::CONTEXT_NO_DEFAULT_INCLUDES | xkb::CONTEXT_NO_ENVIRONMENT_NAMES;
        let mut context = xkb::Context::new(flags);
        if context.get_raw_ptr().is_null() {
            return None;
        }
        context.set_log_level(xkb::LogLevel::Critical);
        context.include_path_append_default();

        let keymap = compile(&context, layout).or_else(|| {
            let fallback = compile(&context, &KeyboardLayout::named("us"))?;
            log::warn!("there is no {layout}; using `us`");
            Some(fallback)
        })?;
        // Num Lock starts on, because a PIN pad has no key to switch it on.
        let mut state = xkb::State::new(&keymap);
        let num_lock = 1u32.checked_shl(keymap.mod_get_index(xkb::MOD_NAME_NUM));
        state.update_mask(0, 0, num_lock.unwrap_or(0), 0, 0, 0);
        Some(Self {
            state,
            context,
            compose: None,
        })
    }
}

impl Keymap for XkbKeymap {
    fn modifiers(&self) -> Modifiers {
        let names = [
            (xkb::MOD_NAME_SHIFT, Modifiers::SHIFT),
            (xkb::MOD_NAME_CTRL, Modifiers::CTRL),
            (xkb::MOD_NAME_ALT, Modifiers::ALT),
            (xkb::MOD_NAME_LOGO, Modifiers::LOGO),
            (xkb::MOD_NAME_CAPS, Modifiers::CAPS_LOCK),
            (xkb::MOD_NAME_NUM, Modifiers::NUM_LOCK),
        ];
        (names.into_iter())
            .filter(|(name, _)| (self.state).mod_name_is_active(*name, xkb::STATE_MODS_EFFECTIVE))
            .fold(Modifiers::NONE, |all, (_, modifier)| all | modifier)
    }

    fn meaning(&self, code: u32) -> (u32, String) {
        let mut text = self.state.key_get_utf8(keycode(code));
        let is_shortcut = self.modifiers().contains(Modifiers::CTRL);
        text.retain(|c| !is_shortcut && !c.is_control());
        (self.state.key_get_one_sym(keycode(code)).raw(), text)
    }

    fn types_interrupt(&self, code: u32) -> bool {
        let symbol = self.state.key_get_one_sym(keycode(code));
        match symbol.key_char() {
            // On a layout without Latin letters, use the key where US keyboards have C.
            Some(letter) if !letter.is_ascii() => {
                code == KEY_C && self.modifiers().contains(Modifiers::CTRL)
            }
            _ => self.state.key_get_utf32(keycode(code)) == 3,
        }
    }

    fn press(&mut self, code: u32) -> Stroke {
        let (keysym, text) = self.meaning(code);
        let symbol = Keysym::new(keysym);
        let mut stroke = Stroke {
            keysym,
            text,
            repeats: self.state.get_keymap().key_repeats(keycode(code)),
            is_modifier: symbol.is_modifier_key(),
        };
        self.state.update_key(keycode(code), KeyDirection::Down);

        let dead_keys = Keysym::dead_grave.raw()..=Keysym::dead_longsolidusoverlay.raw();
        let starts_sequence = dead_keys.contains(&keysym) || symbol == Keysym::Multi_key;
        if self.compose.is_none() && starts_sequence && has_spare_descriptors() {
            self.compose = Some(load_compose(&self.context));
        }
        if let Some(Some(compose)) = &mut self.compose {
            feed(compose, &mut stroke);
        }
        stroke
    }

    fn release(&mut self, code: u32) {
        self.state.update_key(keycode(code), KeyDirection::Up);
    }
}

/// An XKB key code is the kernel's plus 8.
fn keycode(code: u32) -> Keycode {
    Keycode::new(code.saturating_add(8))
}

fn compile(context: &xkb::Context, layout: &KeyboardLayout) -> Option<xkb::Keymap> {
    xkb::Keymap::new_from_names(
        context,
        layout.rules.as_str(),
        &layout.model,
        &layout.layout,
        &layout.variant,
        Some(layout.options.clone()),
        xkb::KEYMAP_COMPILE_NO_FLAGS,
    )
}

fn load_compose(context: &xkb::Context) -> Option<compose::State> {
    // Only the tables of UTF-8 locales can be parsed. The US table is a good fallback, since nearly
    // every UTF-8 locale uses it.
    let is_utf8 = |name: &OsString| name.to_string_lossy().to_ascii_uppercase().contains("UTF");
    let locale = (["LC_ALL", "LC_CTYPE", "LANG"].into_iter())
        .find_map(|name| std::env::var_os(name).filter(|value| !value.is_empty()));
    let table = (locale.filter(is_utf8).into_iter())
        .chain(["en_US.UTF-8".into()])
        .find_map(|locale| compose::Table::new_from_locale(context, &locale, 0).ok());
    if table.is_none() {
        log::warn!("dead keys type nothing: the system has no Compose table (libx11-data)");
    }
    Some(compose::State::new(&table?, compose::STATE_NO_FLAGS))
}

/// Passes a press through the Compose table, which may replace or withhold its text.
fn feed(compose: &mut compose::State, stroke: &mut Stroke) {
    if compose.feed(Keysym::new(stroke.keysym)) == compose::FeedResult::Ignored {
        return;
    }
    match compose.status() {
        compose::Status::Nothing => {}
        compose::Status::Composing => (stroke.text, stroke.repeats) = (String::new(), false),
        compose::Status::Composed => {
            stroke.text = compose.utf8().unwrap_or_default();
            stroke.text.retain(|c| !c.is_control());
            stroke.repeats = false;
            compose.reset();
        }
        // A key that continues no sequence types its own text.
        compose::Status::Cancelled => compose.reset(),
    }
}
