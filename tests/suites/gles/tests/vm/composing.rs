//! The compositor's GPU back end on the test driver, with llvmpipe made to pass for a GPU.

use std::fs::File;
use std::io::Read;
use std::os::fd::AsRawFd;
use std::time::Duration;

use gbm::Format::{Gr88, Gr1616, R8, R16};
use scanout::BufferFormat::{Nv12, P010, Yuv420};
use scanout::{
    Buffer, ColorEncoding, ColorRange, Display, DisplayBuilder, Format, Planes, Rect, Rotation,
    Size, Window, raw,
};
use suite_support::pictures::{Picture, transforms};
use suite_support::{dma_buf::Exporter, fence::SyncFile, model::Model};
use vkms_ci::{Card, Connector, Edid, Gpu, Guest, Hardware, Limits, Test, YuvPlanes, tests};

use crate::gpus::{pass_for_a_gpu, set, use_stand_in_driver};

const FRAME: Size = Size::new(128, 64);
/// The error in a channel that docs/layers.md allows for scaling and YUV.
const SCALED: u8 = 8;

pub fn tests() -> Vec<Test> {
    let all = tests![
        dma_bufs_are_turned_scaled_and_blended_by_the_gpu,
        frames_that_the_card_refuses_are_copied_by_the_gpu_and_outlast_its_reset,
        the_gpu_leaves_a_hole_for_a_film_below,
        a_fence_that_never_signals_holds_back_only_its_layer,
    ];
    all.into_iter()
        .map(|it| it.deadline(Duration::from_secs(900)))
        .collect()
}

struct Board {
    window: Window,
    display: Display,
    card: Card,
    background: Model,
}

impl Board {
    fn new(
        guest: &Guest,
        adjust: impl FnOnce(Hardware) -> Hardware,
        builder: DisplayBuilder,
    ) -> Self {
        pass_for_a_gpu();
        use_stand_in_driver();
        // scanout looks for a GPU only where there is a render node.
        guest.sh("modprobe vgem");
        let card = guest.card(Gpu::TestKms);
        card.replace(&adjust(
            Hardware::new([Connector::hdmi(Edid::with_modes(&[(320, 200)]))]).without_console(),
        ));
        let display = builder.device(Gpu::TestKms.driver()).open().unwrap();
        let mut window = display.create_window().unwrap();
        let background = Model::show_new(&mut window, 1);
        Self {
            window,
            display,
            card,
            background,
        }
    }

    fn export(&self, picture: &Picture) -> Buffer {
        Buffer::from_dma_buf(
            [Exporter::open(self.card.path()).export(&picture.bytes)],
            picture.layout,
        )
        .unwrap()
    }

    #[track_caller]
    fn shows(&self, model: &Model) {
        let picture =
            vkms_ci::Picture::from_fn(model.size.width, model.size.height, |x, y| model.at(x, y));
        self.card.screen(0).wait_for_close(&picture, SCALED);
    }

    /// Checks that the CPU has read no dma-buf, and that some layer takes this way.
    #[track_caller]
    fn assert_way(&self, way: &str) {
        let status = raw::status(&self.display).unwrap();
        assert!(
            status.cpu_reads == 0 && status.outputs[0].layers.iter().any(|it| it.way == way),
            "{status:#?}"
        );
    }
}

fn dma_bufs_are_turned_scaled_and_blended_by_the_gpu(guest: &Guest) {
    let mut board = Board::new(
        guest,
        |it| it,
        Display::builder()
            .rotate(Rotation::Right)
            .planes(Planes::Off),
    );
    let pictures = [
        Picture::rgb(FRAME, Format::Argb8888, 1),
        Picture::rgb(FRAME, Format::Xrgb8888, 2),
    ];
    let (crop, to) = (Rect::new(8, 4, 100, 56), Rect::new(-10, 30, 150, 140));
    let mut layer = board.window.layer(FRAME).build().unwrap();
    layer.set_destination(to).unwrap();
    layer.set_opacity(0.75).unwrap();
    for (transform, picture) in transforms().zip(pictures.iter().cycle()) {
        println!("{transform:?}, {:?}", picture.layout);
        layer.present(&board.export(picture)).unwrap();
        layer.set_crop(Some(crop)).unwrap();
        layer.set_transform(transform);
        let turned = picture.transformed(crop, transform);
        board.shows(
            &turned
                .over(&board.background, turned.size.rect(), to, 0.75)
                .rotated(Rotation::Right),
        );
    }
    board.assert_way("composed by the GPU, since SCANOUT_PLANES is off");

    // The GPU goes with its card, and the new one takes over.
    layer.set_transform(scanout::Transform::Upright);
    layer.finish().unwrap();
    board.card.unbind();
    vkms_ci::wait_until("the card to go", || {
        raw::status(&board.display).unwrap().lost_cards > 0
    });
    // llvmpipe crashes on another card's dma-buf, and in this disguise scanout would let it try.
    layer
        .present(&pictures[0].in_memory())
        .and_then(|()| layer.finish())
        .unwrap();
    board.card.bind();
    vkms_ci::wait_until("the new card", || {
        !raw::status(&board.display).unwrap().outputs.is_empty()
    });
    board.background = Model::show_new(&mut board.window, 2);
    layer.present(&board.export(&pictures[1])).unwrap();
    board.shows(
        &pictures[1]
            .over(&board.background, crop, to, 0.75)
            .rotated(Rotation::Right),
    );
    let way = raw::status(&board.display).unwrap().outputs[0].layers[1]
        .way
        .clone();
    assert!(way.starts_with("composed by the GPU"), "{way}");
}

