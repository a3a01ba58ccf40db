//! A GStreamer pipeline that gives a film's frames as fast as they are taken.

use std::{fs::File, os::fd::AsRawFd, sync::Arc};

use anyhow::{Context, Result, anyhow, bail, ensure};
use gstreamer::{self as gst, MessageView, glib, prelude::*};
use gstreamer_app::AppSink;
use gstreamer_video::VideoMeta;

use super::decoders::{Decoders, Setting};
use crate::child::messages::FRAMES_LENT;

const DAMAGED: &str = "the film is damaged or incomplete";

pub struct Pipeline {
    pipeline: gst::Pipeline,
    sink: AppSink,
    /// The plug-in that GStreamer has reported missing, such as "H.264 decoder".
    missing: Option<String>,
    pub decoders: Arc<Decoders>,
}

impl Pipeline {
    /// Returns the pipeline with its first frame. `filters` are elements for after the decoder, each with
    /// its `!`.
    pub fn start(
        file: &File,
        setting: &Arc<Setting>,
        filters: &str,
    ) -> Result<(Self, gst::Sample)> {
        // A description cannot quote every file name, so it names the descriptor. Sound is not decoded.
        // videoconvert passes frames through if their format is accepted after it.
        let description = format!(
            "filesrc location=/proc/self/fd/{} ! decodebin name=decoder caps=\"video/x-raw(ANY)\" expose-all-streams=false \
             force-sw-decoders={} videoconvert name=converter dither=none \
             ! {filters} appsink name=sink sync=false max-buffers=1 enable-last-sample=false",
            file.as_raw_fd(),
            setting.in_software.is_some(),
        );
        let flags = gst::ParseFlags::FATAL_ERRORS;
        let pipeline = gst::parse::launch_full(&description, None, flags).map_err(|error| {
            anyhow!("{error}: install gstreamer1.0-plugins-base and gstreamer1.0-plugins-good")
        })?;
        let pipeline: gst::Pipeline = pipeline.downcast().expect("it has several elements");
        let named = |name: &str| pipeline.by_name(name).expect("the description names it");
        let sink: AppSink = named("sink").downcast().expect("it is an appsink");
        let decoders = Decoders::connect(
            &named("decoder"),
            named("converter"),
            sink.clone(),
            setting,
            filters.is_empty(),
        );
        prepare_sink(&sink, &decoders);
        let mut own = Self {
            pipeline,
            sink,
            missing: None,
            decoders,
        };
        // The bus has the cause of a failure.
        let _ = own.pipeline.set_state(gst::State::Playing);
        let first = own.next_sample()?.context("it has no frames")?;
        Ok((own, first))
    }

    /// `None` at the film's end. If the decoder hangs, so does this call, and the show kills the process.
    pub fn next_sample(&mut self) -> Result<Option<gst::Sample>> {
        loop {
            if let Some(sample) = self.sink.try_pull_sample(gst::ClockTime::from_mseconds(20)) {
                return Ok(Some(sample));
            }
            self.decoders.check_admission()?;
            while let Some(message) = self.pipeline.bus().and_then(|bus| bus.pop()) {
                self.check(&message)?;
            }
            if self.sink.is_eos() {
                return Ok(None);
            }
            ensure!(!self.demuxer_gave_up(), "{DAMAGED}");
        }
    }

    /// Returns to the first frame. `None` if the film's format does not allow that.
    pub fn rewind(&mut self) -> Option<gst::Sample> {
        // Nobody else empties the bus while frames keep coming.
        while self.pipeline.bus()?.pop().is_some() {}
        self.pipeline
            .seek_simple(
                gst::SeekFlags::FLUSH | gst::SeekFlags::ACCURATE,
                gst::ClockTime::ZERO,
            )
            .ok()?;
        self.next_sample().ok()?
    }

    /// Whether the demuxer has stopped reading without finding a stream. This must be detected
    /// here, because decodebin drops the error of an element that fails while it is starting.
    fn demuxer_gave_up(&self) -> bool {
        let mut elements = self.pipeline.iterate_recurse().into_iter().flatten();
        elements.any(|it| has_stopped_without_streams(&it))
    }

    /// GStreamer's name for what makes the film upright, if it was shot with the camera turned.
    pub fn orientation(&self) -> Option<String> {
        let pad = &self.sink.sink_pads()[0];
        let mut tags = (0..).map_while(|index| pad.sticky_event::<gst::event::Tag>(index));
        let name = tags.find_map(|it| {
            Some(
                it.tag()
                    .get::<gst::tags::ImageOrientation>()?
                    .get()
                    .to_owned(),
            )
        });
        name.filter(|it| it != "rotate-0")
    }

