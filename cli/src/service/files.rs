//! The service's settings files, read as people and editors write them.
//!
//! systemd reads them first, and what it gets right is left alone. It drops a line that starts with
//! `export` or a byte order mark, and takes a trailing comment for part of the value.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use scanout::raw::{self, printable};

pub const MAIN: &str = "/etc/default/scanout";
pub const PROGRAM: &str = "SCANOUT_PROGRAM";
const LONGEST: u64 = 1 << 20;
const QUOTES: [(char, char); 4] = [('"', '"'), ('\'', '\''), ('“', '”'), ('‘', '’')];

pub struct Assignment {
    /// Such as `/etc/default/scanout, line 3`.
    pub place: String,
    pub name: String,
    pub value: String,
    /// systemd has not read it as it was meant.
    pub is_repaired: bool,
}

#[derive(Default)]
pub struct Settings {
    /// Those that no later one overrides.
    pub assignments: Vec<Assignment>,
    /// Each starts with its place.
    pub faults: Vec<String>,
    /// The files that this user may not read.
    pub unread: Vec<PathBuf>,
}

/// Returns the text, and whether systemd could read it.
fn decode(bytes: &[u8]) -> (String, bool) {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units = Vec::from_iter(bytes.as_chunks().0.iter().copied().map(unit));
        (String::from_utf16_lossy(&units), false)
    };
    match (bytes, str::from_utf8(bytes)) {
        ([0xff, 0xfe, ..] | [1..=255, 0, ..], _) => utf16(u16::from_le_bytes),
        ([0xfe, 0xff, ..] | [0, 1..=255, ..], _) => utf16(u16::from_be_bytes),
        (_, Ok(text)) => (text.into(), true),
        _ => (bytes.iter().copied().map(char::from).collect(), false),
    }
}

fn trim(text: &str) -> &str {
    text.trim_matches(|it: char| {
        it.is_whitespace() || matches!(it, '\u{feff}' | '\u{200b}' | '\u{1a}')
    })
}

/// In a command, `#1` may be an argument, and quotes are the command's own.
fn without_comment<'a>(value: &'a str, name: &str) -> &'a str {
    let mut open = None;
    for (at, character) in value.char_indices() {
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
            (None, '"' | '\'') => open = Some(character),
            _ if open == Some(character) => open = None,
            _ => {}
        }
    }
    value
}

/// `None` if a quote at its start is not closed.
fn unquoted(value: &str) -> Option<&str> {
    let Some((rest, close)) = QUOTES
        .iter()
        .find_map(|&(open, close)| Some((value.strip_prefix(open)?, close)))
    else {
        return Some(value);
    };
    let is_end = |&(at, _): &(usize, &str)| !rest[..at].ends_with('\\');
    let (end, quote) = rest.match_indices(close).find(is_end)?;
    Some(if end + quote.len() == rest.len() {
        &rest[..end]
    } else {
        value
    })
}

impl Settings {
    /// Those of the service on `terminal`, such as `tty7`.
    pub fn of(terminal: &str) -> Self {
        let mut settings = Self::default();
        settings.read(MAIN.as_ref());
        settings.read(format!("{MAIN}.{terminal}").as_ref());
        settings
    }

    pub fn get(&self, name: &str) -> Option<&Assignment> {
        self.assignments.iter().find(|it| it.name == name)
    }

    pub fn read(&mut self, path: &Path) {
        let (name, mut bytes) = (printable(&path.to_string_lossy()), Vec::new());
        match File::open(path).and_then(|file| file.take(LONGEST + 1).read_to_end(&mut bytes)) {
            Ok(length) if length as u64 > LONGEST => {
                self.faults.push(format!("{name} is over 1 MiB"))
            }
            Ok(_) => self.parse(&name, &bytes),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {}
            Err(cause) if cause.kind() == io::ErrorKind::PermissionDenied => {
                self.unread.push(path.into())
            }
            Err(cause) => self.faults.push(format!("{name} cannot be read: {cause}")),
        }
    }

    fn parse(&mut self, file: &str, bytes: &[u8]) {
        let (text, mut is_readable) = decode(bytes);
        let text = text.replace("\r\n", "\n");
        let mut lines = (1..).zip(text.split(['\n', '\r']));
        while let Some((number, line)) = lines.next() {
            if trim(line).is_empty() || trim(line).starts_with(['#', ';']) {
                continue;
            }
            let (place, mut line) = (format!("{file}, line {number}"), line.to_owned());
            while let Some(start) = line.strip_suffix('\\') {
                line = format!("{start}{}", lines.next().unwrap_or_default().1);
            }
            let (left, typed) = line.split_once('=').unwrap_or_default();
            let name = trim(left)
                .strip_prefix("export")
                .filter(|it| it.starts_with(char::is_whitespace));
            let name = trim(name.unwrap_or(left));
            let is_ours = ["SCANOUT_", "XKB_"]
                .iter()
                .any(|it| name.to_uppercase().starts_with(it));
            let name = if is_ours {
                name.to_uppercase()
            } else {
                name.into()
            };
            if let Some(fault) = raw::misspelling(&name) {
                self.faults.push(format!("{place}: {fault}"));
                continue;
            } else if name.is_empty()
                || !name
                    .chars()
                    .all(|it| it.is_ascii_alphanumeric() || it == '_')
            {
                // It may hold a secret, so it is not quoted.
                self.faults
                    .push(format!("{place} is dropped, since it is not NAME=VALUE"));
                continue;
            }

            // Another program's value is taken as systemd takes it, whatever is in it.
            let bare = if is_ours {
                without_comment(trim(typed), &name)
            } else {
                trim(typed)
            };
            let Some(value) = unquoted(bare) else {
                if is_ours {
                    self.faults
                        .push(format!("{place}: the quote in {name} is not closed"));
                    // systemd takes the rest of the file for this value.
                    is_readable = false;
                } else {
                    lines.find(|(_, line)| {
                        line.contains(&bare[..bare.chars().next().map_or(0, char::len_utf8)])
                    });
                }
                continue;
            };
            let is_plain =
                bare == typed.trim_ascii() && (value == bare) != bare.starts_with(['"', '\'']);
            let assignment = Assignment {
                is_repaired: !is_readable || name != left.trim_ascii() || is_ours && !is_plain,
                value: value.replace('\0', ""),
                place,
                name,
            };
            self.assignments.retain(|it| it.name != assignment.name);
            self.assignments.push(assignment);
        }
    }

