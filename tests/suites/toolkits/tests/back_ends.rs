//! The back ends on the headless device, the manual's first programs among them.

use std::process::Command;

use suite_package::{artifact, artifact_path, checkout, run};
use suite_toolkits::{
    Running, follows_changes_of_mode, gap_arguments, prepare_python, python, slint,
};
use suite_toolkits::{lvgl, lvgl_behaviour, lvgl_path, lvgl_with};
use vkms_ci::{Picture, wait_until};

fn headless(command: &mut Command) -> &mut Command {
    (command.env("SCANOUT_DEVICE", "headless:320x240")).env_remove("LD_LIBRARY_PATH")
}

fn first_picture(name: &str, program: &mut Command) -> Picture {
    let mut running = Running(program.spawn().unwrap());
    let (scanout, pid) = (
        artifact("scanout-cli", "scanout"),
        running.0.id().to_string(),
    );
    let file = artifact_path(&format!("first-{name}.png"));
    wait_until("the first picture", || {
        assert_eq!(running.0.try_wait().unwrap(), None);
        let mut ask = Command::new(&scanout);
        let asked = ask.args(["screenshot", "--pid", &pid]).arg(&file).output();
        asked.unwrap().status.success()
    });
    Picture::read_png(file).unwrap()
}

/// Checks that the program's first picture has the colour `ground` in the corner and the colour
/// `ink` in the middle.
fn first_program(name: &str, mut program: Command, ground: [u8; 3], ink: [u8; 3]) {
    let shown = first_picture(name, headless(&mut program));
    let middle = (100..140).flat_map(|y| (120..200).map(move |x| (x, y)));
    let inked = middle.filter(|&(x, y)| shown.pixel(x, y) == ink).count();
    assert_eq!(shown.pixel(0, 0), ground);
    assert!(inked > 200, "{inked} pixels have the colour {ink:?}");
}

#[test]
fn the_manual_quotes_each_first_program_and_none_is_long() {
    let manual = include_str!("../../../../docs/toolkits.md");
    for file in [
        "lvgl/examples/first.c",
        "slint/examples/first.rs",
        "python/examples/first.py",
    ] {
        let text = std::fs::read_to_string(checkout().join("toolkits").join(file)).unwrap();
        assert!(
            manual.contains(&text) && text.lines().count() <= 25,
            "{file}"
        );
    }
}

#[test]
#[ignore = "make test-toolkits"]
fn lvgl_shows_its_first_program() {
    let program = lvgl("toolkits/lvgl/examples/first.c", 32);
    first_program("lvgl", program, [0xf5; 3], [0x21, 0x96, 0xf3]);
}

#[test]
#[ignore = "make test-toolkits"]
fn slint_shows_its_first_program() {
    first_program("slint", slint("first"), [9, 0x11, 0x22], [0xff, 0xc2, 0x33]);
}

#[test]
#[ignore = "make test-toolkits"]
fn python_shows_its_first_program() {
    prepare_python();
    let program = python("toolkits/python/examples/first.py");
    first_program("python", program, [9, 0x11, 0x22], [0xff, 0xc2, 0x33]);
}

#[test]
#[ignore = "make test-toolkits"]
fn lvgl_works_in_both_depths_and_names_a_wrong_setting() {
    for depth in [16, 32] {
        let mut checks = lvgl("tests/suites/toolkits/signs/checks.c", depth);
        let checked = headless(&mut checks)
            .env("SCANOUT_DEBUG", "damage")
            .output()
            .unwrap();
        let said = String::from_utf8_lossy(&checked.stderr);
        assert!(
            checked.status.success() && said.is_empty(),
            "{}: {said}",
            checked.status
        );

        let refused = checks.env("SCANOUT_ROTATE", "45").output().unwrap();
        let said = String::from_utf8_lossy(&refused.stderr);
        assert_eq!(refused.status.code(), Some(2));
        assert!(
            said.contains("lv_scanout: ") && said.contains("SCANOUT_ROTATE"),
            "{said}"
        );
    }
}

