//! Runs a suite's tests from the host. libtest-mimic selects the tests and reports the results.

use std::{
    cell::{LazyCell, RefCell},
    env,
    io::{self, Write},
    path::{Path, PathBuf},
    process::ExitCode,
    time::Duration,
};

use clap::Parser;
use libtest_mimic::{Failed, Trial};

use super::{options::Options, test::Group};
use crate::{Ending, Machine, Result, error::Context, host::Vm};

thread_local! {
    /// A trial's closure must be `Send`, and the closures that make machines need not be. So the
    /// trials, which all run on this thread, find the runner here.
    static RUNNER: RefCell<Runner> = RefCell::default();
}

type Verdict = std::result::Result<(), Failed>;
type LazyMachine = LazyCell<Machine, Box<dyn FnOnce() -> Machine>>;

#[derive(Default)]
struct Runner {
    results: PathBuf,
    shows_output: bool,
    /// Each group's name and machine.
    groups: Vec<(String, LazyMachine)>,
    /// The index of the current group, and its guest. A failed boot is kept too, so that it fails
    /// the rest of the group's tests without being tried again.
    guest: Option<(usize, Result<Vm>)>,
}

/// Runs the tests that the command line selects, and prints libtest's report.
pub(super) fn run(groups: Vec<Group>) -> Result<ExitCode> {
    let options = match Options::try_parse() {
        Err(help) if !help.use_stderr() => help.exit(),
        parsed => parsed.context("read the arguments")?,
    };
    let mut runner = Runner {
        results: results_folder(&env::current_exe().context("find this program")?),
        shows_output: options.libtest.nocapture || options.libtest.show_output,
        ..Runner::default()
    };
    let mut trials = Vec::new();
    for (index, group) in groups.into_iter().enumerate() {
        let machine = LazyCell::new(group.machine);
        runner.groups.push((group.name, machine));
        for test in group.tests {
            let (name, deadline) = (test.name.clone(), test.deadline);
            let body = move || RUNNER.with_borrow_mut(|it| it.run_test(index, &name, deadline));
            trials.push(Trial::test(test.name, body).with_ignored_flag(test.ignored));
        }
    }
    RUNNER.set(runner);
    let conclusion = libtest_mimic::run(&options.for_trials(&trials), trials);
    // This stops the last guest.
    RUNNER.take();
    Ok(conclusion.exit_code())
}

impl Runner {
    /// Runs a test in the guest of the group with index `group`, which is booted if need be.
    fn run_test(&mut self, group: usize, name: &str, deadline: Duration) -> Verdict {
        self.guest.take_if(|(current, _)| *current != group);
        let (_, booted) = self.guest.get_or_insert_with(|| {
            let (group_name, machine) = &self.groups[group];
            let console = format!("{}.console.log", group_name.replace('/', "_"));
            let console = self.results.join(console);
            (group, Vm::boot(machine, &self.results, &console))
        });
        let vm = booted.as_mut()?;

        let mut output = Vec::new();
        let outcome = vm.run(name, deadline, &mut |bytes| {
            if self.shows_output {
                let _ = io::stdout().write_all(bytes);
            } else {
                output.extend_from_slice(bytes);
            }
        });
        let cause = match &outcome {
            Ok(Ending::Exited(0)) => return Ok(()),
            Ok(ending) => match vm.console_news().as_str() {
                "" => format!("the test {ending}"),
                console => format!("the test {ending}\nthe guest's console ends:\n{console}"),
            },
            Err(error) => error.to_string(),
        };
        if matches!(outcome, Ok(Ending::TimedOut) | Err(_)) {
            self.guest = None;
        }
        Err(format!("{}{cause}", String::from_utf8_lossy(&output)).into())
    }
}

/// `target/debug/deps/name-hash` keeps its results in `target/debug/vm-results/name-hash`. The hash
/// stays, since packages may have targets of the same name.
fn results_folder(program: &Path) -> PathBuf {
    let folder = program.parent().unwrap_or(program);
    let folder = folder
        .parent()
        .filter(|_| folder.ends_with("deps"))
        .unwrap_or(folder);
    folder
        .join("vm-results")
        .join(program.file_name().unwrap_or_default())
}
