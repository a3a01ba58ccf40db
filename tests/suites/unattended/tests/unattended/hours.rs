//! Opening hours, `scanout power` across restarts, and a TV that is switched by CEC.

use std::fs::{self, File};
use std::process::Command;
use std::time::Duration;

use nix::sys::signal::Signal;
use vkms_ci::{Gpu, Guest, Machine, Picture, Screen, Test, tests, wait_until};

use crate::owner::board_with_a_tv;
use crate::pictures::picture;
use crate::puppet::{self, Puppet, Stage};
use crate::service::{KEEPER, UNIT, property_of, stop};

const SETTINGS: &str = "/etc/default/scanout";

pub fn machine() -> Machine {
    board_with_a_tv()
        .copy(puppet::BUILT, puppet::INSTALLED)
        .file(
            "/etc/systemd/system/scanout@.service.d/quick.conf",
            "[Service]\nRestartSec=0.5\n",
        )
        .setup("ln -sf /usr/share/zoneinfo/Europe/Berlin /etc/localtime")
}

pub fn tests() -> Vec<Test> {
    let all = tests![
        the_screen_is_off_after_a_reboot_at_night,
        the_screen_follows_the_hours_across_midnight_and_summer_time,
        power_off_outlasts_the_program,
        a_slide_show_decodes_in_the_sandbox_and_keeps_the_hours,
        the_tv_stands_by_and_wakes_on_our_input,
    ];
    all.into_iter()
        .map(|it| it.deadline(Duration::from_secs(600)))
        .collect()
}

struct Shop<'a> {
    guest: &'a Guest,
    screen: Screen,
    stage: Stage,
}

impl<'a> Shop<'a> {
    fn new(guest: &'a Guest) -> Self {
        Self {
            guest,
            screen: guest.card(Gpu::TestKms).screen(0),
            stage: Stage::new(),
        }
    }

    fn start(&self, settings: &str) -> Puppet {
        fs::write(SETTINGS, format!("SCANOUT_PROGRAM=puppet\n{settings}\n")).unwrap();
        self.guest
            .sh(&format!("systemctl restart --no-block {UNIT}"));
        self.next()
    }

    /// Returns once the next program has drawn and is ready.
    fn next(&self) -> Puppet {
        let puppet = self.stage.next_puppet().showing(1);
        self.wait_until_ready();
        puppet
    }

    fn wait_until_ready(&self) {
        wait_until("readiness", || {
            property_of(self.guest, UNIT, "ActiveState") == "active"
        });
    }

    fn restart(&self, puppet: Puppet) -> Puppet {
        puppet.process.signal(Signal::SIGKILL);
        self.next()
    }

    fn set_clock(&self, time: &str) {
        self.guest.sh(&format!("date -s '{time}'"));
    }

    fn wait_until_dark(&self) {
        wait_until("the screen to go off", || {
            self.screen.link().signal.is_none()
        });
    }

    fn wait_until_lit(&self) {
        self.screen.wait_for(&picture(1));
    }
}

impl Drop for Shop<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!(
                "{}",
                self.guest
                    .sh(&format!("date; journalctl -n 30 -u {UNIT} -u {KEEPER}"))
            );
        }
        stop(self.guest);
    }
}

fn the_screen_is_off_after_a_reboot_at_night(guest: &Guest) {
    if guest.reboots() == 0 {
        let hours = guest.sh("echo $(date -d '6 hours' +%H:%M)-$(date -d '8 hours' +%H:%M)");
        fs::write(SETTINGS, format!("SCANOUT_HOURS={hours}")).unwrap();
        guest.reboot();
    }
    // The board's hardware clock is all that says that the time is right.
    let shop = Shop::new(guest);
    shop.wait_until_ready();
    shop.wait_until_dark();
    shop.set_clock("7 hours");
    shop.screen
        .wait_until("the demo", |it| it.pixel(0, 0) != [0; 3]);
}

fn the_screen_follows_the_hours_across_midnight_and_summer_time(guest: &Guest) {
    let shop = Shop::new(guest);
    shop.set_clock("2027-03-27 06:00");
    let puppet = shop.start("SCANOUT_HOURS=Sat 7am–1am; Sun 03:00-04:00");
    shop.wait_until_dark();
    let enables = shop.screen.link().enables;
    let puppet = shop.restart(puppet);
    assert_eq!(shop.screen.link().enables, enables);

    guest.sh("scanout screenshot /tmp/night.png");
    assert_eq!(Picture::read_png("/tmp/night.png").unwrap(), picture(1));
    assert!(
        guest
            .sh("scanout doctor")
            .contains("switched off, on purpose")
    );

    shop.set_clock("2027-03-27 06:59:57");
    shop.wait_until_lit();
    let disables = shop.screen.link().disables;
    shop.set_clock("2027-03-27 23:59:58");
    wait_until("midnight", || guest.sh("date +%a") == "Sun\n");
    let _puppet = shop.restart(puppet);
    shop.wait_until_lit();
    assert_eq!(shop.screen.link().disables, disables);

    shop.set_clock("2027-03-28 00:59:57");
    shop.wait_until_dark();
    // At two o'clock the clocks go forward to three.
    shop.set_clock("2027-03-28 01:59:57");
    shop.wait_until_lit();
    shop.set_clock("2027-03-28 03:59:57");
    shop.wait_until_dark();

    // The owner's word holds until the hours next change.
    guest.sh("scanout power on");
    shop.wait_until_lit();
    shop.set_clock("2027-04-03 07:00");
    guest.sh("scanout power off");
    shop.set_clock("2027-04-04 02:00");
    shop.wait_until_dark();

    // This is a Thursday night, on a clock that has not been set.
    shop.set_clock("1970-01-08 03:00");
    shop.wait_until_lit();
    shop.set_clock("2027-04-05 12:00");
    shop.wait_until_dark();
}