/// Runs on virgl. Each plane is a texture of the GPU's own, as a decoder's would be.
pub fn yuv_is_converted_by_the_gpu(guest: &Guest) {
    let card = guest.card(Gpu::Virtio);
    let display = Display::builder().mode("640x480").open().unwrap();
    let mut window = display.create_window().unwrap();
    let background = Model::show_new(&mut window, 1);
    let node = File::options()
        .read(true)
        .write(true)
        .open("/dev/dri/renderD128");
    let allocator = gbm::Device::new(node.unwrap()).unwrap();
    let mut layer = window.layer(FRAME).build().unwrap();
    let (whole, half) = (FRAME, Size::new(FRAME.width / 2, FRAME.height / 2));
    let to = Rect::new(10, 30, 300, 200);
    layer.set_destination(to).unwrap();
    for (seed, format, colours, planes) in [
        (
            1,
            Nv12,
            (ColorEncoding::Bt709, ColorRange::Limited),
            vec![(whole, R8, 1), (half, Gr88, 2)],
        ),
        (
            2,
            Yuv420,
            (ColorEncoding::Bt601, ColorRange::Full),
            vec![(whole, R8, 1), (half, R8, 1), (half, R8, 1)],
        ),
        (
            3,
            P010,
            (ColorEncoding::Bt2020, ColorRange::Limited),
            vec![(whole, R16, 2), (half, Gr1616, 4)],
        ),
    ] {
        println!("{format:?}");
        let picture = Picture::yuv(FRAME, format, colours, seed);
        let (mut bytes, mut layout, mut fds) = (&picture.bytes[..], picture.layout, Vec::new());
        for (index, (Size { width, height }, fourcc, depth)) in planes.into_iter().enumerate() {
            let usage = gbm::BufferObjectFlags::RENDERING;
            let mut plane = allocator
                .create_buffer_object::<()>(width, height, fourcc, usage)
                .unwrap();
            let fill = |mapped: &mut gbm::MappedBufferObject<'_, ()>| {
                let pitch = mapped.stride() as usize;
                for row in mapped.buffer_mut().chunks_mut(pitch).take(height as usize) {
                    bytes
                        .read_exact(&mut row[..width as usize * depth])
                        .unwrap();
                }
            };
            plane.map_mut(0, 0, width, height, fill).unwrap();
            layout = layout.plane(index, 0, plane.stride() as usize);
            fds.push(plane.fd().unwrap());
        }
        layer
            .present(&Buffer::from_dma_buf(fds, layout.implicit_modifier()).unwrap())
            .unwrap();
        let model = picture.over(&background, FRAME.rect(), to, 1.0);
        card.screen(0).wait_for_close(
            &vkms_ci::Picture::from_fn(640, 480, |x, y| model.at(x, y)),
            SCALED,
        );
    }
    assert_eq!(raw::status(&display).unwrap().cpu_reads, 0);
}

