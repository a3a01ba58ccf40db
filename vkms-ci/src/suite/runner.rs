//! Runs a suite's groups from the host and reports in libtest's format.

use std::{
    cell::LazyCell,
    env,
    io::{self, Write},
    path::{Path, PathBuf},
    time::Instant,
};

use super::{
    options::Options,
    test::{Group, Test},
};
use crate::{Ending, Result, error::Context, host::Vm};

pub(super) struct Runner {
    options: Options,
    results: PathBuf,
    start: Instant,
    passed: usize,
    ignored: usize,
    /// Each failed test's name and output.
    failures: Vec<(String, String)>,
}

impl Runner {
    pub fn start(options: Options, count: usize) -> Result<Runner> {
        let results = results_folder(&env::current_exe().context("find this program")?);
        println!(
            "\nrunning {count} test{}",
            if count == 1 { "" } else { "s" }
        );
        Ok(Runner {
            options,
            results,
            start: Instant::now(),
            passed: 0,
            ignored: 0,
            failures: Vec::new(),
        })
    }

    pub fn run_group(&mut self, group: Group) {
        let machine = LazyCell::new(group.machine);
        let console = self
            .results
            .join(format!("{}.console.log", group.name.replace('/', "_")));
        let mut guest = None;
        for test in &group.tests {
            if test.ignored && !self.options.run_ignored {
                println!("test {} ... ignored", test.name);
                self.ignored += 1;
                continue;
            }
            // A failed boot is not tried again: it fails all the group's tests.
            let booted = guest.get_or_insert_with(|| Vm::boot(&machine, &self.results, &console));
            let failure = match booted {
                Ok(vm) => {
                    let (failure, usable) = self.run_test(vm, test);
                    guest.take_if(|_| !usable);
                    failure
                }
                Err(error) => Some(error.to_string()),
            };
            println!(
                "test {} ... {}",
                test.name,
                if failure.is_some() { "FAILED" } else { "ok" }
            );
            match failure {
                Some(output) => self.failures.push((test.name.clone(), output)),
                None => self.passed += 1,
            }
        }
    }

    /// Returns the output if the test failed, and whether the guest can take another.
    fn run_test(&self, vm: &mut Vm, test: &Test) -> (Option<String>, bool) {
        let mut output = Vec::new();
        let outcome = vm.run(&test.name, test.deadline, &mut |bytes| {
            if self.options.no_capture {
                let _ = io::stdout().write_all(bytes);
            } else {
                output.extend_from_slice(bytes);
            }
        });
        let output = String::from_utf8_lossy(&output);
        match outcome {
            Ok(Ending::Exited(0)) => (None, true),
            Ok(ending) => {
                let console = vm.console_news();
                let heading = if console.is_empty() {
                    ""
                } else {
                    "\nthe guest's console ends:\n"
                };
                let report = format!("{output}the test {ending}{heading}{console}");
                (Some(report), ending != Ending::TimedOut)
            }
            Err(error) => (Some(format!("{output}{error}")), false),
        }
    }

    /// Prints the failures and the summary, and says whether all went well.
    pub fn finish(self, filtered_out: usize) -> bool {
        let success = self.failures.is_empty();
        if !success {
            println!("\nfailures:\n");
            for (name, output) in &self.failures {
                println!("---- {name} stdout ----\n{output}\n");
            }
            println!("failures:");
            self.failures
                .iter()
                .for_each(|(name, _)| println!("    {name}"));
        }
        println!(
            "\ntest result: {}. {} passed; {} failed; {} ignored; 0 measured; {filtered_out} filtered out; finished in {:.2}s\n",
            if success { "ok" } else { "FAILED" },
            self.passed,
            self.failures.len(),
            self.ignored,
            self.start.elapsed().as_secs_f64(),
        );
        success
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
