//! Under the shipped unit, no key takes the kiosk down, and all of them work again afterwards.

use std::fs;
use std::io::Read;

use evdev::{BusType, KeyCode};
use nix::fcntl::{Flock, FlockArg};
use nix::sys::signal::Signal;
use vkms_ci::{Force, Gpu, Guest, Test, tests, wait_until};

use crate::console::{OTHER, Vt};
use crate::keyboards;
use crate::keys_by_hand::{assert_sysrq_does_nothing, assert_sysrq_works};
use crate::puppet::Stage;
use crate::service::{ITS_VT, KEEPER, PUPPET, Service, UNIT, stop};

const SYSRQ: &str = "/proc/sys/kernel/sysrq";

/// These actions are harmless here, and logind logs each key that it acts on.
pub const LOGIND_CONF: &str = "[Login]\nHandlePowerKey=lock\nHandleSuspendKey=lock\n";

pub fn tests() -> Vec<Test> {
    tests![
        sysrq_is_off_until_the_program_is_killed,
        sysrq_follows_the_vt_the_sysctl_and_a_killed_keeper,
        only_the_boards_own_button_reaches_logind,
        the_console_is_closed_while_the_service_waits_for_a_screen,
    ]
}

/// Reads under the keepers' lock. The value changes before the keeper's write has returned, and a
/// write of the test's at that moment would crash the kernel.
fn wait_for_sysrq(value: &str) {
    wait_until(&format!("kernel.sysrq to be {value}"), || {
        let file = fs::File::options().write(true).open("/proc/sysrq-trigger");
        let _lock = Flock::lock(file.unwrap(), FlockArg::LockExclusive).unwrap();
        fs::read_to_string(SYSRQ).unwrap().trim() == value.trim()
    });
}

fn sysrq_is_off_until_the_program_is_killed(guest: &Guest) {
    stop(guest);
    let (stage, before) = (Stage::new(), fs::read_to_string(SYSRQ).unwrap());
    let service = Service::start(guest, PUPPET, 60);
    let mut puppet = service.showing(&stage, 1);
    assert_sysrq_does_nothing(guest, ITS_VT, &mut puppet);

    // Nothing is grabbed, so a scanner's daemon beside the kiosk still gets keys.
    let mut scanner = keyboards::keyboard(guest, "scanner");
    let node =
        guest.sh("dirname $(grep -lx scanner /sys/class/input/event*/device/name) | cut -d / -f 5");
    let mut daemon = crate::console::open_without_blocking(&format!("/dev/input/{}", node.trim()));
    puppet.wait_for_event("DeviceAdded { name: \"scanner\"");
    scanner.press(&[KeyCode::KEY_Q]);
    puppet.wait_for_event("Pressed 16 q");
    assert!(daemon.read(&mut [0; 1024]).unwrap() > 0);

    // The next puppet never opens a display, so the kept picture goes in the end.
    puppet.process.signal(Signal::SIGKILL);
    let _idle = stage.next_puppet();
    ITS_VT.assert_usable(guest, &service.screen);
    wait_for_sysrq(&before);
    assert_sysrq_works(guest);
}

fn sysrq_follows_the_vt_the_sysctl_and_a_killed_keeper(guest: &Guest) {
    stop(guest);
    let (stage, before) = (Stage::new(), fs::read_to_string(SYSRQ).unwrap());
    let service = Service::start(guest, PUPPET, 60);
    let _puppet = service.showing(&stage, 1);
    wait_for_sysrq("0");
    OTHER.activate();
    wait_for_sysrq(&before);
    ITS_VT.activate();
    wait_for_sysrq("0");

    // `sysctl --system` writes once for each file that sets a value, and the last value counts.
    for values in [["1", "16"], ["438", "0"], ["1", "176"]] {
        values.iter().for_each(|it| fs::write(SYSRQ, it).unwrap());
        wait_until("the keeper to save the value", || {
            fs::read_to_string("/run/scanout-tty7/keys-off")
                .unwrap()
                .trim()
                == values[1]
        });
        wait_for_sysrq("0");
    }
    guest.sh(&format!("systemctl kill -s KILL {KEEPER}"));
    let next = stage.next_puppet();
    wait_for_sysrq("176");
    let _next = next.showing(2);
    wait_for_sysrq("0");
    drop(service);
    wait_for_sysrq("176");
    fs::write(SYSRQ, before).unwrap();
}

fn only_the_boards_own_button_reaches_logind(guest: &Guest) {
    let count = |key: &str| {
        let journal = guest.sh("journalctl --sync; journalctl -u systemd-logind");
        journal.matches(&format!("{key} key pressed")).count()
    };
    let logind_listens_to = |devices: usize| {
        // logind opens a device anew at each of udev's events, and loses a key that comes meanwhile.
        let look = "udevadm settle; cd /proc/$(systemctl show -P MainPID systemd-logind) && cat wchan && ls -l fd || true";
        wait_until(&format!("logind to rest with {devices} devices"), || {
            let seen = guest.sh(look);
            let rests = seen.starts_with("do_epoll_wait") || seen.starts_with("ep_poll");
            rests && seen.matches("/dev/input/event").count() == devices
        });
    };
    let power = [KeyCode::KEY_POWER, KeyCode::KEY_SLEEP];
    let mut button = keyboards::plug(guest, "button", BusType::BUS_HOST, [KeyCode::KEY_POWER]);
    let mut keyboard = keyboards::keyboard(guest, "keyboard");

    let stage = Stage::new();
    let service = Service::start(guest, PUPPET, 60);
    let _puppet = service.showing(&stage, 1);
    let mut remote = keyboards::plug(guest, "remote", BusType::BUS_CEC, power);
    logind_listens_to(1);
    let (powers, sleeps) = (count("Power"), count("Suspend"));
    for key in power {
        keyboard.press(&[key]);
        remote.press(&[key]);
    }
    button.press(&[KeyCode::KEY_POWER]);
    wait_until("logind to get the button", || count("Power") > powers);
    assert_eq!((count("Power"), count("Suspend")), (powers + 1, sleeps));

    guest.sh(&format!("systemctl kill -s KILL {UNIT}"));
    drop(service);
    // Our three devices, and the guest's own keyboard.
    logind_listens_to(4);
    keyboard.press(&[KeyCode::KEY_SLEEP]);
    remote.press(&[KeyCode::KEY_SLEEP]);
    wait_until("logind to get both keys", || count("Suspend") == sleeps + 2);
}

fn the_console_is_closed_while_the_service_waits_for_a_screen(guest: &Guest) {
    let card = guest.card(Gpu::Bochs);
    let connector = &card.connectors()[0];
    card.force_connector(connector, Force::Off);
    let service = Service::start(guest, "", 60);
    wait_until("the service to wait", || {
        service.get("StatusText").contains("screen")
    });
    let is_closed = Vt::in_front() == ITS_VT && ITS_VT.is_muted();
    drop(service);
    card.force_connector(connector, Force::Detect);
    assert!(is_closed);
    assert!(!ITS_VT.is_muted());
}
