//! Other people's programs, unmodified, upright and turned. Run by `make test-apps`.

use std::fs::{self, File};
use std::os::unix::net::UnixDatagram;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Stdio};

use nix::sys::signal::{Signal, kill, killpg};
use nix::unistd::Pid;
use scanout::Size;
use scanout::headless::Headless;
use suite_wayland::{
    GLMARK2, MAKE_FILM, MPV, QT_QUICK, Rig, app, centre_of, chromium_on, glmark2_fault, scene,
    scene_fault,
};
use vkms_ci::{Picture, wait_until};

/// A program and its children.
struct Running<'a>(Child, &'a Path);

impl Drop for Running<'_> {
    fn drop(&mut self) {
        let _ = killpg(Pid::from_raw(self.0.id() as i32), Signal::SIGKILL);
        let _ = self.0.wait();
        if std::thread::panicking() {
            eprintln!("{}", fs::read_to_string(self.1.join("log")).unwrap());
        }
    }
}

const WAYLAND: fn(Headless, u32) -> Rig =
    |card, degrees| Rig::new(card, degrees, Default::default());
const X11: fn(Headless, u32) -> Rig = Rig::with_x11;

/// The colours of the things to tap in apps/, and of the backgrounds that answer.
const BUTTON: [u8; 3] = [255, 255, 0];
const MENU: [u8; 3] = [255, 0, 255];
const DIALOG: [u8; 3] = [0, 255, 255];
const TAPPED: [u8; 3] = [0x40, 0x40, 0];
const CHOSEN: [u8; 3] = [0, 0x40, 0x40];
const TYPED: [u8; 3] = [0, 0x40, 0];

/// A program on the screen.
struct Visit<'a> {
    name: String,
    rig: &'a Rig,
    running: Running<'a>,
}

impl Visit<'_> {
    /// Waits until `fault` finds nothing wrong with the screen, and saves the picture as `step`.
    fn see(&mut self, step: &str, fault: impl Fn(&Picture) -> Option<String>) -> Picture {
        let shown = self.rig.wait_until(|shown| {
            assert_eq!(
                self.running.0.try_wait().unwrap(),
                None,
                "{} has ended",
                self.name
            );
            fault(shown)
        });
        let path = suite_package::artifact_path(&format!("wayland-{}-{step}.png", self.name));
        shown.write_png(path).unwrap();
        shown
    }

    fn see_the_scene(&mut self) {
        self.see("scene", |shown| scene_fault(shown, 0));
    }

    /// Waits for something of `colour`, and returns its middle.
    fn find(&mut self, colour: [u8; 3]) -> (u32, u32) {
        let step = format!("{:02x}{:02x}{:02x}", colour[0], colour[1], colour[2]);
        let shown = self.see(&step, |it| {
            centre_of(it, colour)
                .is_none()
                .then(|| format!("nothing is #{step}"))
        });
        centre_of(&shown, colour).unwrap()
    }

    fn tap(&mut self, colour: [u8; 3]) -> (u32, u32) {
        let (x, y) = self.find(colour);
        self.rig.tap(x, y);
        (x, y)
    }

    /// Goes from the button through its menu and the menu's dialog, and then types on the keypad.
    fn use_the_menu_and_the_dialog(&mut self) {
        self.see_the_scene();
        assert_eq!(self.tap(BUTTON), (149, 119));
        self.find(MENU);
        // GTK takes a release in a menu's first half second for the end of the press that opened it.
        std::thread::sleep(std::time::Duration::from_millis(600));
        let (x, y) = self.tap(MENU);
        assert!(
            (100..260).contains(&x) && (140..220).contains(&y),
            "the menu is at {x}, {y}"
        );
        let screen = self.rig.screen().unwrap();
        assert_eq!(
            self.tap(DIALOG),
            (screen.width() / 2 - 1, screen.height() / 2 - 1)
        );
        self.find(CHOSEN);
        self.see("closed", |it| {
            centre_of(it, DIALOG).map(|_| "the dialog stays".into())
        });
        self.rig.strike(&[75, 80]);
        self.find(TYPED);
    }
}

