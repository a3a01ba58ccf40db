//! wlr-screencopy's requests. `capture` makes the copies.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use scanout::{Format, Rect};
use smithay::reexports::wayland_protocols_wlr::screencopy::v1::server::{
    zwlr_screencopy_frame_v1::{self as frame, ZwlrScreencopyFrameV1},
    zwlr_screencopy_manager_v1::{self as manager, ZwlrScreencopyManagerV1},
};
use smithay::utils::{Logical, Rectangle, Size};
use wayland_server::protocol::wl_shm;
use wayland_server::{DataInit, DisplayHandle, Resource};

use super::routes::{own_route, plain_global};
use crate::capture::{Capture, Request};
use crate::client::is_helper;
use crate::pool::SharedBuffer;
use crate::scene::Area;
use crate::state::State;

plain_global!(ZwlrScreencopyManagerV1, Arc<AtomicU64>, is_helper);
own_route!(ZwlrScreencopyManagerV1, Arc<AtomicU64>, screencopy_request);
own_route!(ZwlrScreencopyFrameV1, Request, capture_request);

pub(super) fn offer(handle: &DisplayHandle) {
    handle.create_global::<State, ZwlrScreencopyManagerV1, ()>(3, ());
}

impl State {
    fn screencopy_request(
        &mut self,
        manager: &ZwlrScreencopyManagerV1,
        request: manager::Request,
        init: &mut DataInit<'_, Self>,
    ) {
        let screen = self.screen.size();
        let whole = Area::from_size(Size::from((screen.width.into(), screen.height.into())));
        let (frame, wanted) = match request {
            manager::Request::CaptureOutput { frame, .. } => (frame, Some(whole)),
            manager::Request::CaptureOutputRegion {
                frame,
                x,
                y,
                width,
                height,
                ..
            } => {
                let region = Rectangle::<i32, Logical>::new(
                    (x, y).into(),
                    (width.max(0), height.max(0)).into(),
                );
                (
                    frame,
                    region
                        .to_f64()
                        .upscale(self.screen.scale)
                        .intersection(whole),
                )
            }
            _ => return,
        };
        let turn = self.screen.output.current_transform().invert();
        let turned = turn
            .transform_rect_in(wanted.unwrap_or_default(), &whole.size)
            .to_i32_round::<i32>();
        let area = Rect::new(turned.loc.x, turned.loc.y, turned.size.w, turned.size.h);
        let seen = manager
            .data::<Arc<AtomicU64>>()
            .cloned()
            .unwrap_or_default();
        let frame = init.init(
            frame,
            Request {
                area,
                seen,
                is_used: false.into(),
            },
        );
        if area.is_empty() {
            return frame.failed();
        }
        let size = scanout::Size::new(area.width as u32, area.height as u32);
        frame.buffer(
            wl_shm::Format::Xrgb8888,
            size.width,
            size.height,
            size.width * 4,
        );
        if frame.version() >= frame::EVT_BUFFER_DONE_SINCE {
            frame.buffer_done();
        }
    }

    fn capture_request(
        &mut self,
        frame: &ZwlrScreencopyFrameV1,
        request: frame::Request,
        _: &mut DataInit<'_, Self>,
    ) {
        let (buffer, waits_for_change) = match request {
            frame::Request::Copy { buffer } => (buffer, false),
            frame::Request::CopyWithDamage { buffer } => (buffer, true),
            _ => return,
        };
        let Some(asked) = frame.data::<Request>() else {
            return;
        };
        let fits = |it: &SharedBuffer| {
            (it.size.rect().width, it.size.rect().height) == (asked.area.width, asked.area.height)
                && it.format == Format::Xrgb8888
        };
        if asked.is_used.swap(true, Relaxed) {
            frame.post_error(
                frame::Error::AlreadyUsed,
                "the frame has been copied already",
            );
        } else if !buffer.data::<SharedBuffer>().is_some_and(fits) {
            frame.post_error(
                frame::Error::InvalidBuffer,
                "the buffer has not the size or the format that was offered",
            );
        } else {
            self.captures.waiting.push(Capture {
                frame: frame.clone(),
                buffer,
                waits_for_change,
            });
        }
    }
}
