//! Other people's GL programs on a real GPU driver, which has no modifiers.

use std::fs;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill, killpg};
use nix::unistd::Pid;
use serde_json::Value;
use suite_package::artifact_path;
use suite_wayland::{GLMARK2, MAKE_FILM, MPV, QT_QUICK, app, chromium_on, glmark2_fault};
use suite_wayland::{Kiosk, pattern, scanout, scene, scene_fault, upright};
use tempfile::TempDir;
use vkms_ci::{Force, Gpu, Guest, Hardware, Machine, Picture, wait_until};

pub const SIMPLE_EGL: &str = "exec weston-simple-egl -f";
const FILMS: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/virgl-films");
const PATIENCE: Duration = Duration::from_secs(600);
/// The side of the translucent cursor. It is too large for the cursor plane, so it becomes a layer.
const VEIL_SIDE: u32 = 128;
/// The cursor's premultiplied red, green and blue. Its alpha is a quarter.
const VEIL: [u8; 3] = [0x40, 0, 0x40];

type Fault = fn(&Picture) -> Option<String>;

pub fn machine() -> Machine {
    scanout();
    let machine = Machine::new()
        .gpu(Gpu::Virtio)
        .virgl()
        .spare_gpu(Gpu::TestKms);
    machine.keyboard().udev().memory_mib(2048)
}

/// The host makes mpv's films, since GStreamer takes minutes to start in a guest.
pub fn machine_with_films() -> Machine {
    for (degrees, width, height) in [(0, 1024, 768), (90, 768, 1024)] {
        let folder = Path::new(FILMS).join(degrees.to_string());
        fs::create_dir_all(&folder).unwrap();
        scene(width, height)
            .write_png(folder.join("scene.png"))
            .unwrap();
        suite_package::run(
            Command::new("sh")
                .args(["-c", MAKE_FILM])
                .current_dir(folder),
        );
    }
    machine()
}

/// A program under `scanout run --wayland`.
struct Running {
    server: Child,
    degrees: u32,
    is_veiled: bool,
    _home: TempDir,
}

/// Writes a cursor theme whose only image is the veil, with its hotspot in the middle.
fn write_theme(home: &Path) {
    let (image, side) = (0xfffd_0002, VEIL_SIDE);
    let header = [
        u32::from_le_bytes(*b"Xcur"),
        16,
        0x1_0000,
        1,
        image,
        24,
        28,
        36,
        image,
        24,
        1,
        side,
        side,
        side / 2,
        side / 2,
        0,
    ];
    let pixels = (0..side * side).map(|_| u32::from_be_bytes([0x40, VEIL[0], VEIL[1], VEIL[2]]));
    let folder = home.join(".icons/veil/cursors");
    fs::create_dir_all(&folder).unwrap();
    fs::write(
        folder.join("default"),
        Vec::from_iter(header.into_iter().chain(pixels).flat_map(u32::to_le_bytes)),
    )
    .unwrap();
}

/// What lies under the veil in the middle of `shown`.
fn unveiled(shown: &Picture) -> Picture {
    let is_under =
        |at: u32, side: u32| (side / 2 - VEIL_SIDE / 2..side / 2 + VEIL_SIDE / 2).contains(&at);
    Picture::from_fn(shown.width(), shown.height(), |x, y| {
        match shown.pixel(x, y) {
            pixel if is_under(x, shown.width()) && is_under(y, shown.height()) => {
                [0, 1, 2].map(|it| {
                    (u32::from(pixel[it].saturating_sub(VEIL[it])) * 255 / 191).min(255) as u8
                })
            }
            pixel => pixel,
        }
    })
}

fn status() -> Value {
    let text =
        suite_package::run(Command::new(artifact_path("scanout")).args(["status", "--json"]));
    serde_json::from_str::<Value>(&text).unwrap()["kiosks"][0].take()
}

impl Running {
    fn start(script: &str, degrees: u32, is_veiled: bool) -> Self {
        Self::under("--wayland", script, degrees, is_veiled)
    }

    fn under(server: &str, script: &str, degrees: u32, is_veiled: bool) -> Self {
        let (home, mut command) = (
            tempfile::tempdir().unwrap(),
            Command::new(artifact_path("scanout")),
        );
        command.args(["run", server]).env_remove("XDG_RUNTIME_DIR");
        command.args([
            "--mode",
            "preferred",
            "--rotate",
            &degrees.to_string(),
            "--",
            "sh",
            "-c",
            script,
        ]);
        command
            .env("HOME", home.path())
            .env("APPS", app(""))
            .env("FILMS", format!("{FILMS}/{degrees}"));
        // Cargo's library path holds scanout's libEGL, which these programs must not load.
        command
            .env_remove("LD_LIBRARY_PATH")
            .env("DBUS_SESSION_BUS_ADDRESS", "disabled:");
        if is_veiled {
            write_theme(home.path());
            command
                .env("XCURSOR_THEME", "veil")
                .env("SCANOUT_CURSOR", "on");
        }
        let server = command
            .stdin(Stdio::null())
            .process_group(0)
            .spawn()
            .unwrap();
        Self {
            server,
            degrees,
            is_veiled,
            _home: home,
        }
    }

