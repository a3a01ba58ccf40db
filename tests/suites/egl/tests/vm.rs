//! The C tests and examples on real kernel drivers, judged by the pixels scanned out.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, ExitCode, Stdio};

use suite_egl::{c_tests, compile, example, program_path, test_sources};
use suite_package::run;
use vkms_ci::{Gpu, Guest, Machine, Picture, Suite, tests, wait_until};

fn main() -> ExitCode {
    let tests = tests![
        lock_tests_pass_on_vkms,
        gl_tests_pass_on_vkms,
        dma_bufs_are_pixmaps,
        the_first_picture_is_a_gradient,
        partial_updates_leave_no_trail,
        the_frame_follows_a_new_screen,
        touches_paint_before_and_after_a_mode_change,
        touches_arrive_though_libinput_cannot_be_loaded,
        cairo_draws_a_gauge,
        a_vendors_program_runs_full_screen,
        off_screen_gl_runs_beside_a_kiosk,
        a_replaced_card_loses_its_contexts,
        a_card_is_replaced_in_every_gap_between_calls,
        the_mode_changes_in_every_gap_of_a_frame_on_gbm,
        a_second_cards_screen_is_read,
    ];
    Suite::new().group("c", machine, tests).run()
}

fn machine() -> Machine {
    for name in ["lock-tests", "gl-tests", "card-tests", "gap-tests"] {
        c_tests(name);
    }
    for name in [
        "first_picture",
        "partial_update",
        "mode_change",
        "touch",
        "cairo",
    ] {
        example(name);
    }
    compile("vendor", &test_sources("vendor.c"), &["-lGLESv2"]);
    compile("touchscreen", &test_sources("touchscreen.c"), &[]);
    let gpus = [Gpu::Vkms, Gpu::Virtio, Gpu::Bochs, Gpu::Cirrus];
    gpus.into_iter().fold(Machine::new().udev(), Machine::gpu)
}

/// A program at 640x480 with no GL, unless the test says otherwise.
fn on(guest: &Guest, gpu: Gpu, program: &str) -> Command {
    let mut command = Command::new(program_path(program));
    command.env("SCANOUT_DEVICE", gpu.driver());
    command.envs([("SCANOUT_MODE", "640x480"), ("SCANOUT_GL", "off")]);
    command.current_dir(guest.results());
    command
}

struct Running(Child);

