//! The slide show on the headless device, with faults injected into a real decoder.

#[path = "film/show.rs"]
mod show;

use std::process::Command;
use std::time::Instant;

use show::{BLUE, RED, Show};
use suite_package::artifact;
use vkms_ci::{Picture, wait_until};

const SETUP: &str = "export SCANOUT_DEVICE=headless:64x48 LD_PRELOAD=$STOCK/faults.so";

fn wait_for_both_pictures(show: &Show) {
    let (scanout, file) = (artifact("scanout-cli", "scanout"), show.path(".now.png"));
    for colour in [BLUE, RED, BLUE] {
        wait_until("the other picture", || {
            let mut command = Command::new(&scanout);
            let taken = command
                .arg("screenshot")
                .arg(&file)
                .arg(format!("--pid={}", show.pid()))
                .output();
            taken.unwrap().status.success()
                && Picture::read_png(&file).unwrap().pixel(32, 24) == colour
        });
    }
}

#[test]
#[ignore = "make test-film"]
fn a_thousand_faulty_films_cost_one_line_each_and_no_memory() {
    show::make_faults();
    let mut show = Show::between_two_pictures();
    show.start(SETUP, "--hold 0.2 --fade 0");
    wait_for_both_pictures(&show);

    for (name, cause) in [
        ("a-sleep.avi", "hung"),
        ("b-spin.avi", "hung"),
        ("c-late.avi", "crashed (SIGSEGV)"),
    ] {
        let (start, lines) = (Instant::now(), show.log().lines().count());
        show.add_faulty(name);
        show.wait_for_lines(lines + 1);
        println!("{name} was skipped after {:?}", start.elapsed());
        let line = show.log().lines().last().unwrap().to_owned();
        assert!(line.contains(name) && line.contains(cause), "{line}");
        std::fs::remove_file(show.path(name)).unwrap();
    }

    let names =
        Vec::from_iter((1..=1000).map(|it| format!("{it}-{}.avi", ["crash", "reserve"][it % 2])));
    names.iter().for_each(|name| show.add_faulty(name));
    show.wait_for_lines(50);
    let before = show.holdings();
    wait_for_both_pictures(&show);
    show.wait_for_lines(1003);
    wait_for_both_pictures(&show);
    show.assert_level(before);
    let log = show.log();
    assert_eq!(log.lines().count(), 1003);
    assert!(
        names
            .iter()
            .all(|name| log.contains(&format!("/{name}\": its decoder has crashed")))
    );
    let children = suite_package::run(
        Command::new("sh").args(["-c", &format!("cat /proc/{}/task/*/children", show.pid())]),
    );
    assert!(children.split_whitespace().count() <= 2, "{children}");
}
