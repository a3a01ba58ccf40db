//! Decides when the keeper has the system's keys off: while a program with
//! `SCANOUT_CONSOLE_KEYS=off` is connected or its picture is kept, and the VT is in front.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::FileExt;
use std::os::unix::net::UnixStream;
use std::path::Path;

use nix::poll::{PollFd, PollFlags};
use scanout::raw::{FRONT_VT, KEYS_SOCKET, KeptVt};

use super::listener::Listener;
use super::system_keys::SystemKeys;

/// The most connections that are accepted. Any further display grabs its keyboards instead.
const MAX_PROGRAMS: usize = 16;

pub(super) struct KeyGuard {
    vt: KeptVt,
    /// The open [`FRONT_VT`] file, on which sysfs signals `POLLPRI` at each VT switch.
    front_vt: File,
    keys: SystemKeys,
    listener: Listener,
    programs: Vec<UnixStream>,
    /// The keeper has switched the VT's keyboard off. The program would do so only once it has a
    /// screen.
    has_muted: bool,
}

impl KeyGuard {
    pub(super) fn new(vt: KeptVt, folder: &Path) -> io::Result<Self> {
        Ok(Self {
            vt,
            front_vt: File::open(FRONT_VT)?,
            keys: SystemKeys::new(folder)?,
            listener: Listener::bind(&folder.join(KEYS_SOCKET))?,
            programs: Vec::new(),
            has_muted: false,
        })
    }

    /// The fds to poll. Call [`update`](Self::update) when any of them is ready.
    pub(super) fn fds(&self) -> impl Iterator<Item = PollFd<'_>> {
        let own = [self.listener.as_fd(), self.keys.as_fd()];
        let readable = own.into_iter().chain(self.programs.iter().map(AsFd::as_fd));
        (readable.map(|fd| PollFd::new(fd, PollFlags::POLLIN)))
            .chain([PollFd::new(self.front_vt.as_fd(), PollFlags::POLLPRI)])
    }

    pub(super) fn has_program(&self) -> bool {
        !self.programs.is_empty()
    }

    /// Accepts and drops programs, and switches the keys off or on to match.
    ///
    /// `is_lent` says that the VT belongs to a program or shows its kept picture, and will be
    /// restored afterwards. `keeps_guard` says that this program wanted the keys off.
    pub(super) fn update(&mut self, is_lent: bool, keeps_guard: bool) -> io::Result<()> {
        let is_open = |mut program: &UnixStream| {
            (program.read(&mut [0])).is_err_and(|it| it.kind() == io::ErrorKind::WouldBlock)
        };
        self.programs.retain(is_open);
        let new = (self.listener.accept()).filter(|_| self.programs.len() < MAX_PROGRAMS);
        let is_wanted = new.is_some() || self.has_program() || is_lent && keeps_guard;

        // Reading the file also clears its `POLLPRI`.
        let mut front = [0; 16];
        let length = self.front_vt.read_at(&mut front, 0)?;
        self.keys
            .set_off(is_wanted && self.vt.is_named_by(&front[..length]))?;
        if std::mem::replace(&mut self.has_muted, is_wanted) != is_wanted && (is_wanted || !is_lent)
        {
            self.vt.set_muted(is_wanted)?;
        }
        // A program that gets no answer, because of an error above, grabs its keyboards.
        if let Some(mut program) = new {
            program.set_nonblocking(true)?;
            self.programs
                .extend(program.write_all(&[0]).is_ok().then_some(program));
        }
        Ok(())
    }
}

impl Drop for KeyGuard {
    fn drop(&mut self) {
        if self.has_muted {
            let _ = self.vt.set_muted(false);
        }
    }
}
