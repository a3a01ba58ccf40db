//! Checks the guest's tools against the real drivers.

mod newest;
mod overlays;
mod testkms;

use std::{
    fs::{self, File},
    hint::black_box,
    io::Read,
    path::Path,
    process::{Command, ExitCode},
};

use drm::{buffer::DrmFourcc, control::Device};
use suite_support::painter::{Painter, gradient};
use vkms_ci::{Force, Gpu, Guest, Machine, Picture, Root, Suite, Test, tests, wait_until};

const GPUS: [Gpu; 4] = [Gpu::Bochs, Gpu::Vkms, Gpu::Virtio, Gpu::Cirrus];

fn main() -> ExitCode {
    let each_gpu = GPUS.map(|gpu| {
        Test::new(format!("{gpu}_is_captured"), move |guest| {
            shows_a_gradient(guest, gpu)
        })
    });
    let quick = tests![
        the_cpu_has_nothing_that_implies_avx2,
        cards_are_numbered_in_order,
        vkms_crc_tells_pictures_apart,
        vkms_rgb565_and_cursor_are_blended,
        a_second_head_is_plugged_resized_and_unplugged,
        connectors_are_forced,
        cards_are_removed_and_added,
        keys_and_pointer_arrive,
        leaves_a_daemon_behind,
        leftovers_of_the_last_test_are_gone,
    ];
    let systemd = tests![
        services_run_and_files_outlast_a_reboot,
        resumes_from_suspend
    ];
    Suite::new()
        .group("quick", quick_machine, each_gpu.into_iter().chain(quick))
        .group("testkms", testkms::machine, testkms::all())
        .group(
            "counting",
            || Machine::new().count_instructions(),
            tests![cpu_time_counts_instructions],
        )
        .group(
            "newest",
            newest::machine,
            newest::all().into_iter().map(Test::ignored),
        )
        .group("systemd", systemd_machine, systemd)
        .run()
}

fn quick_machine() -> Machine {
    GPUS.into_iter()
        .fold(Machine::new(), Machine::gpu)
        .virtio_heads(2)
        .keyboard()
        .tablet()
        .udev()
}

fn systemd_machine() -> Machine {
    Machine::new()
        .root(Root::Systemd)
        .gpu(Gpu::Vkms)
        .spare_gpu(Gpu::Bochs)
        .copy(concat!(env!("CARGO_MANIFEST_DIR"), "/tests"), "/lib/copied")
        .file("/srv/it's here", "set up")
        .setup("echo ' once' >>/srv/it\\'s\\ here")
}

fn the_cpu_has_nothing_that_implies_avx2(_: &Guest) {
    let info = fs::read_to_string("/proc/cpuinfo").unwrap();
    let has = |flag| info.split_whitespace().any(|word| word == flag);
    assert!(has("sse2"));
    for flag in ["avx2", "vaes", "vpclmulqdq", "avx_vnni", "avx512f"] {
        assert!(!has(flag), "the CPU has {flag}");
    }
}

fn cpu_time_counts_instructions(_: &Guest) {
    let cpu_nanoseconds = || {
        std::thread::yield_now();
        let times = fs::read_to_string("/proc/thread-self/schedstat").unwrap();
        times.split(' ').next().unwrap().parse::<f64>().unwrap()
    };
    let rounds = 20_000_000;
    let per_round = [(); 3].map(|()| {
        let start = cpu_nanoseconds();
        (0..rounds).for_each(|round| _ = black_box(round));
        (cpu_nanoseconds() - start) / f64::from(rounds)
    });
    let whole = per_round[0].round();
    let is_a_count = |time: &f64| (time / whole - 1.0).abs() < 0.01;
    assert!(
        whole >= 2.0 && per_round.iter().all(is_a_count),
        "{per_round:?}"
    );
}

