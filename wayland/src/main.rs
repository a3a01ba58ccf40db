//! Starts the server and the program, and exits with the program's status.

mod helpers;
mod program;

use std::error::Error;
use std::ffi::OsString;
use std::io::ErrorKind;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitCode, ExitStatus};
use std::time::Duration;
use std::{env, iter};

use lexopt::prelude::*;
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::signal::{SigSet, Signal, raise};
use scanout::Display;
use scanout_logging::report;
use scanout_wayland::{Options, Progress, Server, flood};

use helpers::RunningHelpers;
use program::{End, Program, Signals};

const USAGE: &str = "this is a part of `scanout run --wayland -- PROGRAM`; run that";
/// The number of pings in each period of systemd's watchdog.
const PINGS: u64 = 6;

type Outcome<T> = Result<T, Box<dyn Error>>;

fn hint(progress: Progress, has_x11: bool) -> Option<&'static str> {
    match progress {
        Progress::Waiting if has_x11 => {
            Some("without opening a window. Its own messages should say why")
        }
        Progress::Waiting => Some(
            "without connecting. Its own messages should say why, as Chromium's do when its profile is \
             locked; `scanout web` avoids that. It may also be an X11 program, which needs --x11, or a \
             program for the bare screen, or lack its toolkit's Wayland plugin or a flag such as \
             --ozone-platform=wayland",
        ),
        Progress::Connected => Some(
            "without opening a window. Its own messages should say why; it may need a protocol that \
             is not offered or, if it draws with OpenGL, a driver (libegl1, libgl1-mesa-dri)",
        ),
        Progress::Shown => None,
    }
}

/// Ends this process as the program ended: by the same signal, or with the same exit code.
fn end_as(status: ExitStatus) -> ExitCode {
    if let Some(signal) = status.signal().and_then(|it| Signal::try_from(it).ok()) {
        let _ = setrlimit(Resource::RLIMIT_CORE, 0, 0);
        let _ = SigSet::from_iter(iter::once(signal)).thread_unblock();
        // Rust's runtime and scanout have handlers for these two signals, so they are reported
        // through the exit code instead.
        if ![Signal::SIGSEGV, Signal::SIGBUS].contains(&signal) {
            let _ = raise(signal);
        }
    }
    ExitCode::from(
        status
            .code()
            .or(status.signal().map(|it| 128 + it))
            .unwrap_or(1) as u8,
    )
}

/// What `scanout run` has asked for. That command has checked the values.
#[derive(Default)]
struct Arguments {
    options: Options,
    has_x11: bool,
    keyboard: Option<OsString>,
    scripts: Vec<OsString>,
    command: Vec<OsString>,
}

fn parse() -> Outcome<Arguments> {
    let (mut parser, mut given) = (lexopt::Parser::from_env(), Arguments::default());
    while let Some(argument) = parser.next()? {
        match argument {
            Long("x11") => given.has_x11 = true,
            Long("idle-ms") => {
                given.options.idle = Some(Duration::from_millis(parser.value()?.parse()?))
            }
            Long("reset-ms") => {
                given.options.visit_timeout = Some(Duration::from_millis(parser.value()?.parse()?))
            }
            Long("keyboard") => given.keyboard = Some(parser.value()?),
            Long("with") => given.scripts.push(parser.value()?),
            Value(word) => given.command.push(word),
            _ => return Err(USAGE.into()),
        }
    }
    let watchdog = env::var("WATCHDOG_USEC").ok();
    given.options.ping =
        watchdog.and_then(|it| Some(Duration::from_micros(it.parse::<u64>().ok()? / PINGS)));
    given.options.has_text_input = given.keyboard.is_some() || !given.scripts.is_empty();
    given.options.is_unscaled = given.has_x11;
    Ok(given)
}

fn run(
    Arguments {
        options,
        has_x11,
        keyboard,
        scripts,
        command,
    }: Arguments,
) -> Outcome<ExitCode> {
    let (program, rest) = command.split_first().ok_or(USAGE)?;
    let mut server = Server::new(Display::open()?, options)?;
    flood::start_timer()?;
    let signals = Signals::new(&mut server)?;
    let helpers = RunningHelpers::new(&server);
    keyboard
        .iter()
        .try_for_each(|it| helpers.start_keyboard(&server, it))?;
    scripts
        .iter()
        .try_for_each(|it| helpers.start_script(&server, it))?;
    let (usual_files, most_files) = getrlimit(Resource::RLIMIT_NOFILE)?;
    let (status, was_signalled) = loop {
        // The program gets the usual limit of descriptors, since it may use select(2).
        let _ = setrlimit(Resource::RLIMIT_NOFILE, usual_files, most_files);
        if has_x11 {
            server.start_x11()?;
        }
        let mut command = Command::new(program);
        server.prepare(command.args(rest));
        if keyboard.is_some() {
            // Any other input method would keep the toolkits' text fields from the server.
            command
                .env("GTK_IM_MODULE", "wayland")
                .env_remove("QT_IM_MODULE");
        }
        let running = match Program::start(&mut command) {
            Ok(running) => running,
            Err(error) => {
                report(format_args!("scanout: cannot run {program:?}: {error}"));
                // As in a shell: 127 if the program was not found, and otherwise 126.
                let status = 126 + u8::from(error.kind() == ErrorKind::NotFound);
                return Ok(ExitCode::from(status));
            }
        };
        // Each client has a limit of its own, so one must not use up the others' descriptors.
        let _ = setrlimit(Resource::RLIMIT_NOFILE, most_files, most_files);
        if let End::Ended {
            status,
            was_signalled,
        } = running.serve(&mut server, &signals)?
        {
            break (status, was_signalled);
        }
    };
    let progress = server.progress();
    // Restore the console before printing to it.
    drop((helpers, server));
    if let Some(hint) = hint(progress, has_x11).filter(|_| !was_signalled) {
        report(format_args!("scanout: {program:?} ended ({status}) {hint}"));
    }
    Ok(end_as(status))
}

fn main() -> ExitCode {
    scanout_logging::start();
    // A client can cause a panic. Log it without a backtrace, which would take many megabytes.
    std::panic::set_hook(Box::new(|panic| log::error!("{panic}")));
    parse().and_then(run).unwrap_or_else(|error| {
        report(format_args!("scanout: {error}"));
        ExitCode::FAILURE
    })
}
