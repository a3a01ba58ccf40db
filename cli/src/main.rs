//! The `scanout` command.

mod arguments;
mod attach;
mod calibrate;
mod doctor;
mod enable;
mod fbdev;
mod identify;
mod info;
mod input;
mod kiosk;
mod manual;
mod run;
mod screenshot;
mod selftest;
mod server;
mod service;
mod splash;
mod status;
mod supervise;
mod switches;
mod timing;
mod trace;
mod web;

use std::{
    io::{self, Write},
    process::ExitCode,
};

use clap::{CommandFactory, Parser};

use crate::arguments::Command;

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
        Command::Status {
            json,
            output,
            choice,
        } => status = verdict(status::write(&mut out, choice, output, json)?),
        Command::Identify { seconds } => {
            identify::run(&mut out, std::time::Duration::from_secs(seconds))?
        }
        Command::Screens => service::screens::serve()?,
        Command::Trace(arguments) => trace::record(&arguments)?,
        Command::Tap(arguments) => input::tap(&arguments)?,
        Command::Type { text, choice } => input::type_text(choice, &text)?,
        Command::Key { names, choice } => input::press(choice, &names)?,
        Command::Power(arguments) => switches::power(arguments)?,
        Command::Brightness(arguments) => switches::brightness(arguments)?,
        Command::Selftest(arguments) => status = verdict(selftest::run(&mut out, arguments)?),
        Command::Start { instance, program } => status = service::start::start(&instance, program)?,
        Command::Environment { instance, output } => {
            service::environment::write(&instance, &output)?
        }
        Command::RestoreKeys { folder } => service::system_keys::restore(&folder)?,
        Command::Keep { instance, socket } => service::keep::keep(&instance, &socket)?,
        Command::Run(arguments) => status = run::run(*arguments)?,
        Command::Web(arguments) => status = web::run(*arguments)?,
        Command::ServeFbdev { depth, command } => status = fbdev::serve(depth, &command)?,
        Command::Browse(page) => web::browse(page)?,
        Command::Attach { choice, command } => status = attach::run(choice, &command)?,
        Command::Enable { instance, command } => enable::enable(instance, command)?,
        Command::Disable(instance) => enable::disable(instance)?,
        Command::Supervise(arguments) => supervise::run(&arguments)?,
        Command::Splash(arguments) => splash::show(arguments)?,
        Command::DrawSplash { file } => splash::draw(&file)?,
        Command::Calibrate => calibrate::run(&mut out)?,
        Command::Screenshot(arguments) => screenshot::save(arguments)?,
        Command::Completions { shell } => {
            clap_complete::generate(shell, &mut Command::command(), "scanout", &mut out)
        }
        Command::Man => manual::write(&mut out, Command::command())?,
    }
    match io::stdout().write_all(&out) {
        // A closed pipe is not an error: `scanout info | head` causes one.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(status),
    }
}

fn main() -> ExitCode {
    scanout_logging::start();
    execute(Command::parse()).unwrap_or_else(|error| {
        scanout_logging::report(format_args!("scanout: {error:#}"));
        ExitCode::FAILURE
    })
}
