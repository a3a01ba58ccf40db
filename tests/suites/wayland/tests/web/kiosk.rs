//! A kiosk on the headless device, which a test sees and drives only through the `scanout` command.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use suite_package::artifact_path;
use suite_wayland::{app, centre_of};
use tempfile::TempDir;
use vkms_ci::Picture;

pub const GROUND: [u8; 3] = [0x10, 0x20, 0x40];
pub const FIELD: [u8; 3] = [255, 255, 0];
/// Keeps Chromium off the network. The tests may run as root, for whom it has no sandbox.
const BROWSER_FLAGS: [&str; 4] = [
    "--",
    "--no-sandbox",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

pub struct Kiosk {
    child: Child,
    pub home: TempDir,
}

pub fn command() -> Command {
    suite_wayland::scanout();
    let mut command = Command::new(artifact_path("scanout"));
    // Cargo's library path holds scanout's libEGL, which these programs must not load.
    command
        .env_remove("LD_LIBRARY_PATH")
        .env_remove("XDG_RUNTIME_DIR");
    command
        .env("DBUS_SESSION_BUS_ADDRESS", "disabled:")
        .env("SCANOUT_DEVICE", "headless:800x600");
    command
}

impl Kiosk {
    pub fn start(arguments: &[&str]) -> Self {
        Self::start_from(command(), arguments)
    }

    pub fn start_from(mut command: Command, arguments: &[&str]) -> Self {
        let home = TempDir::new().unwrap();
        let log = File::create(home.path().join("log")).unwrap();
        command
            .args(arguments)
            .current_dir(&home)
            .env("HOME", home.path())
            .env("APPS", app(""));
        command
            .stdin(Stdio::null())
            .stdout(log.try_clone().unwrap())
            .stderr(log);
        Self {
            child: command.spawn().unwrap(),
            home,
        }
    }

    pub fn web(address: &str, flags: &[&str]) -> Self {
        Self::start(&[&["web", address], flags, &BROWSER_FLAGS].concat())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.home.path().join(name)
    }

    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.path("log")).unwrap()).into()
    }

    pub fn command(&self, verb: &str) -> Command {
        let mut command = command();
        command
            .args([verb, &format!("--pid={}", self.child.id())])
            .current_dir(&self.home);
        command
    }

    #[track_caller]
    pub fn ask(&self, verb: &str, arguments: &[&str]) -> String {
        suite_package::run(self.command(verb).args(arguments))
    }

    pub fn tap(&self, (x, y): (u32, u32)) {
        self.ask("tap", &[&x.to_string(), &y.to_string()]);
    }

    /// The kiosk's processes whose command line has `word`.
    pub fn processes(&self, word: &str) -> Vec<Pid> {
        let (mut found, mut family) = (Vec::new(), vec![self.child.id().to_string()]);
        while let Some(pid) = family.pop() {
            for thread in fs::read_dir(format!("/proc/{pid}/task"))
                .into_iter()
                .flatten()
                .flatten()
            {
                let children =
                    fs::read_to_string(thread.path().join("children")).unwrap_or_default();
                family.extend(children.split_whitespace().map(String::from));
            }
            if fs::read_to_string(format!("/proc/{pid}/cmdline")).is_ok_and(|it| it.contains(word))
            {
                found.push(Pid::from_raw(pid.parse().unwrap()));
            }
        }
        found
    }

    /// Waits for an upright picture that `accept` takes. The picture is saved under the name `what`.
    #[track_caller]
    pub fn see(&self, what: &str, mut accept: impl FnMut(&Picture) -> bool) -> Picture {
        let (start, test) = (
            Instant::now(),
            std::thread::current()
                .name()
                .unwrap_or_default()
                .replace(':', "-"),
        );
        let path = artifact_path(&format!("web-{test}-{}.png", what.replace([' ', '/'], "-")));
        loop {
            let output = self
                .command("screenshot")
                .arg("--upright")
                .arg(&path)
                .output()
                .unwrap();
            if let Some(shown) = output
                .status
                .success()
                .then(|| Picture::read_png(&path).unwrap())
                .filter(&mut accept)
            {
                return shown;
            }
            assert!(
                start.elapsed() < Duration::from_secs(60),
                "no {what}; see {path:?}; {output:?}"
            );
            std::thread::sleep(Duration::from_millis(30));
        }
    }

    /// Waits for something of `colour`, and returns its middle.
    #[track_caller]
    pub fn find(&self, what: &str, colour: [u8; 3]) -> (u32, u32) {
        centre_of(
            &self.see(what, |it| centre_of(it, colour).is_some()),
            colour,
        )
        .unwrap()
    }

    /// Waits until `scanout status` says `words`.
    #[track_caller]
    pub fn wait_for_status(&self, words: &str) -> String {
        vkms_ci::wait_for(&format!("a status with {words:?}"), || {
            Some(String::from_utf8(self.command("status").output().unwrap().stdout).unwrap())
                .filter(|it| it.contains(words))
        })
    }
}

impl Drop for Kiosk {
    fn drop(&mut self) {
        let _ = kill(Pid::from_raw(self.child.id() as i32), Signal::SIGTERM);
        let _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!("{}", self.log());
        }
    }
}
