//! The environment variables and the values that they take.

use std::process::Command;

use suite_package::checkout;

use crate::snapshot::{self, Lines};

/// libEGL alone reads these, and its own tests cover their values.
const OF_LIBEGL: [&str; 2] = ["SCANOUT_LOG", "SCANOUT_NATIVE_WINDOW"];
/// Any text is a name or a path.
const FREE_TEXT: [&str; 2] = ["SCANOUT_CAPTURE", "SCANOUT_OUTPUT"];

fn is_accepted(name: &str, value: &str) -> bool {
    let mut child = Command::new(std::env::current_exe().unwrap());
    child.args([
        "--exact",
        "settings::the_environment_is_accepted",
        "--ignored",
    ]);
    child
        .env_clear()
        .env(name, value)
        .output()
        .unwrap()
        .status
        .success()
}

#[test]
#[ignore = "started by the test below, once for each value"]
fn the_environment_is_accepted() {
    scanout::raw::check_settings().unwrap();
}

#[test]
fn every_promised_value_is_accepted_and_every_variable_still_read() {
    for line in snapshot::read("settings") {
        let (name, value) = line.split_once('=').unwrap();
        assert!(is_accepted(name, value), "{line} is refused");
        let takes_anything = OF_LIBEGL.contains(&name) || FREE_TEXT.contains(&name);
        assert_eq!(is_accepted(name, "not a value"), takes_anything, "{name}");
    }
}

#[test]
fn the_documented_variables_are_the_promised_ones() {
    let page = std::fs::read_to_string(checkout().join("docs/settings.md")).unwrap();
    let rows = page.lines().filter(|row| row.starts_with("| `SCANOUT_"));
    let documented: Lines = rows
        .map(|row| row.split('`').nth(1).unwrap().to_owned())
        .collect();
    let promised: Lines = snapshot::read("settings")
        .iter()
        .map(|line| line.split('=').next().unwrap().to_owned())
        .collect();
    assert_eq!(documented, promised);
}
