//! The text of a selftest's report.

use std::fmt::Write as _;

use scanout::{Display, Error, raw};

#[derive(Default)]
pub(super) struct Report {
    pub text: String,
    pub has_failure: bool,
}

impl Report {
    pub(super) fn say(&mut self, line: impl AsRef<str>) {
        let _ = writeln!(self.text, "{}", line.as_ref());
    }

    pub(super) fn note(&mut self, what: String, outcome: scanout::Result<String>) {
        self.has_failure |= outcome.is_err();
        let outcome = outcome.unwrap_or_else(|error| {
            scanout_logging::report(format_args!("scanout: {what}: {error}"));
            let kind = match error {
                Error::Io { source, .. } => return format!("FAILED: {source}"),
                Error::Unsupported(_) | Error::UnknownMode(_) => "the card refuses it",
                Error::OutOfMemory(_) => "there is too little memory",
                Error::NoScreen(_) | Error::NoDevice(_) => "it reached no screen",
                Error::Permission(_) | Error::Busy(_) => "the card is not ours",
                _ => "the cause was printed",
            };
            format!("FAILED: {kind}")
        });
        self.say(format!("  {what}: {outcome}"));
    }
}

/// How the top layer of the first output reaches the screen, in the words of `scanout status`.
pub(super) fn way(display: &Display) -> scanout::Result<String> {
    let status = raw::status(display)?;
    let top = status.outputs.first().and_then(|it| it.layers.last());
    Ok(top.map_or("not shown".into(), |layer| layer.way.clone()))
}
