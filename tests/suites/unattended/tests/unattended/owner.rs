//! A sign as its owner meets it: the boot splash, restarts, settings, and the commands that reach it.

use std::fs;
use std::time::{Duration, Instant};

use nix::sys::signal::Signal;
use vkms_ci::{Connector, ConnectorKind, Edid, Failures, Gpu, Guest, Hardware, Limits, Machine};
use vkms_ci::{Picture, Screen, Test, tests, wait_until};

use crate::console::Vt;
use crate::pictures::{SMALL, picture, upside_down};
use crate::puppet::{self, Puppet, Stage};
use crate::service::{board, property_of};

const UNIT: &str = "scanout@tty7.service";
const SETTINGS: &str = "/etc/default/scanout";
const PUPPET: &str = "SCANOUT_PROGRAM=puppet\n";

fn tv() -> Hardware {
    Hardware::new([Connector::hdmi(
        Edid::with_modes(&[SMALL]).serial(0x1234_5678),
    )])
}

/// The packages are the same for every guest of this kind, so that they share one disk.
pub fn board_with_a_tv() -> Machine {
    let machine = board(
        Machine::new()
            .gpu(Gpu::TestKms)
            .hardware(Gpu::TestKms, tv()),
        "tty7",
    );
    machine
        .package("plymouth")
        .package("tzdata")
        .package("v4l-utils")
}

pub fn machine() -> Machine {
    let theme = "[Plymouth Theme]\nModuleName=script\n[script]\nImageDir=/etc\nScriptFile=/etc/splash.script\n";
    // Plymouth 22 crashes on a script with no sprite.
    let script = "Window.SetBackgroundTopColor(0, 1, 1);\nWindow.SetBackgroundBottomColor(0, 1, 1);\n\
                  sprite = Sprite();\n";
    board_with_a_tv()
        .kernel_argument("splash")
        .kernel_argument("plymouth.ignore-serial-consoles")
        .file("/usr/share/plymouth/themes/plain/plain.plymouth", theme)
        .file("/etc/splash.script", script)
        .file("/etc/plymouth/plymouthd.conf", "[Daemon]\nTheme=plain\nShowDelay=0\nDeviceTimeout=300\n")
        .file("/etc/systemd/system/scanout@.service.d/quick.conf", "[Service]\nRestartSec=0.5\nWatchdogSec=90\n")
        // The test says when the boot has got as far as the service.
        .file(
            "/etc/systemd/system/scanout-vt@.service.d/wait.conf",
            "[Service]\nTimeoutStartSec=10min\nExecStartPre=+/bin/sh -c 'until [ -e /run/go ]; do sleep 1; done'\n",
        )
        .file(SETTINGS, PUPPET)
        .copy(puppet::BUILT, puppet::INSTALLED)
}

/// The first test needs the guest as it booted.
pub fn tests() -> Vec<Test> {
    tests![
        the_splash_stays_until_the_first_picture,
        the_picture_outlasts_a_crash_and_a_restart_but_not_its_program_for_long,
        a_successor_gets_the_memory_that_the_kept_picture_takes,
        the_commands_reach_the_service_and_refuse_other_users,
        a_settings_file_works_as_it_was_meant_or_doctor_names_the_line,
        doctor_tells_of_an_unread_edid_and_a_mode_that_fell_back,
        it_runs_on_a_read_only_var,
        a_new_udev_rule_gives_the_backlight_at_once,
        selftest_reports_on_the_board_and_not_on_its_owner,
    ]
}

struct Sign {
    guest: Guest,
    screen: Screen,
    stage: Stage,
}

impl Sign {
    fn new(guest: &Guest) -> Self {
        let (screen, stage) = (guest.card(Gpu::TestKms).screen(0), Stage::new());
        Self {
            guest: guest.clone(),
            screen,
            stage,
        }
    }

    fn start(guest: &Guest, settings: &str) -> Self {
        let sign = Self::new(guest);
        sign.restart(settings);
        sign
    }

    fn restart(&self, settings: &str) {
        fs::write(SETTINGS, settings).unwrap();
        fs::write("/run/go", "").unwrap();
        self.guest
            .sh(&format!("systemctl restart --no-block {UNIT}"));
    }

