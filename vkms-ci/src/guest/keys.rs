//! The US keyboard layout, in QEMU's key names.

/// Each key's name, and the characters that the key types without and with Shift.
const SYMBOLS: [(&str, &str); 24] = [
    ("1", "1!"),
    ("2", "2@"),
    ("3", "3#"),
    ("4", "4$"),
    ("5", "5%"),
    ("6", "6^"),
    ("7", "7&"),
    ("8", "8*"),
    ("9", "9("),
    ("0", "0)"),
    ("minus", "-_"),
    ("equal", "=+"),
    ("bracket_left", "[{"),
    ("bracket_right", "]}"),
    ("backslash", "\\|"),
    ("semicolon", ";:"),
    ("apostrophe", "'\""),
    ("grave_accent", "`~"),
    ("comma", ",<"),
    ("dot", ".>"),
    ("slash", "/?"),
    ("spc", " "),
    ("tab", "\t"),
    ("ret", "\n"),
];

const LETTERS: &str = "abcdefghijklmnopqrstuvwxyz";

/// The keys to press together to type `character`, or `None` if the layout lacks the character.
pub(super) fn for_character(character: char) -> Option<Vec<&'static str>> {
    let (key, shifted) = match LETTERS.find(character.to_ascii_lowercase()) {
        Some(at) => (&LETTERS[at..=at], character.is_ascii_uppercase()),
        None => SYMBOLS
            .iter()
            .find_map(|(key, types)| Some((*key, types.find(character)? == 1)))?,
    };
    Some(if shifted {
        vec!["shift", key]
    } else {
        vec![key]
    })
}

/// QEMU's name for the key that a person calls `name`.
pub(super) fn qemu_name(name: &str) -> String {
    let name = name.trim().to_ascii_lowercase();
    let symbol = SYMBOLS.iter().find(|(_, types)| types[..1] == name);
    match symbol.map_or(&*name, |(key, _)| key) {
        "enter" | "return" => "ret",
        "space" => "spc",
        "escape" => "esc",
        "control" => "ctrl",
        "super" | "logo" => "meta_l",
        "altgr" => "alt_r",
        "del" => "delete",
        "pageup" | "page_up" => "pgup",
        "pagedown" | "page_down" => "pgdn",
        other => other,
    }
    .to_owned()
}
