//! Under the shipped unit.

use suite_fbdev::{panel, picture, scanout};
use suite_package::checkout;
use vkms_ci::{Gpu, Guest, Machine, Picture, Root, Test, tests, wait_until};

use crate::running::{VGA, turned};

pub fn machine() -> Machine {
    let mut machine = Machine::new().root(Root::Systemd).gpu(Gpu::Bochs);
    for (from, to) in [
        ("scanout@.service", "systemd/system/scanout@.service"),
        ("scanout-vt@.service", "systemd/system/scanout-vt@.service"),
        ("scanout.sysusers", "sysusers.d/scanout.conf"),
    ] {
        machine = machine.copy(
            checkout().join("systemd").join(from),
            format!("/usr/local/lib/{to}"),
        );
    }
    machine
        .copy(scanout(), "/usr/local/bin/scanout")
        .copy(panel(), "/opt/old-panel")
}

pub fn tests() -> Vec<Test> {
    tests![the_service_runs_an_old_program_and_the_commands_reach_it]
}

fn the_service_runs_an_old_program_and_the_commands_reach_it(guest: &Guest) {
    let (screen, expected) = (
        guest.card(Gpu::Bochs).screen(0),
        turned(&picture(1, (VGA.1, VGA.0))),
    );
    let get = |name: &str| {
        guest
            .sh(&format!("systemctl show --value -p {name} scanout@tty7"))
            .trim()
            .to_owned()
    };
    guest.sh("scanout enable run --fbdev --mode 640x480 --rotate 90 -- /opt/old-panel depth=16 draw=1 sleep");
    screen.wait_for(&expected);
    wait_until("readiness", || get("ActiveState") == "active");
    let status = guest.sh("scanout status");
    assert!(
        status.contains("turned by 90") && status.contains("window 480x640"),
        "{status}"
    );
    guest.sh("scanout screenshot /run/shot.png");
    assert!(Picture::read_png("/run/shot.png").unwrap() == expected);
    guest.sh("scanout power off");
    assert_eq!(
        guest.sh("cat /sys/class/drm/*-Virtual-1/enabled"),
        "disabled\n"
    );
    guest.sh("scanout power on");
    screen.wait_for(&expected);

    guest.sh(&format!("kill -KILL $(cat /proc/{}/task/*/children | xargs -n1 sh -c 'grep -qx old-panel /proc/$0/comm && echo $0; :')", get("MainPID")));
    wait_until("the restart", || {
        assert!(
            screen.capture() == expected,
            "the keeper has not held the picture"
        );
        get("NRestarts") == "1" && get("ActiveState") == "active"
    });
    guest.sh("systemctl stop scanout@tty7");
    assert_eq!(get("Result"), "success");
}
