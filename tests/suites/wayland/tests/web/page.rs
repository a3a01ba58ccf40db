//! `scanout web` with Chromium.

use std::fs;
use std::net::TcpListener;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use suite_wayland::{Site, app, centre_of};
use vkms_ci::Picture;

use crate::helpers::{KEY_Q, has_keyboard};
use crate::kiosk::{FIELD, GROUND, Kiosk, command};
use crate::vnc::Vnc;

const NOTICE: [u8; 3] = [0xf0; 3];

fn open(flags: &[&str]) -> (Site, Kiosk) {
    let site = Site::start(0, 200);
    let kiosk = Kiosk::web(&format!("127.0.0.1:{}", site.port), flags);
    assert_eq!(site.wait_for("loaded"), "loaded []");
    (site, kiosk)
}

#[test]
fn a_missing_browser_or_keyboard_names_its_package() {
    for (arguments, words) in [
        ("web example.org", "install the package chromium"),
        (
            "enable -- web example.org --keyboard",
            "install the package wvkbd",
        ),
        ("web missing.html", "cannot open \"missing.html\""),
        ("run --wayland --keyboard true", "install the package wvkbd"),
        ("run --x11 --keyboard true", "--with wvkbd"),
        ("run --wayland --reset-after soon true", "--reset-after"),
        ("run --keyboard true", "--wayland"),
        (
            "enable -- no-such-program",
            "there is no program \"no-such-program\"",
        ),
    ] {
        let output = command()
            .args(arguments.split(' '))
            .env("PATH", "/nowhere")
            .output()
            .unwrap();
        assert!(
            !output.status.success() && String::from_utf8_lossy(&output.stderr).contains(words),
            "{output:?}"
        );
    }
}

#[test]
#[ignore = "make test-web"]
fn a_visitor_types_on_the_keyboard_and_the_next_one_finds_nothing() {
    let (site, kiosk) = open(&["--keyboard", "--reset-after", "8s", "--rotate", "90"]);
    let field = kiosk.find("form", FIELD);
    let see = |what: &str, accept: &dyn Fn(&Picture) -> bool| {
        kiosk.see(what, |shown| {
            assert!(
                [(500, 20), (599, 799)]
                    .iter()
                    .all(|&(x, y)| shown.pixel(x, y) != [0; 3] || has_keyboard(shown)),
                "a black frame"
            );
            accept(shown)
        })
    };
    let shows_field = |shown: &Picture| centre_of(shown, FIELD).is_some();
    kiosk.tap(field);
    see("keyboard", &|it| has_keyboard(it) && shows_field(it));
    kiosk.tap(KEY_Q);
    assert_eq!(site.wait_for("typed"), "typed q");
    kiosk.tap((500, 100));
    see("no keyboard", &|it| {
        !has_keyboard(it) && centre_of(it, FIELD) == Some(field)
    });

    let loaded = std::cell::OnceCell::new();
    see("reset", &|it| {
        site.take("loaded").map(|text| loaded.set(text));
        loaded.get().is_some() && shows_field(it)
    });
    assert_eq!(loaded.get().unwrap(), "loaded []");
    let status = kiosk.wait_for_status("Check <b>in</b>");
    assert!(!status.contains('\x1b'), "{status:?}");
}

#[test]
#[ignore = "make test-web"]
fn the_page_returns_after_every_kind_of_failure() {
    let port = TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port();
    let kiosk = Kiosk::web(&format!("http://127.0.0.1:{port}/?token=secret"), &[]);
    kiosk.wait_for_status("since the connection is refused");
    kiosk.see("notice", |it| it.pixel(5, 5) == NOTICE);
    let site = Site::start(port, 503);
    kiosk.wait_for_status("since the server answers 503");
    site.status.store(200, Relaxed);
    let returns = |cause: &str| {
        site.wait_for("loaded");
        kiosk.see("page", |it| it.pixel(400, 300) == GROUND);
        kiosk.wait_for_status(&format!("the last was that {cause}"));
    };
    returns("the server answers 503");

    for renderer in kiosk.processes("--type=renderer") {
        let _ = kill(renderer, Signal::SIGKILL);
    }
    returns("its renderer has crashed");
    kiosk.ask("key", &["f9"]);
    returns("it hangs");
    kill(
        kiosk.processes("--remote-debugging-pipe")[0],
        Signal::SIGKILL,
    )
    .unwrap();
    returns("the browser has ended");
    assert!(!kiosk.log().contains("secret"));
}

