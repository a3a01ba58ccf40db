//! What the programs in apps/ have in common: three squares on a dark background.

use std::path::{Path, PathBuf};

use vkms_ci::Picture;

/// The two flags from the manual, and the flags that keep Chromium off the network.
pub const CHROMIUM_FLAGS: &str = "--ozone-platform=wayland --kiosk --no-first-run --disable-quic \
    --disable-background-networking --disable-component-update --disable-sync \
    --no-proxy-server '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'";

// Shell scripts that start programs. `$APPS` is the folder apps/.
pub const QT_QUICK: &str = r#"exec /usr/lib/qt6/bin/qml "$APPS/../../gles/programs/scene.qml""#;
/// With the identity as its convolution kernel, glmark2's scene shows its texture unchanged.
pub const GLMARK2: &str =
    "exec glmark2-es2-wayland --fullscreen --run-forever -b 'effect2d:kernel=0,0,0;0,1,0;0,0,0;'";
/// Makes film.avi of scene.png.
pub const MAKE_FILM: &str = "gst-launch-1.0 -q filesrc location=scene.png ! pngdec ! imagefreeze num-buffers=10 ! \
    videoconvert ! video/x-raw,format=Y444,colorimetry=1:4:0:0,framerate=5/1 ! jpegenc quality=100 ! avimux ! filesink location=film.avi";
pub const MPV: &str = "exec mpv --gpu-context=wayland --no-audio --no-osc --loop film.avi";

pub fn chromium_on(page: &str) -> String {
    format!(
        r#"[ "$(id -u)" = 0 ] && root=--no-sandbox; exec chromium $root {} "file://$APPS/{page}""#,
        CHROMIUM_FLAGS
    )
}

/// Describes how `shown` differs from the picture of [`GLMARK2`], if it does.
pub fn glmark2_fault(shown: &Picture) -> Option<String> {
    let source = Picture::read_png("/usr/share/glmark2/textures/effect-2d.png").unwrap();
    // The mean of each of 8 by 8 cells, since the texture is stretched to the window.
    let cells = |picture: &Picture| {
        let (width, height) = (picture.width() / 8, picture.height() / 8);
        Picture::from_fn(8, 8, |column, row| {
            [0, 1, 2].map(|part| {
                let pixels = (0..width * height).map(|at| {
                    picture.pixel(column * width + at % width, row * height + at / width)
                });
                (pixels.map(|it| u32::from(it[part])).sum::<u32>() / (width * height)) as u8
            })
        })
    };
    cells(shown).difference(&cells(&source), 4)
}

pub fn app(file: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("apps")
        .join(file)
}

pub fn scene(width: u32, height: u32) -> Picture {
    Picture::from_fn(width, height, |x, y| {
        match (x < 40, x >= width - 40, y < 40, y >= height - 40) {
            (true, _, true, _) => [255, 0, 0],
            (_, true, true, _) => [0, 255, 0],
            (true, _, _, true) => [0, 0, 255],
            _ => [0x10, 0x20, 0x40],
        }
    })
}

/// Describes how the outer 60 pixels of `shown` differ from the scene, if they do. The middle is
/// left out, because each program has its own text and widgets there.
pub fn scene_fault(shown: &Picture, tolerance: u8) -> Option<String> {
    let (width, height) = (shown.width(), shown.height());
    let expected = scene(width, height);
    let is_inner = |x, y| (60..width - 60).contains(&x) && (60..height - 60).contains(&y);
    let outer = Picture::from_fn(width, height, |x, y| {
        if is_inner(x, y) { &expected } else { shown }.pixel(x, y)
    });
    outer.difference(&expected, tolerance)
}
