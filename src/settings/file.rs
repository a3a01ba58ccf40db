//! Reads a file of `NAME=VALUE` lines: the service's settings, or the system's keyboard layout.
//!
//! Quotes, backslashes and continued lines mean what they do in systemd's `EnvironmentFile=`. A byte
//! order mark, CRLF and `export` are accepted too. Our own variables may also have a lower-case
//! name, curly quotes and a trailing comment. Other programs' values may not, since a `#` or a
//! curly quote can be part of a password.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::names::misspelling;
use super::words::{clean, trim};
use crate::error::text;

const LONGEST_FILE: u64 = 1 << 20;
const QUOTES: [char; 2] = ['"', '\''];
const PROGRAM: &str = "SCANOUT_PROGRAM";

/// One `NAME=VALUE` of a file.
pub struct Assignment {
    /// The file and line, such as `/etc/default/scanout, line 3`.
    pub place: String,
    /// The variable.
    pub name: String,
    /// The value, without its quotes and escapes.
    pub value: String,
}

/// What one or more files assign.
#[derive(Default)]
pub struct SettingsFile {
    /// The last assignment to each variable.
    pub assignments: Vec<Assignment>,
    /// A message for each line that was dropped or has a misspelt name. Each starts with its place.
    pub faults: Vec<String>,
}

impl SettingsFile {
    /// Adds the assignments of the file at `path`, which override those read before.
    pub fn read(&mut self, path: &Path) -> io::Result<()> {
        let mut bytes = Vec::new();
        let length = File::open(path)?
            .take(LONGEST_FILE + 1)
            .read_to_end(&mut bytes)?;
        if length as u64 > LONGEST_FILE {
            return Err(io::Error::other("it is over 1 MiB"));
        }
        self.parse(&text::path(path), &bytes);
        Ok(())
    }

    /// The assignment to the variable `name`.
    pub fn get(&self, name: &str) -> Option<&Assignment> {
        self.assignments.iter().find(|it| it.name == name)
    }

    /// Adds the assignments in `bytes`. `file` is what the messages call them.
    pub fn parse(&mut self, file: &str, bytes: &[u8]) {
        // A byte order mark overrides UTF-8. Bytes that do not decode become U+FFFD.
        let (text, ..) = encoding_rs::UTF_8.decode(bytes);
        let text = text.replace("\r\n", "\n");
        let mut lines = (1..).zip(text.split(['\n', '\r']));
        while let Some((number, line)) = lines.next() {
            if !trim(line).is_empty() && !trim(line).starts_with(['#', ';']) {
                let place = format!("{file}, line {number}");
                if let Err(fault) = self.assign(&place, &join_lines(line, &mut lines)) {
                    self.faults
                        .push(format!("{place} is dropped, since {fault}"));
                }
            }
        }
    }

    /// The error says why the line is of no use. It never quotes the line, which may hold a secret.
    fn assign(&mut self, place: &str, line: &str) -> Result<(), String> {
        let (name, typed) = split_assignment(line);
        let value = value_of(&name, typed);
        let is_garbled = |text: &str| text.contains(['\0', char::REPLACEMENT_CHARACTER]);
        if is_garbled(&name) || is_garbled(value.as_deref().unwrap_or(typed)) {
            return Err("it is not valid text; save the file as UTF-8".into());
        }
        let is_in_name = |c: char| c.is_ascii_alphanumeric() || c == '_';
        if let Some(fault) = misspelling(&name).filter(|_| line.contains('=')) {
            self.faults.push(format!("{place}: {fault}"));
        }
        if !line.contains('=') || name.is_empty() || !name.chars().all(is_in_name) {
            return Err("it is not NAME=VALUE".into());
        }
        let value = value.ok_or_else(|| format!("the quote in {name} is not closed"))?;
        self.assignments.retain(|it| it.name != name);
        let place = place.into();
        self.assignments.push(Assignment { place, name, value });
        Ok(())
    }
}

/// Whether `name`, in upper case, is one of scanout's variables or names a keyboard layout.
fn is_ours(name: &str) -> bool {
    name.starts_with("SCANOUT_") || name.starts_with("XKB") || name == "KEYMAP"
}

/// Returns the variable's name, and the value as it was typed.
fn split_assignment(line: &str) -> (String, &str) {
    let (left, typed) = line.split_once('=').unwrap_or((line, ""));
    let name = match trim(left).split_once(char::is_whitespace) {
        Some(("export", name)) => trim(name),
        _ => trim(left),
    };
    let upper = name.to_ascii_uppercase();
    (if is_ours(&upper) { upper } else { name.into() }, typed)
}

