//! What a frame costs on real drivers. Nothing here is timed.

mod bare;
mod copies;
mod counted;
mod egl;
mod leaks;
mod meter;
mod sent;
mod steady;

use std::process::ExitCode;
use std::time::Duration;

use scanout::{Display, DisplayBuilder};
use vkms_ci::{Gpu, Machine, Suite, tests};

fn main() -> ExitCode {
    let tests = tests![
        meter::the_meter_counts_on_every_thread,
        steady::small_updates,
        steady::small_updates_on_legacy_kms,
        steady::small_updates_through_a_shadow,
        steady::whole_frames,
        steady::whole_frames_turned_by_two_threads,
        steady::whole_frames_turned_with_threads_off,
        steady::ten_thousand_rectangles,
        steady::new_damage_clips,
        steady::unchanged_damage_clips,
        steady::found_damage,
        steady::presented_dma_bufs,
        egl::small_updates,
        copies::a_lock_copies_only_what_is_stale,
        copies::a_shadow_writes_only_damage,
        sent::a_small_change_with_a_plain_swap_sends_under_two_percent,
    ];
    let counted = tests![
        counted::presenting_a_dma_buf_costs_little_more_than_a_bare_loop,
        counted::frames_keep_to_their_budgets,
        counted::a_lessees_frame_costs_what_a_sole_programs_does,
        counted::a_moving_caption_costs_in_proportion_to_the_caption,
        // This test is in the counting machine, which does not wait for a vblank in real time.
        leaks::ten_thousand_presented_frames_leave_nothing_behind,
    ];
    let counted = (counted.into_iter()).map(|test| test.deadline(Duration::from_secs(3600)));
    let counting = || {
        let machine = Machine::new().gpu(Gpu::Vkms).count_instructions();
        machine.vkms_parameter("enable_overlay=1")
    };
    Suite::new()
        .group("counted", counting, counted)
        .group(
            "cost",
            || Machine::new().gpu(Gpu::Vkms).gpu(Gpu::Cirrus),
            tests,
        )
        .run()
}

fn display_on(gpu: Gpu) -> DisplayBuilder {
    Display::builder().device(gpu.driver()).mode("640x480")
}
