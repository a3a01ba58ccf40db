//! A GStreamer pipeline that gives a film's frames, each when its timestamp is due.

use std::{
    fs::File,
    os::fd::AsRawFd,
    path::{Path, PathBuf},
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
use scanout::{Buffer, Size, Transform, Waker};

use super::{buffers::BufferCache, decoders::Decoders, viewer::Viewer};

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
    decoders: Arc<Decoders>,
    source: Source,
    transform: Transform,
    warning: Option<String>,
}

#[derive(Clone)]
struct Source {
    file: Arc<File>,
    viewer: Viewer,
}

impl Source {
    /// A pipeline's description cannot quote every file name, so it names the descriptor instead.
    fn location(&self) -> PathBuf {
        format!("/proc/self/fd/{}", self.file.as_raw_fd()).into()
    }
}

impl Film {
    /// Decodes the first frame, and pauses. `viewer` is woken for each later frame, and at the end.
    pub fn open(path: &Path, viewer: &Viewer) -> Result<Self> {
        gst::init()?;
        Self::decode(
            Source {
                file: File::open(path)?.into(),
                viewer: viewer.clone(),
            },
            None,
        )
    }

    /// `failure` says why no hardware decoder may be used.
    fn decode(source: Source, failure: Option<&str>) -> Result<Self> {
        let mut film = Self::build(source.clone(), failure.is_some(), "")?;
        if let Err(cause) = film.pause_at_start() {
            return film.start_in_software(cause).map(|()| film);
        }
        let transform = film.orientation();
        if film.decoders.in_hardware().is_some() {
            film.transform = transform;
        } else if transform != Transform::Upright {
            // Few planes can turn YUV, so frames in ordinary memory are turned by GStreamer.
            drop(film);
            film = Self::build(source, true, "videoflip video-direction=auto !")?;
            film.pause_at_start()?;
        }
        film.warning = film.decoders.warning(failure);
        Ok(film)
    }

    /// Starts the film again with a software decoder, if `cause` may be a hardware decoder's fault.
    /// Otherwise fails with `cause`.
    pub fn start_in_software(&mut self, cause: anyhow::Error) -> Result<()> {
        let Some(decoder) = self.decoders.tried() else {
            return Err(cause);
        };
        let failure = format!(
            "the hardware decoder {decoder} has failed: {}",
            cause.root_cause()
        );
        let _ = self.pipeline.set_state(gst::State::Null);
        *self = Self::decode(self.source.clone(), Some(&failure))?;
        log::warn!("a film is decoded in software, since {failure}");
        Ok(())
    }

    fn build(source: Source, in_software: bool, filter: &str) -> Result<Self> {
        // Sound is not decoded. videoconvert passes frames through if the sink accepts their
        // format.
        let description = format!(
            "filesrc location={} ! decodebin name=decoder caps=\"video/x-raw(ANY)\" expose-all-streams=false \
             force-sw-decoders={in_software} videoconvert name=converter \
             ! {filter} appsink name=sink max-buffers=1 drop=true enable-last-sample=false",
            source.location().display()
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
            source.viewer.clone(),
        );
        let waker = source.viewer.waker.clone();
        prepare_sink(&sink, waker.clone());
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

        Ok(Self {
            pipeline,
            sink,
            buffers: BufferCache::default(),
            first: None,
            last_frame_at: Instant::now(),
            ended,
            missing: None,
            decoders,
            source,
            transform: Transform::Upright,
            warning: None,
        })
    }

    fn pause_at_start(&mut self) -> Result<()> {
        let bus = self.pipeline.bus().expect("a pipeline has a bus");
        let started = self.pipeline.set_state(gst::State::Paused);
        // Read the bus instead of waiting for the state change, which would miss an early error.
        loop {
            let Some(message) = bus.timed_pop(gst::ClockTime::from_mseconds(200)) else {
                ensure!(!self.demuxer_gave_up(), "{DAMAGED}");
                let may_come = started.is_ok() && self.last_frame_at.elapsed() < STALL;
                ensure!(may_come, "GStreamer gives no first frame");
                continue;
            };
            self.check(&message)?;
            if message.type_() == gst::MessageType::AsyncDone {
                break;
            }
        }
        let sample = self.sink.try_pull_preroll(gst::ClockTime::ZERO);
        self.first = Some(self.buffers.wrap(&sample.context("it has no frames")?)?);
        Ok(())
    }

    /// Whether the demuxer has stopped reading without finding a stream. This must be detected
    /// here, because decodebin drops the error of an element that fails while it is starting.
    fn demuxer_gave_up(&self) -> bool {
        let is_paused = |pad: &gst::Pad| pad.task_state() == gst::TaskState::Paused;
        let mut elements = self.pipeline.iterate_recurse().into_iter().flatten();
        elements.any(|it| it.src_pads().is_empty() && it.sink_pads().iter().any(is_paused))
    }

    /// What makes the film upright, if it was shot with the camera turned.
    fn orientation(&self) -> Transform {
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
        match name.as_deref() {
            Some("rotate-90") => Transform::Right,
            Some("rotate-180") => Transform::UpsideDown,
            Some("rotate-270") => Transform::Left,
            Some("flip-rotate-0") => Transform::Flipped,
            Some("flip-rotate-90") => Transform::FlippedLeft,
            Some("flip-rotate-180") => Transform::FlippedUpsideDown,
            Some("flip-rotate-270") => Transform::FlippedRight,
            _ => Transform::Upright,
        }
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

    /// What makes the frames upright.
    pub fn transform(&self) -> Transform {
        self.transform
    }

    /// Why the film is decoded in software, if it is.
    pub fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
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
                return Err(anyhow!(error.error()).context(DAMAGED));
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

fn prepare_sink(sink: &AppSink, waker: Waker) {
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
