//! `scanout run --fbdev` on the headless device.

use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Output, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use suite_fbdev::{colour, fbdev, panel, picture, program, scanout};
use vkms_ci::{Picture, wait_until};

const SIZE: (u32, u32) = (160, 96);

fn shell(script: &str) -> Command {
    let mut command = fbdev();
    command
        .env("SCANOUT_DEVICE", "headless:160x96")
        .env("PANEL", panel());
    command.args(["--", "sh", "-c", script]);
    command
}

/// The last picture of a script that must succeed.
#[track_caller]
fn last_picture(script: &str) -> Picture {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("last.png");
    suite_package::run(shell(script).env("SCANOUT_CAPTURE", &path));
    Picture::read_png(path).unwrap()
}

#[track_caller]
fn assert_shows(script: &str, expected: &Picture) {
    assert_eq!(
        last_picture(script).difference(expected, 0),
        None,
        "{script}"
    );
}

fn errors(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into()
}

#[test]
fn every_depth_shows_with_and_without_panning() {
    for depth in [16, 24, 32] {
        assert_shows(
            &format!("$PANEL depth={depth} draw=1 vsync draw=2"),
            &picture(2, SIZE),
        );
        assert_shows(
            &format!("$PANEL depth={depth} back=1 pan back=2 pan back=3 pan half-back=4 vsync"),
            &picture(3, SIZE),
        );
        let with_row = Picture::from_fn(SIZE.0, SIZE.1, |x, y| {
            colour(if y == 40 { 9 } else { 1 }, x, y)
        });
        assert_shows(
            &format!("$PANEL depth={depth} draw=1 vsync row=40"),
            &with_row,
        );
    }
    let columns = Picture::from_fn(SIZE.0, SIZE.1, |x, _| colour(2, x, 0));
    assert_shows("$PANEL depth=8 colours=1 draw=0 vsync colours=2", &columns);
}

#[test]
fn another_size_is_fitted_and_can_be_undone() {
    let centred = Picture::from_fn(SIZE.0, SIZE.1, |x, y| {
        if (32..128).contains(&x) {
            colour(2, x - 32, y)
        } else {
            [0; 3]
        }
    });
    assert_shows("$PANEL draw=1 vsync size=96x96 draw=2", &centred);
    assert_shows(
        "$PANEL size=80x48 fill=255",
        &Picture::from_fn(SIZE.0, SIZE.1, |_, _| [0, 0, 255]),
    );
    assert_shows(
        "$PANEL size=80x48 draw=1 vsync size=160x96 draw=3",
        &picture(3, SIZE),
    );
}

#[test]
fn a_program_that_puts_itself_in_the_background_is_served_to_its_end() {
    assert_shows(
        "(sleep 0.3; cd /dev && test -c fb0 && $PANEL draw=5) &",
        &picture(5, SIZE),
    );
}

#[test]
fn a_write_past_the_end_is_short_and_the_memory_does_not_grow() {
    let script = "before=$(wc -c </dev/fb0) && ! tr '\\0' '\\377' </dev/zero >/dev/fb0 && [ $(wc -c </dev/fb0) = $before ]";
    assert_shows(script, &Picture::from_fn(SIZE.0, SIZE.1, |_, _| [255; 3]));
}

#[test]
fn the_exit_status_and_signals_are_the_programs() {
    assert_eq!(shell("exit 42").status().unwrap().code(), Some(42));
    assert_eq!(
        shell("kill -SEGV $$").status().unwrap().signal(),
        Some(Signal::SIGSEGV as i32)
    );
    assert_eq!(shell("kill -40 $$").status().unwrap().signal(), Some(40));
    let missing = fbdev()
        .env("SCANOUT_DEVICE", "headless")
        .arg("no-such-panel")
        .output()
        .unwrap();
    assert!(missing.status.code() == Some(127) && errors(&missing).contains("no-such-panel"));
    for (signal, code) in [
        (Signal::SIGUSR1, Some(7)),
        (Signal::SIGTERM, None),
        (Signal::SIGKILL, None),
    ] {
        let mut host = shell("trap 'exit 7' USR1; echo $$; while sleep 0.02; do :; done")
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let program = BufReader::new(host.stdout.take().unwrap())
            .lines()
            .next()
            .unwrap()
            .unwrap();
        kill(Pid::from_raw(host.id() as i32), signal).unwrap();
        let status = host.wait().unwrap();
        assert_eq!(
            (status.code(), status.signal()),
            (code, code.is_none().then_some(signal as i32))
        );
        wait_until("the program to end", || {
            std::fs::read_to_string(format!("/proc/{program}/stat"))
                .map_or(true, |it| it.contains(") Z"))
        });
    }
}

#[test]
fn the_first_depth_and_the_devices_name_can_be_chosen() {
    let mut command = fbdev();
    command
        .env("SCANOUT_DEVICE", "headless:160x96")
        .env("FRAMEBUFFER", "/dev/fb3")
        .args(["--depth", "16", "--rotate", "90", "--"]);
    let script = "test -c $FRAMEBUFFER && cd / && cat sys/class/graphics/fb0/bits_per_pixel /sys/class/graphics/fb0/modes";
    let output = command.args(["sh", "-c", script]).output().unwrap();
    assert_eq!(
        String::from_utf8_lossy(&output.stdout),
        "16\nU:96x160p-0\n",
        "{}",
        errors(&output)
    );
}

#[test]
fn a_kernel_that_lacks_something_gets_a_message_that_names_it() {
    for (syscall, named) in [
        (
            nix::libc::SYS_seccomp,
            "Linux 5.9 or later, with CONFIG_SECCOMP_FILTER",
        ),
        (
            nix::libc::SYS_process_vm_readv,
            "CONFIG_CROSS_MEMORY_ATTACH",
        ),
    ] {
        let mut command = Command::new(program("without", &[]));
        command
            .arg(syscall.to_string())
            .arg(scanout())
            .args(["run", "--fbdev", "--device", "headless", "true"]);
        let output = command.output().unwrap();
        assert!(
            !output.status.success() && errors(&output).contains(named),
            "{output:?}"
        );
    }
    let nested = shell("$SCANOUT run --fbdev true")
        .env("SCANOUT", scanout())
        .output()
        .unwrap();
    assert!(
        errors(&nested).contains("inside another --fbdev"),
        "{nested:?}"
    );
}
