//! One LVGL program on LVGL's own DRM driver and on toolkits/lvgl.

use std::path::{Path, PathBuf};
use std::process::Command;

use scanout_benches::{Samples, Table, rounds, turns, unit};
use suite_package::{artifact_path, checkout, run};
use vkms_ci::{Gpu, Guest, Picture};

use crate::trial::read_report;

const DRIVERS: [&str; 2] = ["own", "scanout"];
const SCENES: [(&str, &str); 4] = [
    ("label", "a label changes"),
    ("box", "a box moves"),
    ("list", "a list scrolls"),
    ("screen", "the whole screen changes"),
];

fn folder() -> PathBuf {
    artifact_path("lvgl")
}

/// Builds the LVGL program once for each driver. This runs on the host, not in the guest.
pub fn build(libegl: &Path) {
    let flags = ["-O2", "-DLV_USE_LINUX_DRM=1", "-I/usr/include/libdrm"];
    run(Command::new(checkout().join("scripts/build-lvgl"))
        .arg(folder())
        .args(flags));
    let (built, libegl) = (libegl, folder().join("libEGL.so.1"));
    std::fs::copy(built, &libegl).unwrap();
    for driver in DRIVERS {
        let mut cc = Command::new("cc");
        cc.current_dir(checkout())
            .args(flags)
            .args(["-Wall", "-Wextra", "-Werror"]);
        cc.args([
            "-Itoolkits/lvgl",
            "-Ilibegl/include",
            "benches/lvgl/ui.c",
            "-isystem",
        ])
        .arg(folder());
        match driver {
            "own" => cc.args(["-DOWN_DRIVER", "-Wl,--wrap=drmModeGetConnector"]),
            _ => cc
                .args(["toolkits/lvgl/lv_scanout.c", "-Wl,-rpath,$ORIGIN"])
                .arg(&libegl),
        };
        run(cc
            .arg(folder().join("liblvgl.a"))
            .args(["-ldrm", "-o"])
            .arg(folder().join(driver)));
    }
}

/// Runs the program, and returns the median CPU time of a frame. `look` is called while the last
/// frame is on screen.
fn trial(driver: &str, scene: &str, frames: u32, look: impl FnOnce()) -> f64 {
    let mut command = Command::new(folder().join(driver));
    command.args([scene, &frames.to_string()]);
    command.env("SCANOUT_MODE", "1920x1080@60");
    let line = read_report(&mut command, look);
    Samples::from_iter(line.split_whitespace().map(|it| it.parse().unwrap())).median()
}

pub fn lvgl(guest: &Guest) {
    let heading = ["scene", "its own driver", "scanout", "scanout / its own"];
    let mut table = Table::new(
        &format!("A frame of LVGL at 1920x1080: {}", unit()),
        &heading,
    );
    let screen = guest.card(Gpu::Vkms).screen(0);
    for (scene, name) in SCENES {
        let mut expected = Picture::from_fn(1, 1, |_, _| [0; 3]);
        trial("own", scene, 1, || {
            // The first capture may still show the previous frame.
            screen.capture();
            expected = screen.capture();
        });
        trial("scanout", scene, 1, || screen.wait_for(&expected));

        let mut samples = [Samples::default(), Samples::default()];
        for index in (0..rounds(7)).flat_map(|round| turns(2, round)) {
            samples[index].push(trial(DRIVERS[index], scene, 15, || {}));
        }
        let cells = [&samples[0], &samples[1], &samples[1].over(&samples[0])];
        table.row(name, cells);
    }
    println!("{table}");
}
