//! The `scanout` command.

mod doctor;
mod info;
mod manual;
mod run;
mod screenshot;

use std::{
    io::{self, Write},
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
    Doctor,
    /// Run an EGL program on scanout's libEGL, or with --wayland a Wayland program
    Run(Box<run::Arguments>),
    /// Save what an output shows now; needs root
    Screenshot(screenshot::Arguments),
    /// Print a shell's completion script
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    Man,
}

fn execute(command: Command) -> anyhow::Result<ExitCode> {
    let (mut out, mut status) = (Vec::new(), ExitCode::SUCCESS);
    match command {
        Command::Info { json } => info::write(&mut out, json)?,
        Command::Doctor => {
            let report = doctor::examine();
            write!(out, "{report}")?;
            status = ExitCode::from(u8::from(report.has_problem()));
        }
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