    fn check(&mut self, message: &gst::Message) -> Result<()> {
        match (message.view(), &self.missing) {
            (MessageView::Error(_), Some(missing)) => bail!(
                "GStreamer has no {missing}: install gstreamer1.0-libav, or \
                     gstreamer1.0-plugins-good, -bad or -ugly"
            ),
            (MessageView::Error(error), None) => {
                return Err(anyhow!(error.error()).context(DAMAGED));
            }
            (_, None) => self.missing = message.structure().and_then(missing_plugin),
            _ => {}
        }
        Ok(())
    }
}

impl Drop for Pipeline {
    fn drop(&mut self) {
        let _ = self.pipeline.set_state(gst::State::Null);
    }
}

/// Whether the element's task is paused, and the element has no source pad.
///
/// A working demuxer can also be paused with no source pad, since oggdemux pauses its own task for a seek before
/// it adds its pads. A task holds its pad's stream lock while it works, so we look only under that lock.
#[allow(unsafe_code)]
fn has_stopped_without_streams(element: &gst::Element) -> bool {
    element.sink_pads().iter().any(|pad| {
        // The bindings can only wait for the lock, and a task may hold the lock until we take a frame.
        // SAFETY: the pad is live, and this thread unlocks only what it has locked.
        unsafe {
            let lock = &raw mut (*pad.as_ptr()).stream_rec_lock;
            if glib::ffi::g_rec_mutex_trylock(lock) == glib::ffi::GFALSE {
                return false;
            }
            let has_stopped =
                pad.task_state() == gst::TaskState::Paused && element.src_pads().is_empty();
            glib::ffi::g_rec_mutex_unlock(lock);
            has_stopped
        }
    })
}

fn prepare_sink(sink: &AppSink, decoders: &Arc<Decoders>) {
    let decoders = Arc::downgrade(decoders);
    // Tell the decoder that the sink accepts any pitches and offsets. Otherwise the decoder copies
    // each frame into the default layout.
    sink.sink_pads()[0].add_probe(gst::PadProbeType::QUERY_DOWNSTREAM, move |_, probe| {
        let Some(gst::QueryViewMut::Allocation(query)) = probe.query_mut().map(|it| it.view_mut())
        else {
            return gst::PadProbeReturn::Ok;
        };
        query.add_allocation_meta::<VideoMeta>(None);
        let info =
            (query.get().0).and_then(|caps| gstreamer_video::VideoInfo::from_caps(caps).ok());
        let size = info.map_or(0, |info| info.size() as u32);
        // The sink holds one frame. A hardware decoder's own frames are also lent to the show.
        let is_lent = decoders.upgrade().is_some_and(|it| it.has_tried_hardware());
        let held = 1 + if is_lent { FRAMES_LENT as u32 } else { 1 };
        query.add_allocation_pool(gst::BufferPool::NONE, size, held, 0);
        gst::PadProbeReturn::Handled
    });
}

/// The plug-in that `message` reports missing. `None` for other messages, and for a plug-in that
/// only sound or subtitles need.
fn missing_plugin(message: &gst::StructureRef) -> Option<String> {
    let detail = message.get::<gst::Caps>("detail").ok()?;
    let kind = detail.structure(0)?.name();
    let is_minor = ["audio/", "text/", "subpicture/"].map(|start| kind.starts_with(start));
    let matters = message.has_name("missing-plugin") && !is_minor.contains(&true);
    matters.then(|| message.get("name").unwrap_or_else(|_| kind.to_string()))
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::channel;

    use super::*;

    #[test]
    fn a_demuxer_that_pauses_itself_has_not_stopped_until_its_task_returns() {
        gst::init().unwrap();
        let demuxer: gst::Element = gst::Bin::new().upcast();
        let pad = gst::Pad::new(gst::PadDirection::Sink);
        demuxer.add_pad(&pad).unwrap();
        let ((pauses, paused), (release, released)) = (channel(), channel());
        let own = pad.clone();
        let task = move || {
            own.pause_task().unwrap();
            pauses.send(()).unwrap();
            released.recv().unwrap()
        };
        pad.start_task(task).unwrap();
        paused.recv().unwrap();
        let while_at_work = has_stopped_without_streams(&demuxer);
        release.send(()).unwrap();
        drop(pad.stream_lock());
        let afterwards = has_stopped_without_streams(&demuxer);
        pad.stop_task().unwrap();
        assert_eq!((while_at_work, afterwards), (false, true));
    }
}
