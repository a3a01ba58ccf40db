//! What a framebuffer program costs on vkms at 1080p, on a machine where an instruction takes one nanosecond.
//! The kernel's instructions are included.

use std::fs;
use std::process::Command;
use std::thread::sleep;
use std::time::Duration;

use nix::time::ClockId;
use nix::unistd::Pid;
use scanout::{Display, Shadow};
use suite_fbdev::{fbdev, panel, scanout};
use vkms_ci::{Gpu, Guest, Machine, Test, tests};

use crate::running::Running;

pub fn machine() -> Machine {
    let _built = (scanout(), panel());
    Machine::new().gpu(Gpu::Vkms).count_instructions()
}

pub fn tests() -> Vec<Test> {
    tests![frames_sleep_and_opens]
}

fn used(pids: &[u32]) -> f64 {
    let clock = |&pid: &u32| {
        ClockId::pid_cpu_clock_id(Pid::from_raw(pid as i32))
            .unwrap()
            .now()
            .unwrap()
    };
    pids.iter()
        .map(|it| Duration::from(clock(it)).as_nanos() as f64)
        .sum()
}

/// The median of the instructions that the processes run during a call of `step`.
fn instructions(pids: &[u32], mut step: impl FnMut(u32)) -> f64 {
    let mut count = |number: u32| {
        let before = used(pids);
        step(number);
        used(pids) - before
    };
    let mut counts = Vec::from_iter((1..=15).map(&mut count)).split_off(6);
    counts.sort_by(f64::total_cmp);
    counts[counts.len() / 2]
}

/// Returns the panel, and the ids of the processes that serve and run it.
fn listening(command: &mut Command) -> (Running, Vec<u32>) {
    let mut running = Running::start(command.arg("listen"));
    let mut pids = vec![running.child.id(), running.line().parse().unwrap()];
    pids.dedup();
    (running, pids)
}

/// The instructions with which a native program's full frame reaches the screen through the shadow, without
/// the drawing.
fn native_frame() -> f64 {
    let display = Display::builder()
        .mode("1920x1080@60")
        .shadow(Shadow::On)
        .open()
        .unwrap();
    let mut window = display.create_window().unwrap();
    instructions(&[std::process::id()], |_| {
        window.will_repaint(window.size().rect());
        window
            .draw(|frame| frame.add_damage(frame.size().rect()))
            .unwrap();
    })
}

fn frames_sleep_and_opens(_: &Guest) {
    let native = native_frame();
    let (mut bare, pids) = listening(&mut Command::new(panel()));
    let bare_open = instructions(&pids, |_| bare.order("opens=100")) / 100.0;
    drop(bare);

    let (mut program, pids) = listening(fbdev().args(["--mode", "1920x1080@60"]).arg(panel()));
    let open = instructions(&pids, |_| program.order("opens=100")) / 100.0;
    println!(
        "an open and its close: {open:.0}, which is {:.0} more than without the filter",
        open - bare_open
    );
    let mut settled = |order: String| {
        program.order(&order);
        sleep(Duration::from_millis(100));
    };
    let full = instructions(&pids[..1], |number| settled(format!("fill={number}")));
    let small = instructions(&pids[..1], |number| {
        settled(format!("square={}", 100 + number))
    });
    println!("a native full frame through the shadow: {native}");
    println!(
        "without panning, a full frame: {full}, {:.2} times that; a 64x64 change: {small}, {:.2} times",
        full / native,
        small / native
    );

    // Reading a page sets its referenced bit.
    sleep(Duration::from_secs(2));
    fs::write(format!("/proc/{}/clear_refs", pids[0]), "1").unwrap();
    let share = instructions(&pids, |_| sleep(Duration::from_secs(1))) / 1e9;
    let maps = fs::read_to_string(format!("/proc/{}/smaps", pids[0])).unwrap();
    let referenced = maps
        .split_once("memfd:fb0")
        .unwrap()
        .1
        .lines()
        .find(|it| it.starts_with("Referenced:"))
        .unwrap();
    println!(
        "a sleeping program: {:.3}% of a CPU; {referenced}",
        share * 100.0
    );
    assert!(share < 0.005 && referenced.ends_with(" 0 kB"));

    // Neither this figure nor the native one includes any drawing.
    (1..=2).for_each(|number| program.order(&format!("fill-back={number}")));
    let panned = instructions(&pids, |_| program.order("pan"));
    println!(
        "a panned full frame: {panned}, {:.3} times the native one",
        panned / native
    );
    assert!(panned <= 1.1 * native);
}
