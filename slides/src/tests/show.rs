//! The show on real files in a real folder. The tests set the show's clock.

use std::{
    fs,
    path::Path,
    time::{Duration, Instant},
};

use kms_scene::{
    Moment, Progress, Scene,
    checks::{Paper, moment},
    theme::PAGE,
};
use scanout::{Display, Size};

use super::files::{Kind, encode};
use crate::{SlideOptions, Slides, loader::Subject};

const SCREEN: Size = Size::new(64, 48);
const HOLD: Duration = Duration::from_secs(1000);
const FADE: Duration = Duration::from_secs(2);

fn put(folder: &Path, name: &str, colour: u32) {
    fs::write(folder.join(name), encode(Kind::Png, 1, |_| colour)).unwrap();
}

struct Show {
    paper: Paper<Slides>,
    now: Moment,
}

impl Show {
    fn new(folder: &Path, fade: Duration) -> Self {
        let options = SlideOptions {
            folder: folder.into(),
            hold: HOLD,
            fade,
            recursive: false,
            caption: None,
        };
        let display = Display::builder().device("headless:8x8").open().unwrap();
        Self {
            paper: Paper::new(
                Slides::new(options, &display, super::DECODER).unwrap(),
                SCREEN,
            ),
            now: moment(),
        }
    }

    fn wait_until(&mut self, what: &str, done: impl Fn(&Paper<Slides>) -> bool) {
        let start = Instant::now();
        while !done(&self.paper) {
            assert!(start.elapsed().as_secs() < 60, "never saw {what}");
            if self.paper.scene.advance(self.now.elapsed) == Progress::Changed {
                self.paper.draw(&self.now);
            }
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    fn wait_for(&mut self, colour: u32) {
        self.wait_until(&format!("{colour:06x}"), |paper| {
            paper.pixel(0, 0) == colour
        });
    }

    /// Advances the clock to the next picture, and returns that picture's colour.
    fn turn(&mut self) -> u32 {
        let before = self.paper.pixel(0, 0);
        self.now.elapsed += HOLD;
        self.wait_until("another picture", |paper| paper.pixel(0, 0) != before);
        self.paper.pixel(0, 0)
    }
}

#[test]
fn pictures_come_in_order_and_bad_files_are_passed_over() {
    let folder = tempfile::tempdir().unwrap();
    for (name, colour) in [
        ("Slide10.PNG", 3),
        ("slide2.jpg", 2),
        ("SLIDE1.png", 1),
        ("._slide3.png", 9),
        ("slide4.png.part", 9),
    ] {
        put(folder.path(), name, colour);
    }
    fs::write(folder.path().join("slide5.png"), "not a picture").unwrap();
    fs::create_dir(folder.path().join("slide6.png")).unwrap();
    std::os::unix::fs::symlink("nowhere", folder.path().join("slide7.png")).unwrap();
    let mut show = Show::new(folder.path(), Duration::ZERO);
    show.wait_for(1);
    assert_eq!(
        [show.turn(), show.turn(), show.turn(), show.turn()],
        [2, 3, 1, 2]
    );
}

#[test]
fn the_show_follows_the_folder() {
    let parent = tempfile::tempdir().unwrap();
    let folder = &parent.path().join("stick");
    let mut show = Show::new(folder, Duration::ZERO);
    show.wait_for(PAGE);
    assert!(
        show.paper.pixels.iter().any(|&pixel| pixel != PAGE),
        "the notice has no text"
    );

    fs::create_dir(folder).unwrap();
    fs::write(folder.join("b.png"), b"\x89PNG").unwrap();
    put(folder, "c.png", 1);
    show.wait_for(1);
    put(folder, "b.png", 2);
    assert_eq!(show.turn(), 2, "the copy has finished");
    // The clock is stopped from here on, so each change below must show before the picture's time
    // is up.
    fs::remove_file(folder.join("b.png")).unwrap();
    show.wait_for(1);
    put(folder, "c.png", 3);
    show.wait_for(3);
    fs::remove_file(folder.join("c.png")).unwrap();
    show.wait_for(PAGE);
}

#[test]
fn pictures_cross_fade_and_then_rest() {
    let folder = tempfile::tempdir().unwrap();
    put(folder.path(), "1.png", 0xff_0000);
    put(folder.path(), "2.png", 0x00_00ff);
    let mut show = Show::new(folder.path(), FADE);
    show.wait_for(0xff_0000);
    show.now.elapsed += HOLD + FADE;
    show.wait_until("the fade", |paper| paper.scene.fading.is_some());
    for colour in [0x80_007e, 0x00_00ff] {
        show.now.elapsed += FADE / 2;
        show.wait_for(colour);
    }
    assert_eq!(show.paper.scene.advance(show.now.elapsed), Progress::Still);
}

#[test]
fn a_new_screen_size_shows_the_same_picture() {
    let folder = tempfile::tempdir().unwrap();
    (1..=3).for_each(|colour| put(folder.path(), &format!("{colour}.png"), colour));
    let mut show = Show::new(folder.path(), Duration::ZERO);
    show.wait_for(1);
    assert_eq!(show.turn(), 2);
    show.paper = Paper::new(show.paper.scene, Size::new(128, 96));
    show.wait_for(2);
    assert_eq!((show.paper.pixel(127, 95), show.turn()), (2, 3));
}

#[test]
fn a_cameras_stick_is_shown_until_the_top_has_a_picture_of_its_own() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    fs::create_dir_all(folder.join("DCIM/100CAM")).unwrap();
    put(folder, "DCIM/100CAM/1.JPG", 1);
    put(folder, "DCIM/100CAM/no ending", 2);
    let mut show = Show::new(folder, Duration::ZERO);
    show.wait_for(1);
    assert_eq!([show.turn(), show.turn()], [2, 1]);
    put(folder, "a.png", 3);
    put(folder, "b.png", 4);
    while show.turn() != 3 {}
    assert_eq!([show.turn(), show.turn()], [4, 3]);
}

#[test]
fn an_empty_show_counts_what_it_skipped() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["a.jpg", "b.docx", "c", ".hidden"] {
        fs::write(folder.path().join(name), "words").unwrap();
    }
    let notice = Subject::Notice("No pictures yet: 3 files were skipped".into());
    Show::new(folder.path(), Duration::ZERO).wait_until("the count", |paper| {
        paper.scene.request.showing.as_ref() == Some(&notice)
    });
}

#[test]
fn twenty_thousand_files_come_in_order() {
    let folder = tempfile::tempdir().unwrap();
    let path = |number: u32| folder.path().join(format!("{number}.png"));
    (1..=4).for_each(|colour| put(folder.path(), &format!("{colour}.png"), colour));
    (5..=20_000).for_each(|number| fs::hard_link(path(4), path(number)).unwrap());
    let mut show = Show::new(folder.path(), Duration::ZERO);
    show.wait_for(1);
    assert_eq!([show.turn(), show.turn(), show.turn()], [2, 3, 4]);
}
