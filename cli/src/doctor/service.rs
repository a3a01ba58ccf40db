//! Examines the service: its state in systemd, and its settings files.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use scanout::raw::{self, SettingsFile, printable};
use scanout::{Display, Error};

use super::report::Report;
use crate::service::files::{ServiceSettings, faults};
use crate::service::runtime;
use crate::supervise::TROUBLE_FILE;

const DEFAULT_TERMINAL: &str = "tty7";

/// The output of `systemctl show` for each loaded instance of scanout@.service.
fn instances() -> Vec<String> {
    if !Path::new("/run/systemd/system").exists() {
        return Vec::new();
    }
    let properties = "--property=Id,ActiveState,SubState,StatusText,Result,ExecMainCode,ExecMainStatus,NRestarts";
    let shown = Command::new("systemctl")
        .args(["show", "--all", properties, "scanout@*.service"])
        .output();
    let shown = shown.map(|it| it.stdout).unwrap_or_default();
    String::from_utf8_lossy(&shown)
        .split_terminator("\n\n")
        .map(Into::into)
        .collect()
}

fn property(instance: &str, name: &str) -> String {
    let value = instance
        .lines()
        .find_map(|line| line.strip_prefix(name)?.strip_prefix('='));
    printable(value.unwrap_or_default())
}

fn examine_state(report: &mut Report, instance: &str) {
    let [unit, state, step, said, result, status, restarts] = [
        "Id",
        "ActiveState",
        "SubState",
        "StatusText",
        "Result",
        "ExecMainStatus",
        "NRestarts",
    ]
    .map(|it| property(instance, it));
    let journal = format!("journalctl -u {unit} has the program's messages");
    let (cause, remedy) = match (result.as_str(), status.as_str()) {
        _ if said.starts_with("Failed: ") => (said.replacen("Failed: ", "", 1), journal.as_str()),
        ("watchdog", _) => (
            "the program hung".into(),
            "do slow work outside the lock, or raise WatchdogSec=",
        ),
        ("timeout", _) => (
            "the program showed no picture through scanout".into(),
            "start it with `scanout run`, or `scanout run --wayland`",
        ),
        ("exit-code", "127") => (
            "the program, or a library that it needs, was not found".into(),
            "the journal names it; the service's sandbox hides /home, so install under /opt or /usr/local",
        ),
        ("exit-code", "217") => ("its user does not exist".into(), "systemd-sysusers"),
        ("exit-code" | "success" | "protocol", _) => (
            format!("the program ended with status {status}"),
            journal.as_str(),
        ),
        _ => (
            format!("the program ended ({result}, {status})"),
            journal.as_str(),
        ),
    };
    match (state.as_str(), step.as_str()) {
        ("active", _) => report.fact(format!(
            "{unit} is running, and has restarted {restarts} times"
        )),
        ("inactive", _) => report.problem(
            format!("{unit} is stopped"),
            Some(&format!("systemctl start {unit}")),
        ),
        ("failed", _) | (_, "auto-restart") => {
            report.problem(format!("{unit} keeps failing: {cause}"), Some(remedy))
        }
        _ if restarts != "0" => report.problem(
            format!("{unit} is starting again, after {restarts} restarts"),
            Some(&journal),
        ),
        _ => report.problem(format!("{unit} has shown no picture yet"), Some(&journal)),
    }
}

/// Checks that this machine has the card, the output and the mode that the settings name.
fn examine_fit(report: &mut Report, settings: &SettingsFile) {
    let value = |name: &str| settings.get(name).map_or("", |it| &it.value);
    let builder = (Display::builder().wait(Some(Duration::ZERO)))
        .device(value("SCANOUT_DEVICE"))
        .output(value("SCANOUT_OUTPUT"))
        .mode(value("SCANOUT_MODE"));
    let (name, error) = match raw::check(&builder) {
        Err(error @ Error::UnknownMode(_)) => ("SCANOUT_MODE", error),
        Err(error @ (Error::UnknownOutput(_) | Error::NoScreen(_))) => ("SCANOUT_OUTPUT", error),
        Err(error @ Error::NoDevice(_)) => ("SCANOUT_DEVICE", error),
        _ => return,
    };
    if let Some(assignment) = settings.get(name) {
        report.problem(format!("{}: {error}", assignment.place), None);
    }
}

fn examine_settings(report: &mut Report, settings: &ServiceSettings) {
    faults(&settings.file).for_each(|fault| report.problem(fault, None));
    for path in &settings.unread {
        report.fact(format!("{path:?}, which only root may read"));
    }
    if !settings.file.assignments.is_empty() {
        examine_fit(report, &settings.file);
    }
}

/// Reports what each `scanout supervise` has written down about a program that keeps failing.
fn examine_supervisors(report: &mut Report) {
    let entries = runtime::places()
        .into_iter()
        .flat_map(fs::read_dir)
        .flatten()
        .flatten();
    for folder in entries.filter(|it| it.file_name().as_encoded_bytes().starts_with(b"scanout-")) {
        if let Ok(trouble) = fs::read_to_string(folder.path().join(TROUBLE_FILE)) {
            report.problem(
                format!("under `scanout supervise`, {}", printable(&trouble)),
                None,
            );
        }
    }
}

pub(super) fn examine(report: &mut Report) {
    examine_supervisors(report);
    let mut terminals = Vec::new();
    for instance in instances() {
        examine_state(report, &instance);
        terminals.push(
            property(&instance, "Id")
                .replace("scanout@", "")
                .replace(".service", ""),
        );
    }
    if terminals.is_empty() {
        terminals.push(DEFAULT_TERMINAL.into());
    }
    for terminal in terminals {
        examine_settings(report, &ServiceSettings::of(&terminal));
    }
}
