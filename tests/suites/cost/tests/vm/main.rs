//! What a frame costs on real drivers. Nothing here is timed.

mod copies;
mod egl;
mod meter;
mod sent;
mod steady;

use std::process::ExitCode;

use scanout::{Display, DisplayBuilder};
use vkms_ci::{Gpu, Machine, Suite, tests};

fn main() -> ExitCode {
    let tests = tests![
        meter::the_meter_counts_on_every_thread,
        steady::small_updates,
        steady::small_updates_on_legacy_kms,
        steady::small_updates_through_a_shadow,
        steady::whole_frames,
        steady::ten_thousand_rectangles,
        steady::new_damage_clips,
        steady::unchanged_damage_clips,
        steady::found_damage,
        egl::small_updates,
        copies::a_lock_copies_only_what_is_stale,
        copies::a_shadow_writes_only_damage,
        sent::a_small_change_with_a_plain_swap_sends_under_two_percent,
    ];
    Suite::new()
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
