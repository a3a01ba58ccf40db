//! The command line of a test target: the part of libtest's that cargo's users type.

use std::ffi::OsString;

use lexopt::prelude::*;

#[derive(Debug, Default)]
pub(super) struct Options {
    filters: Vec<String>,
    skips: Vec<String>,
    exact: bool,
    only_ignored: bool,
    pub run_ignored: bool,
    pub list: bool,
    pub no_capture: bool,
}

impl Options {
    pub fn parse(
        arguments: impl IntoIterator<Item = impl Into<OsString>>,
    ) -> Result<Options, lexopt::Error> {
        let mut options = Options::default();
        let mut parser = lexopt::Parser::from_args(arguments);
        while let Some(argument) = parser.next()? {
            match argument {
                Value(filter) => options.filters.push(filter.string()?),
                Long("skip") => options.skips.push(parser.value()?.string()?),
                Long("exact") => options.exact = true,
                Long("ignored") => (options.only_ignored, options.run_ignored) = (true, true),
                Long("include-ignored") => options.run_ignored = true,
                Long("list") => options.list = true,
                Long("nocapture" | "no-capture" | "show-output") => options.no_capture = true,
                // Cargo gives every target the same arguments, so these must not be errors.
                Long("test-threads" | "color" | "format") => drop(parser.value()?),
                Long("quiet" | "test" | "bench") | Short('q') => {}
                _ => return Err(argument.unexpected()),
            }
        }
        Ok(options)
    }

    pub fn selects(&self, name: &str, ignored: bool) -> bool {
        let matches = |word: &String| {
            if self.exact {
                name == word
            } else {
                name.contains(word)
            }
        };
        (self.filters.is_empty() || self.filters.iter().any(matches))
            && !self.skips.iter().any(matches)
            && (ignored || !self.only_ignored)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn selected(line: &str) -> Vec<&'static str> {
        let options = Options::parse(line.split_whitespace()).unwrap();
        let tests = [("a::red", false), ("a::redraw", false), ("b::soak", true)];
        tests
            .into_iter()
            .filter(|(name, ignored)| options.selects(name, *ignored))
            .map(|t| t.0)
            .collect()
    }

    #[test]
    fn filters_select_as_in_libtest() {
        assert_eq!(selected("--test-threads=1 -q").len(), 3);
        assert_eq!(selected("red"), ["a::red", "a::redraw"]);
        assert_eq!(selected("--exact a::red soak"), ["a::red"]);
        assert_eq!(selected("a:: --skip draw"), ["a::red"]);
        assert_eq!(selected("--ignored"), ["b::soak"]);
    }

    #[test]
    fn an_unknown_flag_is_named() {
        assert!(
            Options::parse(["--fast"])
                .unwrap_err()
                .to_string()
                .contains("--fast")
        );
    }
}
