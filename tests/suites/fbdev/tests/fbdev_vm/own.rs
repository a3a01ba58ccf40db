//! Our own programs: the kernel's answers, tearing, and disruptions.

use std::collections::BTreeSet;
use std::process::Command;

use suite_fbdev::{colour, fbdev, panel, picture, program, scanout};
use vkms_ci::{Gpu, Guest, Machine, Picture, Test, tests, wait_until};

use crate::running::{Running, VGA};

const MANUAL: &str = include_str!("../../../../../docs/fbdev.md");

pub fn machine() -> Machine {
    let _built = (scanout(), panel(), program("answers", &[]));
    let machine = Machine::new().gpu(Gpu::Bochs).keyboard().udev();
    machine
        .kernel_argument("video=Virtual-1:640x480")
        .kernel_argument("drm_kms_helper.drm_fbdev_overalloc=200")
}

pub fn tests() -> Vec<Test> {
    tests![
        the_answers_are_the_kernels_apart_from_the_manuals_list,
        a_plain_user_gets_keys_and_leaves_the_vt_alone,
    ]
}

pub fn virtio_machine() -> Machine {
    let _built = (scanout(), panel());
    Machine::new().gpu(Gpu::Virtio)
}

pub fn virtio_tests() -> Vec<Test> {
    tests![
        a_program_that_pans_never_shows_a_torn_frame,
        a_program_survives_a_replug_a_vt_switch_and_a_card_removal
    ]
}

fn on(gpu: Gpu) -> Command {
    let mut command = fbdev();
    command.args(["--device", gpu.driver()]);
    command
}

/// The questions whose answers differ, each with the words by which the manual lists it.
const DIFFERENCES: [(&str, &str); 3] = [
    ("/sys/class/graphics/fb0/name", "`id`"),
    ("fix.smem_len", "`smem_len`"),
    ("pwrite(fb, bytes, 1, fix.smem_len)", "`EPERM`"),
];

fn the_answers_are_the_kernels_apart_from_the_manuals_list(_: &Guest) {
    let ask = |command: &mut Command| String::from_utf8(command.output().unwrap().stdout).unwrap();
    let kernels = ask(&mut Command::new(program("answers", &[])));
    let ours = ask(on(Gpu::Bochs)
        .args(["--mode", "640x480"])
        .arg(program("answers", &[])));
    assert!(
        kernels.lines().count() > 100 && kernels.lines().count() == ours.lines().count(),
        "{kernels}\n{ours}"
    );
    let differing = Vec::from_iter(
        kernels
            .lines()
            .zip(ours.lines())
            .filter(|(kernels, ours)| kernels != ours),
    );
    println!(
        "{} answers; these differ: {differing:#?}",
        ours.lines().count()
    );
    let questions =
        BTreeSet::from_iter(differing.iter().map(|it| it.0.split_once(": ").unwrap().0));
    assert_eq!(questions, BTreeSet::from_iter(DIFFERENCES.map(|it| it.0)));
    assert!(DIFFERENCES.iter().all(|it| MANUAL.contains(it.1)));
}

/// The screen is virtio-gpu's, since the host copies each of its frames whole. The number of a picture is in its
/// first pixel's blue.
fn a_program_that_pans_never_shows_a_torn_frame(guest: &Guest) {
    let screen = guest.card(Gpu::Virtio).screen(0);
    let _program = Running::start(
        on(Gpu::Virtio)
            .args(["--mode", "640x480"])
            .arg(panel())
            .arg("animate"),
    );
    let number = |seen: &Picture| u32::from(seen.pixel(0, 0)[2] >> 3);
    screen.wait_until("the first frame", |it| *it == picture(number(it), VGA));
    let mut numbers = BTreeSet::new();
    for _ in 0..150 {
        let seen = screen.capture();
        assert_eq!(seen.difference(&picture(number(&seen), VGA), 0), None);
        numbers.insert(number(&seen));
    }
    assert!(numbers.len() > 8, "{numbers:?}");
}

fn a_program_survives_a_replug_a_vt_switch_and_a_card_removal(guest: &Guest) {
    let card = guest.card(Gpu::Virtio);
    let screen = card.screen(0);
    screen.resize(VGA.0, VGA.1);
    wait_until("the new mode", || {
        card.probe(0)
            && guest
                .sh("cat /sys/class/drm/*-Virtual-1/modes")
                .starts_with("640x480")
    });
    let mut program = Running::start(
        on(Gpu::Virtio)
            .args(["--mode", "preferred"])
            .arg(panel())
            .args(["draw=1", "listen"]),
    );
    program.line();
    screen.wait_for(&picture(1, VGA));
    let wide = |number| {
        Picture::from_fn(800, 480, |x, y| {
            if (80..720).contains(&x) {
                colour(number, x - 80, y)
            } else {
                [0; 3]
            }
        })
    };
    let gone = |number| drop(screen.wait_until("the picture to go", |it| *it != wide(number)));
    let disruptions: [&dyn Fn(); 3] = [
        &|| screen.resize(800, 480),
        &|| {
            guest.sh("chvt 2");
            gone(2);
            guest.sh("chvt 1");
        },
        &|| {
            card.unbind();
            gone(3);
            card.bind();
        },
    ];
    for (number, disrupt) in (1..).zip(disruptions) {
        disrupt();
        screen.wait_for(&wide(number));
        program.order(&format!("draw={}", number + 1));
        screen.wait_for(&wide(number + 1));
    }
    program.order("blank=4");
    gone(4);
    program.order("blank=0");
    screen.wait_for(&wide(4));
}

fn a_plain_user_gets_keys_and_leaves_the_vt_alone(guest: &Guest) {
    let screen = guest.card(Gpu::Bochs).screen(0);
    std::fs::copy(scanout(), "/run/scanout")
        .and(std::fs::copy(panel(), "/run/panel"))
        .unwrap();
    let program = "/run/panel draw=1; chvt 3; read -r word; echo $word; /run/panel draw=2 sleep";
    let script = format!(
        "chown 65534 /dev/tty1; exec setsid --ctty setpriv --reuid=65534 --regid=65534 --groups=video,input \
         /run/scanout run --fbdev --device bochs --mode 640x480 -- sh -c '{program}' </dev/tty1"
    );
    let mut running = Running::start(Command::new("sh").args(["-c", &script]));
    screen.wait_for(&picture(1, VGA));
    let files = format!("ls -l /proc/{}/fd", running.child.id());
    wait_until("the keyboard to be opened", || {
        guest.sh(&files).matches("/dev/input/event").count() == 2
    });
    guest.type_text("Hello\n");
    assert_eq!(running.line(), "Hello");
    screen.wait_for(&picture(2, VGA));
    assert_eq!(guest.sh("cat /sys/class/tty/tty0/active"), "tty1\n");
}
