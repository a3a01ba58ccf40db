//! Finds a film's range, matrix, transfer function and primaries.
//!
//! The container and the coded stream may each state them. GStreamer lets the container overrule the
//! stream, and its MP4 demuxer calls every film's range limited. So the container's statement is taken
//! off before the decoder, and the two are combined after it.

use std::sync::{Arc, Mutex, PoisonError};

use gstreamer::{self as gst, prelude::*};
use gstreamer_video::{
    VideoColorMatrix, VideoColorPrimaries, VideoColorRange, VideoColorimetry, VideoTransferFunction,
};

const FIELD: &str = "colorimetry";
/// The codecs whose streams state their own range.
const CODECS: [&str; 4] = ["video/x-h264", "video/x-h265", "video/x-av1", "video/x-vp9"];

/// Has `edit` change the caps that pass `pad`.
fn edit_caps(pad: &gst::Pad, edit: impl Fn(&mut gst::StructureRef) + Send + Sync + 'static) {
    pad.add_probe(gst::PadProbeType::EVENT_DOWNSTREAM, move |_, probe| {
        if let Some(gst::EventView::Caps(event)) = probe.event().map(|it| it.view()) {
            let mut caps = event.caps_owned();
            caps.make_mut().iter_mut().for_each(&edit);
            probe.data = Some(gst::PadProbeData::Event(gst::event::Caps::new(&caps)));
        }
        gst::PadProbeReturn::Ok
    });
}

fn stated(fields: &gst::StructureRef) -> Option<VideoColorimetry> {
    fields.get::<&str>(FIELD).ok()?.parse().ok()
}

/// The first of `statements` that is not `unknown`.
fn first_known<T: PartialEq>(statements: impl IntoIterator<Item = T>, unknown: T) -> T {
    statements
        .into_iter()
        .find(|it| *it != unknown)
        .unwrap_or(unknown)
}

/// What the container has stated.
#[derive(Clone, Default)]
pub struct Colorimetry(Arc<Mutex<Option<VideoColorimetry>>>);

impl Colorimetry {
    pub fn take_from(&self, demuxer: &gst::Element) {
        let own = self.clone();
        demuxer.connect_pad_added(move |_, pad| {
            let own = own.clone();
            edit_caps(pad, move |fields| {
                if let Some(stated) =
                    stated(fields).filter(|_| CODECS.contains(&fields.name().as_str()))
                {
                    own.0
                        .lock()
                        .unwrap_or_else(PoisonError::into_inner)
                        .get_or_insert(stated);
                    fields.remove_field(FIELD);
                }
            });
        });
    }

    /// Completes the caps of the decoded frames that pass `pad`.
    pub fn restore_at(&self, pad: &gst::Pad) {
        let own = self.clone();
        edit_caps(pad, move |fields| {
            let container = *own.0.lock().unwrap_or_else(PoisonError::into_inner);
            let all = Vec::from_iter(container.into_iter().chain(stated(fields)));
            if all.is_empty() {
                return;
            }
            let is_full = all.iter().any(|it| {
                it.range() == VideoColorRange::Range0_255 || it.matrix() == VideoColorMatrix::Rgb
            });
            // Without a matrix GStreamer would discard the range too. Players go by the height.
            let is_hd = fields.get::<i32>("height").is_ok_and(|it| it > 576);
            let usual = if is_hd {
                VideoColorMatrix::Bt709
            } else {
                VideoColorMatrix::Bt601
            };
            let combined = VideoColorimetry::new(
                if is_full {
                    VideoColorRange::Range0_255
                } else {
                    VideoColorRange::Range16_235
                },
                first_known(
                    all.iter().map(|it| it.matrix()).chain([usual]),
                    VideoColorMatrix::Unknown,
                ),
                first_known(
                    all.iter().map(|it| it.transfer()),
                    VideoTransferFunction::Unknown,
                ),
                first_known(
                    all.iter().map(|it| it.primaries()),
                    VideoColorPrimaries::Unknown,
                ),
            );
            fields.set(FIELD, combined.to_string());
        });
    }
}