    /// Waits until `fault` finds nothing wrong with the screen, and saves the picture as `name`.
    fn shows(&mut self, guest: &Guest, name: &str, fault: impl Fn(&Picture) -> Option<String>) {
        let (screen, start) = (guest.card(Gpu::Virtio).screen(0), Instant::now());
        loop {
            std::thread::sleep(Duration::from_millis(500));
            assert_eq!(self.server.try_wait().unwrap(), None, "{name} has ended");
            let Some(shown) = screen.try_capture() else {
                continue;
            };
            let turned = upright(&shown, self.degrees);
            let fault = fault(&if self.is_veiled {
                unveiled(&turned)
            } else {
                turned
            });
            shown
                .write_png(guest.results().join(format!("{name}.png")))
                .unwrap();
            if fault.is_none() || start.elapsed() > PATIENCE {
                println!("{name} after {:?}", start.elapsed());
                return assert_eq!(fault, None, "{:#}", status());
            }
        }
    }

    /// Checks that the frames are a GPU's, and that the CPU has read none.
    #[track_caller]
    fn assert_on_the_gpu(&self) {
        let status = status();
        let layers = status["outputs"][0]["layers"].as_array().unwrap();
        let has_way = layers.iter().filter(|it| it["kind"] == "layer").any(|it| {
            // virtio-gpu's plane takes only this format, and mpv and Chromium choose others.
            let fits = self.degrees == 0 && !self.is_veiled && it["format"] == "XRGB8888";
            let way = if fits {
                "scanned out as it is"
            } else {
                "composed by the GPU"
            };
            it["way"].as_str().unwrap().starts_with(way)
        });
        assert!(
            has_way && status["cpu_reads"] == 0 && status["outputs"][0]["failed_commits"] == 0,
            "{status:#}"
        );
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let pid = Pid::from_raw(self.server.id() as i32);
        let _ = kill(pid, Signal::SIGTERM);
        let _ = self.server.wait();
        let _ = killpg(pid, Signal::SIGKILL);
    }
}

fn near(shown: &Picture, (x, y): (u32, u32), colour: [u8; 3], tolerance: u8) -> Option<String> {
    let found = shown.pixel(x, y);
    let is_far = found
        .iter()
        .zip(colour)
        .any(|(found, right)| found.abs_diff(right) > tolerance);
    is_far.then(|| format!("{x},{y} is {found:?}, not {colour:?}"))
}

/// weston-simple-egl's triangle spins about the screen's middle column, whose colours therefore stay.
fn triangle_fault(shown: &Picture) -> Option<String> {
    let points = [
        (2, [0; 3]),
        (6, [32, 32, 191]),
        (8, [64, 64, 128]),
        (10, [96, 96, 64]),
        (14, [0; 3]),
    ];
    points.into_iter().find_map(|(sixteenths, colour)| {
        near(
            shown,
            (shown.width() / 2, shown.height() * sixteenths / 16),
            colour,
            6,
        )
    })
}

fn whole_scene_fault(shown: &Picture) -> Option<String> {
    let under_the_veil = (shown.width() / 2 + 50, shown.height() / 2 + 50);
    scene_fault(shown, 4).or_else(|| near(shown, under_the_veil, [0x10, 0x20, 0x40], 6))
}

fn shows_upright_turned_and_under_a_layer(guest: &Guest, name: &str, script: &str, fault: Fault) {
    for (degrees, is_veiled, way) in [
        (0, false, "upright"),
        (90, false, "turned"),
        (0, true, "veiled"),
    ] {
        let mut running = Running::start(script, degrees, is_veiled);
        running.shows(guest, &format!("{name}-{way}"), fault);
        running.assert_on_the_gpu();
    }
}

pub fn weston_simple_egl(guest: &Guest) {
    shows_upright_turned_and_under_a_layer(guest, "simple-egl", SIMPLE_EGL, triangle_fault);
}

pub fn glmark2(guest: &Guest) {
    shows_upright_turned_and_under_a_layer(guest, "glmark2", GLMARK2, glmark2_fault);
}

pub fn qt_quick(guest: &Guest) {
    // The middle of this scene is an orange gradient.
    let fault: Fault = |it| {
        scene_fault(it, 0).or_else(|| {
            near(
                it,
                (it.width() / 2 + 50, it.height() / 2 + 50),
                [255, 137, 88],
                8,
            )
        })
    };
    shows_upright_turned_and_under_a_layer(guest, "qt", QT_QUICK, fault);
}