fn frames_that_the_card_refuses_are_copied_by_the_gpu_and_outlast_its_reset(guest: &Guest) {
    set("EGL_TEST_EXTENSIONS", "EGL_EXT_create_context_robustness");
    let board = Board::new(
        guest,
        |it| it.overlays(1).limits(Limits::new().refusing_imports()),
        Display::builder(),
    );
    // The other device's buffer is black to anything but the GPU.
    let picture = Picture::rgb(FRAME, Format::Xrgb8888, 3);
    let foreign =
        Exporter::open(guest.card(Gpu::Vkms).path()).export(&vec![0; picture.bytes.len()]);
    let twin = Exporter::open(board.card.path()).export(&picture.bytes);
    set(
        "EGL_TEST_TWIN",
        format!(
            "{} {}",
            nix::sys::stat::fstat(&foreign).unwrap().st_ino,
            twin.as_raw_fd()
        ),
    );
    let mut layer = board.window.layer(FRAME).build().unwrap();
    layer
        .present(&Buffer::from_dma_buf([foreign], picture.layout.modifier(0)).unwrap())
        .unwrap();
    board.shows(&picture.at(&board.background, 0, 0));
    board.assert_way("composed by the GPU, since the card cannot import its buffer");

    // While the GPU keeps failing, the CPU composes what it can read, which is the black.
    set("EGL_TEST_RESET", "1");
    layer
        .set_destination(Rect {
            x: 50,
            y: 60,
            ..FRAME.rect()
        })
        .unwrap();
    let black = |x, y| {
        if (50..178).contains(&x) && (60..124).contains(&y) {
            [0; 3]
        } else {
            board.background.at(x, y)
        }
    };
    board.shows(&Model::from_fn(board.background.size, black));
    let status = raw::status(&board.display).unwrap();
    assert!(
        status.outputs[0].layers[1]
            .read_by_cpu
            .as_ref()
            .unwrap()
            .contains("the GPU has been reset"),
        "{status:#?}"
    );

    // SAFETY: no other thread is reading variables, since nothing is being painted.
    unsafe { std::env::remove_var("EGL_TEST_RESET") };
    let mut x = 0;
    vkms_ci::wait_until("the GPU to compose again", || {
        x = 10 - x;
        layer
            .set_destination(Rect { x, ..FRAME.rect() })
            .and_then(|()| layer.finish())
            .unwrap();
        raw::status(&board.display).unwrap().outputs[0].layers[1]
            .read_by_cpu
            .is_none()
    });
    board.shows(&picture.at(&board.background, x, 0));
}

fn the_gpu_leaves_a_hole_for_a_film_below(guest: &Guest) {
    let board = Board::new(
        guest,
        |it| it.overlays(1).yuv_planes(YuvPlanes::Underlays),
        Display::builder(),
    );
    let film = Picture::yuv(FRAME, Nv12, (ColorEncoding::Bt709, ColorRange::Limited), 4);
    let controls = Picture::rgb(Size::new(192, 32), Format::Argb8888, 5);
    let _layers = [&film, &controls].map(|picture| {
        let mut layer = board.window.layer(picture.size).build().unwrap();
        layer.present(&board.export(picture)).unwrap();
        layer
    });
    board.shows(&controls.at(&film.at(&board.background, 0, 0), 0, 0));
    board.assert_way("scanned out as it is");
    board.assert_way("composed by the GPU, since it has no plane");
}

fn a_fence_that_never_signals_holds_back_only_its_layer(guest: &Guest) {
    let mut board = Board::new(guest, |it| it.overlays(1), Display::builder());
    let pictures = [1, 2].map(|seed| Picture::rgb(FRAME, Format::Xrgb8888, seed));
    let mut layer = board.window.layer(FRAME).build().unwrap();
    layer.present(&board.export(&pictures[0])).unwrap();
    // A pipe never becomes readable by itself, as vgem's fences do after ten seconds.
    let (fence, mut signal) = std::io::pipe().unwrap();
    layer
        .present_with(&board.export(&pictures[1]), None, Some(fence.into()))
        .unwrap();
    for seed in 2..5 {
        board.background = Model::show_new(&mut board.window, seed);
        board.shows(&pictures[0].at(&board.background, 0, 0));
    }
    std::io::Write::write_all(&mut signal, &[0]).unwrap();
    board.shows(&pictures[1].at(&board.background, 0, 0));

    // The same goes for a fence that the kernel keeps with the dma-buf.
    let (fence, fd) = (
        SyncFile::new(guest),
        Exporter::open(board.card.path()).export(&pictures[0].bytes),
    );
    fence.hold(&fd);
    layer
        .present(&Buffer::from_dma_buf([fd], pictures[0].layout).unwrap())
        .unwrap();
    board.background = Model::show_new(&mut board.window, 5);
    board.background = Model::show_new(&mut board.window, 6);
    assert!(!fence.is_signalled(), "the window waited for the layer");
    fence.signal();
    board.shows(&pictures[0].at(&board.background, 0, 0));
}
