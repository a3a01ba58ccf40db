//! What real GPUs and their drivers do, with llvmpipe made to pass for them.

use std::ffi::c_void;
use std::fs::File;
use std::os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use nix::libc;
use scanout::{Buffer, BufferLayout, Display, Error, Event, Format, Gl, Rect, Rotation};
use suite_gles::scenarios::frames;
use suite_gles::{Canvas, GREEN, Painter, Stage, YELLOW, wait_for_event};
use suite_support::fence::SyncFile;
use vkms_ci::{Card, Gpu, Guest, Picture, Test, tests};

pub fn tests() -> Vec<Test> {
    let mut all = tests![
        a_gpu_whose_driver_loads_later_takes_over,
        gbm_that_refuses_every_flag_is_asked_without,
        gbm_that_makes_no_surface_is_passed_over,
        an_age_is_trusted_only_with_ext_buffer_age,
        a_swap_hands_its_fence_to_the_commit,
        a_tiled_dma_buf_with_no_plane_is_read_by_gl,
    ];
    // This test starts Mesa three times.
    let turning = tests![a_turned_window_is_never_read_back].into_iter();
    all.extend(turning.map(|test| test.deadline(Duration::from_secs(900))));
    all
}

pub fn set(name: &str, value: impl AsRef<std::ffi::OsStr>) {
    // SAFETY: each test has a process of its own, whose other threads read no variables.
    unsafe { std::env::set_var(name, value) };
}

/// Mesa reads this for each device that it opens from now on.
pub fn pass_for_a_gpu() {
    set("force_gl_renderer", "Test GPU");
}

pub fn use_stand_in_driver() {
    set(
        "__EGL_VENDOR_LIBRARY_FILENAMES",
        suite_egl::stand_in_manifest(),
    );
}

struct Log(Mutex<String>);

static LOG: Log = Log(Mutex::new(String::new()));

impl log::Log for Log {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &log::Record<'_>) {
        let line = format!("{}\n", record.args());
        self.0.lock().unwrap().push_str(&line);
    }

    fn flush(&self) {}
}

pub fn start_log() {
    log::set_logger(&LOG).unwrap();
    log::set_max_level(log::LevelFilter::Info);
}

#[track_caller]
pub fn assert_logged(words: &str) {
    let log = std::mem::take(&mut *LOG.0.lock().unwrap());
    assert!(log.contains(words), "{words:?} is not in:\n{log}");
}

fn a_gpu_whose_driver_loads_later_takes_over(guest: &Guest) {
    start_log();
    let (card, stage) = (guest.card(Gpu::Bochs), Stage::on_bochs(guest, Gl::Auto));
    let mut scene = stage.scene(false);
    scene.show(&Canvas::lopsided(Stage::SMALL));
    assert_logged("read back, since the card has only a software renderer");

    card.unbind();
    wait_for_event(&stage.display, "the removal", |event| {
        matches!(event, Event::OutputRemoved { .. })
    });
    scene.show(&Canvas::lopsided(Stage::SMALL));
    pass_for_a_gpu();
    card.bind();
    wait_for_event(&stage.display, "the new card", |event| {
        matches!(event, Event::OutputAdded { .. })
    });
    assert!(matches!(scene.surface.swap(), Err(Error::ContextLost)));
    assert_logged("\"Test GPU\" takes over from \"llvmpipe");
    let old = scene.context.make_current(&scene.surface);
    assert!(matches!(old, Err(Error::ContextLost)));

    scene.context = stage.driver.context(&scene.config).build().unwrap();
    scene.context.make_current(&scene.surface).unwrap();
    scene.gl = Painter::new(&stage.driver);
    let canvas = Canvas::plain(Stage::SMALL, GREEN);
    scene.show(&canvas);
    stage.shows(&canvas);
    assert!(stage.driver.uses_gbm());
    assert_logged("scanned out from GBM's buffers");
}

/// GBM surfaces are refused if their usage flags are at least this value.
static REFUSED_FLAGS: AtomicU32 = AtomicU32::new(u32::MAX);

/// Takes the place of libgbm's function in this program.
#[unsafe(no_mangle)]
extern "C" fn gbm_surface_create(
    device: *mut c_void,
    width: u32,
    height: u32,
    format: u32,
    flags: u32,
) -> *mut c_void {
    type Create = extern "C" fn(*mut c_void, u32, u32, u32, u32) -> *mut c_void;
    if flags >= REFUSED_FLAGS.load(Ordering::Relaxed) {
        return std::ptr::null_mut();
    }
    // SAFETY: libgbm is loaded, and this is its function's prototype.
    let real = unsafe {
        std::mem::transmute::<*mut c_void, Create>(libc::dlsym(
            libc::RTLD_NEXT,
            c"gbm_surface_create".as_ptr(),
        ))
    };
    real(device, width, height, format, flags)
}

fn gbm_that_refuses_every_flag_is_asked_without(guest: &Guest) {
    REFUSED_FLAGS.store(1, Ordering::Relaxed);
    let ages = frames::repair_by_age(&Stage::on_bochs(guest, Gl::Gbm), 6, |_, _| ());
    assert!(ages[5] > 1, "the frames were copied: {ages:?}");
}

fn gbm_that_makes_no_surface_is_passed_over(guest: &Guest) {
    start_log();
    pass_for_a_gpu();
    REFUSED_FLAGS.store(0, Ordering::Relaxed);
    frames::repair_by_age(&Stage::on_bochs(guest, Gl::Auto), 3, |_, _| ());
    assert_logged("read back, since GBM makes no surfaces");
}

