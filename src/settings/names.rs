//! The variables that there are, and what an unknown one may have been meant to be.

use std::sync::Once;

use crate::error::text::printable;

const PREFIX: &str = "SCANOUT_";

/// Without the prefix. The last four are read by libEGL, our programs and the service.
const NAMES: [&str; 21] = [
    "DEVICE",
    "OUTPUT",
    "MODE",
    "ROTATE",
    "SIZE",
    "MARGIN",
    "PLANES",
    "WAIT",
    "SEAT",
    "CONSOLE_KEYS",
    "KMS",
    "SHADOW",
    "THREADS",
    "GL",
    "CAPTURE",
    "DEBUG",
    "CONTROL",
    "NATIVE_WINDOW",
    "LOG",
    "PROGRAM",
    "KEEPER",
];

/// Words that people use for a setting, and that are spelt nothing like it.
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

/// What to say of a variable that is not one of ours, if it looks as if it were meant to be.
pub fn misspelling(name: &str) -> Option<String> {
    let upper = name.to_uppercase().replace('-', "_");
    let (prefix, rest) = upper.split_once('_')?;
    let is_known = name
        .strip_prefix(PREFIX)
        .is_some_and(|it| NAMES.contains(&it));
    if is_known || strsim::osa_distance(prefix, "SCANOUT") > 1 {
        return None;
    }
    let words = NAMES.map(|it| (it, it)).into_iter().chain(SYNONYMS);
    let likeness = |(word, _): &(&str, &str)| strsim::jaro_winkler(word, rest);
    let (_, nearest) = words.max_by(|a, b| likeness(a).total_cmp(&likeness(b)))?;
    let name = printable(name);
    Some(format!(
        "{name} is no setting; the nearest is {PREFIX}{nearest}"
    ))
}

pub(super) fn warn_of_misspellings() {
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
