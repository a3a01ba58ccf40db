//! `scanout start`: adapts the environment to the sandbox, and executes the service's program.

use std::env;
use std::ffi::{OsStr, OsString};
use std::os::unix::net::UnixDatagram;
use std::path::Path;
use std::process::{Command, ExitCode};

use anyhow::{Result, bail};
use nix::unistd::{AccessFlags, access};
use scanout::raw::Notifier;

use super::hidden::{hidden_home, library_folders};
use super::{files, relay, terminal};
use crate::run::{exec, on_our_libegl};

const DEFAULT_PROGRAM: &str = "kms-demo";

/// The command that runs `program`. If the program was linked against a scanout in a home folder,
/// which the sandbox hides, it gets the installed libEGL instead.
fn command_for(instance: &str, program: &OsStr, systemd: Option<&Notifier>) -> Result<Command> {
    let explain_hidden = |home: &str| {
        format!(
            "the service's sandbox hides {home}; install it under /opt or /usr/local, or set \
             ProtectHome=read-only with `systemctl edit scanout@{instance}`"
        )
    };
    if let Some(home) = hidden_home(program.as_ref()) {
        bail!("cannot run {program:?}: {}", explain_hidden(home));
    }
    let mut command = Command::new(program);
    for folder in library_folders(program) {
        let Some(home) = hidden_home(&folder) else {
            continue;
        };
        if folder.ends_with("lib/scanout") {
            command = on_our_libegl(program)?;
        } else {
            // This is only a warning, since the system may have the same libraries. If so, the
            // program starts and replaces this status.
            let status = format!(
                "{program:?} may lack libraries in {folder:?}: {}",
                explain_hidden(home)
            );
            log::warn!("{status}");
            systemd.inspect(|it| it.send_and_wait(&format!("STATUS={status}")));
        }
    }
    Ok(command)
}

/// `words` is `SCANOUT_PROGRAM`, which systemd has split into a program and its arguments.
pub fn start(instance: &str, words: Vec<OsString>) -> Result<ExitCode> {
    let (systemd, mut words) = (Notifier::from_env(), words.into_iter());
    let program = words.next().unwrap_or(DEFAULT_PROGRAM.into());
    let prepare = || -> Result<Command> {
        let mut command = command_for(instance, &program, systemd.as_ref())?;
        if files::is_vt(instance) {
            command.stdin(terminal::take(instance)?);
        }
        Ok(command)
    };
    let mut command = prepare().inspect_err(|error| {
        (systemd.as_ref()).inspect(|it| it.send_and_wait(&format!("STATUS=Failed: {error}")));
    })?;
    command.args(words);
    // On a read-only /var, the service's own /tmp is the only place to write.
    for name in [
        "HOME",
        "XDG_CACHE_HOME",
        "STATE_DIRECTORY",
        "CACHE_DIRECTORY",
    ] {
        let folder = env::var_os(name).filter(|it| it.as_encoded_bytes().starts_with(b"/var/"));
        if folder.is_some_and(|it| access(it.as_os_str(), AccessFlags::W_OK).is_err()) {
            command.env(name, "/tmp");
        }
    }
    if let Some(keeper) = env::var_os("SCANOUT_KEEPER") {
        let relay = Path::new(&keeper).with_file_name(relay::SOCKET);
        if UnixDatagram::unbound().is_ok_and(|it| it.connect(&relay).is_ok()) {
            command.env("NOTIFY_SOCKET", relay);
        }
    }
    // With `WATCHDOG_PID` unset, a program that a wrapper script starts may feed the watchdog too.
    Ok(exec(command.env_remove("WATCHDOG_PID")))
}
