//! Text for messages, including text that came from outside.

use std::fmt::Display;

/// Escapes control and direction-changing characters, so that a name from an EDID, a device or
/// the file system cannot drive the terminal or forge a log line.
pub fn printable(text: &str) -> String {
    let mut clean = String::with_capacity(text.len());
    for c in text.chars() {
        let reorders = matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if c.is_control() || reorders {
            clean.extend(c.escape_default());
        } else {
            clean.push(c);
        }
    }
    clean
}

/// A path, made [`printable`].
pub(crate) fn path(path: &std::path::Path) -> String {
    printable(&path.to_string_lossy())
}

/// Joins the distinct items with commas. An empty list gives "none".
pub(crate) fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    let mut names: Vec<String> = Vec::new();
    for name in items.into_iter().map(|item| item.to_string()) {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    if names.is_empty() {
        return "none".into();
    }
    names.join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_escaped_and_letters_are_not() {
        assert_eq!(
            printable("Bäcker\x1b[2J\n\u{202e}"),
            "Bäcker\\u{1b}[2J\\n\\u{202e}"
        );
    }

    #[test]
    fn a_list_names_each_item_once() {
        assert_eq!(list(["a", "b", "a"]), "a, b");
        assert_eq!(list([""; 0]), "none");
    }
}
