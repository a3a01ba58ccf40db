//! The service's settings files, and what is wrong in them.

use std::io::ErrorKind;
use std::path::PathBuf;

use scanout::raw::{self, Assignment, SettingsFile};

pub const MAIN: &str = "/etc/default/scanout";
pub const PROGRAM: &str = "SCANOUT_PROGRAM";

/// The VT that the services of single outputs share, as in scanout-screens.service.
pub const SHARED_VT: u32 = 7;
/// The name under which scanout-screens.service reads its settings.
const LESSOR: &str = "screens";
/// The lessor gets no other setting, so that a mistake in one cannot darken every screen.
const LESSOR_SETTINGS: [&str; 4] = [
    "SCANOUT_DEVICE",
    "SCANOUT_KMS",
    "SCANOUT_CONSOLE_KEYS",
    "SCANOUT_LOG",
];

/// Whether an instance of scanout@.service is named after a VT. Any other is named after an output.
pub fn is_vt(instance: &str) -> bool {
    instance.starts_with("tty")
}

#[derive(Default)]
pub struct ServiceSettings {
    pub file: SettingsFile,
    /// The files that this user has no permission to read.
    pub unread: Vec<PathBuf>,
}

impl ServiceSettings {
    /// Reads the settings of the service's `instance`, such as `tty7` or `HDMI-A-2`.
    pub fn of(instance: &str) -> Self {
        let mut settings = Self::default();
        settings.read(MAIN.into());
        if instance != LESSOR && !is_vt(instance) {
            let defaults =
                format!("SCANOUT_OUTPUT={instance}\nSCANOUT_SEAT=lease\nXDG_VTNR={SHARED_VT}\n");
            settings
                .file
                .parse(&format!("scanout@{instance}"), defaults.as_bytes());
        }
        settings.read(format!("{MAIN}.{instance}").into());
        if instance == LESSOR {
            settings
                .file
                .assignments
                .retain(|it| LESSOR_SETTINGS.contains(&it.name.as_str()));
        }
        settings
    }

    fn read(&mut self, path: PathBuf) {
        let Err(cause) = self.file.read(&path) else {
            return;
        };
        match cause.kind() {
            ErrorKind::NotFound => {}
            ErrorKind::PermissionDenied => self.unread.push(path),
            _ => self
                .file
                .faults
                .push(format!("cannot read {path:?}: {cause}")),
        }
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
