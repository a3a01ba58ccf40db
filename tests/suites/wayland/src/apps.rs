//! What the programs in apps/ have in common: three squares on a dark background.

use std::path::{Path, PathBuf};

use vkms_ci::Picture;

/// The two flags from the manual, and the flags that keep Chromium off the network.
pub const CHROMIUM_FLAGS: &str = "--ozone-platform=wayland --kiosk --no-first-run --disable-quic \
    --disable-background-networking --disable-component-update --disable-sync \
    --no-proxy-server '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'";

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
