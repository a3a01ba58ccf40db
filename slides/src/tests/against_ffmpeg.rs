//! Films that ffmpeg has made, compared with what ffmpeg makes of them.

use std::{fs, path::Path};

use scanout::{BufferFormat, Image};

use super::files::run;
use super::films::{Sign, open, refreshes};

/// A smooth picture with many hues, from near black to near white. It has the size of the screen.
const RAMPS: &str = "-f lavfi -i \"nullsrc=s=320x240:r=10:d=0.3,format=gbrp,geq=r='20+X*0.67':g='20+Y*0.9':b='235-X*0.3-Y*0.45'\"";
const X264: &str = "-c:v libx264 -crf 4";
const X265: &str = "-c:v libx265 -x265-params log-level=none:qp=2";
const VP9: &str = "-c:v libvpx-vp9 -crf 2 -b:v 0";

/// Makes the film `name` in a folder of its own.
fn film(name: &str, arguments: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    run(
        folder.path(),
        &format!("ffmpeg -v error {arguments} {name}"),
    );
    folder
}

/// The largest and the mean difference in a channel from the first frame, after ffmpeg's `filters`.
fn difference(shown: &Image, film: &Path, filters: &str) -> (u8, f64) {
    let scratch = tempfile::tempdir().unwrap();
    let flags = "-sws_flags accurate_rnd+full_chroma_int -frames:v 1 -f rawvideo -pix_fmt rgb24";
    run(
        scratch.path(),
        &format!("ffmpeg -v error -i {film:?} -vf '{filters}' {flags} rgb"),
    );
    let right = fs::read(scratch.path().join("rgb")).unwrap();
    let found = (0..240).flat_map(|y| (0..320).flat_map(move |x| shown.rgb(x, y)));
    let errors = Vec::from_iter(found.zip(right).map(|(found, right)| found.abs_diff(right)));
    assert_eq!(errors.len(), 320 * 240 * 3);
    (
        *errors.iter().max().unwrap(),
        errors.iter().map(|&it| f64::from(it)).sum::<f64>() / errors.len() as f64,
    )
}

fn first_frame(sign: &mut Sign) -> Image {
    sign.wait_until("a frame", |_| true)
}

