//! A GStreamer pipeline that gives a film's frames, each when its timestamp is due.

use std::{
    fs::File,
    os::fd::AsRawFd,
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use anyhow::{Context, Result, anyhow, bail, ensure};
use gstreamer::{self as gst, MessageView, prelude::*};
use gstreamer_app::{AppSink, AppSinkCallbacks};
use gstreamer_video::VideoMeta;
use scanout::{Buffer, Size, Waker};

use super::buffers::{BufferCache, CAPS};

const DAMAGED: &str = "the film is damaged or incomplete";
/// A film that gives no frame for this long has hung.
const STALL: Duration = Duration::from_secs(60);
/// How many of the decoder's frames may be held at once: on screen, in flight, waiting and queued.
const FRAMES_HELD: u32 = 4;

pub struct Film {
    pipeline: gst::Pipeline,
    sink: AppSink,
    buffers: BufferCache,
    /// The first frame. The film stays paused until `next_frame` takes this frame.
    first: Option<(Buffer, Size)>,
    last_frame_at: Instant,
    /// Set when the end of the stream reaches the bus. The sink's own flag would be too early: it
    /// is set before the last frame has been shown for its duration.
    ended: Arc<AtomicBool>,
    /// The plug-in that GStreamer has reported missing, such as "H.264 decoder".
    missing: Option<String>,
    _file: File,
}

impl Film {
    /// Decodes the first frame, and pauses. `waker` is woken for each later frame, and at the end.
    pub fn open(path: &Path, waker: Waker) -> Result<Self> {
        gst::init()?;
        let film = Self::pause_at_start(path, "", waker.clone())?;
        if !film.is_turned() {
            return Ok(film);
        }
        // Few planes can turn YUV, so GStreamer turns the frames. Upright films go without
        // videoflip, because it does not accept dma-bufs.
        drop(film);
        Self::pause_at_start(path, "videoflip video-direction=auto !", waker)
    }

    fn pause_at_start(path: &Path, filter: &str, waker: Waker) -> Result<Self> {
        // A pipeline's description cannot quote every file name, so it names the descriptor
        // instead.
        let file = File::open(path)?;
        // Sound is not decoded. videoconvert passes frames through if the sink accepts their
        // format.
        let description = format!(
            "filesrc location=/proc/self/fd/{} \
             ! decodebin caps=\"video/x-raw(ANY)\" expose-all-streams=false ! videoconvert \
             ! {filter} appsink name=sink max-buffers=1 drop=true enable-last-sample=false",
            file.as_raw_fd()
        );
        let flags = gst::ParseFlags::FATAL_ERRORS;
        let pipeline = gst::parse::launch_full(&description, None, flags).map_err(|error| {
            anyhow!("{error}: install gstreamer1.0-plugins-base and gstreamer1.0-plugins-good")
        })?;
        let pipeline: gst::Pipeline = pipeline.downcast().expect("it has several elements");
        let sink = pipeline.by_name("sink").and_downcast::<AppSink>();
        let sink = sink.expect("the description names it");
        prepare_sink(&sink, waker.clone())?;
        let bus = pipeline.bus().expect("a pipeline has a bus");
        let ended = Arc::new(AtomicBool::new(false));
        let flag = ended.clone();
        bus.set_sync_handler(move |_, message| {
            if message.type_() == gst::MessageType::Eos {
                flag.store(true, Ordering::SeqCst);
                waker.wake();
            }
            gst::BusSyncReply::Pass
        });

        let mut film = Self {
            pipeline,
            sink,
            buffers: BufferCache::default(),
            first: None,
            last_frame_at: Instant::now(),
            ended,
            missing: None,
            _file: file,
        };
        let started = film.pipeline.set_state(gst::State::Paused);
        // Read the bus instead of waiting for the state change, which would miss an early error.
        loop {
            let Some(message) = bus.timed_pop(gst::ClockTime::from_mseconds(200)) else {
                ensure!(!film.demuxer_gave_up(), "{DAMAGED}");
                let may_come = started.is_ok() && film.last_frame_at.elapsed() < STALL;
                ensure!(may_come, "GStreamer gives no first frame");
                continue;
            };
            film.check(&message)?;
            if message.type_() == gst::MessageType::AsyncDone {
                break;
            }
        }
        let sample = film.sink.try_pull_preroll(gst::ClockTime::ZERO);
        film.first = Some(film.buffers.wrap(&sample.context("it has no frames")?)?);
        Ok(film)
    }

    /// Whether the demuxer has stopped reading without finding a stream. This must be detected
    /// here, because decodebin drops the error of an element that fails while it is starting.
    fn demuxer_gave_up(&self) -> bool {
        let is_paused = |pad: &gst::Pad| pad.task_state() == gst::TaskState::Paused;
        let mut elements = self.pipeline.iterate_recurse().into_iter().flatten();
        elements.any(|it| it.src_pads().is_empty() && it.sink_pads().iter().any(is_paused))
    }

    /// Whether the film was shot with the camera turned.
    fn is_turned(&self) -> bool {
        let pad = &self.sink.sink_pads()[0];
        let mut tags = (0..).map_while(|index| pad.sticky_event::<gst::event::Tag>(index));
        tags.any(|event| {
            let orientation = event.tag().get::<gst::tags::ImageOrientation>();
            orientation.is_some_and(|value| value.get() != "rotate-0")
        })
    }

    /// The newest frame that has come due since the last call, and its display size. The first call
    /// starts the film.
    pub fn next_frame(&mut self) -> Result<Option<(Buffer, Size)>> {
        if let Some(first) = self.first.take() {
            self.last_frame_at = Instant::now();
            self.pipeline.set_state(gst::State::Playing)?;
            return Ok(Some(first));
        }
        while let Some(message) = self.pipeline.bus().and_then(|bus| bus.pop()) {
            self.check(&message)?;
        }
        self.buffers.return_free_frames();
        let Some(sample) = self.sink.try_pull_sample(gst::ClockTime::ZERO) else {
            ensure!(
                self.has_ended() || self.last_frame_at.elapsed() < STALL,
                "it has given no frame for {} s",
                STALL.as_secs()
            );
            return Ok(None);
        };
        self.last_frame_at = Instant::now();
        self.buffers.wrap(&sample).map(Some)
    }

    /// Whether the last frame has been taken, and shown for its duration.
    pub fn has_ended(&self) -> bool {
        self.first.is_none() && self.ended.load(Ordering::SeqCst)
    }

    pub fn rewind(&mut self) -> Result<()> {
        self.ended.store(false, Ordering::SeqCst);
        self.last_frame_at = Instant::now();
        Ok(self
            .pipeline
            .seek_simple(gst::SeekFlags::FLUSH, gst::ClockTime::ZERO)?)
    }

    fn check(&mut self, message: &gst::Message) -> Result<()> {
        match (message.view(), &self.missing) {
            (MessageView::Error(_), Some(missing)) => bail!(
                "GStreamer has no {missing}: install gstreamer1.0-libav, or \
                     gstreamer1.0-plugins-good, -bad or -ugly"
            ),
            (MessageView::Error(error), None) => {
                bail!("{DAMAGED}: {}", error.error())
            }
            (_, None) => self.missing = message.structure().and_then(missing_plugin),
            _ => {}
        }
        Ok(())
    }
}

impl Drop for Film {
    fn drop(&mut self) {
        let _ = self.pipeline.set_state(gst::State::Null);
    }
}

fn prepare_sink(sink: &AppSink, waker: Waker) -> Result<()> {
    sink.set_caps(Some(&CAPS.parse()?));
    let callbacks = AppSinkCallbacks::builder().new_sample(move |_| {
        waker.wake();
        Ok(gst::FlowSuccess::Ok)
    });
    sink.set_callbacks(callbacks.build());
    // Tell the decoder that the sink accepts any pitches and offsets. Otherwise the decoder copies
    // each frame into the default layout.
    sink.sink_pads()[0].add_probe(gst::PadProbeType::QUERY_DOWNSTREAM, |_, probe| {
        let Some(gst::QueryViewMut::Allocation(query)) = probe.query_mut().map(|it| it.view_mut())
        else {
            return gst::PadProbeReturn::Ok;
        };
        query.add_allocation_meta::<VideoMeta>(None);
        let info =
            (query.get().0).and_then(|caps| gstreamer_video::VideoInfo::from_caps(caps).ok());
        let size = info.map_or(0, |info| info.size() as u32);
        query.add_allocation_pool(gst::BufferPool::NONE, size, FRAMES_HELD, 0);
        gst::PadProbeReturn::Handled
    });
    Ok(())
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
