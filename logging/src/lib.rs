//! Logging and error messages on standard error, for libEGL and scanout's own programs.
//!
//! Control characters are escaped, since messages quote file names, settings and clients. A write
//! that fails is ignored: a full disk must not end a kiosk or change its exit status.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::OnceLock;

use env_logger::Logger;
use log::{LevelFilter, Log, Metadata, Record};
use scanout::raw::{log_filter, printable};

/// An env_logger that is built when the first record comes, so that it does not delay the first picture.
struct LazyLogger {
    filter: String,
    logger: OnceLock<Logger>,
}

impl LazyLogger {
    fn get(&self) -> &Logger {
        self.logger.get_or_init(|| {
            env_logger::Builder::new()
                // Smithay reports routine requests as warnings.
                .filter_module("smithay", LevelFilter::Error)
                .parse_filters(&self.filter)
                .format(|out, record| {
                    let level = record.level().as_str().to_ascii_lowercase();
                    let message = printable(&record.args().to_string());
                    writeln!(out, "scanout: {level}: {message}")
                })
                .build()
        })
    }
}

impl Log for LazyLogger {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        self.get().enabled(metadata)
    }

    fn log(&self, record: &Record<'_>) {
        self.get().log(record);
    }

    fn flush(&self) {}
}

/// Installs a logger that follows `SCANOUT_LOG`, unless the process has a logger already.
pub fn start() {
    const DEFAULT: &str = "warn";
    let filter = log_filter();
    let lazy = Box::leak(Box::new(LazyLogger {
        filter: filter.as_deref().unwrap_or(DEFAULT).into(),
        logger: OnceLock::new(),
    }));
    if log::set_logger(lazy).is_ok() {
        log::set_max_level(match &*lazy.filter {
            DEFAULT => LevelFilter::Warn,
            _ => lazy.get().filter(),
        });
    }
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
