//! `scanout splash`: has a program draw a picture, and holds it until another program replaces it.

mod picture;

use std::fs::File;
use std::os::fd::{AsFd, OwnedFd};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, bail};
use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::SignalFd;
use nix::unistd::{daemon, dup2_stderr, dup2_stdin, dup2_stdout};
use scanout::raw::{self, KeptVt, SplashVt, shown_framebuffers};

pub use picture::draw;

use crate::arguments::Splash;
use crate::service::keeper::Keeper;
use crate::service::listener::Listener;
use crate::service::runtime::{self, KEEPER_SOCKET, RuntimeFolder};

/// How often to look whether the drawing program has ended, and later whether the picture has been
/// replaced. The kernel announces neither on a descriptor that we have.
const LOOK_EVERY_MS: u16 = 100;

/// Runs `command`, and acts as the keeper until the command exits. Returns the cards that hold the
/// command's picture, and the time at which to close the cards (`None` for never).
fn collect_picture(
    mut command: Command,
    vt: Option<KeptVt>,
) -> Result<(Vec<OwnedFd>, Option<Instant>)> {
    let folder = RuntimeFolder::create("splash")?;
    let socket = folder.path().join(KEEPER_SOCKET);
    let (mut listener, mut keeper) = (Listener::bind(&socket)?, Keeper::new(vt));
    keeper.start().context("cannot switch to the VT")?;
    command
        .env("SCANOUT_KEEPER", &socket)
        .env("SCANOUT_SEAT", "direct")
        .stdin(Stdio::null());
    let program = command.get_program().to_owned();
    let mut child = command
        .spawn()
        .with_context(|| format!("cannot run {program:?}"))?;
    let status = loop {
        let mut fds = [PollFd::new(
            keeper.program().unwrap_or(listener.as_fd()),
            PollFlags::POLLIN,
        )];
        let is_ready = poll(&mut fds, LOOK_EVERY_MS) == Ok(1);
        match keeper.program() {
            Some(_) if is_ready => keeper.hear(),
            Some(_) => {}
            None if is_ready => _ = listener.accept().map(|it| keeper.admit(it)),
            None => {
                if let Some(status) = child.try_wait()? {
                    break status;
                }
            }
        }
    };
    let (deadline, cards) = (keeper.deadline(), keeper.into_cards());
    if cards.is_empty() {
        bail!("{program:?} has left no picture ({status})");
    }
    Ok((cards, deadline))
}

/// Returns once the picture is on the screen, and leaves a process behind that holds it.
pub fn show(arguments: Splash) -> Result<()> {
    let mut command = match arguments.command.first() {
        Some(program) => Command::new(program),
        None => Command::new(
            std::env::current_exe().context("cannot find this program; is /proc mounted?")?,
        ),
    };
    match &arguments.file {
        Some(file) => command.args(["draw-splash", "--"]).arg(file),
        None => command.args(&arguments.command[1..]),
    };
    let vt = runtime::vt(&arguments.vt, raw::setting("SCANOUT_DEVICE").as_deref())?;
    command.env("XDG_VTNR", arguments.vt.trim_start_matches("tty"));
    let (cards, deadline) = collect_picture(command, vt)?;
    let ours = Vec::from_iter(cards.iter().map(|card| shown_framebuffers(card.as_fd())));

    let ending = SigSet::from_iter([Signal::SIGTERM, SplashVt::SWITCH_SIGNAL]);
    ending.thread_block()?;
    let null = File::options().read(true).write(true).open("/dev/null")?;
    let mut vt = vt
        .map(KeptVt::hold_for_splash)
        .transpose()
        .context("cannot hold the VT")?;
    // The boot goes on from here.
    daemon(true, true)?;
    vt.iter_mut().for_each(SplashVt::hold_in_this_process);
    dup2_stdin(&null)
        .and(dup2_stdout(&null))
        .and(dup2_stderr(&null))?;

    let ending = SignalFd::new(&ending)?;
    let is_shown = |(card, ours): (&OwnedFd, &Vec<u32>)| {
        shown_framebuffers(card.as_fd())
            .iter()
            .any(|it| ours.contains(it))
    };
    while cards.iter().zip(&ours).any(is_shown)
        && deadline.is_none_or(|it| Instant::now() < it)
        && poll(
            &mut [PollFd::new(ending.as_fd(), PollFlags::POLLIN)],
            LOOK_EVERY_MS,
        ) != Ok(1)
    {}
    Ok(())
}
