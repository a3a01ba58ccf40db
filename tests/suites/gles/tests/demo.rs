//! kms-demo's `gles` scene, on the headless device.

use std::process::{Command, Output};

use vkms_ci::Picture;

fn run(variable: (&str, &str), screenshot: &std::path::Path) -> Output {
    Command::new(suite_package::artifact("kms-demo", "kms-demo"))
        .args(["gles", "--frames", "8", "--screenshot"])
        .arg(screenshot)
        .envs([("SCANOUT_DEVICE", "headless:800x480"), variable])
        .output()
        .unwrap()
}

#[test]
fn the_cube_shows_the_bars_that_were_invalidated() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cube.png");
    for (degrees, size) in [("0", (800, 480)), ("90", (480, 800))] {
        let output = run(("SCANOUT_ROTATE", degrees), &path);
        assert!(output.status.success(), "{output:?}");
        let picture = Picture::read_png(&path).unwrap();
        assert_eq!((picture.width(), picture.height()), size);
        assert_eq!(picture.pixel(0, 0), [0x09, 0x11, 0x22]);
        // Nothing but the chart's bars is green, and they are drawn after the texture is made.
        let is_green = |pixel: &&[u8]| pixel[1] > pixel[0].max(pixel[2]).saturating_add(20);
        let green = picture.bytes().chunks(3).filter(is_green).count();
        assert!(green >= 8, "{green} green pixels");
    }
}

#[test]
fn with_gl_off_the_scene_says_why_it_cannot_run() {
    let folder = tempfile::tempdir().unwrap();
    let output = run(("SCANOUT_GL", "off"), &folder.path().join("cube.png"));
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("SCANOUT_GL=off"));
}
