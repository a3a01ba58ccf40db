//! Cleans and parses a value as people type it.

use super::number::parse_number;
use crate::error::text::{list, printable};
use crate::{Error, Result};

/// A parser's result. The error completes the sentence "it accepts ...".
pub(crate) type Parsed<T> = std::result::Result<T, String>;

/// Strips white space and the invisible characters that editors leave: a byte order mark, a
/// zero-width space and DOS's end-of-file mark.
pub(super) fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
    })
}

/// Strips what [`trim`] does, and any matching quotes around the value, straight or curly.
pub(crate) fn clean(value: &str) -> &str {
    const QUOTES: [(char, char); 4] = [('"', '"'), ('\'', '\''), ('“', '”'), ('‘', '’')];
    let mut value = trim(value);
    while let Some(inner) = QUOTES
        .iter()
        .find_map(|&(open, close)| value.strip_prefix(open)?.strip_suffix(close))
    {
        value = trim(inner);
    }
    value
}

/// The cleaned value of an environment variable. `None` if the variable is unset or empty.
pub fn setting(name: &str) -> Option<String> {
    let value = std::env::var_os(name)?;
    let value = value.to_string_lossy();
    Some(clean(&value).to_owned()).filter(|value| !value.is_empty())
}

/// Cleans `value` and parses it. `name` is what the error calls the value.
pub(super) fn parse_named<T>(
    name: &str,
    value: &str,
    parser: impl FnOnce(&str) -> Parsed<T>,
) -> Result<T> {
    let value = clean(value);
    parser(value).map_err(|accepts| {
        Error::Setting(format!(
            "{name} is \"{}\"; it accepts {accepts}",
            printable(value)
        ))
    })
}

/// Looks `value` up in `words`, of which the first is the default. The usual synonyms of `on` and
/// `off` are understood.
pub(super) fn pick<T: Copy>(value: &str, words: &[(&str, T)]) -> Parsed<T> {
    if let ("", Some(&(_, default))) = (value, words.first()) {
        return Ok(default);
    }
    let find = |wanted: &str| {
        words
            .iter()
            .find(|(word, _)| word.eq_ignore_ascii_case(wanted))
    };
    let found = find(value).or_else(|| match value.to_ascii_lowercase().as_str() {
        // For a setting that has `off` and `auto` but no `on`, "on" means `auto`.
        "on" | "yes" | "true" | "1" | "enable" | "enabled" => {
            find("on").or(find("off").and(find("auto")))
        }
        "no" | "false" | "0" | "disable" | "disabled" | "none" => find("off"),
        "default" | "automatic" => words.first(),
        _ => None,
    });
    found
        .map(|&(_, meaning)| meaning)
        .ok_or_else(|| list(words.iter().map(|(word, _)| word)))
}

/// Parses a number that is not negative. The decimal mark may be a point or a comma.
pub(super) fn decimal(text: &str) -> Option<f64> {
    let text = text.trim();
    // "1,000" is refused: it means a thousand in some countries and one in others.
    let ambiguous = text
        .split_once(',')
        .is_some_and(|(_, rest)| rest.len() == 3);
    if ambiguous
        || !text
            .chars()
            .all(|c| c.is_ascii_digit() || c == '.' || c == ',')
    {
        return None;
    }
    parse_number(&text.replace(',', "."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_spaces_and_line_ends_are_dropped() {
        for typed in [
            "on",
            " on\r",
            "\"on\"\r",
            "' on '",
            "\u{feff}on",
            "“on”",
            "\u{a0}on\t",
        ] {
            assert_eq!(clean(typed), "on", "{typed:?}");
        }
        assert_eq!(clean("\"\""), "");
        assert_eq!(clean("\""), "\"");
    }

    #[test]
    fn a_wrong_word_names_the_variable_and_what_it_accepts() {
        let words = [("on", true), ("off", false)];
        assert!(pick("ON", &words).unwrap());
        let error = parse_named("X", "ye\x1bs", |it| pick(it, &words)).unwrap_err();
        assert_eq!(error.to_string(), "X is \"ye\\u{1b}s\"; it accepts on, off");
    }

    #[test]
    fn decimals_take_either_mark_but_no_thousands_separator() {
        assert_eq!(decimal("59,94"), Some(59.94));
        assert_eq!(decimal(" 2.5"), Some(2.5));
        for wrong in ["1,000", "-1", "nan", "inf", "1e9", ""] {
            assert_eq!(decimal(wrong), None, "{wrong}");
        }
    }
}
