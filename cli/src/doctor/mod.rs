//! `scanout doctor`: why the screen is black.

mod kiosks;
mod lateness;
mod machine;
mod report;
mod service;
mod touch;

use std::{path::Path, time::Duration};

use anyhow::Context;
use scanout::raw::{self, SettingsFile, printable};
use scanout::{Display, Error};

use crate::info::describe;
use crate::service::files::faults;
use report::Report;

/// Opens the display as a program would, so that the verdict is the library's own. No window is
/// made, so the picture on the screen stays.
fn try_display(report: &mut Report, has_card: bool) {
    let builder = Display::builder().wait(Some(Duration::ZERO)).control(false);
    match builder.clone().open() {
        Ok(display) if display.headless().is_some() => {
            report.problem(
                "SCANOUT_DEVICE names the headless device, which drives no screen",
                Some("unset SCANOUT_DEVICE"),
            );
        }
        Ok(display) => {
            drop(display);
            let card = raw::check(&builder).ok().and_then(|survey| survey.card);
            let card = card.map_or("the card".into(), |path| path.display().to_string());
            report.fact(format!("{card} is free, and this user may drive it"));
        }
        Err(error @ Error::Setting(_)) => report.problem(error, None),
        Err(_) if !has_card => {
            let (cause, remedy) = machine::explain_no_card("/".as_ref());
            report.problem(cause, Some(&remedy));
        }
        Err(error @ Error::NoScreen(_)) => {
            let remedy = "switch the screen on and check its cable. With SCANOUT_WAIT=forever a program waits for it. \
                          For a screen that is never detected, put video=OUTPUT:1920x1080@60e on the kernel's command line";
            report.problem(error, Some(remedy));
        }
        Err(error) => report.problem(error, None),
    }
}

/// Checks the syntax and the values of a settings file, without looking at this machine's cards.
pub fn examine_file(path: &Path) -> anyhow::Result<Report> {
    let (mut report, mut settings) = (Report::default(), SettingsFile::default());
    settings
        .read(path)
        .with_context(|| format!("cannot read {path:?}"))?;
    for it in settings
        .assignments
        .iter()
        .filter(|it| it.name.starts_with("SCANOUT_") && raw::misspelling(&it.name).is_none())
    {
        report.fact(printable(&format!("{}={}", it.name, it.value)));
    }
    faults(&settings).for_each(|fault| report.problem(fault, None));
    Ok(report)
}

pub fn examine() -> Report {
    let mut report = Report::default();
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

    service::examine(&mut report);
    let screens = kiosks::examine(&mut report);
    touch::examine(&mut report, "/".as_ref(), &screens.distinct);
    if !screens.is_any_taken {
        try_display(&mut report, !cards.is_empty());
    }
    // `try_display` may not have run, and it overrides some settings, so check the variables too.
    if let Err(error) = raw::check_settings() {
        report.problem(error, None);
    }
    if !screens.is_any_off {
        for (cause, remedy) in machine::dark_backlights("/".as_ref()) {
            report.problem(cause, Some(&remedy));
        }
    }
    report
}
