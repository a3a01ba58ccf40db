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

/// Where [`lvgl`] has put a program.
pub fn lvgl_path(name: &str, depth: u32) -> PathBuf {
    suite_egl::program_path(&format!("lvgl-{name}-{depth}"))
}

/// Compiles a file of the checkout with the driver. For the host only.
pub fn lvgl(source: &str, depth: u32) -> Command {
    let name = Path::new(source).file_stem().unwrap().to_string_lossy();
    lvgl_with(&name, source, depth, &[])
}

/// As [`lvgl`], under this name and with more arguments for the compiler.
pub fn lvgl_with(name: &str, source: &str, depth: u32, more: &[String]) -> Command {
    let (library, driver) = (built("lvgl"), checkout().join("toolkits/lvgl"));
    let sources = [checkout().join(source), driver.join("lv_scanout.c")];
    let flags = [
        format!("-DLV_COLOR_DEPTH={depth}"),
        // As mk/toolkits.mk builds the library.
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

/// One of toolkits/slint/examples.
pub fn slint(example: &str) -> Command {
    Command::new(built(&format!("slint/debug/examples/{example}")))
}

/// Lays the package out as its wheel does. For the host only.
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

/// The system's Python on a file of the checkout, after [`prepare_python`].
pub fn python(script: &str) -> Command {
    let mut python = Command::new("/usr/bin/python3");
    python.args(["-B", "-u"]).arg(checkout().join(script));
    python.env("PYTHONPATH", artifact_path("python"));
    python
}
