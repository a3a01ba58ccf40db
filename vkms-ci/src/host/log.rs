//! Quotes a log in an error message.

use std::{fs, path::Path};

/// The end of a log file from byte `from` on, without control characters, for an error message.
pub(super) fn log_tail(path: &Path, from: u64) -> String {
    let bytes = fs::read(path).unwrap_or_default();
    let text = String::from_utf8_lossy(bytes.get(from as usize..).unwrap_or_default());
    let lines: Vec<_> = text.lines().collect();
    let tail = lines[lines.len().saturating_sub(60)..].join("\n");
    tail.replace(|c: char| c.is_control() && c != '\n', "")
}
