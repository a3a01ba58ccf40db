//! Sends a film's frames to the show, over and over, as fast as the show releases them.

use std::{fs::File, sync::Arc, time::Duration};

use anyhow::{Context, Result};
use gstreamer as gst;
use gstreamer_video::{VideoBufferFlags, VideoInterlaceMode, prelude::*};
use scanout::Size;

use super::caps::video_info;
use super::decoders::Setting;
use super::frames::Lender;
use super::grade::Grade;
use super::pipeline::Pipeline;
use crate::child::Show;
use crate::child::messages::{Job, Report};
use crate::decode::Budget;

/// The duration of a frame in a film that states none.
const USUAL_DURATION: Duration = Duration::from_millis(40);
/// The longest that one frame stays. A damaged timestamp must not stop the show for days.
const LONGEST_DURATION: Duration = Duration::from_secs(600);

/// Gives each frame its time. The times start at 0, never go back, and run on across repeats.
#[derive(Default)]
struct Timeline {
    time: Duration,
    /// The last frame's timestamp and running time, unless that frame ended the film.
    stamps: [Option<gst::ClockTime>; 2],
    /// How long the last frame lasts if the next has no later timestamp.
    duration: Duration,
}

impl Timeline {
    fn time_of(&mut self, sample: &gst::Sample) -> Duration {
        let (frame, segment) = (
            sample.buffer(),
            sample
                .segment()
                .and_then(|it| it.downcast_ref::<gst::ClockTime>()),
        );
        let stamp = frame.and_then(|it| it.pts());
        let stamps = [stamp, segment.and_then(|it| it.to_running_time(stamp))];
        // Timestamps jump at a cut in an edit list, and running times when Matroska's demuxer corrects its
        // segment. The smaller step is right in both cases.
        let steps = stamps
            .into_iter()
            .zip(self.stamps)
            .filter_map(|(new, old)| new?.checked_sub(old?));
        let step = steps.map(Duration::from).filter(|it| !it.is_zero()).min();
        self.time += step.unwrap_or(self.duration).min(LONGEST_DURATION);
        let stated = frame
            .and_then(|it| it.duration())
            .map(Duration::from)
            .filter(|it| !it.is_zero());
        (self.stamps, self.duration) = (stamps, stated.or(step).unwrap_or(USUAL_DURATION));
        self.time
    }

    /// When the film ends, and its next repeat starts.
    fn end(&mut self) -> Duration {
        self.stamps = [None; 2];
        self.time + self.duration.min(LONGEST_DURATION)
    }
}

/// The GStreamer elements that the film's frames must pass, going by its first frame, and what they are for.
fn filters(
    first: &gst::Sample,
    pipeline: &Pipeline,
    screen: Size,
) -> Result<Option<(String, &'static str)>> {
    let caps = first.caps().context("a frame has no format")?;
    let info = video_info(caps)?;
    if Grade::new(&info, caps).is_some() {
        // Converting is costly, so pixels that the screen cannot show are dropped first.
        let longer = info.width().max(info.height());
        let zoom = (f64::from(screen.width.max(screen.height)) / f64::from(longer)).min(1.0);
        let [width, height] =
            [info.width(), info.height()].map(|it| ((f64::from(it) * zoom).round() as u32).max(2));
        let elements = format!(
            "video/x-raw,format={{I420,I420_10LE}} ! videoscale add-borders=false ! video/x-raw,width={width},height={height} !"
        );
        return Ok(Some((elements, "its colours are HDR or of a wide gamut")));
    }
    let is_interlaced = match info.interlace_mode() {
        VideoInterlaceMode::Progressive => false,
        VideoInterlaceMode::Mixed => first
            .buffer()
            .is_some_and(|it| it.video_flags().contains(VideoBufferFlags::INTERLACED)),
        _ => true,
    };
    // Few planes can turn YUV, so frames in ordinary memory are turned by GStreamer.
    let turn = if pipeline.orientation().is_some() {
        "videoflip video-direction=auto !"
    } else {
        ""
    };
    Ok(match is_interlaced {
        true => Some((
            format!("video/x-raw,format=I420 ! deinterlace method=yadif ! {turn}"),
            "it is interlaced",
        )),
        false => (!turn.is_empty() && !pipeline.decoders.is_in_hardware())
            .then(|| (turn.into(), "it is turned")),
    })
}

pub fn feed(file: File, job: &Job, show: &'static Show) -> Result<()> {
    show.report(&Report::Starting, &[])?;
    gst::init()?;
    show.report(&Report::Progress, &[])?;
    let budget = Budget::now(job.screen());
    budget.enforce();
    let setting = Arc::new(Setting::new(job, show, budget));
    let start = |elements: &str| Pipeline::start(&file, &setting, elements);

    let (mut pipeline, mut first) = start("")?;
    setting.stop_asking();
    let (elements, purpose) = filters(&first, &pipeline, job.screen())?.unwrap_or_default();
    if !elements.is_empty() {
        drop((first, pipeline));
        (pipeline, first) = start(&elements)?;
    }
    let is_read = pipeline.decoders.is_in_hardware() && !elements.is_empty();
    let warning =
        is_read.then(|| format!("the CPU converts the hardware decoder's frames, since {purpose}"));
    let orientation = pipeline
        .orientation()
        .filter(|_| !elements.contains("videoflip"));
    show.report(
        &Report::Film {
            orientation,
            warning: warning.or_else(|| pipeline.decoders.warning()),
        },
        &[],
    )?;

    let (mut lender, mut timeline, mut sample) =
        (Lender::new(show, budget), Timeline::default(), first);
    loop {
        lender.lend(&sample, timeline.time_of(&sample))?;
        drop(sample);
        lender.wait_for_room()?;
        sample = match pipeline.next_sample()? {
            Some(next) => next,
            None => {
                show.report(&Report::End(timeline.end()), &[])?;
                match pipeline.rewind() {
                    Some(first) => first,
                    None => {
                        drop(pipeline);
                        (pipeline, first) = start(&elements)?;
                        first
                    }
                }
            }
        };
    }
}