    /// Returns once the keeper has the picture, which is when the service thread next sleeps.
    fn show(&self, puppet: Puppet, number: u32) -> Puppet {
        let puppet = puppet.showing(number);
        self.screen.wait_for(&picture(number));
        self.guest.sh("scanout status");
        puppet
    }

    fn next(&self, number: u32) -> Puppet {
        self.show(self.stage.next_puppet(), number)
    }

    /// How often the link has gone up and down.
    fn modesets(&self) -> (u32, u32) {
        let link = self.screen.link();
        (link.enables, link.disables)
    }

    fn output_of(&self, command: &str) -> String {
        self.guest
            .sh(&format!("{command} 2>&1; echo \"status $?\""))
    }

    #[track_caller]
    fn wait_until_it_says(&self, command: &str, words: &[&str]) {
        wait_until(&format!("{command} to say {words:?}"), || {
            let said = self.output_of(command);
            words.iter().all(|it| said.contains(it))
        });
    }
}

impl Drop for Sign {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.output_of("journalctl -n 30; scanout doctor"));
        }
        self.guest
            .sh(&format!("systemctl stop {UNIT} scanout-vt@tty7"));
    }
}

fn replace_card(guest: &Guest, hardware: &Hardware) {
    guest.card(Gpu::TestKms).replace(hardware);
    guest.sh("udevadm settle");
}

fn the_splash_stays_until_the_first_picture(guest: &Guest) {
    let (sign, splash) = (
        Sign::new(guest),
        Picture::from_fn(SMALL.0, SMALL.1, |_, _| [0, 255, 255]),
    );
    sign.screen.wait_for(&splash);
    let before = sign.modesets();
    fs::write("/run/go", "").unwrap();
    let mut puppet = sign.stage.next_puppet();
    puppet.order("open");
    // Plymouth no longer draws, so a black frame would have stayed.
    assert_eq!(
        (Vt::in_front(), sign.screen.capture() == splash),
        (Vt(7), true)
    );
    puppet.draw(1);
    sign.screen.wait_for(&picture(1));
    wait_until("the rest of the boot", || {
        property_of(guest, "multi-user.target", "ActiveState") == "active"
    });
    wait_until("Plymouth to end", || {
        sign.output_of("pgrep plymouthd") == "status 1\n"
    });
    assert_eq!(
        (sign.modesets(), sign.screen.capture() == picture(1)),
        (before, true)
    );
}

fn the_picture_outlasts_a_crash_and_a_restart_but_not_its_program_for_long(guest: &Guest) {
    let sign = Sign::start(guest, PUPPET);
    let mut puppet = sign.next(0);
    let before = sign.modesets();
    for number in 1..=3 {
        let start = Instant::now();
        match number {
            1 => puppet.process.signal(Signal::SIGKILL),
            2 => drop(guest.sh(&format!("systemctl kill -s KILL {UNIT}"))),
            _ => {
                puppet.order("close");
                sign.restart(PUPPET);
            }
        }
        let next = sign.stage.next_puppet();
        let is_kept = sign.screen.try_capture() == Some(picture(number - 1));
        puppet = sign.show(next, number);
        let is_unbroken = is_kept && sign.modesets() == before;
        // On a host that is too busy for this step, the test can only check that the picture goes in time.
        assert!(
            is_unbroken || start.elapsed() > Duration::from_secs(10),
            "case {number}"
        );
        if !is_unbroken {
            return the_picture_outlasts_again(sign, puppet);
        }
    }

    let start = Instant::now();
    drop(puppet);
    let idle = sign.stage.next_puppet();
    wait_until("the picture to go", || {
        sign.screen.try_capture() != Some(picture(3))
    });
    assert!(start.elapsed() >= Duration::from_secs(10));
    Vt(7).assert_visible(&sign.screen);

    let _puppet = sign.show(idle, 4);
    guest.sh(&format!("systemctl stop {UNIT}"));
    wait_until("the keeper to end", || {
        property_of(guest, "scanout-vt@tty7", "ActiveState") == "inactive"
    });
    assert!(!Vt(7).is_graphical() && sign.screen.try_capture() != Some(picture(4)));
}

