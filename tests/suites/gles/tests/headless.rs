//! GL on the headless device, where every frame is read back.

#![allow(unsafe_code)]

use std::thread;
use std::time::Duration;

use glow::HasContext;
use scanout::gles::{self, Api};
use scanout::headless::Headless;
use scanout::{Display, Error, Format, Gl, Rect, Rotation, Size};
use suite_gles::scenarios::{frames, textures};
use suite_gles::{BLUE, Canvas, GREEN, Painter, RED, Stage, YELLOW};

const OUTPUT: &str = "HEADLESS-1";
const TILE: Size = Size::new(16, 16);

macro_rules! scenarios {
    ($($module:ident::$name:ident),* $(,)?) => {$(
        #[test]
        fn $name() {
            $module::$name(&Stage::headless());
        }
    )*};
}

scenarios![
    frames::each_format_is_shown,
    frames::a_preserved_window_keeps_earlier_drawing,
    frames::buffer_age_is_true,
    frames::a_window_follows_the_mode,
    frames::gl_and_locks_share_a_window,
    textures::a_pbuffer_becomes_a_texture,
    textures::a_pixmap_sends_only_what_changed,
];

#[test]
#[cfg_attr(
    mesa_25_or_later,
    ignore = "this Mesa's llvmpipe cannot draw multisampled pbuffers"
)]
fn multisampling_smooths_edges() {
    frames::multisampling_smooths_edges(&Stage::headless());
}

fn plain_config(stage: &Stage) -> gles::Config {
    stage
        .driver
        .choose_config(Format::Xrgb8888, 0, 0, 0)
        .unwrap()
}

#[test]
fn partial_frames_survive_pauses_replugs_and_a_new_card() {
    let stage = Stage::headless();
    let card = stage.display.headless().unwrap();
    frames::repair_by_age(&stage, 30, |frame, _| match frame {
        4 => card.pause(),
        8 => card.resume(),
        11 => card.unplug(OUTPUT),
        14 => card.plug(OUTPUT, &[Stage::SMALL]),
        17 => card.refuse_commits(2),
        21 => card.remove_card(),
        24 => card.insert_card(),
        _ => (),
    });
}

#[test]
fn only_the_damage_is_read_back() {
    let stage = Stage::headless();
    let mut scene = stage.scene(true);
    let mut canvas = Canvas::plain(Stage::SMALL, BLUE);
    scene.show(&canvas);
    for _ in 0..4 {
        scene.surface.swap_with_damage(&[]).unwrap();
    }
    let told = Rect::new(10, 20, 30, 40);
    scene.gl.fill(canvas.size, canvas.size.rect(), RED);
    scene.surface.swap_with_damage(&[told]).unwrap();
    canvas.add(told, RED);
    canvas.assert_is(&scene.surface.window().screenshot().unwrap());
}

#[test]
fn a_rotated_window_is_turned_on_the_screen() {
    let card = Headless::new(Size::new(64, 48));
    let display = Display::builder()
        .headless(&card)
        .rotate(Rotation::Right)
        .open()
        .unwrap();
    let stage = Stage::new(display, |_| ());
    let mut scene = stage.scene(false);
    assert_eq!(scene.surface.size(), Size::new(48, 64));
    let mut canvas = Canvas::plain(Size::new(48, 64), BLUE);
    canvas.add(Rect::new(0, 0, 10, 20), RED);
    scene.show(&canvas);
    scene.surface.window().finish().unwrap();
    let mut turned = Canvas::plain(Size::new(64, 48), BLUE);
    turned.add(Rect::new(44, 0, 20, 10), RED);
    turned.assert_is(&card.screen(OUTPUT).unwrap());
}

