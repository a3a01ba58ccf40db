//! Environment variables, each case in a process of its own.

use std::process::Command;

use scanout::headless::Headless;
use scanout::raw::ScreenChoice;
use scanout::{Display, Size};
use suite_support::model::Model;

/// Runs [`a_program`] with these variables, and returns the window size or the error that it
/// printed.
fn run(variables: &[(&str, &str)]) -> String {
    // Under an emulator, cargo's runner must start the child too.
    let runner = std::env::var("EGL_TEST_RUNNER").unwrap_or_default();
    let mut words: Vec<std::ffi::OsString> = runner.split_whitespace().map(Into::into).collect();
    words.push(std::env::current_exe().unwrap().into());
    let output = Command::new(&words[0])
        .args(&words[1..])
        .args(["--exact", "settings::a_program", "--ignored", "--nocapture"])
        .env("SCANOUT_DEVICE", "headless:64x48")
        .envs(variables.iter().copied())
        .output()
        .unwrap();
    let said = String::from_utf8(output.stdout).unwrap();
    said.split_once("said: ")
        .expect(&said)
        .1
        .lines()
        .next()
        .unwrap()
        .to_owned()
}

#[test]
#[ignore = "the program that the other tests here start"]
fn a_program() {
    let builder = match std::env::var("MODE_IN_CODE") {
        Ok(mode) => Display::builder().mode(&mode),
        Err(_) => Display::builder(),
    };
    match builder.open().and_then(|display| display.create_window()) {
        Ok(mut window) => {
            println!("said: {}", Model::show_new(&mut window, 1).size);
            if std::env::var_os("EXIT_WITHOUT_CLOSING").is_some() {
                std::process::exit(0);
            }
        }
        Err(error) => println!("said: {error}"),
    }
}

#[test]
fn values_work_as_people_type_them() {
    assert_eq!(
        run(&[
            ("SCANOUT_DEVICE", " \"Headless:100X50\"\r"),
            ("SCANOUT_MODE", "")
        ]),
        "100x50"
    );
    let typed = [
        ("SCANOUT_MODE", "'640 x 480 @ 60Hz'"),
        ("SCANOUT_ROTATE", " 90\r"),
        ("SCANOUT_OUTPUT", "headless-1 "),
        ("SCANOUT_SHADOW", "ON"),
        ("SCANOUT_WAIT", "\"\""),
    ];
    assert_eq!(run(&typed), "480x640");
    assert_eq!(run(&[("SCANOUT_SIZE", "'32 X 20'\r")]), "32x20");
    assert_eq!(run(&[("SCANOUT_MARGIN", "1, 2, 3, 4 px")]), "60x42");
}

#[test]
fn a_wrong_value_names_its_variable_and_what_it_accepts() {
    for (name, accepted) in [
        ("SCANOUT_DEVICE", "headless:WxH"),
        ("SCANOUT_MODE", "WxH@Hz"),
        ("SCANOUT_ROTATE", "auto, 0, 90, 180, 270"),
        ("SCANOUT_SIZE", "screen, or WxH"),
        ("SCANOUT_MARGIN", "left,top,right,bottom"),
        ("SCANOUT_PLANES", "auto, off"),
        ("SCANOUT_WAIT", "forever"),
        ("SCANOUT_SEAT", "auto, libseat, direct"),
        ("SCANOUT_CONSOLE_KEYS", "on, off"),
        ("SCANOUT_KMS", "auto, atomic, legacy"),
        ("SCANOUT_SHADOW", "auto, on, off"),
        ("SCANOUT_GL", "auto, gbm, readback, off"),
        ("SCANOUT_DEBUG", "damage"),
    ] {
        let said = run(&[(name, "yes please")]);
        assert!(
            said.starts_with(&format!("{name} is \"yes please\"; it accepts "))
                && said.contains(accepted),
            "{said}"
        );
    }
}

#[test]
fn code_wins_even_over_a_wrong_variable() {
    assert_eq!(
        run(&[("SCANOUT_MODE", "nonsense"), ("MODE_IN_CODE", "800x600")]),
        "800x600"
    );
}

#[test]
fn the_command_finds_an_output_among_all_cards_as_a_display_does() {
    let card_with = |connector| {
        let card = Headless::new(Size::new(64, 48));
        card.plug(connector, Size::new(64, 48));
        let display = Display::builder()
            .headless(&card)
            .output(connector)
            .open()
            .unwrap();
        let mut window = display.create_window().unwrap();
        Model::show_new(&mut window, 1);
        window.finish().unwrap();
        display.cards().remove(0)
    };
    let cards = ["HDMI-A-1", "HDMI-A-2"].map(card_with);
    for (typed, found) in [
        ("'hdmi2'", Some("HDMI-A-2")),
        ("Auto", Some("HDMI-A-1")),
        // Each card has one such connector, so the name is ambiguous.
        ("hdmi", None),
        // This connector has a screen, but shows no picture.
        ("HEADLESS-1", None),
    ] {
        let choice = ScreenChoice::new(Some("auto".into()), Some(typed.into())).unwrap();
        let name = choice.find_lit(&cards).map(|(_, output)| &*output.name);
        assert_eq!(name, found, "{typed}");
    }
}

#[test]
fn the_last_frame_is_captured_on_close_and_on_exit() {
    let mut window = Display::builder()
        .device("headless:64x48")
        .open()
        .unwrap()
        .create_window()
        .unwrap();
    let expected = Model::show_new(&mut window, 1);
    for ending in ["CLOSE", "EXIT_WITHOUT_CLOSING"] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("Last frame.png");
        run(&[("SCANOUT_CAPTURE", path.to_str().unwrap()), (ending, "1")]);
        let file = std::io::BufReader::new(std::fs::File::open(&path).unwrap());
        let mut rgb = [0; 64 * 48 * 3];
        png::Decoder::new(file)
            .read_info()
            .unwrap()
            .next_frame(&mut rgb)
            .unwrap();
        let pixel = |x, y| rgb[(y * 64 + x) as usize * 3..][..3].try_into().unwrap();
        expected.assert_same(&Model::from_fn(expected.size, pixel));
    }
}
