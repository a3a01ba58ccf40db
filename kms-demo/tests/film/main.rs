//! Films in guests, judged by the pixels scanned out. This file has a film under a caption on the newest
//! kernel's vkms.

mod bench;
mod footage;
mod show;
mod sign;

use std::{
    process::{Child, Command, ExitCode},
    thread,
    time::{Duration, Instant},
};

use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};
use vkms_ci::{
    Card, Gpu, Guest, Kernel, Machine, Picture, Suite, Test, VkmsLayout, tests, wait_for,
    wait_until,
};

fn main() -> ExitCode {
    let machine = || {
        footage::make();
        let machine = Machine::new().kernel(Kernel::Newest).gpu(Gpu::Vkms);
        machine.vkms_layout(VkmsLayout::new().overlays(2))
    };
    let test = Test::new(
        "a_film_comes_back_whole_with_planes_and_without",
        with_planes_and_without,
    );
    let slow = |test: Test| test.ignored().deadline(Duration::from_secs(1200));
    let little_memory = |name: &str, count| {
        Test::new(name, move |guest| {
            sign::skips_what_does_not_fit_in_128_mb(guest, count)
        })
    };
    let mut signs = tests![
        sign::colours_are_ffmpegs_on_a_plane_and_composed,
        sign::a_share_that_stops_answering_is_named_and_skipped
    ];
    signs.push(little_memory("a_few_4k_films", 3));
    let soak = little_memory("a_thousand_4k_films", 1000)
        .ignored()
        .deadline(Duration::from_secs(4 * 3600));
    let looping = tests![sign::a_loop_drops_and_repeats_no_frame];
    Suite::new()
        .group("newest", machine, [slow(test)])
        .group("sign", sign::machine, signs.into_iter().map(slow))
        .group(
            "counted",
            || sign::machine().count_instructions(),
            looping.into_iter().map(slow),
        )
        .group("soak", sign::machine, [soak])
        .group(
            "bench_film",
            bench::machine,
            [slow(Test::new("players", bench::run))],
        )
        .run()
}

#[derive(Clone, Copy, Debug)]
enum Disruption {
    VtSwitch,
    Replug,
    CardRemoval,
}

const DISRUPTIONS: [Disruption; 3] = [
    Disruption::VtSwitch,
    Disruption::Replug,
    Disruption::CardRemoval,
];

struct Sign<'a> {
    guest: &'a Guest,
    card: Card,
    program: Child,
}

impl<'a> Sign<'a> {
    fn start(guest: &'a Guest) -> Self {
        let program = Command::new(env!("CARGO_BIN_EXE_kms-demo"))
            .args([
                "slides",
                footage::FOLDER,
                "--caption",
                "Open today from nine to five",
            ])
            .env("SCANOUT_DEVICE", "vkms")
            .env(
                "SCANOUT_MODE",
                format!("{}x{}", footage::WIDTH, footage::HEIGHT),
            )
            .env("SCANOUT_LOG", "info")
            .env("GST_REGISTRY", footage::REGISTRY)
            .env("GST_REGISTRY_UPDATE", "no")
            .spawn()
            .unwrap();
        let card = guest.card(Gpu::Vkms);
        Self {
            guest,
            card,
            program,
        }
    }

    fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.program.id() as i32), signal).unwrap();
    }

    /// The formats on the card's planes, as the kernel reports them.
    fn formats(&self) -> Vec<String> {
        let report = self.guest.sh("cat /sys/kernel/debug/dri/[0-9]/state");
        let formats = report
            .lines()
            .filter_map(|line| line.trim().strip_prefix("format="));
        formats.map(|format| format[..4].to_owned()).collect()
    }

    /// Waits for two whole frames that differ. vkms confirms only a still picture, so the program
    /// is stopped for each capture.
    fn wait_until_playing(&self, on_planes: bool) -> Picture {
        let is_right = |formats: &[String]| {
            let has = |format: &str| formats.iter().any(|it| it == format);
            if on_planes {
                has("YU12") && has("AR24")
            } else {
                formats == ["XR24"]
            }
        };
        let (start, mut first) = (Instant::now(), None);
        loop {
            // Longer than `wait_for` allows: GStreamer starts slowly on an emulated CPU.
            assert!(start.elapsed().as_secs() < 300, "the film never played");
            thread::sleep(Duration::from_millis(500));
            if !is_right(&self.formats()) {
                continue;
            }
            self.signal(Signal::SIGSTOP);
            let (shown, formats) = (self.card.screen(0).try_capture(), self.formats());
            self.signal(Signal::SIGCONT);
            let frame = shown.as_ref().and_then(footage::frame_under_caption);
            println!("frame {frame:?} on {formats:?}");
            let Some(shown) = shown else { continue };
            shown
                .write_png(self.guest.results().join("last-look.png"))
                .unwrap();
            if frame.is_some_and(|frame| is_right(&formats) && *first.get_or_insert(frame) != frame)
            {
                return shown;
            }
        }
    }

    fn disrupt(&self, disruption: Disruption) {
        println!("{disruption:?}");
        let screen = self.card.screen(0);
        match disruption {
            Disruption::VtSwitch => {
                let ours = self.guest.sh("tr -dc 0-9 </sys/class/tty/tty0/active");
                self.guest.sh("/vkms-ci/busybox chvt 9");
                wait_until("the console alone", || self.formats() == ["XR24"]);
                self.guest.sh(&format!("/vkms-ci/busybox chvt {ours}"));
            }
            Disruption::Replug => {
                screen.unplug();
                wait_until("the head to go off", || screen.crc().is_none());
                screen.plug();
            }
            Disruption::CardRemoval => {
                self.card.unbind();
                self.card.bind();
            }
        }
    }

    fn stop(mut self) {
        self.signal(Signal::SIGTERM);
        assert!(wait_for("the end", || self.program.try_wait().unwrap()).success());
        assert_eq!(self.guest.sh("dmesg | grep -E 'Oops|BUG:' || true"), "");
    }
}

fn with_planes_and_without(guest: &Guest) {
    let sign = Sign::start(guest);
    let shown = sign.wait_until_playing(true);
    shown
        .write_png(guest.results().join("film-on-planes.png"))
        .unwrap();
    for disruption in DISRUPTIONS {
        sign.disrupt(disruption);
        sign.wait_until_playing(true);
    }
    sign.card
        .replace_layout(&VkmsLayout::new().without_cursor());
    let shown = sign.wait_until_playing(false);
    shown
        .write_png(guest.results().join("film-composed.png"))
        .unwrap();
    sign.stop();
}
