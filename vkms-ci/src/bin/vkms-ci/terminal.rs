//! What the host's and the guest's subcommands print, and how both read a time from their arguments.

use std::{
    error::Error,
    fmt::Display,
    io::{self, Write},
    time::Duration,
};

use lexopt::ValueExt;

pub type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The exit status when vkms-ci cannot do what it was asked.
pub const FAILED: u8 = 125;

/// Prints a line. A closed pipe, as in `vkms-ci presets | head -1`, is not an error.
pub fn print_line(line: &str) -> io::Result<()> {
    match writeln!(io::stdout(), "{line}") {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written,
    }
}

pub fn complain(message: impl Display) {
    let _ = writeln!(io::stderr(), "vkms-ci: {message}");
}

/// Reads the value of `flag`, a number of seconds.
pub fn seconds(flag: &str, parser: &mut lexopt::Parser) -> Result<Duration> {
    let text = parser.value()?.string()?;
    let number = text.trim().trim_end_matches('s').parse().ok();
    let seconds = number.and_then(|n| Duration::try_from_secs_f64(n).ok());
    Ok(seconds.ok_or_else(|| format!("{flag} takes a number of seconds, not {text:?}"))?)
}
