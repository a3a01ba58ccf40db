//! The service's settings files, and what is wrong in them.

use std::io::ErrorKind;
use std::path::PathBuf;

use scanout::raw::{self, Assignment, SettingsFile};

pub const MAIN: &str = "/etc/default/scanout";
pub const PROGRAM: &str = "SCANOUT_PROGRAM";

#[derive(Default)]
pub struct ServiceSettings {
    pub file: SettingsFile,
    /// The files that this user has no permission to read.
    pub unread: Vec<PathBuf>,
}

impl ServiceSettings {
    /// Reads the settings of the service on `terminal`, such as `tty7`.
    pub fn of(terminal: &str) -> Self {
        let mut settings = Self::default();
        for path in [MAIN.into(), PathBuf::from(format!("{MAIN}.{terminal}"))] {
            let Err(cause) = settings.file.read(&path) else {
                continue;
            };
            match cause.kind() {
                ErrorKind::NotFound => {}
                ErrorKind::PermissionDenied => settings.unread.push(path),
                _ => settings
                    .file
                    .faults
                    .push(format!("cannot read {path:?}: {cause}")),
            }
        }
        settings
    }
}

/// A message for each line that cannot be read, and for each value that its setting refuses.
pub fn faults(file: &SettingsFile) -> impl Iterator<Item = String> {
    let refusal = |it: &Assignment| {
        let cause = match it.name.as_str() {
            PROGRAM if shlex::split(&it.value).is_none() => {
                format!("a quote in {PROGRAM} is not closed")
            }
            name => raw::check_setting(name, &it.value).err()?.to_string(),
        };
        Some(format!("{}: {cause}", it.place))
    };
    (file.faults.iter().cloned()).chain(file.assignments.iter().filter_map(refusal))
}
