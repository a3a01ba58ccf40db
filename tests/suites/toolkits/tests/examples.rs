//! The examples, run on the headless device.

use std::process::Command;

use vkms_ci::Picture;

fn last_frame(example: &str) -> Picture {
    let folder = tempfile::tempdir().unwrap();
    let capture = folder.path().join("frame.png");
    let mut command = Command::new(suite_package::artifact(
        "scanout",
        &format!("examples/{example}"),
    ));
    command
        .env_clear()
        .env("SCANOUT_DEVICE", "headless:250x200")
        .env("SCANOUT_CAPTURE", &capture);
    assert!(command.status().unwrap().success());
    Picture::read_png(capture).unwrap()
}

#[test]
fn first_picture_shows_a_gradient() {
    let gradient = Picture::from_fn(250, 200, |x, y| {
        [(x * 255 / 250) as u8, (y * 255 / 200) as u8, 0x80]
    });
    assert_eq!(last_frame("first_picture").difference(&gradient, 0), None);
}

#[test]
fn event_loop_shows_its_square() {
    let square = Picture::from_fn(250, 200, |x, y| match (x, y) {
        (20..100, 20..100) => [0xff, 0xc2, 0x33],
        _ => [0x10, 0x20, 0x40],
    });
    assert_eq!(last_frame("event_loop").difference(&square, 0), None);
}

#[test]
fn worker_thread_fills_its_bar() {
    let bar = Picture::from_fn(
        250,
        200,
        |_, y| if y < 40 { [0xff, 0xc2, 0x33] } else { [0; 3] },
    );
    assert_eq!(last_frame("worker_thread").difference(&bar, 0), None);
}

#[test]
fn tiny_skia_draws_in_the_right_colours() {
    let frame = last_frame("with_tiny_skia");
    let (disc, ground) = ([0xff, 0xc2, 0x33], [0x10, 0x20, 0x40]);
    assert_eq!(
        [(125, 22), (125, 177), (125, 18), (249, 199)].map(|(x, y)| frame.pixel(x, y)),
        [disc, disc, ground, ground]
    );
}

#[test]
fn the_manual_quotes_the_first_picture() {
    let (_, program) = include_str!("../../../../examples/first_picture.rs")
        .split_once("\n\n")
        .unwrap();
    assert!(include_str!("../../../../README.md").contains(program));
}

#[test]
fn the_c_examples_follow_a_change_of_mode_in_any_gap() {
    let cairo =
        suite_package::run(Command::new("pkg-config").args(["--cflags", "--libs", "cairo"]));
    let gaps = suite_toolkits::gap_arguments();
    let flags = gaps
        .iter()
        .map(String::as_str)
        .chain(cairo.split_whitespace());
    let flags = Vec::from_iter(flags.chain(["-O2"]));
    for (name, idle) in [
        ("cairo", 250),
        ("layers", 100),
        ("mode_change", 250),
        ("partial_update", 250),
        ("touch", 250),
    ] {
        let source = suite_package::checkout().join(format!("examples/c/{name}.c"));
        let program = suite_egl::compile(&format!("gaps-{name}"), &[source], &flags);
        suite_toolkits::follows_changes_of_mode(&program, idle);
    }
}
