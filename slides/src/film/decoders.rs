//! Tells hardware decoders what the display takes, and links the decoder that decodebin has chosen.

use std::sync::{Arc, OnceLock};

use gstreamer::{self as gst, prelude::*};
use gstreamer_app::AppSink;

use super::{caps, viewer::Viewer};

fn is_video_decoder(factory: &gst::ElementFactory) -> bool {
    factory.klass().contains("Decoder")
        && ["Video", "Image"]
            .iter()
            .any(|it| factory.klass().contains(it))
}

fn is_hardware(factory: &gst::ElementFactory) -> bool {
    is_video_decoder(factory) && factory.klass().contains("Hardware")
}

pub struct Decoders {
    viewer: Viewer,
    /// What hardware decoders are offered. Making it loads the GL driver, so it waits for such a decoder.
    offer: OnceLock<gst::Caps>,
    /// The name of the first hardware decoder that decodebin has tried.
    tried: OnceLock<String>,
    /// The decoder whose frames reach the sink. A film of raw frames has none.
    chosen: OnceLock<(gst::ElementFactory, Option<gst::Caps>)>,
}

impl Decoders {
    /// Watches `decodebin`. A hardware decoder's frames go straight to `sink`, and others to `converter`.
    pub fn connect(
        decodebin: &gst::Element,
        converter: gst::Element,
        sink: AppSink,
        viewer: Viewer,
    ) -> Arc<Self> {
        sink.set_caps(Some(&caps::for_software(&viewer.on_planes())));
        let decoders = Arc::new(Self {
            viewer,
            offer: OnceLock::new(),
            tried: OnceLock::new(),
            chosen: OnceLock::new(),
        });
        let own = Arc::clone(&decoders);
        decodebin.connect("element-added", false, move |arguments| {
            own.watch(&arguments[1].get().ok()?);
            None
        });
        let own = Arc::clone(&decoders);
        decodebin.connect_pad_added(move |_, pad| own.link(pad, &converter, &sink));
        decoders
    }

    fn offer(&self) -> &gst::Caps {
        self.offer
            .get_or_init(|| caps::for_hardware(&self.viewer.on_planes(), &self.viewer.on_gpu()))
    }

    /// A decoder chooses its format before decodebin has linked it to anything, and would be told that
    /// any format will do. So a hardware decoder's questions are answered at its own pad.
    fn watch(self: &Arc<Self>, element: &gst::Element) {
        let Some(factory) = element.factory().filter(is_hardware) else {
            return;
        };
        let _ = self.tried.set(factory.name().into());
        let (own, Some(pad)) = (Arc::downgrade(self), element.static_pad("src")) else {
            return;
        };
        let kind = gst::PadProbeType::QUERY_DOWNSTREAM | gst::PadProbeType::PUSH;
        pad.add_probe(kind, move |_, probe| {
            match (probe.query_mut().map(|it| it.view_mut()), own.upgrade()) {
                (Some(gst::QueryViewMut::Caps(query)), Some(own)) => {
                    let narrowed = query.filter().map(|it| {
                        own.offer()
                            .intersect_with_mode(it, gst::CapsIntersectMode::First)
                    });
                    query.set_result(narrowed.as_ref().unwrap_or(own.offer()));
                    gst::PadProbeReturn::Handled
                }
                _ => gst::PadProbeReturn::Ok,
            }
        });
    }

    fn link(&self, pad: &gst::Pad, converter: &gst::Element, sink: &AppSink) {
        let (to_converter, to_sink) = (&converter.sink_pads()[0], &sink.sink_pads()[0]);
        // Only a film's first video stream is shown.
        if to_converter.is_linked() || self.in_hardware().is_some() {
            return;
        }
        let last = pad
            .downcast_ref::<gst::GhostPad>()
            .and_then(|it| it.target()?.parent_element());
        let factory = last
            .as_ref()
            .and_then(|it| it.factory())
            .filter(is_video_decoder);
        let is_direct = factory.as_ref().is_some_and(is_hardware);
        if let Some(factory) = factory {
            let _ = self.chosen.set((
                factory,
                last.and_then(|it| it.static_pad("sink")?.current_caps()),
            ));
        }
        if is_direct {
            sink.set_caps(Some(self.offer()));
            let _ = to_sink.peer().map(|it| it.unlink(to_sink));
        }
        // A pad that is not linked ends the film with an error of GStreamer's.
        let _ = pad.link(if is_direct { to_sink } else { to_converter });
    }

    /// The name of the hardware decoder whose frames reach the sink.
    pub fn in_hardware(&self) -> Option<String> {
        self.chosen
            .get()
            .filter(|it| is_hardware(&it.0))
            .map(|it| it.0.name().into())
    }

    pub fn tried(&self) -> Option<&str> {
        self.tried.get().map(String::as_str)
    }

    /// Says why the film is decoded in software, if it is. `failure` is that of a hardware decoder.
    pub fn warning(&self, failure: Option<&str>) -> Option<String> {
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
        let reason = match (failure, self.tried(), unused.map(|it| it.name())) {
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
