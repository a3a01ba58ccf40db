//! A client through replugs, VT switches and card removals.

use std::fs;
use std::io::Read;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::Command;

use suite_wayland::{Client, Kiosk, Shared, Window, pattern, rgb, scanout};
use vkms_ci::{Force, Gpu, Guest, Picture, Screen, wait_until};

const SIZES: [(u32, u32); 4] = [(640, 480), (720, 400), (656, 496), (800, 480)];
/// What the allocator may keep or give back between two readings. A frame is 1,200 KiB.
const SLACK_KIB: u64 = 256;

struct Stage {
    kiosk: Kiosk,
    screen: Screen,
    client: Client,
    window: Window,
    buffer: Option<Shared>,
    number: u32,
}

impl Stage {
    fn picture(&self) -> Picture {
        let (width, height) = self.client.size();
        Picture::from_fn(width, height, |x, y| rgb(pattern(self.number)(x, y)))
    }

    /// Draws a frame and waits for its callback, which comes even without a screen.
    fn draw(&mut self) {
        self.number += 1;
        let surface = &self.window.surface;
        self.buffer = Some(
            self.client
                .draw(surface, self.client.size(), pattern(self.number)),
        );
        self.client.commit(surface);
        self.client.take_lines();
    }

    fn resize(&mut self, size: (u32, u32)) {
        self.screen.resize(size.0, size.1);
        wait_until("a configure", || {
            self.client.sync() && self.client.size() == size
        });
    }

    fn wait_until_gone(&self) {
        let last = self.picture();
        wait_until("the picture to go", || {
            self.screen.try_capture().is_none_or(|it| it != last)
        });
    }

    /// Brings the server to a fixed state, and returns its count of descriptors, its count of
    /// mapped files and its anonymous KiB.
    fn resources(&mut self) -> [u64; 3] {
        self.resize(SIZES[0]);
        for _ in 0..4 {
            self.draw();
            self.screen.wait_for(&self.picture());
        }
        // scanout saves the last frame after an idle second, which takes memory.
        std::thread::sleep(std::time::Duration::from_secs(3));
        let folder = format!("/proc/{}", self.kiosk.child.id());
        let fds = fs::read_dir(format!("{folder}/fd")).unwrap().count();
        let maps = fs::read_to_string(format!("{folder}/maps")).unwrap();
        [
            fds as u64,
            maps.lines().filter(|it| it.contains('/')).count() as u64,
            self.kiosk.status("RssAnon"),
        ]
    }
}

pub fn soak(guest: &Guest, count: usize) {
    let mut random = fastrand::Rng::with_seed(std::env::var("SOAK_SEED").unwrap().parse().unwrap());
    let card = guest.card(Gpu::Virtio);
    let screen = card.screen(0);
    screen.resize(SIZES[0].0, SIZES[0].1);
    guest.sh("chvt 8");
    // The first terminal that a session leader opens becomes its controlling terminal.
    let mut command = Command::new("setsid");
    command.args(["sh", "-c", r#"exec "$@" 3<>/dev/tty8"#, "sh"]);
    command
        .arg(scanout().get_program())
        .args(scanout().get_args());
    let kiosk = Kiosk::start(command.args(["--device", "virtio_gpu", "--mode", "preferred"]));
    let mut client = kiosk.client();
    let window = client.window(None);
    let mut stage = Stage {
        kiosk,
        screen,
        client,
        window,
        buffer: None,
        number: 0,
    };
    stage.resources();

    let mut plan = Vec::from_iter((0..4).cycle().take(count));
    random.shuffle(&mut plan);
    let mut before = [0; 3];
    // Each kind of disruption comes once before the first reading, so that lazy set-up is not taken
    // for a leak.
    for (index, kind) in (0..4).chain(plan).enumerate() {
        if index == 4 {
            before = stage.resources();
        }
        println!("{index} of {count}: kind {kind}");
        let (connector, draws) = (card.connectors()[0].clone(), random.bool());
        match kind {
            0 => drop(guest.sh("chvt 9")),
            1 | 2 => card.force_connector(&connector, Force::Off),
            _ => card.unbind(),
        }
        stage.wait_until_gone();
        if draws {
            stage.draw();
        }
        match kind {
            0 => drop(guest.sh("chvt 8")),
            1 => card.force_connector(&connector, Force::Detect),
            2 => {
                let others =
                    Vec::from_iter(SIZES.into_iter().filter(|&it| it != stage.client.size()));
                let size = others[random.usize(..others.len())];
                stage.screen.resize(size.0, size.1);
                card.force_connector(&connector, Force::Detect);
                stage.resize(size);
                stage.draw();
            }
            _ => card.bind(),
        }
        stage.screen.wait_for(&stage.picture());
    }
    let after = stage.resources();
    println!("descriptors, mappings and anonymous KiB: {before:?} before, {after:?} after");
    assert!(after[0] <= before[0] && after[1] <= before[1] && after[2] <= before[2] + SLACK_KIB);
}

/// The folder's permissions do not stop root, so the server itself must refuse root.
pub fn only_our_own_user_may_connect(guest: &Guest) {
    let programs = suite_package::artifact_path("");
    guest.sh(&format!(
        "cd {programs:?} && cp scanout scanout-wayland /tmp"
    ));
    let mut command = Command::new("/tmp/scanout");
    command
        .args(["run", "--wayland", "--device", "headless"])
        .current_dir("/");
    let kiosk = Kiosk::start(command.uid(65534).gid(65534));
    assert_eq!(
        UnixStream::connect(&kiosk.socket)
            .unwrap()
            .read(&mut [0])
            .unwrap(),
        0
    );
    wait_until("the cause", || {
        kiosk.log().contains("is of another user, 0")
    });
}
