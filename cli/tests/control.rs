//! The commands that talk to a running program, which here is the test itself, and `selftest`.

use std::io::{Read, Write};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixStream};
use std::process::{Command, Output};
use std::sync::{Mutex, MutexGuard};

use scanout::headless::Headless;
use scanout::{
    Display, DisplayBuilder, Event, InputEvent, KeyState, Modifiers, Rect, Rotation, Size,
    TouchEvent, TouchPhase, Window,
};
use serde_json::Value;
use vkms_ci::{Picture, wait_until};

const OUTPUT: &str = "HEADLESS-1";

struct Sign {
    display: scanout::Display,
    window: Window,
    card: Headless,
    /// The commands reach every display of this process, so only one test may have a display at a time.
    _alone: MutexGuard<'static, ()>,
}

fn sign(adjust: impl FnOnce(DisplayBuilder) -> DisplayBuilder) -> Sign {
    static ALONE: Mutex<()> = Mutex::new(());
    let _alone = ALONE.lock().unwrap_or_else(|it| it.into_inner());
    let card = Headless::builder()
        .screen(Size::new(320, 200))
        .overlays(1)
        .build();
    let display = adjust(Display::builder().headless(&card)).open().unwrap();
    let mut sign = Sign {
        window: display.create_window().unwrap(),
        display,
        card,
        _alone,
    };
    sign.draw();
    sign
}

impl Sign {
    fn input(&self) -> Vec<InputEvent> {
        let events = std::iter::from_fn(|| self.display.next_event());
        Vec::from_iter(events.filter_map(|event| match event {
            Event::Input { event, .. } => Some(event),
            _ => None,
        }))
    }

    fn draw(&mut self) {
        let paint = |frame: &mut scanout::Frame<'_>| {
            (0..)
                .zip(frame.rows::<u32>())
                .for_each(|(y, row)| row.fill(y))
        };
        self.window.draw(paint).unwrap();
        self.window.finish().unwrap();
    }
}

fn scanout(arguments: &[&str]) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_scanout"));
    command
        .args(arguments)
        .arg(format!("--pid={}", std::process::id()))
        .output()
        .unwrap()
}

