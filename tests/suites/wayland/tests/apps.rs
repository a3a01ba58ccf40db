//! Other people's programs, unmodified, upright and turned. Run by `make test-apps`.

use std::fs::{self, File};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Stdio};

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use scanout::Size;
use scanout::headless::Headless;
use suite_wayland::{Rig, app, scene, scene_fault};
use vkms_ci::Picture;

/// A program and its children.
struct Running<'a>(Child, &'a Path);

impl Drop for Running<'_> {
    fn drop(&mut self) {
        let _ = killpg(Pid::from_raw(self.0.id() as i32), Signal::SIGKILL);
        let _ = self.0.wait();
        if std::thread::panicking() {
            eprintln!("{}", fs::read_to_string(self.1.join("log")).unwrap());
        }
    }
}

/// Runs `script` as the client, until `fault` finds nothing wrong with the screen. The script runs
/// in an empty home folder, which holds a `scene.png` of the screen's size.
fn shows(name: &str, script: &str, fault: impl Fn(&Picture) -> Option<String>) {
    for (degrees, (width, height)) in [(0, (800, 600)), (90, (600, 800))] {
        let rig = Rig::new(
            Headless::new(Size::new(800, 600)),
            degrees,
            Default::default(),
        );
        let home = tempfile::tempdir().unwrap();
        scene(width, height)
            .write_png(home.path().join("scene.png"))
            .unwrap();
        let log = File::create(home.path().join("log")).unwrap();
        let mut command = rig.command("sh");
        command
            .args(["-c", script])
            .current_dir(&home)
            .process_group(0);
        // Cargo's library path holds scanout's libEGL, which these programs must not load. They
        // need no session bus.
        command
            .env_remove("LD_LIBRARY_PATH")
            .env("DBUS_SESSION_BUS_ADDRESS", "disabled:");
        command
            .env("HOME", home.path())
            .env("APPS", app(""))
            .stdin(Stdio::null());
        command.stdout(log.try_clone().unwrap()).stderr(log);
        let mut running = Running(command.spawn().unwrap(), home.path());
        let shown = rig.wait_until(|shown| {
            assert_eq!(running.0.try_wait().unwrap(), None, "{name} has ended");
            fault(shown)
        });
        let path = suite_package::artifact_path(&format!("wayland-{name}-{degrees}.png"));
        shown.write_png(path).unwrap();
    }
}

fn shows_the_scene(name: &str, script: &str) {
    shows(name, script, |shown| scene_fault(shown, 0));
}

#[test]
#[ignore = "make test-apps"]
fn chromium() {
    let script = format!(
        r#"[ "$(id -u)" = 0 ] && root=--no-sandbox; exec chromium $root {} "file://$APPS/page.html""#,
        suite_wayland::CHROMIUM_FLAGS
    );
    shows_the_scene("chromium", &script);
}

#[test]
#[ignore = "make test-apps"]
fn cog() {
    shows_the_scene("cog", r#"exec cog "file://$APPS/page.html""#);
}

#[test]
#[ignore = "make test-apps"]
fn qt_quick() {
    shows_the_scene(
        "qt",
        r#"exec /usr/lib/qt6/bin/qml "$APPS/../../gles/programs/scene.qml""#,
    );
}

#[test]
#[ignore = "make test-apps"]
fn gtk() {
    shows_the_scene("gtk", r#"exec /usr/bin/python3 "$APPS/gtk.py""#);
}

#[test]
#[ignore = "make test-apps"]
fn pygame() {
    shows_the_scene("pygame", r#"exec /usr/bin/python3 "$APPS/game.py""#);
}

#[test]
#[ignore = "make test-apps"]
fn mpv() {
    let script = "gst-launch-1.0 -q filesrc location=scene.png ! pngdec ! imagefreeze num-buffers=10 ! \
        videoconvert ! video/x-raw,format=Y444,colorimetry=1:4:0:0,framerate=5/1 ! jpegenc quality=100 ! avimux ! filesink location=film.avi &&
        exec mpv --gpu-context=wayland --no-audio --no-osc --loop film.avi";
    shows("mpv", script, |shown| scene_fault(shown, 4));
}

#[test]
#[ignore = "make test-apps"]
fn waylandsink() {
    let script = "exec gst-launch-1.0 filesrc location=scene.png ! pngdec ! imagefreeze ! videoconvert ! waylandsink";
    shows_the_scene("waylandsink", script);
}

/// With the identity as its convolution kernel, glmark2's scene shows its texture unchanged.
#[test]
#[ignore = "make test-apps"]
fn glmark2() {
    let script = "exec glmark2-es2-wayland --fullscreen --run-forever -b 'effect2d:kernel=0,0,0;0,1,0;0,0,0;'";
    let source = Picture::read_png("/usr/share/glmark2/textures/effect-2d.png").unwrap();
    shows("glmark2", script, |shown| {
        // The mean of each of 8 by 8 cells, since the texture is stretched to the window.
        let cells = |picture: &Picture| {
            let (width, height) = (picture.width() / 8, picture.height() / 8);
            Picture::from_fn(8, 8, |column, row| {
                [0, 1, 2].map(|part| {
                    let pixels = (0..width * height).map(|at| {
                        picture.pixel(column * width + at % width, row * height + at / width)
                    });
                    (pixels.map(|it| u32::from(it[part])).sum::<u32>() / (width * height)) as u8
                })
            })
        };
        cells(shown).difference(&cells(&source), 4)
    });
}
