//! What `doctor` has found.

use std::fmt;

enum Finding {
    Fact(String),
    /// Something that costs speed or may be wrong, while the picture is right.
    Warning(String),
    /// The cause, and a remedy unless the cause's text includes one.
    Problem(String, Option<String>),
}

#[derive(Default)]
pub struct Report(Vec<Finding>);

impl Report {
    pub fn has_problem(&self) -> bool {
        self.0
            .iter()
            .any(|finding| matches!(finding, Finding::Problem(..)))
    }

    pub(super) fn fact(&mut self, text: impl ToString) {
        self.0.push(Finding::Fact(text.to_string()));
    }

    pub(super) fn warning(&mut self, text: String) {
        self.0.push(Finding::Warning(text));
    }

    /// Adds a problem, unless the report already has one with the same cause.
    pub(super) fn problem(&mut self, cause: impl ToString, remedy: Option<&str>) {
        let cause = cause.to_string();
        if !(self.0.iter()).any(|it| matches!(it, Finding::Problem(known, _) if *known == cause)) {
            self.0.push(Finding::Problem(cause, remedy.map(Into::into)));
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for finding in &self.0 {
            match finding {
                Finding::Fact(text) => writeln!(f, "found    {text}")?,
                Finding::Warning(text) => writeln!(f, "WARNING  {text}")?,
                Finding::Problem(cause, None) => writeln!(f, "PROBLEM  {cause}")?,
                Finding::Problem(cause, Some(remedy)) => {
                    writeln!(f, "PROBLEM  {cause}\nto mend  {remedy}")?
                }
            }
        }
        if self.0.iter().all(|it| matches!(it, Finding::Fact(_))) {
            writeln!(f, "Nothing is wrong.")?;
        }
        Ok(())
    }
}
