//! Runs the distribution's wlcs against the server. Run by `make test-wlcs`.

use std::collections::BTreeSet;
use std::process::Command;

use suite_package::{artifact, run};

const LEFT_OUT: &str = include_str!("../left-out.txt");
const MANUAL: &str = include_str!("../../../../docs/wayland.md");

#[test]
#[ignore = "make test-wlcs"]
fn every_test_passes_that_is_not_listed() {
    let lines = LEFT_OUT
        .lines()
        .filter(|it| !it.is_empty() && !it.starts_with('#'));
    let (protocols, tests): (Vec<&str>, Vec<&str>) = lines.partition(|it| it.starts_with("needs "));
    let ask = |flag: &str| run(Command::new("pkg-config").args([flag, "wlcs"]));
    let output = Command::new(ask("--variable=test_runner").trim())
        .arg(artifact("suite-wlcs", "libsuite_wlcs.so"))
        .arg(format!("--gtest_filter=-{}", tests.join(":")))
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&output.stdout);
    let is_routine = |line: &&str| {
        [
            "[ RUN",
            "[       OK",
            "[     SKIP",
            "[  SKIPPED",
            "[  ",
            "[--",
        ]
        .iter()
        .any(|it| line.starts_with(it))
            && !line.contains("FAILED")
    };
    let failures =
        Vec::from_iter(said.lines().filter(|it| !it.is_empty() && !is_routine(it))).join("\n");
    assert!(
        output.status.success(),
        "{failures}\n{}",
        String::from_utf8_lossy(&output.stderr)
    );

    let missing = said
        .split("Missing extension: ")
        .skip(1)
        .filter_map(|it| it.split_once('>'));
    let missing = BTreeSet::from_iter(missing.map(|(name, _)| format!("needs {name}")));
    let unlisted = Vec::from_iter(
        missing
            .iter()
            .filter(|it| !protocols.contains(&it.as_str())),
    );
    assert!(
        unlisted.is_empty(),
        "wlcs skips tests for a reason that is not listed: {unlisted:?}"
    );

    let (passed, skipped) = (
        said.matches("[       OK ]").count(),
        said.matches("[     SKIP ]").count(),
    );
    let version = ask("--modversion");
    let counts = format!(
        "| {} | {passed} | {skipped} | {} |",
        version.trim(),
        tests.len()
    );
    assert!(
        MANUAL.contains(&counts),
        "docs/wayland.md lacks the row {counts}"
    );
}
