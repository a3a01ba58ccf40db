//! When the driver is loaded, and what happens without a driver. Each case needs a process of its
//! own.

use std::process::Command;
use std::{env, fs};

use scanout::{Display, Error, Format, Size, gles};

/// Runs the calling test again in a new process with these variables. Returns true in the new
/// process, and false in the first.
fn in_own_process(test: &str, variables: &[(&str, &str)]) -> bool {
    if env::var_os("OWN_PROCESS").is_some() {
        return true;
    }
    let output = Command::new(env::current_exe().unwrap())
        .args([test, "--exact", "--nocapture"])
        .envs([("OWN_PROCESS", "1"), ("SCANOUT_DEVICE", "headless:64x48")])
        .envs(variables.iter().copied())
        .output()
        .unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(
        report.contains("1 passed"),
        "{report}{}",
        String::from_utf8_lossy(&output.stderr)
    );
    false
}

fn driver_is_loaded() -> bool {
    let maps = fs::read_to_string("/proc/self/maps").unwrap();
    ["/libEGL", "/libGL", "_dri.so", "/libgallium"]
        .iter()
        .any(|name| maps.contains(name))
}

fn draw_with_a_lock(display: &Display) {
    let mut window = display.create_window().unwrap();
    let mut frame = window.lock().unwrap();
    frame.row::<u32>(2)[1] = 0x10_2030;
    frame.unlock().unwrap();
    window.swap().unwrap();
    assert_eq!(window.screenshot().unwrap().rgb(1, 2), [0x10, 0x20, 0x30]);
}

#[test]
fn the_lock_api_never_loads_the_driver() {
    if in_own_process("the_lock_api_never_loads_the_driver", &[]) {
        let display = Display::open().unwrap();
        draw_with_a_lock(&display);
        assert!(!driver_is_loaded());
        gles::Driver::open(&display).unwrap();
        assert!(driver_is_loaded());
    }
}

#[test]
fn gl_off_never_loads_the_driver() {
    if in_own_process(
        "gl_off_never_loads_the_driver",
        &[("SCANOUT_GL", " \"OFF\"\r")],
    ) {
        let refused = gles::Driver::open(&Display::open().unwrap()).unwrap_err();
        assert!(
            matches!(&refused, Error::Unsupported(text) if text.contains("SCANOUT_GL=off")),
            "{refused}"
        );
        assert!(gles::raw::proc_address(c"glClear").is_null());
        assert!(!driver_is_loaded());
    }
}

#[test]
fn with_no_driver_behind_libegl_locks_still_work() {
    let no_vendor = [("__EGL_VENDOR_LIBRARY_FILENAMES", "/nonexistent.json")];
    if in_own_process("with_no_driver_behind_libegl_locks_still_work", &no_vendor) {
        let display = Display::open().unwrap();
        let refused = gles::Driver::open(&display).unwrap_err();
        assert!(
            matches!(&refused, Error::Unsupported(text) if text.contains("install Mesa")),
            "{refused}"
        );
        draw_with_a_lock(&display);
    }
}

#[test]
fn cycles_of_gl_objects_leave_no_fds_threads_or_memory() {
    if in_own_process("cycles_of_gl_objects_leave_no_fds_threads_or_memory", &[]) {
        let cycle = || {
            let driver = gles::Driver::open(&Display::open().unwrap()).unwrap();
            let config = driver.choose_config(Format::Xrgb8888, 24, 0, 0).unwrap();
            let mut window = driver.window(&config).preserved(true).build().unwrap();
            let pbuffer = driver.pbuffer(&config, Size::new(512, 512)).unwrap();
            let context = driver.context(&config).build().unwrap();
            context.make_current(&pbuffer).unwrap();
            context.make_current(&window).unwrap();
            pbuffer.bind_texture().unwrap();
            let image = scanout::Image::new(Size::new(512, 512), Format::Xrgb8888).unwrap();
            driver.pixmap(image).unwrap().bind_texture().unwrap();
            window.with_lock(|_| ()).unwrap();
            window.swap().unwrap();
        };
        let count = |folder| fs::read_dir(folder).unwrap().count();
        let resident_kib = || -> u64 {
            let status = fs::read_to_string("/proc/self/status").unwrap();
            let line = status
                .lines()
                .find(|line| line.starts_with("RssAnon"))
                .unwrap();
            line.split_whitespace().nth(1).unwrap().parse().unwrap()
        };
        (0..10).for_each(|_| cycle());
        let (fds, threads, memory) = (
            count("/proc/self/fd"),
            count("/proc/self/task"),
            resident_kib(),
        );
        (0..60).for_each(|_| cycle());
        assert_eq!(count("/proc/self/fd"), fds);
        vkms_ci::wait_until("the threads to end", || count("/proc/self/task") <= threads);
        // One leaked pbuffer or image a cycle would be 60 MiB.
        assert!(
            resident_kib() < memory + 25 * 1024,
            "{memory} KiB became {}",
            resident_kib()
        );
    }
}
