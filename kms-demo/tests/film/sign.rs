//! Films on kernel drivers: their colours, the join of a loop, and files that could stop the show.

use std::fs;
use std::time::Duration;

use vkms_ci::{Connector, Edid, Gpu, Guest, Hardware, Machine, Picture};

use crate::show::{self, BLUE, RED, Show, make, stock};

/// The matrix, the range and the format of the films whose colours are checked.
const COLOURS: [(&str, &str, &str); 4] = [
    ("bt709", "tv", "yuv420p"),
    ("bt709", "pc", "yuv420p"),
    ("smpte170m", "pc", "yuv420p"),
    ("bt2020nc", "tv", "yuv420p10le"),
];

pub fn machine() -> Machine {
    show::make_faults();
    make(
        "4k.mp4",
        "ffmpeg -v error -f lavfi -i color=s=3840x2160:d=0.08 -preset ultrafast \"$OUT\"",
    );
    make(
        "loop.mp4",
        "ffmpeg -v error -f lavfi -i testsrc=s=64x480:r=10:d=1 -pix_fmt yuv420p \"$OUT\"",
    );
    for (index, (matrix, range, format)) in COLOURS.into_iter().enumerate() {
        let ramps = format!(
            "nullsrc=s=320x200:r=1:d=4,format=gbrp,geq=r='20+X*0.67':g='20+Y':b='{}'",
            20 + 70 * index
        );
        let scale = format!(
            "scale=out_color_matrix={}:out_range={range}",
            matrix.trim_end_matches("nc")
        );
        let tags = format!(
            "-colorspace {matrix} -color_range {range} -color_primaries bt709 -color_trc bt709"
        );
        make(
            &format!("{index}.mp4"),
            &format!(
                "ffmpeg -v error -f lavfi -i \"{ramps}\" -vf {scale} -pix_fmt {format} {tags} -crf 4 \"$OUT\""
            ),
        );
        make(
            &format!("{index}.png"),
            &format!(
                "ffmpeg -v error -i {}/{index}.mp4 -frames:v 1 -pix_fmt rgb24 \"$OUT\"",
                show::STOCK
            ),
        );
    }
    let screen = Connector::hdmi(Edid::with_modes(&[(320, 200)]));
    let board = Hardware::new([screen]).without_console().overlays(1);
    // With the same addresses for each decoder's process, QEMU translates its code only once.
    let machine = Machine::new().kernel_argument("norandmaps");
    machine
        .gpu(Gpu::Vkms)
        .gpu(Gpu::TestKms)
        .hardware(Gpu::TestKms, board)
}

fn wait_for_both_pictures(guest: &Guest) {
    let screen = guest.card(Gpu::TestKms).screen(0);
    for colour in [BLUE, RED, BLUE] {
        screen.wait_until("the other picture", |it| it.pixel(160, 100) == colour);
    }
}

pub fn colours_are_ffmpegs_on_a_plane_and_composed(guest: &Guest) {
    for (planes, is_on_a_plane) in [("auto", true), ("off", false)] {
        let mut show = Show::empty();
        show.start(
            &format!("export SCANOUT_DEVICE=testkms SCANOUT_PLANES={planes}"),
            "--fade 0",
        );
        for index in 0..COLOURS.len() {
            let name = format!("{index}.mp4");
            show.link(&name, stock(&name));
            let right = Picture::read_png(stock(&format!("{index}.png"))).unwrap();
            guest.card(Gpu::TestKms).screen(0).wait_for_close(&right, 8);
            let state = guest.sh("cat /sys/kernel/debug/dri/[0-9]/state");
            assert_eq!(
                ["YU12", "NV12", "P010"].iter().any(|it| state.contains(it)),
                is_on_a_plane
            );
            fs::remove_file(show.path(&name)).unwrap();
        }
    }
}

