//! GBM's buffers when they are tiled without saying so, scarce, or cannot be exported.

use std::ffi::{CStr, c_int, c_void};
use std::os::fd::IntoRawFd;
use std::sync::atomic::{AtomicBool, Ordering};

use nix::libc;
use scanout::{Display, Event, Format, Gl, Rotation};
use suite_gles::scenarios::frames;
use suite_gles::{Canvas, GREEN, Stage, wait_for_event};
use vkms_ci::{Card, Connector, Edid, Gpu, Guest, Hardware, Limits, Test, tests};

use crate::gpus::{assert_logged, start_log};

pub fn tests() -> Vec<Test> {
    tests![
        another_card_is_not_given_a_tiled_buffer,
        a_frame_that_cannot_be_exported_is_copied,
        with_memory_for_one_gbm_buffer_frames_are_read_back,
        with_memory_for_two_gbm_buffers_frames_take_turns_in_them,
        with_memory_for_no_gpu_copy_a_turned_window_is_read_back,
        a_back_buffer_that_gbm_fails_to_allocate_costs_one_frame,
    ]
}

const FRAME_BYTES: u32 = 640 * 480 * 4;
const I915_X_TILED: u64 = 1 << 56 | 1;

/// GBM's buffers have a tiling, so their dma-bufs do not hold the picture as plain rows.
static IS_TILED: AtomicBool = AtomicBool::new(false);
static HAS_NO_DESCRIPTOR: AtomicBool = AtomicBool::new(false);
static HAS_NO_BUFFER: AtomicBool = AtomicBool::new(false);

/// libgbm's own version of a function that this file replaces.
///
/// # Safety
/// `F` is the function's prototype.
unsafe fn real<F>(name: &CStr) -> F {
    // SAFETY: libgbm is loaded, and the caller has promised the type.
    unsafe { std::mem::transmute_copy(&libc::dlsym(libc::RTLD_NEXT, name.as_ptr())) }
}

#[unsafe(no_mangle)]
extern "C" fn gbm_bo_get_modifier(buffer: *mut c_void) -> u64 {
    if IS_TILED.load(Ordering::Relaxed) {
        return I915_X_TILED;
    }
    // SAFETY: the type is the prototype of libgbm's function.
    unsafe { real::<extern "C" fn(*mut c_void) -> u64>(c"gbm_bo_get_modifier")(buffer) }
}

#[unsafe(no_mangle)]
extern "C" fn gbm_bo_get_fd_for_plane(buffer: *mut c_void, plane: c_int) -> c_int {
    type Export = extern "C" fn(*mut c_void, c_int) -> c_int;
    if HAS_NO_DESCRIPTOR.load(Ordering::Relaxed) {
        return -1;
    }
    if IS_TILED.load(Ordering::Relaxed) {
        return crate::heap_buffer(FRAME_BYTES.into()).into_raw_fd();
    }
    // SAFETY: the type is the prototype of libgbm's function.
    unsafe { real::<Export>(c"gbm_bo_get_fd_for_plane")(buffer, plane) }
}

#[unsafe(no_mangle)]
extern "C" fn gbm_surface_lock_front_buffer(surface: *mut c_void) -> *mut c_void {
    type LockFront = extern "C" fn(*mut c_void) -> *mut c_void;
    if HAS_NO_BUFFER.load(Ordering::Relaxed) {
        return std::ptr::null_mut();
    }
    // SAFETY: the type is the prototype of libgbm's function.
    unsafe { real::<LockFront>(c"gbm_surface_lock_front_buffer")(surface) }
}

