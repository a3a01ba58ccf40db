//! Films through stand-ins for hardware decoders. The films are orange, and the stand-ins' frames blue.

use scanout::{BufferFormat, raw};
use tempfile::TempDir;

use super::films::{ORANGE, Sign, is_near, mark_as_turned, shoot};
use super::stand_in::{HEIGHT, Kind};

const DECODED: [u8; 3] = [0, 0, 255];

fn film(width: u32) -> TempDir {
    let (folder, caps) = (
        tempfile::tempdir().unwrap(),
        format!("width={width},height={HEIGHT},format=I420,colorimetry=1:4:7:1"),
    );
    shoot(folder.path(), "film", ORANGE, &caps, "jpegenc ! qtmux");
    folder
}

fn film_layer(sign: &Sign) -> raw::LayerReport {
    raw::status(&sign.display)
        .unwrap()
        .outputs
        .remove(0)
        .layers
        .pop()
        .unwrap()
}

#[test]
fn each_kind_of_decoder_is_told_what_the_planes_take() {
    for kind in [Kind::Va, Kind::Stateful, Kind::Stateless] {
        let folder = film(kind as u32);
        let mut sign = Sign::with_scaling(folder.path());
        sign.wait_for(DECODED);
        assert!(
            sign.device
                .planes(&sign.window.output())
                .contains(&BufferFormat::Nv12)
        );
        let layer = film_layer(&sign);
        assert_eq!(
            (&*layer.way, layer.warning, layer.read_by_cpu),
            ("scanned out as it is", None, None),
            "{kind:?}"
        );
    }
}

#[test]
fn a_hardware_decoders_frames_are_turned_by_the_layer() {
    let folder = film(Kind::Va as u32);
    mark_as_turned(&folder.path().join("film"));
    let shown = Sign::with_scaling(folder.path()).wait_for(DECODED);
    let expected = [
        ((160, 10), [255; 3]),
        ((160, 230), DECODED),
        ((90, 120), [0; 3]),
    ];
    assert!(
        expected
            .iter()
            .all(|&((x, y), colour)| is_near(shown.rgb(x, y), colour))
    );
}

#[test]
fn a_software_decoder_takes_over_and_says_why() {
    for (width, reason) in [
        (Kind::OnlySand as u32, "standindec"),
        (
            Kind::Fragile as u32,
            "standindec has failed: The device has gone",
        ),
        (
            Kind::Crashing as u32,
            "standindec has failed: its decoder has crashed",
        ),
        (96, "GStreamer has no hardware decoder"),
    ] {
        let folder = film(width);
        let mut sign = Sign::with_scaling(folder.path());
        sign.wait_for(ORANGE);
        let warning = film_layer(&sign).warning.unwrap();
        assert!(
            warning.contains("decoded in software, by jpegdec") && warning.contains(reason),
            "{warning}"
        );
    }
}
