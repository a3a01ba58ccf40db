//! Programs on each back end. `make test-toolkits` builds LVGL and Slint for them.

use std::path::{Path, PathBuf};
use std::process::{Child, Command};

use suite_package::{artifact, artifact_path, checkout, run};

/// Ends a program when it is dropped.
pub struct Running(pub Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

fn built(path: &str) -> PathBuf {
    let path = artifact_path("..").join(path);
    assert!(path.exists(), "`make test-toolkits` builds {path:?}");
    path
}

/// The path of a program that [`lvgl`] has compiled.
pub fn lvgl_path(name: &str, depth: u32) -> PathBuf {
    suite_egl::program_path(&format!("lvgl-{name}-{depth}"))
}

/// Compiles `source`, a file of the checkout, with the LVGL driver. For the host only.
pub fn lvgl(source: &str, depth: u32) -> Command {
    let name = Path::new(source).file_stem().unwrap().to_string_lossy();
    lvgl_with(&name, source, depth, &[])
}

/// Like [`lvgl`], but names the program `name` and passes `more` to the compiler.
pub fn lvgl_with(name: &str, source: &str, depth: u32, more: &[String]) -> Command {
    let (library, driver) = (built("lvgl"), checkout().join("toolkits/lvgl"));
    let sources = [checkout().join(source), driver.join("lv_scanout.c")];
    let flags = [
        format!("-DLV_COLOR_DEPTH={depth}"),
        // This flag must match the library that mk/toolkits.mk builds.
        "-DLV_USE_OS=LV_OS_PTHREAD".into(),
        format!("-I{}", driver.display()),
        format!("-isystem{}", library.display()),
        format!("{}/liblvgl.a", library.display()),
    ];
    let flags = Vec::from_iter(more.iter().chain(&flags).map(String::as_str));
    let name = format!("lvgl-{name}-{depth}");
    Command::new(suite_egl::compile(&name, &sources, &flags))
}

/// Compiles signs/behaviour.c, whose argument names a case. For the host only.
pub fn lvgl_behaviour() -> Command {
    let wraps = ["lv_lock", "lv_unlock", "eglLockSurfaceKHR"].map(|it| format!("-Wl,--wrap={it}"));
    lvgl_with(
        "behaviour",
        "tests/suites/toolkits/signs/behaviour.c",
        32,
        &wraps,
    )
}

/// The command for a built example of toolkits/slint.
pub fn slint(example: &str) -> Command {
    Command::new(built(&format!("slint/debug/examples/{example}")))
}

/// Lays the Python package out in the target folder as its wheel does. For the host only.
pub fn prepare_python() {
    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| {
        let script =
            r#"mkdir -p "$0" && cp -sfr "$1" "$0" && ln -sf "$2" "$0/scanout/_scanout.abi3.so""#;
        run(Command::new("sh").args(["-c", script]).args([
            artifact_path("python"),
            checkout().join("toolkits/python/scanout"),
            artifact("scanout-python", "lib_scanout.so"),
        ]));
    });
}

/// The command that runs a script of the checkout in the system's Python. Call [`prepare_python`]
/// first.
pub fn python(script: &str) -> Command {
    let mut python = Command::new("/usr/bin/python3");
    python.args(["-B", "-u"]).arg(checkout().join(script));
    python.env("PYTHONPATH", artifact_path("python"));
    python
}