/// Runs a case of signs/behaviour.c, and returns its standard error.
fn lvgl_case(name: &str) -> String {
    let mut program = lvgl_behaviour();
    headless(&mut program).env("SCANOUT_DEVICE", "headless:640x480");
    let output = program.arg(name).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    print!("{}", String::from_utf8_lossy(&output.stdout));
    String::from_utf8(output.stderr).unwrap()
}

#[test]
#[ignore = "make test-toolkits"]
fn lvgl_sees_every_swipe_and_flicks_as_far_as_on_its_own_driver() {
    lvgl_case("strokes");
}

#[test]
#[ignore = "make test-toolkits"]
fn lvgl_shows_another_threads_change_and_handles_input_under_its_lock() {
    lvgl_case("threads");
}

#[test]
#[ignore = "make test-toolkits"]
fn lvgl_keeps_its_picture_through_failed_locks_and_says_so_once() {
    let said = lvgl_case("shortage");
    assert_eq!(said.matches("lv_scanout: ").count(), 1, "{said}");
}

#[test]
#[ignore = "make test-toolkits"]
fn lvgl_follows_a_change_of_mode_in_any_gap() {
    lvgl_with(
        "gaps",
        "tests/suites/toolkits/signs/sign.c",
        32,
        &gap_arguments(),
    );
    follows_changes_of_mode(&lvgl_path("gaps", 32), -1);
}

#[test]
fn an_lvgl_that_is_too_old_is_told_the_oldest_that_works() {
    let folder = tempfile::tempdir().unwrap();
    for (major, minor, is_refused) in [(8, 4, true), (9, 2, true), (9, 3, false), (10, 0, false)] {
        let header =
            format!("#define LVGL_VERSION_MAJOR {major}\n#define LVGL_VERSION_MINOR {minor}\n");
        std::fs::write(folder.path().join("lvgl.h"), header).unwrap();
        let mut compiler = suite_egl::compiler();
        compiler
            .args(["-E", "-DLV_LVGL_H_INCLUDE_SIMPLE", "-I"])
            .arg(folder.path());
        let output = compiler
            .arg(checkout().join("toolkits/lvgl/lv_scanout.h"))
            .output()
            .unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert_eq!(
            said.contains("needs LVGL 9.3"),
            is_refused,
            "{major}.{minor}: {said}"
        );
    }
}

#[test]
#[ignore = "make test-toolkits"]
fn slint_paints_the_last_column_and_row_at_a_fractional_scale() {
    let [shown, other] = ["SLINT_SCALE_FACTOR", "SCANOUT_SCALE"].map(|name| {
        let mut sign = slint("sign");
        sign.env("SCANOUT_DEVICE", "headless:1920x480");
        first_picture(name, sign.env(name, "1.2"))
    });
    assert_eq!(
        [(1919, 0), (0, 479), (1919, 479)].map(|(x, y)| shown.pixel(x, y)),
        [[0, 255, 0], [0, 0, 255], [0x10, 0x20, 0x40]]
    );
    assert_eq!(shown.difference(&other, 0), None);
}

#[test]
#[ignore = "make test-toolkits"]
fn lvgl_pads_its_button_by_the_scale() {
    let [plain, scaled] = ["1", "2"].map(|scale| {
        let mut program = lvgl_with("scaled", "toolkits/lvgl/examples/first.c", 32, &[]);
        let shown = first_picture(
            "lvgl-scaled",
            headless(&mut program).env("SCANOUT_SCALE", scale),
        );
        let is_button = |&x: &u32| (0..240).any(|y| shown.pixel(x, y) == [0x21, 0x96, 0xf3]);
        (0..320).filter(is_button).count()
    });
    assert!(scaled >= plain + 20, "{plain} and {scaled} pixels wide");
}

#[test]
#[ignore = "make test-toolkits"]
fn pythons_own_tests_pass() {
    prepare_python();
    run(headless(&mut python(
        "toolkits/python/tests/test_window.py",
    )));
}
