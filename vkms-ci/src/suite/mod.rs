//! A test harness whose tests run in guests.

mod options;
mod runner;
mod test;

use std::{env, process::ExitCode};

use options::Options;
use runner::Runner;
use test::Group;
pub use test::Test;

use crate::{
    Error, Guest, Machine, Result,
    error::Context,
    guest::{Role, role},
};

/// Makes a `Vec` of [`Test`]s from functions that take a `&Guest`, named as they are written.
#[macro_export]
macro_rules! tests {
    ($($function:path),* $(,)?) => {
        ::std::vec![$($crate::Test::new(::std::stringify!($function).replace(' ', ""), $function)),*]
    };
}

/// The `main` of a test target with `harness = false`.
///
/// On the host it boots the machines and reports as libtest does. In each guest the same
/// executable runs again for every test, so `main` should do nothing else.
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
    /// `machine` is called on the host, and only if one of them is to run; it may build what they
    /// need. A test should undo what it changes in the guest: a new one is booted only after a
    /// timeout or a crash.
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

    /// Runs the tests that the command line selects. It takes libtest's name filters, `--exact`,
    /// `--skip`, `--ignored`, `--include-ignored`, `--list` and `--nocapture`.
    pub fn run(self) -> ExitCode {
        let outcome = role().and_then(|role| match role {
            Role::Host => self.run_on_host(),
            Role::Task(name) => self.run_in_guest(&name).map(|()| true),
        });
        match outcome.inspect_err(|error| eprintln!("error: {error}")) {
            Ok(true) => ExitCode::SUCCESS,
            _ => ExitCode::from(101),
        }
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

    fn run_on_host(mut self) -> Result<bool> {
        let options = Options::parse(env::args_os().skip(1)).context("read the arguments")?;
        let mut names: Vec<_> = self.tests().map(|test| &test.name).collect();
        names.sort();
        if let Some(pair) = names.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Error(format!("two tests are named {}", pair[0])));
        }

        let all = names.len();
        for group in &mut self.groups {
            group
                .tests
                .retain(|test| options.selects(&test.name, test.ignored));
        }
        if options.list {
            self.tests()
                .for_each(|test| println!("{}: test", test.name));
            return Ok(true);
        }
        let selected = self.tests().count();
        let mut runner = Runner::start(options, selected)?;
        for group in self.groups {
            runner.run_group(group);
        }
        Ok(runner.finish(all - selected))
    }
}
