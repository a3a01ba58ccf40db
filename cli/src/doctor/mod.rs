//! `scanout doctor`: why a program started here would show nothing.
//!
//! The verdict comes from opening the display as that program would, so it cannot drift from what
//! the library does. No window is made, so the picture on the screen stays.

mod machine;

use std::{fmt, path::Path, time::Duration};

use scanout::{Display, Error, raw::printable};

use crate::info::describe;

enum Finding {
    Fact(String),
    /// What is wrong, then the remedy if that does not name it already.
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

    fn fact(&mut self, text: impl ToString) {
        self.0.push(Finding::Fact(text.to_string()));
    }

    fn problem(&mut self, cause: impl ToString, remedy: Option<&str>) {
        self.0
            .push(Finding::Problem(cause.to_string(), remedy.map(Into::into)));
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for finding in &self.0 {
            match finding {
                Finding::Fact(text) => writeln!(f, "found    {text}")?,
                Finding::Problem(cause, None) => writeln!(f, "PROBLEM  {cause}")?,
                Finding::Problem(cause, Some(remedy)) => {
                    writeln!(f, "PROBLEM  {cause}\nto mend  {remedy}")?
                }
            }
        }
        if self.has_problem() {
            Ok(())
        } else {
            writeln!(
                f,
                "Nothing is wrong: a program started here can use the screen."
            )
        }
    }
}

pub fn examine() -> Report {
    let (mut report, root) = (Report::default(), Path::new("/"));
    let cards = scanout::cards();
    for card in cards.iter().flatten() {
        let name = format!("{} ({})", card.path.display(), printable(&card.driver));
        if card.outputs.is_empty() {
            report.fact(format!("{name}, with no outputs"));
        }
        for output in &card.outputs {
            report.fact(format!("{name}, {}", describe(output)));
        }
    }

    match Display::builder().wait(Some(Duration::ZERO)).open() {
        Ok(display) if display.headless().is_some() => {
            report.problem(
                "SCANOUT_DEVICE names the headless device, which drives no screen",
                Some("unset SCANOUT_DEVICE"),
            );
        }
        Ok(display) => {
            if let Some(card) = display.card() {
                report.fact(format!(
                    "{} is free, and this user may drive it",
                    card.path.display()
                ));
            }
        }
        Err(error @ Error::Setting(_)) => report.problem(error, None),
        Err(_) if cards.is_empty() => {
            let (cause, remedy) = machine::explain_no_card(root);
            report.problem(cause, Some(&remedy));
        }
        Err(error @ Error::NoScreen(_)) => {
            let remedy = "switch the screen on and check its cable. With SCANOUT_WAIT=forever a program waits for it. \
                          For a screen that is never detected, put video=OUTPUT:1920x1080@60e on the kernel's command line";
            report.problem(error, Some(remedy));
        }
        Err(error) => report.problem(error, None),
    }
    // The trial stops at the first fault, and has replaced SCANOUT_WAIT.
    if let Err(error) = scanout::raw::check_settings()
        && !report.0.iter().any(
            |finding| matches!(finding, Finding::Problem(cause, _) if *cause == error.to_string()),
        )
    {
        report.problem(error, None);
    }
    for (cause, remedy) in machine::dark_backlights(root) {
        report.problem(cause, Some(&remedy));
    }
    report
}
