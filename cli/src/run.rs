//! `scanout run`: becomes another program, with our libEGL in the place of the system's, or becomes
//! the Wayland server that starts it.

use std::{
    env,
    ffi::OsStr,
    io,
    os::unix::process::CommandExt,
    path::{Path, PathBuf},
    process::{Command, ExitCode},
};

use anyhow::{Context, Result, bail, ensure};
use nix::sys::signal::{SigSet, Signal};
use scanout::raw::Notifier;

use crate::arguments::{CAPTURE, Run};

/// What Qt needs to draw through our libEGL. Its plain eglfs would open /dev/fb0 only to learn the
/// screen's size, which libEGL puts in the place of these zeros once there is a screen. libEGL also
/// fills in the empty variables if touches have to be turned.
const QT: [(&str, &str); 15] = [
    ("QT_QPA_PLATFORM", "eglfs"),
    (QT_INTEGRATION, "none"),
    ("QT_QPA_EGLFS_FB", "/dev/null"),
    ("QT_QPA_EGLFS_WIDTH", "0"),
    ("QT_QPA_EGLFS_HEIGHT", "0"),
    ("QT_QPA_EGLFS_PHYSICAL_WIDTH", "0"),
    ("QT_QPA_EGLFS_PHYSICAL_HEIGHT", "0"),
    ("QT_QPA_EGLFS_DEPTH", "32"),
    ("QT_QPA_EGLFS_FORCE888", "1"),
    ("QT_QPA_LIBINPUT_TOUCH_MATRIX", ""),
    ("QT_QPA_EGLFS_NO_LIBINPUT", ""),
    ("QT_QPA_EVDEV_TOUCHSCREEN_PARAMETERS", ""),
    ("QT_QPA_EVDEV_KEYBOARD_PARAMETERS", ""),
    // The VT is scanout's to set up and to restore.
    ("QT_QPA_ENABLE_TERMINAL_KEYBOARD", "1"),
    ("QT_QPA_PRESERVE_CONSOLE_STATE", "1"),
];
const QT_INTEGRATION: &str = "QT_QPA_EGLFS_INTEGRATION";

/// Those that the user has left unset, and none if Qt is to take another way to the screen.
fn qt_variables() -> impl Iterator<Item = (&'static str, &'static str)> {
    let given = |name| env::var(name).ok().filter(|value| !value.is_empty());
    let is_ours = given("QT_QPA_PLATFORM").is_none_or(|platform| platform.starts_with("eglfs"))
        && given(QT_INTEGRATION).is_none_or(|integration| integration == "none");
    QT.into_iter()
        .filter(move |(name, _)| is_ours && given(name).is_none())
}

/// Where `make install` puts our own files, given the folder of this program.
fn installed(programs: &Path) -> PathBuf {
    programs.parent().unwrap_or(programs).join("lib/scanout")
}

/// The loader's variable that selects our library, and the entry to put first in it.
fn library(programs: &Path) -> Result<(&'static str, PathBuf)> {
    let installed = installed(programs);
    if installed.join("libEGL.so.1").is_file() {
        return Ok(("LD_LIBRARY_PATH", installed));
    }
    // In a checkout no file has the name that programs ask for, but a preloaded soname answers to it.
    match ["libEGL.so", "deps/libEGL.so"]
        .map(|name| programs.join(name))
        .into_iter()
        .find(|path| path.is_file())
    {
        Some(built) if programs.join("deps").is_dir() => Ok(("LD_PRELOAD", built)),
        _ => bail!("scanout's libEGL.so.1 is not in {installed:?}; `make install` puts it there"),
    }
}

fn on_libegl(programs: &Path, program: &OsStr) -> Result<Command> {
    let (variable, entry) = library(programs)?;
    let separators = if variable == "LD_PRELOAD" { ": " } else { ":;" };
    ensure!(
        !entry
            .to_string_lossy()
            .contains(|character| separators.contains(character)),
        "{variable} cannot hold {entry:?}; install scanout under a path with none of {separators:?}"
    );
    let mut list = entry.into_os_string();
    if let Some(rest) = env::var_os(variable).filter(|rest| !rest.is_empty()) {
        list.extend([":".into(), rest]);
    }
    let mut command = Command::new(program);
    command.env(variable, list).envs(qt_variables());
    Ok(command)
}

/// `program` with the libEGL that belongs to this command.
pub fn on_our_libegl(program: &OsStr) -> Result<Command> {
    let this = env::current_exe().context("cannot find this program's own path")?;
    on_libegl(this.parent().unwrap_or(&this), program)
}

/// The server is a program of its own, so that a kiosk carries none of this command's weight.
fn on_wayland(programs: &Path, program: &OsStr, idle: Option<u32>) -> Result<Command> {
    let places = [installed(programs), programs.into()].map(|it| it.join("scanout-wayland"));
    let Some(server) = places.iter().find(|path| path.is_file()) else {
        bail!("{:?} is missing; `make install` puts it there", places[0]);
    };
    let mut command = Command::new(server);
    command.arg(idle.unwrap_or(0).to_string()).arg(program);
    Ok(command)
}

pub fn run(arguments: Run) -> Result<ExitCode> {
    let this = env::current_exe().context("cannot find this program's own path")?;
    let programs = this.parent().unwrap_or(&this);
    let (program, rest) = arguments
        .command
        .split_first()
        .context("no program was given")?;
    let mut command = match arguments.wayland {
        true => on_wayland(programs, program, arguments.idle)?,
        false => on_libegl(programs, program)?,
    };
    command.args(rest);
    for (name, value) in arguments.settings.0 {
        match name.as_str() {
            // The program may change its directory before it writes the file.
            CAPTURE => command.env(name, std::path::absolute(value)?),
            _ => command.env(name, value),
        };
    }
    Ok(exec(&mut command))
}

/// Returns only if the program cannot be run, with the status that a shell would give.
pub fn exec(command: &mut Command) -> ExitCode {
    let error = command.exec();
    let cause = format!("cannot run {:?}: {error}", command.get_program());
    // `exec` has restored SIGPIPE's default action, so a closed pipe would replace our status.
    let _ = SigSet::from(Signal::SIGPIPE).thread_block();
    scanout_logging::report(format_args!("scanout: {cause}"));
    Notifier::from_env()
        .inspect(|systemd| systemd.send_and_wait(&format!("STATUS=Failed: {cause}")));
    ExitCode::from(126 + u8::from(error.kind() == io::ErrorKind::NotFound))
}
