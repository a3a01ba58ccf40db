//! GL on real kernel drivers, by GBM and by readback. Mesa is slow to start on an emulated CPU, so
//! each test runs several scenarios in its process.

#![allow(unsafe_code)]

mod composing;
mod gbm_buffers;
mod gpus;
mod watchdog;

use std::fs::{self, File};
use std::os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd};
use std::process::ExitCode;

use nix::libc;
use scanout::{Display, Error, Event, Format, Gl, Image, Rect, Rotation, Size, gles};
use suite_gles::scenarios::{frames, textures};
use suite_gles::{BLUE, Canvas, GREEN, Painter, RED, Stage, YELLOW, picture_of, wait_for_event};
use vkms_ci::{Card, Force, Gpu, Guest, Machine, Suite, Test, tests};

fn main() -> ExitCode {
    let mut all = tests![
        gbm_and_readback_show_the_same_pixels,
        gbm_falls_back_to_a_copy_when_it_must,
        gbm_imports_the_dma_bufs_that_it_can_read,
        a_software_renderer_outlives_its_card,
        gbm_loses_its_contexts_with_the_card_and_recovers,
        without_libegl_there_is_a_clear_error,
        watchdog::an_ignored_loss_of_the_context_starves_the_watchdog,
    ];
    for (name, route) in [("gbm", Gl::Gbm), ("readback", Gl::Readback)] {
        all.push(Test::new(
            format!("{name}_frames_and_textures"),
            move |guest| {
                frames_and_textures(&guest.card(Gpu::Vkms), route);
            },
        ));
        all.push(Test::new(
            format!("{name}_survives_replug_and_vt_switch"),
            move |guest| {
                survives_replug_and_vt_switch(guest, route);
            },
        ));
    }
    all.extend(gpus::tests());
    all.extend(gbm_buffers::tests());
    all.extend(composing::tests());
    let machine = || {
        suite_egl::build_stand_in();
        Machine::new()
            .gpu(Gpu::Vkms)
            .gpu(Gpu::Bochs)
            .spare_gpu(Gpu::TestKms)
    };
    let on_virgl = [("gbm", Gl::Gbm), ("readback", Gl::Readback)].map(|(name, route)| {
        let test = move |guest: &Guest| frames_and_textures(&guest.card(Gpu::Virtio), route);
        Test::new(format!("{name}_frames_and_textures"), test).ignored()
    });
    let converting = tests![composing::yuv_is_converted_by_the_gpu].into_iter();
    let on_virgl = on_virgl.into_iter().chain(converting.map(Test::ignored));
    let virgl = || Machine::new().gpu(Gpu::Virtio).virgl();
    (Suite::new().group("gl", machine, all))
        .group("virgl", virgl, on_virgl)
        .run()
}

fn activate_vt(number: libc::c_ulong) {
    const VT_ACTIVATE: libc::Ioctl = 0x5606;
    assert!(vkms_ci::in_guest());
    let console = File::open("/dev/tty0").unwrap();
    // SAFETY: the argument is a plain number.
    let result = unsafe { libc::ioctl(console.as_raw_fd(), VT_ACTIVATE, number) };
    assert_eq!(result, 0);
}

fn frames_and_textures(card: &Card, route: Gl) {
    let stage = Stage::on_card(card, route);
    for scenario in [
        frames::each_format_is_shown,
        frames::a_preserved_window_keeps_earlier_drawing,
        frames::buffer_age_is_true,
        frames::a_window_follows_the_mode,
        frames::gl_and_locks_share_a_window,
        frames::a_layer_is_drawn_over_its_window,
        textures::a_pbuffer_becomes_a_texture,
        textures::a_pixmap_sends_only_what_changed,
    ] {
        scenario(&stage);
    }
}

