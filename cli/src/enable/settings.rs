//! Puts the service's command into a settings file, and takes it out again. The user's own lines stay.

use anyhow::{Result, ensure};
use scanout::raw::SettingsFile;

use crate::service::environment::quoted;
use crate::service::files::PROGRAM;

const BEGIN: &str = "# `scanout enable` has added this setting, which overrides any above.\n";
const END: &str = "# End of what `scanout enable` has added.\n";

/// Quotes a word so that systemd and `scanout supervise` both read it back. They differ over a backslash
/// in single quotes.
fn quote_word(word: &str) -> String {
    if !word.is_empty()
        && word
            .chars()
            .all(|it| it.is_ascii_alphanumeric() || "%+,-./:=@_".contains(it))
    {
        word.into()
    } else if word.contains(['\'', '\\']) {
        quoted(word)
    } else {
        format!("'{word}'")
    }
}

fn program_in(text: &str) -> Option<String> {
    let mut file = SettingsFile::default();
    file.parse("", text.as_bytes());
    Some(file.get(PROGRAM)?.value.clone())
}

/// `text` without the lines that [`with_command`] has added.
pub(super) fn without_command(text: &str) -> String {
    let parts = text
        .split_once(BEGIN)
        .and_then(|(before, rest)| Some((before, rest.rsplit_once(END)?.1)));
    parts.map_or(text.into(), |(before, after)| format!("{before}{after}"))
}

/// `text` with `words` as the service's command.
pub(super) fn with_command(text: &str, words: &[String]) -> Result<String> {
    let command = Vec::from_iter(words.iter().map(|it| quote_word(it))).join(" ");
    let mut kept = without_command(text);
    if !kept.is_empty() && !kept.ends_with('\n') {
        kept.push('\n');
    }
    // The plain form is easier to edit, but cannot hold every command.
    let forms = [command.clone(), quoted(&command)]
        .map(|value| format!("{kept}{BEGIN}{PROGRAM}={value}\n{END}"));
    let text = forms
        .into_iter()
        .find(|it| program_in(it).as_ref() == Some(&command))
        .unwrap_or_default();
    ensure!(
        !text.is_empty(),
        "a settings file cannot hold that command; leave out its carriage returns, or put it in a script"
    );
    Ok(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_arguments_survive_and_the_users_lines_stay() {
        let pieces = [
            "'", "\"", "\\", " ", "#", " # ", "$HOME", "`", "%i", "é", "“", "\n", "\t", ";", "a",
            "=",
        ];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let mut word = || {
                String::from_iter((0..random.usize(..5)).map(|_| random.choice(pieces).unwrap()))
            };
            let words = ["/usr/bin/scanout".into(), word(), word()];
            let old = "SCANOUT_PROGRAM=old\nSCANOUT_ROTATE=90\n";
            let text =
                with_command(&with_command(old, &["first".into()]).unwrap(), &words).unwrap();
            assert_eq!(
                shlex::split(&program_in(&text).unwrap()).unwrap(),
                words,
                "{text}"
            );
            assert_eq!(without_command(&text), old);
        }
    }
}
