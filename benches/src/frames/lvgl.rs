//! Measures benches/lvgl/ui.c on three drivers: LVGL's own DRM driver, and toolkits/lvgl with the full
//! and with the small libEGL.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use scanout_benches::{Samples, Table, micros, rounds, turns, unit, wall_time};
use suite_package::{artifact_path, checkout, run};
use vkms_ci::{Gpu, Guest, Picture};

use crate::contender::Build;
use crate::trial::{let_the_console_settle, memory_kib, read_report};

/// The folder of each program, and the libEGL that it runs on.
const DRIVERS: [(&str, Option<Build>); 3] = [
    ("own", None),
    ("full", Some(Build::Full)),
    ("small", Some(Build::Small)),
];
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
pub fn build() {
    let flags = ["-O2", "-DLV_USE_LINUX_DRM=1", "-I/usr/include/libdrm"];
    run(Command::new(checkout().join("scripts/build-lvgl"))
        .arg(folder())
        .args(flags));
    for (driver, build) in DRIVERS {
        let own = folder().join(driver);
        let _ = fs::remove_file(&own);
        fs::create_dir_all(&own).unwrap();
        let mut cc = Command::new("cc");
        cc.current_dir(checkout())
            .args(flags)
            .args(["-s", "-Wall", "-Wextra", "-Werror"]);
        cc.args([
            "-Itoolkits/lvgl",
            "-Ilibegl/include",
            "benches/lvgl/ui.c",
            "-isystem",
        ])
        .arg(folder());
        if let Some(build) = build {
            let libegl = own.join("libEGL.so.1");
            run(Command::new("strip")
                .arg(build.path())
                .arg("-o")
                .arg(&libegl));
            cc.args(["toolkits/lvgl/lv_scanout.c", "-Wl,-rpath,$ORIGIN"])
                .arg(libegl);
        } else {
            cc.args(["-DOWN_DRIVER", "-Wl,--wrap=drmModeGetConnector"]);
        }
        run(cc
            .arg(folder().join("liblvgl.a"))
            .args(["-Wl,--as-needed", "-ldrm", "-o"])
            .arg(own.join("ui")));
    }
}

/// Times are in microseconds.
struct Outcome {
    start_wall: f64,
    start_cpu: f64,
    median_frame: f64,
    resident_kib: f64,
    /// The program and the libraries that it has loaded, except the C library's own.
    files_kib: f64,
}

fn files_kib(pid: u32) -> f64 {
    let maps = fs::read_to_string(format!("/proc/{pid}/maps")).unwrap();
    let code = maps.lines().filter(|line| line.contains(" r-xp "));
    let files = code.filter_map(|line| Some(&line[line.find('/')?..]));
    let files = files.filter(|path| !path.contains("/libc.so") && !path.contains("/ld-linux"));
    files
        .map(|path| fs::metadata(path).unwrap().len() as f64 / 1024.0)
        .sum()
}

/// Runs the program. `look` is called while the last frame is on screen.
fn trial(driver: &str, scene: &str, frames: u32, look: impl FnOnce()) -> Outcome {
    let mut command = Command::new(folder().join(driver).join("ui"));
    command.args([scene, &frames.to_string()]);
    command.env("SCANOUT_MODE", "1920x1080@60");
    let_the_console_settle();
    let (spawned, mut sizes) = (micros(wall_time()), [0.0; 2]);
    let line = read_report(&mut command, |pid| {
        sizes = [memory_kib(&pid.to_string(), "Rss:"), files_kib(pid)];
        look();
    });
    let mut numbers = line.split_whitespace().map(|it| it.parse::<f64>().unwrap());
    Outcome {
        start_wall: numbers.next().unwrap() - spawned,
        start_cpu: numbers.next().unwrap(),
        median_frame: Samples::from_iter(numbers).median(),
        resident_kib: sizes[0],
        files_kib: sizes[1],
    }
}

pub fn lvgl(guest: &Guest) {
    let heading = [
        "measure",
        "its own driver",
        "libEGL",
        "/ its own",
        "small libEGL",
        "/ its own",
    ];
    let mut table = Table::new(&format!("LVGL at 1920x1080: times in {}", unit()), &heading);
    let screen = guest.card(Gpu::Vkms).screen(0);
    let mut add_row = |name: &str, outcomes: &[Vec<Outcome>; 3], figure: fn(&Outcome) -> f64| {
        let [own, full, small] = outcomes
            .each_ref()
            .map(|it| Samples::from_iter(it.iter().map(figure)));
        table.row(
            name,
            [&own, &full, &full.over(&own), &small, &small.over(&own)],
        );
    };
    for (scene, name) in SCENES {
        let mut expected = Picture::from_fn(1, 1, |_, _| [0; 3]);
        trial("own", scene, 1, || {
            // The first capture may still show the previous frame.
            screen.capture();
            expected = screen.capture();
        });
        for (driver, _) in &DRIVERS[1..] {
            trial(driver, scene, 1, || screen.wait_for(&expected));
        }

        let mut outcomes: [Vec<Outcome>; 3] = Default::default();
        for index in (0..rounds(7)).flat_map(|round| turns(DRIVERS.len(), round)) {
            outcomes[index].push(trial(DRIVERS[index].0, scene, 15, || {}));
        }
        if scene == SCENES[0].0 {
            add_row("program and libraries, KiB", &outcomes, |it| it.files_kib);
            add_row("resident, KiB", &outcomes, |it| it.resident_kib);
            add_row("start, elapsed", &outcomes, |it| it.start_wall);
            add_row("start, CPU", &outcomes, |it| it.start_cpu);
        }
        add_row(name, &outcomes, |it| it.median_frame);
    }
    println!("{table}");
}
