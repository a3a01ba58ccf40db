//! kms-demo and scanout's input on real kernel drivers, through real libinput.

mod demo;
mod events;
mod guests;
mod memory;
mod painting;
mod scenes;

use vkms_ci::{Gpu, Machine, Suite, Test, tests};

fn main() -> std::process::ExitCode {
    let mut all = tests![
        events::a_device_plugged_in_later_works_and_may_leave,
        events::a_german_layout_types_umlauts,
        events::a_held_key_repeats_until_it_is_released,
        events::a_key_has_the_kernels_timestamp,
        events::a_wheel_scrolls,
        events::the_calibration_matrix_moves_touches,
        events::a_touchscreen_is_tied_to_its_output,
        events::a_pause_releases_keys_and_touches,
        events::the_waking_touch_is_not_delivered,
        memory::huge_photos_are_reduced_or_skipped_within_the_limit,
        scenes::a_signal_ends_the_wait_for_a_screen,
    ];
    for degrees in [0, 90, 180, 270] {
        let name = format!("touch_pointer_and_cursor_agree_at_{degrees}");
        all.push(Test::new(name, move |guest| {
            painting::touch_pointer_and_cursor_agree(guest, degrees)
        }));
    }
    for degrees in [0, 90] {
        all.push(Test::new(format!("dashboard_at_{degrees}"), move |guest| {
            scenes::dashboard(guest, degrees)
        }));
        all.push(Test::new(format!("pattern_at_{degrees}"), move |guest| {
            scenes::pattern(guest, degrees)
        }));
        all.push(Test::new(format!("slides_at_{degrees}"), move |guest| {
            scenes::slides(guest, degrees)
        }));
    }
    let machine = || {
        let cards = Machine::new()
            .gpu(Gpu::Vkms)
            .gpu(Gpu::Virtio)
            .virtio_heads(2);
        let cards = memory::with_photos(cards);
        cards.udev().tablet().env("XKB_DEFAULT_LAYOUT", "de")
    };
    let on_arm = [0, 90].map(|degrees| {
        Test::new(format!("dashboard_at_{degrees}"), move |guest| {
            guests::the_screen_is_the_dashboards_last_frame(guest, degrees)
        })
    });
    let on_newest = tests![guests::the_dashboard_outlasts_hotplug_and_card_removal];
    Suite::new()
        .group("kiosk", machine, all)
        // `make test-arm-board` and `make test-newest-kernel` run these slow groups.
        .group("armhf", guests::arm_board, on_arm.map(Test::ignored))
        .group(
            "newest",
            guests::newest_kernel,
            on_newest.into_iter().map(Test::ignored),
        )
        .run()
}
