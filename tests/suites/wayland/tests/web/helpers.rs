//! `--keyboard` with toolkits, and `--with`.

use std::fs;

use suite_wayland::{MAKE_FILM, MPV, centre_of, scene, scene_fault};
use vkms_ci::{Picture, wait_until};

use crate::kiosk::{FIELD, Kiosk, command};

/// Where wvkbd has the key `q` on a screen of 600x800.
pub const KEY_Q: (u32, u32) = (57, 660);
const TYPED: [u8; 3] = [0, 0x40, 0];

/// Whether the bottom of the screen has the greys of a keyboard's keys and labels.
pub fn has_keyboard(shown: &Picture) -> bool {
    let row = |y| (0..shown.width()).map(move |x| shown.pixel(x, y));
    let colours = std::collections::HashSet::<_>::from_iter(
        (shown.height() - 30..shown.height()).flat_map(row),
    );
    colours.len() > 20
}

fn in_shell(flags: &[&str], script: &str) -> Kiosk {
    Kiosk::start(&[&["run", "--wayland"], flags, &["--", "sh", "-c", script]].concat())
}

#[test]
#[ignore = "make test-web"]
fn gtk_and_qt_get_the_keyboard_while_their_field_has_the_focus() {
    for script in [
        r#"exec /usr/bin/python3 "$APPS/field.py""#,
        r#"exec /usr/lib/qt6/bin/qml "$APPS/field.qml""#,
    ] {
        let kiosk = in_shell(&["--keyboard", "--rotate", "90"], script);
        let at_bottom = |it: &Picture, colour| centre_of(it, colour).is_some_and(|(_, y)| y > 760);
        kiosk.see("field", |it| at_bottom(it, FIELD));
        kiosk.tap((300, 780));
        kiosk.see("keyboard", |it| {
            has_keyboard(it) && centre_of(it, FIELD).is_some_and(|(_, y)| y < 560)
        });
        kiosk.tap(KEY_Q);
        kiosk.find("letter", TYPED);
        kiosk.tap((300, 100));
        kiosk.see("no keyboard", |it| at_bottom(it, TYPED));
    }
}

#[test]
#[ignore = "make test-web"]
fn squeekboard_types_as_an_input_method() {
    let (programs, mut command) = (tempfile::tempdir().unwrap(), command());
    std::os::unix::fs::symlink("/usr/bin/squeekboard", programs.path().join("squeekboard"))
        .unwrap();
    command.env("PATH", programs.path());
    let field = suite_wayland::app("field.py");
    let flags = [
        "run",
        "--wayland",
        "--keyboard",
        "--rotate",
        "90",
        "/usr/bin/python3",
        field.to_str().unwrap(),
    ];
    let kiosk = Kiosk::start_from(command, &flags);
    kiosk.find("field", FIELD);
    kiosk.tap((300, 780));
    kiosk.see("keyboard", |it| {
        has_keyboard(it) && centre_of(it, FIELD).is_some_and(|(_, y)| y < 650)
    });
    kiosk.tap((82, 668));
    kiosk.find("letter", TYPED);
}

#[test]
#[ignore = "make test-web"]
fn a_clock_shows_over_a_film() {
    let bar = "bar: {height: 40, location: top, layer: top, margin: 0, background: ff00ffff, \
        center: [clock: {content: [string: {text: '{time}'}]}]}";
    let helper = format!("echo \"{bar}\" >bar.yml; exec yambar --config bar.yml");
    let kiosk = in_shell(
        &["--with", &helper],
        &format!("until [ -e ready ]; do sleep 0.1; done; {MAKE_FILM} && {MPV} --no-keepaspect"),
    );
    scene(800, 560).write_png(kiosk.path("scene.png")).unwrap();
    fs::write(kiosk.path("ready"), "").unwrap();
    kiosk.see("clock", |shown| {
        let film = Picture::from_fn(800, 560, |x, y| shown.pixel(x, y + 40));
        let has_digits = (380..420).any(|x| shown.pixel(x, 20)[1] > 128);
        shown.pixel(5, 5) == [255, 0, 255] && has_digits && scene_fault(&film, 4).is_none()
    });
}

#[test]
#[ignore = "make test-web"]
fn only_a_helper_can_capture_and_type_and_it_is_started_again() {
    let attempts = "for door in wayland-0 scanout-helpers; do
            export WAYLAND_DISPLAY=$door; grim stolen.png && exit; wtype x && exit
            (setsid sh -c 'sleep 0.2; grim stolen.png; touch tried' &)
        done";
    let script = format!(r#"({attempts}); exec /usr/bin/python3 "$APPS/field.py""#);
    let helper = "echo >>starts; [ -e seen.png ] || grim seen.png";
    let kiosk = in_shell(&["--with", helper], &script);
    let field = kiosk.find("field", FIELD);
    wait_until("the helper's second start", || {
        fs::read(kiosk.path("starts")).unwrap().len() > 1
    });
    assert!(Picture::read_png(kiosk.path("seen.png")).is_ok() && kiosk.path("tried").exists());
    assert!(
        !kiosk.path("stolen.png").exists()
            && kiosk
                .log()
                .contains("belongs to the program, and is no helper")
    );
    kiosk.tap(field);
    kiosk.ask("attach", &["wtype", "q"]);
    kiosk.find("letter", TYPED);
}
