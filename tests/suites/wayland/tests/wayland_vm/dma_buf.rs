//! Clients whose frames are dma-bufs.

use std::fs::File;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::MetadataExt;

use memmap2::MmapOptions;
use suite_support::dma_buf::Exporter;
use suite_support::fence::SyncFile;
use suite_wayland::{Client, Kiosk, pattern, rgb, scanout, upright};
use vkms_ci::{Gpu, Guest, Picture};
use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_output::{Transform, WlOutput};
use wayland_client::protocol::wl_subcompositor::WlSubcompositor;
use wayland_protocols::wp::linux_dmabuf::zv1::client::zwp_linux_buffer_params_v1::{
    Flags, ZwpLinuxBufferParamsV1,
};
use wayland_protocols::wp::linux_dmabuf::zv1::client::zwp_linux_dmabuf_v1::ZwpLinuxDmabufV1;
use wayland_protocols::wp::presentation_time::client::wp_presentation::WpPresentation;
use wayland_protocols::wp::viewporter::client::wp_viewporter::WpViewporter;

pub const WIDTH: u32 = 640;
pub const HEIGHT: u32 = 480;

pub fn start(guest: &Guest, degrees: &str) -> (Kiosk, Client, Exporter) {
    let card = guest.card(Gpu::TestKms).path();
    let exporter = Exporter::open(&card);
    let mut command = scanout();
    command
        .arg("--device")
        .arg(card)
        .args(["--mode", "640x480", "--rotate", degrees]);
    let kiosk = Kiosk::start(&mut command);
    let client = kiosk.client();
    (kiosk, client, exporter)
}

/// Makes the parameters of a dma-buf. Each entry of `planes` is an offset and a pitch.
fn describe(client: &Client, fd: &OwnedFd, planes: &[(u32, u32)]) -> ZwpLinuxBufferParamsV1 {
    let params = client
        .bind::<ZwpLinuxDmabufV1>(4)
        .create_params(&client.queue, ());
    for (index, &(offset, pitch)) in (0..).zip(planes) {
        params.add(fd.as_fd(), index, offset, pitch, 0, 0);
    }
    params
}

pub fn import(
    client: &Client,
    fd: &OwnedFd,
    (width, height): (u32, u32),
    fourcc: &[u8; 4],
    planes: &[(u32, u32)],
) -> WlBuffer {
    let (params, fourcc) = (describe(client, fd, planes), u32::from_le_bytes(*fourcc));
    params.create_immed(
        width as i32,
        height as i32,
        fourcc,
        Flags::empty(),
        &client.queue,
        (),
    )
}

pub fn ask_for_feedback(client: &mut Client) {
    client
        .bind::<ZwpLinuxDmabufV1>(4)
        .get_default_feedback(&client.queue, ());
    client.wait_for(&["feedback_v1 Done"]);
}

pub fn bytes(number: u32) -> Vec<u8> {
    let pixels = (0..WIDTH * HEIGHT).map(|at| pattern(number)(at % WIDTH, at / WIDTH));
    Vec::from_iter(pixels.flat_map(u32::to_le_bytes))
}

pub fn picture(number: u32) -> Picture {
    Picture::from_fn(WIDTH, HEIGHT, |x, y| rgb(pattern(number)(x, y)))
}

pub fn a_dma_buf_is_scanned_out_as_it_is(guest: &Guest) {
    let (_kiosk, mut client, exporter) = start(guest, "0");
    let (card, window) = (guest.card(Gpu::TestKms), client.window(None));
    ask_for_feedback(&mut client);
    let device =
        |path: &std::path::Path| format!("{:?}", path.metadata().unwrap().rdev().to_ne_bytes());
    // As on an ARM board, the GPU is another device.
    client.wait_for(&["MainDevice", &device("/dev/dri/renderD128".as_ref())]);
    client.wait_for(&["TrancheTargetDevice", &device(&card.path())]);
    client.wait_for(&["TrancheFlags", "Scanout"]);

    let fds = [0, 1].map(|number| exporter.export(&bytes(number)));
    let buffers = fds
        .each_ref()
        .map(|fd| import(&client, fd, (WIDTH, HEIGHT), b"AR24", &[(0, WIDTH * 4)]));
    for frame in 0..4 {
        window.surface.attach(Some(&buffers[frame % 2]), 0, 0);
        window.surface.damage(0, 0, i32::MAX, i32::MAX);
        client.commit(&window.surface);
        card.screen(0).wait_for(&picture(frame as u32 % 2));
        if frame > 0 {
            client.wait_for(&["wl_buffer Release"]);
        }
        assert!(!client.take_lines().iter().any(|it| it.contains("Release")));
    }
    assert_eq!(card.screen(0).link().signal.unwrap().planes, 1);

    // Change the buffer without telling the server. The change shows only if the buffer is scanned
    // out directly.
    let (file, next) = (File::from(fds[1].try_clone().unwrap()), bytes(2));
    #[allow(unsafe_code)]
    // SAFETY: only the screen reads this memory.
    let mut memory = unsafe { MmapOptions::new().len(next.len()).map_mut(&file) }.unwrap();
    memory.copy_from_slice(&next);
    card.screen(0).wait_for(&picture(2));
}

