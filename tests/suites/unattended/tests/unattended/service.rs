//! The shipped units and rules, under real systemd and udevd.

use std::fs;
use std::io::Read;
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use nix::sys::signal::Signal;
use vkms_ci::{Force, Gpu, Guest, Machine, Root, Screen, Test, tests, wait_for, wait_until};

use crate::console::{OTHER, Vt};
use crate::hotplug::SAVED;
use crate::pictures::{picture, upside_down, wait_for_demo};
use crate::process::Process;
use crate::puppet::{self, Puppet, Stage};

pub const UNIT: &str = "scanout@tty7.service";
pub const KEEPER: &str = "scanout-vt@tty7.service";
pub const ITS_VT: Vt = Vt(7);
const SOURCE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../..");
const MANUAL: &str = include_str!("../../../../../docs/deploy.md");

/// A board that has been set up as the manual says, with the service enabled on `vt`.
pub fn board(machine: Machine, vt: &str) -> Machine {
    let mut machine = machine.root(Root::Systemd);
    for (from, to) in [
        (
            "systemd/scanout@.service",
            "systemd/system/scanout@.service",
        ),
        (
            "systemd/scanout-vt@.service",
            "systemd/system/scanout-vt@.service",
        ),
        (
            "systemd/scanout-screens.service",
            "systemd/system/scanout-screens.service",
        ),
        (
            "systemd/scanout-screens.socket",
            "systemd/system/scanout-screens.socket",
        ),
        ("systemd/scanout.sysusers", "sysusers.d/scanout.conf"),
        ("udev/70-scanout.rules", "udev/rules.d/70-scanout.rules"),
    ] {
        machine = machine.copy(format!("{SOURCE}/{from}"), format!("/usr/local/lib/{to}"));
    }
    let demo = suite_package::artifact("kms-demo", "kms-demo");
    let sample = include_str!("../../../../../systemd/scanout.env");
    (machine.copy(demo, "/usr/local/bin/kms-demo"))
        .copy(
            suite_package::artifact("scanout-cli", "scanout"),
            "/usr/local/bin/scanout",
        )
        .file(
            "/etc/default/scanout",
            format!("{sample}SCANOUT_MODE=640x480\n"),
        )
        .setup(&format!("systemd-sysusers; systemctl enable scanout@{vt}"))
}

pub fn machine() -> Machine {
    // The smallest PAM file that makes a login known to logind. A user's own systemd would only cost time.
    let pam = "account required pam_permit.so\nauth required pam_permit.so\n\
               session required pam_systemd.so\n";
    (board(Machine::new().gpu(Gpu::Bochs), "tty7").keyboard())
        .copy(puppet::BUILT, puppet::INSTALLED)
        .file("/etc/pam.d/visitor", pam)
        .file(
            "/etc/systemd/logind.conf.d/keys.conf",
            crate::service_keys::LOGIND_CONF,
        )
        .setup("useradd visitor; systemctl mask user@.service")
}

/// The first test needs the guest as it booted.
pub fn tests() -> Vec<Test> {
    tests![
        the_board_boots_into_the_demo_as_a_plain_user,
        the_demo_comes_back_after_sigkill_and_sigstop,
        the_console_is_restored_even_if_the_guardian_is_killed_too,
        a_restart_leaves_the_screen_to_another_vt,
        a_stopped_service_stays_stopped_when_a_card_appears,
        a_slow_udev_is_waited_for_without_a_warning,
        a_helper_can_neither_stop_the_service_nor_vouch_for_it,
        a_settings_file_that_only_root_can_read_is_repaired_too,
        a_keeper_without_descriptors_backs_off_and_recovers,
        a_hung_drawing_thread_is_restarted,
        a_still_picture_and_a_tv_that_is_off_feed_the_watchdog,
        the_picture_returns_after_suspend,
        three_threads_turn_the_picture_inside_the_sandbox,
        the_units_verify_and_score_as_the_manual_says,
    ]
}

const START_TIMEOUT: Duration = Duration::from_secs(10);

/// A board with the service on the first VT, where a getty wants to run as well.
pub fn machine_with_the_tv_off() -> Machine {
    let short = format!("[Service]\nTimeoutStartSec={}\n", START_TIMEOUT.as_secs());
    (board(Machine::new().gpu(Gpu::Bochs), "tty1").kernel_argument("video=Virtual-1:d"))
        .file("/etc/systemd/system/scanout@.service.d/short.conf", short)
}