fn gbm_and_readback_show_the_same_pixels(guest: &Guest) {
    let card = guest.card(Gpu::Vkms);
    let routes = [Gl::Gbm, Gl::Readback];
    let lack = routes.map(|route| Stage::on_card(&card, route).lacks_multisampling());
    let samples = if lack.contains(&true) { 0 } else { 4 };
    let [direct, copied] = routes.map(|route| {
        let stage = Stage::on_card(&card, route);
        [
            (Format::Xrgb8888, 0),
            (Format::Rgb565, 0),
            (Format::Xrgb8888, samples),
        ]
        .map(|(format, samples)| {
            let config = stage.driver.choose_config(format, 0, 0, samples).unwrap();
            let mut scene = stage.scene_with(config, false);
            scene.gl.paint(&Canvas::lopsided(Stage::SMALL));
            scene.gl.triangle(Stage::SMALL, "vec4(place, 0.5, 1.0)");
            scene.surface.swap().unwrap();
            scene.surface.window().finish().unwrap();
            card.screen(0).capture()
        })
    });
    for (direct, copied) in direct.iter().zip(&copied) {
        assert_eq!(direct.difference(copied, 0), None);
        let [red, green, _] = direct.pixel(320, 240);
        assert!(
            red.abs_diff(128) < 8 && green.abs_diff(128) < 8,
            "the triangle is missing: {red}, {green}"
        );
    }
}

fn survives_replug_and_vt_switch(guest: &Guest, route: Gl) {
    let card = guest.card(Gpu::Vkms);
    let stage = Stage::on_card(&card, route);
    let connector = &card.connectors()[0];
    let mut scene = stage.scene(false);
    let mut canvas = Canvas::lopsided(Stage::SMALL);
    scene.show(&canvas);
    let own_vt = guest.sh("cut -c4- /sys/class/tty/tty0/active");
    let unplug = || {
        card.force_connector(connector, Force::Off);
        wait_for_event(&stage.display, "the unplug", |event| {
            matches!(event, Event::OutputRemoved { .. })
        });
    };
    let replug = || {
        card.force_connector(connector, Force::Detect);
        // The old picture may still be on the screen, so seeing it does not prove that the replug
        // was noticed.
        wait_for_event(&stage.display, "the replug", |event| {
            matches!(event, Event::OutputAdded { .. })
        });
    };
    let leave = || {
        activate_vt(5);
        wait_for_event(&stage.display, "the pause", |event| {
            matches!(event, Event::Paused)
        });
        card.screen(0)
            .wait_until("the other VT", |picture| picture.pixel(5, 5) != RED);
    };
    let come_back = || activate_vt(own_vt.trim().parse().unwrap());
    let disruptions: [[&dyn Fn(); 2]; 2] = [[&unplug, &replug], [&leave, &come_back]];
    for (index, [away, back]) in (0..).zip(disruptions) {
        // A still picture returns by itself.
        away();
        back();
        stage.shows(&canvas);

        // More frames than there are buffers are drawn meanwhile, and the newest shows.
        away();
        for frame in 0..6 {
            canvas.add(Rect::new(frame * 50, 200 + index * 60, 40, 40), YELLOW);
            scene.show(&canvas);
        }
        back();
        stage.shows(&canvas);
    }
    scene.show(&Canvas::plain(Stage::SMALL, GREEN));
    stage.shows(&Canvas::plain(Stage::SMALL, GREEN));
}

fn gbm_falls_back_to_a_copy_when_it_must(guest: &Guest) {
    // Bochs has no cursor plane, so frames with a cursor are copied.
    let stage = Stage::on_card(&guest.card(Gpu::Bochs), Gl::Gbm);
    let cursor = scanout::Cursor::new(
        Image::new(Size::new(8, 8), Format::Argb8888).unwrap(),
        (0, 0),
    )
    .unwrap();
    let ages = frames::repair_by_age(&stage, 18, |frame, scene| {
        let window = scene.surface.window();
        match frame {
            5 => window.set_cursor(Some(&cursor)),
            10 => window.set_cursor(None),
            _ => return,
        }
        // The cursor plane is tried only once the flip in flight has landed.
        window.finish().unwrap();
    });
    assert!(
        ages[4] > 1 && ages[6..=10] == [1; 5] && ages[17] > 1,
        "{ages:?}"
    );
    drop(stage);

    let card = guest.card(Gpu::Bochs);
    let builder = Display::builder()
        .device(Gpu::Bochs.driver())
        .mode("640x480")
        .gl(Gl::Gbm);
    let stage = Stage::new(builder.rotate(Rotation::Right).open().unwrap(), |_| ());
    let mut canvas = Canvas::plain(Size::new(480, 640), BLUE);
    canvas.add(Rect::new(0, 0, 10, 20), RED);
    let mut scene = stage.scene(false);
    scene.show(&canvas);
    let mut turned = Canvas::plain(Stage::SMALL, BLUE);
    turned.add(Rect::new(620, 0, 20, 10), RED);
    card.screen(0).wait_for(&turned.picture());
}