#[test]
#[ignore = "make test-film"]
fn each_range_matrix_and_depth_is_within_eight_levels() {
    let (mut wrong, mut worst) = (Vec::new(), 0);
    for (name, codec, format) in [
        ("f.mp4", X264, "yuv420p"),
        ("f.mkv", X264, "yuv420p"),
        ("f.mov", X264, "yuv422p"),
        ("f.mp4", X264, "yuv420p10le"),
        ("f.mp4", X265, "yuv420p10le"),
        ("f.webm", VP9, "yuv420p"),
        ("f.mp4", VP9, "yuv420p10le"),
    ] {
        for (matrix, primaries) in [
            ("", ""),
            ("smpte170m", "smpte170m"),
            ("bt470bg", "bt470bg"),
            ("bt709", "bt709"),
            ("bt709", ""),
            ("bt2020nc", "bt709"),
            ("bt2020nc", "bt2020"),
            ("bt709", "smpte432"),
        ] {
            for range in ["tv", "pc"] {
                // GStreamer 1.22 reads VP9's range from an MP4 file only together with its matrix.
                if (name, codec, matrix, range) == ("f.mp4", VP9, "", "pc") {
                    continue;
                }
                let is_wide = ["bt2020", "smpte432"].contains(&primaries);
                // At the edge of the screen's gamut, half a level in the film makes tens of levels. So the
                // colours of a wide film are kept inside it.
                let paler = if is_wide {
                    "lutrgb=r=120+val/5:g=120+val/5:b=120+val/5,"
                } else {
                    ""
                };
                let coded = if matrix.is_empty() {
                    "bt601"
                } else {
                    matrix.trim_end_matches("nc")
                };
                let scale = format!("-vf {paler}scale=out_color_matrix={coded}:out_range={range}");
                let tags = [
                    ("colorspace", matrix),
                    ("color_primaries", primaries),
                    ("color_trc", if primaries.is_empty() { "" } else { "bt709" }),
                    ("color_range", range),
                ];
                let tags = String::from_iter(
                    tags.iter()
                        .filter(|it| !it.1.is_empty())
                        .map(|(flag, value)| format!(" -{flag} {value}")),
                );
                let folder = film(
                    name,
                    &format!("{RAMPS} {scale} -pix_fmt {format} {tags} {codec}"),
                );
                let filters = if is_wide {
                    "zscale=p=709:t=709,format=gbrp"
                } else {
                    "null"
                };
                for on_plane in [true, false] {
                    let mut sign = if on_plane {
                        Sign::with_scaling(folder.path())
                    } else {
                        Sign::without_planes(folder.path())
                    };
                    let (error, mean) =
                        difference(&first_frame(&mut sign), &folder.path().join(name), filters);
                    let is_yuv = |it: &BufferFormat| !matches!(it, BufferFormat::Rgb(_));
                    let has_yuv_plane =
                        sign.device.planes(&sign.window.output()).iter().any(is_yuv);
                    worst = worst.max(error);
                    if error > 8 || has_yuv_plane != (on_plane && !is_wide) {
                        wrong.push(format!("{name} {codec} {format}{tags}, YUV plane {has_yuv_plane}: {error}, mean {mean:.2}"));
                    }
                }
            }
        }
    }
    println!("the largest difference is {worst}");
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
#[ignore = "make test-film"]
fn hdr_is_tone_mapped_as_by_ffmpeg() {
    for (transfer, top) in [("smpte2084", 0.8), ("arib-std-b67", 1.08)] {
        let light =
            format!("colorchannelmixer=rr={top}:gg={top}:bb={top},scale=out_color_matrix=bt2020");
        let tags = format!("-colorspace bt2020nc -color_primaries bt2020 -color_trc {transfer}");
        let folder = film(
            "f.mov",
            &format!("{RAMPS} -vf {light} -pix_fmt yuv420p10le {tags} {X265}"),
        );
        let filters = "zscale=t=linear:npl=203:agamma=0,format=gbrpf32le,zscale=p=709,tonemap=mobius:desat=0:peak=4.926,zscale=t=709,format=gbrp";
        let (error, mean) = difference(
            &first_frame(&mut Sign::without_planes(folder.path())),
            &folder.path().join("f.mov"),
            filters,
        );
        println!("{transfer}: at most {error}, and {mean:.2} on average");
        assert!(mean < 2.0, "{transfer}: {error}, {mean}");
    }
}

#[test]
#[ignore = "make test-film"]
fn an_interlaced_film_is_not_combed() {
    let bar = "-f lavfi -i \"nullsrc=s=320x240:r=50:d=1,geq=lum='16+200*between(X,40+N*4,100+N*4)':cb=128:cr=128\"";
    for (name, codec) in [
        ("f.mts", "-c:v libx264 -crf 4"),
        ("f.mpg", "-c:v mpeg2video -q:v 1"),
    ] {
        let folder = film(
            name,
            &format!(
                "{bar} -vf interlace=lowpass=0 -flags +ildct+ilme -top 1 -pix_fmt yuv420p {codec}"
            ),
        );
        let mut sign = Sign::without_planes(folder.path());
        let shown = sign.wait_until("the bar to move", |it| it.rgb(200, 120)[1] > 200);
        let teeth = (0..320).filter(|&x| shown.rgb(x, 120)[1].abs_diff(shown.rgb(x, 121)[1]) > 40);
        assert_eq!(teeth.count(), 0, "{name}");
    }
}

#[test]
#[ignore = "make test-film"]
fn a_trimmed_film_plays_and_a_frame_may_stay_for_over_a_minute() {
    let green = "-f lavfi -i color=0x00ff00:s=64x48:r=10:d=11 -f lavfi -i sine=d=11";
    let folder = film("whole.mp4", &format!("{green} -g 30 -sc_threshold 0 -bf 0"));
    run(
        folder.path(),
        "ffmpeg -v error -i whole.mp4 -ss 7 -c copy trimmed.mp4",
    );
    let frames = refreshes(&mut open(&folder.path().join("trimmed.mp4")).unwrap(), 40);
    assert_eq!(
        frames,
        [vec![(6, false); 19], vec![(6, true)]].concat().repeat(2)
    );

    for name in ["f.mp4", "f.mkv"] {
        let folder = film(
            name,
            "-f lavfi -i testsrc=s=64x48:r=10:d=0.4 -vf 'setpts=PTS+gte(N\\,2)*69.9/TB' -fps_mode passthrough -pix_fmt yuv420p -bf 0",
        );
        let frames = refreshes(&mut open(&folder.path().join(name)).unwrap(), 3);
        assert_eq!(frames, [(6, false), (70 * 60, false), (6, false)], "{name}");
    }
}

#[test]
#[ignore = "make test-film"]
fn films_with_reordered_frames_and_longer_sound_loop_without_a_hitch() {
    for name in ["f.mp4", "f.mkv", "f.ts"] {
        let folder = film(
            name,
            "-f lavfi -i testsrc=s=320x240:r=30:d=1 -f lavfi -i sine=d=1.3 -c:v libx264 -pix_fmt yuv420p -c:a aac",
        );
        let frames = refreshes(&mut open(&folder.path().join(name)).unwrap(), 90);
        assert_eq!(
            frames,
            [vec![(2, false); 29], vec![(2, true)]].concat().repeat(3),
            "{name}"
        );
    }
}
