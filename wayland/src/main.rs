//! Starts the server and the program, passes signals on to the program, and exits with its status.

use std::error::Error;
use std::ffi::OsString;
use std::io::ErrorKind;
use std::os::fd::AsFd;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitCode, ExitStatus};
use std::time::Duration;
use std::{env, iter};

use nix::sys::resource::{Resource, setrlimit};
use nix::sys::signal::{SigSet, Signal, kill, raise};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use nix::unistd::Pid;
use scanout::Display;
use scanout_logging::report;
use scanout_wayland::{Options, Progress, Server, guard};

#[global_allocator]
static ALLOCATOR: guard::Allocator = guard::Allocator;

const USAGE: &str = "this is a part of `scanout run --wayland -- PROGRAM`; run that";
const PASSED_ON: [Signal; 6] = [
    Signal::SIGHUP,
    Signal::SIGINT,
    Signal::SIGQUIT,
    Signal::SIGTERM,
    Signal::SIGUSR1,
    Signal::SIGUSR2,
];
/// The number of pings in each period of systemd's watchdog.
const PINGS: u64 = 6;

type Outcome<T> = Result<T, Box<dyn Error>>;

/// Serves until the program exits. Returns its status, and whether this process was signalled.
fn serve(server: &mut Server, child: &mut Child) -> Outcome<(ExitStatus, bool)> {
    // The signals are blocked only after the spawn, because the program would inherit the mask.
    let signals = SigSet::from_iter(PASSED_ON.into_iter().chain([Signal::SIGCHLD]));
    signals.thread_block()?;
    let signals = SignalFd::with_flags(&signals, SfdFlags::SFD_CLOEXEC)?;
    let mut was_signalled = false;
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok((status, was_signalled));
        }
        server.run_until(signals.as_fd())?;
        let Some(info) = signals.read_signal()? else {
            continue;
        };
        let signal = Signal::try_from(info.ssi_signo as i32)?;
        // A signal from a terminal's keys, such as Ctrl+C, has reached the program already.
        let is_typed = info.ssi_code == nix::libc::SI_KERNEL && signal != Signal::SIGHUP;
        was_signalled |= signal != Signal::SIGCHLD;
        if signal != Signal::SIGCHLD && !is_typed {
            let _ = kill(Pid::from_raw(child.id() as i32), signal);
        }
    }
}

fn hint(progress: Progress) -> Option<&'static str> {
    match progress {
        Progress::Waiting => Some(
            "without connecting. It may be a program for X11 or for the bare screen, lack its \
             toolkit's Wayland plugin, or need a flag such as --ozone-platform=wayland; one that \
             goes into the background must be told not to",
        ),
        Progress::Connected => Some(
            "without opening a window. Its own messages should say why; it may lack a GL driver \
             (libegl1, libgl1-mesa-dri) or need a protocol that is not offered",
        ),
        Progress::Shown => None,
    }
}

/// Ends this process as the program ended: by the same signal, or with the same exit code.
fn end_as(status: ExitStatus) -> ExitCode {
    if let Some(signal) = status.signal().and_then(|it| Signal::try_from(it).ok()) {
        let _ = setrlimit(Resource::RLIMIT_CORE, 0, 0);
        let _ = SigSet::from_iter(iter::once(signal)).thread_unblock();
        // Rust's runtime and Smithay have handlers for these two signals, so they are reported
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

/// `arguments` are the idle timeout in seconds (0 for none), and then the program's command line.
fn run(arguments: &[OsString]) -> Outcome<ExitCode> {
    let [idle, program, rest @ ..] = arguments else {
        return Err(USAGE.into());
    };
    let idle: u64 = idle.to_str().and_then(|it| it.parse().ok()).ok_or(USAGE)?;
    let watchdog = env::var("WATCHDOG_USEC").ok();
    let options = Options {
        idle: (idle > 0).then(|| Duration::from_secs(idle)),
        ping: watchdog.and_then(|it| Some(Duration::from_micros(it.parse::<u64>().ok()? / PINGS))),
    };
    let mut server = Server::new(Display::open()?, options)?;
    guard::start_timer()?;

    let mut command = Command::new(program);
    server.prepare(command.args(rest));
    let mut child = match command.spawn() {
        Ok(child) => child,
        Err(error) => {
            report(format_args!("scanout: cannot run {program:?}: {error}"));
            // As in a shell: 127 if the program was not found, and otherwise 126.
            let status = 126 + u8::from(error.kind() == ErrorKind::NotFound);
            return Ok(ExitCode::from(status));
        }
    };
    let (status, was_signalled) = serve(&mut server, &mut child).inspect_err(|_| {
        let _ = kill(Pid::from_raw(child.id() as i32), Signal::SIGTERM);
    })?;
    let progress = server.progress();
    // Restore the console before printing to it.
    drop(server);
    if let Some(hint) = hint(progress).filter(|_| !was_signalled) {
        report(format_args!("scanout: {program:?} ended ({status}) {hint}"));
    }
    Ok(end_as(status))
}

fn main() -> ExitCode {
    scanout_logging::start();
    // A client can cause a panic. Log it without a backtrace, which would take more memory than the
    // guard allows.
    std::panic::set_hook(Box::new(|panic| log::error!("{panic}")));
    run(&Vec::from_iter(env::args_os().skip(1))).unwrap_or_else(|error| {
        report(format_args!("scanout: {error}"));
        ExitCode::FAILURE
    })
}