fn power_off_outlasts_the_program(guest: &Guest) {
    let shop = Shop::new(guest);
    let puppet = shop.start("");
    shop.wait_until_lit();
    guest.sh("scanout power off");
    let enables = shop.screen.link().enables;
    let puppet = shop.restart(puppet);

    // The console does not come back either, although no program draws for longer than a picture is kept.
    drop(puppet);
    let idle = shop.stage.next_puppet();
    std::thread::sleep(Duration::from_secs(12));
    let _puppet = idle.showing(1);
    assert_eq!(
        (
            shop.screen.link().enables,
            shop.screen.link().signal.is_none()
        ),
        (enables, true)
    );
    guest.sh("scanout power on");
    shop.wait_until_lit();
}

fn a_slide_show_decodes_in_the_sandbox_and_keeps_the_hours(guest: &Guest) {
    let shop = Shop::new(guest);
    guest.sh("mkdir -p /srv/slides");
    picture(1).write_png("/srv/slides/1.png").unwrap();
    guest.sh("chmod -R a+rX /srv/slides");
    // The time set here is Monday morning in Berlin, but still Sunday night in New York.
    shop.set_clock("2027-05-03 04:00");
    let settings = "SCANOUT_PROGRAM=kms-demo slides /srv/slides\nSCANOUT_HOURS=Sun 7-23\nTZ=America/New_York\n";
    fs::write(SETTINGS, settings).unwrap();
    guest.sh(&format!("systemctl restart {UNIT}"));
    shop.wait_until_lit();
    shop.set_clock("2027-05-03 04:59:58");
    shop.wait_until_dark();
}

fn the_tv_stands_by_and_wakes_on_our_input(guest: &Guest) {
    // vivid's HDMI input plays the TV, and its HDMI output is the board's port.
    guest.sh("modprobe vivid node_types=0x101 num_inputs=1 input_types=3 num_outputs=1 output_types=1 && udevadm settle");
    guest
        .sh("v4l2-ctl -d /dev/video0 -c hdmi_000_0_is_connected_to=2 && cec-ctl -d /dev/cec0 --tv");
    let mut follower = Command::new("stdbuf");
    follower.args([
        "-oL",
        "cec-follower",
        "-d",
        "/dev/cec0",
        "--show-msgs",
        "--show-state",
    ]);
    let mut tv = follower
        .stdout(File::create("/tmp/tv").unwrap())
        .spawn()
        .unwrap();
    let mut heard = 0;
    let mut hears = |words: &[&str]| {
        for word in words {
            heard = vkms_ci::wait_for(word, || {
                Some(
                    heard
                        + fs::read_to_string("/tmp/tv").unwrap()[heard..].find(word)?
                        + word.len(),
                )
            });
        }
    };

    let shop = Shop::new(guest);
    shop.set_clock("2027-06-01 12:00");
    let puppet = shop.start("SCANOUT_HOURS=7-22\nSCANOUT_CEC=on");
    hears(&["IMAGE_VIEW_ON", "ACTIVE_SOURCE", "phys-addr: 1.0.0.0"]);
    shop.set_clock("2027-06-01 21:59:58");
    hears(&["STANDBY", "Changing state to standby"]);
    let _puppet = shop.restart(puppet);
    shop.set_clock("2027-06-02 06:59:58");
    hears(&[
        "IMAGE_VIEW_ON",
        "Changing state to on",
        "ACTIVE_SOURCE",
        "phys-addr: 1.0.0.0",
    ]);
    guest.sh("scanout power off");
    hears(&["STANDBY"]);
    assert_eq!(
        fs::read_to_string("/tmp/tv")
            .unwrap()
            .matches("STANDBY (")
            .count(),
        2
    );

    // The screen does not wait for a TV that ignores CEC.
    tv.kill().and_then(|()| tv.wait()).unwrap();
    guest.sh("cec-ctl -d /dev/cec0 --clear && scanout power on");
    shop.wait_until_lit();
    guest.sh("scanout power off");
    assert!(shop.screen.link().signal.is_none());
}
