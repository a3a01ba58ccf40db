//! Gives keys their meaning: with xkbcommon where the build and the system have it, and otherwise
//! with a built-in US layout.

mod interface;
mod us;
#[cfg(feature = "input")]
mod xkb;

pub(super) use interface::Keymap;
pub(super) use us::UsKeymap;

/// Makes a keymap. It is called at the first key press.
pub(super) type LoadKeymap = fn() -> Box<dyn Keymap>;

#[cfg(feature = "input")]
pub(super) fn of_layout(layout: &crate::input::KeyboardLayout) -> Box<dyn Keymap> {
    let Some(keymap) = xkb::XkbKeymap::new(layout) else {
        log::warn!(
            "keys are read as on a US keyboard: the system has no layouts (xkbcommon and xkb-data)"
        );
        return Box::new(UsKeymap::default());
    };
    Box::new(keymap)
}

#[cfg(feature = "input")]
pub(super) fn of_system() -> Box<dyn Keymap> {
    of_layout(&crate::input::KeyboardLayout::of_system())
}

#[cfg(not(feature = "input"))]
pub(super) fn of_system() -> Box<dyn Keymap> {
    if crate::settings::setting("XKB_DEFAULT_LAYOUT")
        .is_none_or(|it| !it.eq_ignore_ascii_case("us"))
    {
        log::warn!(
            "keys are read as on a US keyboard: other layouts need scanout's feature `input`. \
             If the keyboard is a US one, set XKB_DEFAULT_LAYOUT=us"
        );
    }
    Box::new(UsKeymap::default())
}
