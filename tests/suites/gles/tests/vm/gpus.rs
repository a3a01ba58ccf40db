//! What real GPUs and their drivers do, with llvmpipe made to pass for them.

use std::ffi::c_void;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering};

use nix::libc;
use scanout::{Error, Event, Gl};
use suite_gles::scenarios::frames;
use suite_gles::{Canvas, GREEN, Painter, Stage, wait_for_event};
use vkms_ci::{Gpu, Guest, Test, tests};

pub fn tests() -> Vec<Test> {
    tests![
        a_gpu_whose_driver_loads_later_takes_over,
        gbm_that_refuses_every_flag_is_asked_without,
        gbm_that_makes_no_surface_is_passed_over,
        an_age_is_trusted_only_with_ext_buffer_age,
    ]
}

fn set(name: &str, value: impl AsRef<std::ffi::OsStr>) {
    // SAFETY: each test has a process of its own, whose other threads read no variables.
    unsafe { std::env::set_var(name, value) };
}

/// Mesa reads this for each device that it opens from now on.
fn pass_for_a_gpu() {
    set("force_gl_renderer", "Test GPU");
}

fn use_stand_in_driver() {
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

fn start_log() {
    log::set_logger(&LOG).unwrap();
    log::set_max_level(log::LevelFilter::Info);
}

#[track_caller]
fn assert_logged(words: &str) {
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

/// Surfaces whose flags are this or more are refused.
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
    set("SCANOUT_TEST_HIDE", "EGL_EXT_buffer_age");
    set("SCANOUT_TEST_EXTENSIONS", "EGL_KHR_partial_update");
    let ages = frames::repair_by_age(&Stage::on_bochs(guest, Gl::Gbm), 6, |_, _| ());
    assert_eq!(ages, [0; 6]);
}