fn shows_a_gradient(guest: &Guest, gpu: Gpu) {
    let (card, picture) = (guest.card(gpu), gradient(640, 480));
    let painter = Painter::open(&card);
    assert_eq!(
        drm::Device::get_driver(&painter).unwrap().name(),
        gpu.driver()
    );
    painter.show(0, &picture);
    card.screen(0).wait_for(&picture);
    drop(painter);
    card.screen(0)
        .wait_until("the console", |shown| *shown != picture);
}

fn cards_are_numbered_in_order(guest: &Guest) {
    for (number, gpu) in GPUS.into_iter().enumerate() {
        assert_eq!(
            guest.card(gpu).path(),
            Path::new(&format!("/dev/dri/card{number}"))
        );
    }
    guest.sh("ls /dev/uinput /dev/udmabuf /dev/dma_heap/system /dev/fb0 /dev/tty7");
}

fn vkms_crc_tells_pictures_apart(guest: &Guest) {
    let (card, picture) = (guest.card(Gpu::Vkms), gradient(640, 480));
    let one_off = Picture::from_fn(640, 480, |x, y| {
        picture
            .pixel(x, y)
            .map(|channel| channel ^ u8::from((x, y) == (639, 479)))
    });
    assert_ne!(picture.vkms_crc(), one_off.vkms_crc());
    let painter = Painter::open(&card);
    for shown in [&picture, &one_off] {
        painter.show(0, shown);
        wait_until("the picture's CRC", || {
            card.screen(0).crc() == Some(shown.vkms_crc())
        });
    }
    painter
        .set_crtc(painter.crtc(0), None, (0, 0), &[], None)
        .unwrap();
    assert_eq!(card.screen(0).crc(), None);
    assert_eq!(card.screen(0).try_capture(), None);
}

#[allow(
    deprecated,
    reason = "the legacy cursor calls are the short way to a cursor plane"
)]
fn vkms_rgb565_and_cursor_are_blended(guest: &Guest) {
    let card = guest.card(Gpu::Vkms);
    let painter = Painter::open(&card);
    let fields = |x: u32, y: u32| [x as u8 % 32, y as u8 % 64, 31];
    let buffer = painter.buffer((640, 480), DrmFourcc::Rgb565, |x, y| {
        let [r, g, b] = fields(x, y).map(u16::from);
        (r << 11 | g << 5 | b).to_le_bytes()
    });
    painter.show_buffer(0, &buffer, 16, 16);
    let plain = Picture::from_fn(640, 480, |x, y| {
        let [r, g, b] = fields(x, y);
        [r << 3 | r >> 2, g << 2 | g >> 4, b << 3 | b >> 2]
    });
    card.screen(0).wait_for(&plain);

    let half_red = painter.buffer((64, 64), DrmFourcc::Argb8888, |_, _| [0, 0, 128, 128]);
    painter
        .set_cursor(painter.crtc(0), Some(&half_red))
        .unwrap();
    painter.move_cursor(painter.crtc(0), (-10, 450)).unwrap();
    let with_cursor = Picture::from_fn(640, 480, |x, y| match plain.pixel(x, y) {
        [r, g, b] if x < 54 && y >= 450 => [128 + r / 2, g / 2, b / 2],
        uncovered => uncovered,
    });
    card.screen(0).wait_for_close(&with_cursor, 1);
}

fn a_second_head_is_plugged_resized_and_unplugged(guest: &Guest) {
    let card = guest.card(Gpu::Virtio);
    let (painter, screen) = (Painter::open(&card), card.screen(1));
    assert_eq!(painter.sizes(1), []);
    for (width, height) in [(1366, 768), (376, 960)] {
        screen.resize(width.into(), height.into());
        wait_until("the new size", || {
            painter.sizes(1).first() == Some(&(width, height))
        });
        let picture = gradient(width.into(), height.into());
        painter.show(1, &picture);
        screen.wait_for(&picture);
    }
    screen.unplug();
    wait_until("no screen", || painter.sizes(1).is_empty());
}

