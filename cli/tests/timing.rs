//! `status`, `trace` and `doctor` on a program with a planted delay. The guest counts instructions,
//! so its times do not depend on the host.
#![allow(unsafe_code)]

use std::process::{Command, ExitCode};
use std::ptr::NonNull;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread::{self, sleep};
use std::time::Duration;

use nix::sys::mman::{ProtFlags, mprotect};
use nix::sys::signal::{SigHandler, Signal, signal};
use scanout::{Display, Rotation, Window};
use serde_json::Value;
use vkms_ci::{Connector, Edid, Gpu, Guest, Hardware, Limits, Machine, Suite, Test, tests};

const DELAY: Duration = Duration::from_millis(40);
const STAGES: [&str; 6] = [
    "drawing",
    "outside",
    "copying",
    "composing",
    "commit",
    "flip",
];

fn main() -> ExitCode {
    let tests = tests![
        a_punctual_program_misses_nothing,
        slow_drawing,
        slow_work_outside_the_lock,
        a_slow_rotation,
        a_slow_driver,
        a_stall_is_remembered,
    ];
    let machine = || Machine::new().spare_gpu(Gpu::TestKms).count_instructions();
    Suite::new()
        .group("timing", machine, tests.into_iter().map(Test::ignored))
        .run()
}

fn board() -> Hardware {
    Hardware::new([Connector::hdmi(Edid::with_modes(&[(320, 200)]))])
}

fn open(guest: &Guest, hardware: Hardware, rotation: Rotation) -> Window {
    guest.card(Gpu::TestKms).replace(&hardware);
    Display::builder()
        .rotate(rotation)
        .open()
        .unwrap()
        .create_window()
        .unwrap()
}

fn scanout(arguments: &str) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_scanout"));
    let output = command
        .args(arguments.split(' '))
        .env("SCANOUT_GL", "off")
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

struct Findings {
    layer: Value,
    trace: Value,
    doctor: String,
}

/// Runs the commands while `frame` is called again and again.
fn examine(mut frame: impl FnMut()) -> Findings {
    (0..10).for_each(|_| frame());
    let commands = thread::spawn(|| {
        println!("{}", scanout("status"));
        let mut status: Value = serde_json::from_str(&scanout("status --json")).unwrap();
        scanout("trace /run/trace.json --seconds 2");
        Findings {
            layer: status["kiosks"][0]["outputs"][0]["layers"][0].take(),
            trace: serde_json::from_slice(&std::fs::read("/run/trace.json").unwrap()).unwrap(),
            doctor: scanout("doctor"),
        }
    });
    while !commands.is_finished() {
        frame();
    }
    commands.join().unwrap()
}

impl Findings {
    /// The mean milliseconds that a frame spends in `stage`, by the trace.
    fn traced(&self, stage: &str) -> f64 {
        let events = self.trace["traceEvents"].as_array().unwrap();
        let lengths = |name: &str| {
            Vec::from_iter(
                events
                    .iter()
                    .filter(|it| it["name"] == name)
                    .map(|it| it["dur"].as_f64().unwrap()),
            )
        };
        lengths(stage).iter().sum::<f64>() / 1000.0 / lengths("swapping").len() as f64
    }

    /// Checks that the delay is in `stage` and in no other, and that `doctor` says `place`.
    #[track_caller]
    fn blame(&self, stage: &str, place: &str) {
        for name in STAGES {
            let times = [
                self.layer["time_ms"][name].as_f64().unwrap(),
                self.traced(name),
            ];
            println!("{name}: {times:.2?}");
            let allowed = match name {
                _ if name == stage => 36.0..44.0,
                "flip" => 0.0..17.5,
                _ => 0.0..4.0,
            };
            assert!(
                times.iter().all(|it| allowed.contains(it)),
                "{name}: {times:?}"
            );
        }
        assert!(
            self.layer["missed_refreshes"].as_u64()
                > self.layer["frames"].as_u64().map(|it| it - 3)
        );
        assert!(
            self.doctor.contains("frames are late") && self.doctor.contains(place),
            "{}",
            self.doctor
        );
    }
}

fn a_punctual_program_misses_nothing(guest: &Guest) {
    let mut window = open(guest, board(), Rotation::Upright);
    (0..30).for_each(|_| window.draw(|_| ()).unwrap());
    let status: Value = serde_json::from_str(&scanout("status --json")).unwrap();
    assert!(status["kiosks"][0]["outputs"][0]["layers"][0]["missed_refreshes"].as_u64() < Some(3));
    let findings = examine(|| window.draw(|_| ()).unwrap());
    assert!((16.0..17.5).contains(&findings.layer["time_ms"]["total"].as_f64().unwrap()));
    assert!(
        !findings.doctor.contains("frames are late"),
        "{}",
        findings.doctor
    );
}

fn slow_drawing(guest: &Guest) {
    let mut window = open(guest, board(), Rotation::Upright);
    examine(|| window.draw(|_| sleep(DELAY)).unwrap()).blame("drawing", "in the program's drawing");
}

fn slow_work_outside_the_lock(guest: &Guest) {
    let mut window = open(guest, board(), Rotation::Upright);
    examine(|| window.draw(|_| ()).map(|()| sleep(DELAY)).unwrap())
        .blame("outside", "outside its lock");
}

/// The frame's first page is made unreadable, so the rotation's first read of it runs a slow handler.
fn a_slow_rotation(guest: &Guest) {
    static PAGE: AtomicUsize = AtomicUsize::new(0);
    fn protect(flags: ProtFlags) {
        // SAFETY: the page is the window's shadow, and the handler makes it readable again.
        unsafe {
            mprotect(
                NonNull::new(PAGE.load(Relaxed) as *mut _).unwrap(),
                4096,
                flags,
            )
        }
        .unwrap();
    }
    extern "C" fn delay(_: i32) {
        sleep(DELAY);
        protect(ProtFlags::PROT_READ | ProtFlags::PROT_WRITE);
    }
    // SAFETY: the handler makes only system calls.
    unsafe { signal(Signal::SIGSEGV, SigHandler::Handler(delay)) }.unwrap();
    let mut window = open(guest, board(), Rotation::Right);
    let findings = examine(|| {
        let frame = window.lock().unwrap();
        let whole = frame.size().rect();
        PAGE.store(frame.bytes().as_ptr() as usize, Relaxed);
        frame.unlock().unwrap();
        protect(ProtFlags::PROT_NONE);
        window.swap_with_damage(&[whole]).unwrap();
    });
    findings.blame("composing", "in scanout's copying");
}

fn a_slow_driver(guest: &Guest) {
    // The driver's `msleep` adds a tick of 4 ms.
    let slow = board()
        .without_vblank()
        .limits(Limits::new().update_time(DELAY - Duration::from_millis(4)));
    let mut window = open(guest, slow, Rotation::Upright);
    examine(|| window.draw(|_| ()).unwrap()).blame("flip", "in the driver");
}

fn a_stall_is_remembered(guest: &Guest) {
    let mut window = open(guest, board(), Rotation::Upright);
    (0..20).for_each(|_| window.draw(|_| ()).unwrap());
    window.draw(|_| sleep(Duration::from_millis(250))).unwrap();
    let Findings { layer, doctor, .. } = examine(|| window.draw(|_| ()).unwrap());
    assert!(layer["missed_refreshes"].as_u64() >= Some(14), "{layer}");
    assert!(
        (245.0..275.0).contains(&layer["longest_gap_ms"]["drawing"].as_f64().unwrap()),
        "{layer}"
    );
    assert!(
        doctor.contains("a frame was late") && doctor.contains("in the program's drawing"),
        "{doctor}"
    );
}
