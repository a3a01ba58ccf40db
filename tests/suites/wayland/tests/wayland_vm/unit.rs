//! A guest with systemd, the shipped unit and the server.

use suite_package::{artifact_path, checkout};
use vkms_ci::{Gpu, Machine, Root};

pub fn machine() -> Machine {
    suite_wayland::scanout();
    let files = [
        (
            "systemd/scanout@.service",
            "/usr/local/lib/systemd/system/scanout@.service",
        ),
        (
            "systemd/scanout-vt@.service",
            "/usr/local/lib/systemd/system/scanout-vt@.service",
        ),
        (
            "systemd/scanout.sysusers",
            "/usr/local/lib/sysusers.d/scanout.conf",
        ),
    ];
    let machine = Machine::new()
        .root(Root::Systemd)
        .gpu(Gpu::Bochs)
        .keyboard()
        .memory_mib(2048);
    let copy = |machine: Machine, (from, to)| machine.copy(checkout().join(from), to);
    (files.into_iter().fold(machine, copy))
        .copy(artifact_path("scanout"), "/usr/local/bin/scanout")
        .copy(
            artifact_path("scanout-wayland"),
            "/usr/local/lib/scanout/scanout-wayland",
        )
        // An emulated CPU is too slow for the unit's own limits.
        .file(
            "/etc/systemd/system/scanout@.service.d/slow.conf",
            "[Service]\nWatchdogSec=5min\nTimeoutStartSec=10min\n",
        )
        .setup("systemd-sysusers")
}
