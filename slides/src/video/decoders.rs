//! Prepares the decoders that decodebin tries, and links the decoder that decodebin chooses. A hardware
//! decoder is told what the display takes, and no decoder is given a film that is too large.

use std::sync::{Arc, OnceLock};

use gstreamer::{self as gst, prelude::*};
use gstreamer_app::AppSink;

use super::{caps, colorimetry::Colorimetry};
use crate::child::Show;
use crate::child::messages::{Job, Layout, Order, Report};
use crate::decode::Budget;
use crate::failure::Failure;

/// The memory that a software decoder needs: 16 frames of 8-bit 4:2:0, for its reference frames, its
/// threads and the frames that are lent to the show.
const BYTES_A_PIXEL: u64 = 24;

fn is_video_decoder(factory: &gst::ElementFactory) -> bool {
    factory.klass().contains("Decoder")
        && ["Video", "Image"]
            .iter()
            .any(|it| factory.klass().contains(it))
}

fn is_hardware(factory: &gst::ElementFactory) -> bool {
    is_video_decoder(factory) && factory.klass().contains("Hardware")
}

/// What stays the same when a film's pipeline is built again.
pub struct Setting {
    /// Why no hardware decoder may be used, if none may.
    pub in_software: Option<String>,
    show: &'static Show,
    budget: Budget,
    on_planes: Vec<Layout>,
    /// The layouts that the GPU imports. The query loads the show's GL driver, so only a hardware
    /// decoder triggers the query.
    on_gpu: OnceLock<Vec<Layout>>,
}

impl Setting {
    pub fn new(job: &Job, show: &'static Show, budget: Budget) -> Self {
        Self {
            in_software: job.in_software.clone(),
            show,
            budget,
            on_planes: job.on_planes.to_vec(),
            on_gpu: OnceLock::new(),
        }
    }

    /// Call this before the first frame is lent. From then on another thread reads the show's orders.
    pub fn stop_asking(&self) {
        self.on_gpu.get_or_init(Vec::new);
    }

    /// What a hardware decoder may give.
    fn offer(&self) -> gst::Caps {
        let ask = || match self
            .show
            .report(&Report::NeedsGpuLayouts, &[])
            .and_then(|()| self.show.next_order())
        {
            Ok(Order::GpuLayouts(layouts)) => layouts.to_vec(),
            _ => Vec::new(),
        };
        caps::for_hardware(&self.on_planes, self.on_gpu.get_or_init(ask))
    }
}

pub struct Decoders {
    setting: Arc<Setting>,
    /// No filter needs the frames, so a hardware decoder's can go straight to the sink.
    is_unfiltered: bool,
    colorimetry: Colorimetry,
    /// The name of the first hardware decoder that decodebin has tried.
    tried: OnceLock<String>,
    /// The decoder whose frames reach the sink. A film of raw frames has none.
    chosen: OnceLock<(gst::ElementFactory, Option<gst::Caps>)>,
    /// Why the film is too large.
    refusal: OnceLock<Failure>,
}

impl Decoders {
    /// Watches `decodebin`, whose frames go to `converter`, or past it to `sink`.
    pub fn connect(
        decodebin: &gst::Element,
        converter: gst::Element,
        sink: AppSink,
        setting: &Arc<Setting>,
        is_unfiltered: bool,
    ) -> Arc<Self> {
        sink.set_caps(
            is_unfiltered
                .then(|| caps::for_software(&setting.on_planes))
                .as_ref(),
        );
        let decoders = Arc::new(Self {
            setting: Arc::clone(setting),
            is_unfiltered,
            colorimetry: Colorimetry::default(),
            tried: OnceLock::new(),
            chosen: OnceLock::new(),
            refusal: OnceLock::new(),
        });
        let own = Arc::clone(&decoders);
        decodebin.connect("element-added", false, move |arguments| {
            own.prepare(&arguments[1].get().ok()?);
            None
        });
        let own = Arc::clone(&decoders);
        decodebin.connect_pad_added(move |_, pad| own.link(pad, &converter, &sink));
        decoders
    }

    fn prepare(self: &Arc<Self>, element: &gst::Element) {
        let Some(factory) = element.factory() else {
            return;
        };
        if factory.klass().contains("Demuxer") {
            self.colorimetry.take_from(element);
        }
        if is_video_decoder(&factory) {
            self.admit_sizes(
                element,
                if is_hardware(&factory) {
                    0
                } else {
                    BYTES_A_PIXEL
                },
            );
        }
        if is_hardware(&factory) {
            let _ = self.tried.set(factory.name().into());
            let _ = (self.setting.show).report(&Report::TriesHardware(factory.name().into()), &[]);
            if self.is_unfiltered {
                self.answer_for_the_sink(element);
            }
        }
    }

