//! Copies the screen's picture into the buffers of helpers, such as a VNC server.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use scanout::{Image, Rect, Rotation};
use smithay::reexports::wayland_protocols_wlr::screencopy::v1::server::zwlr_screencopy_frame_v1::{
    Flags, ZwlrScreencopyFrameV1,
};
use wayland_server::Resource;
use wayland_server::protocol::wl_buffer::WlBuffer;

use crate::clock::now;
use crate::pool::SharedBuffer;
use crate::screen::Screen;

/// What a helper has asked to capture.
pub(crate) struct Request {
    /// In the pixels of the screen as it is built, and not as it is turned.
    pub area: Rect,
    /// The screen's count of frames at the helper's last capture.
    pub seen: Arc<AtomicU64>,
    /// Set when the helper has given a buffer, which it may do once.
    pub is_used: AtomicBool,
}

pub(crate) struct Capture {
    pub frame: ZwlrScreencopyFrameV1,
    pub buffer: WlBuffer,
    /// Whether the capture waits until the picture differs from the helper's last.
    pub waits_for_change: bool,
}

#[derive(Default)]
pub(crate) struct Captures {
    pub waiting: Vec<Capture>,
}

/// Fills `buffer` with `area` of the `upright` picture, as that lies on a screen turned by `rotation`.
fn copy(upright: &Image, rotation: Rotation, area: Rect, buffer: &SharedBuffer) -> bool {
    let whole = upright.size().rect();
    let (last_x, last_y) = (whole.width - 1, whole.height - 1);
    buffer.fill(|row, pixels| {
        let y = area.y + row as i32;
        for (x, pixel) in (area.x..).zip(pixels) {
            let (x, y) = match rotation {
                Rotation::Right => (y, last_y - x),
                Rotation::UpsideDown => (last_x - x, last_y - y),
                Rotation::Left => (last_x - y, x),
                _ => (x, y),
            };
            // The screen may have changed its size since the helper asked.
            let at =
                y.clamp(0, last_y) as usize * upright.pitch() + x.clamp(0, last_x) as usize * 4;
            let [blue, green, red] = [0, 1, 2].map(|channel| upright.bytes()[at + channel]);
            *pixel = [blue, green, red, 0xff];
        }
    })
}

impl Captures {
    /// Answers the captures that are due. None is until the screen has had its first picture.
    pub(crate) fn serve(&mut self, screen: &Screen) {
        let (window, mut picture) = (&screen.painter.window, None);
        self.waiting.retain(
            |Capture {
                 frame,
                 buffer,
                 waits_for_change,
             }| {
                let Some((request, shared)) = frame
                    .data::<Request>()
                    .zip(buffer.data::<SharedBuffer>())
                    .filter(|_| frame.is_alive())
                else {
                    return false;
                };
                if !screen.has_shown
                    || *waits_for_change && request.seen.load(Relaxed) == screen.frames
                {
                    return true;
                }
                let picture = picture.get_or_insert_with(|| window.screenshot());
                if !picture
                    .as_ref()
                    .is_ok_and(|it| copy(it, window.rotation(), request.area, shared))
                {
                    frame.failed();
                    return false;
                }
                request.seen.store(screen.frames, Relaxed);
                if *waits_for_change {
                    frame.damage(0, 0, shared.size.width, shared.size.height);
                }
                let time = now();
                frame.flags(Flags::empty());
                frame.ready(
                    (time.as_secs() >> 32) as u32,
                    time.as_secs() as u32,
                    time.subsec_nanos(),
                );
                false
            },
        );
    }
}