pub fn skips_what_does_not_fit_in_128_mb(guest: &Guest, count: usize) {
    guest.sh("cd /sys/fs/cgroup && echo +memory >cgroup.subtree_control && mkdir -p sign && echo 128M >sign/memory.max");
    let mut show = Show::between_two_pictures();
    let setup = "echo $$ >/sys/fs/cgroup/sign/cgroup.procs; export SCANOUT_DEVICE=testkms LD_PRELOAD=$STOCK/faults.so";
    show.start(setup, "--hold 1 --fade 0");
    wait_for_both_pictures(guest);
    show.add_faulty("a-fill.avi");
    show.wait_for_lines(1);
    assert!(
        show.log()
            .contains("a-fill.avi\": its decoder was killed, as happens when memory runs out")
    );
    fs::remove_file(show.path("a-fill.avi")).unwrap();

    (1..=count).for_each(|it| show.link(&format!("{it}.mp4"), stock("4k.mp4")));
    show.wait_for_lines(2);
    let before = show.holdings();
    wait_for_both_pictures(guest);
    show.wait_for_lines(count + 1);
    wait_for_both_pictures(guest);
    show.assert_level(before);
    assert_eq!(
        show.log()
            .matches("not enough memory for 3840x2160 pixels")
            .count(),
        count
    );
    assert_eq!(show.log().lines().count(), count + 1);
}

pub fn a_share_that_stops_answering_is_named_and_skipped(guest: &Guest) {
    // Nobody serves this file system, so every call on it waits for as long as the device is open.
    guest.sh("modprobe fuse; mkdir /tmp/share");
    let device = fs::File::options()
        .read(true)
        .write(true)
        .open("/dev/fuse")
        .unwrap();
    let mut mount = std::process::Command::new("/vkms-ci/busybox");
    mount.args([
        "mount",
        "-t",
        "fuse",
        "-o",
        "fd=0,rootmode=40000,user_id=0,group_id=0",
        "share",
        "/tmp/share",
    ]);
    assert!(
        mount
            .stdin(device.try_clone().unwrap())
            .status()
            .unwrap()
            .success()
    );

    let mut show = Show::between_two_pictures();
    show.link("menu.jpg", "/tmp/share/menu.jpg");
    show.start("export SCANOUT_DEVICE=testkms", "--hold 1 --fade 0");
    wait_for_both_pictures(guest);
    assert!(
        show.log()
            .ends_with("menu.jpg\": its file system does not answer\n")
            && show.log().lines().count() == 1
    );

    drop(show);
    let mut show = Show::empty();
    show.run(&format!(
        "SCANOUT_DEVICE=testkms exec {} slides /tmp/share/slides",
        env!("CARGO_BIN_EXE_kms-demo")
    ));
    show.wait_for_lines(1);
    assert!(show.log().contains(
        "\"/tmp/share/slides\": cannot read the folder: its file system does not answer"
    ));
}

/// The kernel's own record of flips.
pub struct Flips;

impl Flips {
    pub fn record(guest: &Guest) -> Self {
        guest.sh("cd /sys/kernel/debug/tracing && echo 1 >events/drm/drm_vblank_event_delivered/enable && echo >trace");
        Self
    }

    /// The refresh count of each flip so far.
    pub fn refreshes(&self) -> Vec<u32> {
        let trace = fs::read_to_string("/sys/kernel/debug/tracing/trace").unwrap();
        trace
            .lines()
            .filter_map(|it| it.split_once("seq=")?.1.parse().ok())
            .collect()
    }

    /// Only the test's deadline limits this wait. The clock of a guest that counts instructions jumps ahead
    /// while the program's files come from the host, so a limit by that clock would depend on the host's load.
    pub fn wait_for(&self, count: usize) -> Vec<u32> {
        while self.refreshes().len() < count {
            std::thread::sleep(Duration::from_millis(500));
        }
        self.refreshes()
    }
}

/// The guest counts instructions, so its timing does not depend on the host's load.
pub fn a_loop_drops_and_repeats_no_frame(guest: &Guest) {
    let (mut show, flips) = (Show::empty(), Flips::record(guest));
    show.link("loop.mp4", stock("loop.mp4"));
    show.start(
        "export SCANOUT_DEVICE=vkms SCANOUT_MODE=640x480",
        "--fade 0",
    );
    let refreshes = flips.wait_for(60);
    // The first flips set the mode and show the black window.
    let lengths = Vec::from_iter(refreshes[5..60].windows(2).map(|it| it[1] - it[0]));
    assert_eq!(lengths, [6; 54]);
}
