//! Reading a setting as people type it.

use crate::error::text::{list, printable};
use crate::{Error, Result};

/// Strips spaces, a byte-order mark, a trailing CR and matching quotes.
pub(crate) fn clean(mut value: &str) -> &str {
    const QUOTES: [(char, char); 4] = [('"', '"'), ('\'', '\''), ('“', '”'), ('‘', '’')];
    loop {
        value = value.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        let inner = QUOTES
            .iter()
            .find_map(|&(open, close)| value.strip_prefix(open)?.strip_suffix(close));
        match inner {
            Some(inner) => value = inner,
            None => return value,
        }
    }
}

/// The cleaned value of an environment variable. Empty means unset.
pub fn setting(name: &str) -> Option<String> {
    let value = std::env::var_os(name)?;
    let value = value.to_string_lossy();
    Some(clean(&value).to_owned()).filter(|value| !value.is_empty())
}

/// The value of a variable that takes one of a few words, in any letter case.
pub fn choice<T: Copy>(name: &str, words: &[(&str, T)]) -> Result<Option<T>> {
    setting(name)
        .map(|value| pick(name, &value, words))
        .transpose()
}

pub(super) fn pick<T: Copy>(name: &str, value: &str, words: &[(&str, T)]) -> Result<T> {
    let find = |wanted: &str| {
        words
            .iter()
            .find(|(word, _)| word.eq_ignore_ascii_case(wanted))
    };
    let found = find(value).or_else(|| match value.to_lowercase().as_str() {
        // What can only be switched off is on wherever it works.
        "on" | "yes" | "true" | "1" | "enable" | "enabled" => {
            find("on").or(find("off").and(find("auto")))
        }
        "no" | "false" | "0" | "disable" | "disabled" | "none" => find("off"),
        "default" | "automatic" => words.first(),
        _ => None,
    });
    found
        .map(|&(_, meaning)| meaning)
        .ok_or_else(|| refusal(name, value, &list(words.iter().map(|(word, _)| word))))
}

pub(super) fn refusal(name: &str, value: &str, accepts: &str) -> Error {
    Error::Setting(format!(
        "{name} is \"{}\"; it accepts {accepts}",
        printable(value)
    ))
}

/// A number that is not negative, with a point or a comma before its fraction.
pub(super) fn decimal(text: &str) -> Option<f64> {
    let text = text.trim();
    // "1,000" is a thousand to some and one to others.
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
    text.replace(',', ".").parse().ok()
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
        assert!(pick("X", "ON", &words).unwrap());
        let error = pick("X", "ye\x1bs", &words).unwrap_err();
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
