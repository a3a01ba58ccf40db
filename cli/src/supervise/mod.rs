//! `scanout supervise`: does for any init what the two units do for systemd.
//!
//! The main thread starts the program, and plays the service manager's part in sd_notify(3). A second
//! thread is the keeper.

mod account;
mod child;
mod devices;
mod restarts;
mod watch;

use std::io;
use std::os::fd::AsFd;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use nix::sys::signal::{SigSet, Signal};
use scanout::raw::{self, replace_file};

use crate::arguments::Supervise;
use crate::service::files::ServiceSettings;
use crate::service::keep::KeeperServer;
use crate::service::keeper::Keeper;
use crate::service::relay;
use crate::service::runtime::{self, KEEPER_SOCKET, RuntimeFolder};
use account::Account;
use child::Launch;
use restarts::Restarts;
use watch::{Ending, Watch};

/// While the program keeps failing, this file in the runtime folder says why, for `scanout doctor`.
pub const TROUBLE_FILE: &str = "trouble";

pub fn run(arguments: &Supervise) -> Result<()> {
    let watchdog = raw::parse_time("--watchdog", &arguments.watchdog)?.filter(|it| !it.is_zero());
    let account = arguments.user.as_deref().map(Account::named).transpose()?;
    let settings = ServiceSettings::of(&arguments.vt).file;
    let device = raw::setting("SCANOUT_DEVICE")
        .or_else(|| Some(settings.get("SCANOUT_DEVICE")?.value.clone()));
    let vt = runtime::vt(&arguments.vt, device.as_deref())?;
    let folder = RuntimeFolder::create(&arguments.vt)?;

    let signals = SigSet::from_iter([
        Signal::SIGTERM,
        Signal::SIGINT,
        Signal::SIGHUP,
        Signal::SIGCHLD,
    ]);
    signals.thread_block()?;
    let server = KeeperServer::open(Keeper::new(vt), &folder.path().join(KEEPER_SOCKET))?;
    let notifications = relay::bind(folder.path())?;
    if let Some(account) = &account {
        account
            .share(folder.path())
            .context("cannot open the keeper's sockets to the user")?;
        devices::grant(account.group);
    }
    let launch = Launch {
        arguments,
        account,
        has_vt: vt.is_some(),
        folder: folder.path(),
        watchdog,
    };
    let watch = Watch::new(&signals, notifications, watchdog)?;
    let (stopped, stop) = io::pipe()?;
    let keeper = std::thread::Builder::new().spawn(move || server.serve(stopped.as_fd()))?;
    restart_until_stopped(&launch, &watch, &folder.path().join(TROUBLE_FILE));
    drop(stop);
    let _ = keeper.join();
    Ok(())
}

fn restart_until_stopped(launch: &Launch<'_>, watch: &Watch, trouble: &Path) {
    let mut restarts = Restarts::default();
    loop {
        let started = Instant::now();
        let ending = match launch.start() {
            Ok(child) => watch.follow(child, || _ = std::fs::remove_file(trouble)),
            Err(error) => Some(Ending::never_started(format!("{error:#}"))),
        };
        let Some(ending) = ending else { return };
        let (pause, message): (Duration, _) = restarts.after(&ending, started.elapsed());
        log::warn!("{message}");
        if restarts.is_failing() {
            let _ = replace_file(trouble, |file| file.write_all(message.as_bytes()));
        }
        if !watch.pause(pause) {
            return;
        }
    }
}