    /// Checks the size in the film's header before `decoder` gets any data.
    fn admit_sizes(self: &Arc<Self>, decoder: &gst::Element, bytes_a_pixel: u64) {
        let (own, Some(pad)) = (Arc::downgrade(self), decoder.static_pad("sink")) else {
            return;
        };
        pad.add_probe(gst::PadProbeType::DATA_DOWNSTREAM, move |_, probe| {
            let Some(own) = own.upgrade() else {
                return gst::PadProbeReturn::Drop;
            };
            if let Some(gst::EventView::Caps(event)) = probe.event().map(|it| it.view())
                && let Some(fields) = event.caps().structure(0)
                && let [Ok(width @ 1..), Ok(height @ 1..)] =
                    ["width", "height"].map(|it| fields.get::<i32>(it))
                && let Err(error) = own
                    .setting
                    .budget
                    .admit((width as u32, height as u32), |it| it * bytes_a_pixel)
            {
                let _ = own.refusal.set(Failure::of(error));
            }
            match own.refusal.get() {
                Some(_) => gst::PadProbeReturn::Drop,
                None => gst::PadProbeReturn::Ok,
            }
        });
    }

    /// Fails if the film has turned out to be too large.
    pub fn check_admission(&self) -> Result<(), Failure> {
        self.refusal.get().cloned().map_or(Ok(()), Err)
    }

    /// A decoder chooses its format before decodebin has linked it to anything, and would be told that
    /// any format will do. So a hardware decoder's questions are answered at its own pad.
    fn answer_for_the_sink(self: &Arc<Self>, decoder: &gst::Element) {
        let (own, Some(pad)) = (Arc::downgrade(self), decoder.static_pad("src")) else {
            return;
        };
        let kind = gst::PadProbeType::QUERY_DOWNSTREAM | gst::PadProbeType::PUSH;
        pad.add_probe(kind, move |_, probe| {
            match (probe.query_mut().map(|it| it.view_mut()), own.upgrade()) {
                (Some(gst::QueryViewMut::Caps(query)), Some(own)) => {
                    let offer = own.setting.offer();
                    let narrowed = query
                        .filter()
                        .map(|it| offer.intersect_with_mode(it, gst::CapsIntersectMode::First));
                    query.set_result(&narrowed.unwrap_or(offer));
                    gst::PadProbeReturn::Handled
                }
                _ => gst::PadProbeReturn::Ok,
            }
        });
    }

    fn link(&self, pad: &gst::Pad, converter: &gst::Element, sink: &AppSink) {
        let (to_converter, to_sink) = (&converter.sink_pads()[0], &sink.sink_pads()[0]);
        // Only a film's first video stream is shown.
        if to_converter.is_linked() || self.is_in_hardware() {
            return;
        }
        let last = pad
            .downcast_ref::<gst::GhostPad>()
            .and_then(|it| it.target()?.parent_element());
        let factory = last
            .as_ref()
            .and_then(|it| it.factory())
            .filter(is_video_decoder);
        let is_direct = self.is_unfiltered && factory.as_ref().is_some_and(is_hardware);
        if let Some(factory) = factory {
            let _ = self.chosen.set((
                factory,
                last.and_then(|it| it.static_pad("sink")?.current_caps()),
            ));
        }
        if is_direct {
            sink.set_caps(Some(&self.setting.offer()));
            let _ = to_sink.peer().map(|it| it.unlink(to_sink));
        }
        self.colorimetry.restore_at(pad);
        // A pad that is not linked ends the film with an error of GStreamer's.
        let _ = pad.link(if is_direct { to_sink } else { to_converter });
    }

    /// Whether the frames come from a hardware decoder.
    pub fn is_in_hardware(&self) -> bool {
        self.chosen.get().is_some_and(|it| is_hardware(&it.0))
    }

    pub fn has_tried_hardware(&self) -> bool {
        self.tried.get().is_some()
    }

    /// Says why the film is decoded in software, if it is.
    pub fn warning(&self) -> Option<String> {
        let (factory, stream) = self.chosen.get().filter(|it| !is_hardware(&it.0))?;
        let all = gst::ElementFactory::factories_with_type(
            gst::ElementFactoryType::DECODER,
            gst::Rank::NONE,
        );
        let unused = all.into_iter().find(|it| {
            is_hardware(it)
                && stream
                    .as_ref()
                    .is_some_and(|caps| it.can_sink_any_caps(caps))
        });
        let reason = match (&self.setting.in_software, self.tried.get(), unused.map(|it| it.name())) {
            (Some(failure), ..) => failure.to_owned(),
            (_, Some(name), _) => format!("the hardware decoder {name} does not start, or refuses the film"),
            (.., Some(name)) => format!("GStreamer ranks {name} lower; GST_PLUGIN_FEATURE_RANK={name}:MAX would choose it"),
            _ => "GStreamer has no hardware decoder for it. Those are in gstreamer1.0-plugins-good and -bad, \
                  and on a PC they need va-driver-all".to_owned(),
        };
        Some(format!(
            "the film is decoded in software, by {}, since {reason}",
            factory.name()
        ))
    }
}
