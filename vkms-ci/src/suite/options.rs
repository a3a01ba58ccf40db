//! The command line of a test target.

use clap::Parser;
use libtest_mimic::{Arguments, Trial};

// libtest-mimic's options, with two things that libtest accepts and libtest-mimic does not.
#[derive(Parser)]
#[command(mut_arg("nocapture", |flag| flag.alias("no-capture").help("Show the tests' output")))]
pub(super) struct Options {
    #[command(flatten)]
    pub libtest: Arguments,
    /// More filters. A test runs if it matches any filter.
    more_filters: Vec<String>,
}

impl Options {
    /// The arguments with which libtest-mimic runs the selected `trials`, in order on this thread.
    pub fn for_trials(self, trials: &[Trial]) -> Arguments {
        let mut selections = vec![self.libtest.clone()];
        selections.extend(self.more_filters.into_iter().map(|filter| Arguments {
            filter: Some(filter),
            ..self.libtest.clone()
        }));
        let unselected = trials
            .iter()
            .filter(|trial| selections.iter().all(|it| it.is_filtered_out(trial)));
        Arguments {
            filter: None,
            exact: true,
            skip: unselected.map(|trial| trial.name().to_owned()).collect(),
            test_threads: Some(1),
            // `cargo bench` passes --bench, under which libtest-mimic would ignore every test.
            bench: false,
            ..self.libtest
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn selected(line: &str) -> Vec<String> {
        let tests = [("a::red", false), ("a::redraw", false), ("b::soak", true)];
        let trials =
            tests.map(|(name, ignored)| Trial::test(name, || Ok(())).with_ignored_flag(ignored));
        let options = Options::try_parse_from(format!("suite {line}").split_whitespace());
        let arguments = options.unwrap().for_trials(&trials);
        trials
            .iter()
            .filter(|trial| !arguments.is_filtered_out(trial) && !arguments.is_ignored(trial))
            .map(|trial| trial.name().to_owned())
            .collect()
    }

    #[test]
    fn filters_select_as_in_libtest() {
        assert_eq!(selected("--include-ignored --no-capture -q").len(), 3);
        assert_eq!(selected("--bench red"), ["a::red", "a::redraw"]);
        assert_eq!(selected("--exact a::red draw"), ["a::red"]);
        assert_eq!(
            selected("draw --include-ignored soak"),
            ["a::redraw", "b::soak"]
        );
        assert_eq!(selected("a:: --skip draw"), ["a::red"]);
        assert_eq!(selected("--ignored"), ["b::soak"]);
    }
}
