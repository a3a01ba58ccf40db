//! `scanout keep`: bridges the gaps in which no program has the screen.
//!
//! A framebuffer lasts as long as the file that made it is open. So the program hands us its cards,
//! and when it ends we hold them until its successor has drawn. A boot splash is kept up likewise.
#![allow(unsafe_code)]

use std::io::{IoSliceMut, Write};
use std::os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::SignalFd;
use nix::sys::socket::{ControlMessageOwned, MsgFlags, recvmsg};
use scanout::raw::Notifier;

use super::vt::Vt;

/// A dead sign must not go on showing times or prices.
const PICTURE_TIME: Duration = Duration::from_secs(10);
/// The rest of the boot waits for the splash to end.
const SPLASH_TIME: Duration = Duration::from_secs(30);
const MAX_CARDS: usize = 16;

nix::ioctl_none!(drop_master, b'd', 0x1f);

fn plymouth(arguments: &[&str]) -> bool {
    let mut command = Command::new("plymouth");
    command
        .args(arguments)
        .stdin(Stdio::null())
        .status()
        .is_ok_and(|it| it.success())
}

/// `None` once the program has gone.
fn receive(program: &UnixStream) -> Option<Vec<OwnedFd>> {
    let (mut byte, mut space) = ([0], nix::cmsg_space!([RawFd; MAX_CARDS]));
    let (mut data, flags) = ([IoSliceMut::new(&mut byte)], MsgFlags::MSG_CMSG_CLOEXEC);
    let message = recvmsg::<()>(program.as_raw_fd(), &mut data, Some(&mut space), flags).ok()?;
    let fds = message.cmsgs().ok()?.flat_map(|it| match it {
        ControlMessageOwned::ScmRights(fds) => fds,
        _ => Vec::new(),
    });
    // SAFETY: the kernel has just made these for us.
    let fds = fds.map(|fd| unsafe { OwnedFd::from_raw_fd(fd) }).collect();
    (message.bytes > 0).then_some(fds)
}

struct Keeper {
    vt: Vt,
    program: Option<UnixStream>,
    cards: Vec<OwnedFd>,
    has_splash: bool,
    /// The VT is in graphics mode, and it is for us to undo that.
    is_lent: bool,
    /// When a picture that is nobody's must go.
    deadline: Option<Instant>,
}

impl Keeper {
    fn start(&mut self) -> Result<()> {
        self.has_splash = plymouth(&["--ping"]);
        if self.has_splash {
            self.vt.silence()?;
            (self.is_lent, self.deadline) = (true, Some(Instant::now() + SPLASH_TIME));
        }
        self.vt.activate()?;
        if self.has_splash {
            // Once deactivated, it would no longer let the switch through.
            for _ in (0..500).take_while(|_| !self.vt.is_in_front()) {
                std::thread::sleep(Duration::from_millis(10));
            }
            plymouth(&["deactivate"]);
        }
        Ok(())
    }

    /// A second program is turned away, and looks after the console by itself.
    fn admit(&mut self, mut program: UnixStream) {
        if self.program.is_none() && program.write_all(&[0]).is_ok() {
            (self.program, self.is_lent) = (Some(program), true);
        }
    }

    fn hear(&mut self) {
        let Some(mut program) = self.program.take() else {
            return;
        };
        let Some(cards) = receive(&program) else {
            for card in &self.cards {
                // SAFETY: it takes no argument. One that crashed has left its files master.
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
        (self.cards, self.deadline) = (cards, None);
        if std::mem::take(&mut self.has_splash) {
            plymouth(&["quit", "--retain-splash"]);
        }
        let _ = program.write_all(&[0]);
        self.program = Some(program);
    }

    fn let_go(&mut self) {
        (self.cards, self.deadline) = (Vec::new(), None);
        if std::mem::take(&mut self.has_splash) {
            plymouth(&["quit", "--retain-splash"]);
        }
        if self.program.is_none()
            && std::mem::take(&mut self.is_lent)
            && let Err(cause) = self.vt.restore()
        {
            eprintln!("scanout: cannot restore the console: {cause}");
        }
    }
}

impl Drop for Keeper {
    fn drop(&mut self) {
        self.let_go();
    }
}

/// Returns on SIGTERM.
pub fn keep(terminal: &str, socket: &Path) -> Result<()> {
    let mut keeper = Keeper {
        vt: Vt::named(terminal)?,
        program: None,
        cards: Vec::new(),
        has_splash: false,
        is_lent: false,
        deadline: None,
    };
    keeper
        .start()
        .with_context(|| format!("cannot switch to {terminal}"))?;
    let listener =
        UnixListener::bind(socket).with_context(|| format!("cannot listen on {socket:?}"))?;
    let stop = SigSet::from(Signal::SIGTERM);
    stop.thread_block()?;
    let stop = SignalFd::new(&stop)?;
    Notifier::from_env().inspect(|systemd| systemd.send("READY=1"));
    loop {
        let program = keeper.program.as_ref().map_or(stop.as_fd(), AsFd::as_fd);
        let mut fds =
            [program, listener.as_fd(), stop.as_fd()].map(|fd| PollFd::new(fd, PollFlags::POLLIN));
        let left = keeper
            .deadline
            .map(|it| it.saturating_duration_since(Instant::now()));
        let _ = poll(
            &mut fds,
            left.map_or(Ok(PollTimeout::NONE), PollTimeout::try_from)?,
        );
        match fds.map(|fd| fd.any() != Some(false)) {
            // The end of one program is dealt with before the start of the next.
            [true, ..] if keeper.program.is_some() => keeper.hear(),
            [_, _, true] => return Ok(()),
            [_, true, _] => listener
                .accept()
                .into_iter()
                .for_each(|(it, _)| keeper.admit(it)),
            _ if left.is_some() => keeper.let_go(),
            _ => {}
        }
    }
}
