//! `scanout run --wayland` on kernel drivers, judged by the pixels that are scanned out.

mod bench;
mod bench_gl;
mod browser;
mod disruptions;
mod dma_buf;
mod explicit_sync;
mod mouse;
mod unit;
mod virgl;
mod web_kiosk;
mod x11;

use std::time::Duration;

use vkms_ci::{Gpu, Machine, Suite, Test, tests};

fn main() -> std::process::ExitCode {
    let bare = || {
        suite_wayland::scanout();
        let seed = std::env::var("SOAK_SEED").unwrap_or_else(|_| "1".into());
        let machine = Machine::new().gpu(Gpu::Virtio).gpu(Gpu::TestKms);
        machine.keyboard().udev().env("SOAK_SEED", &seed)
    };
    let mut quick = tests![
        dma_buf::a_dma_buf_is_scanned_out_as_it_is,
        dma_buf::a_film_goes_under_its_controls_on_a_turned_screen,
        dma_buf::a_buffer_that_cannot_be_imported_is_refused_with_the_cause,
        dma_buf::a_client_that_draws_turned_gets_the_plane_and_is_told_so,
        explicit_sync::a_buffer_shows_at_its_acquire_point_and_is_released_when_it_has_left,
        explicit_sync::points_that_break_a_rule_disconnect_the_client,
        dma_buf::an_unfinished_buffer_holds_up_only_its_own_surface,
        dma_buf::a_buffer_that_returns_at_once_is_held_until_it_has_left_the_screen,
        mouse::a_locked_mouse_moves_beyond_the_screen_and_goes_on_from_the_hint,
        disruptions::only_our_own_user_may_connect,
    ];
    quick.push(Test::new("a_few_disruptions", |guest| {
        disruptions::soak(guest, 8)
    }));
    let hours = Duration::from_secs(4 * 3600);
    let soak = Test::new("a_thousand_disruptions", |guest| {
        disruptions::soak(guest, 1000)
    });
    let browser = tests![browser::chromium_takes_touches_and_keys_under_the_unit];
    let x11 = tests![x11::tk_takes_touches_and_keys_under_the_unit];
    let virgl = tests![
        virgl::weston_simple_egl,
        virgl::a_turned_client_survives_a_vt_switch_a_replug_and_a_resize,
        virgl::a_program_that_draws_with_the_cpu_loads_no_gl_driver,
        virgl::an_x11_program_draws_on_the_gpu,
        virgl::doctor_and_selftest_report_the_gpus_way,
    ];
    // QEMU 7.2 can crash when a virgl device that has been drawn on is reset, so this gets its own guest.
    let late = tests![virgl::a_program_that_began_without_the_gpu_is_restarted_on_it];
    let heavy = tests![virgl::glmark2, virgl::qt_quick, virgl::mpv, virgl::chromium];
    let slow = |test: Test| test.deadline(Duration::from_secs(1200)).ignored();
    Suite::new()
        .group("clients", bare, quick)
        .group("soak", bare, [soak.deadline(hours).ignored()])
        .group("browser", browser::machine, browser.into_iter().map(slow))
        .group("virgl", virgl::machine, virgl.into_iter().map(slow))
        .group("late_gpu", virgl::machine, late.into_iter().map(slow))
        .group(
            "check_gpu",
            virgl::machine_with_films,
            heavy.into_iter().map(|it| it.deadline(hours).ignored()),
        )
        .group(
            "bench_gl",
            bench_gl::machine,
            [slow(Test::new("servers", bench_gl::run))],
        )
        .group(
            "check_web_package",
            web_kiosk::with_the_package,
            tests![web_kiosk::from_the_package].into_iter().map(slow),
        )
        .group(
            "check_web_prefix",
            web_kiosk::with_another_prefix,
            tests![web_kiosk::from_another_prefix].into_iter().map(slow),
        )
        .group("x11", x11::machine, x11.into_iter().map(slow))
        .group(
            "bench_counted",
            || bench::machine().count_instructions(),
            [slow(Test::new("servers", bench::run))],
        )
        .group(
            "bench_timed",
            bench::machine,
            [slow(Test::new("servers", bench::run))],
        )
        .run()
}
