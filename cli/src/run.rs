//! `scanout run`: executes a program with our libEGL in place of the system's, or executes the
//! Wayland server or the framebuffer's, which then starts the program.

use std::{
    env,
    ffi::{OsStr, OsString},
    io,
    os::unix::process::CommandExt,
    path::{Path, PathBuf},
    process::{Command, ExitCode},
};

use anyhow::{Context, Result, bail, ensure};
use nix::sys::signal::{SigSet, Signal};
use scanout::raw::Notifier;

use crate::arguments::{CAPTURE, Run, SettingFlags};
use crate::server;

/// The variables that Qt needs to draw through our libEGL.
///
/// Qt's plain eglfs would open /dev/fb0 only to learn the screen's size. Instead, libEGL replaces
/// the zeros below with that size once there is a screen. libEGL also fills in the empty variables
/// if touches have to be rotated.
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
    // scanout sets up and restores the VT, so Qt must leave it alone.
    ("QT_QPA_ENABLE_TERMINAL_KEYBOARD", "1"),
    ("QT_QPA_PRESERVE_CONSOLE_STATE", "1"),
];
const QT_INTEGRATION: &str = "QT_QPA_EGLFS_INTEGRATION";

/// The entries of [`QT`] that the user has not set. There are none if the user has chosen another
/// Qt platform or eglfs integration.
fn qt_variables() -> impl Iterator<Item = (&'static str, &'static str)> {
    let given = |name| env::var(name).ok().filter(|value| !value.is_empty());
    let is_ours = given("QT_QPA_PLATFORM").is_none_or(|platform| platform.starts_with("eglfs"))
        && given(QT_INTEGRATION).is_none_or(|integration| integration == "none");
    QT.into_iter()
        .filter(move |(name, _)| is_ours && given(name).is_none())
}

/// The folder in which `make install` puts libEGL and the Wayland server. `programs` is the folder
/// of this command.
fn installed(programs: &Path) -> PathBuf {
    programs.parent().unwrap_or(programs).join("lib/scanout")
}

/// Returns the dynamic loader's variable that selects our libEGL, and the entry to put first in it.
fn library(programs: &Path) -> Result<(&'static str, PathBuf)> {
    let installed = installed(programs);
    if installed.join("libEGL.so.1").is_file() {
        return Ok(("LD_LIBRARY_PATH", installed));
    }
    // A checkout has no file named libEGL.so.1. Preloading works, because the loader matches the
    // soname.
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

pub fn this_program() -> Result<PathBuf> {
    env::current_exe().context("cannot find this program's own path")
}

/// A command that runs `program` on the libEGL that was installed with this command.
pub fn on_our_libegl(program: &OsStr) -> Result<Command> {
    let this = this_program()?;
    on_libegl(this.parent().unwrap_or(&this), program)
}

/// A command that runs `program` under the Wayland server. The server is a separate executable, so
/// that a kiosk does not keep this command's code and libraries in memory.
pub fn on_wayland(program: &OsStr, flags: Vec<OsString>) -> Result<Command> {
    let this = this_program()?;
    let programs = this.parent().unwrap_or(&this);
    let places = [installed(programs), programs.into()].map(|it| it.join("scanout-wayland"));
    let Some(server) = places.iter().find(|path| path.is_file()) else {
        bail!(
            "{:?} is missing; `make install` puts it there, but the small build has no Wayland server",
            places[0]
        );
    };
    let mut command = Command::new(server);
    command.args(flags).arg("--").arg(program);
    Ok(command)
}

pub fn run(arguments: Run) -> Result<ExitCode> {
    let (program, rest) = arguments
        .command
        .split_first()
        .context("no program was given")?;
    let mut command = match arguments.wayland || arguments.x11 {
        true => on_wayland(program, server::flags(&arguments.serving, arguments.x11)?)?,
        false if arguments.fbdev => {
            let mut command = Command::new(this_program()?);
            command
                .args([
                    "serve-fbdev",
                    arguments.depth.as_deref().unwrap_or("32"),
                    "--",
                ])
                .arg(program);
            command
        }
        false => on_our_libegl(program)?,
    };
    exec_with_settings(command.args(rest), arguments.settings)
}

pub fn exec_with_settings(command: &mut Command, settings: SettingFlags) -> Result<ExitCode> {
    for (name, value) in settings.variables() {
        match name {
            // The program may change its directory before it writes the file.
            CAPTURE => command.env(name, std::path::absolute(value)?),
            _ => command.env(name, value),
        };
    }
    Ok(exec(command))
}

/// Replaces this process with `command`. If that fails, returns the status that a shell would give.
pub fn exec(command: &mut Command) -> ExitCode {
    let error = command.exec();
    report_not_run(command.get_program(), &error)
}

/// Says why `program` did not start, and returns the status that a shell would give.
pub fn report_not_run(program: &OsStr, error: &io::Error) -> ExitCode {
    let cause = format!("cannot run {program:?}: {error}");
    // The failed `exec` has restored SIGPIPE's default action. Block the signal, or a closed
    // standard error would kill us before we return the status.
    let _ = SigSet::from(Signal::SIGPIPE).thread_block();
    scanout_logging::report(format_args!("scanout: {cause}"));
    Notifier::from_env()
        .inspect(|systemd| systemd.send_and_wait(&format!("STATUS=Failed: {cause}")));
    ExitCode::from(126 + u8::from(error.kind() == io::ErrorKind::NotFound))
}