#[test]
fn our_copies_leave_the_programs_state_and_error_flag() {
    let stage = Stage::headless();
    let mut scene = stage.scene(true);
    let mut canvas = Canvas::lopsided(Stage::SMALL);
    scene.gl.paint(&canvas);
    let gl = &scene.gl;
    gl.new_texture();
    let state = || {
        [
            glow::FRAMEBUFFER_BINDING,
            glow::TEXTURE_BINDING_2D,
            glow::PIXEL_PACK_BUFFER_BINDING,
            glow::PIXEL_UNPACK_BUFFER_BINDING,
            glow::PACK_ROW_LENGTH,
            glow::UNPACK_SKIP_ROWS,
            glow::CURRENT_PROGRAM,
            glow::VIEWPORT,
            glow::COLOR_WRITEMASK,
            glow::RASTERIZER_DISCARD,
            glow::DITHER,
        ]
        .map(|name| {
            let mut values = [0; 4];
            // SAFETY: none of these has more than four values.
            unsafe { gl.get_parameter_i32_slice(name, &mut values) };
            values
        })
    };
    // SAFETY: no pointers are passed. Each call would spoil a copy made in this context.
    unsafe {
        gl.bind_framebuffer(glow::FRAMEBUFFER, gl.create_framebuffer().ok());
        gl.bind_buffer(glow::PIXEL_PACK_BUFFER, gl.create_buffer().ok());
        gl.bind_buffer(glow::PIXEL_UNPACK_BUFFER, gl.create_buffer().ok());
        gl.pixel_store_i32(glow::PACK_ROW_LENGTH, 3);
        gl.pixel_store_i32(glow::UNPACK_SKIP_ROWS, 5);
        gl.viewport(1, 2, 3, 4);
        gl.color_mask(false, true, false, false);
        gl.enable(glow::RASTERIZER_DISCARD);
        gl.enable(0xDEAD);
    }
    let before = state();

    scene
        .surface
        .with_lock(|frame| frame.row::<u32>(400)[..9].fill(0xFF_FF00))
        .unwrap();
    canvas.add(Rect::new(0, 400, 9, 1), YELLOW);
    scene.surface.swap().unwrap();
    stage.shows(&canvas);
    let mut pixmap = stage.driver.pixmap(Canvas::lopsided(TILE).image()).unwrap();
    pixmap.bind_texture().unwrap();
    pixmap.update(&[TILE.rect()], |_| ()).unwrap();
    stage
        .driver
        .pbuffer(&scene.config, TILE)
        .unwrap()
        .bind_texture()
        .unwrap();
    stage.set_size(Stage::LARGE);
    assert_eq!(scene.surface.size(), Stage::LARGE);

    assert!(scene.context.is_current());
    assert_eq!(state(), before);
    assert_eq!(
        [gl.error(), gl.error()],
        [glow::INVALID_ENUM, glow::NO_ERROR]
    );
}

#[test]
fn every_kind_of_context_draws_in_a_window() {
    let stage = Stage::headless();
    let mut scene = stage.scene(false);
    for (index, (api, major, minor, version)) in (0..).zip([
        (Api::Gles, 1, 1, "OpenGL ES-CM 1.1"),
        (Api::Gles, 3, 0, "OpenGL ES 3"),
        (Api::GlCore, 3, 3, "(Core Profile)"),
        (Api::GlCompatibility, 3, 3, "(Compatibility Profile)"),
        (Api::GlCompatibility, 2, 1, "(Compatibility Profile)"),
    ]) {
        let builder = stage
            .driver
            .context(&scene.config)
            .api(api)
            .version(major, minor);
        let context = builder.build();
        if context.is_err() && major == 1 {
            scene.excuse("OpenGL ES 1");
            continue;
        }
        let context = context.unwrap();
        context.make_current(&scene.surface).unwrap();
        let text = scene.gl.version_text();
        assert!(text.contains(version), "{text}");
        let mut canvas = Canvas::lopsided(Stage::SMALL);
        canvas.add(Rect::new(index * 20, 300, 10, 10), YELLOW);
        scene.show(&canvas);
        stage.shows(&canvas);
        assert_eq!(scene.gl.error(), glow::NO_ERROR);
    }
    let refused = stage
        .driver
        .context(&scene.config)
        .version(9, 9)
        .build()
        .unwrap_err();
    assert!(
        matches!(&refused, Error::Unsupported(text) if text.contains("Gles 9.9")),
        "{refused}"
    );
}

#[test]
fn a_debug_context_says_so() {
    let stage = Stage::headless();
    for debug in [false, true] {
        let context = stage
            .driver
            .context(&plain_config(&stage))
            .debug(debug)
            .build()
            .unwrap();
        context.make_current_surfaceless().unwrap();
        // SAFETY: the answer is one integer.
        let flags = unsafe { Painter::new(&stage.driver).get_parameter_i32(glow::CONTEXT_FLAGS) };
        assert_eq!(flags as u32 & glow::CONTEXT_FLAG_DEBUG_BIT != 0, debug);
    }
}

#[test]
fn a_texture_loaded_on_another_thread_is_drawn_after_its_fence() {
    let stage = Stage::headless();
    let mut scene = stage.scene(false);
    let loader = stage
        .driver
        .context(&scene.config)
        .share(&scene.context)
        .build()
        .unwrap();
    let driver = stage.driver.clone();
    let load = move || {
        loader.make_current_surfaceless().unwrap();
        let gl = Painter::new(&driver);
        let texture = gl.new_texture();
        let data = glow::PixelUnpackData::Slice(Some(&[0, 255, 0, 255]));
        // SAFETY: the data is the one pixel.
        unsafe {
            gl.tex_image_2d(
                glow::TEXTURE_2D,
                0,
                glow::RGBA as i32,
                1,
                1,
                0,
                glow::RGBA,
                glow::UNSIGNED_BYTE,
                data,
            )
        };
        (
            texture,
            loader.fence().unwrap(),
            loader.share_texture(texture.0).unwrap(),
        )
    };
    let (texture, fence, image) = thread::spawn(load).join().unwrap();
    scene.context.wait_for(&fence).unwrap();
    assert!(fence.wait(Some(Duration::MAX)).unwrap());
    // SAFETY: no pointers are passed.
    unsafe { scene.gl.bind_texture(glow::TEXTURE_2D, Some(texture)) };
    scene.gl.show_texture(Stage::SMALL);
    scene.surface.swap().unwrap();
    stage.shows(&Canvas::plain(Stage::SMALL, GREEN));

    // A context outside the share group gets the texture as an image.
    let stranger = stage.driver.context(&scene.config).build().unwrap();
    let target = stage.driver.pbuffer(&scene.config, TILE).unwrap();
    stranger.make_current(&target).unwrap();
    assert!(matches!(scene.context.fence(), Err(Error::Invalid(_))));
    scene.gl.new_texture();
    image.bind_texture().unwrap();
    scene.gl.show_texture(TILE);
    Canvas::plain(TILE, GREEN).assert_is(&target.read().unwrap());
    stranger.release().unwrap();
    assert!(matches!(image.bind_texture(), Err(Error::Invalid(_))));
}

