//! The README's one line, on a machine that has nothing but scanout, Chromium and wvkbd installed.

use std::fs;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use suite_package::{artifact_path, checkout, install, make, run};
use suite_wayland::{Site, centre_of, upright};
use vkms_ci::{Gpu, Guest, InputDevice, Machine, Picture, Root};

use crate::browser::wait_until_idle;

const PORT: u16 = 8080;
const PREFIX: &str = "/opt/kiosk";
const FIELD: [u8; 3] = [255, 255, 0];
const PATIENCE: Duration = Duration::from_secs(240);

fn machine() -> Machine {
    suite_wayland::scanout();
    let readme = fs::read_to_string(checkout().join("README.md")).unwrap();
    let line = readme
        .lines()
        .find_map(|it| it.strip_prefix("sudo scanout enable"))
        .unwrap();
    let line = format!(
        "scanout enable{}",
        line.replace("https://example.org", &format!("http://127.0.0.1:{PORT}"))
    );
    (Machine::new()
        .root(Root::Systemd)
        .gpu(Gpu::Bochs)
        .touchscreen()
        .memory_mib(2048))
    .package("chromium")
    .package("wvkbd")
    .file("/root/line", line)
    .file("/etc/default/scanout", "SCANOUT_MODE=800x600\n")
    // An emulated CPU is too slow for the unit's limits, for Chromium's, and for its software GL.
    .file(
        "/etc/systemd/system/scanout@.service.d/slow.conf",
        "[Service]\nWatchdogSec=5min\n",
    )
    .file(
        "/etc/chromium.d/slow",
        r#"CHROMIUM_FLAGS="$CHROMIUM_FLAGS --disable-gpu --ipc-connection-timeout=600""#,
    )
}

pub fn with_the_package() -> Machine {
    let (machine, folder) = (machine(), artifact_path("web-deb"));
    run(make("deb").arg(format!("DEB_DIR={}", folder.display())));
    machine.copy(folder, "/root")
}

pub fn with_another_prefix() -> Machine {
    let (machine, folder) = (machine(), artifact_path("web-prefix"));
    install(&folder, PREFIX);
    fs::remove_file(folder.join("opt/kiosk/bin/kms-demo")).unwrap();
    machine.copy(folder.join("opt"), "/opt")
}

struct Visitor<'a>(&'a Guest);

impl Visitor<'_> {
    /// Waits for an upright picture that `accept` takes, and saves it as `name`.
    fn see(&self, name: &str, mut accept: impl FnMut(&Picture) -> bool) -> Picture {
        let (screen, start) = (self.0.card(Gpu::Bochs).screen(0), Instant::now());
        loop {
            let shown = upright(&screen.capture(), 90);
            let is_accepted = shown.width() == 600 && accept(&shown);
            if is_accepted || start.elapsed() > PATIENCE {
                shown
                    .write_png(self.0.results().join(format!("web-{name}.png")))
                    .unwrap();
                assert!(
                    is_accepted,
                    "no {name}: {}",
                    self.0.sh("journalctl -u scanout@tty7 | grep -v dbus/")
                );
                println!("{name} after {:?}", start.elapsed());
                return shown;
            }
            std::thread::sleep(Duration::from_secs(1));
        }
    }

    /// Taps a pixel of the upright picture, which is 600x800.
    fn tap(&self, (x, y): (u32, u32)) {
        assert!(self.0.wait_for_reader(InputDevice::Touchscreen, PATIENCE));
        wait_until_idle();
        self.0
            .touch(1.0 - f64::from(y) / 800.0, f64::from(x) / 600.0);
        self.0.lift();
    }
}

fn has_field(shown: &Picture) -> bool {
    centre_of(shown, FIELD).is_some()
}

pub fn from_the_package(guest: &Guest) {
    if guest.reboots() == 0 {
        println!(
            "{}",
            guest.sh("dpkg --install /root/scanout_*.deb && sh /root/line")
        );
        assert_eq!(
            guest.sh("cat /etc/default/scanout.saved-1"),
            "SCANOUT_MODE=800x600\n"
        );
        guest.reboot();
    }
    let (site, visitor) = (Site::start(PORT, 503), Visitor(guest));
    visitor.see("notice", |it| it.pixel(5, 5) == [0xf0; 3]);
    vkms_ci::wait_until("doctor", || {
        guest
            .sh("scanout doctor || :")
            .contains("since the server answers 503")
    });
    site.status.store(200, Relaxed);
    let field = centre_of(&visitor.see("form", has_field), FIELD).unwrap();
    assert_eq!(site.wait_for("loaded"), "loaded []");
    assert_eq!(
        guest.sh("scanout attach -- sh -c 'test -S $XDG_RUNTIME_DIR/$WAYLAND_DISPLAY && id -un'"),
        "scanout\n"
    );

    // From here on, every picture that is looked at must be the page, or the browser's white.
    let is_lit = |shown: &Picture| {
        assert_ne!(shown.pixel(500, 20), [0; 3], "a black frame");
        true
    };
    let has_keyboard = |shown: &Picture| shown.pixel(500, 790) != shown.pixel(500, 20);
    visitor.tap(field);
    visitor.see("keyboard", |it| {
        is_lit(it) && has_keyboard(it) && has_field(it)
    });
    visitor.tap((57, 660));
    assert_eq!(site.wait_for("typed"), "typed q");
    visitor.tap((500, 100));
    visitor.see("no-keyboard", |it| is_lit(it) && !has_keyboard(it));
    let mut loaded = None;
    visitor.see("reset", |it| {
        loaded = loaded.take().or_else(|| site.take("loaded"));
        is_lit(it) && loaded.is_some() && has_field(it)
    });
    assert_eq!(loaded.unwrap(), "loaded []");
    assert_eq!(
        guest.sh("systemctl show --value -p NRestarts scanout@tty7"),
        "0\n"
    );
}

pub fn from_another_prefix(guest: &Guest) {
    let sh = |script: &str| guest.sh(&format!("PATH={PREFIX}/bin:$PATH; {script}"));
    if guest.reboots() == 0 {
        // systemd must read back any argument.
        let word = "a 'b' \"c\" \\n $HOME %i # d\n`e`;";
        fs::write("/root/word", word).unwrap();
        sh(
            r#"scanout enable -- sh -c 'printf %s "$0" >/var/lib/scanout/word' "$(cat /root/word)""#,
        );
        vkms_ci::wait_until("the argument", || {
            fs::read_to_string("/var/lib/scanout/word").is_ok_and(|it| it == word)
        });
        println!("{}", sh("sh /root/line"));
        guest.reboot();
    }
    let _site = Site::start(PORT, 200);
    Visitor(guest).see("prefix", has_field);
    println!("{}", sh("scanout disable"));
    assert_eq!(
        guest.sh("cat /etc/default/scanout"),
        "SCANOUT_MODE=800x600\n"
    );
    assert_eq!(guest.sh("find /etc/systemd /etc/udev -name '*scanout*' ! -name 'scanout@.service.d'; ! pgrep chromium"), "");
}
