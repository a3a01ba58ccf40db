//! `scanout environment`: reads the service's settings files, and writes them out for systemd.
//!
//! systemd never reads the originals, since it would drop a line that starts with `export` or a
//! byte order mark, and take a trailing comment for part of the value. The unit runs this command
//! as root before each start, because a file that holds a password may be readable by root alone.

use std::fs::File;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use anyhow::{Context, Result};
use scanout::raw::{Assignment, replace_file};

use super::files::{ServiceSettings, faults};

/// Quotes `value` for an `EnvironmentFile=`, where four characters are special in double quotes.
pub fn quoted(value: &str) -> String {
    let escape = |text: String, special| text.replace(special, &format!("\\{special}"));
    format!(
        "\"{}\"",
        ['\\', '"', '`', '$'].into_iter().fold(value.into(), escape)
    )
}

/// If the write fails, as on a full /run, `output` keeps the settings of the last start.
pub fn write(instance: &str, output: &Path) -> Result<()> {
    let settings = ServiceSettings::of(instance).file;
    for fault in faults(&settings) {
        scanout_logging::report(format_args!("scanout: {fault}"));
    }
    let line = |it: &Assignment| format!("{}={}\n", it.name, quoted(&it.value));
    let text = String::from_iter(settings.assignments.iter().map(line));
    // `replace_file` keeps the mode with which the file is created here.
    let created = File::options()
        .append(true)
        .create(true)
        .mode(0o600)
        .open(output);
    created
        .and_then(|_| replace_file(output, |file| file.write_all(text.as_bytes())))
        .with_context(|| format!("cannot write {output:?}"))
}
