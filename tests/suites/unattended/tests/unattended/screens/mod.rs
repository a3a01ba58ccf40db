//! Several screens: a program for each, and walls.

mod leases;
pub mod services;
pub mod soak;
mod walls;

use suite_package::{artifact, artifact_path};
use suite_unattended::colour;
use vkms_ci::{
    Card, Connector, Edid, Gpu, Guest, Hardware, Machine, Picture, Screen, Test, wait_until,
};

use crate::console::{OTHER, OURS};
use crate::pictures::SMALL;
use crate::puppet::{self, Launch};

const NAMES: [&str; 4] = ["HDMI-A-1", "HDMI-A-2", "HDMI-A-3", "HDMI-A-4"];
const WAYLAND_PUPPET: &str = "/usr/local/bin/wayland-puppet";

fn tvs(count: usize) -> Hardware {
    Hardware::new(vec![Connector::hdmi(Edid::with_modes(&[SMALL])); count]).overlays(4)
}

fn with_programs(machine: Machine) -> Machine {
    suite_wayland::scanout();
    machine
        .copy(puppet::BUILT, puppet::INSTALLED)
        .copy(env!("CARGO_BIN_EXE_wayland-puppet"), WAYLAND_PUPPET)
        .copy(
            artifact_path("scanout-wayland"),
            "/usr/local/lib/scanout/scanout-wayland",
        )
}

pub fn machine() -> Machine {
    let machine = Machine::new()
        .gpu(Gpu::TestKms)
        .hardware(Gpu::TestKms, tvs(2));
    let machine = machine
        .spare_gpu(Gpu::SecondTestKms)
        .hardware(Gpu::SecondTestKms, tvs(1));
    suite_egl::example("first_picture");
    artifact("kms-demo", "kms-demo");
    let pass_on = |machine: Machine, name| match std::env::var(name) {
        Ok(value) => machine.env(name, &value),
        Err(_) => machine,
    };
    with_programs(
        ["SOAK_SEED", "SOAK_DISRUPTIONS"]
            .into_iter()
            .fold(machine.udev(), pass_on),
    )
    .copy(artifact("scanout-cli", "scanout"), "/usr/local/bin/scanout")
}

pub fn tests() -> Vec<Test> {
    leases::tests().into_iter().chain(walls::tests()).collect()
}

/// Gives the machine a new card with this hardware, and brings our VT to the front.
fn card_with(guest: &Guest, hardware: &Hardware) -> Card {
    OTHER.open();
    OURS.activate();
    let card = guest.card(Gpu::TestKms);
    card.replace(hardware);
    guest.sh("udevadm settle");
    card
}

/// Removes the card and adds it again. The connectors get their old names only once the old card is closed.
fn replug_card(guest: &Guest, card: &Card) {
    card.unbind();
    wait_until("the old card to be closed", || {
        guest
            .sh("ls -l /proc/[0-9]*/fd 2>/dev/null | grep /dev/dri || true")
            .is_empty()
    });
    card.bind();
}

fn lock_program(output: &'static str) -> Launch {
    Launch::default()
        .in_company()
        .with("SCANOUT_OUTPUT", output)
}

fn wayland_program(output: &'static str) -> Launch {
    lock_program(output)
        .program(WAYLAND_PUPPET)
        .through("exec scanout run --wayland -- $0")
}

/// The part of the puppet's picture `number` that a screen shows, from the given corner on.
fn part(number: u32, (left, top): (u32, u32)) -> Picture {
    Picture::from_fn(SMALL.0, SMALL.1, |x, y| colour(number, left + x, top + y))
}

/// How often the screen's signal has been switched on and off.
fn modesets(screen: &Screen) -> (u32, u32) {
    let link = screen.link();
    (link.enables, link.disables)
}
