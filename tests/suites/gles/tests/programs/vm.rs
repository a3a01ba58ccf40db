//! Stock programs on a kernel driver, and under the shipped unit. Run by `make test-programs`.

mod stock;

use std::fs;
use std::io::Write;
use std::process::{Child, ExitCode};
use std::thread;
use std::time::Duration;

use stock::same_under_scanout;
use suite_egl::program_path;
use suite_package::checkout;
use vkms_ci::{Gpu, Guest, Machine, Picture, Root, Suite, Test, tests};

fn main() -> ExitCode {
    let bare = || {
        stock::prepare();
        Machine::new()
            .gpu(Gpu::Bochs)
            .udev()
            .kernel_argument("video=640x480")
    };
    let slow = |tests: Vec<Test>| {
        let slow = |test: Test| test.deadline(Duration::from_secs(900)).ignored();
        Vec::from_iter(tests.into_iter().map(slow))
    };
    Suite::new()
        .group(
            "stock",
            bare,
            slow(tests![kmscube, glmark2, sdl_on_kmsdrm, wflinfo_on_gbm]),
        )
        .group(
            "unit",
            board,
            slow(tests![
                qt_quick_is_right_upright_and_turned,
                vendors_gpus_can_be_opened
            ]),
        )
        .run()
}

/// These programs can take longer to start than the usual wait allows, so the test's deadline rules.
fn await_picture(guest: &Guest, name: &str, mut accept: impl FnMut(&Picture) -> bool) {
    let screen = guest.card(Gpu::Bochs).screen(0);
    loop {
        if let Some(picture) = screen.try_capture().filter(&mut accept) {
            return picture
                .write_png(guest.results().join(format!("{name}.png")))
                .unwrap();
        }
        thread::sleep(Duration::from_secs(1));
    }
}

/// Waits for the program's picture, then ends the program with a line of input.
fn watch(guest: &Guest, name: &str, child: &mut Child, accept: impl Fn(&Picture) -> bool) {
    await_picture(guest, name, |picture| {
        assert_eq!(child.try_wait().unwrap(), None, "{name} has ended");
        accept(picture)
    });
    writeln!(child.stdin.as_ref().unwrap()).unwrap();
}

fn kmscube(guest: &Guest) {
    let is_grey = |pixel: [u8; 3]| pixel.iter().all(|part| part.abs_diff(128) <= 1);
    let cube = |picture: &Picture| {
        is_grey(picture.pixel(0, 0))
            && !is_grey(picture.pixel(picture.width() / 2, picture.height() / 2))
    };
    // The client extensions include our own.
    let keep = |line: &str| {
        !["client extensions", "Rendered", "Using display"]
            .iter()
            .any(|word| line.contains(word))
    };
    let said = same_under_scanout(&["kmscube"], &[], keep, |child| {
        watch(guest, "kmscube", child, cube)
    });
    assert!(
        said.contains("Mesa Project") && said.contains("user interrupted"),
        "{said}"
    );
}

fn glmark2(_: &Guest) {
    let program = ["glmark2-es2-drm", "--validate", "-b", "build"];
    let said = same_under_scanout(&program, &[], |_| true, |_| ());
    assert!(said.contains("Validation: Success"), "{said}");
}

fn sdl_on_kmsdrm(guest: &Guest) {
    let (program, variables) = (program_path("sdl"), [("SDL_VIDEODRIVER", "kmsdrm")]);
    let orange = |picture: &Picture| picture.pixel(320, 240) == [255, 102, 0];
    let said = same_under_scanout(
        &[program.to_str().unwrap()],
        &variables,
        |_| true,
        |child| watch(guest, "sdl", child, orange),
    );
    assert!(
        said.starts_with("KMSDRM") && said.ends_with("255 102 0"),
        "{said}"
    );
}

fn wflinfo_on_gbm(guest: &Guest) {
    let card = guest.card(Gpu::Bochs).path();
    let variables = [("WAFFLE_GBM_DEVICE", card.to_str().unwrap())];
    let program = ["wflinfo", "--platform=gbm", "--api=gles2"];
    assert!(same_under_scanout(&program, &variables, |_| true, |_| ()).contains("llvmpipe"));
}

