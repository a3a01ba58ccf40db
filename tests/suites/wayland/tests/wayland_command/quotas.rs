//! Clients that stay within their limits, and so stay connected.

use std::os::fd::AsFd;
use std::process::Command;

use suite_package::artifact_path;
use suite_wayland::{Kiosk, pattern, scanout};
use wayland_client::protocol::wl_data_device_manager::WlDataDeviceManager;
use wayland_client::protocol::wl_shm::Format;
use wayland_client::protocol::wl_subcompositor::WlSubcompositor;

use crate::{SIZE, headless};

#[test]
fn a_synchronised_subsurface_may_commit_for_ever_while_its_parent_is_idle() {
    let kiosk = Kiosk::start(&mut headless());
    let mut client = kiosk.client();
    let (window, child) = (client.window(None), client.surface());
    (client.bind::<WlSubcompositor>(1)).get_subsurface(&child, &window.surface, &client.queue, ());
    let _window = client.draw(&window.surface, SIZE, pattern(0));
    let buffer = client.draw(&child, (16, 16), pattern(1));
    client.commit(&window.surface);
    client.commit(&window.surface);
    let before = kiosk.status("RssAnon");
    for count in 0..200_000 {
        child.attach(Some(&buffer.buffer), 0, 0);
        child.damage(count % 16, count / 16 % 16, 1, 1);
        child.commit();
        assert!(count % 50 > 0 || client.sync());
    }
    // The keymap is compiled after the first frame.
    assert!(client.sync() && kiosk.status("RssAnon") < before + 2048);
}

#[test]
fn a_4k_screenshot_does_not_count_against_a_client() {
    let kiosk = Kiosk::start(scanout().args(["--device", "headless:3840x2160"]));
    let mut client = kiosk.client();
    let (window, file) = (client.window(None), tempfile::NamedTempFile::new().unwrap());
    let buffer = client.shared(client.size(), Format::Xrgb8888);
    window.surface.attach(Some(&buffer.buffer), 0, 0);
    client.commit(&window.surface);
    let mut command = Command::new(artifact_path("scanout"));
    command.args(["screenshot", &format!("--pid={}", kiosk.child.id())]);
    let mut taking = command.arg(file.path()).spawn().unwrap();
    while taking.try_wait().unwrap().is_none() {
        client.commit(&window.surface);
    }
    assert!(taking.wait().unwrap().success());
    assert_eq!(kiosk.log(), "");
}

#[test]
fn each_client_has_the_whole_of_each_limit() {
    let kiosk = Kiosk::start(&mut headless());
    let clients = [(); 3].map(|()| {
        let mut client = kiosk.client();
        let source = (client.bind::<WlDataDeviceManager>(3)).create_data_source(&client.queue, ());
        let file = client
            .shared((1, 1), Format::Xrgb8888)
            .file
            .try_clone()
            .unwrap();
        for _ in 0..700 {
            client.shm.create_pool(file.as_fd(), 4, &client.queue, ());
            (0..8).for_each(|_| source.offer("x".repeat(4000)));
            assert!(client.sync());
        }
        client
    });
    assert!(clients.into_iter().all(|mut it| it.sync()));
}