/// A dma-buf of the system heap, which belongs to no card.
fn heap_buffer(length: u64) -> OwnedFd {
    const ALLOCATE: libc::Ioctl = nix::request_code_readwrite!(b'H', 0, 24);
    let heap = File::open("/dev/dma_heap/system").unwrap();
    // The length, then the fd with its flags, then the heap's flags.
    let mut request = [length, (libc::O_RDWR as u64) << 32, 0];
    // SAFETY: the request has the kernel's layout, and the new fd is ours alone.
    unsafe {
        assert_eq!(libc::ioctl(heap.as_raw_fd(), ALLOCATE, &mut request), 0);
        OwnedFd::from_raw_fd(request[1] as i32)
    }
}

fn gbm_imports_the_dma_bufs_that_it_can_read(guest: &Guest) {
    let card = guest.card(Gpu::Vkms);
    let stage = Stage::on_card(&card, Gl::Gbm);
    let mut canvas = Canvas::lopsided(Stage::SMALL);
    let length = canvas.image().bytes().len();
    let import = |fd: &OwnedFd| {
        stage
            .driver
            .import_dma_buf(fd.as_fd(), Stage::SMALL, Format::Xrgb8888, 0, 640 * 4)
    };
    let refused = import(&heap_buffer(length as u64));
    assert!(
        matches!(&refused, Err(Error::Unsupported(text)) if text.contains("its own card")),
        "{refused:?}"
    );

    let buffer = gpus::card_buffer(&card);
    // SAFETY: nobody else writes to the buffer.
    let mut memory = unsafe { memmap2::MmapOptions::new().len(length).map_mut(&buffer) }.unwrap();
    let image = import(&buffer).unwrap();
    let mut scene = stage.scene(false);
    scene.gl.new_texture();
    image.bind_texture().unwrap();
    // The memory is shared, so changes show with no invalidation.
    for colour in [GREEN, YELLOW] {
        canvas.add(Rect::new(200, 200, 90, 50), colour);
        memory.copy_from_slice(canvas.image().bytes());
        scene.gl.show_texture(canvas.size);
        scene.surface.swap().unwrap();
        stage.shows(&canvas);
    }
}

fn a_software_renderer_outlives_its_card(guest: &Guest) {
    let stage = Stage::on_bochs(guest, Gl::Auto);
    assert!(!stage.driver.uses_gbm());
    frames::repair_by_age(&stage, 12, |frame, _| match frame {
        4 => guest.card(Gpu::Bochs).unbind(),
        8 => guest.card(Gpu::Bochs).bind(),
        _ => (),
    });
}

fn gbm_loses_its_contexts_with_the_card_and_recovers(guest: &Guest) {
    let card = guest.card(Gpu::Bochs);
    let stage = Stage::on_bochs(guest, Gl::Gbm);
    let mut scene = stage.scene(false);
    scene.show(&Canvas::lopsided(Stage::SMALL));
    stage.shows(&Canvas::lopsided(Stage::SMALL));
    stage.replace_card(&card);

    assert!(matches!(scene.surface.swap(), Err(Error::ContextLost)));
    assert!(matches!(
        scene.context.make_current(&scene.surface),
        Err(Error::ContextLost)
    ));
    scene.context = stage.driver.context(&scene.config).build().unwrap();
    scene.context.make_current(&scene.surface).unwrap();
    scene.gl = Painter::new(&stage.driver);
    assert!(stage.driver.uses_gbm());
    assert_eq!(scene.surface.age().unwrap(), 0);
    let canvas = Canvas::plain(Stage::SMALL, GREEN);
    scene.show(&canvas);
    stage.shows(&canvas);
    assert_eq!(
        picture_of(&scene.surface.window().screenshot().unwrap()).pixel(0, 0),
        GREEN
    );
}

fn without_libegl_there_is_a_clear_error(guest: &Guest) {
    // The guest's root is an overlay, so the host keeps its file.
    let path = guest.sh("ls /usr/lib/*/libEGL.so.1");
    let (path, hidden) = (path.trim(), format!("{}.hidden", path.trim()));
    let display = Display::builder()
        .device(Gpu::Vkms.driver())
        .open()
        .unwrap();
    fs::rename(path, &hidden).unwrap();
    let opened = gles::Driver::open(&display);
    fs::rename(&hidden, path).unwrap();
    let text = opened.unwrap_err().to_string();
    assert!(
        text.contains("no libEGL.so.1") && text.contains("install Mesa"),
        "{text}"
    );
}