pub fn the_service_outlasts_its_start_timeout_until_the_tv_is_on(guest: &Guest) {
    let get = |name| property_of(guest, "scanout@tty1.service", name);
    wait_until("the status", || get("StatusText").contains("screen"));
    wait_until("the rest of the boot", || {
        property_of(guest, "multi-user.target", "ActiveState") == "active"
    });
    let pid = get("MainPID");
    std::thread::sleep(START_TIMEOUT * 3 / 2);
    assert_eq!(
        (get("ActiveState"), get("MainPID")),
        ("activating".into(), pid.clone())
    );

    let card = guest.card(Gpu::Bochs);
    card.force_connector(&card.connectors()[0], Force::On);
    wait_for_demo(&card.screen(0));
    wait_until("readiness", || get("ActiveState") == "active");
    assert_eq!(get("MainPID"), pid);
}

pub fn property_of(guest: &Guest, unit: &str, name: &str) -> String {
    let value = guest.sh(&format!("systemctl show --value -p {name} {unit}"));
    value.trim().into()
}

/// The running service. Dropping this value stops the service.
pub struct Service {
    guest: Guest,
    pub screen: Screen,
}

const OVERRIDES: &str = "/run/systemd/system/scanout@.service.d";
const SETTINGS: &str = "/etc/default/scanout.tty7";

impl Service {
    fn as_it_is(guest: &Guest) -> Self {
        let screen = guest.card(Gpu::Bochs).screen(0);
        let guest = guest.clone();
        Self { guest, screen }
    }

    pub fn start(guest: &Guest, settings: &str, watchdog_seconds: u64) -> Self {
        fs::write(SETTINGS, settings).unwrap();
        fs::create_dir_all(OVERRIDES).unwrap();
        let overrides = format!("[Service]\nWatchdogSec={watchdog_seconds}\nRestartSec=0.1\n");
        fs::write(format!("{OVERRIDES}/test.conf"), overrides).unwrap();
        guest.sh(&format!(
            "systemctl daemon-reload; systemctl restart --no-block {UNIT}"
        ));
        Self::as_it_is(guest)
    }

    pub fn get(&self, name: &str) -> String {
        property_of(&self.guest, UNIT, name)
    }

    /// Waits until a process other than `old` is ready.
    fn ready_after(&self, old: Option<Process>) -> Process {
        wait_for("the service to be ready", || {
            let both = self.get("MainPID,ActiveState");
            let pid = both.lines().find_map(|line| line.parse().ok().map(Process));
            pid.filter(|_| pid != old && both.lines().any(|line| line == "active"))
        })
    }

    pub fn showing(&self, stage: &Stage, number: u32) -> Puppet {
        let puppet = stage.next_puppet().showing(number);
        self.screen.wait_for(&picture(number));
        puppet
    }

    fn journal(&self) -> String {
        self.guest
            .sh(&format!("journalctl --sync; journalctl -u {UNIT}"))
    }

    fn watchdog_kills(&self) -> usize {
        self.journal().matches("Watchdog timeout").count()
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.guest.sh("journalctl -n 30"));
        }
        stop(&self.guest);
    }
}

/// Stops the service and its keeper.
pub fn stop(guest: &Guest) {
    guest.sh(&format!("systemctl stop {UNIT} {KEEPER}"));
}

pub const PUPPET: &str = "SCANOUT_PROGRAM=puppet\n";

fn the_board_boots_into_the_demo_as_a_plain_user(guest: &Guest) {
    let service = Service::as_it_is(guest);
    wait_for_demo(&service.screen);
    let demo = service.ready_after(None);
    assert_eq!(Vt::in_front(), ITS_VT);
    assert_eq!(demo.read("comm"), "kms-demo\n");
    assert_eq!(demo.status("Uid"), guest.sh("id -u scanout").trim());
    assert_ne!(demo.status("Uid"), "0");
    assert_eq!(demo.status("CapEff"), "0000000000000000");
    assert!(
        demo.open_files()
            .iter()
            .any(|it| it.starts_with("/dev/input/event"))
    );
    assert_eq!(guest.sh("find /dev/dri /dev/input -type c -perm -o=w"), "");
    assert!(!service.journal().contains("udev rules"));
    let shot = service.screen.capture();
    shot.write_png(guest.results().join("booted.png")).unwrap();

    drop(service);
    ITS_VT.assert_usable(guest, &guest.card(Gpu::Bochs).screen(0));
}

fn the_demo_comes_back_after_sigkill_and_sigstop(guest: &Guest) {
    let service = Service::start(guest, "", 5);
    let mut demo = service.ready_after(None);
    for signal in [Signal::SIGKILL, Signal::SIGSTOP] {
        demo.signal(signal);
        demo = service.ready_after(Some(demo));
        wait_for_demo(&service.screen);
    }
}