pub fn a_film_goes_under_its_controls_on_a_turned_screen(guest: &Guest) {
    let (_kiosk, mut client, exporter) = start(guest, "90");
    let (window, film) = (client.window(None), client.surface());
    let role = (client.bind::<WlSubcompositor>(1)).get_subsurface(
        &film,
        &window.surface,
        &client.queue,
        (),
    );
    role.place_below(&window.surface);
    (client
        .bind::<WpViewporter>(1)
        .get_viewport(&film, &client.queue, ()))
    .set_destination(480, 320);
    // BT.601's red.
    let red = [vec![81; 240 * 160], [90, 240].repeat(120 * 80)].concat();
    let buffer = import(
        &client,
        &exporter.export(&red),
        (240, 160),
        b"NV12",
        &[(0, 240), (240 * 160, 240)],
    );
    film.attach(Some(&buffer), 0, 0);
    film.commit();
    let _controls = client.draw(&window.surface, (480, 640), |_, y| {
        if y < 300 { 0 } else { 0x8000_0080 }
    });
    let expected = Picture::from_fn(480, 640, |_, y| match y {
        0..300 => [255, 0, 0],
        300..320 => [127, 0, 128],
        _ => [0, 0, 128],
    });
    let screen = guest.card(Gpu::TestKms).screen(0);
    screen.wait_until("the film", |it| {
        upright(it, 90).difference(&expected, 3).is_none()
    });
}

pub fn a_buffer_that_cannot_be_imported_is_refused_with_the_cause(guest: &Guest) {
    let (kiosk, mut client, exporter) = start(guest, "0");
    let (file, dma_buf) = (tempfile::tempfile().unwrap(), exporter.export(&[0; 4096]));
    file.set_len(4096).unwrap();
    for (fd, (offset, modifier), side, cause) in [
        (&file.into(), (0, 0), 16, "not a dma-buf"),
        (&dma_buf, (4000, 0), 16, "plane 0 needs 5024 bytes"),
        (&dma_buf, (0, 0), 20_000, "sides must be from 1 to 16384"),
        (
            &dma_buf,
            (0, 1),
            16,
            "with modifier 0x100000000000001 cannot be read",
        ),
    ] {
        let params = describe(&client, fd, &[]);
        params.add(fd.as_fd(), 0, offset, 64, modifier << 24, modifier);
        params.create(side, side, u32::from_le_bytes(*b"XR24"), Flags::empty());
        client.wait_for(&["zwp_linux_buffer_params_v1 Failed"]);
        assert!(kiosk.log().contains(cause), "{cause}");
    }
    // Each case is the indices of the planes, the side, how many buffers are made, and the error.
    for (planes, side, count, error) in [
        (&[0][..], 16, 2, 0),
        (&[4], 16, 0, 1),
        (&[0, 0], 16, 0, 2),
        (&[1], 16, 1, 3),
        (&[0], 0, 1, 5),
        (&[0], 17, 1, 7),
    ] {
        let mut client = kiosk.client();
        let params = describe(&client, &dma_buf, &[]);
        planes
            .iter()
            .for_each(|&it| params.add(dma_buf.as_fd(), it, 0, 64, 0, 0));
        for _ in 0..count {
            params.create_immed(
                side,
                side,
                u32::from_le_bytes(*b"XR24"),
                Flags::empty(),
                &client.queue,
                (),
            );
        }
        assert_eq!(client.error(), ("zwp_linux_buffer_params_v1".into(), error));
    }
}

