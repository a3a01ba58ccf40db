//! Queues a film's decoded frames, and decides when each frame is due.
//!
//! The decoder runs a few frames ahead, and after the last frame it starts again by itself. So when a film
//! loops, its first frames are already waiting. All times here are those of the show's clock.

use std::{collections::VecDeque, time::Duration};

use scanout::{Buffer, Size, Transform};

use super::buffers::BufferCache;
use crate::child::Decoder;
use crate::child::messages::{Order, Report};
use crate::failure::Failure;

/// A frame comes due this long before the refresh that should show it. Half-way between two refreshes,
/// jitter cannot move it to another.
const LEAD: Duration = Duration::from_millis(8);
/// If a frame is later than this, the film's clock is put back, so that the next frames do not rush.
const LATEST: Duration = Duration::from_millis(100);
/// How often an empty queue is looked at.
const POLL: Duration = Duration::from_millis(4);

struct Frame {
    number: u64,
    buffer: Buffer,
    shape: Size,
}

pub struct Film {
    decoder: Decoder,
    buffers: BufferCache,
    /// Each frame with its time in the film. `None` marks the film's end.
    queue: VecDeque<(Duration, Option<Frame>)>,
    /// The frames that have been taken and not yet released, oldest first.
    taken: Vec<Frame>,
    /// The frames that came before a failure are still shown.
    failure: Option<Failure>,
    /// A time of the show, and the film's time at that moment. `None` until the first frame is taken.
    anchor: Option<(Duration, Duration)>,
    /// What makes the frames upright.
    pub transform: Transform,
    /// Why the film is costly to play, if it is.
    pub warning: Option<String>,
}

impl Film {
    /// Waits for the first frame.
    pub fn new(
        decoder: Decoder,
        orientation: Option<&str>,
        warning: Option<String>,
    ) -> Result<Self, Failure> {
        let transform = match orientation {
            Some("rotate-90") => Transform::Right,
            Some("rotate-180") => Transform::UpsideDown,
            Some("rotate-270") => Transform::Left,
            Some("flip-rotate-0") => Transform::Flipped,
            Some("flip-rotate-90") => Transform::FlippedLeft,
            Some("flip-rotate-180") => Transform::FlippedUpsideDown,
            Some("flip-rotate-270") => Transform::FlippedRight,
            _ => Transform::Upright,
        };
        let mut film = Self {
            decoder,
            buffers: BufferCache::default(),
            queue: VecDeque::new(),
            taken: Vec::new(),
            failure: None,
            anchor: None,
            transform,
            warning,
        };
        while film.queue.is_empty() {
            film.receive(POLL)?;
        }
        Ok(film)
    }

    /// Queues what the decoder has sent. Fails only when the queue is empty.
    fn receive(&mut self, wait: Duration) -> Result<(), Failure> {
        while self.failure.is_none() {
            match self.decoder.receive(wait) {
                Ok(Some((Report::Frame(frame), files))) => {
                    match self.buffers.wrap(frame.pixels, files) {
                        Ok(buffer) => {
                            let (number, shape) =
                                (frame.number, Size::new(frame.shape.0, frame.shape.1));
                            self.queue.push_back((
                                frame.time,
                                Some(Frame {
                                    number,
                                    buffer,
                                    shape,
                                }),
                            ));
                        }
                        Err(error) => self.failure = Some(self.blame(error)),
                    }
                }
                Ok(Some((Report::End(time), _))) => self.queue.push_back((time, None)),
                Ok(Some(_)) => {}
                Ok(None) => break,
                Err(failure) => self.failure = Some(failure),
            }
        }
        match self.queue.is_empty() {
            true => self
                .failure
                .take()
                .map_or_else(|| self.decoder.check_progress(), Err),
            false => Ok(()),
        }
    }

    /// Makes a failure of an error that one of the film's frames has caused.
    pub fn blame(&self, error: anyhow::Error) -> Failure {
        self.decoder.blame(Failure::of(error))
    }

    /// When the film's `time` comes. Before the film has started, every time has come.
    fn due_at(&self, time: Duration) -> Duration {
        self.anchor.map_or(Duration::ZERO, |(at, then)| {
            (at + time).saturating_sub(then)
        })
    }

    /// The newest frame that has come due since the last call, and its proportions. The first call starts
    /// the film.
    pub fn next_frame(&mut self, now: Duration) -> Result<Option<(Buffer, Size)>, Failure> {
        // The newest frame may not have been presented yet, and would seem to be free.
        let older = ..self.taken.len().saturating_sub(1);
        for frame in self.taken.extract_if(older, |it| it.buffer.is_free()) {
            self.decoder.order(&Order::Release(frame.number));
        }
        self.receive(Duration::ZERO)?;
        let mut newest = None;
        while let Some(&(time, Some(_))) = self.queue.front().filter(|it| self.due_at(it.0) <= now)
        {
            self.anchor.get_or_insert((now, time));
            self.taken
                .extend(self.queue.pop_front().and_then(|it| it.1));
            newest = Some(time);
        }
        if let Some(time) = newest.filter(|&it| self.due_at(it) + LATEST < now) {
            self.anchor = Some((now, time));
        }
        Ok(newest
            .and(self.taken.last())
            .map(|it| (it.buffer.clone(), it.shape)))
    }

    /// Sets the clock by the refresh at `now`, which has shown the first frame.
    pub fn align(&mut self, now: Duration) {
        self.anchor = Some((now, LEAD));
    }

    /// The time until `next_frame` or `has_ended` will have news.
    pub fn due_in(&self, now: Duration) -> Option<Duration> {
        match self.queue.front() {
            Some(_) if self.has_ended(now) => None,
            Some(&(time, _)) => Some(self.due_at(time).saturating_sub(now)),
            None => Some(POLL),
        }
    }

    /// Whether the last frame has been shown for its duration.
    pub fn has_ended(&self, now: Duration) -> bool {
        matches!(self.queue.front(), Some(&(time, None)) if self.due_at(time) <= now)
    }

    /// Goes on from the end to the first frame.
    pub fn repeat(&mut self) {
        self.queue.pop_front();
    }

    /// Waits until the decoder is as far ahead as a machine that is fast enough would have it.
    #[cfg(all(test, feature = "video"))]
    pub fn let_the_decoder_catch_up(&mut self) {
        while self.queue.len() < 2 {
            self.receive(POLL).unwrap();
        }
    }
}
