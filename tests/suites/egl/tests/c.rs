//! The C tests on the headless device. Without the `gles` feature this also runs for other CPUs.

use std::process::Command;

use suite_egl::{c_tests, example, headless};
use suite_package::run;

fn without_gl(program: &str) -> Command {
    let mut command = headless(&c_tests(program));
    command.env("SCANOUT_GL", "off");
    command
}

#[test]
fn locks_with_no_driver() {
    run(&mut without_gl("lock-tests"));
}

#[test]
fn locks_through_a_shadow() {
    let filter = ["lock", "damage", "copying", "preserve", "pointer", "format"];
    run(without_gl("lock-tests")
        .env("SCANOUT_SHADOW", "on")
        .args(filter));
}

#[test]
fn random_calls_with_no_driver() {
    run(without_gl("model-tests").env("SCANOUT_LOG", "off"));
}

#[test]
fn the_layers_example_ends_with_its_band_over_its_film() {
    let capture = suite_egl::program_path("layers.png");
    let mut command = headless(&example("layers"));
    command.envs([
        ("SCANOUT_GL", "off"),
        ("SCANOUT_DEVICE", "headless:320x200"),
    ]);
    run(command.env("SCANOUT_CAPTURE", &capture).arg("0"));
    let expected = vkms_ci::Picture::from_fn(320, 200, |x, y| match (x, y) {
        (60..260, 20..60) => [120; 3],
        _ => [240; 3],
    });
    let picture = vkms_ci::Picture::read_png(capture).unwrap();
    assert_eq!(picture.difference(&expected, 1), None);
}

fn log_of(variables: &[(&str, &str)], succeeds: bool) -> String {
    let mut command = headless(&example("first_picture"));
    command
        .env("SCANOUT_GL", "off")
        .envs(variables.iter().copied());
    let output = command.arg("0").output().unwrap();
    assert_eq!(output.status.success(), succeeds, "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn the_log_is_quiet_until_something_is_wrong() {
    assert_eq!(log_of(&[], true), "");
    let wrong = ("SCANOUT_MODE", "wide");
    let log = log_of(&[wrong], false);
    assert!(
        log.starts_with("scanout: error: eglInitialize: ") && log.contains("SCANOUT_MODE"),
        "{log}"
    );
    for off in ["off", " \"OFF\"\r", "scanout::egl=off"] {
        assert_eq!(log_of(&[wrong, ("SCANOUT_LOG", off)], false), "");
    }
}

#[test]
fn a_mistyped_log_level_is_named_and_hides_nothing() {
    let log = log_of(
        &[("SCANOUT_MODE", "wide"), ("SCANOUT_LOG", "verbose\x1b")],
        false,
    );
    assert!(
        log.contains("SCANOUT_LOG is \"verbose") && log.contains("SCANOUT_MODE"),
        "{log}"
    );
    assert!(!log.contains('\x1b'));
}

#[test]
fn misuse_is_logged_only_when_asked() {
    for (level, logged) in [("", false), ("Debug", true)] {
        let mut command = without_gl("lock-tests");
        let output = command
            .env("SCANOUT_LOG", level)
            .arg("bad_lock_attributes")
            .output();
        let log = String::from_utf8(output.unwrap().stderr).unwrap();
        assert_eq!(
            log.contains("eglUnlockSurfaceKHR: the surface is not locked"),
            logged,
            "{log}"
        );
    }
}

#[cfg(feature = "gles")]
mod with_a_driver {
    use super::*;

    #[test]
    fn contexts_surfaces_and_images() {
        run(&mut headless(&c_tests("gl-tests")));
    }

    #[test]
    fn random_calls() {
        run(headless(&c_tests("model-tests"))
            .envs([("EGL_TEST_SEEDS", "3"), ("SCANOUT_LOG", "off")]));
    }

    #[test]
    fn a_change_of_mode_in_every_gap_between_calls() {
        run(&mut headless(&c_tests("gap-tests")));
    }

    #[test]
    fn other_drivers_and_one_short_of_memory() {
        let manifest = suite_egl::build_stand_in();
        run(headless(&c_tests("refusal-tests")).env("__EGL_VENDOR_LIBRARY_FILENAMES", manifest));
    }

    #[test]
    fn a_missing_driver_is_like_gl_off() {
        run(headless(&c_tests("lock-tests"))
            .env("__EGL_VENDOR_LIBRARY_FILENAMES", "/nonexistent")
            .args(["strings_are", "asking_only_for", "every_format"]));
    }

    fn loads_mesa(mut command: Command, gl: &str, argument: &str) -> bool {
        command.envs([("LD_DEBUG", "files"), ("SCANOUT_GL", gl)]);
        let output = command.arg(argument).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8_lossy(&output.stderr).contains("libEGL_mesa")
    }

    #[test]
    fn gl_off_never_loads_the_driver() {
        let lists_configs = |gl| loads_mesa(headless(&c_tests("lock-tests")), gl, "config_ids");
        assert!(lists_configs("auto") && !lists_configs("off"));
    }

    #[test]
    fn a_program_that_only_locks_leaves_the_driver_unloaded() {
        for name in ["first_picture", "layers"] {
            assert!(!loads_mesa(headless(&example(name)), "auto", "0"), "{name}");
        }
    }
}
