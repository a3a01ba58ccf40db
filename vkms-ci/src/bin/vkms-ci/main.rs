//! The `vkms-ci` command.

mod guest;
mod terminal;

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::ExitCode,
    time::Duration,
};

use lexopt::prelude::*;
use vkms_ci::{Ending, Gpu, Hardware, Job, Machine, Report, Root};

use terminal::{FAILED, Result, complain, print_line, seconds};

const USAGE: &str = "\
Runs a command on real KMS drivers in a virtual machine.

Usage: vkms-ci run [OPTION]... [--] COMMAND [ARGUMENT]...
       vkms-ci guest ACTION [ARGUMENT]...
       vkms-ci prepare [OPTION]...
       vkms-ci presets

run      boots a guest, runs COMMAND there as root and prints its output
guest    within COMMAND, checks the screen, changes the hardware or sends input;
         see vkms-ci guest --help
prepare  builds and caches the kernel, and whatever else the options need, ahead of time
presets  lists the limits that --preset takes

Options:
  --gpu NAME         vkms (the default), virtio-gpu, bochs, cirrus, testkms, or pl111 on armhf;
                     repeat it for more cards
  --preset NAME      adds a card of the test driver that has this limit; at most twice
  --kernel NAME      6.12 (the default), 6.1, newest, or armhf for the 32-bit ARM board
  --agent FILE       this program built for armhf, which the ARM board needs
  --append WORDS     adds to the kernel's command line, such as video=HDMI-A-1:1280x720
  --icount           makes each instruction one nanosecond, so that CPU time is a count
  --kvm              uses KVM if this user may open /dev/kvm; the default is emulation
  --virgl            makes virtio-gpu a 3D GPU, with Mesa's virgl driver
  --keyboard         adds a keyboard, and runs udevd if the host has it
  --tablet           adds an absolute pointer and a touchscreen, and runs udevd likewise
  --udev             runs udevd
  --systemd          boots a Debian disk with systemd instead of the host's root
  --copy FROM:TO     copies a file or a tree into the guest
  --env NAME=VALUE   sets a variable for COMMAND
  --share DIR        lets the guest write to DIR
  --results DIR      keeps the console's log, the last picture and a failed comparison in DIR;
                     without it they are kept in a temporary folder if the run fails
  --screenshot FILE  writes what the first card scans out as a PNG, then ends COMMAND
  --after SECONDS    takes it this long after the picture first changes (default 5)
  --timeout SECONDS  gives up on COMMAND after this long (default 600)

The exit status is COMMAND's; 1 if it drew nothing for --screenshot; 124 after the timeout;
125 if vkms-ci itself fails.";

const UDEVD: &str = "/lib/systemd/systemd-udevd";

fn main() -> ExitCode {
    Job::serve_in_guest();
    let is_for_guest = env::args_os().nth(1).is_some_and(|verb| verb == "guest");
    let status = if is_for_guest { guest::run() } else { run() };
    ExitCode::from(status.unwrap_or_else(|error| {
        complain(error);
        FAILED
    }))
}

#[derive(Default)]
struct Arguments {
    verb: Option<String>,
    machine: Machine,
    gpus: Vec<Gpu>,
    command: Vec<String>,
    share: Option<PathBuf>,
    results: Option<PathBuf>,
    screenshot: Option<PathBuf>,
    after: Option<Duration>,
    timeout: Option<Duration>,
}

fn run() -> Result<u8> {
    let Some(arguments) = parse().map_err(|error| format!("{error}; see vkms-ci --help"))? else {
        return Ok(0);
    };
    match arguments.verb.as_deref() {
        Some("run") => run_job(arguments),
        Some("prepare") if arguments.command.is_empty() => {
            let machine = arguments
                .gpus
                .into_iter()
                .fold(arguments.machine, Machine::gpu);
            Ok(machine.prepare().map(|()| 0)?)
        }
        Some("presets") if arguments.command.is_empty() => {
            for (name, summary) in Hardware::presets() {
                print_line(&format!("{name:20}{summary}"))?;
            }
            Ok(0)
        }
        _ => Err("say `run COMMAND` or `prepare`; see vkms-ci --help".into()),
    }
}

