//! A running kiosk and the `scanout` command, when memory, descriptors or disk space run out.

use std::fs;
use std::io::{Read, Write};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixStream};
use std::path::PathBuf;
use std::process::{Child, Command, Output};

use suite_package::{Limited, artifact, artifact_path};
use tempfile::TempDir;
use vkms_ci::{Picture, wait_until};

const MB: u64 = 1 << 20;

struct Kiosk {
    child: Child,
    limited: Limited,
    folder: TempDir,
}

fn slide(colour: [u8; 3]) -> Picture {
    Picture::from_fn(16, 9, |_, _| colour)
}

impl Kiosk {
    /// Starts kms-demo from a shell that first runs `setup`. The folder `slides` holds one red
    /// slide.
    fn spawn(setup: &str, size: &str, arguments: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir(folder.path().join("slides")).unwrap();
        slide([255, 0, 0])
            .write_png(folder.path().join("slides/a.png"))
            .unwrap();
        // kms-demo closes one of its first descriptors. The low numbers are filled, so that the
        // freed number is not below the tests' descriptor limit.
        let fill = "3</dev/null 4</dev/null 5</dev/null 6</dev/null";
        let mut command = Command::new("/bin/sh");
        command.args(["-c", &format!("{setup}\nexec \"$0\" \"$@\" {fill}")]);
        command.arg(artifact_path("kms-demo"));
        command.env_clear().envs(Limited::EXACT_MALLOC);
        command.env("SCANOUT_DEVICE", format!("headless:{size}"));
        command.stderr(fs::File::create(folder.path().join("log")).unwrap());
        let child = command
            .args(arguments)
            .current_dir(&folder)
            .spawn()
            .unwrap();
        let limited = Limited(child.id());
        Self {
            child,
            limited,
            folder,
        }
    }

    /// Starts kms-demo, and waits for its first picture.
    fn start(size: &str, arguments: &[&str]) -> Self {
        let kiosk = Self::spawn("", size, arguments);
        wait_until("the first picture", || kiosk.screenshot().status.success());
        kiosk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn log(&self) -> String {
        fs::read_to_string(self.path("log")).unwrap()
    }

    /// Runs the `scanout` command on this kiosk, from a shell that first runs `setup`.
    fn command(&self, setup: &str, arguments: &str) -> Output {
        let script = format!("{setup}\nexec \"$0\" {arguments} --pid {}", self.child.id());
        let mut shell = Command::new("sh");
        shell
            .args(["-c", &script])
            .arg(artifact("scanout-cli", "scanout"));
        shell.current_dir(&self.folder).output().unwrap()
    }

    fn screenshot(&self) -> Output {
        self.command("", "screenshot now.png")
    }

    fn colour(&self) -> [u8; 3] {
        assert!(self.screenshot().status.success(), "{}", self.log());
        Picture::read_png(self.path("now.png")).unwrap().pixel(0, 0)
    }

    fn wait_for_log(&mut self, words: &str) {
        wait_until(words, || {
            assert_eq!(self.child.try_wait().unwrap(), None, "{}", self.log());
            self.log().contains(words)
        });
    }
}

impl Drop for Kiosk {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

#[test]
fn a_4k_screenshot_needs_memory_for_one_picture_and_is_refused_without() {
    let mut kiosk = Kiosk::start("3840x2160", &["paint"]);
    kiosk.limited.allow_memory(48 * MB);
    assert!(kiosk.screenshot().status.success(), "{}", kiosk.log());
    kiosk.limited.allow_memory(16 * MB);
    let refusal = String::from_utf8(kiosk.screenshot().stderr).unwrap();
    assert!(refusal.contains("no memory"), "{refusal}");
    assert_eq!(kiosk.child.try_wait().unwrap(), None);
}

#[test]
fn a_request_waits_for_a_free_descriptor_with_one_log_line_and_no_spinning() {
    let mut kiosk = Kiosk::start("64x48", &["paint"]);
    let sockets = fs::read_to_string("/proc/net/unix").unwrap();
    let prefix = format!(
        "@{}{}/",
        scanout::raw::HEADLESS_CONTROL_PREFIX,
        kiosk.child.id()
    );
    let name = sockets
        .split_whitespace()
        .find(|it| it.starts_with(&prefix));
    let address = SocketAddr::from_abstract_name(&name.unwrap()[1..]).unwrap();
    kiosk.limited.allow_no_descriptor();
    let mut peer = UnixStream::connect_addr(&address).unwrap();
    writeln!(peer, "{}", scanout::raw::STATUS_REQUEST).unwrap();
    kiosk.wait_for_log("has to wait");
    kiosk.limited.wait_until_each_thread_has_slept(3);
    kiosk.limited.lift();
    let mut answer = Vec::new();
    peer.read_to_end(&mut answer).unwrap();
    assert!(answer.starts_with(b"ok\n"), "{}", answer.escape_ascii());
    assert_eq!(kiosk.log().lines().count(), 1, "{}", kiosk.log());
}

#[test]
fn a_screenshot_that_does_not_fit_on_the_disk_leaves_the_old_file() {
    let kiosk = Kiosk::start("640x480", &["pattern"]);
    let old = fs::read(kiosk.path("now.png")).unwrap();
    let cut = kiosk.command("trap '' XFSZ; ulimit -f 1", "screenshot now.png");
    assert!(
        String::from_utf8_lossy(&cut.stderr).contains("cannot write"),
        "{cut:?}"
    );
    assert!(fs::read(kiosk.path("now.png")).unwrap() == old);
    // The log, the slides and the picture.
    assert_eq!(fs::read_dir(&kiosk.folder).unwrap().count(), 3);
}

#[test]
fn a_frame_that_finds_no_memory_is_drawn_when_there_is_some() {
    // One frame of this size takes all the address space that the process may have.
    let setup = "export SCANOUT_SIZE=5120x5120; ulimit -S -v 102400";
    let mut kiosk = Kiosk::spawn(setup, "64x64", &["paint", "--frames=1"]);
    kiosk.wait_for_log("until there is memory");
    kiosk.limited.wait_until_each_thread_has_slept(3);
    kiosk.limited.lift();
    assert!(kiosk.child.wait().unwrap().success());
    assert_eq!(kiosk.log().lines().count(), 1, "{}", kiosk.log());
}

#[test]
fn a_slide_stays_through_a_shortage_of_memory_or_descriptors() {
    let mut kiosk = Kiosk::start("1920x1080", &["slides", "slides", "--hold=0", "--fade=0"]);
    kiosk.limited.allow_no_descriptor();
    kiosk.wait_for_log("Too many open files");
    kiosk.limited.lift();
    kiosk.limited.allow_memory(4 * MB);
    slide([0, 0, 255])
        .write_png(kiosk.path("slides/b.png"))
        .unwrap();
    kiosk.wait_for_log("not enough memory");
    kiosk.limited.lift();
    // The slide that was skipped is tried again, and no notice comes between.
    wait_until("the second slide", || {
        let colour = kiosk.colour();
        assert!([[255, 0, 0], [0, 0, 255]].contains(&colour), "{colour:?}");
        colour == [0, 0, 255]
    });
    assert_eq!(kiosk.log().lines().count(), 2, "{}", kiosk.log());
}
