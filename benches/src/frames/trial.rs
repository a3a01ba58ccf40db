//! One contender drawing one workload, in a process of its own.

use std::io::{self, BufRead, BufReader, Read};
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, fs, thread};

use nix::sys::resource::{UsageWho, getrusage};
use scanout::Size;
use scanout_benches::{cpu_time, micros, wall_time};
use serde::{Deserialize, Serialize};
use vkms_ci::{Gpu, Guest};

use crate::contender::Kind;
use crate::scene::{Scene, Step, Workload};

/// The environment variable that tells a child process which trial to perform.
pub const VARIABLE: &str = "BENCH_TRIAL";
const SIZE: Size = Size::new(1920, 1080);
/// Untimed frames, in which buffers are touched and the emulator translates the loop.
const WARM_UP: u32 = 8;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Trial {
    pub kind: Kind,
    pub workload: Workload,
    pub timed_frames: u32,
}

/// Times are in microseconds.
#[derive(Serialize, Deserialize)]
pub struct Outcome {
    /// The elapsed time to the first picture. The child reports a reading of the monotonic clock,
    /// and [`Trial::run`] subtracts the time of the spawn.
    pub start_wall: f64,
    pub start_cpu: f64,
    pub frame_cpu: Vec<f64>,
    pub faults_per_frame: f64,
    pub resident_kib: f64,
    /// The part of `resident_kib` that is anonymous memory.
    pub private_kib: f64,
}

/// Waits until the kernel has redrawn its console, which it does some 50 ms after a contender has ended.
/// Without the wait, the time of the redraw would count in the next contender's start.
pub fn let_the_console_settle() {
    thread::sleep(Duration::from_millis(200));
}

/// Runs a contender, which prints one line and then keeps its last picture up until its standard
/// input is closed. Calls `look` with its process id meanwhile, and returns the line.
pub fn read_report(command: &mut Command, look: impl FnOnce(u32)) -> String {
    command.stdin(Stdio::piped()).stdout(Stdio::piped());
    let (mut child, mut line) = (command.spawn().unwrap(), String::new());
    let mut output = BufReader::new(child.stdout.take().unwrap());
    output.read_line(&mut line).unwrap();
    if !line.is_empty() {
        look(child.id());
    }
    assert!(child.wait().unwrap().success(), "{command:?} failed");
    line
}

impl Trial {
    fn preserved(self) -> bool {
        self.kind.can_preserve() && self.workload != Workload::Full
    }

    /// Runs the trial in a new process. With `check`, also compares the screen with the expected
    /// picture.
    pub fn run(self, guest: &Guest, check: bool) -> Outcome {
        let mut command = Command::new(env::current_exe().unwrap());
        command.env(VARIABLE, serde_json::to_string(&self).unwrap());
        command.env("SCANOUT_MODE", SIZE.to_string());
        let_the_console_settle();
        let start = wall_time();
        let line = read_report(&mut command, |_| {
            if check {
                let scene = Scene::new(self.workload, SIZE);
                let expected = scene.picture(WARM_UP + self.timed_frames, self.preserved());
                guest.card(Gpu::Vkms).screen(0).wait_for(&expected);
            }
        });
        let outcome: Outcome = serde_json::from_str(&line).unwrap();
        Outcome {
            start_wall: outcome.start_wall - micros(start),
            ..outcome
        }
    }
}

/// Performs a trial in the child process. Prints the outcome, and keeps the last picture on screen
/// until stdin is closed.
pub fn perform(trial: &str) {
    let trial: Trial = serde_json::from_str(trial).unwrap();
    let mut contender = trial.kind.open(SIZE, trial.preserved());
    contender.show(Step {
        number: 0,
        damage: &[SIZE.rect()],
    });
    let mut shown = contender.finish();
    let (start_wall, start_cpu) = (micros(wall_time()), micros(cpu_time()));

    let scene = Scene::new(trial.workload, SIZE);
    (1..WARM_UP - 1).for_each(|number| contender.show(scene.step(number)));
    // Count the flips so far. A display queues at most 32 flip events, which is enough for the
    // remaining frames.
    shown += contender.finish();
    contender.show(scene.step(WARM_UP - 1));
    let frames = WARM_UP + trial.timed_frames;
    let mut clock = vec![cpu_time(); trial.timed_frames as usize + 1];
    let faults_before = faults();
    clock[0] = cpu_time();
    for (number, after) in (WARM_UP..frames).zip(&mut clock[1..]) {
        contender.show(scene.step(number));
        *after = cpu_time();
    }
    let faults_per_frame = (faults() - faults_before) as f64 / f64::from(trial.timed_frames);
    shown += contender.finish();
    assert_eq!(shown, frames, "not every frame was shown");

    let frame_cpu = clock
        .windows(2)
        .map(|pair| micros(pair[1] - pair[0]))
        .collect();
    let outcome = Outcome {
        start_wall,
        start_cpu,
        frame_cpu,
        faults_per_frame,
        resident_kib: memory_kib("self", "Rss:"),
        private_kib: memory_kib("self", "Anonymous:"),
    };
    println!("{}", serde_json::to_string(&outcome).unwrap());
    io::stdin().read_to_end(&mut Vec::new()).unwrap();
}

fn faults() -> i64 {
    let usage = getrusage(UsageWho::RUSAGE_SELF).unwrap();
    usage.minor_page_faults() + usage.major_page_faults()
}

/// The sum of one field of /proc/`process`/smaps over all mappings, code and libraries included, except
/// the card's buffers.
pub fn memory_kib(process: &str, field: &str) -> f64 {
    let (mut total, mut is_card) = (0.0, false);
    for line in fs::read_to_string(format!("/proc/{process}/smaps"))
        .unwrap()
        .lines()
    {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            [name, kib, _] if name == field && !is_card => total += kib.parse::<f64>().unwrap(),
            [first, ..] if !first.ends_with(':') => is_card = line.contains("/dev/dri/"),
            _ => {}
        }
    }
    total
}
