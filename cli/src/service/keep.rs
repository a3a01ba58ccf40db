//! `scanout keep`: bridges the gaps in which no program has the screen.
//!
//! A framebuffer lasts as long as the file that made it is open. So the program hands the keeper
//! its cards, and when the program ends the keeper holds them until the next program has drawn. The
//! keeper also keeps a boot splash up until the first program has drawn.
//!
//! The keeper also does what the program has no right to do: it switches off SysRq and the power
//! keys, it relays the program's messages to systemd, and it knows when the screen should be off.
#![allow(unsafe_code)]

use std::io::Write;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::SignalFd;
use scanout::raw::{KeptVt, Notifier};

use super::key_guard::KeyGuard;
use super::listener::Listener;
use super::power::Power;
use super::relay;
use super::rights::receive;

/// How long the picture of a program that has ended stays up. A dead sign must not go on showing
/// times or prices.
const PICTURE_TIME: Duration = Duration::from_secs(10);
/// How long a boot splash may wait for the first picture. The rest of the boot waits for the splash
/// to end.
const SPLASH_TIME: Duration = Duration::from_secs(30);
/// The package's postinst creates this file while it restarts the keepers. An upgrade must not take
/// the screen from someone who is working on another VT.
const UPGRADING: &str = "/run/scanout.upgrading";

nix::ioctl_none!(drop_master, b'd', 0x1f);

fn plymouth(arguments: &[&str]) -> bool {
    let mut command = Command::new("plymouth");
    command
        .args(arguments)
        .stdin(Stdio::null())
        .status()
        .is_ok_and(|it| it.success())
}

struct Keeper {
    vt: KeptVt,
    program: Option<UnixStream>,
    cards: Vec<OwnedFd>,
    has_splash: bool,
    /// The VT is in graphics mode for a program or a splash, and the keeper must restore it
    /// afterwards.
    is_lent: bool,
    /// When to take down the splash, or the picture of a program that has ended.
    deadline: Option<Instant>,
}

impl Keeper {
    fn start(&mut self) -> Result<()> {
        if Path::new(UPGRADING).exists() {
            return Ok(());
        }
        self.has_splash = plymouth(&["--ping"]);
        if self.has_splash {
            self.vt.silence()?;
            (self.is_lent, self.deadline) = (true, Some(Instant::now() + SPLASH_TIME));
        }
        self.vt.activate()?;
        if self.has_splash {
            // Wait for the switch first, since a deactivated Plymouth no longer lets a switch
            // through.
            for _ in (0..500).take_while(|_| !self.vt.is_in_front()) {
                std::thread::sleep(Duration::from_millis(10));
            }
            plymouth(&["deactivate"]);
        }
        Ok(())
    }

    /// Returns whether `program` is admitted. A second program is turned away, and then restores
    /// the console by itself.
    fn admit(&mut self, mut program: UnixStream) -> bool {
        let is_admitted = self.program.is_none() && program.write_all(&[0]).is_ok();
        if is_admitted {
            (self.program, self.is_lent) = (Some(program), true);
        }
        is_admitted
    }

    /// Takes the cards that the program has sent, or handles the program's end.
    fn hear(&mut self) {
        let Some(mut program) = self.program.take() else {
            return;
        };
        let Some(message) = receive(&program, &mut [0]).ok().filter(|it| it.length > 0) else {
            for card in &self.cards {
                // The files of a program that crashed are still DRM master, and would lock its
                // successor out.
                // SAFETY: the ioctl takes no argument.
                let _ = unsafe { drop_master(card.as_raw_fd()) };
            }
            let time = if self.cards.is_empty() {
                Duration::ZERO
            } else {
                PICTURE_TIME
            };
            self.deadline.get_or_insert(Instant::now() + time);
            return;
        };
        (self.cards, self.deadline) = (message.fds, None);
        if std::mem::take(&mut self.has_splash) {
            plymouth(&["quit", "--retain-splash"]);
        }
        let _ = program.write_all(&[0]);
        self.program = Some(program);
    }

    /// Takes down the kept picture or the splash, and restores the console unless a program is
    /// running.
    fn let_go(&mut self) {
        (self.cards, self.deadline) = (Vec::new(), None);
        if std::mem::take(&mut self.has_splash) {
            plymouth(&["quit", "--retain-splash"]);
        }
        if self.program.is_none()
            && std::mem::take(&mut self.is_lent)
            && let Err(cause) = self.vt.restore()
        {
            log::error!("cannot restore the console: {cause}");
        }
    }
}

impl Drop for Keeper {
    fn drop(&mut self) {
        self.let_go();
    }
}

/// Runs the keeper until SIGTERM. Its other sockets are made in the folder of `socket`.
pub fn keep(terminal: &str, socket: &Path) -> Result<()> {
    let (vt, folder) = (KeptVt::named(terminal)?, socket.parent().unwrap_or(socket));
    let mut keeper = Keeper {
        vt,
        program: None,
        cards: Vec::new(),
        has_splash: false,
        is_lent: false,
        deadline: None,
    };
    keeper
        .start()
        .with_context(|| format!("cannot switch to {terminal}"))?;
    let mut listener =
        Listener::bind(socket).with_context(|| format!("cannot listen on {socket:?}"))?;
    let stop = SigSet::from(Signal::SIGTERM);
    stop.thread_block()?;
    let stop = SignalFd::new(&stop)?;
    let mut guard = KeyGuard::new(vt, folder)
        .inspect_err(|cause| log::warn!("the program will have to grab keyboards: {cause}"))
        .ok();
    if let Some(systemd) = Notifier::from_env() {
        relay::start(vt, folder, systemd).context("cannot relay the program's notifications")?;
    }
    let power = Power::default();
    power
        .start(folder)
        .context("cannot follow the opening hours")?;
    Notifier::from_env().inspect(|systemd| systemd.send("READY=1"));

    // Whether the program that has the VT, or left its picture there, wanted the keys off.
    let mut keeps_guard = false;
    loop {
        let program = keeper.program.as_ref().map_or(stop.as_fd(), AsFd::as_fd);
        let own = [program, listener.as_fd(), stop.as_fd()];
        let own = own.map(|fd| PollFd::new(fd, PollFlags::POLLIN));
        let mut fds = Vec::from_iter(own.into_iter().chain(guard.iter().flat_map(KeyGuard::fds)));
        let left = keeper
            .deadline
            .map(|it| it.saturating_duration_since(Instant::now()) + Duration::from_millis(1));
        let _ = poll(
            &mut fds,
            left.map_or(Ok(PollTimeout::NONE), PollTimeout::try_from)?,
        );
        match [0, 1, 2].map(|index| fds[index].any() != Some(false)) {
            // The end of one program is dealt with before the start of the next.
            [true, ..] if keeper.program.is_some() => keeper.hear(),
            [_, _, true] => return Ok(()),
            [_, true, _] if listener.accept().is_some_and(|it| keeper.admit(it)) => {
                keeps_guard = guard.as_ref().is_some_and(KeyGuard::has_program);
            }
            _ if keeper.deadline.is_some_and(|it| it <= Instant::now()) => {
                // Closing the cards would bring the console back, and light the shop.
                match power.is_dark() && !keeper.cards.is_empty() {
                    true => keeper.deadline = Some(Instant::now() + PICTURE_TIME),
                    false => keeper.let_go(),
                }
            }
            _ => {}
        }
        if let Some(Err(cause)) = guard
            .as_mut()
            .map(|it| it.update(keeper.is_lent, keeps_guard))
        {
            log::warn!("cannot switch SysRq and the power keys: {cause}");
        }
    }
}