fn connectors_are_forced(guest: &Guest) {
    let card = guest.card(Gpu::Vkms);
    let painter = Painter::open(&card);
    let [connector] = &card.connectors()[..] else {
        panic!("{:?}", card.connectors())
    };
    card.force_connector(connector, Force::Off);
    assert_eq!(painter.sizes(0), []);
    card.force_connector(connector, Force::Detect);
    assert!(painter.sizes(0).contains(&(1920, 1080)));
}

fn cards_are_removed_and_added(guest: &Guest) {
    for gpu in GPUS {
        let card = guest.card(gpu);
        let node = card.path();
        card.unbind();
        assert!(!node.exists(), "{gpu}");
        card.bind();
        shows_a_gradient(guest, gpu);
    }
}

fn keys_and_pointer_arrive(guest: &Guest) {
    // The by-path links come from udevd.
    let open = |kind| {
        File::open(
            guest
                .sh(&format!("ls /dev/input/by-path/*-event-{kind}"))
                .trim(),
        )
        .unwrap()
    };
    let (keyboard, tablet) = (open("kbd"), open("mouse"));
    guest.type_text("a!");
    let (key, absolute) = (1, 3);
    let (a, shift, one, left_button) = (30, 42, 2, 272);
    assert_eq!(
        events(keyboard, 6),
        [(a, 1), (a, 0), (shift, 1), (one, 1), (one, 0), (shift, 0)]
            .map(|(code, value)| (key, code, value))
    );
    guest.move_pointer(1.0, 0.5);
    guest.button("left", true);
    assert_eq!(
        events(tablet, 3),
        [
            (absolute, 0, 32767),
            (absolute, 1, 16384),
            (key, left_button, 1)
        ]
    );
    guest.button("left", false);
}

/// The type, code and value of the next events, without synchronisation and repeats.
fn events(mut device: File, count: usize) -> Vec<(u16, u16, u16)> {
    let next = || {
        let mut event = [0; 24];
        device.read_exact(&mut event).unwrap();
        let field = |at: usize| u16::from_le_bytes([event[at], event[at + 1]]);
        (field(16), field(18), field(20))
    };
    std::iter::repeat_with(next)
        .filter(|&(kind, _, value)| kind != 0 && value != 2)
        .take(count)
        .collect()
}

fn leaves_a_daemon_behind(guest: &Guest) {
    guest.sh("touch /run/held");
    let mut daemon = Command::new("setsid");
    assert!(
        daemon
            .args(["--fork", "flock", "/run/held", "sleep", "999"])
            .status()
            .unwrap()
            .success()
    );
    wait_until("the daemon's lock", || !lock_is_free());
}

fn leftovers_of_the_last_test_are_gone(_: &Guest) {
    assert!(lock_is_free());
}

fn lock_is_free() -> bool {
    Command::new("flock")
        .args(["--nonblock", "/run/held", "true"])
        .status()
        .unwrap()
        .success()
}

fn services_run_and_files_outlast_a_reboot(guest: &Guest) {
    assert_eq!(
        guest.sh("systemctl is-system-running --wait || systemctl --failed"),
        "running\n"
    );
    assert_eq!(
        fs::read_to_string("/srv/it's here").unwrap(),
        "set up once\n"
    );
    if guest.reboots() == 0 {
        assert_eq!(
            guest.sh("stat -c %U /usr/lib/copied/drivers/main.rs"),
            "root\n"
        );
        assert_eq!(
            guest.sh("loginctl show-seat seat0 --property CanGraphical"),
            "CanGraphical=yes\n"
        );
        fs::write("/srv/note", "kept").unwrap();
        guest.reboot();
    }
    assert_eq!(fs::read_to_string("/srv/note").unwrap(), "kept");
}

fn resumes_from_suspend(guest: &Guest) {
    assert!(!Path::new("/dev/dri/card1").exists());
    guest.card(Gpu::Bochs).bind();
    guest.suspend();
    assert_eq!(guest.sh("cat /sys/power/suspend_stats/success"), "1\n");
    shows_a_gradient(guest, Gpu::Bochs);
    fs::write(guest.results().join("resumed"), "").unwrap();
}
