//! A test harness whose tests run in guests.

mod options;
mod runner;
mod test;

use std::process::ExitCode;

use test::Group;
pub use test::Test;

use crate::{
    Error, Guest, Machine, Result,
    guest::{Role, role},
};

/// Makes a `Vec` of [`Test`]s from functions that take a `&Guest`. Each test is named after its
/// function's path, as written in the call.
#[macro_export]
macro_rules! tests {
    ($($function:path),* $(,)?) => {
        ::std::vec![$($crate::Test::new(::std::stringify!($function).replace(' ', ""), $function)),*]
    };
}

/// The `main` of a test target with `harness = false`.
///
/// On the host, the suite boots the machines and reports as libtest does. In a guest the same
/// executable runs again for every test, so `main` should only build and run the suite.
#[derive(Default)]
#[must_use]
pub struct Suite {
    groups: Vec<Group>,
}

impl Suite {
    /// A suite with no tests.
    pub fn new() -> Suite {
        Suite::default()
    }

    /// Adds tests that run in order in one guest, each under the name `name::test`.
    ///
    /// `machine` is called on the host, and only if a test of the group is to run, so `machine` may
    /// build what the tests need. A test should undo its changes to the guest, because a new guest
    /// is booted only after a timeout or a crash.
    pub fn group(
        mut self,
        name: &str,
        machine: impl FnOnce() -> Machine + 'static,
        tests: impl IntoIterator<Item = Test>,
    ) -> Suite {
        let qualify = |test: Test| Test {
            name: format!("{name}::{}", test.name),
            ..test
        };
        let tests = tests.into_iter().map(qualify).collect();
        self.groups.push(Group {
            name: name.to_owned(),
            machine: Box::new(machine),
            tests,
        });
        self
    }

    /// Runs the tests that the command line selects. The command line takes libtest's name filters,
    /// `--exact`, `--skip`, `--ignored`, `--include-ignored`, `--list` and `--nocapture`.
    pub fn run(self) -> ExitCode {
        let outcome = role().and_then(|role| match role {
            Role::Host => self.run_on_host(),
            Role::Task(name) => self.run_in_guest(&name).map(|()| ExitCode::SUCCESS),
        });
        outcome.unwrap_or_else(|error| {
            eprintln!("error: {error}");
            ExitCode::from(101)
        })
    }

    fn tests(&self) -> impl Iterator<Item = &Test> {
        self.groups.iter().flat_map(|group| &group.tests)
    }

    fn run_in_guest(&self, name: &str) -> Result<()> {
        let test = self.tests().find(|test| test.name == name);
        let test =
            test.ok_or_else(|| Error(format!("in the guest the suite has no test {name}")))?;
        (test.body)(&Guest::connect());
        Ok(())
    }

    fn run_on_host(self) -> Result<ExitCode> {
        let mut names: Vec<_> = self.tests().map(|test| &test.name).collect();
        names.sort();
        if let Some(pair) = names.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Error(format!("two tests are named {}", pair[0])));
        }
        runner::run(self.groups)
    }
}
