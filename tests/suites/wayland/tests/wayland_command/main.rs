//! The command as a user runs it, on the headless device.

mod bad_clients;
mod quotas;
mod shortages;

use std::os::unix::net::UnixDatagram;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Output};
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use suite_wayland::{Kiosk, pattern, scanout};

const SIZE: (u32, u32) = (320, 200);

fn headless() -> Command {
    let mut command = scanout();
    command.args(["--device", "headless:320x200"]);
    command
}

fn sh(command: &mut Command, script: &str) -> Output {
    command.args(["--", "sh", "-c", script]).output().unwrap()
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into()
}

#[test]
fn the_status_is_the_programs_and_one_without_a_window_gets_a_hint() {
    let output = sh(&mut headless(), "exit 7");
    assert_eq!(output.status.code(), Some(7));
    assert!(
        text(&output.stderr).contains("without connecting"),
        "{output:?}"
    );
    assert_eq!(
        sh(&mut headless(), "kill -USR1 $$").status.signal(),
        Some(Signal::SIGUSR1 as i32)
    );

    let mut kiosk = Kiosk::start(&mut headless());
    kiosk.client().window(None);
    assert!(kiosk.finish().success());
    assert!(kiosk.log().contains("without opening a window"));

    let missing = headless().arg("/no/such/program").output().unwrap();
    assert_eq!(missing.status.code(), Some(127));
    assert!(text(&missing.stderr).contains("/no/such/program"));
    let wrong = sh(headless().args(["--rotate", "45"]), "echo started");
    assert!(text(&wrong.stderr).contains("SCANOUT_ROTATE") && wrong.stdout.is_empty());
}

#[test]
fn a_signal_reaches_the_program_and_the_socket_goes_with_the_server() {
    let mut kiosk = Kiosk::start(&mut headless());
    kiosk.client();
    let _input = kiosk.child.stdin.take();
    kill(Pid::from_raw(kiosk.child.id() as i32), Signal::SIGTERM).unwrap();
    assert_eq!(kiosk.finish().signal(), Some(Signal::SIGTERM as i32));
    assert!(!kiosk.socket.parent().unwrap().exists());
    assert_eq!(kiosk.log(), "");
}

#[test]
fn the_program_gets_a_private_socket_the_systems_libegl_and_its_users_choices() {
    let script = r#"cd "$XDG_RUNTIME_DIR" && test -S "$WAYLAND_DISPLAY" && stat -c %a "$(dirname "$WAYLAND_DISPLAY")" &&
        echo "$QT_QPA_PLATFORM $GDK_BACKEND [$DISPLAY$LD_PRELOAD$LD_LIBRARY_PATH$NOTIFY_SOCKET] $XDG_RUNTIME_DIR""#;
    let folder = tempfile::tempdir().unwrap();
    let own = folder.path().to_str().unwrap();
    for (given, is_kept) in [(own, true), ("/no/such/folder", false), ("", false)] {
        let mut command = headless();
        command
            .env("XDG_RUNTIME_DIR", given)
            .env("TMPDIR", "/no/such/folder");
        command
            .env("GDK_BACKEND", "mine")
            .env("DISPLAY", ":9")
            .env_remove("LD_LIBRARY_PATH");
        let said = text(
            &sh(
                command.env("NOTIFY_SOCKET", folder.path().join("none")),
                script,
            )
            .stdout,
        );
        assert!(said.starts_with("700\nwayland mine [] /"), "{said}");
        assert_eq!(said.ends_with(&format!(" {own}\n")), is_kept);
    }
}

#[test]
fn the_service_is_ready_at_the_first_picture_and_alive_only_while_pings_are_answered() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("notify");
    let manager = UnixDatagram::bind(&path).unwrap();
    manager.set_nonblocking(true).unwrap();
    let hears = |word: &str| {
        let mut message = [0; 256];
        let next = || {
            manager
                .recv(&mut message)
                .ok()
                .map(|length| text(&message[..length]))
        };
        std::iter::from_fn(next).filter(|it| it == word).count() > 0
    };
    let period = Duration::from_millis(600);
    let mut command = headless();
    command
        .env("NOTIFY_SOCKET", &path)
        .env("WATCHDOG_USEC", period.as_micros().to_string());
    let kiosk = Kiosk::start(&mut command);
    let mut client = kiosk.client();
    let window = client.window(None);
    client.commit(&window.surface);
    assert!(!hears("READY=1"));
    let _buffer = client.draw(&window.surface, SIZE, pattern(0));
    vkms_ci::wait_until("readiness", || hears("READY=1"));

    vkms_ci::wait_until("the complaint", || {
        hears("");
        kiosk.log().contains("no heartbeat")
    });
    hears("");
    std::thread::sleep(period);
    assert!(!hears("WATCHDOG=1"));
    vkms_ci::wait_until("the watchdog to be fed again", || {
        client.sync() && hears("WATCHDOG=1")
    });
}

#[test]
fn the_server_stays_while_a_copy_of_the_program_lives_and_signals_reach_the_copy() {
    let copy = r#"while [ -e /proc/$1 ]; do sleep 0.01; done; sleep 0.2
        cd "$XDG_RUNTIME_DIR" && test -S "$WAYLAND_DISPLAY" && trap 'echo told; exit' USR1 &&
        kill -USR1 $2 && while :; do sleep 0.01; done"#;
    let output = sh(
        headless().env("COPY", copy),
        r#"setsid sh -c "$COPY" sh $$ $PPID & exit 3"#,
    );
    assert_eq!(
        (output.status.code(), text(&output.stdout)),
        (Some(3), "told\n".into())
    );
}

#[test]
fn a_crash_ends_the_server_and_the_helpers_that_are_left() {
    // The helper holds standard output open, so `sh` returns only once the helper has ended.
    let output = sh(&mut headless(), "sleep 600 & kill -KILL $$");
    assert_eq!(output.status.signal(), Some(Signal::SIGKILL as i32));
}

#[test]
fn a_missing_xwayland_is_named_with_its_package() {
    let output = headless()
        .args(["--x11", "/bin/true"])
        .env("PATH", "/no/such/folder")
        .output()
        .unwrap();
    assert!(!output.status.success());
    assert!(
        text(&output.stderr).contains("install the package xwayland"),
        "{output:?}"
    );
}
