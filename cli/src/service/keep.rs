//! `scanout keep`: the keeper's process.
//!
//! Besides holding the picture, the keeper does what the program has no right to do: it switches off
//! SysRq and the power keys, it relays the program's messages to systemd, and it knows when the screen
//! should be off.

use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::SignalFd;
use scanout::raw::{KeptVt, Notifier};

use super::keeper::Keeper;
use super::key_guard::KeyGuard;
use super::listener::Listener;
use super::power::Power;
use super::{files, relay, screens};

/// The timeout of a `poll` that is to end at `deadline`. A distant deadline takes several polls.
pub fn timeout_until(deadline: Option<Instant>) -> PollTimeout {
    let left =
        deadline.map(|it| it.saturating_duration_since(Instant::now()) + Duration::from_millis(1));
    left.map_or(PollTimeout::NONE, |it| {
        it.try_into().unwrap_or(PollTimeout::MAX)
    })
}

/// A keeper with its sockets. The fields drop in this order.
pub struct KeeperServer {
    guard: Option<KeyGuard>,
    keeper: Keeper,
    listener: Listener,
    power: Power,
}

impl KeeperServer {
    /// Brings the VT to the front, listens on `socket`, and makes the keeper's other sockets in the same
    /// folder. The call starts threads, so first block the signals that end the process.
    pub fn open(mut keeper: Keeper, socket: &Path) -> Result<Self> {
        let (vt, folder) = (keeper.vt(), socket.parent().unwrap_or(socket));
        keeper.start().context("cannot switch to the VT")?;
        let listener =
            Listener::bind(socket).with_context(|| format!("cannot listen on {socket:?}"))?;
        let guard = vt.and_then(|vt| {
            KeyGuard::new(vt, folder)
                .inspect_err(|cause| log::warn!("the program will have to grab keyboards: {cause}"))
                .ok()
        });
        let power = Power::default();
        power
            .start(folder)
            .context("cannot follow the opening hours")?;
        Ok(Self {
            guard,
            keeper,
            listener,
            power,
        })
    }

    /// Serves programs until `stop` is readable, and then restores the console.
    pub fn serve(mut self, stop: BorrowedFd<'_>) {
        let Self {
            guard,
            keeper,
            listener,
            power,
        } = &mut self;
        // Whether the program that has the VT, or left its picture there, wanted the keys off.
        let mut keeps_guard = false;
        loop {
            let own = [keeper.program().unwrap_or(stop), listener.as_fd(), stop];
            let own = own.map(|fd| PollFd::new(fd, PollFlags::POLLIN));
            let mut fds =
                Vec::from_iter(own.into_iter().chain(guard.iter().flat_map(KeyGuard::fds)));
            let _ = poll(&mut fds, timeout_until(keeper.deadline()));
            match [0, 1, 2].map(|index| fds[index].any() != Some(false)) {
                // The end of one program is dealt with before the start of the next.
                [true, ..] if keeper.program().is_some() => keeper.hear(),
                [_, _, true] => return,
                [_, true, _] if listener.accept().is_some_and(|it| keeper.admit(it)) => {
                    keeps_guard = guard.as_ref().is_some_and(KeyGuard::has_program);
                }
                _ if keeper.deadline().is_some_and(|it| it <= Instant::now()) => {
                    keeper.expire(power.is_dark())
                }
                _ => {}
            }
            if let Some(Err(cause)) = guard
                .as_mut()
                .map(|it| it.update(keeper.is_lent(), keeps_guard))
            {
                log::warn!("cannot switch SysRq and the power keys: {cause}");
            }
        }
    }
}

/// Runs the keeper until SIGTERM. Its other sockets are made in the folder of `socket`.
pub fn keep(instance: &str, socket: &Path) -> Result<()> {
    let stop = SigSet::from(Signal::SIGTERM);
    stop.thread_block()?;
    let keeper = if files::is_vt(instance) {
        Keeper::new(Some(KeptVt::named(instance)?))
    } else {
        screens::require_lessor()?;
        Keeper::of_output(instance)
    };
    let vt = keeper.vt();
    let (stop, server) = (SignalFd::new(&stop)?, KeeperServer::open(keeper, socket)?);
    if let Some(systemd) = Notifier::from_env() {
        let folder = socket.parent().unwrap_or(socket);
        relay::start(vt, folder, systemd).context("cannot relay the program's notifications")?;
    }
    Notifier::from_env().inspect(|systemd| systemd.send("READY=1"));
    server.serve(stop.as_fd());
    Ok(())
}
