//! Stock programs on a kernel driver, and under the shipped unit. Run by `make test-programs`.

mod sandbox;
mod stock;

use std::fs;
use std::io::Write;
use std::process::{Child, ExitCode};
use std::thread;
use std::time::{Duration, Instant};

use stock::same_under_scanout;
use suite_egl::program_path;
use suite_package::{LEND_HOST_FOLDERS, installed_tree};
use suite_support::devices::Device;
use vkms_ci::{Force, Gpu, Guest, Machine, Picture, Root, Suite, Test, tests};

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
                qt_quick_takes_touches_and_keys_and_fits_another_screen,
                qt_quick_takes_touches_and_keys_on_a_turned_screen,
                sandbox::sdl_runs_on_wayland,
                sandbox::a_program_linked_against_a_prefix_in_a_home_runs,
                vendors_gpus_can_be_opened,
                qt_is_restarted_when_it_ignores_the_loss_of_its_context
            ]),
        )
        .run()
}

/// These programs can take longer to start than the usual wait allows, so the test's deadline rules.
fn await_picture(guest: &Guest, gpu: Gpu, name: &str, mut accept: impl FnMut(&Picture) -> bool) {
    let screen = guest.card(gpu).screen(0);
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
    await_picture(guest, Gpu::Bochs, name, |picture| {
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
    sandbox::with_programs(Machine::new())
        .root(Root::Systemd)
        .gpu(Gpu::Virtio)
        .keyboard()
        .memory_mib(2048)
        .copy(installed_tree("programs"), "/usr/local")
        .copy(stock::SCENE, "/srv/scene.qml")
        .setup("systemd-sysusers")
}

fn start_service(guest: &Guest, settings: &str) {
    fs::write("/etc/default/scanout", settings).unwrap();
    guest.sh("systemctl stop scanout@tty7; systemctl start --no-block scanout@tty7");
}

const YELLOW: [u8; 3] = [255, 255, 0];
const MAGENTA: [u8; 3] = [255, 0, 255];

/// Starts scene.qml on a 640x480 screen, and returns when `is_right` likes the picture and the
/// service is ready. The scene's mark turns magenta when `text` has been typed.
fn start_qt(guest: &Guest, text: &str, settings: &str, is_right: impl Fn(&Picture) -> bool) {
    guest.card(Gpu::Virtio).screen(0).resize(640, 480);
    guest.sh(&format!("{LEND_HOST_FOLDERS}\nudevadm settle"));
    let program = format!("scanout run {} /srv/scene.qml -- {text}", stock::QML);
    start_service(
        guest,
        &format!("SCANOUT_PROGRAM={program}\nSCANOUT_MODE=preferred\n{settings}"),
    );
    let start = Instant::now();
    await_picture(guest, Gpu::Virtio, &format!("qt-{text}"), |shown| {
        if start.elapsed() > Duration::from_secs(300) {
            shown
                .write_png(guest.results().join("qt-wrong.png"))
                .unwrap();
            panic!("no scene: {}", guest.sh("journalctl -n 40 -u scanout@tty7"));
        }
        (shown.width(), shown.height()) == (640, 480) && is_right(shown)
    });
    vkms_ci::wait_until("readiness", || {
        guest
            .sh("systemctl show --value -p ActiveState scanout@tty7")
            .trim()
            == "active"
    });
}

/// The mark is 20 pixels wide, so this check allows it to be 3 pixels off.
fn wait_for_mark(guest: &Guest, (x, y): (u32, u32), colour: [u8; 3]) -> Picture {
    let corners = [(x - 7, y - 7), (x + 6, y + 6)];
    guest
        .card(Gpu::Virtio)
        .screen(0)
        .wait_until(&format!("{colour:?} at {x},{y}"), |shown| {
            corners.iter().all(|&(x, y)| {
                x < shown.width() && y < shown.height() && shown.pixel(x, y) == colour
            })
        })
}

fn tap(glass: &mut Device, at: (u32, u32)) {
    glass.touch(0, at);
    glass.lift(0);
}

/// Qt reads /dev/input itself, beside the unit's SCANOUT_CONSOLE_KEYS=off.
fn qt_quick_takes_touches_and_keys_and_fits_another_screen(guest: &Guest) {
    let mut glass = Device::touchscreen("glass");
    start_qt(guest, "Zug42", "", stock::is_the_scene);
    tap(&mut glass, (100, 80));
    wait_for_mark(guest, (100, 80), YELLOW);
    guest.type_text("Zug42");
    wait_for_mark(guest, (100, 80), MAGENTA);

    let card = guest.card(Gpu::Virtio);
    let (screen, connector) = (card.screen(0), &card.connectors()[0]);
    card.force_connector(connector, Force::Off);
    screen.resize(800, 600);
    card.force_connector(connector, Force::Detect);
    screen.wait_until("the larger mode", |shown| shown.width() == 800);
    tap(&mut glass, (560, 400));
    let shown = wait_for_mark(guest, (700, 500), MAGENTA);
    assert_eq!(
        [(0, 0), (799, 0), (0, 599), (799, 599)].map(|(x, y)| shown.pixel(x, y)),
        [[255, 0, 0], [0, 255, 0], [0, 0, 255], [0x10, 0x20, 0x40]]
    );
    guest.sh("systemctl stop scanout@tty7");
}

fn qt_quick_takes_touches_and_keys_on_a_turned_screen(guest: &Guest) {
    let mut glass = Device::touchscreen("glass");
    let settings = "SCANOUT_ROTATE=90\nSCANOUT_GL=gbm\nXKB_DEFAULT_LAYOUT=de\n";
    start_qt(guest, "zY@1", settings, |shown| {
        stock::is_the_scene(&Picture::from_fn(480, 640, |x, y| shown.pixel(639 - y, x)))
    });
    tap(&mut glass, (100, 80));
    wait_for_mark(guest, (100, 80), YELLOW);
    // The keys are named as on a US keyboard. Qt's evdev handler would end at the chord.
    guest.type_text("yZ");
    guest.press(&["alt_r", "q"]);
    guest.press(&["ctrl", "alt", "backspace"]);
    guest.type_text("1");
    wait_for_mark(guest, (100, 80), MAGENTA);
    guest.sh("systemctl stop scanout@tty7");
}

/// This test replaces the card, so it comes last.
fn qt_is_restarted_when_it_ignores_the_loss_of_its_context(guest: &Guest) {
    let mut glass = Device::touchscreen("glass");
    guest.sh("d=/run/systemd/system/scanout@.service.d; mkdir -p $d; printf '[Service]\\nWatchdogSec=15\\n' >$d/quick.conf; systemctl daemon-reload");
    start_qt(guest, "lost", "SCANOUT_GL=gbm\n", stock::is_the_scene);
    let card = guest.card(Gpu::Virtio);
    card.unbind();
    card.bind();
    guest.sh("udevadm settle");
    // Qt draws, and so learns of the loss, only when something moves.
    tap(&mut glass, (100, 80));
    vkms_ci::wait_until("the restart", || {
        guest.sh("systemctl show -P NRestarts scanout@tty7") != "0\n"
    });
    let journal = guest.sh("journalctl --sync; journalctl -u scanout@tty7");
    assert!(journal.contains("ignored EGL_CONTEXT_LOST"), "{journal}");
    vkms_ci::wait_until("readiness", || {
        guest.sh("systemctl show -P ActiveState scanout@tty7") == "active\n"
    });
    await_picture(guest, Gpu::Virtio, "qt-restarted", stock::is_the_scene);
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
