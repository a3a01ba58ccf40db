//! The small build on the ARM board, with the manual's initramfs script and inittab.
//!
//! The boot happens in new namespaces of the guest, so that the script and then BusyBox's init are
//! process 1. The root is read-only and has no /run.

use std::fs;
use std::process::Command;

use nix::sys::signal::{Signal, kill};
use suite_package::{checkout, run};
use vkms_ci::{Gpu, Guest, Kernel, Machine, Picture, Screen};

use crate::panels::{Panel, Protocol};
use crate::rig::next_program;
use crate::splash::logo;

const MANUAL: &str = include_str!("../../../docs/embedded.md");
const WIDTH: u32 = 640;
const HEIGHT: u32 = 480;

pub fn machine() -> Machine {
    let built = run(&mut Command::new(
        checkout().join("scripts/build-small-board"),
    ));
    let [agent, trees] = Vec::from_iter(built.lines())[..] else {
        panic!("build-small-board printed {built:?}");
    };
    Machine::new()
        .kernel(Kernel::Armhf)
        .memory_mib(512)
        .gpu(Gpu::Pl111)
        .agent(agent)
        .copy(trees, "/trees")
        .kernel_argument(&format!("video={WIDTH}x{HEIGHT}"))
}

/// The manual's block of code that has the line `mark`.
fn from_manual(mark: &str) -> &'static str {
    let block = MANUAL
        .split("```")
        .skip(1)
        .step_by(2)
        .find(|it| it.contains(mark));
    block.unwrap().split_once('\n').unwrap().1
}

/// The picture of tests/suites/toolkits/signs/sign.c, with its yellow mark's middle at `mark`.
fn sign(mark: (u32, u32)) -> Picture {
    Picture::from_fn(WIDTH, HEIGHT, |x, y| match (x, y) {
        (..40, ..40) => [255, 0, 0],
        (_, ..40) if x >= WIDTH - 40 => [0, 255, 0],
        (..40, _) if y >= HEIGHT - 40 => [0, 0, 255],
        _ if (x + 10).wrapping_sub(mark.0) < 20 && (y + 10).wrapping_sub(mark.1) < 20 => {
            [255, 255, 0]
        }
        _ => [0x10, 0x20, 0x40],
    })
}

/// Waits for the picture `to`. Until then, every capture must be `from`.
#[track_caller]
fn wait_for_change(screen: &Screen, from: &Picture, to: &Picture) {
    screen.wait_until("the next picture", |shown| {
        assert!(
            shown == from || shown == to,
            "{:?}",
            shown.difference(from, 0)
        );
        shown == to
    });
}

pub fn a_framebuffer_program_runs_on_the_static_command(guest: &Guest) {
    guest.sh("[ -e /dev/pts/ptmx ] || { mkdir -p /dev/pts && mount -t devpts devpts /dev/pts; }");
    let script = r"[ $(stat -c %t /dev/fb0) = 1d ] && exec /trees/old-panel fill-back=65535 sleep";
    let mut host = Command::new("/trees/initramfs/bin/scanout");
    let mut host = host
        .args(["run", "--fbdev", "--", "sh", "-c", script])
        .spawn()
        .unwrap();
    let cyan = Picture::from_fn(WIDTH, HEIGHT, |_, _| [0, 255, 255]);
    guest.card(Gpu::Pl111).screen(0).wait_for(&cyan);
    kill(
        nix::unistd::Pid::from_raw(host.id() as i32),
        Signal::SIGTERM,
    )
    .unwrap();
    host.wait().unwrap();
}

pub fn lvgl_runs_from_init_after_a_splash_and_outlasts_a_kill_and_a_hang(guest: &Guest) {
    let (screen, logo) = (guest.card(Gpu::Pl111).screen(0), logo(WIDTH, HEIGHT));
    let init = from_manual("switch_root").replace(
        "mount -o ro /dev/mmcblk0p2 /mnt",
        "read -r _ </go; mount -o move /disk /mnt",
    );
    guest.sh(
        "set -e; mkdir /i; mount -t tmpfs initramfs /i; cd /i; mkdir dev proc sys mnt disk
        cp -a /trees/initramfs/. .; cp -a /bin/. bin; cp /tmp/logo.png .; mkfifo go
        mount -t tmpfs disk disk; cd disk; mkdir -p dev proc sys etc/default sbin lib
        cp -a /trees/root/. .; cp -a /bin .; ln -s ../bin/busybox sbin/init
        cp -L /lib/ld-linux-armhf.so.3 /lib/arm-linux-gnueabihf/libc.so.6 /lib/arm-linux-gnueabihf/libgcc_s.so.1 lib
        echo scanout:x:990:990::/:/bin/false >etc/passwd; echo scanout:x:990: >etc/group",
    );
    fs::write("/i/init", init).unwrap();
    fs::write("/i/disk/etc/inittab", from_manual("::respawn:")).unwrap();
    fs::write(
        "/i/disk/etc/default/scanout",
        "SCANOUT_PROGRAM=/usr/bin/sign\nSCANOUT_KEEP=2min\n",
    )
    .unwrap();
    println!("{}", guest.sh("chmod +x /i/init; mount -o remount,ro /i/disk; cd /i/disk; find . -type f | xargs ls -l"));

    let mut boot = Command::new("unshare");
    let mut boot = boot
        .args(["-m", "-p", "-f", "chroot", "/i", "/init"])
        .spawn()
        .unwrap();
    screen.wait_for(&logo);
    fs::write("/i/go", "\n").unwrap();
    let fresh = sign((60, 60));
    wait_for_change(&screen, &logo, &fresh);
    fresh.write_png(guest.results().join("sign.png")).unwrap();

    let (mut panel, mut program) = (Panel::plug(Protocol::Resistive), None);
    for signal in [Signal::SIGKILL, Signal::SIGSTOP] {
        let pid = *program.insert(next_program("sign", program));
        panel.wait_until_opened_by(pid);
        panel.tap([0.5, 0.25]);
        let touched = sign((WIDTH / 2, HEIGHT / 4));
        screen.wait_for(&touched);
        println!(
            "{}",
            guest.sh(&format!("grep -E 'VmRSS|Uid' /proc/{pid}/status"))
        );
        kill(pid, signal).unwrap();
        wait_for_change(&screen, &touched, &fresh);
    }
    boot.kill().and_then(|()| boot.wait()).unwrap();
}
