//! Finds the programs that use scanout, and talks to them through their control sockets.

use std::io::{ErrorKind, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::time::Duration;
use std::{fmt, fs};

use anyhow::{Result, anyhow, bail, ensure};
use nix::sys::socket::{
    self, AddressFamily, SockFlag, SockType, UnixAddr, sockopt::PeerCredentials,
};
use nix::unistd::geteuid;
use scanout::raw::{CONTROL_PREFIX, HEADLESS_CONTROL_PREFIX, MAX_SIDE, printable};

use crate::arguments::Choice;

/// How long to wait for an answer. Switching a screen on or off can take seconds.
const PATIENCE: Duration = Duration::from_secs(20);
/// The length of a screenshot of the largest screen, with its header.
const LONGEST_ANSWER: u64 = MAX_SIDE as u64 * MAX_SIDE as u64 * 4 + 64;

/// One display of a running program.
#[derive(Clone)]
pub struct Kiosk {
    pub pid: u32,
    socket: String,
}

impl Choice {
    pub fn is_given(self) -> bool {
        self.pid.is_some()
    }

    /// Lists the control sockets of the chosen programs.
    pub fn find(self) -> Vec<Kiosk> {
        let sockets = fs::read("/proc/net/unix").unwrap_or_default();
        let sockets = String::from_utf8_lossy(&sockets);
        let names = sockets
            .lines()
            .filter_map(|line| line.split_once(" @").map(|it| it.1));
        let kiosk = |name: &str| {
            let headless = name
                .strip_prefix(HEADLESS_CONTROL_PREFIX)
                .filter(|_| self.is_given());
            let pid = name
                .strip_prefix(CONTROL_PREFIX)
                .or(headless)?
                .split('/')
                .next()?
                .parse()
                .ok()?;
            let socket = name.into();
            self.pid
                .is_none_or(|it| it == pid)
                .then_some(Kiosk { pid, socket })
        };
        let mut kiosks = Vec::from_iter(names.filter_map(kiosk));
        // The kernel also lists each open connection under its listener's name.
        kiosks.sort_by(|a, b| (a.pid, &a.socket).cmp(&(b.pid, &b.socket)));
        kiosks.dedup_by(|a, b| a.socket == b.socket);
        kiosks
    }

    /// The one chosen program. Fails if there is none, or more than one.
    pub fn require_one(self) -> Result<Kiosk> {
        let mut kiosks = self.require()?;
        let names = Vec::from_iter(kiosks.iter().map(Kiosk::to_string));
        ensure!(
            self.is_given() || kiosks.len() == 1,
            "several programs are running; choose with --pid among {}",
            names.join(", ")
        );
        Ok(kiosks.remove(0))
    }

    /// As [`find`](Self::find), but fails if no program is found.
    pub fn require(self) -> Result<Vec<Kiosk>> {
        let kiosks = self.find();
        let which = self
            .pid
            .map(|pid| format!(" with pid {pid}"))
            .unwrap_or_default();
        ensure!(
            !kiosks.is_empty(),
            "no program{which} is using scanout, or it has SCANOUT_CONTROL=off; `scanout doctor` says more"
        );
        Ok(kiosks)
    }
}

impl Kiosk {
    pub fn name(&self) -> String {
        let name =
            fs::read(format!("/proc/{}/comm", self.pid)).unwrap_or_else(|_| "a program".into());
        printable(String::from_utf8_lossy(&name).trim_end())
    }

    /// Connects with a time limit, because `connect` blocks once a stopped program's queue is full.
    fn connect(&self) -> Result<UnixStream> {
        let flags = SockFlag::SOCK_CLOEXEC;
        let peer = UnixStream::from(socket::socket(
            AddressFamily::Unix,
            SockType::Stream,
            flags,
            None,
        )?);
        peer.set_write_timeout(Some(PATIENCE))?;
        peer.set_read_timeout(Some(PATIENCE))?;
        socket::connect(
            peer.as_raw_fd(),
            &UnixAddr::new_abstract(self.socket.as_bytes())?,
        )?;
        Ok(peer)
    }

    /// Sends a request, and returns what follows the line `ok`. Errors call the program "it", so the
    /// caller must put the program's name before them.
    pub fn ask(&self, request: &str) -> Result<Vec<u8>> {
        self.ask_slowly(request, Duration::ZERO)
    }

    /// As [`ask`](Self::ask), for a request that takes the program `time`.
    pub fn ask_slowly(&self, request: &str, time: Duration) -> Result<Vec<u8>> {
        let mut peer = self.connect()?;
        peer.set_read_timeout(Some(PATIENCE + time))?;
        // Any process can bind any abstract name, so check that the socket is really that process's.
        let owner = socket::getsockopt(&peer, PeerCredentials)?;
        ensure!(
            owner.pid() as u32 == self.pid,
            "its socket belongs to pid {}",
            owner.pid()
        );
        if !geteuid().is_root() && owner.uid() != geteuid().as_raw() {
            bail!(AnotherUser);
        }
        // A program that refuses us sends its reason and closes. The write may then fail, but the
        // reason can still be read.
        let _ = writeln!(peer, "{request}");
        let mut answer = Vec::new();
        let read = peer.take(LONGEST_ANSWER).read_to_end(&mut answer);
        if let Some(cause) = answer.strip_prefix(b"error ") {
            bail!(printable(String::from_utf8_lossy(cause).trim_end()));
        }
        read.map_err(|cause| match cause.kind() {
            ErrorKind::OutOfMemory => anyhow!("there is no memory for its answer"),
            _ => anyhow!(cause).context("it does not answer; it may be stopped or hung"),
        })?;
        ensure!(answer.starts_with(b"ok\n"), "it has ended");
        answer.drain(..3);
        Ok(answer)
    }
}

impl fmt::Display for Kiosk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (pid {})", self.name(), self.pid)
    }
}

/// The error of [`Kiosk::ask`] for a kiosk that belongs to another user.
#[derive(Debug)]
pub struct AnotherUser;

impl fmt::Display for AnotherUser {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("it is another user's; run this as root or as that user")
    }
}

/// Joins the words of an output's name, such as `hdmi 1`, since a request is split at spaces.
pub fn word(output: &str) -> String {
    Vec::from_iter(output.split_whitespace()).join("-")
}

/// Sends `request` to each chosen program. For the output `all`, every program must obey. For any
/// other output, one is enough, since only one program has that output.
pub fn tell(choice: Choice, request: &str, output: &str) -> Result<()> {
    let kiosks = choice.require()?;
    let request = format!("{request} {}", word(output));
    let failure = |kiosk: &Kiosk| Some(format!("{kiosk}: {:#}", kiosk.ask(&request).err()?));
    let failures = Vec::from_iter(kiosks.iter().filter_map(failure));
    match failures.is_empty()
        || failures.len() < kiosks.len() && !output.eq_ignore_ascii_case("all")
    {
        true => Ok(()),
        false => Err(anyhow!(failures.join("; "))),
    }
}