#[track_caller]
fn succeeds(arguments: &[&str]) -> String {
    let output = scanout(arguments);
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn fails(arguments: &[&str], cause: &str) {
    let output = scanout(arguments);
    assert!(
        !output.status.success() && String::from_utf8_lossy(&output.stderr).contains(cause),
        "{output:?}"
    );
}

fn status() -> Value {
    serde_json::from_str::<Value>(&succeeds(&["status", "--json"])).unwrap()["kiosks"][0].take()
}

fn connect() -> UnixStream {
    let prefix = format!(
        "@{}{}/",
        scanout::raw::HEADLESS_CONTROL_PREFIX,
        std::process::id()
    );
    let sockets = std::fs::read_to_string("/proc/net/unix").unwrap();
    let name = sockets
        .split_whitespace()
        .find(|it| it.starts_with(&prefix))
        .unwrap();
    UnixStream::connect_addr(&SocketAddr::from_abstract_name(&name[1..]).unwrap()).unwrap()
}

#[test]
fn status_tells_of_outputs_layers_ways_and_recoveries() {
    let mut sign = sign(|it| it);
    let window = &status()["outputs"][0]["layers"][0];
    assert_eq!(
        (&window["way"], &window["frames"]),
        (&"drawn where it is scanned out".into(), &1.into())
    );

    sign.card.unplug(OUTPUT);
    wait_until("the status to change", || {
        status()["waiting"] == "no screen is connected"
    });
    sign.card.plug(OUTPUT, Size::new(320, 200));
    wait_until("the picture", || sign.card.screen(OUTPUT).is_some());
    let _layers = [0, 1].map(|_| {
        let mut layer = sign.window.layer(Size::new(20, 10)).build().unwrap();
        layer.draw(|frame| frame.bytes_mut().fill(9)).unwrap();
        layer
    });
    sign.window.finish().unwrap();
    sign.card.lose_flips(1);
    sign.draw();

    let status = status();
    let (output, layers) = (&status["outputs"][0], &status["outputs"][0]["layers"]);
    assert_eq!(
        (&status["replugs"], &status["waiting"]),
        (&1.into(), &Value::Null)
    );
    assert_eq!(
        (&output["mode"], &output["failed_commits"]),
        (&"320x200@60".into(), &1.into())
    );
    let ways = [
        "copied, since layers are painted over it",
        "composed, since it has no plane",
        "copied to a plane",
    ];
    assert_eq!(
        [0, 1, 2].map(|it| &layers[it]["way"]),
        ways.map(Value::from).each_ref()
    );
    assert!(layers[0]["missed"].as_u64() > Some(0) && layers[0]["plane"] != layers[2]["plane"]);
    assert!(succeeds(&["status"]).contains("layer 20x10 ARGB8888 on plane"));
}

#[test]
fn status_gives_the_reason_for_the_shadow_that_the_last_lock_used() {
    let way = || status()["outputs"][0]["layers"][0]["way"].take();
    let mut sign = sign(|it| it.output("all"));
    sign.card.plug("HEADLESS-2", Size::new(320, 200));
    sign.draw();
    sign.card.unplug("HEADLESS-2");
    // The mirror has ended, but the frame on the screen was drawn during it.
    assert_eq!(way(), "copied, since the window is mirrored");
    sign.draw();
    assert_eq!(way(), "drawn where it is scanned out");
}

#[test]
fn a_command_of_another_version_is_told_so() {
    let _sign = sign(|it| it);
    let (mut peer, mut answer) = (connect(), String::new());
    peer.write_all(b"status\n").unwrap();
    peer.read_to_string(&mut answer).unwrap();
    assert!(
        answer.starts_with("error ") && answer.contains("different versions"),
        "{answer}"
    );
}

#[test]
fn status_gives_the_frame_rate_and_keeps_a_programs_name_text() {
    let mut sign = sign(|it| it);
    std::fs::write("/proc/self/comm", "a\x1b[2J\"\nb").unwrap();
    let asking = std::thread::spawn(|| (status(), succeeds(&["status"])));
    while !asking.is_finished() {
        sign.draw();
    }
    let (status, text) = asking.join().unwrap();
    let rate = status["outputs"][0]["layers"][0]["frames_a_second"]
        .as_f64()
        .unwrap();
    assert!(rate > 0.0 && rate < 65.0, "{rate}");
    assert_eq!(status["program"], "a\\u{1b}[2J\"\\nb");
    assert!(text.starts_with("a\\u{1b}[2J\"\\nb (pid"), "{text}");
}

#[test]
fn power_and_brightness_are_obeyed_or_refused_with_the_cause() {
    let sign = sign(|it| it);
    succeeds(&["power", "OFF"]);
    assert!(sign.card.screen(OUTPUT).is_none());
    assert_eq!(status()["outputs"][0]["power"], "off");
    for phase in [scanout::TouchPhase::Down, scanout::TouchPhase::Up] {
        let touch = scanout::TouchEvent::new(0, phase, 1.0, 1.0);
        sign.card.inject(scanout::InputEvent::Touch(touch));
    }
    let mut events = std::iter::from_fn(|| sign.display.next_event());
    assert!(
        !events.any(|it| matches!(it, scanout::Event::Input { .. })),
        "a dark screen was tapped"
    );
    succeeds(&["power", "on", "--output", "headless"]);
    wait_until("the picture", || sign.card.screen(OUTPUT).is_some());
    succeeds(&["brightness", "40%"]);
    assert_eq!(sign.card.brightness(OUTPUT), Some(0.4));
    fails(&["brightness", "0.4"], "from 0 to 100");
    fails(
        &["power", "off", "--output", "hdmi 1"],
        "there is no output HDMI-A-1",
    );
}

#[test]
fn a_screenshot_is_what_the_screen_is_sent() {
    let mut sign = sign(|it| it.rotate(Rotation::Right).margin("10"));
    let mut layer = sign.window.layer(Size::new(20, 10)).build().unwrap();
    layer.set_destination(Rect::new(5, 7, 20, 10)).unwrap();
    layer.draw(|frame| frame.bytes_mut().fill(255)).unwrap();
    sign.draw();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("now.png");
    succeeds(&["screenshot", path.to_str().unwrap()]);
    let screen = sign.card.screen(OUTPUT).unwrap();
    let expected = Picture::from_fn(320, 200, |x, y| screen.rgb(x, y));
    assert_eq!(
        Picture::read_png(path).unwrap().difference(&expected, 0),
        None
    );
}

#[test]
fn an_upright_screenshot_and_a_tap_use_the_windows_own_pixels() {
    let sign = sign(|it| it.rotate(Rotation::Right));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("upright.png");
    succeeds(&["screenshot", "--upright", path.to_str().unwrap()]);
    let expected = Picture::from_fn(200, 320, |_, y| [0, (y >> 8) as u8, y as u8]);
    assert_eq!(
        Picture::read_png(path).unwrap().difference(&expected, 0),
        None
    );

    fails(
        &["tap", "200", "0"],
        "200,0 is outside its window, which is 200x320",
    );
    fails(&["tap", "-1", "0"], "outside the window");
    succeeds(&["tap", "199", "300"]);
    let touch = |phase| InputEvent::Touch(TouchEvent::new(255, phase, 199.5, 300.5));
    assert_eq!(sign.input(), [TouchPhase::Down, TouchPhase::Up].map(touch));
}

#[test]
fn text_and_keys_arrive_whole_or_not_at_all() {
    let sign = sign(|it| it);
    let presses = || {
        Vec::from_iter(sign.input().into_iter().filter_map(|event| match event {
            InputEvent::Key(key) if key.state == KeyState::Pressed => Some(key),
            _ => None,
        }))
    };
    let text = "-Gate 12: \"$it's\"".repeat(29);
    succeeds(&["type", &text]);
    assert_eq!(
        String::from_iter(presses().into_iter().map(|it| it.text)),
        text
    );

    succeeds(&["key", "Enter", "ctrl+a"]);
    let keys = presses();
    assert_eq!(Vec::from_iter(keys.iter().map(|it| it.code)), [28, 29, 30]);
    assert!(keys[2].modifiers.contains(Modifiers::CTRL) && keys[2].text.is_empty());

    fails(&["key", "a", "entre"], "there is no key \"entre\"");
    fails(&["type", "a日"], "has no key for \"日\"");
    fails(&["type", &"a".repeat(501)], "up to 500 keys");
    assert_eq!(presses(), []);
}

#[test]
fn a_trace_has_every_stage_and_a_limit_and_does_not_hold_up_closing() {
    let mut sign = sign(|it| it);
    let folder = tempfile::tempdir().unwrap();
    let path = folder
        .path()
        .join("trace.json")
        .to_str()
        .unwrap()
        .to_owned();
    fails(&["trace", &path, "--seconds", "61"], "up to 60");
    let arguments = ["trace", &path, "--seconds", "1,5"];
    std::thread::scope(|scope| {
        let tracing = scope.spawn(|| succeeds(&arguments));
        while !tracing.is_finished() {
            sign.draw();
        }
    });
    let trace: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    let events = trace["traceEvents"].as_array().unwrap();
    for stage in [
        "waiting",
        "copying",
        "drawing",
        "outside",
        "composing",
        "commit",
        "flip",
    ] {
        assert!(
            events
                .iter()
                .any(|it| it["name"] == stage && it["dur"].is_f64()),
            "{stage}"
        );
    }

    let mut peer = connect();
    writeln!(peer, "{} 60000", scanout::raw::STATUS_REQUEST).unwrap();
    status();
    drop(sign);
    let mut answer = Vec::new();
    let _ = peer.read_to_end(&mut answer);
    assert!(answer.is_empty(), "the trace ran to its end");
}

#[test]
fn bad_requests_get_an_error_and_hold_up_neither_frames_nor_closing() {
    let mut sign = sign(|it| it.size("2000x2000"));
    for request in [
        &b"\xff\0\x1b\n"[..],
        b"power\n",
        b"brightness NaN auto\n",
        &[b'x'; 100_000],
    ] {
        let (mut peer, mut answer) = (connect(), [0; 6]);
        let _ = peer.write_all(request);
        peer.read_exact(&mut answer).unwrap();
        assert_eq!(&answer, b"error ");
    }
    // The first peer never reads its answer, and the others never finish their requests.
    let mut peers = [(); 20].map(|()| connect());
    peers[0].write_all(b"screenshot auto\n").unwrap();
    peers[1..]
        .iter_mut()
        .for_each(|peer| _ = peer.write_all(b"stat"));
    (0..3).for_each(|_| sign.draw());
    // A request above may hold its place for a moment after its answer, so any of these peers may be
    // admitted. Those that are get their answer when their time is up.
    let answers: Vec<[u8; 16]> = (peers[1..].iter_mut())
        .map(|peer| {
            let mut answer = [0; 16];
            peer.read_exact(&mut answer).unwrap();
            answer
        })
        .collect();
    let refused = answers.iter().filter(|it| *it == b"error it is busy");
    let timed_out = answers.iter().filter(|it| *it == b"error a request ");
    let (refused, timed_out) = (refused.count(), timed_out.count());
    assert!(refused > 0 && timed_out > 0, "{refused} and {timed_out}");
    assert_eq!(refused + timed_out, answers.len());
    wait_until("the silent peers to be dropped", || {
        scanout(&["status"]).status.success()
    });
}

#[test]
fn the_socket_can_be_left_out() {
    let _sign = sign(|it| it.control(false));
    fails(&["status"], "SCANOUT_CONTROL=off");
}

#[test]
fn doctor_checks_a_settings_file_by_itself() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    write!(
        file,
        "\u{feff}export SCANOUT_MODE=1080p # the TV\r\nSCANOUT_ROTATON=90\r\n"
    )
    .unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_scanout"));
    let output = command
        .args(["doctor", "--settings"])
        .arg(file.path())
        .output()
        .unwrap();
    let said = String::from_utf8(output.stdout).unwrap();
    assert!(
        said.starts_with("found    SCANOUT_MODE=1080p\nPROBLEM "),
        "{said}"
    );
    assert!(
        said.ends_with("line 2: SCANOUT_ROTATON is no setting; the nearest is SCANOUT_ROTATE\n"),
        "{said}"
    );
    assert_eq!(output.status.code(), Some(1));
}

#[test]
fn selftest_writes_a_report_and_a_misspelt_variable_gets_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_scanout"));
    command
        .arg("selftest")
        .current_dir(&folder)
        .env("SCANOUT_DEVICE", "headless:640x480");
    let output = command.env("SCANOUT_ROTATION", "90").output().unwrap();
    assert!(output.status.success(), "{output:?}");
    assert!(String::from_utf8_lossy(&output.stderr).contains("the nearest is SCANOUT_ROTATE"));
    let report = std::fs::read_to_string(folder.path().join("scanout-selftest.txt")).unwrap();
    for fact in [
        "mode 640x480@60: 30 of 30 flips",
        "MB/s",
        "a layer in NV12, scaled by 2: composed",
    ] {
        assert!(report.contains(fact), "{report}");
    }
}