#[test]
fn a_context_and_its_surface_belong_to_one_thread_until_it_ends() {
    let stage = Stage::headless();
    let config = plain_config(&stage);
    let surface = stage.driver.pbuffer(&config, TILE).unwrap();
    let [first, second] = [(); 2].map(|()| stage.driver.context(&config).build().unwrap());
    first.make_current(&surface).unwrap();
    let elsewhere =
        |work: &(dyn Fn() + Sync)| thread::scope(|scope| scope.spawn(work).join().unwrap());
    elsewhere(&|| {
        assert!(matches!(
            first.make_current_surfaceless(),
            Err(Error::Busy(_))
        ));
        assert!(matches!(second.make_current(&surface), Err(Error::Busy(_))));
        assert!(matches!(surface.read(), Err(Error::Busy(_))));
    });
    first.release().unwrap();
    let driver = &stage.driver;
    elsewhere(&|| {
        first.make_current(&surface).unwrap();
        Painter::new(driver).paint(&Canvas::lopsided(TILE));
    });
    first.make_current(&surface).unwrap();
    Canvas::lopsided(TILE).assert_is(&surface.read().unwrap());
}

#[test]
fn reads_come_from_the_read_surface_even_after_it_is_dropped() {
    let stage = Stage::headless();
    let config = plain_config(&stage);
    let [draw, mut read] = [(); 2].map(|()| stage.driver.pbuffer(&config, TILE).unwrap());
    read.write(&Canvas::plain(TILE, RED).image()).unwrap();
    let context = stage.driver.context(&config).build().unwrap();
    context.make_current_with(&draw, &read).unwrap();
    drop(read);
    let gl = Painter::new(&stage.driver);
    gl.paint(&Canvas::plain(TILE, GREEN));
    Canvas::plain(TILE, GREEN).assert_is(&draw.read().unwrap());
    let mut pixel = [0; 4];
    // SAFETY: `pixel` takes the one pixel.
    unsafe {
        gl.read_pixels(
            3,
            3,
            1,
            1,
            glow::RGBA,
            glow::UNSIGNED_BYTE,
            glow::PixelPackData::Slice(Some(&mut pixel)),
        )
    };
    assert_eq!(pixel, [255, 0, 0, 255]);
}

#[test]
fn what_cannot_be_had_is_refused_with_its_cause() {
    let stage = Stage::headless();
    let config = plain_config(&stage);
    let text = |error: Option<Error>| error.expect("a refusal").to_string();
    assert!(text(stage.driver.pbuffer(&config, Size::new(4097, 1)).err()).contains("4096x4096"));
    assert!(
        text(
            stage
                .driver
                .pbuffer(&config, Size::new(u32::MAX, u32::MAX))
                .err()
        )
        .contains("limit")
    );
    assert!(text(stage.driver.choose_config(Format::Rgb888, 0, 0, 0).err()).contains("RGB888"));
    assert!(text(stage.driver.window(&config).output("DP-9").build().err()).contains("DP-9"));
    let wide = scanout::Image::new(Size::new(100_000, 1), Format::Xrgb8888).unwrap();
    assert!(text(stage.driver.pixmap(wide).err()).contains("100000x1"));
    assert!(stage.driver.proc_address(c"eglGetDisplay").is_null());

    let other = stage.driver.choose_config(Format::Rgb565, 0, 0, 0).unwrap();
    let surface = stage.driver.pbuffer(&other, Size::new(0, 0)).unwrap();
    let mismatch = stage
        .driver
        .context(&config)
        .build()
        .unwrap()
        .make_current(&surface);
    assert!(
        matches!(mismatch, Err(Error::Unsupported(_))),
        "{mismatch:?}"
    );

    let card = Headless::new(TILE);
    let display = Display::builder()
        .headless(&card)
        .gl(Gl::Gbm)
        .open()
        .unwrap();
    assert!(text(gles::Driver::open(&display).err()).contains("SCANOUT_GL=gbm"));
}

#[test]
fn a_layer_is_drawn_over_its_window() {
    frames::a_layer_is_drawn_over_its_window(&Stage::headless());
}
