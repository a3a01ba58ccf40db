//! Runs one command in a guest.

use std::{
    fs,
    io::{self, Write},
    path::PathBuf,
    process,
    time::{Duration, Instant},
};

use crate::{
    Ending, Error, Machine, Picture, Result,
    error::Context,
    guest::{Role, role},
    host::Vm,
    machine::shared_folder,
    protocol::Note,
    task::{LAST_PICTURE, Task},
    wait::PATIENCE,
};

/// A command to run as root in a guest of its own.
///
/// The guest runs this same executable as its agent, so a program that uses jobs must call
/// [`Job::serve_in_guest`] first in its `main`. The command finds that executable on its `PATH` as
/// `vkms-ci`, and the number of reboots so far in `VKMS_CI_REBOOTS`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Job {
    command: Vec<String>,
    deadline: Duration,
    screenshot_after: Option<Duration>,
    share: Option<PathBuf>,
    results: Option<PathBuf>,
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
    /// Whether the command ended without ever changing the first GPU's picture. Always false without
    /// [`Job::screenshot_after`].
    pub never_drew: bool,
}

impl Job {
    /// A job that runs `command`, a program and its arguments, with a deadline of ten minutes.
    pub fn new(command: impl IntoIterator<Item = impl Into<String>>) -> Job {
        Job {
            command: command.into_iter().map(Into::into).collect(),
            deadline: Duration::from_secs(600),
            screenshot_after: None,
            share: None,
            results: None,
            echo: false,
        }
    }

    /// Sets how long the command may run. No reboot is granted after that time.
    pub fn deadline(mut self, deadline: Duration) -> Job {
        self.deadline = deadline;
        self
    }

    /// Takes screenshots `delay` after the first GPU's picture first changes, or when the command
    /// ends if that is sooner. The command then gets SIGTERM, and death by that signal counts as
    /// success. The command's standard input stays open and empty, because programs such as kmscube
    /// end when it ends.
    pub fn screenshot_after(mut self, delay: Duration) -> Job {
        self.screenshot_after = Some(delay);
        self
    }

    /// Lets the guest write to a folder of the host's, under the same path.
    pub fn share(mut self, folder: impl Into<PathBuf>) -> Job {
        self.share = Some(folder.into());
        self
    }

    /// Names the folder for the console's log (`console.log`), the first GPU's picture when the
    /// command ended (`last.png`), and what the guest writes to [`Guest::results`](crate::Guest::results).
    pub fn results(mut self, folder: impl Into<PathBuf>) -> Job {
        self.results = Some(folder.into());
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
            deadline: (!machine.counts_instructions).then_some(self.deadline),
            keeps_last_picture: self.results.is_some(),
            gpus: machine.gpus.clone(),
        };
        let task = serde_json::to_string(&task).context("describe the job")?;

        let scratch = tempfile::tempdir().context("make a temporary folder")?;
        let results = shared_folder(self.results.as_deref().unwrap_or(scratch.path()))?;
        // An earlier run's picture must not pass for this run's.
        let _ = fs::remove_file(results.join(LAST_PICTURE));
        machine.share = self.share.clone();
        let mut vm = Vm::boot(&machine, &results, &results.join("console.log"))?;
        vm.last_reboot_at = Instant::now().checked_add(self.deadline);
        // The task enforces the deadline itself, and then needs time for the last picture.
        let grace = if machine.counts_instructions {
            Duration::ZERO
        } else {
            PATIENCE
        };
        let mut log = Vec::new();
        let ending = vm.run(&task, self.deadline.saturating_add(grace), &mut |bytes| {
            log.extend_from_slice(bytes);
            if self.echo {
                let _ = io::stdout()
                    .write_all(bytes)
                    .and_then(|()| io::stdout().flush());
            }
        })?;
        Ok(Report {
            ending: if vm.notes.contains(&Note::TimedOut) {
                Ending::TimedOut
            } else {
                ending
            },
            never_drew: vm.notes.contains(&Note::NeverDrew),
            log: String::from_utf8_lossy(&log).into_owned(),
            screenshots: vm.pictures,
        })
    }

    /// If a guest has started this process to carry out a job, does that and exits the process.
    /// Otherwise returns at once.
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
