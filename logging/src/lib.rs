//! What libEGL and scanout's own programs write to standard error.
//!
//! Control characters are escaped, since messages quote file names, settings and clients. A write
//! that fails is ignored: a full disk must not end a kiosk or change its exit status.

use std::fmt::Display;
use std::io::{self, Write};

use log::LevelFilter;
use scanout::raw::{printable, setting};

/// Installs a logger that follows `SCANOUT_LOG`, unless the process has a logger already.
pub fn start() {
    let setting = setting("SCANOUT_LOG").map(|text| text.to_lowercase());
    let filter = setting.as_deref().filter(|text| is_filter(text));
    let _ = env_logger::Builder::new()
        // Smithay reports routine requests as warnings.
        .filter_module("smithay", LevelFilter::Error)
        .parse_filters(filter.unwrap_or("warn"))
        .format(|out, record| {
            let level = record.level().as_str().to_lowercase();
            let message = printable(&record.args().to_string());
            writeln!(out, "scanout: {level}: {message}")
        })
        .try_init();
    if let (Some(wrong), None) = (&setting, filter) {
        log::warn!(
            "SCANOUT_LOG is \"{wrong}\"; it accepts off, error, warn, info, debug, trace \
             or a filter such as scanout::egl=debug"
        );
    }
}

/// Writes one line whatever `SCANOUT_LOG` says. Use it in place of `eprintln!`, which panics when
/// the write fails.
pub fn report(message: impl Display) {
    let line = printable(&message.to_string()) + "\n";
    let _ = io::stderr().write_all(line.as_bytes());
}

/// Whether env_logger can be given `text`. It prints a malformed filter unescaped with `eprintln!`.
/// It also takes a mistyped level for a module's name, and then logs nothing at all.
fn is_filter(text: &str) -> bool {
    let is_level = |word: &str| word.trim().parse::<LevelFilter>().is_ok();
    let is_directive = |directive: &str| match directive.split_once('=') {
        Some((_, level)) => is_level(level),
        None => is_level(directive) || directive.contains(['_', ':']) || directive == "scanout",
    };
    let (directives, pattern) = text.split_once('/').unwrap_or((text, ""));
    let mut directives = directives.split(',').map(str::trim);
    !text.contains(char::is_control)
        && !pattern.contains('/')
        && directives.all(|directive| directive.is_empty() || is_directive(directive))
}
