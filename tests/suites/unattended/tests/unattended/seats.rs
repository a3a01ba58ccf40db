//! Sessions from logind and seatd, for a user who may open no device.

use std::os::unix::net::UnixStream;
use std::process::{Child, Command};
use std::time::Duration;

use vkms_ci::{Gpu, Guest, Screen, Test, tests, wait_until};

use crate::console::{OTHER, OURS};
use crate::direct::root;
use crate::hotplug::SAVED;
use crate::pictures::picture;
use crate::puppet::{INSTALLED, Puppet, Stage};
use crate::switching::{CHECKS, wait_for_keys};

pub fn tests() -> Vec<Test> {
    let mut all = Vec::new();
    for (name, check) in CHECKS {
        all.push(Test::new(format!("logind::{name}"), move |guest| {
            let login = Login::new(guest);
            check(guest, &screen(guest), login.stage.next_puppet());
        }));
        all.push(Test::new(format!("seatd::{name}"), move |guest| {
            crate::service::stop(guest);
            let _seatd = Seatd::start();
            check(guest, &screen(guest), Seatd::client());
        }));
    }
    all.extend(tests![
        the_picture_outlasts_a_restart_of_seatd,
        under_logind_a_card_may_be_replaced_behind_another_vt,
    ]);
    all
}

fn screen(guest: &Guest) -> Screen {
    guest.card(Gpu::Bochs).screen(0)
}

/// A login on `OURS`, as logind sees it, that runs a puppet.
struct Login {
    guest: Guest,
    stage: Stage,
}

impl Login {
    fn new(guest: &Guest) -> Self {
        crate::service::stop(guest);
        OURS.activate();
        let stage = Stage::new();
        guest.sh(&format!(
            "systemd-run --collect --unit=login -p User=visitor -p PAMName=visitor \
             -p TTYPath={} -p StandardInput=tty-fail -p StandardOutput=journal \
             -E SCANOUT_MODE=640x480 -E SCANOUT_WAIT=forever -E SCANOUT_SEAT=libseat {INSTALLED}",
            OURS.path()
        ));
        let guest = guest.clone();
        Self { guest, stage }
    }
}

impl Drop for Login {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.guest.sh("journalctl -n 20"));
        }
        self.guest.sh("systemctl stop login || true");
        wait_until("logind to let go of the VT", || !OURS.is_graphical());
    }
}

struct Seatd(Child);

impl Seatd {
    fn start() -> Self {
        OURS.activate();
        let mut command = Command::new("seatd");
        let seatd = Self(
            command
                .args(["-u", "nobody", "-l", "silent"])
                .spawn()
                .unwrap(),
        );
        wait_until("seatd", || UnixStream::connect("/run/seatd.sock").is_ok());
        seatd
    }

    fn client() -> Puppet {
        root().in_groups("").on(OURS).start()
    }

    fn kill(&mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}

impl Drop for Seatd {
    fn drop(&mut self) {
        if !std::thread::panicking() && self.0.try_wait().unwrap().is_none() {
            wait_until("seatd to let go of the VT", || !OURS.is_graphical());
        }
        self.kill();
    }
}

fn the_picture_outlasts_a_restart_of_seatd(guest: &Guest) {
    crate::service::stop(guest);
    let (mut first, screen) = (Seatd::start(), screen(guest));
    let _second;
    let mut puppet = Seatd::client().showing(1);
    screen.wait_for(&picture(1));
    first.kill();
    puppet.wait_for_event("Paused");
    puppet.draw(2);

    _second = Seatd::start();
    screen.wait_for(&picture(2));
    wait_for_keys(guest, &mut puppet);
    OTHER.activate();
    OTHER.assert_visible(&screen);
    OURS.activate();
    screen.wait_for(&picture(2));
}

/// After the card is removed, logind has no device left through which to say that the session is active again.
fn under_logind_a_card_may_be_replaced_behind_another_vt(guest: &Guest) {
    let (login, card) = (Login::new(guest), guest.card(Gpu::Bochs));
    let mut puppet = login.stage.next_puppet().showing(1);
    card.screen(0).wait_for(&picture(1));
    puppet.process.wait_for_quiet(SAVED);
    card.unbind();
    card.bind();
    card.screen(0).wait_for(&picture(1));

    OTHER.activate();
    puppet.wait_for_event("Paused");
    card.unbind();
    card.bind();
    puppet.process.wait_for_quiet(Duration::from_millis(300));
    OTHER.assert_visible(&card.screen(0));
    OURS.activate();
    card.screen(0).wait_for(&picture(1));
    wait_for_keys(guest, &mut puppet);
}