fn another_card_is_not_given_a_tiled_buffer(guest: &Guest) {
    IS_TILED.store(true, Ordering::Relaxed);
    let (gpu, other) = (guest.card(Gpu::Bochs), guest.card(Gpu::Vkms));
    let builder = Display::builder().output(&gpu.connectors()[0]);
    let stage = Stage::new(builder.mode("640x480").gl(Gl::Gbm).open().unwrap(), |_| ());
    let scene = stage.scene(false);
    let config = stage
        .driver
        .choose_config(Format::Xrgb8888, 0, 0, 0)
        .unwrap();
    let window = stage.driver.window(&config).output(&other.connectors()[0]);
    let mut window = window.build().unwrap();
    scene.context.make_current(&window).unwrap();
    let size = Stage::SMALL;
    for canvas in [Canvas::lopsided(size), Canvas::plain(size, GREEN)] {
        scene.gl.paint(&canvas);
        window.swap().unwrap();
        window.window().finish().unwrap();
        assert_eq!(
            other.screen(0).capture().difference(&canvas.picture(), 0),
            None
        );
    }
}

fn a_frame_that_cannot_be_exported_is_copied(guest: &Guest) {
    let stage = Stage::on_card(&guest.card(Gpu::Vkms), Gl::Gbm);
    frames::repair_by_age(&stage, 9, |frame, _| {
        HAS_NO_DESCRIPTOR.store((1..4).contains(&frame), Ordering::Relaxed);
    });
}

/// A card of the test driver. The display's own swap chain takes the first of the frames.
fn card_with_memory_for(guest: &Guest, frames: u32) -> Card {
    start_log();
    let hardware = Hardware::new([Connector::hdmi(Edid::with_modes(&[(640, 480)]))]);
    let card = guest.card(Gpu::TestKms);
    let limits = Limits::new().memory_bytes(frames * FRAME_BYTES + FRAME_BYTES / 2);
    card.replace(&hardware.without_console().limits(limits));
    card
}

fn with_memory_for_one_gbm_buffer_frames_are_read_back(guest: &Guest) {
    let stage = Stage::on_card(&card_with_memory_for(guest, 2), Gl::Gbm);
    frames::repair_by_age(&stage, 6, |_, _| ());
    assert_logged("read back, since GBM has no memory for a second buffer");
}

fn with_memory_for_two_gbm_buffers_frames_take_turns_in_them(guest: &Guest) {
    let stage = Stage::on_card(&card_with_memory_for(guest, 3), Gl::Gbm);
    assert_eq!(
        frames::repair_by_age(&stage, 6, |_, _| ()),
        [0, 0, 2, 2, 2, 2]
    );
}

fn with_memory_for_no_gpu_copy_a_turned_window_is_read_back(guest: &Guest) {
    let card = card_with_memory_for(guest, 3);
    let builder = Display::builder().device(card.path().to_str().unwrap());
    let builder = builder.gl(Gl::Gbm).rotate(Rotation::UpsideDown);
    let stage = Stage::new(builder.open().unwrap(), |_| ());
    let mut scene = stage.scene(false);
    for green in 1..4 {
        let canvas = Canvas::plain(Stage::SMALL, [0, green, 0]);
        scene.show(&canvas);
        card.screen(0).wait_for(&canvas.picture());
    }
    assert_logged("read back, since GBM has no second surface");
}

/// The card's memory runs out after scanout has checked that there is room. The GPU's own memory
/// does not.
fn a_back_buffer_that_gbm_fails_to_allocate_costs_one_frame(guest: &Guest) {
    let stage = Stage::on_card(&guest.card(Gpu::Vkms), Gl::Gbm);
    let (mut scene, first) = (stage.scene(false), Canvas::lopsided(Stage::SMALL));
    scene.show(&first);
    HAS_NO_BUFFER.store(true, Ordering::Relaxed);
    let second = Canvas::plain(Stage::SMALL, GREEN);
    scene.show(&second);
    wait_for_event(&stage.display, "the loss", |event| {
        matches!(event, Event::ContentsLost { .. })
    });
    stage.shows(&first);
    assert_eq!(scene.surface.age().unwrap(), 0);
    scene.show(&second);
    stage.shows(&second);
}
