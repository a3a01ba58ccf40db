//! Holds the picture, and the VT, in the gaps in which no program has the screen.
//!
//! A framebuffer lasts as long as the file that made it is open. So the program hands the keeper
//! its cards, and when the program ends the keeper holds them until the next program has drawn. The
//! keeper also keeps Plymouth's splash up until the first program has drawn.
#![allow(unsafe_code)]

use std::io::Write;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::Result;
use scanout::raw::KeptVt;

use scanout::raw::receive;

/// The default of `SCANOUT_KEEP`, for a program that does not send its own.
const DEFAULT_KEEP: Duration = Duration::from_secs(10);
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

pub struct Keeper {
    /// `None` where the kernel has no VTs, and in the service of one output.
    vt: Option<KeptVt>,
    /// In the service of one output, that output's name. The cards are then leases.
    output: Option<String>,
    program: Option<UnixStream>,
    cards: Vec<OwnedFd>,
    /// How long the picture of the last program that drew stays up after that program has ended.
    keep: Duration,
    has_splash: bool,
    /// The VT is in graphics mode for a program or a splash, and the keeper must restore it
    /// afterwards.
    is_lent: bool,
    /// When to take down the splash, or the picture of a program that has ended.
    deadline: Option<Instant>,
}

impl Keeper {
    pub fn new(vt: Option<KeptVt>) -> Self {
        Self {
            vt,
            output: None,
            program: None,
            cards: Vec::new(),
            keep: DEFAULT_KEEP,
            has_splash: false,
            is_lent: false,
            deadline: None,
        }
    }

    /// The keeper of the service of one output. The VT has a keeper of its own, which leaves the splash up.
    pub fn of_output(output: &str) -> Self {
        let mut keeper = Self::new(None);
        (keeper.output, keeper.has_splash) = (Some(output.into()), plymouth(&["--ping"]));
        keeper
    }

    pub fn vt(&self) -> Option<KeptVt> {
        self.vt
    }

    /// The connection of the program that is running. Call [`hear`](Self::hear) when it is readable.
    pub fn program(&self) -> Option<BorrowedFd<'_>> {
        self.program.as_ref().map(AsFd::as_fd)
    }

    pub fn is_lent(&self) -> bool {
        self.is_lent
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    /// Gives the cards to the caller, who must also restore the VT.
    pub fn into_cards(mut self) -> Vec<OwnedFd> {
        self.is_lent &= self.cards.is_empty();
        std::mem::take(&mut self.cards)
    }

    /// Brings the VT to the front.
    pub fn start(&mut self) -> Result<()> {
        let Some(vt) = self.vt.filter(|_| !Path::new(UPGRADING).exists()) else {
            return Ok(());
        };
        self.has_splash = plymouth(&["--ping"]);
        if self.has_splash {
            vt.silence()?;
            (self.is_lent, self.deadline) = (true, Some(Instant::now() + SPLASH_TIME));
        }
        vt.activate()?;
        if self.has_splash {
            // Wait for the switch first, since a deactivated Plymouth no longer lets a switch
            // through.
            for _ in (0..500).take_while(|_| !vt.is_in_front()) {
                std::thread::sleep(Duration::from_millis(10));
            }
            plymouth(&["deactivate"]);
        }
        Ok(())
    }

    /// Returns whether `program` is admitted. A second program is turned away, and then restores
    /// the console by itself.
    pub fn admit(&mut self, mut program: UnixStream) -> bool {
        let is_admitted = self.program.is_none() && program.write_all(&[0]).is_ok();
        if is_admitted {
            (self.program, self.is_lent) = (Some(program), true);
        }
        is_admitted
    }

    /// Takes the cards that the program has sent, or handles the program's end.
    pub fn hear(&mut self) {
        let Some(mut program) = self.program.take() else {
            return;
        };
        let mut keep = [0; 8];
        let Some(message) = receive(&program, &mut keep).ok().filter(|it| it.length > 0) else {
            for card in &self.cards {
                // The files of a program that crashed are still DRM master, and would lock its
                // successor out.
                // SAFETY: the ioctl takes no argument.
                let _ = unsafe { drop_master(card.as_raw_fd()) };
            }
            let time = if self.cards.is_empty() {
                Duration::ZERO
            } else {
                self.keep
            };
            self.deadline = self.deadline.or(Instant::now().checked_add(time));
            return;
        };
        self.keep = match message.length == keep.len() {
            true => Duration::from_millis(u64::from_ne_bytes(keep)),
            false => DEFAULT_KEEP,
        };
        (self.cards, self.deadline) = (message.fds, None);
        if std::mem::take(&mut self.has_splash) {
            plymouth(&["quit", "--retain-splash"]);
        }
        let _ = program.write_all(&[0]);
        self.program = Some(program);
    }

    /// Call this at the deadline. While `is_dark` the cards stay open, since closing them would
    /// bring the console back and light the shop.
    pub fn expire(&mut self, is_dark: bool) {
        match is_dark && !self.cards.is_empty() {
            true => self.deadline = Some(Instant::now() + DEFAULT_KEEP),
            false => self.let_go(),
        }
    }

    /// Takes down the kept picture or the splash, and restores the console unless a program is
    /// running.
    fn let_go(&mut self) {
        if let Some(output) = self.output.as_ref().filter(|_| !self.cards.is_empty())
            && let Err(cause) = super::screens::switch_off(output)
        {
            log::info!("scanout-screens.service has not switched {output} off: {cause}");
        }
        (self.cards, self.deadline) = (Vec::new(), None);
        if std::mem::take(&mut self.has_splash) {
            plymouth(&["quit", "--retain-splash"]);
        }
        if self.program.is_none()
            && std::mem::take(&mut self.is_lent)
            && let Some(Err(cause)) = self.vt.map(KeptVt::restore)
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
