//! The programs in `programs/`, and the picture that they draw.

use std::path::PathBuf;
use std::process::Command;
use std::sync::Mutex;

use suite_package::{artifact, artifact_path, checkout, run};
use vkms_ci::Picture;

/// The colour of a pixel of picture `number`, as in programs/pattern.h. It survives a trip through 16 bits.
pub fn colour(number: u32, x: u32, y: u32) -> [u8; 3] {
    let (red, green, blue) = (
        (x & 31) as u8,
        (y & 63) as u8,
        ((x / 32 + y / 64 * 5 + number) & 31) as u8,
    );
    [
        red << 3 | red >> 2,
        green << 2 | green >> 4,
        blue << 3 | blue >> 2,
    ]
}

/// Picture `number`, as a framebuffer of this size shows it.
pub fn picture(number: u32, (width, height): (u32, u32)) -> Picture {
    Picture::from_fn(width, height, |x, y| colour(number, x, y))
}

/// The path of `programs/NAME.c`, compiled with `flags`. On the host, each test process compiles it once.
pub fn program(name: &str, flags: &[&str]) -> PathBuf {
    static COMPILED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    let (path, mut compiled) = (
        artifact_path(&format!("fbdev-{name}")),
        COMPILED.lock().unwrap(),
    );
    if !vkms_ci::in_guest() && !compiled.contains(&path) {
        let source = checkout().join(format!("tests/suites/fbdev/programs/{name}.c"));
        let fresh = path.with_extension(std::process::id().to_string());
        run(Command::new("cc")
            .args(["-O2", "-Wall", "-Wextra", "-Werror", "-o"])
            .args([&fresh, &source])
            .args(flags));
        std::fs::rename(fresh, &path).unwrap();
        compiled.push(path.clone());
    }
    path
}

/// The static program that draws as its arguments say.
pub fn panel() -> PathBuf {
    program("panel", &["-static"])
}

/// The `scanout` command. On the host, it is built first.
pub fn scanout() -> PathBuf {
    match vkms_ci::in_guest() {
        true => artifact_path("scanout"),
        false => artifact("scanout-cli", "scanout"),
    }
}

/// `scanout run --fbdev`, ready for more flags and the program.
pub fn fbdev() -> Command {
    let mut command = Command::new(scanout());
    command.args(["run", "--fbdev"]);
    command
}
