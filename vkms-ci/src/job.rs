//! Runs one command in a guest.

use std::{
    io::{self, Write},
    os::unix::process::CommandExt,
    path::PathBuf,
    process::{self, Child, Command},
    time::Duration,
};

use nix::{
    sys::signal::{Signal, killpg},
    unistd::Pid,
};
use serde::{Deserialize, Serialize};

use crate::{
    Ending, Error, Gpu, Guest, Machine, Picture, Result,
    error::Context,
    guest::{Role, ask, ending_of, role},
    host::Vm,
    protocol::Request,
    wait::poll,
};

/// A command to run as root in a guest of its own.
///
/// The guest runs this same executable as its agent, so a program that uses jobs must call
/// [`Job::serve_in_guest`] first in its `main`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Job {
    command: Vec<String>,
    deadline: Duration,
    screenshot_after: Option<Duration>,
    share: Option<PathBuf>,
    echo: bool,
}

/// The result of a [`Job`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Report {
    /// How the command ended. As in a shell, signal N shows as status 128 + N.
    pub ending: Ending,
    /// The command's standard output and standard error, interleaved.
    pub log: String,
    /// What the first head of each GPU showed, in the order in which the GPUs were added. Empty
    /// without [`Job::screenshot_after`].
    pub screenshots: Vec<Picture>,
}

/// The part of a job that the guest carries out.
#[derive(Serialize, Deserialize)]
struct Task {
    command: Vec<String>,
    screenshot_after: Option<Duration>,
    gpus: Vec<Gpu>,
}

impl Job {
    /// A job that runs `command`, a program and its arguments, with a deadline of ten minutes.
    pub fn new(command: impl IntoIterator<Item = impl Into<String>>) -> Job {
        Job {
            command: command.into_iter().map(Into::into).collect(),
            deadline: Duration::from_secs(600),
            screenshot_after: None,
            share: None,
            echo: false,
        }
    }

    /// Sets how long the command may run.
    pub fn deadline(mut self, deadline: Duration) -> Job {
        self.deadline = deadline;
        self
    }

    /// Takes screenshots `delay` after the first GPU's picture first changes, or when the command
    /// ends if that is sooner. The command then gets SIGTERM, and death by that signal counts as
    /// success.
    pub fn screenshot_after(mut self, delay: Duration) -> Job {
        self.screenshot_after = Some(delay);
        self
    }

    /// Lets the guest write to a folder of the host's, under the same path.
    pub fn share(mut self, folder: impl Into<PathBuf>) -> Job {
        self.share = Some(folder.into());
        self
    }

    /// Also copies the log to standard output as it comes.
    pub fn echo(mut self) -> Job {
        self.echo = true;
        self
    }

    /// Boots `machine`, runs the command and stops the machine.
    pub fn run(&self, machine: &Machine) -> Result<Report> {
        Job::serve_in_guest();
        if self.command.is_empty() {
            return Err(Error("there is no command to run".into()));
        }
        let mut machine = machine.clone();
        if self.screenshot_after.is_some() {
            if machine.gpus.is_empty() {
                return Err(Error("a screenshot needs a machine with a GPU".into()));
            }
            // The blinking of the console's cursor would be mistaken for the command's first
            // picture.
            machine = machine.kernel_argument("vt.global_cursor_default=0");
        }
        let task = Task {
            command: self.command.clone(),
            screenshot_after: self.screenshot_after,
            gpus: machine.gpus.clone(),
        };
        let task = serde_json::to_string(&task).context("describe the job")?;

        let scratch = tempfile::tempdir().context("make a temporary folder")?;
        let share = self
            .share
            .clone()
            .unwrap_or_else(|| scratch.path().join("share"));
        let mut vm = Vm::boot(&machine, &share, &scratch.path().join("console.log"))?;
        let mut log = Vec::new();
        let ending = vm.run(&task, self.deadline, &mut |bytes| {
            log.extend_from_slice(bytes);
            if self.echo {
                let _ = io::stdout()
                    .write_all(bytes)
                    .and_then(|()| io::stdout().flush());
            }
        })?;
        Ok(Report {
            ending,
            log: String::from_utf8_lossy(&log).into_owned(),
            screenshots: vm.pictures,
        })
    }

    /// In a guest, runs the job's command and exits the process. On the host, returns at once.
    pub fn serve_in_guest() {
        let status = match role() {
            Ok(Role::Host) => return,
            Ok(Role::Task(task)) => serde_json::from_str(&task)
                .context("read the job")
                .and_then(Task::run),
            Err(error) => Err(error),
        };
        process::exit(status.unwrap_or_else(|error| {
            let _ = writeln!(io::stderr(), "vkms-ci: {error}");
            127
        }))
    }
}

impl Task {
    /// Runs the command and takes the screenshots. Returns the status to exit with.
    fn run(self) -> Result<i32> {
        let guest = Guest::connect();
        let first_screen = self
            .screenshot_after
            .map(|_| guest.card(self.gpus[0]).screen(0));
        let console = first_screen
            .as_ref()
            .map(|screen| screen.peek())
            .transpose()?;
        let mut child = Command::new(&self.command[0])
            .args(&self.command[1..])
            .process_group(0)
            .spawn()
            .context(format_args!("run {:?}", self.command[0]))?;

        let mut terminated = false;
        if let (Some(screen), Some(delay)) = (first_screen, self.screenshot_after) {
            poll(Duration::MAX, || {
                (has_ended(&mut child) || screen.peek().ok() != console).then_some(())
            });
            terminated = poll(delay, || has_ended(&mut child).then_some(())).is_none();
            let group = Pid::from_raw(child.id() as i32);
            let _ = killpg(group, Signal::SIGSTOP);
            for &gpu in &self.gpus {
                let picture = guest.card(gpu).screen(0).capture();
                ask(
                    &Request::Keep(picture.width(), picture.height()),
                    picture.bytes(),
                )?;
            }
            let _ = killpg(group, Signal::SIGTERM);
            let _ = killpg(group, Signal::SIGCONT);
        }
        Ok(
            match ending_of(child.wait().context("wait for the command")?) {
                Ending::Exited(status) => status,
                Ending::Killed(signal) if !terminated || signal != Signal::SIGTERM as i32 => {
                    128 + signal
                }
                _ => 0,
            },
        )
    }
}

fn has_ended(child: &mut Child) -> bool {
    !matches!(child.try_wait(), Ok(None))
}
