//! Installs, boots, upgrades and purges the Debian package on a clean machine.

use std::{fs, process::ExitCode, time::Duration};

use suite_package::{artifact_path, checkout, make, run};
use vkms_ci::{Gpu, Guest, Machine, Picture, Root, Suite, tests};

fn main() -> ExitCode {
    let tests = tests![is_installed_enabled_booted_and_purged];
    let patient = tests
        .into_iter()
        .map(|test| test.deadline(Duration::from_secs(900)).ignored());
    Suite::new().group("deb", machine, patient).run()
}

fn machine() -> Machine {
    let folder = artifact_path("deb-under-test");
    let _ = fs::remove_dir_all(&folder);
    run(make("deb").arg(format!("DEB_DIR={}", folder.display())));
    Machine::new()
        .root(Root::Systemd)
        .gpu(Gpu::Bochs)
        .keyboard()
        .copy(folder, "/root")
        .copy(checkout().join("scripts/demo"), "/root/demo")
}

fn is_installed_enabled_booted_and_purged(guest: &Guest) {
    if guest.reboots() == 0 {
        installing_starts_nothing(guest);
        make_demo_uses_a_free_console(guest);
        guest.sh("systemctl enable scanout@tty7");
        guest.reboot();
    }
    wait_for_dashboard(guest)
        .write_png(guest.results().join("booted.png"))
        .unwrap();
    assert_eq!(
        guest.sh("ps -o user= -p $(systemctl show -P MainPID scanout@tty7)"),
        "scanout\n"
    );
    upgrading_replaces_the_keeper_and_leaves_the_vt_alone(guest);
    purging_gives_the_console_back(guest);
}

fn installing_starts_nothing(guest: &Guest) {
    guest.sh("dpkg --install /root/scanout_*.deb && dpkg --verify scanout && udevadm settle");
    assert_eq!(
        guest.sh("systemctl list-units --no-legend --state=active,activating 'scanout*'"),
        ""
    );
    assert_eq!(guest.sh("find /etc -name '*scanout*'"), "");
    assert_eq!(
        guest.sh("ldconfig && ldconfig --print-cache | sed -n /libEGL/p"),
        ""
    );
    assert!(guest.sh("scanout info").contains("bochs"));

    // The dashboard that the screen is compared with, drawn by the packaged program.
    let console = guest.card(Gpu::Bochs).screen(0).capture();
    let device = format!(
        "SCANOUT_DEVICE=headless:{}x{}",
        console.width(),
        console.height()
    );
    guest.sh(&format!(
        "{device} kms-demo dashboard --frames 1 --screenshot /root/dashboard.png"
    ));
    assert!(!is_dashboard(&console));
}

fn make_demo_uses_a_free_console(guest: &Guest) {
    // The trap keeps the outer shell alive at Ctrl+C, like a login shell. Otherwise the demo would
    // get a hangup.
    guest.sh("openvt --console 9 --switch -- sh -c 'trap : INT; /root/demo kms-demo /root/fallback.png; touch /root/ended'");
    wait_for_dashboard(guest);
    guest.press(&["ctrl", "c"]);
    vkms_ci::wait_until("the end of the demo", || fs::exists("/root/ended").unwrap());
    assert!(!fs::exists("/root/fallback.png").unwrap());
}

fn upgrading_replaces_the_keeper_and_leaves_the_vt_alone(guest: &Guest) {
    let runs_the_installed_command = |unit: &str| {
        let pid = guest.sh(&format!("systemctl show -P MainPID {unit}"));
        fs::read_link(format!("/proc/{}/exe", pid.trim())).is_ok_and(|path| path.exists())
    };
    guest.sh("chvt 2 && dpkg --install /root/scanout_*.deb");
    for unit in ["scanout-vt@tty7", "scanout@tty7"] {
        vkms_ci::wait_until(&format!("a new {unit}"), || {
            runs_the_installed_command(unit)
        });
    }
    assert_eq!(guest.sh("fgconsole; chvt 7"), "2\n");
    wait_for_dashboard(guest);
}

fn purging_gives_the_console_back(guest: &Guest) {
    guest.sh("dpkg --purge scanout");
    assert_eq!(guest.sh("find /etc /usr /var/cache -name '*scanout*'"), "");
    guest.sh("! pgrep kms-demo");

    let front = || fs::read_to_string("/dev/vcs").unwrap_or_default();
    vkms_ci::wait_until("a login prompt", || front().contains("login:"));
    guest.type_text("somebody");
    vkms_ci::wait_until("the typed name", || front().contains("login: somebody"));
    guest
        .card(Gpu::Bochs)
        .screen(0)
        .wait_until("grey text on black", |shown| {
            let grey = |pixel: &[u8]| pixel[0] == pixel[1] && pixel[1] == pixel[2];
            shown.bytes().chunks(3).all(grey) && shown.bytes().iter().any(|&channel| channel > 0)
        });
}

fn wait_for_dashboard(guest: &Guest) -> Picture {
    guest
        .card(Gpu::Bochs)
        .screen(0)
        .wait_until("the dashboard", is_dashboard)
}

/// The clock, the trains and the ticker move; the rest of the board does not.
fn is_dashboard(shown: &Picture) -> bool {
    let board = Picture::read_png("/root/dashboard.png").unwrap();
    let pairs = shown.bytes().chunks(3).zip(board.bytes().chunks(3));
    pairs.filter(|(shown, board)| shown == board).count() * 3 > board.bytes().len() / 2
}
