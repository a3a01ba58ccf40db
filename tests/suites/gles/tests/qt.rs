//! Debian's own `qml` program on our libEGL, through Qt's eglfs. Run by `make test-qt`.

use std::process::{Command, ExitCode};
use std::thread;
use std::time::Duration;

use vkms_ci::{Gpu, Guest, Machine, Picture, Suite, Test};

fn main() -> ExitCode {
    let machine = || {
        let folder = suite_egl::library_dir();
        Machine::new()
            .gpu(Gpu::Vkms)
            .memory_mib(2048)
            .env("SCANOUT_LIBRARY_DIR", folder.to_str().unwrap())
    };
    let tests = ["gbm", "readback"].map(|route| {
        Test::new(
            format!("qt_quick_shows_its_scene_by_{route}"),
            move |guest| shows_its_scene(guest, route),
        )
        .deadline(Duration::from_secs(600))
        .ignored()
    });
    Suite::new().group("qt", machine, tests).run()
}

fn shows_its_scene(guest: &Guest, route: &str) {
    let mut qml = Command::new("/usr/lib/qt6/bin/qml")
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/qt/scene.qml"))
        .env(
            "LD_LIBRARY_PATH",
            std::env::var_os("SCANOUT_LIBRARY_DIR").unwrap(),
        )
        .envs([
            ("QT_QPA_PLATFORM", "eglfs"),
            ("QT_QPA_EGLFS_INTEGRATION", "none"),
            ("QT_QPA_EGLFS_FORCE888", "1"),
            ("QT_QPA_EGLFS_HIDECURSOR", "1"),
            ("SCANOUT_GL", route),
        ])
        .spawn()
        .expect("the qml program of Debian's qml-qt6");
    let is_the_scene = |picture: &Picture| {
        let (right, bottom) = (picture.width() - 1, picture.height() - 1);
        [(0, 0), (right, 0), (0, bottom), (right, bottom)].map(|(x, y)| picture.pixel(x, y))
            == [[255, 0, 0], [0, 255, 0], [0, 0, 255], [0x10, 0x20, 0x40]]
    };
    // Qt may take longer to start than the usual wait allows, so the test's own deadline rules.
    let screen = guest.card(Gpu::Vkms).screen(0);
    let picture = loop {
        assert_eq!(qml.try_wait().unwrap(), None, "qml has ended");
        match screen.try_capture().filter(is_the_scene) {
            Some(picture) => break picture,
            None => thread::sleep(Duration::from_secs(3)),
        }
    };
    picture
        .write_png(guest.results().join(format!("{route}.png")))
        .unwrap();
    qml.kill().unwrap();
    qml.wait().unwrap();
}