fn the_console_is_restored_even_if_the_guardian_is_killed_too(guest: &Guest) {
    let stage = Stage::new();
    let service = Service::start(guest, PUPPET, 60);
    let puppet = service.showing(&stage, 1);
    wait_until("the keyboard to be muted", || ITS_VT.is_muted());
    puppet.process.signal(Signal::SIGSTOP);
    guest.sh(&format!("systemctl kill -s KILL {UNIT}"));
    // The next run has not opened its display yet.
    let mut next = stage.next_puppet();
    ITS_VT.assert_usable(guest, &service.screen);
    next.order("open");
    assert!(ITS_VT.is_graphical(), "not held before the first frame");
    next.draw(2);
    service.screen.wait_for(&picture(2));
}

fn a_restart_leaves_the_screen_to_another_vt(guest: &Guest) {
    let service = Service::start(guest, "", 60);
    let demo = service.ready_after(None);
    OTHER.activate();
    let assert_waits = |old: Process| {
        wait_until("the service to wait for its VT", || {
            !old.is_alive() && service.get("StatusText").contains("VT 7")
        });
        assert_eq!(Vt::in_front(), OTHER);
        OTHER.assert_usable(guest, &service.screen);
    };
    demo.signal(Signal::SIGKILL);
    assert_waits(demo);
    let demo = Process(service.get("MainPID").parse().unwrap());
    guest.sh(&format!("systemctl restart --no-block {UNIT}"));
    assert_waits(demo);

    ITS_VT.activate();
    wait_for_demo(&service.screen);
    service.ready_after(None);
}

fn a_stopped_service_stays_stopped_when_a_card_appears(guest: &Guest) {
    let (service, card) = (Service::start(guest, "", 60), guest.card(Gpu::Bochs));
    card.unbind();
    guest.sh("udevadm settle");
    stop(guest);
    card.bind();
    wait_until("systemd to be idle", || {
        guest
            .sh("udevadm settle; systemctl list-jobs --no-legend")
            .is_empty()
    });
    assert_eq!(service.get("ActiveState"), "inactive");
}

/// In a slow boot, udevd gets to the card long after the kernel has made it.
fn a_slow_udev_is_waited_for_without_a_warning(guest: &Guest) {
    let card = guest.card(Gpu::Bochs);
    card.unbind();
    guest.sh("udevadm settle; udevadm control --stop-exec-queue");
    card.bind();
    guest.sh(&format!(
        "touch -d '1 minute ago' {}",
        card.path().display()
    ));
    let service = Service::start(guest, "", 60);
    wait_until("the service to wait", || {
        service.get("StatusText").starts_with("Waiting")
    });
    let status = service.get("StatusText");
    guest.sh("udevadm control --start-exec-queue");
    wait_for_demo(&service.screen);
    assert_eq!(status, "Waiting: udev is setting up a new card");
    assert!(!service.journal().contains("udev rules"));
}

fn a_helper_can_neither_stop_the_service_nor_vouch_for_it(guest: &Guest) {
    let stage = Stage::new();
    let service = Service::start(guest, PUPPET, 60);
    let mut puppet = stage.next_puppet();
    // dbus-daemon sends READY=1 as it starts, and STOPPING=1 as it ends.
    let helper = "run dbus-run-session -- true; systemd-notify --status=done";
    puppet.order(helper);
    assert_eq!(service.get("StatusText"), "done");
    assert_eq!(service.get("ActiveState"), "activating");
    let mut puppet = puppet.showing(1);
    service.ready_after(None);
    puppet.order(helper);
    puppet.order("run systemd-notify STOPPING=1");
    assert_eq!(service.get("ActiveState"), "active");
}

fn a_settings_file_that_only_root_can_read_is_repaired_too(guest: &Guest) {
    let stage = Stage::new();
    fs::write(SETTINGS, "").unwrap();
    guest.sh(&format!("chmod 600 {SETTINGS}"));
    let password = r#"a "b" $c \d `e`"#;
    let settings =
        format!("export {PUPPET}export PASSWORD='{password}'\nSCANOUT_ROTATE=180 # it hangs\n");
    let service = Service::start(guest, &settings, 60);
    let puppet = stage.next_puppet().showing(1);
    service.screen.wait_for(&upside_down(&picture(1)));
    let environment = puppet.process.read("environ");
    assert!(
        environment.contains(&format!("\0PASSWORD={password}\0")),
        "{environment:?}"
    );
    assert_eq!(
        guest.sh("find /run/scanout* -type f -perm /044 -exec grep -l PASSWORD {} + || true"),
        ""
    );
    fs::remove_file(SETTINGS).unwrap();
}

