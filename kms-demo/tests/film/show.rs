//! A slide show under test, and the files that it is given.
#![allow(dead_code, reason = "two test programs each use a part")]

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use suite_package::run;
use tempfile::TempDir;
use vkms_ci::Picture;

pub const STOCK: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/film-stock");
pub const RED: [u8; 3] = [255, 0, 0];
pub const BLUE: [u8; 3] = [0, 0, 255];

pub fn stock(name: &str) -> PathBuf {
    Path::new(STOCK).join(name)
}

/// Runs `script` on the host, to make the file that it calls `$OUT`. Test programs that run side by side may
/// make the same file.
pub fn make(name: &str, script: &str) {
    fs::create_dir_all(STOCK).unwrap();
    let own = stock(&format!("{}-{name}", std::process::id()));
    run(Command::new("sh").args(["-ec", script]).env("OUT", &own));
    if stock(name).exists() && fs::read(&own).unwrap() == fs::read(stock(name)).unwrap() {
        return fs::remove_file(own).unwrap();
    }
    fs::rename(own, stock(name)).unwrap();
}

/// Makes faults.so and a film for it, and GStreamer's list of plug-ins, which takes minutes in a guest.
pub fn make_faults() {
    make(
        "faults.so",
        concat!(
            "cc -shared -fPIC -O1 -Wall -Wextra -Werror -o \"$OUT\" ",
            env!("CARGO_MANIFEST_DIR"),
            "/tests/film/faults.c"
        ),
    );
    make(
        "small.avi",
        "ffmpeg -v error -f lavfi -i testsrc=s=64x48:r=10:d=1 -c:v mjpeg -pix_fmt yuvj420p \"$OUT\"",
    );
    run(Command::new("gst-inspect-1.0")
        .arg("jpegdec")
        .env("GST_REGISTRY", stock("registry")));
}

pub struct Show {
    pub folder: TempDir,
    child: Option<Child>,
}

impl Show {
    /// A folder that begins with a red picture and ends with a blue one.
    pub fn between_two_pictures() -> Self {
        let show = Self::empty();
        for (name, colour) in [("0.png", RED), ("z.png", BLUE)] {
            Picture::from_fn(4, 3, |_, _| colour)
                .write_png(show.path(name))
                .unwrap();
        }
        show
    }

    pub fn empty() -> Self {
        Self {
            folder: tempfile::tempdir().unwrap(),
            child: None,
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn link(&self, name: &str, target: impl AsRef<Path>) {
        std::os::unix::fs::symlink(target, self.path(name)).unwrap();
    }

    /// Adds a film on which faults.so acts as its name says.
    pub fn add_faulty(&self, name: &str) {
        fs::copy(stock("small.avi"), self.path(".copy")).unwrap();
        fs::rename(self.path(".copy"), self.path(name)).unwrap();
    }

    /// `setup` is shell code that runs in the show's own process first.
    pub fn start(&mut self, setup: &str, flags: &str) {
        self.run(&format!(
            "{setup}\nexec {} slides . {flags}",
            env!("CARGO_BIN_EXE_kms-demo")
        ));
    }

    pub fn run(&mut self, script: &str) {
        let mut command = Command::new("sh");
        command
            .args(["-ec", script])
            .current_dir(&self.folder)
            .env("STOCK", STOCK)
            .env_remove("LD_LIBRARY_PATH");
        command
            .env("GST_REGISTRY", stock("registry"))
            .env("GST_REGISTRY_UPDATE", "no");
        self.child = Some(
            command
                .stderr(File::create(self.path(".log")).unwrap())
                .spawn()
                .unwrap(),
        );
    }

    pub fn pid(&self) -> u32 {
        self.child.as_ref().unwrap().id()
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.path(".log")).unwrap()
    }

    /// Waits until the log has `count` lines, for as long as lines keep coming.
    pub fn wait_for_lines(&mut self, count: usize) {
        let (mut lines, mut grew_at) = (0, Instant::now());
        while lines < count {
            assert_eq!(self.child.as_mut().unwrap().try_wait().unwrap(), None);
            assert!(grew_at.elapsed().as_secs() < 120, "no line after {lines}");
            std::thread::sleep(Duration::from_millis(200));
            let now = self.log().lines().count();
            if std::mem::replace(&mut lines, now) != now {
                grew_at = Instant::now();
            }
        }
    }

    /// The show's own anonymous memory in KiB, and its open descriptors. Each is the least over a second,
    /// which leaves out the slide that is being loaded.
    pub fn holdings(&self) -> (u64, usize) {
        let look = |_| {
            std::thread::sleep(Duration::from_millis(50));
            let status = fs::read_to_string(format!("/proc/{}/status", self.pid())).unwrap();
            let memory = status
                .split_whitespace()
                .skip_while(|it| *it != "RssAnon:")
                .nth(1)
                .unwrap();
            (
                memory.parse::<u64>().unwrap(),
                fs::read_dir(format!("/proc/{}/fd", self.pid()))
                    .unwrap()
                    .count(),
            )
        };
        (0..20)
            .map(look)
            .reduce(|a, b| (a.0.min(b.0), a.1.min(b.1)))
            .unwrap()
    }

    /// Checks that nothing has grown since `before`, but for a record of each skipped file.
    pub fn assert_level(&self, before: (u64, usize)) {
        let after = self.holdings();
        println!("KiB and descriptors: {before:?}, and then {after:?}");
        assert!(
            after.0 < before.0 + 2048 && after.1 <= before.1 + 2,
            "{before:?}, {after:?}"
        );
    }
}

impl Drop for Show {
    fn drop(&mut self) {
        if let Some(mut child) = self.child.take() {
            let _ = nix::sys::signal::kill(
                nix::unistd::Pid::from_raw(child.id() as i32),
                nix::sys::signal::Signal::SIGTERM,
            );
            let _ = child.wait();
        }
        if std::thread::panicking() {
            self.log()
                .lines()
                .rev()
                .take(10)
                .for_each(|it| eprintln!("{it}"));
        }
    }
}
