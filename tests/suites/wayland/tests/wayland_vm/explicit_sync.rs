//! linux-drm-syncobj, on the timelines of virtio-gpu's render node.

use std::fs::File;
use std::os::fd::{AsFd, FromRawFd, OwnedFd};

use drm_ffi::syncobj;
use suite_wayland::{Client, Window};
use vkms_ci::{Gpu, Guest, wait_until};
use wayland_client::protocol::wl_shm::Format;
use wayland_protocols::wp::linux_drm_syncobj::v1::client::{
    wp_linux_drm_syncobj_manager_v1::WpLinuxDrmSyncobjManagerV1 as Manager,
    wp_linux_drm_syncobj_surface_v1::WpLinuxDrmSyncobjSurfaceV1 as SyncSurface,
    wp_linux_drm_syncobj_timeline_v1::WpLinuxDrmSyncobjTimelineV1,
};

use crate::dma_buf::{HEIGHT, WIDTH, bytes, import, picture, start};

struct Timeline {
    node: File,
    handle: u32,
    object: WpLinuxDrmSyncobjTimelineV1,
}

impl Timeline {
    #[allow(unsafe_code)]
    fn new(client: &Client) -> Self {
        let node = File::open("/dev/dri/renderD128").unwrap();
        let handle = syncobj::create(node.as_fd(), false).unwrap().handle;
        // SAFETY: the new fd is ours alone.
        let fd = unsafe {
            OwnedFd::from_raw_fd(
                syncobj::handle_to_fd(node.as_fd(), handle, false)
                    .unwrap()
                    .fd,
            )
        };
        let object = client
            .bind::<Manager>(1)
            .import_timeline(fd.as_fd(), &client.queue, ());
        Self {
            node,
            handle,
            object,
        }
    }

    fn signal(&self, point: u64) {
        syncobj::timeline_signal(self.node.as_fd(), &[self.handle], &[point]).unwrap();
    }

    fn reached(&self) -> u64 {
        let mut point = [0];
        syncobj::query(self.node.as_fd(), &[self.handle], &mut point, false).unwrap();
        point[0]
    }
}

fn window(client: &mut Client) -> (Window, SyncSurface) {
    let window = client.window(None);
    let sync = client
        .bind::<Manager>(1)
        .get_surface(&window.surface, &client.queue, ());
    (window, sync)
}

pub fn a_buffer_shows_at_its_acquire_point_and_is_released_when_it_has_left(guest: &Guest) {
    let (_kiosk, mut client, exporter) = start(guest, "0");
    let ((window, sync), screen) = (window(&mut client), guest.card(Gpu::TestKms).screen(0));
    let timelines = [0, 1].map(|_| Timeline::new(&client));
    timelines[0].signal(1);
    for (number, timeline) in (0..).zip(&timelines) {
        let buffer = import(
            &client,
            &exporter.export(&bytes(number)),
            (WIDTH, HEIGHT),
            b"XR24",
            &[(0, WIDTH * 4)],
        );
        window.surface.attach(Some(&buffer), 0, 0);
        window.surface.damage(0, 0, i32::MAX, i32::MAX);
        sync.set_acquire_point(&timeline.object, 0, 1);
        sync.set_release_point(&timeline.object, 0, 2);
        window.surface.commit();
        // Other surfaces go on meanwhile.
        (0..3).for_each(|_| _ = client.commit(&client.surface()));
        screen.wait_for(&picture(0));
    }
    assert_eq!(timelines[0].reached(), 1);
    timelines[1].signal(1);
    screen.wait_for(&picture(1));
    wait_until("the release", || timelines[0].reached() == 2);
    assert_eq!(timelines[1].reached(), 1);
}

pub fn points_that_break_a_rule_disconnect_the_client(guest: &Guest) {
    let (kiosk, _, exporter) = start(guest, "0");
    for (is_dma_buf, acquire, release, error) in [
        (Some(false), Some(1), Some(2), 2),
        (None, Some(1), Some(2), 3),
        (Some(true), None, Some(2), 4),
        (Some(true), Some(1), None, 5),
        (Some(true), Some(2), Some(2), 6),
    ] {
        let mut client = kiosk.client();
        let ((window, sync), timeline) = (window(&mut client), Timeline::new(&client));
        let shared = client.shared((16, 16), Format::Xrgb8888);
        let dma_buf = import(
            &client,
            &exporter.export(&[0; 1024]),
            (16, 16),
            b"XR24",
            &[(0, 64)],
        );
        is_dma_buf.inspect(|&it| {
            window
                .surface
                .attach(Some(if it { &dma_buf } else { &shared.buffer }), 0, 0)
        });
        acquire.inspect(|&it| sync.set_acquire_point(&timeline.object, 0, it));
        release.inspect(|&it| sync.set_release_point(&timeline.object, 0, it));
        window.surface.commit();
        assert_eq!(
            client.error(),
            ("wp_linux_drm_syncobj_surface_v1".into(), error)
        );
    }
}
