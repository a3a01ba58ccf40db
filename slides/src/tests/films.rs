//! Films that GStreamer encodes, shown on the headless device.

use std::{
    fs,
    os::unix::fs::FileExt,
    path::Path,
    sync::Arc,
    time::{Duration, Instant},
};

use kms_scene::{Moment, Progress, Scene, checks::moment, draw::Canvas};
use scanout::{
    BufferFormat, Display, Format, Image, Size, Window,
    headless::{Headless, HeadlessBuilder},
};

use super::files::{Kind, encode, run};
use crate::{SlideOptions, Slides, failure::Failure, film::Film, slide::Slide, viewer::Viewer};

const SCREEN: Size = Size::new(320, 240);
pub(super) const ORANGE: [u8; 3] = [0xc8, 0x64, 0x20];
pub(super) const BLUE: [u8; 3] = [0x20, 0x40, 0xc0];
const WEBM: &str = "vp8enc deadline=1 min-quantizer=0 max-quantizer=2 ! webmmux";

/// Makes a film of half a second in one colour. `caps` are added to the frames' caps, and `rest` is
/// the part of the pipeline that encodes the frames.
pub(super) fn shoot(folder: &Path, name: &str, [r, g, b]: [u8; 3], caps: &str, rest: &str) {
    let colour = u32::from_be_bytes([255, r, g, b]);
    let command = format!(
        "gst-launch-1.0 -q videotestsrc num-buffers=5 pattern=solid-color foreground-color={colour} \
         ! video/x-raw,format=RGBx ! videoconvert ! video/x-raw,framerate=10/1,{caps} ! {rest} \
         ! filesink location={name}"
    );
    run(folder, &command);
}

pub(super) fn is_near(found: [u8; 3], expected: [u8; 3]) -> bool {
    (0..3).all(|c| found[c].abs_diff(expected[c]) <= 5)
}

pub(super) struct Sign {
    pub device: Headless,
    pub display: Display,
    pub window: Window,
    slides: Slides,
    now: Moment,
}

impl Sign {
    fn new(folder: &Path, caption: Option<&str>) -> Self {
        Self::on(Headless::builder(), folder, caption)
    }

    pub fn with_scaling(folder: &Path) -> Self {
        Self::on(Headless::builder().plane_scaling(4), folder, None)
    }

    pub fn without_planes(folder: &Path) -> Self {
        Self::of(Headless::builder().screen(SCREEN).build(), folder, None)
    }

    fn on(card: HeadlessBuilder, folder: &Path, caption: Option<&str>) -> Self {
        Self::of(
            card.screen(SCREEN).overlays(2).yuv_planes(true).build(),
            folder,
            caption,
        )
    }

    fn of(device: Headless, folder: &Path, caption: Option<&str>) -> Self {
        let display = Display::builder().headless(&device).open().unwrap();
        let options = SlideOptions {
            folder: folder.into(),
            hold: Duration::from_secs(1000),
            fade: Duration::ZERO,
            recursive: false,
            caption: caption.map(Into::into),
        };
        let mut slides = Slides::new(options, &display, super::DECODER).unwrap();
        slides.restart(SCREEN);
        let window = display.create_window().unwrap();
        Self {
            device,
            display,
            window,
            slides,
            now: moment(),
        }
    }

    /// Runs the show, a sixtieth of a second at a time, until `accept` returns true for the screen's
    /// picture.
    pub fn wait_until(&mut self, what: &str, accept: impl Fn(&Image) -> bool) -> Image {
        let Self {
            window,
            slides,
            now,
            ..
        } = self;
        let start = Instant::now();
        loop {
            assert!(start.elapsed().as_secs() < 120, "never saw {what}");
            while self.display.next_event().is_some() {}
            now.elapsed += Duration::from_secs(1) / 60;
            let progress = slides.advance(now.elapsed);
            if progress == Progress::Loading {
                self.display.wait_event(Some(Duration::from_millis(200)));
                continue;
            }
            let batch = window.batch().unwrap();
            let draw = window
                .draw(|frame| slides.draw(&mut Canvas::of_frame(frame), now, &mut Vec::new()));
            draw.and(slides.draw_layers(window, now)).unwrap();
            batch.commit().and_then(|()| window.finish()).unwrap();
            let shown = self.device.screen(&window.output()).unwrap();
            if accept(&shown) {
                return shown;
            }
        }
    }

    pub fn wait_for(&mut self, colour: [u8; 3]) -> Image {
        self.wait_until(&format!("{colour:?}"), |shown| {
            is_near(shown.rgb(160, 120), colour)
        })
    }
}

#[test]
fn films_and_pictures_take_turns_under_a_caption() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    fs::write(folder.join("1.png"), encode(Kind::Png, 1, |_| 0xff_ffff)).unwrap();
    shoot(folder, "2.webm", ORANGE, "width=320,height=240", WEBM);
    shoot(
        folder,
        "3",
        BLUE,
        "width=320,height=240",
        "jpegenc ! avimux",
    );
    let mut sign = Sign::new(folder, Some("Open today"));
    for _ in 0..2 {
        let shown = sign.wait_for([255; 3]);
        assert_eq!(shown.rgb(1, 239), [95; 3], "the band is translucent");
        let lettering = |shown: &Image| Vec::from_iter((0..320).map(|x| shown.rgb(x, 232)));
        assert!(lettering(&shown).contains(&[255; 3]));
        sign.now.tick += 7;
        sign.wait_until("the caption move", |later| {
            lettering(later) != lettering(&shown)
        });

        sign.now.elapsed += Duration::from_secs(1000);
        let shown = sign.wait_for(ORANGE);
        assert!(is_near(
            shown.rgb(1, 239),
            ORANGE.map(|it| (u32::from(it) * 95 / 255) as u8)
        ));
        let planes = sign.device.planes(&sign.window.output());
        assert!(
            planes.ends_with(&[BufferFormat::Yuv420, Format::Argb8888.into()]),
            "{planes:?}"
        );
        sign.wait_for(BLUE);
    }
}

