//! Logging and error messages on standard error, for libEGL and scanout's own programs.
//!
//! Control characters are escaped, since messages quote file names, settings and clients. A write
//! that fails is ignored: a full disk must not end a kiosk or change its exit status.

use std::fmt::Display;
use std::io::{self, Write};

use log::LevelFilter;
use scanout::raw::{log_filter, printable};

/// Installs a logger that follows `SCANOUT_LOG`, unless the process has a logger already.
pub fn start() {
    let filter = log_filter();
    let _ = env_logger::Builder::new()
        // Smithay reports routine requests as warnings.
        .filter_module("smithay", LevelFilter::Error)
        .parse_filters(filter.as_deref().unwrap_or("warn"))
        .format(|out, record| {
            let level = record.level().as_str().to_ascii_lowercase();
            let message = printable(&record.args().to_string());
            writeln!(out, "scanout: {level}: {message}")
        })
        .try_init();
    if let Err(error) = filter {
        log::warn!("{error}");
    }
}

/// Writes one line whatever `SCANOUT_LOG` says. Use it in place of `eprintln!`, which panics when
/// the write fails.
pub fn report(message: impl Display) {
    let line = printable(&message.to_string()) + "\n";
    let _ = io::stderr().write_all(line.as_bytes());
}
