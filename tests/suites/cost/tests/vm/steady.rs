//! A steady frame allocates nothing, causes no page fault, and makes a small, fixed number of
//! system calls.

use scanout::{Buffer, BufferLayout, DisplayBuilder, Format, Kms, Planes, Rect, Rotation, Shadow};
use suite_cost::{colour, paint, square};
use suite_support::dma_buf::Exporter;
use vkms_ci::{Gpu, Guest};

use crate::display_on;
use crate::meter::assert_steady;

/// A frame's system calls: wait for the flip, read the flip's event, and commit.
pub const SYSCALLS: usize = 3;
/// Two more calls create the blob of damage clips and free the previous blob.
const SYSCALLS_WITH_CLIPS: usize = 5;

/// Checks a run of frames in which frame N paints square number `place(N)` and reports the square
/// as damage.
#[track_caller]
fn assert_steady_squares(display: DisplayBuilder, syscalls: usize, place: fn(u32) -> u32) {
    let mut window = display.open().unwrap().create_window().unwrap();
    assert_steady(syscalls, |number| {
        let area = if number == 0 {
            window.size().rect()
        } else {
            square(place(number), 64, window.size())
        };
        paint(&mut window, &[area], colour(number));
        window.swap_with_damage(&[area]).unwrap();
    });
}

pub fn small_updates(_: &Guest) {
    assert_steady_squares(display_on(Gpu::Vkms), SYSCALLS, |number| number);
}

pub fn small_updates_on_legacy_kms(_: &Guest) {
    assert_steady_squares(display_on(Gpu::Vkms).kms(Kms::Legacy), SYSCALLS, |number| {
        number
    });
}

pub fn small_updates_through_a_shadow(_: &Guest) {
    assert_steady_squares(
        display_on(Gpu::Vkms).shadow(Shadow::On),
        SYSCALLS,
        |number| number,
    );
}

pub fn new_damage_clips(_: &Guest) {
    assert_steady_squares(display_on(Gpu::Cirrus), SYSCALLS_WITH_CLIPS, |number| {
        number
    });
}

pub fn unchanged_damage_clips(_: &Guest) {
    assert_steady_squares(display_on(Gpu::Cirrus), SYSCALLS, |_| 1);
}

pub fn found_damage(_: &Guest) {
    let mut window = display_on(Gpu::Cirrus)
        .open()
        .unwrap()
        .create_window()
        .unwrap();
    assert_steady(SYSCALLS_WITH_CLIPS, |number| {
        let area = square(number, 64, window.size());
        paint(&mut window, &[area], colour(number));
        window.swap().unwrap();
    });
}

pub fn whole_frames(_: &Guest) {
    let display = display_on(Gpu::Vkms).open().unwrap();
    let mut window = display.window().preserved(false).build().unwrap();
    let whole = [window.size().rect()];
    assert_steady(SYSCALLS, |number| {
        paint(&mut window, &whole, colour(number));
        window.swap().unwrap();
    });
}

pub fn whole_frames_turned_by_two_threads(_: &Guest) {
    let display = display_on(Gpu::Vkms)
        .planes(Planes::Off)
        .rotate(Rotation::Right);
    let mut window = display.threads(2).open().unwrap().create_window().unwrap();
    let whole = [window.size().rect()];
    let before = thread_count();
    // The extra calls wake the helper thread, and let the two threads wait for each other and for
    // their mutex.
    assert_steady(SYSCALLS + 8, |number| {
        paint(&mut window, &whole, colour(number));
        window.swap_with_damage(&whole).unwrap();
    });
    assert_eq!(thread_count(), before + 1);
    // The helper thread must sleep through small updates, or its system calls would be counted.
    assert_steady(SYSCALLS, |number| {
        let area = [square(number, 64, window.size())];
        paint(&mut window, &area, colour(number));
        window.swap_with_damage(&area).unwrap();
    });
    drop(window);
    vkms_ci::wait_until("the threads have ended", || thread_count() <= before);
}

pub fn whole_frames_turned_with_threads_off(_: &Guest) {
    let display = display_on(Gpu::Vkms)
        .planes(Planes::Off)
        .rotate(Rotation::Right);
    let mut window = display.threads(1).open().unwrap().create_window().unwrap();
    let (whole, before) = ([window.size().rect()], thread_count());
    assert_steady(SYSCALLS, |number| {
        paint(&mut window, &whole, colour(number));
        window.swap_with_damage(&whole).unwrap();
    });
    assert_eq!(thread_count(), before);
}

/// Counts the service thread and the compositor's helper threads. The input thread has another name
/// and is left out, because the time of its start varies.
fn thread_count() -> usize {
    let threads = std::fs::read_dir("/proc/self/task").unwrap().flatten();
    let names = threads.flat_map(|thread| std::fs::read_to_string(thread.path().join("comm")));
    names.filter(|name| name == "scanout\n").count()
}

pub fn ten_thousand_rectangles(_: &Guest) {
    let mut window = display_on(Gpu::Vkms)
        .open()
        .unwrap()
        .create_window()
        .unwrap();
    let damage: Vec<Rect> = (0..10_000)
        .map(|number| square(number, 2, window.size()))
        .collect();
    assert_steady(SYSCALLS, |number| {
        paint(&mut window, &damage, colour(number));
        window.swap_with_damage(&damage).unwrap();
    });
}

pub fn presented_dma_bufs(guest: &Guest) {
    let display = display_on(Gpu::Vkms).open().unwrap();
    let window = display.create_window().unwrap();
    let exporter = Exporter::open(guest.card(Gpu::Vkms).path());
    let layout = BufferLayout::new(window.size(), Format::Xrgb8888);
    let buffers = [0x40, 0x80].map(|grey| {
        Buffer::from_dma_buf([exporter.export(&vec![grey; 640 * 480 * 4])], layout).unwrap()
    });
    let mut layer = window.layer(window.size()).build().unwrap();
    // A dma-buf frame takes an extra system call, to ask whether the buffer's writer has finished.
    assert_steady(SYSCALLS + 1, |number| {
        layer.present(&buffers[number as usize % 2]).unwrap();
    });
}
