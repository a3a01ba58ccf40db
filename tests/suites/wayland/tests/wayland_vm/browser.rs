//! Debian's Chromium under the shipped unit and drop-in, with its own sandbox on.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpListener;
use std::thread;
use std::time::{Duration, Instant};

use suite_package::checkout;
use suite_support::devices::{self, Device};
use suite_wayland::{CHROMIUM_FLAGS, scene_fault, upright};
use vkms_ci::{Gpu, Guest, Machine, Picture};

const PAGE: &str = include_str!("../../apps/page.html");
/// The screen's width. Turned, the screen is 600 pixels wide, and Chromium needs at least 500.
const WIDTH: u32 = 800;
const PATIENCE: Duration = Duration::from_secs(900);

pub fn machine() -> Machine {
    let drop_in = "/etc/systemd/system/scanout@.service.d/browser.conf";
    (crate::unit::machine().package("chromium"))
        .copy(checkout().join("systemd/browser.conf"), drop_in)
}

/// Serves [`PAGE`] on the loopback interface, and returns the port.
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

/// Waits until the guest's CPU is idle for most of two seconds. While Chromium is starting or opening
/// a menu, it can handle a touch so late that it drops the tap or takes it for a long press.
pub fn wait_until_idle() {
    let seconds_up_and_idle = || {
        let uptime = fs::read_to_string("/proc/uptime").unwrap();
        let (up, idle) = uptime.trim().split_once(' ').unwrap();
        (up.parse::<f64>().unwrap(), idle.parse::<f64>().unwrap())
    };
    let start = Instant::now();
    loop {
        let before = seconds_up_and_idle();
        thread::sleep(Duration::from_secs(2));
        let after = seconds_up_and_idle();
        let idle_share = (after.1 - before.1) / (after.0 - before.0);
        if idle_share > 0.6 {
            return println!("idle after {:?}", start.elapsed());
        }
        assert!(start.elapsed() < PATIENCE, "the browser stays busy");
    }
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
    let mut glass = Device::touchscreen("glass");
    let mut tap = |x: u32, y: u32| {
        let scaled = |pixel: u32| pixel * devices::WIDTH / WIDTH;
        wait_until_idle();
        glass.touch(0, (scaled(WIDTH - 1 - y), scaled(x)));
        glass.lift(0);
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

    tap(200, 120);
    wait_until("focus", &ground([0x40, 0x40, 0]));
    guest.type_text("Zug 42");
    wait_until("text", &ground([0, 0x40, 0]));

    let is_option = |it: &Picture, x, y| it.pixel(x, y) == [255, 0, 255];
    tap(200, 220);
    let menu = wait_until("menu", &|it| (0..800).any(|y| is_option(it, 250, y)));
    let rows = Vec::from_iter((0..800).filter(|&y| is_option(&menu, 250, y)));
    let last = rows[rows.len() - 1];
    let columns = Vec::from_iter((0..600).filter(|&x| is_option(&menu, x, last)));
    // The menu hangs from the select element. Its first option is selected, so has another colour.
    assert!((260..300).contains(&rows[0]), "{rows:?}");
    assert!(
        columns[0].abs_diff(100) <= 2 && columns[columns.len() - 1].abs_diff(299) <= 2,
        "{columns:?}"
    );
    tap(250, last - 8);
    wait_until("choice", &|it| {
        ground([0, 0x40, 0x40])(it) && !is_option(it, 250, last)
    });
    assert_eq!(
        guest
            .sh("systemctl show --value -p NRestarts scanout@tty7")
            .trim(),
        "0"
    );
}
