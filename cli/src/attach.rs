//! `scanout attach`: runs a helper beside a Wayland program, as that program's user.

use std::ffi::OsString;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode};

use anyhow::{Context, Result};
use nix::unistd::{Uid, User, geteuid};

use crate::arguments::Choice;
use crate::run::exec;
use crate::server::{HELPERS_SOCKET, folder_of};

pub fn run(choice: Choice, words: &[OsString]) -> Result<ExitCode> {
    let (program, rest) = words.split_first().context("no command was given")?;
    let kiosk = choice.require_one()?;
    // Asking for the status checks that the kiosk's process owns the control socket, and accepts our user.
    crate::status::measure(&kiosk, Default::default()).with_context(|| kiosk.to_string())?;
    let folder = folder_of(kiosk.pid).with_context(|| {
        format!("{kiosk} is no Wayland server; helpers run beside `scanout web` and `scanout run --wayland`")
    })?;
    let mut command = Command::new(program);
    command
        .args(rest)
        .env("XDG_RUNTIME_DIR", &folder)
        .env("WAYLAND_DISPLAY", HELPERS_SOCKET);
    command.env_remove("WAYLAND_SOCKET").env_remove("DISPLAY");
    let owner = fs::metadata(format!("/proc/{}", kiosk.pid))?;
    if owner.uid() != geteuid().as_raw() {
        command.gid(owner.gid()).uid(owner.uid());
        if let Ok(Some(user)) = User::from_uid(Uid::from_raw(owner.uid())) {
            command
                .env("HOME", user.dir)
                .env("USER", &user.name)
                .env("LOGNAME", &user.name);
        }
    }
    Ok(exec(&mut command))
}
