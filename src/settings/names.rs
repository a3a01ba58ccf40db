//! Notices a misspelt variable, and suggests the setting that was meant.

use std::sync::Once;

use super::rows::NAMES;
use crate::error::text::printable;

const PREFIX: &str = "SCANOUT_";

/// The service's own variables. They are not settings, but they are not misspelt either.
const OF_THE_SERVICE: [&str; 2] = ["SCANOUT_PROGRAM", "SCANOUT_KEEPER"];

/// Other words that people try, each with the setting that it stands for.
const SYNONYMS: [(&str, &str); 9] = [
    ("ORIENTATION", "ROTATE"),
    ("RESOLUTION", "MODE"),
    ("OVERSCAN", "MARGIN"),
    ("CONNECTOR", "OUTPUT"),
    ("SCREEN", "OUTPUT"),
    ("DISPLAY", "OUTPUT"),
    ("CARD", "DEVICE"),
    ("COMMAND", "PROGRAM"),
    ("TIMEOUT", "WAIT"),
];

/// A warning that names the nearest setting, if `name` looks like one of our variables but is not.
pub fn misspelling(name: &str) -> Option<String> {
    let known = NAMES.iter().chain(&OF_THE_SERVICE);
    if known.clone().any(|it| *it == name) {
        return None;
    }
    let upper = name.to_ascii_uppercase().replace('-', "_");
    let (prefix, rest) = upper.split_once('_')?;
    if strsim::osa_distance(prefix, "SCANOUT") > 1 {
        return None;
    }
    let words = known
        .map(|it| (&it[PREFIX.len()..], &it[PREFIX.len()..]))
        .chain(SYNONYMS);
    let likeness = |(word, _): &(&str, &str)| strsim::jaro_winkler(word, rest);
    let (_, nearest) = words.max_by(|a, b| likeness(a).total_cmp(&likeness(b)))?;
    let name = printable(name);
    Some(format!(
        "{name} is no setting; the nearest is {PREFIX}{nearest}"
    ))
}

/// Logs each misspelt `SCANOUT_*` variable of the environment, once in a process.
pub(crate) fn warn_of_misspellings() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let names = std::env::vars_os().filter_map(|(name, _)| name.into_string().ok());
        for warning in names
            .filter(|it| it.starts_with(PREFIX))
            .filter_map(|it| misspelling(&it))
        {
            log::warn!("{warning}");
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_name_is_offered_only_for_what_looks_like_ours() {
        for (typed, meant) in [
            ("SCANOUT_ROTATION", "ROTATE"),
            ("SCANOUT_RESOLUTION", "MODE"),
            ("SCANOUT_MARGINS", "MARGIN"),
            ("SCANOUT_PROGRAMM", "PROGRAM"),
            ("SCANUOT_MODE", "MODE"),
            ("scanout-console-keys", "CONSOLE_KEYS"),
        ] {
            assert!(
                misspelling(typed)
                    .unwrap()
                    .ends_with(&format!("is SCANOUT_{meant}")),
                "{typed}"
            );
        }
        for fine in ["SCANOUT_MODE", "XKB_DEFAULT_LAYOUT", "SCANNER_NAME", "PATH"] {
            assert_eq!(misspelling(fine), None);
        }
    }
}
