//! Debian's Chromium under the shipped unit and drop-in, with its own sandbox on.

use std::cell::{Cell, RefCell};
use std::fs;
use std::io::{Read, Write};
use std::net::TcpListener;
use std::thread;
use std::time::{Duration, Instant};

use suite_package::{artifact_path, checkout};
use suite_support::devices::{self, Device};
use suite_wayland::{CHROMIUM_FLAGS, scene_fault, upright};
use vkms_ci::{Gpu, Guest, Machine, Picture, Root};

const PAGE: &str = include_str!("../../apps/page.html");
/// Chromium's window is at least 500 wide.
const WIDTH: u32 = 800;
const PATIENCE: Duration = Duration::from_secs(900);
/// A browser this slow can drop a tap, or take it for a long press.
const TAP_AGAIN: Duration = Duration::from_secs(45);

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
        (
            "systemd/browser.conf",
            "/etc/systemd/system/scanout@.service.d/browser.conf",
        ),
    ];
    let machine = Machine::new()
        .root(Root::Systemd)
        .gpu(Gpu::Bochs)
        .keyboard()
        .memory_mib(2048);
    let copy = |machine: Machine, (from, to)| machine.copy(checkout().join(from), to);
    (files.into_iter().fold(machine, copy))
        .package("chromium")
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

/// Returns the port.
fn serve_the_page() -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    thread::spawn(move || {
        for mut visitor in listener.incoming().flatten() {
            thread::spawn(move || {
                let _ = visitor.read(&mut [0; 8192]);
                let _ = write!(
                    visitor,
                    "HTTP/1.0 200 OK\r\nContent-Type: text/html\r\n\r\n{PAGE}"
                );
            });
        }
    });
    port
}

pub fn chromium_takes_touches_and_keys_under_the_unit(guest: &Guest) {
    let (screen, start) = (guest.card(Gpu::Bochs).screen(0), Instant::now());
    let wait_until = |name: &str, accept: &dyn Fn(&Picture) -> bool| loop {
        let shown = screen
            .try_capture()
            .filter(|it| it.width() == WIDTH)
            .map(|it| upright(&it, 90));
        let is_over = shown.as_ref().is_some_and(accept);
        if is_over || start.elapsed() > PATIENCE {
            shown
                .as_ref()
                .map(|it| it.write_png(guest.results().join(format!("{name}.png"))));
            assert!(
                is_over,
                "no {name}: {}",
                guest.sh("journalctl -n 60 -u scanout@tty7")
            );
            println!("{name} after {:?}", start.elapsed());
            break shown.unwrap();
        }
        thread::sleep(Duration::from_secs(2));
    };
    let ground = |colour: [u8; 3]| move |it: &Picture| it.pixel(400, 600) == colour;
    let glass = RefCell::new(Device::touchscreen("glass"));
    let tap_until = |(x, y): (u32, u32), name: &str, accept: &dyn Fn(&Picture) -> bool| {
        let scaled = |pixel: u32| pixel * devices::WIDTH / WIDTH;
        let tapped = Cell::new(None::<Instant>);
        wait_until(name, &|shown| {
            if !accept(shown) && tapped.get().is_none_or(|it| it.elapsed() > TAP_AGAIN) {
                let mut glass = glass.borrow_mut();
                glass.touch(0, (scaled(WIDTH - 1 - y), scaled(x)));
                glass.lift(0);
                tapped.set(Some(Instant::now()));
                println!("a tap at {x},{y}");
            }
            accept(shown)
        })
    };

    let program = format!(
        "scanout run --wayland -- chromium {CHROMIUM_FLAGS} --disable-gpu --ipc-connection-timeout=600 http://127.0.0.1:{}",
        serve_the_page()
    );
    let settings = format!("SCANOUT_PROGRAM={program}\nSCANOUT_MODE=800x600\nSCANOUT_ROTATE=90\n");
    fs::write("/etc/default/scanout", settings).unwrap();
    guest.sh("systemctl start --no-block scanout@tty7");
    wait_until("page", &|it| scene_fault(it, 0).is_none());
    assert_eq!(
        guest.sh("systemctl is-active scanout@tty7").trim(),
        "active"
    );
    let namespaces = guest.sh("for pid in $(pgrep -f 'chromium.*[-]-type=renderer' | head -n 1) 1; do readlink /proc/$pid/ns/user; done");
    assert!(matches!(Vec::from_iter(namespaces.lines())[..], [renderer, init] if renderer != init));

    tap_until((200, 120), "focus", &ground([0x40, 0x40, 0]));
    guest.type_text("Zug 42");
    wait_until("text", &ground([0, 0x40, 0]));

    let is_option = |it: &Picture, x, y| it.pixel(x, y) == [255, 0, 255];
    let menu = tap_until((200, 220), "menu", &|it| {
        (0..800).any(|y| is_option(it, 250, y))
    });
    let rows = Vec::from_iter((0..800).filter(|&y| is_option(&menu, 250, y)));
    let last = rows[rows.len() - 1];
    let columns = Vec::from_iter((0..600).filter(|&x| is_option(&menu, x, last)));
    // It hangs from the field, and its first option is the chosen one, in another colour.
    assert!((260..300).contains(&rows[0]), "{rows:?}");
    assert!(
        columns[0].abs_diff(100) <= 2 && columns[columns.len() - 1].abs_diff(299) <= 2,
        "{columns:?}"
    );
    tap_until((250, last - 8), "choice", &|it| {
        ground([0, 0x40, 0x40])(it) && !is_option(it, 250, last)
    });
    assert_eq!(
        guest
            .sh("systemctl show --value -p NRestarts scanout@tty7")
            .trim(),
        "0"
    );
}
