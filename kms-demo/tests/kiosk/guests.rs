//! The dashboard on the slow guests: the 32-bit ARM board and the newest kernel.

use std::{
    fs::{self, File},
    os::fd::AsFd,
    process::{Command, Stdio},
};

use nix::{
    fcntl::{FcntlArg, fcntl},
    poll::{PollFd, PollFlags, poll},
    sys::signal::Signal,
};
use vkms_ci::{Gpu, Guest, Kernel, Machine, Picture, Screen, VkmsLayout, wait_for, wait_until};

use crate::{
    demo::{Demo, HEIGHT, WIDTH, has_our_mode, keep, upright},
    scenes::is_dashboard,
};

pub fn arm_board() -> Machine {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/../scripts/build-armhf");
    let built = Command::new(script)
        .stderr(Stdio::inherit())
        .output()
        .unwrap();
    assert!(
        built.status.success(),
        "{script} ended with {}",
        built.status
    );
    Machine::new()
        .kernel(Kernel::Armhf)
        .memory_mib(512)
        .gpu(Gpu::Pl111)
        .agent(String::from_utf8(built.stdout).unwrap().trim_end())
}

pub fn newest_kernel() -> Machine {
    Machine::new()
        .kernel(Kernel::Newest)
        .gpu(Gpu::Vkms)
        .vkms_layout(VkmsLayout::new().connectors(2))
}

/// The program writes its last frame to a pipe that is too small for the file. So the program
/// blocks, and keeps that frame on the screen until the test has captured the screen.
pub fn the_screen_is_the_dashboards_last_frame(guest: &Guest, degrees: u32) {
    assert_eq!((guest.sh("uname -m").trim(), usize::BITS), ("armv7l", 32));
    let folder = tempfile::tempdir().unwrap();
    let (pipe, copy) = (folder.path().join("pipe"), folder.path().join("copy.png"));
    guest.sh(&format!("mkfifo {}", pipe.display()));
    let narrow = File::options().read(true).write(true).open(&pipe).unwrap();
    fcntl(&narrow, FcntlArg::F_SETPIPE_SZ(4096)).unwrap();

    let mut command = Demo::command(guest, Gpu::Pl111, degrees);
    let demo = Demo::start(command.args(["--frames", "20", "--screenshot"]).arg(&pipe));
    let mut written = [PollFd::new(narrow.as_fd(), PollFlags::POLLIN)];
    wait_for("the last frame", || {
        poll(&mut written, 1000_u16).ok().filter(|&ready| ready > 0)
    });
    let screen = guest.card(Gpu::Pl111).screen(0);
    let mut before = None;
    let shown = screen.wait_until("a still picture", |now| {
        before.replace(now.clone()).as_ref() == Some(now)
    });
    keep(guest, "dashboard-armhf", degrees, &shown);

    let mut reader = File::open(&pipe).unwrap();
    drop(narrow);
    let mut png = Vec::new();
    std::io::copy(&mut reader, &mut png).unwrap();
    fs::write(&copy, png).unwrap();
    demo.wait();
    let frame = Picture::read_png(copy).unwrap();
    assert!(has_our_mode(&shown) && is_dashboard(&frame));
    assert_eq!(upright(&shown, degrees).difference(&frame, 0), None);
}

/// vkms confirms only a still picture, so the program is stopped for each capture.
fn wait_for_moving_dashboard(demo: &Demo, screen: &Screen) -> Picture {
    // Stopping the program before it has set its mode would only slow the start.
    wait_until("the program's mode", || {
        let states = Guest::connect().sh("cat /sys/kernel/debug/dri/[0-9]*/state");
        states.contains(&format!("mode: \"{WIDTH}x{HEIGHT}\""))
    });
    let look = || {
        demo.signal(Signal::SIGSTOP);
        let shown = screen.try_capture();
        demo.signal(Signal::SIGCONT);
        shown.filter(|shown| has_our_mode(shown) && is_dashboard(shown))
    };
    let first = wait_for("the dashboard", look);
    wait_for("movement", || look().filter(|later| *later != first))
}

pub fn the_dashboard_outlasts_hotplug_and_card_removal(guest: &Guest) {
    let card = guest.card(Gpu::Vkms);
    let (first, second) = (card.screen(0), card.screen(1));
    let demo = Demo::start(Demo::command(guest, Gpu::Vkms, 0).env("SCANOUT_DEVICE", "vkms"));
    wait_for_moving_dashboard(&demo, &first);

    for next in [&first, &second] {
        first.unplug();
        wait_for("the first head to go off", || {
            first.crc().is_none().then_some(())
        });
        next.plug();
        wait_for_moving_dashboard(&demo, next);
    }

    card.unbind();
    card.bind();
    wait_for_moving_dashboard(&demo, &second);

    card.replace_layout(&VkmsLayout::new().crtcs(2).overlays(2).without_cursor());
    keep(
        guest,
        "dashboard-newest",
        0,
        &wait_for_moving_dashboard(&demo, &first),
    );
    demo.stop();
    assert_eq!(guest.sh("dmesg | grep -E 'Oops|BUG:' || true"), "");
}