pub fn mpv(guest: &Guest) {
    let script = format!(r#"cd "$FILMS" && {MPV}"#);
    shows_upright_turned_and_under_a_layer(guest, "mpv", &script, whole_scene_fault);
}

pub fn chromium(guest: &Guest) {
    // The flags after the page are for an emulated CPU, and for a GPU that Chromium does not know.
    let script = chromium_on("page.html")
        + " --ipc-connection-timeout=600 --disable-gpu-watchdog --ignore-gpu-blocklist";
    shows_upright_turned_and_under_a_layer(guest, "chromium", &script, whole_scene_fault);
}

/// Xwayland finds the GPU through wl_drm, and makes its buffers with it.
pub fn an_x11_program_draws_on_the_gpu(guest: &Guest) {
    let mut running = Running::under("--x11", r#"exec /usr/bin/python3 "$APPS/tk.py""#, 90, false);
    running.shows(guest, "tk", |it| scene_fault(it, 0));
    running.assert_on_the_gpu();
}

pub fn a_turned_client_survives_a_vt_switch_a_replug_and_a_resize(guest: &Guest) {
    let (card, mut running) = (
        guest.card(Gpu::Virtio),
        Running::start(SIMPLE_EGL, 90, false),
    );
    let screen = card.screen(0);
    let wait_until_gone = || {
        wait_until("the picture to go", || {
            screen
                .try_capture()
                .is_none_or(|it| triangle_fault(&upright(&it, 90)).is_some())
        })
    };
    running.shows(guest, "before", triangle_fault);

    let ours = guest.sh("tr -dc 0-9 </sys/class/tty/tty0/active");
    guest.sh("/vkms-ci/busybox chvt 9");
    wait_until_gone();
    guest.sh(&format!("/vkms-ci/busybox chvt {ours}"));
    running.shows(guest, "switched", triangle_fault);

    let connector = card.connectors().remove(0);
    card.force_connector(&connector, Force::Off);
    wait_until("the screen to be missed", || {
        status()["waiting"].is_string()
    });
    card.force_connector(&connector, Force::Detect);
    wait_until("the replug", || status()["replugs"] == 1);
    running.shows(guest, "replugged", triangle_fault);

    for (width, height) in [(800, 600), (1024, 768)] {
        screen.resize(width, height);
        running.shows(guest, "resized", |it| {
            triangle_fault(it).or((it.height() != width).then(|| "the old size".into()))
        });
    }
    let status = status();
    assert!(
        status["cpu_reads"] == 0 && status["vt_switches"] == 1,
        "{status:#}"
    );
}

pub fn a_program_that_began_without_the_gpu_is_restarted_on_it(guest: &Guest) {
    let (gpu, firmware) = (guest.card(Gpu::Virtio), guest.card(Gpu::TestKms));
    gpu.unbind();
    firmware.replace(&Hardware::preset("firmware-card").unwrap());
    let mut running = Running::start(SIMPLE_EGL, 0, false);
    firmware
        .screen(0)
        .wait_until("the triangle", |it| triangle_fault(it).is_none());
    gpu.bind();
    firmware.unbind();
    wait_until("a GPU's frames", || {
        status().to_string().contains("scanned out as it is")
    });
    running.shows(guest, "restarted", triangle_fault);
    running.assert_on_the_gpu();
}

pub fn a_program_that_draws_with_the_cpu_loads_no_gl_driver(_: &Guest) {
    let kiosk = Kiosk::start(
        scanout()
            .args(["--rotate", "90"])
            .env_remove("LD_LIBRARY_PATH"),
    );
    let mut client = kiosk.client();
    let window = client.window(None);
    let _picture = client.draw(&window.surface, (64, 64), pattern(0));
    client.commit(&window.surface);
    let has_driver = || {
        fs::read_to_string(format!("/proc/{}/maps", kiosk.child.id()))
            .unwrap()
            .contains("/libEGL")
    };
    assert!(!has_driver());
    crate::dma_buf::ask_for_feedback(&mut client);
    assert!(has_driver());
}

pub fn doctor_and_selftest_report_the_gpus_way(guest: &Guest) {
    let mut running = Running::start(SIMPLE_EGL, 90, false);
    running.shows(guest, "doctor", triangle_fault);
    let scanout = artifact_path("scanout").display().to_string();
    let doctor = || guest.sh(&format!("{scanout} doctor || true"));
    assert!(!doctor().contains("the CPU reads frames"));
    drop(running);

    // SAFETY: the test has a process of its own, whose other threads read no variables.
    #[allow(unsafe_code)]
    unsafe {
        std::env::set_var("SCANOUT_COMPOSE", "cpu")
    };
    let mut running = Running::start(SIMPLE_EGL, 90, false);
    running.shows(guest, "on-the-cpu", triangle_fault);
    let found = doctor();
    assert!(
        found.contains("the CPU reads frames") && found.contains("SCANOUT_COMPOSE is cpu"),
        "{found}"
    );
    assert!(status()["cpu_reads"].as_u64() > Some(0));
    drop(running);

    let report = guest.sh(&format!(
        "cd /tmp && env -u LD_LIBRARY_PATH -u SCANOUT_COMPOSE {scanout} selftest"
    ));
    println!("{report}");
    let composed = "with planes off: composed by the GPU, since SCANOUT_PLANES is off; the CPU read 0 of 5 frames";
    assert!(
        report.contains("GPU: virgl") && report.contains(composed),
        "{report}"
    );
}