impl Running {
    fn start(command: &mut Command) -> Self {
        Self(command.spawn().unwrap())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}

fn rgb(colour: u32) -> [u8; 3] {
    let [_, red, green, blue] = colour.to_be_bytes();
    [red, green, blue]
}

fn expect(guest: &Guest, gpu: Gpu, name: &str, picture: &Picture) {
    let screen = guest.card(gpu).screen(0);
    screen.wait_for(picture);
    let path = guest.results().join(format!("{name}.png"));
    screen.capture().write_png(path).unwrap();
}

fn lock_tests_pass_on_vkms(guest: &Guest) {
    run(on(guest, Gpu::Vkms, "lock-tests").arg("--one-process"));
}

/// The emulator takes seconds to start Mesa, so only the GL tests that reach the screen run here.
fn gl_tests_pass_on_vkms(guest: &Guest) {
    run(on(guest, Gpu::Vkms, "gl-tests")
        .env("SCANOUT_GL", "gbm")
        .args([
            "--one-process",
            "a_swap_shows",
            "copying_a_gl_surface",
            "a_gl_window_follows",
            "a_preserved_gl_window",
            "an_srgb_window",
            "a_gl_layer",
            "gl_finds_the_contents",
            "gl_and_locks_each_see",
            "outlives_eglterminate",
        ]));
}

fn dma_bufs_are_pixmaps(guest: &Guest) {
    run(on(guest, Gpu::Vkms, "card-tests")
        .env("SCANOUT_GL", "gbm")
        .env("SCANOUT_DEVICE", guest.card(Gpu::Vkms).path())
        .args(["--one-process", "dma_buf"]));
}

const REPLACE_BOCHS: &str =
    "for step in unbind bind; do echo 0000:00:11.0 >/sys/bus/pci/drivers/bochs-drm/$step; done";

fn a_card_is_replaced_in_every_gap_between_calls(guest: &Guest) {
    run(on(guest, Gpu::Bochs, "gap-tests")
        .envs([
            ("EGL_TEST_SEEDS", "1"),
            ("EGL_TEST_REPLACE_CARD", REPLACE_BOCHS),
        ])
        .arg("locks"));
}

fn the_mode_changes_in_every_gap_of_a_frame_on_gbm(guest: &Guest) {
    run(on(guest, Gpu::Vkms, "gap-tests")
        .envs([("EGL_TEST_SEEDS", "1"), ("SCANOUT_GL", "gbm")])
        .arg("to_gl"));
}

fn a_second_cards_screen_is_read(guest: &Guest) {
    let output = |gpu| guest.card(gpu).connectors().remove(0);
    run(on(guest, Gpu::Vkms, "card-tests")
        .env_remove("SCANOUT_DEVICE")
        .env("SCANOUT_OUTPUT", output(Gpu::Bochs))
        .env("EGL_TEST_OUTPUT", output(Gpu::Vkms))
        .arg("second_card"));
}

fn a_replaced_card_loses_its_contexts(guest: &Guest) {
    run(on(guest, Gpu::Bochs, "card-tests")
        .envs([
            ("SCANOUT_GL", "gbm"),
            ("EGL_TEST_REPLACE_CARD", REPLACE_BOCHS),
        ])
        .arg("lost_contexts"));
}

fn off_screen_gl_runs_beside_a_kiosk(guest: &Guest) {
    let mut command = on(guest, Gpu::Vkms, "card-tests");
    command.env("SCANOUT_GL", "gbm").arg("off_screen_gl");
    let mut worker = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut said = BufReader::new(worker.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    assert!(said.any(|line| line == "rendering"));

    let _kiosk = Running::start(on(guest, Gpu::Vkms, "first_picture").env("SCANOUT_WAIT", "0"));
    expect(guest, Gpu::Vkms, "beside", &gradient());
    writeln!(worker.stdin.as_ref().unwrap()).unwrap();
    let rest = Vec::from_iter(said);
    assert!(worker.wait().unwrap().success(), "{rest:#?}");
    expect(guest, Gpu::Vkms, "beside", &gradient());
}

fn gradient() -> Picture {
    Picture::from_fn(640, 480, |x, y| {
        [(x * 255 / 640) as u8, (y * 255 / 480) as u8, 0x80]
    })
}

fn the_first_picture_is_a_gradient(guest: &Guest) {
    let _program = Running::start(&mut on(guest, Gpu::Vkms, "first_picture"));
    expect(guest, Gpu::Vkms, "first_picture", &gradient());
}

/// cirrus shows only what was reported as damage.
fn partial_updates_leave_no_trail(guest: &Guest) {
    let at_rest = Picture::from_fn(640, 480, |x, y| match (x, y) {
        (400..464, 40..104) => rgb(0xffc000),
        _ => rgb(0x102040),
    });
    for gpu in [Gpu::Cirrus, Gpu::Vkms] {
        let _program = Running::start(&mut on(guest, gpu, "partial_update"));
        expect(guest, gpu, "partial_update", &at_rest);
    }
}

fn the_frame_follows_a_new_screen(guest: &Guest) {
    let _program = Running::start(on(guest, Gpu::Virtio, "mode_change").env_remove("SCANOUT_MODE"));
    for (width, height) in [(800, 600), (720, 400)] {
        guest.card(Gpu::Virtio).screen(0).resize(width, height);
        let framed = Picture::from_fn(width, height, |x, y| {
            let inside = (16..width - 16).contains(&x) && (16..height - 16).contains(&y);
            rgb(if inside { 0x006040 } else { 0xffffff })
        });
        expect(guest, Gpu::Virtio, "mode_change", &framed);
    }
}

/// The picture of examples/c/touch.c.
fn paper(width: u32, height: u32, dot: Option<(u32, u32)>) -> Picture {
    Picture::from_fn(width, height, |x, y| match dot {
        Some((a, b)) if (a - 8..a + 8).contains(&x) && (b - 8..b + 8).contains(&y) => rgb(0x2040c0),
        _ if x < 64 && y < 64 => rgb(0xd02020),
        _ => rgb(0xf0f0e0),
    })
}

/// Plugs a touchscreen in, and starts `program`. Returns the two processes once the program has found the panel.
fn start_with_panel(guest: &Guest, program: &mut Command) -> (Running, Running) {
    let log = guest.results().join("touch.log");
    let panel = Running::start(Command::new(program_path("touchscreen")).stdin(Stdio::piped()));
    let program = Running::start(program.stdout(fs::File::create(&log).unwrap()));
    wait_until("the panel is found", || {
        fs::read_to_string(&log)
            .unwrap()
            .contains("found Test panel")
    });
    (panel, program)
}

fn touches_arrive_though_libinput_cannot_be_loaded(guest: &Guest) {
    // Two stand-ins for libinput.so.10: an empty file, and a real library without libinput's functions.
    for (contents, cause) in [
        (Vec::new(), "file too short"),
        (
            fs::read("/lib/x86_64-linux-gnu/libdl.so.2").unwrap(),
            "undefined symbol",
        ),
    ] {
        fs::create_dir_all("/tmp/broken").unwrap();
        fs::write("/tmp/broken/libinput.so.10", contents).unwrap();
        let mut command = on(guest, Gpu::Vkms, "touch");
        command.env("LD_LIBRARY_PATH", "/tmp/broken");
        command.stderr(fs::File::create("/tmp/broken/log").unwrap());
        let (mut panel, _program) = start_with_panel(guest, &mut command);
        writeln!(panel.0.stdin.as_mut().unwrap(), "750 250").unwrap();
        let expected = paper(640, 480, Some((480, 120)));
        expect(guest, Gpu::Vkms, "touch", &expected);
        let log = fs::read_to_string("/tmp/broken/log").unwrap();
        assert_eq!(
            log.matches("cannot load libinput.so.10").count(),
            1,
            "{log}"
        );
        assert!(log.contains(cause), "{log}");
    }
}

fn touches_paint_before_and_after_a_mode_change(guest: &Guest) {
    let (mut panel, program) = start_with_panel(guest, &mut on(guest, Gpu::Vkms, "touch"));
    let maps = fs::read_to_string(format!("/proc/{}/maps", program.0.id())).unwrap();
    let loaded = ["libinput.so", "libgbm.so", "libseat.so"].map(|name| maps.contains(name));
    assert_eq!(loaded, [true, false, false], "{maps}");
    let mut tap = |x, y| writeln!(panel.0.stdin.as_mut().unwrap(), "{x} {y}").unwrap();
    tap(750, 250);
    expect(
        guest,
        Gpu::Vkms,
        "touch",
        &paper(640, 480, Some((480, 120))),
    );
    tap(20, 20);
    expect(guest, Gpu::Vkms, "touch", &paper(1024, 768, None));
    tap(250, 750);
    expect(
        guest,
        Gpu::Vkms,
        "touch",
        &paper(1024, 768, Some((256, 576))),
    );
}

fn cairo_draws_a_gauge(guest: &Guest) {
    let _program = Running::start(&mut on(guest, Gpu::Bochs, "cairo"));
    let (background, dial, needle) = (rgb(0x003366), rgb(0xff9900), rgb(0xffffff));
    let points = [
        (5, 5, background),
        (320, 400, background),
        (320, 80, dial),
        (160, 240, dial),
        (360, 200, needle),
    ];
    let picture = guest
        .card(Gpu::Bochs)
        .screen(0)
        .wait_until("the gauge", |picture| {
            picture.width() == 640
                && points
                    .iter()
                    .all(|&(x, y, colour)| picture.pixel(x, y) == colour)
        });
    picture
        .write_png(guest.results().join("cairo.png"))
        .unwrap();
}

fn a_vendors_program_runs_full_screen(guest: &Guest) {
    let vendor = |mode| {
        let mut command = on(guest, Gpu::Vkms, "vendor");
        command.envs([("SCANOUT_GL", "auto"), ("SCANOUT_MODE", mode)]);
        command
    };
    let orange = |width, height| Picture::from_fn(width, height, |_, _| rgb(0xff6600));

    let window_zero = Running::start(&mut vendor("640x480"));
    expect(guest, Gpu::Vkms, "vendor", &orange(640, 480));
    drop(window_zero);

    let refused = vendor("640x480").arg("own-struct").output().unwrap();
    assert_eq!(refused.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&refused.stderr).contains("SCANOUT_NATIVE_WINDOW=any"));

    let _own_struct = Running::start(
        vendor("800x600")
            .arg("own-struct")
            .env("SCANOUT_NATIVE_WINDOW", "any"),
    );
    expect(guest, Gpu::Vkms, "vendor", &orange(800, 600));
}
