//! Other people's programs, unmodified, upright and turned.

use std::fs;
use std::path::PathBuf;

use suite_fbdev::{fbdev, panel, picture, program, scanout};
use suite_package::artifact_path;
use suite_support::devices::Device;
use vkms_ci::{Gpu, Guest, Machine, Picture, Screen, Test, tests};

use crate::running::{Running, VGA, turned};

fn lvgl() -> PathBuf {
    let folder = artifact_path("../lvgl").display().to_string();
    let driver = format!("{folder}/lvgl/src/drivers/display/fb/lv_linux_fbdev.c");
    let flags = [
        "-DLV_USE_OS=LV_OS_PTHREAD",
        "-DLV_USE_LINUX_FBDEV=1",
        "-isystem",
        &folder,
        &driver,
        &format!("{folder}/liblvgl.a"),
    ];
    program("lvgl", &flags)
}

fn i386() -> PathBuf {
    program(
        "i386",
        &[
            "-m32",
            "-nostdlib",
            "-static",
            "-fno-pie",
            "-fno-stack-protector",
        ],
    )
}

pub fn machine() -> Machine {
    let _built = (scanout(), panel(), lvgl(), i386());
    Machine::new().gpu(Gpu::Bochs).udev().memory_mib(2048)
}

/// Each script shows picture 1 and goes on running. The picture is in /run, in three forms.
const SCRIPTS: [(&str, &str); 7] = [
    (
        "ffmpeg",
        "exec ffmpeg -nostdin -loglevel error -re -loop 1 -framerate 2 -i /run/picture.png -pix_fmt bgra -f fbdev /dev/fb0",
    ),
    (
        "fbdevsink",
        "exec gst-launch-1.0 -q filesrc location=/run/picture.png ! pngdec ! videoconvert ! imagefreeze ! video/x-raw,framerate=2/1 ! fbdevsink",
    ),
    (
        "fbi",
        "exec fbi -d /dev/fb0 -noverbose /run/picture.png </dev/tty0",
    ),
    ("lvgl", "exec $LVGL"),
    ("a_static_program", "exec $PANEL draw=1 sleep"),
    ("a_32_bit_program", "exec $I386"),
    ("cat", "cat /run/picture.raw >/dev/fb0 && exec sleep inf"),
];

pub fn tests() -> Vec<Test> {
    let shows = |(name, script): (&str, &'static str)| {
        Test::new(name, move |guest| {
            upright_and_turned(guest, script, |_, _, _| ())
        })
    };
    SCRIPTS
        .map(shows)
        .into_iter()
        .chain(tests![qt_linuxfb_with_touch, tslib])
        .collect()
}

/// Calls `then` with the program, its screen, and whether the picture is turned.
fn upright_and_turned(
    guest: &Guest,
    script: &str,
    mut then: impl FnMut(&mut Running, &Screen, bool),
) {
    let screen = guest.card(Gpu::Bochs).screen(0);
    for (rotation, size) in [("0", VGA), ("90", (VGA.1, VGA.0))] {
        let upright = picture(1, size);
        upright.write_png("/run/picture.png").unwrap();
        let raw = upright
            .bytes()
            .chunks(3)
            .flat_map(|it| [it[2], it[1], it[0], 0]);
        fs::write("/run/picture.raw", Vec::from_iter(raw)).unwrap();
        let mut command = fbdev();
        command.args([
            "--mode", "640x480", "--rotate", rotation, "--", "sh", "-c", script,
        ]);
        command
            .env("PANEL", panel())
            .env("LVGL", lvgl())
            .env("I386", i386());
        command
            .env("GST_REGISTRY", "/run/gst.bin")
            .env("GST_PLUGIN_SYSTEM_PATH", few_plugins(guest));
        let (mut running, is_turned) = (Running::start(&mut command), rotation != "0");
        screen.wait_for(&if is_turned { turned(&upright) } else { upright });
        then(&mut running, &screen, is_turned);
    }
}

/// A folder with only the plug-ins that are needed, since scanning them all takes an emulated CPU minutes.
fn few_plugins(guest: &Guest) -> &'static str {
    let names = "coreelements png videoconvertscale imagefreeze fbdevsink";
    guest.sh(&format!("mkdir -p /run/gst && for it in {names}; do ln -sf /usr/lib/*/gstreamer-1.0/libgst$it.so /run/gst/; done"));
    "/run/gst"
}

/// Each run touches another place, since the kernel reports only the positions that have changed.
fn touch(is_turned: bool) -> (u32, u32) {
    if is_turned { (200, 100) } else { (500, 130) }
}

/// Puts a red square of 21 pixels around each touch.
const QML: &str = r#"import QtQuick
Window {
    visible: true
    visibility: Window.FullScreen
    Image { source: "file:/run/picture.png" }
    Rectangle { visible: finger.pressed; x: finger.x - 10; y: finger.y - 10; width: 21; height: 21; color: "red" }
    MultiPointTouchArea { anchors.fill: parent; touchPoints: [TouchPoint { id: finger }] }
}"#;

fn qt_linuxfb_with_touch(guest: &Guest) {
    fs::write("/run/sign.qml", QML).unwrap();
    let mut glass = Device::touchscreen("glass");
    guest.sh("udevadm settle");
    let script =
        "QT_QPA_FB_HIDECURSOR=1 QT_QUICK_BACKEND=software exec /usr/lib/qt6/bin/qml /run/sign.qml";
    upright_and_turned(guest, script, |_, screen, is_turned| {
        let at = touch(is_turned);
        glass.touch(0, at);
        let is_red = |seen: &Picture, dx: i32, dy: i32| {
            seen.pixel(at.0.wrapping_add_signed(dx), at.1.wrapping_add_signed(dy)) == [255, 0, 0]
        };
        screen.wait_until("the square under the finger", |it| {
            is_red(it, -8, -8) && is_red(it, 8, 8)
        });
        glass.lift(0);
    });
}

fn tslib(guest: &Guest) {
    let mut glass = Device::touchscreen("glass");
    guest.sh("udevadm settle; printf 'module_raw input\\nmodule linear\\n' >/run/ts.conf");
    let script = "$PANEL draw=1; echo $$; TSLIB_CONFFILE=/run/ts.conf exec stdbuf -oL ts_print";
    upright_and_turned(guest, script, |running, _, is_turned| {
        let (pid, at) = (running.line(), touch(is_turned));
        // tslib reads its calibration after it has opened the device, and then blocks in `read`.
        vkms_ci::wait_until("tslib to read", || {
            fs::read_to_string(format!("/proc/{pid}/wchan"))
                .unwrap()
                .contains("evdev_read")
        });
        glass.touch(0, at);
        let line = running.line();
        glass.lift(0);
        let seen = Vec::from_iter(
            line.split_whitespace()
                .skip(1)
                .take(2)
                .map(|it| it.parse::<u32>().unwrap()),
        );
        let expected = if is_turned {
            [at.1, VGA.0 - 1 - at.0]
        } else {
            at.into()
        };
        assert!(
            seen[0].abs_diff(expected[0]) <= 1 && seen[1].abs_diff(expected[1]) <= 1,
            "{line}"
        );
    });
}
