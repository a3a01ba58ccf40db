//! A screen that is left alone must come back by itself. Each test disturbs a program on real
//! kernel drivers, and checks the pixels that are scanned out.

mod console;
mod direct;
mod hotplug;
mod hours;
mod keyboards;
mod keys_by_hand;
mod owner;
mod pictures;
mod process;
mod puppet;
mod rescue;
mod resources;
mod scanner;
mod screens;
mod seats;
mod service;
mod service_keys;
mod soak;
mod switching;

use std::time::Duration;

use vkms_ci::{Gpu, Machine, Suite, Test, tests};

use crate::soak::Show;

fn main() -> std::process::ExitCode {
    let bare = || {
        let machine = Machine::new().gpu(Gpu::Bochs).gpu(Gpu::Virtio);
        machine
            .keyboard()
            .tablet()
            .udev()
            .kernel_argument("console=tty0")
            .copy(
                keys_by_hand::build_without_input(),
                keys_by_hand::WITHOUT_INPUT,
            )
    };
    let mut without_systemd = direct::tests();
    without_systemd.extend(keys_by_hand::tests());
    // The last of the hotplug tests removes the first card permanently.
    without_systemd.extend(hotplug::tests());

    let mut with_systemd = service::tests();
    with_systemd.extend(service_keys::tests());
    with_systemd.extend(seats::tests());

    let soak_machine = || {
        let seed = std::env::var("SOAK_SEED").unwrap_or_else(|_| "1".into());
        Machine::new()
            .gpu(Gpu::Virtio)
            .keyboard()
            .udev()
            .env("SOAK_SEED", &seed)
    };
    let soaks = |show: Show, few: usize, name: &str, many: usize| {
        let short = Test::new("a_few_disruptions", move |guest| {
            soak::run(guest, few, show)
        });
        let full = Test::new(name, move |guest| soak::run(guest, many, show));
        [
            short,
            full.deadline(Duration::from_secs(4 * 3600)).ignored(),
        ]
    };
    let still = soaks(Show::Still, 16, "a_thousand_disruptions", 1000);
    // A film keeps the emulated CPU busy, so each disruption takes several times as long.
    let film = soaks(Show::Film, 8, "two_hundred_disruptions", 200);

    // `make test-service` runs the slow groups.
    let slow = |tests: Vec<Test>| tests.into_iter().map(Test::ignored);
    Suite::new()
        .group("direct", bare, without_systemd)
        .group("systemd", service::machine, slow(with_systemd))
        .group(
            "tv_off",
            service::machine_with_the_tv_off,
            slow(tests![
                service::the_service_outlasts_its_start_timeout_until_the_tv_is_on
            ]),
        )
        .group("scanner", scanner::machine, scanner::tests())
        .group(
            "rescue",
            rescue::machine,
            slow(tests![rescue::rescue_and_emergency_mode_show_their_shell]),
        )
        .group("owner", owner::machine, slow(owner::tests()))
        .group("hours", hours::machine, slow(hours::tests()))
        .group("screens", screens::machine, slow(screens::tests()))
        .group(
            "screen_services",
            screens::services::machine,
            slow(screens::services::tests()),
        )
        .group(
            "screens_soak",
            screens::machine,
            slow(screens::soak::tests()),
        )
        .group("soak", soak_machine, still)
        .group("film_soak", soak_machine, film)
        .run()
}