fn a_keeper_without_descriptors_backs_off_and_recovers(guest: &Guest) {
    let service = Service::start(guest, "", 60);
    service.ready_after(None);
    let keeper = Process(property_of(guest, KEEPER, "MainPID").parse().unwrap());
    let limit = |files: u32| guest.sh(&format!("prlimit --pid {} --nofile={files}:", keeper.0));
    let is_free = |fd: &u32| fs::symlink_metadata(format!("/proc/{}/fd/{fd}", keeper.0)).is_err();
    limit((0..1024).find(is_free).unwrap());

    let mut second_program = UnixStream::connect("/run/scanout-tty7/keeper").unwrap();
    let sleeps = || {
        keeper
            .status("voluntary_ctxt_switches")
            .parse::<u64>()
            .unwrap()
    };
    let before = sleeps();
    wait_until("the keeper to sleep between tries", || {
        sleeps() > before + 10
    });
    limit(1024);
    // The keeper turns a second program away.
    assert_eq!(second_program.read(&mut [0]).unwrap(), 0);
    let journal = guest.sh(&format!("journalctl --sync; journalctl -u {KEEPER}"));
    assert_eq!(
        journal.matches("Too many open files").count(),
        1,
        "{journal}"
    );
    wait_for_demo(&service.screen);
}

fn a_hung_drawing_thread_is_restarted(guest: &Guest) {
    let stage = Stage::new();
    let service = Service::start(guest, PUPPET, 6);
    let kills = service.watchdog_kills();
    for hang in ["lock 9", "heartbeat"] {
        let mut puppet = service.showing(&stage, 1);
        puppet.order(hang);
        puppet.wait_for_end();
    }
    let _puppet = service.showing(&stage, 2);
    assert_eq!(service.watchdog_kills(), kills + 2);
}

fn a_still_picture_and_a_tv_that_is_off_feed_the_watchdog(guest: &Guest) {
    const PERIOD: Duration = Duration::from_secs(10);
    let stage = Stage::new();
    // The program is set as people write it: through a wrapper that stays, quoted, and saved on Windows.
    let settings = "SCANOUT_PROGRAM = sh -c 'puppet; exit 1'\r\n";
    let service = Service::start(guest, settings, PERIOD.as_secs());
    let mut puppet = stage.next_puppet();
    puppet.order("open");
    assert_eq!(service.get("ActiveState"), "activating");
    puppet.draw(1);
    service.ready_after(None);
    service.screen.wait_for(&picture(1));

    puppet.process.wait_for_quiet(SAVED);
    let (before, start) = (puppet.process.wake_ups(), Instant::now());
    std::thread::sleep(PERIOD * 6 / 5);
    let wake_ups = puppet.process.wake_ups() - before;
    let pings = start.elapsed().div_duration_f64(PERIOD / 4).ceil() as u64;
    assert!((1..=pings).contains(&wake_ups), "{wake_ups} wake-ups");

    let card = guest.card(Gpu::Bochs);
    let connector = &card.connectors()[0];
    card.force_connector(connector, Force::Off);
    puppet.wait_for_event("OutputRemoved");
    std::thread::sleep(PERIOD * 6 / 5);
    card.force_connector(connector, Force::Detect);
    puppet.draw(2);
    service.screen.wait_for(&picture(2));
}

fn the_picture_returns_after_suspend(guest: &Guest) {
    let stage = Stage::new();
    let service = Service::start(guest, PUPPET, 60);
    let mut puppet = service.showing(&stage, 1);
    guest.suspend();
    service.screen.wait_for(&picture(1));
    puppet.draw(2);
    service.screen.wait_for(&picture(2));
    crate::switching::wait_for_keys(guest, &mut puppet);
}

/// A board with several cores uses worker threads by default. The guest has one core, so it is told to.
fn three_threads_turn_the_picture_inside_the_sandbox(guest: &Guest) {
    let stage = Stage::new();
    let settings = format!("{PUPPET}SCANOUT_ROTATE=180\nSCANOUT_THREADS=3\n");
    let service = Service::start(guest, &settings, 60);
    let mut puppet = stage.next_puppet().showing(1);
    for number in 2..5 {
        puppet.draw(number);
        service.screen.wait_for(&upside_down(&picture(number)));
    }
    // The service thread and two workers.
    let names = puppet.process.of_each_thread("comm");
    assert_eq!(names.iter().filter(|it| *it == "scanout\n").count(), 3);
}

fn the_units_verify_and_score_as_the_manual_says(guest: &Guest) {
    let units = format!("{UNIT} {KEEPER} scanout@HDMI-A-2.service scanout-screens.service");
    assert_eq!(
        guest.sh(&format!("systemd-analyze verify --man=no {units} 2>&1")),
        ""
    );

    let report = guest.sh(&format!("LC_ALL=C.UTF-8 systemd-analyze security {UNIT}"));
    let (_, verdict) = report.trim().rsplit_once(": ").unwrap();
    let score = verdict.split(' ').next().unwrap();
    assert!(MANUAL.contains(&format!("**{score}**")), "{report}");
    for line in report.lines().filter_map(|line| line.strip_prefix("✗ ")) {
        let (setting, _) = line.split_once('=').unwrap();
        assert!(
            MANUAL.contains(&format!("`{setting}=")),
            "no reason is given for: {line}"
        );
    }
}
