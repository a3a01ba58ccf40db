//! The server, short of descriptors, memory or disk.

use std::process::Command;

use suite_package::{Limited, artifact_path};
use suite_wayland::{Client, Kiosk, pattern, rgb};
use vkms_ci::{Picture, wait_until};
use wayland_client::protocol::wl_shm::Format;

use crate::{SIZE, headless, sh};

fn screenshot(kiosk: &Kiosk) -> Picture {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut command = Command::new(artifact_path("scanout"));
    command.args(["screenshot", &format!("--pid={}", kiosk.child.id())]);
    suite_package::run(command.arg(file.path()));
    Picture::read_png(file).unwrap()
}

#[test]
fn a_client_waits_for_a_free_descriptor_with_one_log_line_and_no_spinning() {
    let kiosk = Kiosk::start(&mut headless());
    // An answer shows that the server has opened all that it needs.
    let _first = kiosk.client();
    let (server, socket) = (Limited(kiosk.child.id()), kiosk.socket.clone());
    server.allow_no_descriptor();
    let connecting = std::thread::spawn(move || Client::connect(socket).sync());
    wait_until("the log line", || {
        kiosk.log().contains("Too many open files")
    });
    assert_eq!(kiosk.log().lines().count(), 1);
    server.wait_until_each_thread_has_slept(3);
    server.lift();
    assert!(connecting.join().unwrap() && kiosk.client().sync());
    assert_eq!(kiosk.log().lines().count(), 1);
}

#[test]
fn the_picture_stays_until_there_is_memory_for_the_next() {
    let kiosk = Kiosk::start(headless().envs(Limited::EXACT_MALLOC));
    let (server, mut client) = (Limited(kiosk.child.id()), kiosk.client());
    let window = client.window(None);
    let _first = client.draw(&window.surface, SIZE, pattern(0));
    client.commit(&window.surface);
    // The buffer is scaled to fit, on a layer that takes 16 MB.
    let large = client.shared((2560, 1600), Format::Xrgb8888);
    large.paint(|_, _| 0x20_4060);
    client.commit(&window.surface);

    server.allow_memory(8 << 20);
    window.surface.attach(Some(&large.buffer), 0, 0);
    client.commit(&window.surface);
    wait_until("the log line", || kiosk.log().contains("is left out"));
    let first = Picture::from_fn(SIZE.0, SIZE.1, |x, y| rgb(pattern(0)(x, y)));
    assert_eq!(screenshot(&kiosk).difference(&first, 0), None);

    server.lift();
    let next = Picture::from_fn(SIZE.0, SIZE.1, |_, _| rgb(0x20_4060));
    wait_until("the next picture", || screenshot(&kiosk) == next);
    assert_eq!(kiosk.log().lines().count(), 1);
}

#[test]
fn a_full_disk_under_standard_error_changes_no_status() {
    let full = || std::fs::File::create("/dev/full").unwrap();
    let mut command = headless();
    let ended = sh(command.env("SCANOUT_LOG", "a=b=c").stderr(full()), "exit 7");
    assert_eq!(ended.status.code(), Some(7));
    let missing = headless().arg("/no/such/program").stderr(full()).status();
    assert_eq!(missing.unwrap().code(), Some(127));
}
