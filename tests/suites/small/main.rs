//! Boards without systemd or udev. `make test-small` runs the group `pc` on the debug build, and
//! `make check-small` runs the group `board` on the small build.

mod board;
mod panels;
mod rig;
mod splash;
mod supervise;
mod touch;

use std::time::Duration;

use vkms_ci::{Suite, Test, tests};

fn main() -> std::process::ExitCode {
    let pc = tests![
        touch::every_kind_of_panel_reaches_a_supervised_user_when_plugged_in,
        touch::calibrate_prints_the_setting_that_corrects_a_panel,
        splash::a_kiosk_takes_over_with_one_probe_and_no_modeset,
        splash::a_splash_ends_after_its_time_or_at_a_vt_switch,
        splash::a_program_that_ends_right_after_its_first_frame_leaves_it_up,
        splash::a_file_that_is_no_picture_is_named_and_the_console_stays,
        supervise::the_picture_stays_through_a_kill_and_a_hang,
        supervise::the_picture_waits_as_long_as_the_setting_says,
        supervise::a_program_that_always_fails_is_tried_ever_more_rarely_and_explained,
        supervise::what_is_missing_is_named,
        supervise::the_hours_switch_the_screen,
        supervise::the_init_script_starts_and_stops_the_kiosk,
    ];
    let board = tests![
        board::a_framebuffer_program_runs_on_the_static_command,
        board::lvgl_runs_from_init_after_a_splash_and_outlasts_a_kill_and_a_hang
    ];
    let patient = |test: Test| test.deadline(Duration::from_secs(900)).ignored();
    Suite::new()
        .group("pc", rig::machine, pc.into_iter().map(Test::ignored))
        .group("board", board::machine, board.into_iter().map(patient))
        .run()
}
