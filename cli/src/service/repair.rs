//! `scanout repair`: writes the settings that systemd would misread to a file that it reads right.
//!
//! The unit runs this as root before each start, since a settings file that holds a password may be
//! readable by root alone.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use super::files::Settings;

/// Inside double quotes, an `EnvironmentFile=` gives only these characters a meaning.
fn quoted(value: &str) -> String {
    let escape = |text: String, special| text.replace(special, &format!("\\{special}"));
    format!(
        "\"{}\"",
        ['\\', '"', '`', '$'].into_iter().fold(value.into(), escape)
    )
}

pub fn repair(terminal: &str, output: &Path) -> io::Result<()> {
    // What the last start repaired must not outlast a change of the settings.
    let _ = fs::remove_file(output);
    let settings = Settings::of(terminal);
    for fault in settings.all_faults() {
        scanout_logging::report(format_args!("scanout: {fault}"));
    }
    let repaired = settings.assignments.iter().filter(|it| it.is_repaired);
    let text = String::from_iter(repaired.map(|it| format!("{}={}\n", it.name, quoted(&it.value))));
    if text.is_empty() {
        return Ok(());
    }
    let mut file = File::options()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(output)?;
    (file.write_all(text.as_bytes())).inspect_err(|_| drop(fs::remove_file(output)))
}
