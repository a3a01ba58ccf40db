//! The `scanout` command.

mod doctor;
mod info;
mod kiosk;
mod manual;
mod run;
mod screenshot;
mod selftest;
mod service;
mod status;
mod switches;

use std::{
    ffi::OsString,
    io::{self, Write},
    path::PathBuf,
    process::ExitCode,
};

use clap::{CommandFactory, Parser};

/// Inspect DRM cards, find out why a screen is black, and run EGL and Wayland programs on scanout
#[derive(Parser)]
#[command(name = "scanout", version)]
enum Command {
    /// List cards, outputs, modes, formats and EGL configs
    Info {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Say why the screen is black and how to mend it; the status is 1 if something is wrong
    Doctor {
        /// Check only this settings file, before it is installed
        #[arg(long, value_name = "FILE")]
        settings: Option<PathBuf>,
    },
    /// Say what the running programs show, and how
    Status {
        /// Print JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        choice: kiosk::Choice,
    },
    /// Switch a running program's screens on or off
    Power(switches::Power),
    /// Set the backlight of a running program's screen
    Brightness(switches::Brightness),
    /// Try this board's modes, formats, planes and memory, and write a report to attach to a bug
    Selftest(selftest::Arguments),
    /// Run an EGL program on scanout's libEGL, or with --wayland a Wayland program
    Run(Box<run::Arguments>),
    /// Save what an output shows now
    Screenshot(screenshot::Arguments),
    /// Print a shell's completion script
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    Man,
    /// What scanout@.service runs
    #[command(hide = true)]
    Start {
        terminal: String,
        #[arg(last = true)]
        program: Vec<OsString>,
    },
    /// What scanout-vt@.service runs
    #[command(hide = true)]
    Keep { terminal: String, socket: PathBuf },
}

fn execute(command: Command) -> anyhow::Result<ExitCode> {
    let (mut out, mut status) = (Vec::new(), ExitCode::SUCCESS);
    let verdict = |is_well: bool| ExitCode::from(u8::from(!is_well));
    match command {
        Command::Info { json } => info::write(&mut out, json)?,
        Command::Doctor { settings } => {
            let report =
                settings.map_or_else(|| Ok(doctor::examine()), |it| doctor::examine_file(&it))?;
            write!(out, "{report}")?;
            status = verdict(!report.has_problem());
        }
        Command::Status { json, choice } => {
            status = verdict(status::write(&mut out, choice, json)?)
        }
        Command::Power(arguments) => switches::power(arguments)?,
        Command::Brightness(arguments) => switches::brightness(arguments)?,
        Command::Selftest(arguments) => status = verdict(selftest::run(arguments)?),
        Command::Start { terminal, program } => status = service::start::start(&terminal, program),
        Command::Keep { terminal, socket } => service::keep::keep(&terminal, &socket)?,
        Command::Run(arguments) => status = run::run(*arguments)?,
        Command::Screenshot(arguments) => screenshot::save(arguments)?,
        Command::Completions { shell } => {
            clap_complete::generate(shell, &mut Command::command(), "scanout", &mut out)
        }
        Command::Man => manual::write(&mut out, Command::command())?,
    }
    match io::stdout().write_all(&out) {
        // As in `scanout info | head`.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(status),
    }
}

fn main() -> ExitCode {
    let filter = scanout::raw::setting("SCANOUT_LOG").unwrap_or_else(|| "warn".into());
    env_logger::Builder::new()
        .parse_filters(&filter.to_lowercase())
        .init();
    execute(Command::parse()).unwrap_or_else(|error| {
        eprintln!("scanout: {error:#}");
        ExitCode::FAILURE
    })
}