#[test]
#[ignore = "make test-web"]
fn a_kept_profile_outlasts_a_restart_and_another_hosts_lock() {
    let (site, folder) = (Site::start(0, 200), tempfile::tempdir().unwrap());
    let open = || {
        Kiosk::web(
            &format!("127.0.0.1:{}", site.port),
            &[
                "--profile",
                folder.path().to_str().unwrap(),
                "--rotate",
                "90",
            ],
        )
    };
    let kiosk = open();
    site.wait_for("loaded");
    kiosk.tap(kiosk.find("form", FIELD));
    site.wait_for("click");
    kiosk.ask("type", &["z"]);
    site.wait_for("typed z");
    drop(kiosk);
    let lock = folder.path().join("SingletonLock");
    let _ = fs::remove_file(&lock);
    std::os::unix::fs::symlink("another-host-1234", lock).unwrap();
    let _kiosk = open();
    assert_eq!(site.wait_for("loaded"), "loaded [name%3Dzz]");
}

#[test]
#[ignore = "make test-web"]
fn no_key_menu_or_link_leads_out_of_the_page() {
    let folder = tempfile::tempdir().unwrap();
    fs::copy(app("escapes.html"), folder.path().join("index.html")).unwrap();
    fs::write(
        folder.path().join("other.html"),
        "<body style='background:#ff0'>",
    )
    .unwrap();
    let kiosk = Kiosk::web(folder.path().to_str().unwrap(), &[]);
    let is_plain =
        |shown: &Picture, colours: &dyn Fn(&[u8]) -> bool| shown.bytes().chunks(3).all(colours);
    let is_ground = |pixel: &[u8]| pixel[..2] == GROUND[..2];
    let mut last = kiosk.see("page", |it| is_plain(it, &is_ground)).pixel(0, 0);
    let mut vnc = Vnc::attach(&kiosk);
    // Anything that an action opens would take the key, or would still show when the page has answered it.
    let mut is_still_in_front = |action: &str| {
        std::thread::sleep(Duration::from_millis(300));
        let shown = kiosk.see("page", |shown| {
            assert!(shown.width() == 800, "{action}");
            kiosk.ask("key", &["q"]);
            shown.pixel(799, 599) != last && is_plain(shown, &is_ground)
        });
        println!("{action} leaves the page in front");
        last = shown.pixel(799, 599);
    };
    for keys in [
        "f1 f3 f6 f7 f10 f11 f12 escape shift+escape shift+f10 menu",
        "ctrl+o ctrl+s ctrl+p ctrl+u ctrl+h ctrl+j ctrl+l ctrl+k ctrl+e ctrl+d ctrl+f ctrl+g ctrl+t ctrl+n",
        "ctrl+shift+i ctrl+shift+j ctrl+shift+c ctrl+shift+n ctrl+shift+o ctrl+shift+b ctrl+shift+m ctrl+shift+p",
        "ctrl+shift+delete ctrl+shift+a ctrl+shift+t alt+f alt+e alt+d alt+home alt+left alt+shift+i",
        "ctrl+w ctrl+f4 ctrl+shift+w ctrl+shift+q alt+f4",
    ] {
        kiosk.ask("key", &Vec::from_iter(keys.split(' ')));
        is_still_in_front(keys);
    }
    for button in [4, 2, 1] {
        for row in 0..12 {
            vnc.click(button, 100, row * 40 + 20);
            is_still_in_front(&format!("button {button} on row {row}"));
        }
    }
    assert!(!kiosk.path("Downloads/a.txt").exists());

    for row in [12, 13] {
        vnc.click(1, 100, row * 40 + 20);
        kiosk.see("other page", |it| is_plain(it, &|pixel| pixel == FIELD));
        // Only a page in the same window has the first one to go back to.
        kiosk.ask("key", &["alt+left"]);
        kiosk.see("page", |it| is_plain(it, &is_ground));
    }
}

#[test]
#[ignore = "make test-web"]
fn a_vnc_client_sees_a_turned_screen_and_clicks_in_the_right_place() {
    for degrees in ["90", "270"] {
        let (site, kiosk) = open(&["--rotate", degrees]);
        let shown = kiosk.see("form", |it| centre_of(it, FIELD).is_some());
        let mut vnc = Vnc::attach(&kiosk);
        assert_eq!(vnc.picture().difference(&shown, 0), None);
        vnc.click(1, 450, 120);
        assert_eq!(site.wait_for("click"), "click 450 120");
    }
}

#[test]
#[ignore = "make test-web"]
fn a_scaled_page_knows_its_ratio_and_is_sharp() {
    for (scale, ratio) in [("200%", "2"), ("1.5", "1.5")] {
        let (site, kiosk) = open(&["--scale", scale, "--device", "headless:1280x800"]);
        site.wait_for(&format!("ratio {ratio}"));
        kiosk.see(&format!("stripes at {ratio}"), |shown| {
            (0..60).all(|x| shown.pixel(x, 30) == if x % 2 == 1 { [255; 3] } else { [255, 0, 0] })
                && [(60, 30), (1279, 799)]
                    .iter()
                    .all(|&(x, y)| shown.pixel(x, y) == GROUND)
        });
        kiosk.tap((600, 300));
        assert_eq!(
            site.wait_for("click"),
            if ratio == "2" {
                "click 300 150"
            } else {
                "click 400 200"
            }
        );
    }
}