/// Appends the lines that continue `first`: after a final backslash, or within an open quote.
fn join_lines<'a>(
    first: &str,
    rest: &mut (impl Iterator<Item = (usize, &'a str)> + Clone),
) -> String {
    let mut line = first.to_owned();
    while line.chars().rev().take_while(|&c| c == '\\').count() % 2 == 1 {
        line.pop();
        line += rest.next().unwrap_or_default().1;
    }
    let is_closed = |line: &str| {
        let (name, typed) = split_assignment(line);
        value_of(&name, typed).is_some()
    };
    if is_closed(&line) {
        return line;
    }
    // A quote that was left open by mistake must not swallow the settings below it.
    let (mut joined, mut ahead) = (line.clone(), rest.clone());
    while let Some((_, next)) = ahead
        .next()
        .filter(|it| !is_ours(&split_assignment(it.1).0))
    {
        joined.extend(["\n", next]);
        if next.contains(QUOTES) && is_closed(&joined) {
            *rest = ahead;
            return joined;
        }
    }
    line
}

/// `None` if a quote is not closed.
fn value_of(name: &str, typed: &str) -> Option<String> {
    if !is_ours(name) {
        return unquote(typed.trim_ascii());
    }
    let typed = without_comment(trim(typed), name);
    match split_quoted(typed) {
        // In `'/opt/my sign' --fast` the quotes belong to the command.
        Some((_, rest)) if name == PROGRAM && !rest.is_empty() => Some(typed.into()),
        None if !typed.starts_with(QUOTES) => unquote(clean(typed)),
        _ => unquote(typed),
    }
}

/// Cuts off a trailing comment. A `#` is kept within quotes, within a path, and at the start of a
/// command's argument such as `#fff`.
fn without_comment<'a>(value: &'a str, name: &str) -> &'a str {
    let (mut open, mut characters) = (None, value.char_indices());
    while let Some((at, character)) = characters.next() {
        let is_apart = value[..at].ends_with(char::is_whitespace) || at == 0;
        let is_word = value[at..]
            .chars()
            .nth(1)
            .is_some_and(|it| !it.is_whitespace());
        let is_comment = match name {
            PROGRAM => is_apart && !is_word,
            "SCANOUT_CAPTURE" | "SCANOUT_DEVICE" => is_apart,
            _ => true,
        };
        match (open, character) {
            (None, '#') if is_comment => return trim(&value[..at]),
            (Some('"'), '\\') => drop(characters.next()),
            (None, '"' | '\'') => open = Some(character),
            _ if open == Some(character) => open = None,
            _ => {}
        }
    }
    value
}

/// Splits `"inside" rest` at its closing quote. `None` unless `text` starts with a closed quote.
fn split_quoted(text: &str) -> Option<(&str, &str)> {
    let quote = text.chars().next().filter(|c| QUOTES.contains(c))?;
    let mut is_escaped = false;
    let end = text[1..].find(|c| {
        let is_end = c == quote && !is_escaped;
        is_escaped = quote == '"' && c == '\\' && !is_escaped;
        is_end
    })?;
    Some((&text[1..][..end], &text[end + 2..]))
}

/// Removes quotes and backslashes as systemd does. A quote counts only at the start of the value or
/// right after another quoted part. `None` if such a quote is not closed.
fn unquote(mut text: &str) -> Option<String> {
    let mut value = String::new();
    while text.starts_with(QUOTES) {
        let (inside, rest) = split_quoted(text)?;
        value += &unescape(inside, |c| text.starts_with('"') && "\"\\`$".contains(c));
        text = rest.trim_ascii_start();
    }
    Some(value + &unescape(text, |_| true))
}