/// A board with the units, the command and the library installed.
fn board() -> Machine {
    stock::prepare();
    let library = fs::canonicalize(suite_egl::library_dir().join("libEGL.so.1")).unwrap();
    let files = [
        (
            "systemd/scanout@.service",
            "systemd/system/scanout@.service",
        ),
        (
            "systemd/scanout-vt@.service",
            "systemd/system/scanout-vt@.service",
        ),
        ("systemd/scanout.sysusers", "sysusers.d/scanout.conf"),
        ("udev/70-scanout.rules", "udev/rules.d/70-scanout.rules"),
    ];
    let machine = Machine::new()
        .root(Root::Systemd)
        .gpu(Gpu::Bochs)
        .memory_mib(2048);
    let copy = |machine: Machine, (from, to)| {
        machine.copy(checkout().join(from), format!("/usr/local/lib/{to}"))
    };
    (files.into_iter().fold(machine, copy))
        .copy(stock::scanout(), "/usr/local/bin/scanout")
        .copy(library, "/usr/local/lib/scanout/libEGL.so.1")
        .copy(stock::SCENE, "/srv/scene.qml")
        .setup("systemd-sysusers")
}

fn start_service(guest: &Guest, settings: &str) {
    fs::write("/etc/default/scanout", settings).unwrap();
    guest.sh("systemctl stop scanout@tty7; systemctl start --no-block scanout@tty7");
}

fn qt_quick_is_right_upright_and_turned(guest: &Guest) {
    // The host is the same Debian release, so its Qt and Mesa save building a disk that has them.
    guest.sh(
        "mkdir -p /host && mount -t 9p -o ro,trans=virtio,version=9p2000.L,msize=512000,cache=loose host /host &&
         modprobe overlay && for folder in /usr/lib/x86_64-linux-gnu /usr/lib/qt6 /usr/share /etc/fonts; do
             mkdir -p $folder && mount -t overlay -o lowerdir=$folder:/host$folder lent $folder || exit
         done",
    );
    for (degrees, gl) in [(0, "auto"), (90, "gbm")] {
        let program = format!("scanout run {} /srv/scene.qml", stock::QML);
        start_service(
            guest,
            &format!(
                "SCANOUT_PROGRAM={program}\nSCANOUT_MODE=640x480\nSCANOUT_ROTATE={degrees}\nSCANOUT_GL={gl}\n"
            ),
        );
        await_picture(guest, &format!("qt-{degrees}"), |shown| {
            let (width, height) = (shown.width(), shown.height());
            (width, height) == (640, 480)
                && stock::is_the_scene(&match degrees {
                    0 => shown.clone(),
                    _ => Picture::from_fn(height, width, |x, y| shown.pixel(width - 1 - y, x)),
                })
        });
        vkms_ci::wait_until("readiness", || {
            guest
                .sh("systemctl show --value -p ActiveState scanout@tty7")
                .trim()
                == "active"
        });
    }
    guest.sh("systemctl stop scanout@tty7");
}

/// No driver is behind these nodes, so an open that the unit allows fails for that reason instead.
fn vendors_gpus_can_be_opened(guest: &Guest) {
    let nodes = ["mali0", "nvidiactl", "nvidia0", "nvidia-modeset", "other"];
    for (minor, node) in (200..).zip(nodes) {
        guest.sh(&format!("mknod -m 666 /dev/{node} c 240 {minor}"));
    }
    let script = format!(
        "for node in {}; do cat /dev/$node; done >result.new 2>&1; mv result.new result; sleep inf\n",
        nodes.join(" ")
    );
    fs::write("/srv/open.sh", format!("cd /var/lib/scanout\n{script}")).unwrap();
    start_service(guest, "SCANOUT_PROGRAM=sh /srv/open.sh\n");
    let result = vkms_ci::wait_for("the result", || {
        fs::read_to_string("/var/lib/scanout/result").ok()
    });
    let denied = |line: &str| line.ends_with("Operation not permitted");
    assert_eq!(
        Vec::from_iter(result.lines().map(denied)),
        [false, false, false, false, true],
        "{result}"
    );
}