pub fn a_client_that_draws_turned_gets_the_plane_and_is_told_so(guest: &Guest) {
    let (_kiosk, mut client, exporter) = start(guest, "90");
    client.bind::<WlOutput>(3);
    client.wait_for(&["wl_output Geometry", "_270"]);
    client.wait_for(&["wl_output Mode", "width: 640, height: 480"]);
    let (window, screen) = (client.window(None), guest.card(Gpu::TestKms).screen(0));
    client.wait_for(&["PreferredBufferTransform", "_270"]);
    assert_eq!(client.size(), (HEIGHT, WIDTH));
    client
        .bind::<ZwpLinuxDmabufV1>(4)
        .get_surface_feedback(&window.surface, &client.queue, ());
    client.take_lines();

    let fd = exporter.export(&bytes(3));
    for (transform, (width, height), has_plane) in [
        (Transform::Normal, (HEIGHT, WIDTH), false),
        (Transform::_270, (WIDTH, HEIGHT), true),
    ] {
        window.surface.set_buffer_transform(transform);
        window.surface.attach(
            Some(&import(
                &client,
                &fd,
                (width, height),
                b"XR24",
                &[(0, width * 4)],
            )),
            0,
            0,
        );
        client.commit(&window.surface);
        client.wait_for(&["feedback_v1 Done"]);
        assert_eq!(
            client.take_lines().iter().any(|it| it.contains("Scanout")),
            has_plane
        );
    }
    screen.wait_for(&picture(3));
    let status = suite_package::run(
        std::process::Command::new(suite_package::artifact_path("scanout")).arg("status"),
    );
    assert!(status.contains("scanned out as it is"), "{status}");
}

pub fn an_unfinished_buffer_holds_up_only_its_own_surface(guest: &Guest) {
    let (_kiosk, mut client, exporter) = start(guest, "0");
    let (window, film, screen) = (
        client.window(None),
        client.surface(),
        guest.card(Gpu::TestKms).screen(0),
    );
    let role = (client.bind::<WlSubcompositor>(1)).get_subsurface(
        &film,
        &window.surface,
        &client.queue,
        (),
    );
    role.set_desync();
    let mut _shown = client.draw(&window.surface, (WIDTH, HEIGHT), pattern(0));
    screen.wait_for(&picture(0));

    let (fence, fd) = (SyncFile::new(guest), exporter.export(&bytes(5)));
    fence.hold(&fd);
    film.attach(
        Some(&import(
            &client,
            &fd,
            (WIDTH, HEIGHT),
            b"XR24",
            &[(0, WIDTH * 4)],
        )),
        0,
        0,
    );
    film.commit();
    _shown = client.draw(&window.surface, (WIDTH, HEIGHT), pattern(1));
    client.commit(&window.surface);
    let shown = screen.try_capture();
    // The kernel signals the fence by itself after ten seconds.
    assert!(!fence.is_signalled(), "the window waited for the film");
    assert!(shown != Some(picture(5)));
    fence.signal();
    screen.wait_for(&picture(5));
}

pub fn a_buffer_that_returns_at_once_is_held_until_it_has_left_the_screen(guest: &Guest) {
    let (_kiosk, mut client, exporter) = start(guest, "0");
    let (window, presentation) = (client.window(None), client.bind::<WpPresentation>(1));
    let [first, second] = [0, 1].map(|it| {
        import(
            &client,
            &exporter.export(&bytes(it)),
            (WIDTH, HEIGHT),
            b"XR24",
            &[(0, WIDTH * 4)],
        )
    });
    let show = |client: &Client, buffer: &WlBuffer| {
        window.surface.attach(Some(buffer), 0, 0);
        window.surface.damage(0, 0, i32::MAX, i32::MAX);
        presentation.feedback(&window.surface, &client.queue, ());
        window.surface.commit();
    };
    for _ in 0..10 {
        // `first` leaves the screen at the very flip after which it is presented again.
        for buffer in [&first, &second, &first] {
            show(&client, buffer);
            client.sync();
        }
        (0..3).for_each(|_| _ = client.commit(&client.surface()));
        client.take_lines();
        show(&client, &second);
        client.wait_for(&["wl_buffer Release"]);
        assert!(
            client
                .take_lines()
                .iter()
                .any(|it| it.contains("Presented")),
            "released while it was shown"
        );
        show(&client, &first);
        client.wait_for(&["Presented"]);
    }
}