fn an_age_is_trusted_only_with_ext_buffer_age(guest: &Guest) {
    use_stand_in_driver();
    set("EGL_TEST_HIDE", "EGL_EXT_buffer_age");
    set("EGL_TEST_EXTENSIONS", "EGL_KHR_partial_update");
    let ages = frames::repair_by_age(&Stage::on_bochs(guest, Gl::Gbm), 6, |_, _| ());
    assert_eq!(ages, [0; 6]);
}

fn turned(picture: &Picture, rotation: Rotation) -> Picture {
    let (width, height) = (picture.width(), picture.height());
    match rotation {
        Rotation::Right => Picture::from_fn(height, width, |x, y| picture.pixel(y, height - 1 - x)),
        Rotation::Left => Picture::from_fn(height, width, |x, y| picture.pixel(width - 1 - y, x)),
        _ => Picture::from_fn(width, height, |x, y| {
            picture.pixel(width - 1 - x, height - 1 - y)
        }),
    }
}

/// The plane of bochs cannot turn anything.
fn a_turned_window_is_never_read_back(guest: &Guest) {
    start_log();
    use_stand_in_driver();
    set("EGL_TEST_NO_READBACK", "1");
    let screen = guest.card(Gpu::Bochs).screen(0);
    for (rotation, samples) in [
        (Rotation::Right, 0),
        (Rotation::UpsideDown, 4),
        (Rotation::Left, 0),
    ] {
        let builder = Display::builder()
            .device(Gpu::Bochs.driver())
            .mode("640x480");
        let stage = Stage::new(builder.gl(Gl::Gbm).rotate(rotation).open().unwrap(), |_| ());
        let config = stage.driver.choose_config(Format::Xrgb8888, 24, 0, samples);
        let mut scene = stage.scene_with(config.unwrap(), false);
        let mut canvas = Canvas::lopsided(scene.surface.size());
        scene.show(&canvas);
        screen.wait_for(&turned(&canvas.picture(), rotation));
        assert_logged("turned by the GPU, since the plane cannot turn them");
        // More frames than there are buffers, each with only its own damage drawn.
        for frame in 0..6 {
            let area = Rect::new(20 + frame * 60, 200 + frame * 30, 40, 25);
            canvas.add(area, YELLOW);
            assert_eq!(scene.surface.age().unwrap(), 1);
            scene.gl.repaint(&canvas, area);
            scene.surface.swap_with_damage(&[area]).unwrap();
        }
        screen.wait_for(&turned(&canvas.picture(), rotation));
        canvas.assert_is(&scene.surface.window().screenshot().unwrap());
        let path = guest.results().join(format!("{}.png", rotation.degrees()));
        screen.capture().write_png(path).unwrap();
    }
}

fn a_swap_hands_its_fence_to_the_commit(guest: &Guest) {
    use_stand_in_driver();
    set("EGL_TEST_EXTENSIONS", "EGL_ANDROID_native_fence_sync");
    let (stage, screen) = (
        Stage::on_bochs(guest, Gl::Gbm),
        guest.card(Gpu::Bochs).screen(0),
    );
    let (old, new) = (
        Canvas::lopsided(Stage::SMALL),
        Canvas::plain(Stage::SMALL, GREEN),
    );
    let mut scene = stage.scene(false);
    scene.show(&old);
    stage.shows(&old);

    let fence = SyncFile::new(guest);
    set("EGL_TEST_FENCE_FD", fence.fd.as_raw_fd().to_string());
    scene.show(&new);
    assert!(!fence.is_signalled(), "the swap waited for the fence");
    for _ in 0..3 {
        let is_old = screen.capture() == old.picture();
        assert!(
            is_old || fence.is_signalled(),
            "the frame showed before its fence"
        );
    }
    fence.signal();
    stage.shows(&new);
}

/// A dma-buf of a 640x480 XRGB8888 dumb buffer of `card`.
pub fn card_buffer(card: &Card) -> OwnedFd {
    let card = File::open(card.path()).unwrap();
    let dumb = drm_ffi::mode::dumbbuffer::create(card.as_fd(), 640, 480, 32, 0).unwrap();
    let prime = drm_ffi::gem::handle_to_fd(card.as_fd(), dumb.handle, libc::O_RDWR as u32).unwrap();
    // SAFETY: the new fd is ours alone.
    unsafe { OwnedFd::from_raw_fd(prime.fd) }
}

/// The stand-in driver takes this modifier, and no plane does.
fn a_tiled_dma_buf_with_no_plane_is_read_by_gl(guest: &Guest) {
    use_stand_in_driver();
    let card = guest.card(Gpu::Vkms);
    let stage = Stage::on_card(&card, Gl::Gbm);
    let (canvas, fd) = (Canvas::lopsided(Stage::SMALL), card_buffer(&card));
    // SAFETY: nobody else writes to the buffer.
    let mut memory =
        unsafe { memmap2::MmapOptions::new().len(640 * 480 * 4).map_mut(&fd) }.unwrap();
    memory.copy_from_slice(canvas.image().bytes());
    let layout = BufferLayout::new(Stage::SMALL, Format::Xrgb8888).modifier(1 << 56 | 1);
    let window = stage.display.create_window().unwrap();
    let mut layer = window.layer(Stage::SMALL).build().unwrap();
    set("EGL_TEST_ANY_TILING", "1");
    layer
        .present(&Buffer::from_dma_buf([fd], layout).unwrap())
        .unwrap();
    stage.shows(&canvas);
}