#[test]
fn a_film_keeps_its_colours_and_its_shape() {
    // The frames, how they are encoded, and the size at which they are shown.
    let cases = [
        (
            "width=64,height=48,format=I420,colorimetry=bt709",
            "matroskamux",
            (320, 240),
        ),
        (
            "width=64,height=48,format=I420,colorimetry=bt601",
            "matroskamux",
            (320, 240),
        ),
        (
            "width=64,height=48,format=I420,colorimetry=1:4:7:1",
            "matroskamux",
            (320, 240),
        ),
        (
            "width=64,height=48,format=P010_10LE,colorimetry=2:6:5:1",
            "videoconvert ! vp9enc ! webmmux",
            (320, 240),
        ),
        ("width=64,height=48,format=YUY2", "matroskamux", (320, 240)),
        ("width=75,height=75", WEBM, (240, 240)),
        (
            "width=48,height=48,pixel-aspect-ratio=2/1",
            WEBM,
            (320, 160),
        ),
    ];
    for (caps, rest, size) in cases {
        let folder = tempfile::tempdir().unwrap();
        shoot(folder.path(), "film", ORANGE, caps, rest);
        assert_eq!(orange_area(folder.path()), size, "{caps}");
    }
}

/// The width and height of the orange in the show's first frame.
fn orange_area(folder: &Path) -> (usize, usize) {
    let shown = Sign::new(folder, None).wait_until("a frame", |_| true);
    let across = (0..320).filter(|&x| is_near(shown.rgb(x, 120), ORANGE));
    let down = (0..240).filter(|&y| is_near(shown.rgb(160, y), ORANGE));
    (across.count(), down.count())
}

#[test]
fn a_film_from_a_phone_held_upright_is_turned() {
    let folder = tempfile::tempdir().unwrap();
    shoot(
        folder.path(),
        "film",
        ORANGE,
        "width=96,height=48,format=I420,colorimetry=1:4:7:1",
        "jpegenc ! qtmux",
    );
    mark_as_turned(&folder.path().join("film"));
    assert_eq!(orange_area(folder.path()), (120, 240));
}

/// Gives the track of a QuickTime film the matrix of a quarter turn clockwise.
pub(super) fn mark_as_turned(film: &Path) {
    let mut file = fs::read(film).unwrap();
    let matrix = file.windows(4).position(|name| name == b"tkhd").unwrap() + 44;
    let turn = [0, 1 << 16, 0, -1 << 16, 0].map(i32::to_be_bytes);
    file[matrix..matrix + 20].copy_from_slice(turn.as_flattened());
    fs::write(film, file).unwrap();
}

pub(super) fn open(path: &Path) -> Result<Box<Film>, Failure> {
    let display = Arc::new(Display::builder().device("headless:8x8").open().unwrap());
    match Slide::load(path, SCREEN, &Viewer::new(&display, super::DECODER), None)? {
        Slide::Film(film) => Ok(film),
        Slide::Picture(_) => panic!("it is a picture"),
    }
}

/// Plays `film` in a loop on a screen of 60 Hz, and returns for how many refreshes each of its first `count`
/// frames stays. A frame that ends the film has `true`.
pub(super) fn refreshes(film: &mut Film, count: usize) -> Vec<(u32, bool)> {
    let mut frames: Vec<(u32, bool)> = Vec::new();
    for now in (0..).map(|it| Duration::from_secs(it) / 60) {
        film.let_the_decoder_catch_up();
        if film.has_ended(now) {
            film.repeat();
            frames.last_mut().unwrap().1 = true;
        }
        if film.next_frame(now).unwrap().is_some() {
            if frames.len() == count {
                break;
            }
            frames.push((0, false));
        }
        if now.is_zero() {
            film.align(now);
        }
        frames.last_mut().unwrap().0 += 1;
    }
    frames
}

#[test]
fn each_frame_of_a_looping_film_stays_for_its_time() {
    let folder = tempfile::tempdir().unwrap();
    for rest in [
        WEBM,
        "jpegenc ! qtmux",
        "jpegenc ! avimux",
        "theoraenc ! oggmux",
    ] {
        shoot(folder.path(), "film", ORANGE, "width=64,height=48", rest);
        let lap = [(6, false), (6, false), (6, false), (6, false), (6, true)];
        assert_eq!(
            refreshes(&mut open(&folder.path().join("film")).unwrap(), 20),
            lap.repeat(4),
            "{rest}"
        );
    }
}

#[test]
fn a_film_that_cannot_be_played_names_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("film");
    let cause = || open(&path).err().expect("it fails").to_string();

    shoot(
        folder.path(),
        "film",
        ORANGE,
        "width=64,height=48",
        "jpegenc ! qtmux",
    );
    let file = fs::File::options().write(true).open(&path).unwrap();
    file.set_len(file.metadata().unwrap().len() / 2).unwrap();
    assert!(cause().contains("damaged or incomplete"), "{}", cause());

    shoot(folder.path(), "film", ORANGE, "width=64,height=48", WEBM);
    let codec = fs::read(&path)
        .unwrap()
        .windows(5)
        .position(|it| it == b"V_VP8");
    file.write_all_at(b"V_XYZ", codec.unwrap() as u64).unwrap();
    assert!(
        cause().contains("GStreamer has no") && cause().contains("decoder: install"),
        "{}",
        cause()
    );
}
