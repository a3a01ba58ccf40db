//! Stock programs that need no card. Run by `make test-programs`.

mod stock;

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::Once;

use suite_egl::program_path;
use suite_package::run;
use vkms_ci::Picture;

fn prepare() {
    static PREPARED: Once = Once::new();
    PREPARED.call_once(stock::prepare);
}

fn same_under_scanout(program: &[&str], variables: &[(&str, &str)]) -> String {
    prepare();
    // Were a program to reach for our display, it must not get this machine's screen.
    let variables = [variables, &[("SCANOUT_DEVICE", "headless")]].concat();
    stock::same_under_scanout(program, &variables, |_| true, |_| ())
}

/// An X server of the test's own, and its name.
struct Xvfb(Child, String);

impl Xvfb {
    fn start() -> Self {
        let mut command = Command::new("Xvfb");
        command.args(["-displayfd", "1", "-nolisten", "tcp", "-noreset"]);
        let mut server = command.stdout(Stdio::piped()).spawn().unwrap();
        let number = BufReader::new(server.stdout.take().unwrap()).lines().next();
        Self(server, format!(":{}", number.unwrap().unwrap()))
    }
}

impl Drop for Xvfb {
    fn drop(&mut self) {
        // The X server removes its socket on SIGTERM.
        run(Command::new("sh").args(["-c", "kill $0", &self.0.id().to_string()]));
        self.0.wait().unwrap();
    }
}

#[test]
#[ignore = "make test-programs"]
fn wflinfo_with_no_window_system() {
    for api in ["gles2", "gl"] {
        let program = [
            "wflinfo",
            "--verbose",
            "--platform=surfaceless_egl",
            "--api",
            api,
        ];
        assert!(same_under_scanout(&program, &[]).contains("OpenGL renderer string"));
    }
}

#[test]
#[ignore = "make test-programs"]
fn es2_info_and_wflinfo_under_x() {
    let server = Xvfb::start();
    let variables = [("DISPLAY", &*server.1)];
    let es2_info = format!(
        "es2_info.{}",
        run(Command::new("cc").arg("-dumpmachine")).trim()
    );
    assert!(same_under_scanout(&[&es2_info], &variables).contains("GL_RENDERER"));
    let wflinfo = ["wflinfo", "--platform=x11_egl", "--api=gles2"];
    assert!(same_under_scanout(&wflinfo, &variables).contains("OpenGL renderer string"));
}

#[test]
#[ignore = "make test-programs"]
fn sdl_off_screen() {
    let program = program_path("sdl");
    let said = same_under_scanout(
        &[program.to_str().unwrap()],
        &[("SDL_VIDEODRIVER", "offscreen")],
    );
    assert!(
        said.starts_with("offscreen") && said.ends_with("255 102 0"),
        "{said}"
    );
}

#[test]
#[ignore = "make test-programs"]
fn qt_quick_is_right_on_the_headless_device_with_nothing_set() {
    prepare();
    for (degrees, size) in [("0", (700, 420)), ("90", (420, 700))] {
        let capture = program_path(&format!("qt-{degrees}.png"));
        let _ = std::fs::remove_file(&capture);
        let mut command = Command::new(stock::scanout());
        // Qt would otherwise grab this machine's keyboard and mouse.
        command.env_clear().env("QT_QPA_EGLFS_DISABLE_INPUT", "1");
        command.args([
            "run",
            "--device=headless:700x420",
            "--rotate",
            degrees,
            "--capture",
        ]);
        run(command
            .arg(&capture)
            .args([stock::QML, stock::SCENE, "--", "once"]));
        let picture = Picture::read_png(&capture).unwrap();
        assert_eq!((picture.width(), picture.height()), size);
        assert!(stock::is_the_scene(&picture), "see {capture:?}");
    }
}