    /// Also of values that are wrong.
    pub fn all_faults(&self) -> impl Iterator<Item = String> {
        let wrong = |it: &Assignment| {
            let cause = match it.name.as_str() {
                PROGRAM if shlex::split(&it.value).is_none() => {
                    format!("a quote in {PROGRAM} is not closed")
                }
                name => raw::check_setting(name, &it.value).err()?.to_string(),
            };
            Some(format!("{}: {cause}", it.place))
        };
        self.faults
            .iter()
            .cloned()
            .chain(self.assignments.iter().filter_map(wrong))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLEAN: &str = "SCANOUT_ROTATE=90\nSCANOUT_PROGRAM=sign --title 'Café #1'\n";

    fn parse(bytes: impl AsRef<[u8]>) -> Settings {
        let mut settings = Settings::default();
        settings.parse("f", bytes.as_ref());
        settings
    }

    #[test]
    fn every_way_of_saving_gives_the_clean_result() {
        let utf16 = |unit: fn(u16) -> [u8; 2], text: &str| {
            Vec::from_iter(text.encode_utf16().flat_map(unit))
        };
        let marked = format!("\u{feff}{CLEAN}");
        let as_systemd_reads_them = [
            CLEAN.into(),
            CLEAN.replace('\n', "\r\n"),
            CLEAN.replace('\n', "\r"),
            CLEAN.replace('=', " = "),
            CLEAN.replace('=', "=\"").replace('\n', "\"\n"),
            CLEAN.replace(" --", " \\\n--"),
            format!("# note\n\n; note\nSCANOUT_ROTATE=0\n  {}", CLEAN.trim_end()),
        ];
        let repaired = [
            marked.clone().into_bytes(),
            utf16(u16::to_le_bytes, &marked),
            utf16(u16::to_be_bytes, &marked),
            utf16(u16::to_le_bytes, CLEAN),
            CLEAN.chars().map(|it| it as u8).collect(),
            CLEAN.replace("SCANOUT", "export SCANOUT").into(),
            CLEAN.replace("SCANOUT", "scanout").into(),
            CLEAN.replace('\n', "  # it's so\n").into(),
            CLEAN
                .replace('=', "=\"")
                .replace('\n', "\" # note\n")
                .into(),
            CLEAN.replace('=', "=“").replace('\n', "”\n").into(),
            CLEAN.replace('=', "\u{a0}=\u{a0}").into(),
        ];
        let all = (as_systemd_reads_them.map(|it| (it.into_bytes(), false)))
            .into_iter()
            .chain(repaired.map(|it| (it, true)));
        for (bytes, is_repaired) in all {
            let (settings, text) = (parse(&bytes), String::from_utf8_lossy(&bytes));
            let read = Vec::from_iter(
                settings
                    .assignments
                    .iter()
                    .map(|it| format!("{}={}\n", it.name, it.value)),
            );
            assert_eq!(
                (read.concat().as_str(), settings.all_faults().next()),
                (CLEAN, None),
                "{text:?}"
            );
            assert_eq!(settings.assignments[0].is_repaired, is_repaired, "{text:?}");
        }
    }

    #[test]
    fn what_cannot_be_used_is_named_with_its_line() {
        let text = "SCANOUT_ROTATION=90\nSCANOUT_MODE: 720p\nSCANOUT_SIZE=\"720p\nSCANOUT_ROTATE=si\x1bde\n";
        let expected = [
            "f, line 1: SCANOUT_ROTATION is no setting; the nearest is SCANOUT_ROTATE",
            "f, line 2 is dropped, since it is not NAME=VALUE",
            "f, line 3: the quote in SCANOUT_SIZE is not closed",
            "f, line 4: SCANOUT_ROTATE is \"si\\u{1b}de\"; it accepts auto, 0, 90, 180, 270",
        ];
        assert_eq!(Vec::from_iter(parse(text).all_faults()), expected);
    }

    #[test]
    fn other_programs_values_are_left_to_systemd() {
        let settings =
            parse("PASSWORD=a #1\nNOTE='two\nlines'\nSCANOUT_PROGRAM=sign --colour #fff\n");
        assert_eq!(settings.all_faults().next(), None);
        assert!(settings.assignments.iter().all(|it| !it.is_repaired));
    }
}