/// Drops each backslash that stands before a character for which `is_special` holds.
fn unescape(text: &str, is_special: impl Fn(char) -> bool) -> String {
    let mut characters = text.chars().peekable();
    let next = || match characters.next()? {
        '\\' => characters.next_if(|&c| is_special(c)).or(Some('\\')),
        other => Some(other),
    };
    std::iter::from_fn(next).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLEAN: &str = "SCANOUT_ROTATE=90\nSCANOUT_PROGRAM=sign --title 'Café #1'\n";

    /// Returns the assignments as `NAME=VALUE` lines, and the faults.
    fn parse(bytes: impl AsRef<[u8]>) -> (String, Vec<String>) {
        let mut file = SettingsFile::default();
        file.parse("f", bytes.as_ref());
        let line = |it: &Assignment| format!("{}={}\n", it.name, it.value);
        (file.assignments.iter().map(line).collect(), file.faults)
    }

    fn utf16(unit: fn(u16) -> [u8; 2], text: &str) -> Vec<u8> {
        text.encode_utf16().flat_map(unit).collect()
    }

    #[test]
    fn every_way_of_saving_gives_the_clean_result() {
        let marked = format!("\u{feff}{CLEAN}");
        let texts = [
            CLEAN.into(),
            marked.clone(),
            CLEAN.replace('\n', "\r\n"),
            CLEAN.replace('\n', "\r"),
            CLEAN.replace('=', " = "),
            CLEAN.replace('=', "=\"").replace('\n', "\"\n"),
            CLEAN.replace(" --", " \\\n--"),
            format!("# note\n\n; note\nSCANOUT_ROTATE=0\n  {}", CLEAN.trim_end()),
            CLEAN.replace("SCANOUT", "export SCANOUT"),
            CLEAN.replace("SCANOUT", "scanout"),
            CLEAN.replace('\n', "  # it's so\n"),
            CLEAN.replace('=', "=\"").replace('\n', "\" # note\n"),
            CLEAN.replace('=', "=“").replace('\n', "”\n"),
            CLEAN.replace('=', "\u{a0}=\u{a0}"),
        ];
        let encoded = [
            utf16(u16::to_le_bytes, &marked),
            utf16(u16::to_be_bytes, &marked),
            [b"# gr\xfcn\nSCANOUT_ROTATE=0 # \xfc\n", CLEAN.as_bytes()].concat(),
        ];
        for bytes in texts.map(String::into_bytes).into_iter().chain(encoded) {
            let text = String::from_utf8_lossy(&bytes);
            assert_eq!(parse(&bytes), (CLEAN.into(), Vec::new()), "{text:?}");
        }
    }

    #[test]
    fn what_cannot_be_used_is_named_with_its_line() {
        let (read, faults) = parse(
            b"SCANOUT_ROTATION=90\nSCANOUT_MODE: 720p\nSCANOUT_SIZE=\"720p\n\
              SCANOUT_PROGRAM=caf\xe9\nSCANOUT_KMS=\"legacy\"\n",
        );
        let expected = [
            "f, line 1: SCANOUT_ROTATION is no setting; the nearest is SCANOUT_ROTATE",
            "f, line 2 is dropped, since it is not NAME=VALUE",
            "f, line 3 is dropped, since the quote in SCANOUT_SIZE is not closed",
            "f, line 4 is dropped, since it is not valid text; save the file as UTF-8",
        ];
        assert_eq!(faults, expected);
        assert_eq!(read, "SCANOUT_ROTATION=90\nSCANOUT_KMS=legacy\n");
    }

    #[test]
    fn utf_16_without_a_byte_order_mark_is_refused_and_not_guessed_at() {
        let (read, faults) = parse(utf16(u16::to_le_bytes, CLEAN));
        assert_eq!(read, "");
        assert!(faults[0].starts_with("f, line 1 ") && faults[0].ends_with("UTF-8"));
    }

    #[test]
    fn quotes_and_backslashes_are_read_as_systemd_reads_them() {
        for (typed, meant) in [
            ("PASSWORD=a #1", "PASSWORD=a #1"),
            ("PASSWORD=“a”", "PASSWORD=“a”"),
            ("NOTE='two\nlines'", "NOTE=two\nlines"),
            (r#"A="\"b\" \$c \d \\""#, r#"A="b" $c \d \"#),
            (r#"A='it'"'"'s \d'"#, r"A=it's \d"),
            (r"A=b\ 'c' \\", r"A=b 'c' \"),
            (
                r#"SCANOUT_PROGRAM="a \"b # c\"""#,
                r#"SCANOUT_PROGRAM=a "b # c""#,
            ),
            ("SCANOUT_PROGRAM=a #fff", "SCANOUT_PROGRAM=a #fff"),
            ("SCANOUT_PROGRAM='a b' 'c'", "SCANOUT_PROGRAM='a b' 'c'"),
        ] {
            assert_eq!(parse(typed), (format!("{meant}\n"), Vec::new()));
        }
    }
}