/// Starts the test over, after a restart took longer than the ten seconds for which the keeper
/// holds a picture. Such a run shows nothing about the keeper.
fn the_picture_outlasts_again(sign: Sign, puppet: Puppet) {
    let guest = sign.guest.clone();
    drop((sign, puppet));
    the_picture_outlasts_a_crash_and_a_restart_but_not_its_program_for_long(&guest);
}

fn a_successor_gets_the_memory_that_the_kept_picture_takes(guest: &Guest) {
    let sign = Sign::start(guest, PUPPET);
    let mut puppet = sign.next(0);
    puppet.draw(1);
    sign.screen.wait_for(&picture(1));
    let (card, used) = (guest.card(Gpu::TestKms), sign.screen.link().memory_used);
    card.set_limits(&Limits::new().memory_bytes(used as u32));
    drop(puppet);
    let _puppet = sign.next(2);
    card.set_limits(&Limits::new());
}

fn the_commands_reach_the_service_and_refuse_other_users(guest: &Guest) {
    let sign = Sign::start(guest, PUPPET);
    let _puppet = sign.next(1);
    sign.wait_until_it_says(
        "scanout doctor",
        &[
            "puppet (pid",
            "shows 640x480",
            "is running",
            "Nothing is wrong",
            "status 0",
        ],
    );

    let as_user =
        |user: &str| format!("setpriv --reuid {user} --regid video --clear-groups scanout");
    guest.sh(&format!("{} screenshot /tmp/shot.png", as_user("scanout")));
    assert_eq!(Picture::read_png("/tmp/shot.png").unwrap(), picture(1));
    for command in ["power off", "tap 1 1", "key enter", "trace /tmp/trace.json"] {
        let command = format!("{} {command}", as_user("nobody"));
        sign.wait_until_it_says(&command, &["another user's", "status 1"]);
    }
    sign.wait_until_it_says(
        &format!("{} doctor", as_user("nobody")),
        &["was not examined", "status 0"],
    );
    // The command declines to ask another user's program. A client that asks anyway is refused.
    let rude = r#"socket(S, 1, 1, 0); connect(S, pack("S", 1) . "\0$ARGV[0]") or die; print <S>"#;
    let name = "$(grep -o -m 1 'scanout/control/.*' /proc/net/unix)";
    let said = guest.sh(&format!("setpriv --reuid nobody perl -e '{rude}' {name}"));
    assert_eq!(said, "error it answers only root and its own user\n");

    guest.sh("scanout power off");
    assert!(sign.screen.link().signal.is_none());
    sign.wait_until_it_says(
        "scanout doctor",
        &[
            "switched off",
            "scanout power on",
            "Nothing is wrong",
            "status 0",
        ],
    );
    guest.sh("scanout power on");
    sign.screen.wait_for(&picture(1));
}

fn a_settings_file_works_as_it_was_meant_or_doctor_names_the_line(guest: &Guest) {
    let typed = "\u{feff}export SCANOUT_PROGRAM=puppet # ours\r\nSCANOUT_ROTATE=upside-down # it hangs\r\n\
                 scanout_output=hdmi1\r\nSCANOUT_MARGINS=9\r\n";
    let sign = Sign::start(guest, typed);
    let _puppet = sign.stage.next_puppet().showing(1);
    sign.screen.wait_for(&upside_down(&picture(1)));
    let misspelt = "/etc/default/scanout, line 4: SCANOUT_MARGINS is no setting; the nearest is SCANOUT_MARGIN";
    sign.wait_until_it_says("scanout doctor", &[misspelt, "status 1"]);
    sign.wait_until_it_says(&format!("journalctl -u {UNIT}"), &[misspelt]);

    let slow = "/run/systemd/system/scanout@.service.d";
    guest.sh(&format!("mkdir -p {slow}; printf '[Service]\\nRestartSec=300\\n' >{slow}/slow.conf; systemctl daemon-reload"));
    for (line, cause, place) in [
        (
            "SCANOUT_ROTATE=portrait",
            "SCANOUT_ROTATE is \"portrait\"",
            "line 2: SCANOUT_ROTATE",
        ),
        (
            "SCANOUT_MODE=4k",
            "has no mode 3840x2160",
            "line 2: HDMI-A-1 has no mode",
        ),
        (
            "SCANOUT_PROGRAM=/no/sign",
            "cannot run \"/no/sign\"",
            "keeps failing",
        ),
        (
            "SCANOUT_PROGRAM=/home/ann/sign",
            "sandbox hides /home",
            "keeps failing",
        ),
    ] {
        sign.restart(&format!("# the sign\n{line}\n"));
        sign.wait_until_it_says(
            &format!("systemctl status -n 0 {UNIT}"),
            &["Status: \"Failed: ", cause],
        );
        sign.wait_until_it_says("scanout doctor", &[cause, place, "status 1"]);
    }
    guest.sh(&format!("rm {slow}/slow.conf; systemctl daemon-reload"));
}

