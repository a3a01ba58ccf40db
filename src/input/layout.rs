//! Chooses the keyboard layout: from the environment, else from the system's configuration.

use std::fmt;

use crate::error::text::printable;
use crate::settings::{SettingsFile, clean};

/// Debian's file, then systemd's.
const SYSTEM_FILES: [&str; 2] = ["/etc/default/keyboard", "/etc/vconsole.conf"];

/// The names from which xkbcommon compiles the keymap, for a program that needs a keymap of its
/// own. An empty name means xkbcommon's default.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct KeyboardLayout {
    /// The XKB rules, such as `evdev`.
    pub rules: String,
    /// The keyboard model, such as `pc105`.
    pub model: String,
    /// The layout, such as `de`, or `us,ru` for two.
    pub layout: String,
    /// The layout's variant, such as `nodeadkeys`.
    pub variant: String,
    /// The XKB options, such as `compose:menu`.
    pub options: String,
    /// The variable or file that named `layout`, for messages.
    source: &'static str,
}

impl KeyboardLayout {
    pub(super) fn named(layout: &str) -> Self {
        Self {
            layout: layout.into(),
            ..Self::default()
        }
    }

    /// The layout that the `XKB_DEFAULT_*` variables name, else the one in /etc/default/keyboard or
    /// /etc/vconsole.conf, else `us`.
    pub fn of_system() -> Self {
        let files = SYSTEM_FILES.into_iter().filter_map(|path| {
            let mut file = SettingsFile::default();
            file.read(path.as_ref()).ok()?;
            file.faults.iter().for_each(|fault| log::warn!("{fault}"));
            Some((path, file))
        });
        Self::choose(|name| std::env::var(name).ok(), files)
    }

    fn choose(
        variable: impl Fn(&str) -> Option<String>,
        mut files: impl Iterator<Item = (&'static str, SettingsFile)>,
    ) -> Self {
        let variable = |name| {
            let value = variable(&format!("XKB_DEFAULT_{name}"));
            value
                .map(|value| xkb_name(&value))
                .filter(|it| !it.is_empty())
        };
        // A variant belongs to its layout, so the files are ignored if the environment names a
        // layout.
        let mut chosen =
            match variable("LAYOUT") {
                Some(layout) => Self {
                    source: "XKB_DEFAULT_LAYOUT",
                    ..Self::named(&layout)
                },
                None => (files.find_map(|(path, file)| Self::of_file(path, &file))).unwrap_or_else(
                    || Self {
                        source: "XKB_DEFAULT_*",
                        ..Self::named("us")
                    },
                ),
            };
        for (name, field) in [
            ("RULES", &mut chosen.rules),
            ("MODEL", &mut chosen.model),
            ("VARIANT", &mut chosen.variant),
            ("OPTIONS", &mut chosen.options),
        ] {
            if let Some(value) = variable(name) {
                *field = value;
            }
        }
        chosen.layout.make_ascii_lowercase();
        chosen
    }

    fn of_file(source: &'static str, file: &SettingsFile) -> Option<Self> {
        let value = |name| {
            file.get(name)
                .map_or(String::new(), |it| xkb_name(&it.value))
        };
        let mut layout = value("XKBLAYOUT");
        if layout.is_empty() {
            layout = of_console_keymap(&value("KEYMAP"));
        }
        (!layout.is_empty()).then(|| Self {
            rules: String::new(),
            model: value("XKBMODEL"),
            layout,
            variant: value("XKBVARIANT"),
            options: value("XKBOPTIONS"),
            source,
        })
    }
}

impl fmt::Display for KeyboardLayout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "keyboard layout `{}`", printable(&self.layout))?;
        for (name, value) in [("variant", &self.variant), ("rules", &self.rules)] {
            if !value.is_empty() {
                write!(f, " with {name} `{}`", printable(value))?;
            }
        }
        write!(f, ", which {} asks for", self.source)
    }
}

/// Cleans a value, and drops the spaces of a list such as `us, ru` and a shell's closing `;`.
fn xkb_name(value: &str) -> String {
    clean(value).replace([' ', ';'], "")
}

/// Guesses the XKB layout from a console keymap. Most keymaps, such as `de-latin1` and `jp106`,
/// begin with the layout's name.
fn of_console_keymap(keymap: &str) -> String {
    let keymap = keymap.to_ascii_lowercase();
    let stem = keymap.split(|c: char| !c.is_ascii_alphabetic()).next();
    match stem.unwrap_or_default() {
        "uk" => "gb",
        "sv" => "se",
        "sg" => "ch",
        "cf" => "ca",
        "trq" => "tr",
        "la" => "latam",
        other => other,
    }
    .into()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn choose(variables: &[(&str, &str)], files: &[&[u8]]) -> (String, String, String) {
        let variable = |name: &str| {
            let found = variables.iter().find(|(it, _)| name.ends_with(it));
            found.map(|(_, value)| value.to_string())
        };
        let parse = |bytes: &&[u8]| {
            let mut file = SettingsFile::default();
            file.parse("file", bytes);
            ("file", file)
        };
        let chosen = KeyboardLayout::choose(variable, files.iter().map(parse));
        (chosen.layout, chosen.variant, chosen.options)
    }

    fn names(layout: &str, variant: &str, options: &str) -> (String, String, String) {
        (layout.into(), variant.into(), options.into())
    }

    #[test]
    fn a_file_is_read_however_it_was_saved() {
        let clean = "XKBLAYOUT=\"de\"\nXKBVARIANT=\"nodeadkeys\"\n";
        let utf16 = format!("\u{feff}{clean}");
        let utf16: Vec<u8> = utf16.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for saved in [
            clean.as_bytes(),
            &utf16,
b"XKBLAYOUT=\"de\";\nXKBVARIANT=nodeadkeys;\nXKBOPTIONS=gr\xfcn\0",
            "\u{feff}XKBLAYOUT=de\r\nXKBVARIANT='nodeadkeys'\r\n".as_bytes(),
            "XKBLAYOUT=\u{201c}de\u{201d}\u{a0}\rXKBVARIANT=nodeadkeys".as_bytes(),
            b"XKBLAYOUT=fr\n export xkblayout = \" DE \" # gr\xfcn\n#XKBLAYOUT=it\n\tXKBVARIANT=nodeadkeys",
        ] {
            assert_eq!(choose(&[], &[saved]), names("de", "nodeadkeys", ""));
        }
    }

    #[test]
    fn the_first_file_that_names_a_layout_wins() {
        let files: [&[u8]; 2] = [b"XKBLAYOUT=\"\"\n", b"KEYMAP=de-latin1\n"];
        assert_eq!(choose(&[], &files), names("de", "", ""));
        assert_eq!(choose(&[], &[b"KEYMAP=uk"]), names("gb", "", ""));
        assert_eq!(choose(&[], &[]), names("us", "", ""));
    }

    #[test]
    fn the_environment_wins_and_takes_no_variant_from_a_file() {
        let file: &[u8] = b"XKBLAYOUT=de\nXKBVARIANT=neo\n";
        let layout = [("LAYOUT", " \"FR, us\"\r")];
        assert_eq!(choose(&layout, &[file]), names("fr,us", "", ""));
        let options = [("LAYOUT", ""), ("OPTIONS", "compose:ralt")];
        assert_eq!(
            choose(&options, &[file]),
            names("de", "neo", "compose:ralt")
        );
    }
}