/// Parses the command line. Returns `None` if the arguments only asked for help or the version.
fn parse() -> Result<Option<Arguments>> {
    let mut parser = lexopt::Parser::from_env();
    let mut given = Arguments::default();
    while let Some(argument) = parser.next()? {
        match argument {
            Long("gpu") => given.gpus.push(parser.value()?.string()?.parse()?),
            Long("preset") => {
                let hardware = Hardware::preset(&parser.value()?.string()?)?;
                let mut cards = [Gpu::TestKms, Gpu::SecondTestKms].into_iter();
                let free = cards.find(|gpu| !given.gpus.contains(gpu));
                let gpu = free.ok_or("the test driver has only two cards")?;
                given.gpus.push(gpu);
                given.machine = given.machine.hardware(gpu, hardware);
            }
            Long("kernel") => {
                given.machine = given.machine.kernel(parser.value()?.string()?.parse()?)
            }
            Long("agent") => given.machine = given.machine.agent(parser.value()?),
            Long("append") => {
                given.machine = given.machine.kernel_argument(&parser.value()?.string()?)
            }
            Long("icount") => given.machine = given.machine.count_instructions(),
            Long("virgl") => given.machine = given.machine.virgl(),
            Long("keyboard") => given.machine = with_udev(given.machine.keyboard()),
            Long("tablet") => given.machine = with_udev(given.machine.tablet().touchscreen()),
            Long("kvm") => given.machine = given.machine.kvm(),
            Long("udev") => given.machine = given.machine.udev(),
            Long("systemd") => given.machine = given.machine.root(Root::Systemd),
            Long("copy") => {
                let value = parser.value()?.string()?;
                let (from, to) = value.rsplit_once(':').ok_or("--copy takes FROM:TO")?;
                given.machine = given.machine.copy(from, to);
            }
            Long("env") => {
                let value = parser.value()?.string()?;
                let (name, value) = value.split_once('=').ok_or("--env takes NAME=VALUE")?;
                given.machine = given.machine.env(name, value);
            }
            Long("share") => given.share = Some(parser.value()?.into()),
            Long("results") => given.results = Some(parser.value()?.into()),
            Long("screenshot") => given.screenshot = Some(parser.value()?.into()),
            Long("after") => given.after = Some(seconds("--after", &mut parser)?),
            Long("timeout") => given.timeout = Some(seconds("--timeout", &mut parser)?),
            Long("help") | Short('h') => {
                print_line(USAGE)?;
                return Ok(None);
            }
            Long("version") | Short('V') => {
                print_line(concat!("vkms-ci ", env!("CARGO_PKG_VERSION")))?;
                return Ok(None);
            }
            Value(verb) if given.verb.is_none() => given.verb = Some(verb.string()?),
            Value(program) => {
                for word in [program].into_iter().chain(parser.raw_args()?) {
                    given.command.push(word.string()?);
                }
            }
            _ => return Err(argument.unexpected().into()),
        }
    }
    Ok(Some(given))
}

/// Adds udevd if the host has it, because libinput finds no devices without udevd.
fn with_udev(machine: Machine) -> Machine {
    match Path::new(UDEVD).exists() {
        true => machine.udev(),
        false => machine,
    }
}

fn run_job(given: Arguments) -> Result<u8> {
    let gpus = if given.gpus.is_empty() {
        vec![Gpu::Vkms]
    } else {
        given.gpus
    };
    let machine = gpus.into_iter().fold(given.machine, Machine::gpu);
    let mut job = Job::new(given.command).echo();
    if let Some(folder) = given.share {
        job = job.share(folder);
    }
    if let Some(timeout) = given.timeout {
        job = job.deadline(timeout);
    }
    if given.screenshot.is_some() {
        job = job.screenshot_after(given.after.unwrap_or(Duration::from_secs(5)));
    } else if given.after.is_some() {
        return Err("--after needs --screenshot".into());
    }

    let temporary = tempfile::TempDir::with_prefix("vkms-ci-results.")?;
    let results = given.results.as_deref().unwrap_or(temporary.path());
    let report = job.results(results).run(&machine)?;
    let status = conclude(&report, given.screenshot.as_deref());
    let is_the_commands = |file: fs::DirEntry| {
        !["console.log", "last.png"]
            .iter()
            .any(|own| file.file_name() == *own)
    };
    let has_unsaved_files = fs::read_dir(&temporary)?.flatten().any(is_the_commands);
    if has_unsaved_files || !matches!(status, Ok(0)) {
        let results = given.results.unwrap_or_else(|| temporary.keep());
        complain(format_args!(
            "the console's log and the pictures are in {}",
            results.display()
        ));
    }
    status
}

/// Writes the screenshot, and returns the status to exit with.
fn conclude(report: &Report, screenshot: Option<&Path>) -> Result<u8> {
    if report.never_drew {
        complain("the command never changed the picture, so there is no screenshot");
    } else if let (Some(path), Some(picture)) = (screenshot, report.screenshots.first()) {
        picture.write_png(path)?;
    }
    match report.ending {
        Ending::Exited(0) => Ok(report.never_drew.into()),
        Ending::Exited(status) => Ok(status as u8),
        ending => {
            complain(format_args!("the command {ending}"));
            Ok(if ending == Ending::TimedOut {
                124
            } else {
                FAILED
            })
        }
    }
}