/// Runs `script` as the client, upright and turned. The script runs in an empty home folder, which
/// holds a `scene.png` of the screen's size.
fn visit(name: &str, server: fn(Headless, u32) -> Rig, script: &str, act: impl Fn(&mut Visit<'_>)) {
    for (degrees, (width, height)) in [(0, (800, 600)), (90, (600, 800))] {
        let rig = server(Headless::new(Size::new(800, 600)), degrees);
        let home = tempfile::tempdir().unwrap();
        scene(width, height)
            .write_png(home.path().join("scene.png"))
            .unwrap();
        let log = File::create(home.path().join("log")).unwrap();
        let mut command = rig.command("sh");
        command
            .args(["-c", script])
            .current_dir(&home)
            .process_group(0);
        // Cargo's library path holds scanout's libEGL, which these programs must not load. They
        // need no session bus.
        command
            .env_remove("LD_LIBRARY_PATH")
            .env("DBUS_SESSION_BUS_ADDRESS", "disabled:");
        command
            .env("HOME", home.path())
            .env("APPS", app(""))
            .stdin(Stdio::null());
        command.stdout(log.try_clone().unwrap()).stderr(log);
        let running = Running(command.spawn().unwrap(), home.path());
        act(&mut Visit {
            name: format!("{name}-{degrees}"),
            rig: &rig,
            running,
        });
    }
}

fn shows(name: &str, script: &str, fault: impl Fn(&Picture) -> Option<String>) {
    visit(name, WAYLAND, script, |it| drop(it.see("scene", &fault)));
}

fn shows_the_scene(name: &str, script: &str) {
    shows(name, script, |shown| scene_fault(shown, 0));
}

#[test]
#[ignore = "make test-apps"]
fn chromium() {
    shows_the_scene("chromium", &chromium_on("page.html"));
}

#[test]
#[ignore = "make test-apps"]
fn chromiums_file_chooser_can_be_cancelled() {
    let style = "headerbar > button { background: #0ff }";
    let script = format!(
        "mkdir -p .config/gtk-3.0 && echo '{style}' >.config/gtk-3.0/gtk.css; {}",
        chromium_on("upload.html")
    );
    visit("upload", WAYLAND, &script, |it| {
        it.tap(BUTTON);
        // Cancel is the only button in the left half of the dialog's header.
        let cancel = |shown: &Picture| {
            let (width, height) = (shown.width() / 2, shown.height());
            let left_half = Picture::from_fn(width, height, |x, y| shown.pixel(x, y));
            centre_of(&left_half, DIALOG)
        };
        // The chooser enlarges itself just after its first frame, and is then asked to fit again.
        it.find(DIALOG);
        std::thread::sleep(std::time::Duration::from_secs(1));
        let shown = it.see("chooser", |shown| match cancel(shown) {
            Some((_, 0..50)) => None,
            place => Some(format!(
                "Cancel is at {place:?}, not in the screen's top corner"
            )),
        });
        let (x, y) = cancel(&shown).unwrap();
        it.rig.tap(x, y);
        it.find(CHOSEN);
    });
}

#[test]
#[ignore = "make test-apps"]
fn cog() {
    shows_the_scene("cog", r#"exec cog "file://$APPS/page.html""#);
}

#[test]
#[ignore = "make test-apps"]
fn qt_quick() {
    shows_the_scene("qt", QT_QUICK);
}

#[test]
#[ignore = "make test-apps"]
fn pygame() {
    shows_the_scene("pygame", r#"exec /usr/bin/python3 "$APPS/game.py""#);
}

#[test]
#[ignore = "make test-apps"]
fn mpv() {
    let script = &format!("{MAKE_FILM} && {MPV}");
    shows("mpv", script, |shown| scene_fault(shown, 4));
}

#[test]
#[ignore = "make test-apps"]
fn waylandsink() {
    let script = "exec gst-launch-1.0 filesrc location=scene.png ! pngdec ! imagefreeze ! videoconvert ! waylandsink";
    shows_the_scene("waylandsink", script);
}

#[test]
#[ignore = "make test-apps"]
fn glmark2() {
    shows("glmark2", GLMARK2, glmark2_fault);
}

#[test]
#[ignore = "make test-apps"]
fn firefox() {
    let script = r#"mkdir profile && cp "$APPS/firefox.js" profile/user.js &&
        exec firefox-esr --offline --profile profile --kiosk "file://$APPS/page.html""#;
    visit("firefox", WAYLAND, script, |it| {
        it.see_the_scene();
        it.rig.tap(200, 120);
        it.find(TAPPED);
    });
}

/// GLFW 3.3 takes no touches, so the tap must reach it as a click.
#[test]
#[ignore = "make test-apps"]
fn glfw() {
    visit(
        "glfw",
        WAYLAND,
        r#"exec /usr/bin/python3 "$APPS/glfw.py""#,
        |it| {
            it.see_the_scene();
            assert_eq!(it.tap(BUTTON), (149, 119));
            it.find(TAPPED);
        },
    );
}

#[test]
#[ignore = "make test-apps"]
fn pygame_in_a_window_that_cannot_be_resized() {
    visit(
        "pygame-fixed",
        WAYLAND,
        r#"exec /usr/bin/python3 "$APPS/game.py" 200 200"#,
        |it| {
            it.see("scene", |shown| {
                let (left, top) = ((shown.width() - 600) / 2, (shown.height() - 600) / 2);
                let squares =
                    [[255, 0, 0], [0, 255, 0], [0, 0, 255]].map(|it| centre_of(shown, it));
                let expected =
                    [(59, 59), (540, 59), (59, 540)].map(|(x, y)| Some((left + x, top + y)));
                (squares != expected).then(|| format!("the squares are at {squares:?}"))
            });
        },
    );
}

#[test]
#[ignore = "make test-apps"]
fn gtk_file_chooser() {
    for parent in ["parent", "alone"] {
        let script = format!(r#"exec /usr/bin/python3 "$APPS/gtk.py" {parent}"#);
        visit(&format!("chooser-{parent}"), WAYLAND, &script, |it| {
            it.see_the_scene();
            it.tap(BUTTON);
            // The program colours Open and Cancel once the chooser is no higher than the screen.
            it.find(MENU);
            it.tap(DIALOG);
            it.find(CHOSEN);
        });
    }
}

#[test]
#[ignore = "make test-apps"]
fn gtk_with_a_menu_and_a_dialog() {
    for (backend, server) in [("wayland", WAYLAND), ("x11", X11)] {
        let script = format!(r#"GDK_BACKEND={backend} exec /usr/bin/python3 "$APPS/gtk.py" menu"#);
        visit(&format!("gtk-{backend}"), server, &script, |it| {
            it.use_the_menu_and_the_dialog()
        });
    }
}

#[test]
#[ignore = "make test-apps"]
fn tk() {
    visit("tk", X11, r#"exec /usr/bin/python3 "$APPS/tk.py""#, |it| {
        it.see_the_scene();
        it.rig.card.plug(Rig::OUTPUT, Size::new(900, 700));
        it.see("resized", |shown| match shown.width() + shown.height() {
            1600 => scene_fault(shown, 0),
            _ => Some("the screen has its old size".into()),
        });
        it.use_the_menu_and_the_dialog()
    });
}

#[test]
#[ignore = "make test-apps"]
fn tk_that_bypasses_the_window_manager() {
    visit(
        "tk-bypass",
        X11,
        r#"exec /usr/bin/python3 "$APPS/tk.py" bypass"#,
        |it| {
            it.see_the_scene();
            it.rig.strike(&[75, 80]);
            it.find(TYPED);
        },
    );
}

#[test]
#[ignore = "make test-apps"]
fn the_watchdog_is_fed_only_while_an_x11_program_answers_pings() {
    let home = tempfile::tempdir().unwrap();
    let (socket, log) = (home.path().join("notify"), home.path().join("log"));
    let manager = UnixDatagram::bind(&socket).unwrap();
    manager.set_nonblocking(true).unwrap();
    let mut message = [0; 256];
    let mut is_fed = || {
        std::iter::from_fn(|| {
            manager
                .recv(&mut message)
                .ok()
                .map(|it| &message[..it] == b"WATCHDOG=1")
        })
        .filter(|&it| it)
        .count()
            > 0
    };
    let script = r#"echo $$ >pid; GDK_BACKEND=x11 exec /usr/bin/python3 "$0" menu"#;
    let mut command = suite_wayland::scanout();
    command
        .args(["--x11", "--device", "headless", "--", "sh", "-c", script])
        .arg(app("gtk.py"));
    command
        .env("NOTIFY_SOCKET", &socket)
        .env("WATCHDOG_USEC", "3000000")
        .env_remove("LD_LIBRARY_PATH");
    command
        .current_dir(&home)
        .process_group(0)
        .stderr(File::create(&log).unwrap());
    let running = Running(command.spawn().unwrap(), home.path());
    let pid = || {
        Some(Pid::from_raw(
            fs::read_to_string(home.path().join("pid"))
                .ok()?
                .trim()
                .parse()
                .ok()?,
        ))
    };
    wait_until("the program", || pid().is_some());
    let mut screenshot = std::process::Command::new(suite_package::artifact_path("scanout"));
    screenshot
        .args(["screenshot", &format!("--pid={}", running.0.id())])
        .arg(home.path().join("now.png"));
    wait_until("the picture", || {
        !is_fed() && screenshot.output().unwrap().status.success()
    });

    kill(pid().unwrap(), Signal::SIGSTOP).unwrap();
    wait_until("the complaint", || {
        !is_fed() && fs::read_to_string(&log).unwrap().contains("no heartbeat")
    });
    kill(pid().unwrap(), Signal::SIGCONT).unwrap();
    wait_until("the watchdog to be fed again", is_fed);
}
