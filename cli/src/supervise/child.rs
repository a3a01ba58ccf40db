//! Starts the program as the service would, and ends it with everything that it has started.
#![allow(unsafe_code)]

use std::ffi::OsString;
use std::fs::{self, File};
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{env, io};

use anyhow::{Context, Result};
use nix::errno::Errno;
use nix::libc;
use nix::sys::prctl;
use nix::sys::signal::{SigSet, Signal, kill};
use nix::unistd::{Pid, getsid, setsid};

use super::account::Account;
use crate::arguments::Supervise;
use crate::service::files::{PROGRAM, ServiceSettings, faults};
use crate::service::relay;
use crate::service::runtime::KEEPER_SOCKET;

/// The settings in which a kiosk differs from a program that is run by hand, as in scanout@.service.
const DEFAULTS: [(&str, &str); 3] = [
    ("SCANOUT_WAIT", "forever"),
    ("SCANOUT_SEAT", "direct"),
    ("SCANOUT_CONSOLE_KEYS", "off"),
];

pub(super) struct Launch<'a> {
    pub arguments: &'a Supervise,
    pub account: Option<Account>,
    pub has_vt: bool,
    pub folder: &'a Path,
    pub watchdog: Option<Duration>,
}

impl Launch<'_> {
    /// Reads the settings files anew, and starts the program in a session of its own.
    pub(super) fn start(&self) -> Result<Child> {
        let settings = ServiceSettings::of(&self.arguments.vt).file;
        faults(&settings).for_each(|fault| log::warn!("{fault}"));
        let mut words = self.arguments.command.clone();
        if words.is_empty() {
            let line = env::var(PROGRAM)
                .ok()
                .or_else(|| Some(settings.get(PROGRAM)?.value.clone()));
            let named = line.as_deref().and_then(shlex::split).unwrap_or_default();
            words.extend(named.into_iter().map(OsString::from));
        }
        let (program, rest) = words
            .split_first()
            .context("no program is named, on the command line or by SCANOUT_PROGRAM in /etc/default/scanout")?;

        let mut command = Command::new(program);
        let from_files = settings
            .assignments
            .iter()
            .map(|it| (&*it.name, &*it.value));
        // Our own environment wins over the files, but only in scanout's settings.
        let is_inherited = |name: &str| name.starts_with("SCANOUT_") && env::var_os(name).is_some();
        if let Some(account) = &self.account {
            command
                .env("HOME", &account.home)
                .env("USER", &account.name);
        }
        command
            .args(rest)
            .envs(
                DEFAULTS
                    .into_iter()
                    .chain(from_files)
                    .filter(|it| !is_inherited(it.0)),
            )
            .env("SCANOUT_KEEPER", self.folder.join(KEEPER_SOCKET))
            .env("NOTIFY_SOCKET", self.folder.join(relay::SOCKET))
            .env(
                "WATCHDOG_USEC",
                self.watchdog.map_or(0, |it| it.as_micros()).to_string(),
            )
            .env_remove("WATCHDOG_PID")
            .stdin(self.standard_input()?);
        let (account, has_vt) = (self.account.clone(), self.has_vt);
        // SAFETY: `enter_session` only makes system calls.
        unsafe { command.pre_exec(move || enter_session(has_vt, account.as_ref())) };
        command
            .spawn()
            .with_context(|| format!("cannot run {program:?}"))
    }

    fn standard_input(&self) -> Result<Stdio> {
        if !self.has_vt {
            return Ok(Stdio::null());
        }
        let path = Path::new("/dev").join(&self.arguments.vt);
        let vt = File::options()
            .read(true)
            .write(true)
            .custom_flags(libc::O_NOCTTY)
            .open(&path);
        Ok(vt.with_context(|| format!("cannot open {path:?}"))?.into())
    }
}

/// Runs in the child, before the program is executed.
fn enter_session(has_vt: bool, account: Option<&Account>) -> io::Result<()> {
    SigSet::empty().thread_set_mask()?;
    setsid()?;
    if has_vt {
        // The right to set a VT's modes comes from having it as the controlling terminal. As root this
        // takes the VT from a getty, as the service does.
        // SAFETY: TIOCSCTTY takes a plain number.
        Errno::result(unsafe { libc::ioctl(0, libc::TIOCSCTTY, 1) })?;
    }
    account.map(Account::assume).transpose()?;
    prctl::set_no_new_privs()?;
    // A supervisor that init starts again must find the card free, so the program dies with the
    // supervisor. This call comes last, because a change of user clears the parent-death signal.
    Ok(prctl::set_pdeathsig(Signal::SIGKILL)?)
}

/// Sends `signal` to every process in the session that `leader` has started.
pub(super) fn signal_session(leader: &Child, signal: Signal) {
    let session = Pid::from_raw(leader.id() as i32);
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    let pids =
        entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok().map(Pid::from_raw));
    for pid in pids.filter(|&pid| getsid(Some(pid)) == Ok(session)) {
        let _ = kill(pid, signal);
    }
}
