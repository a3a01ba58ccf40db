//! The environment variables and the values that they take.

use std::process::Command;

use scanout::headless::Headless;
use scanout::{Display, Size};
use suite_package::checkout;

use crate::snapshot::{self, Lines};

/// Every text is a valid name or path, so these two are tested by their effect instead.
const FREE_TEXT: [&str; 2] = ["SCANOUT_CAPTURE", "SCANOUT_OUTPUT"];

/// Runs one of the ignored tests below with no variables but `variables`. Returns whether it passed.
fn passes(test: &str, variables: &[(&str, &str)]) -> bool {
    let mut child = Command::new(std::env::current_exe().unwrap());
    child.args(["--exact", &format!("settings::{test}"), "--ignored"]);
    let output = child
        .env_clear()
        .envs(variables.iter().copied())
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("running 1 test"));
    output.status.success()
}

#[test]
#[ignore = "started by another test, once for each value"]
fn the_environment_is_accepted() {
    scanout::raw::check_settings().unwrap();
}

#[test]
#[ignore = "started by another test, once for each value"]
fn a_frame_lights_the_expected_screens() {
    let card = Headless::new(Size::new(64, 48));
    card.plug("HDMI-A-1", Size::new(64, 48));
    let display = Display::builder().headless(&card).open().unwrap();
    let mut window = display.create_window().unwrap();
    window.draw(|frame| frame.bytes_mut().fill(255)).unwrap();
    window.finish().unwrap();
    let lit = ["HEADLESS-1", "HDMI-A-1"]
        .into_iter()
        .filter(|it| card.screen(it).is_some());
    assert_eq!(Vec::from_iter(lit).join(" "), std::env::var("LIT").unwrap());
}

#[test]
fn every_promised_value_is_accepted_and_a_wrong_one_is_refused() {
    for line in snapshot::read("settings") {
        let (name, value) = line.split_once('=').unwrap();
        let is_accepted = |value| passes("the_environment_is_accepted", &[(name, value)]);
        assert!(is_accepted(value), "{line} is refused");
        assert_eq!(
            is_accepted("not a value"),
            FREE_TEXT.contains(&name),
            "{name}"
        );
    }
}

#[test]
fn the_output_variable_picks_the_screens() {
    for (value, lit) in [
        ("auto", "HEADLESS-1"),
        ("HDMI-A-1", "HDMI-A-1"),
        ("all", "HEADLESS-1 HDMI-A-1"),
    ] {
        let variables = [("SCANOUT_OUTPUT", value), ("LIT", lit)];
        assert!(
            passes("a_frame_lights_the_expected_screens", &variables),
            "{value}"
        );
    }
}

#[test]
fn the_capture_variable_names_the_file_that_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("frame.png");
    let variables = [
        ("SCANOUT_CAPTURE", path.to_str().unwrap()),
        ("LIT", "HEADLESS-1"),
    ];
    assert!(passes("a_frame_lights_the_expected_screens", &variables));
    assert!(std::fs::read(path).unwrap().starts_with(b"\x89PNG"));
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
