//! `scanout start`: becomes the service's program, with the settings that systemd has misread put right.

use std::ffi::OsString;
use std::process::{Command, ExitCode};

use nix::unistd::{AccessFlags, access};

use super::files::{PROGRAM, Settings};
use crate::run::exec;

const DEFAULT_PROGRAM: &str = "kms-demo";

/// `words` are SCANOUT_PROGRAM as systemd has split it.
pub fn start(terminal: &str, mut words: Vec<OsString>) -> ExitCode {
    let settings = Settings::of(terminal);
    settings
        .all_faults()
        .for_each(|fault| eprintln!("scanout: {fault}"));
    if let Some(program) = settings.get(PROGRAM).filter(|it| it.is_repaired)
        && let Some(split) = shlex::split(&program.value)
    {
        words = split.into_iter().map(Into::into).collect();
    }
    let mut words = words.into_iter();
    let mut command = Command::new(words.next().unwrap_or(DEFAULT_PROGRAM.into()));
    let repaired = settings.assignments.iter().filter(|it| it.is_repaired);
    command
        .args(words)
        .envs(repaired.map(|it| (&it.name, &it.value)));
    // On a read-only /var, the service's own /tmp is the only place to write.
    for name in [
        "HOME",
        "XDG_CACHE_HOME",
        "STATE_DIRECTORY",
        "CACHE_DIRECTORY",
    ] {
        let folder =
            std::env::var_os(name).filter(|it| it.as_encoded_bytes().starts_with(b"/var/"));
        if folder.is_some_and(|it| access(it.as_os_str(), AccessFlags::W_OK).is_err()) {
            command.env(name, "/tmp");
        }
    }
    // Without it, a program that a wrapper script starts may feed the watchdog too.
    exec(command.env_remove("WATCHDOG_PID"))
}