fn doctor_tells_of_an_unread_edid_and_a_mode_that_fell_back(guest: &Guest) {
    let large = Connector::hdmi(Edid::with_modes(&[(1280, 720), SMALL]));
    replace_card(
        guest,
        &Hardware::new([large])
            .without_console()
            .limits(Limits::new().crtc_width(0, SMALL.0)),
    );
    let sign = Sign::start(guest, PUPPET);
    let _puppet = sign.next(1);
    sign.wait_until_it_says(
        "scanout doctor",
        &["HDMI-A-1 fell back from 1280x720@60", "status 1"],
    );
    sign.screen.fail_edid_reads(Failures::All);
    guest.card(Gpu::TestKms).hotplug();
    sign.wait_until_it_says(
        "scanout doctor",
        &["the EDID of the screen on HDMI-A-1 cannot be read"],
    );
}

fn it_runs_on_a_read_only_var(guest: &Guest) {
    replace_card(guest, &tv());
    assert_eq!(
        guest.sh("stat -c %U /var/lib/scanout /var/cache/scanout"),
        "scanout\nscanout\n"
    );
    guest.sh("rm -r /var/lib/scanout /var/cache/scanout; mount --bind /var /var; mount -o remount,bind,ro /var");
    let sign = Sign::start(
        guest,
        "SCANOUT_PROGRAM=sh -c 'cd && touch state && exec puppet'\n",
    );
    let _puppet = sign.next(1);
    guest.sh("umount --lazy /var");
}

fn a_new_udev_rule_gives_the_backlight_at_once(guest: &Guest) {
    let heap = "udevadm trigger --settle -s dma_heap; stat -c '%G %a' /dev/dma_heap/system";
    assert_eq!(guest.sh(heap), "video 660\n");
    let rules = "/usr/local/lib/udev/rules.d/70-scanout.rules";
    guest.sh(&format!("mv {rules} /root/rules; udevadm control --reload"));
    replace_card(
        guest,
        &Hardware::new([Connector::panel(ConnectorKind::Dsi, SMALL.0, SMALL.1)]),
    );
    let sign = Sign::start(guest, PUPPET);
    let _puppet = sign.next(1);
    sign.wait_until_it_says("scanout brightness 40", &["no write access"]);
    guest.sh(&format!(
        "mv /root/rules {rules}; udevadm control --reload; udevadm trigger --settle -s backlight"
    ));
    assert_eq!(
        guest.sh("scanout brightness 40 && cat /sys/class/backlight/testkms.0/brightness"),
        "102\n"
    );
}

fn selftest_reports_on_the_board_and_not_on_its_owner(guest: &Guest) {
    let screen = Connector::hdmi(Edid::with_modes(&[SMALL, (800, 600)]).serial(0x1234_5678));
    let narrow = Limits::new().crtc_width(0, SMALL.0);
    replace_card(guest, &Hardware::new([screen]).overlays(1).limits(narrow));
    let report = guest.sh(
        "hostname the-bakery; ! scanout selftest /root/report >/dev/null 2>&1 && cat /root/report",
    );
    fs::write(guest.results().join("selftest.txt"), &report).unwrap();
    for fact in [
        "card: testkms, atomic",
        "Overlay plane",
        "ARGB8888, scaled by 1: copied to a plane",
        "30 of 30 flips",
        "800x600@60: FAILED: the card refuses it",
    ] {
        assert!(report.contains(fact), "{report}");
    }
    for secret in [
        "bakery",
        "12345678",
        "305419896",
        "root",
        "0123456789abcdef",
    ] {
        assert!(!report.contains(secret), "{report}");
    }
}
