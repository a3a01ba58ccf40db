//! Clients that misbehave. The server disconnects each client, logs the cause, and keeps the last
//! picture.

use std::io::{IoSlice, Write};
use std::os::fd::{AsFd, AsRawFd};

use nix::sys::socket::{ControlMessage, MsgFlags, sendmsg};
use suite_wayland::{Client, Kiosk, Shared, Window, pattern, rgb};
use vkms_ci::{Picture, wait_until};
use wayland_client::Proxy;
use wayland_client::protocol::wl_shm::Format;
use wayland_protocols::wp::viewporter::client::wp_viewporter::WpViewporter;

use crate::{SIZE, headless};

fn is_disconnected(cause: &str, misbehave: impl FnOnce(&mut Client, &Window, &Shared)) {
    let folder = tempfile::tempdir().unwrap();
    let capture = folder.path().join("last.png");
    let mut kiosk = Kiosk::start(headless().arg("--capture").arg(&capture));
    let mut client = kiosk.client();
    let window = client.window(None);
    let buffer = client.draw(&window.surface, SIZE, pattern(0));
    client.commit(&window.surface);
    client.commit(&window.surface);
    let before = kiosk.status("VmHWM");

    misbehave(&mut client, &window, &buffer);
    client.flush();
    wait_until("the disconnection", || {
        kiosk.log().contains("is disconnected")
    });
    assert!(kiosk.log().contains(cause));
    assert!(!client.sync());
    assert!(kiosk.status("VmHWM") < before + (64 << 10));

    let mut next = kiosk.client();
    let unmapped = next.window(None);
    next.commit(&unmapped.surface);
    assert!(kiosk.finish().success());
    let expected = Picture::from_fn(SIZE.0, SIZE.1, |x, y| rgb(pattern(0)(x, y)));
    assert_eq!(
        Picture::read_png(capture).unwrap().difference(&expected, 0),
        None
    );
}

/// Sends the same request until the socket refuses more.
fn flood(client: &mut Client, object: u32, opcode: u32, arguments: &[u32]) {
    let header = [object, (8 + 4 * arguments.len() as u32) << 16 | opcode];
    let request = Vec::from_iter(
        header
            .iter()
            .chain(arguments)
            .flat_map(|it| it.to_ne_bytes()),
    );
    let many = request.repeat(4096);
    while client.socket.write_all(&many).is_ok() {}
}

#[test]
fn one_that_breaks_the_protocol() {
    is_disconnected("wl_surface: Scale must be positive", |_, window, _| {
        window.surface.set_buffer_scale(0)
    });
}

#[test]
fn one_that_sends_garbage() {
    is_disconnected("malformed", |client, _, _| {
        client.socket.write_all(&[0x0c; 4096]).unwrap()
    });
}

#[test]
fn one_that_resizes_its_pool_to_nothing() {
    is_disconnected("can only grow", |_, _, buffer| buffer.pool.resize(0));
}

#[test]
fn one_that_shrinks_its_pool() {
    is_disconnected("has shrunk", |client, window, _| {
        let shrunk = client.shared(SIZE, Format::Xrgb8888);
        shrunk.paint(pattern(1));
        shrunk.file.set_len(100_000).unwrap();
        window.surface.attach(Some(&shrunk.buffer), 0, 0);
        window.surface.damage(0, 0, 320, 200);
        window.surface.commit();
    });
}

#[test]
fn one_with_an_absurd_buffer() {
    is_disconnected("20000x20000 buffer", |client, window, _| {
        let huge = client.shared((20_000, 20_000), Format::Xrgb8888);
        window.surface.attach(Some(&huge.buffer), 0, 0);
        window.surface.commit();
    });
}

#[test]
fn one_with_an_absurd_viewport() {
    is_disconnected("2147483647x1 surface", |client, window, _| {
        let viewport =
            (client.bind::<WpViewporter>(1)).get_viewport(&window.surface, &client.queue, ());
        viewport.set_destination(i32::MAX, 1);
        window.surface.commit();
    });
}

#[test]
fn one_with_endless_surfaces() {
    is_disconnected("more than 256 surfaces", |client, _, _| {
        (0..300).for_each(|_| drop(client.surface()))
    });
}

#[test]
fn one_with_endless_pools() {
    is_disconnected("file descriptors", |client, _, buffer| {
        while client.sync() {
            client
                .shm
                .create_pool(buffer.file.as_fd(), 4, &client.queue, ());
        }
    });
}

#[test]
fn one_with_endless_objects() {
    is_disconnected("too much memory", |client, _, _| {
        while client.sync() {
            (0..100).for_each(|_| drop(client.compositor.create_region(&client.queue, ())));
        }
    });
}

#[test]
fn one_with_an_endless_region() {
    // This flood nears two limits on requests, and the machine's speed decides which is reached
    // first.
    is_disconnected(" requests", |client, _, _| {
        let region = client.compositor.create_region(&client.queue, ());
        client.sync();
        flood(client, region.id().protocol_id(), 1, &[0, 0, 1, 1])
    });
}

#[test]
fn one_that_sends_descriptors_with_requests_that_take_none() {
    is_disconnected("file descriptors", |client, window, buffer| {
        let set_scale = [window.surface.id().protocol_id(), 12 << 16 | 8, 1]
            .map(u32::to_ne_bytes)
            .concat();
        let fds = [buffer.file.as_raw_fd(); 20];
        while client.sync() {
            let (data, rights) = (
                [IoSlice::new(&set_scale)],
                [ControlMessage::ScmRights(&fds)],
            );
            let _ = sendmsg::<()>(
                client.socket.as_raw_fd(),
                &data,
                &rights,
                MsgFlags::MSG_NOSIGNAL,
                None,
            );
        }
    });
}

#[test]
fn one_that_floods_us_with_what_costs_only_time() {
    is_disconnected("floods us", |client, window, _| {
        flood(client, window.surface.id().protocol_id(), 8, &[1])
    });
}

#[test]
fn one_that_slowly_fills_our_memory() {
    is_disconnected("too much memory", |client, _, _| {
        let manager =
            client.bind::<wayland_client::protocol::wl_data_device_manager::WlDataDeviceManager>(3);
        let source = manager.create_data_source(&client.queue, ());
        while client.sync() {
            source.offer("x".repeat(4000));
        }
    });
}

#[test]
fn one_that_never_reads() {
    is_disconnected("stopped reading", |client, window, _| {
        // The server answers each request with a configure, which the client never reads.
        while client.flush() {
            window.toplevel.set_maximized();
        }
    });
}
