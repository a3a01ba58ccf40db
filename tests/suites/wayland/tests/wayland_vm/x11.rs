//! A Tk program on Xwayland, under the shipped unit with no drop-in of its own.

use std::fs;

use evdev::KeyCode;
use suite_support::devices::{self, Device};
use suite_wayland::{app, centre_of, scene_fault, upright};
use vkms_ci::{Gpu, Guest, Machine, Picture};

pub fn machine() -> Machine {
    let machine = crate::unit::machine()
        .package("xwayland")
        .package("python3-tk");
    // QEMU 7.2 raises SIGILL in the vector code with which libgcrypt hashes Xwayland's glyphs.
    (machine.file("/etc/gcrypt/hwf.deny", "all\n")).copy(app("tk.py"), "/usr/local/bin/panel.py")
}

pub fn tk_takes_touches_and_keys_under_the_unit(guest: &Guest) {
    let screen = guest.card(Gpu::Bochs).screen(0);
    let wait_until = |what: &str, accept: &dyn Fn(&Picture) -> bool| {
        screen.wait_until(what, |it| it.width() == 800 && accept(&upright(it, 90)));
        let shown = upright(&screen.try_capture().unwrap(), 90);
        shown
            .write_png(guest.results().join(format!("{what}.png")))
            .unwrap();
        shown
    };
    let (mut glass, mut pad) = (Device::touchscreen("glass"), Device::keyboard("pad"));
    let program = "scanout run --x11 --mode 800x600 --rotate 90 -- python3 /usr/local/bin/panel.py";
    fs::write(
        "/etc/default/scanout",
        format!("SCANOUT_PROGRAM={program}\n"),
    )
    .unwrap();
    guest.sh("systemctl start scanout@tty7");
    wait_until("panel", &|it| scene_fault(it, 0).is_none());
    let pid = guest.sh("systemctl show --value -p MainPID scanout@tty7");
    glass.wait_until_opened_by(pid.trim().parse().unwrap());
    pad.wait_until_opened_by(pid.trim().parse().unwrap());

    for (what, colour) in [
        ("button", [255, 255, 0]),
        ("menu", [255, 0, 255]),
        ("dialog", [0, 255, 255]),
    ] {
        let (x, y) = centre_of(
            &wait_until(what, &|it| centre_of(it, colour).is_some()),
            colour,
        )
        .unwrap();
        let scaled = |pixel: u32| pixel * devices::WIDTH / 800;
        glass.touch(0, (scaled(799 - y), scaled(x)));
        glass.lift(0);
    }
    wait_until("choice", &|it| it.pixel(400, 600) == [0, 0x40, 0x40]);
    [KeyCode::KEY_KP4, KeyCode::KEY_KP2]
        .into_iter()
        .for_each(|key| pad.tap(key));
    wait_until("digits", &|it| it.pixel(400, 600) == [0, 0x40, 0]);

    let stranger = guest
        .sh("setpriv --reuid nobody python3 -c 'import tkinter; tkinter.Tk(\":0\")' 2>&1 || true");
    assert!(stranger.contains("Authorization required"), "{stranger}");
    guest.sh("systemctl stop scanout@tty7");
    assert_eq!(
        guest.sh(
            "systemctl show --value -p NRestarts -p Result scanout@tty7; pgrep Xwayland || true"
        ),
        "success\n0\n"
    );
}
