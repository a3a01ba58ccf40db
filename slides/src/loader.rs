//! The thread that watches the folder and has the next slide ready.
//!
//! It looks at the folder twice a second. Unlike inotify, that also sees a network share change
//! and a USB stick being mounted over the folder.

use std::{
    fs::File,
    io,
    panic::{self, AssertUnwindSafe},
    path::{Path, PathBuf},
    sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel},
    thread,
    time::Duration,
};

use anyhow::{Context, Result, anyhow};
use nix::errno::Errno;
use scanout::{Size, Waker};

use super::{
    arrival::{self, Unfinished},
    decode::{Budget, decode},
    film::Film,
    fit::fit,
    folder::{Folder, Version},
    kind::Kind,
    listing::natural_key,
};

const LOOK_EVERY: Duration = Duration::from_millis(500);

/// What the screen can show.
#[derive(Clone, PartialEq)]
pub enum Subject {
    File(Version),
    /// Why there is no picture.
    Notice(String),
}

/// A file, loaded.
pub enum Slide {
    /// The whole screen's pixels.
    Picture(Vec<u32>),
    /// Paused at its first frame.
    Film(Box<Film>),
}

/// The state of the show.
#[derive(Clone, Default, PartialEq)]
pub struct Request {
    pub size: Size,
    pub showing: Option<Subject>,
    /// What was showing has to be made again, at this size.
    pub again: bool,
    /// Why the film that was showing broke off.
    pub failure: Option<String>,
}

pub enum Offer {
    /// What to show after the present slide. A notice has nothing loaded.
    Next(Subject, Option<Slide>),
    /// There is nothing else to show.
    Keep,
    /// The present slide was removed or replaced, so the next should not wait its turn.
    Hurry,
}

/// An offer, with the request that it answers.
pub type Answer = (Request, Offer);

/// The thread ends when either end is dropped. `waker` is woken for each answer and frame of a film.
pub fn start(
    path: PathBuf,
    recursive: bool,
    waker: Waker,
) -> io::Result<(Sender<Request>, Receiver<Answer>)> {
    let ((requests, inbox), (outbox, offers)) = (channel(), channel());
    thread::Builder::new()
        .name("slides".into())
        .spawn(move || {
            let folder = Folder::new(path, recursive);
            Loader {
                folder,
                waker,
                is_short: false,
            }
            .serve(&inbox, &outbox)
        })?;
    Ok((requests, offers))
}

struct Loader {
    folder: Folder,
    waker: Waker,
    /// The last look at the folder met a shortage, and that has been logged.
    is_short: bool,
}

impl Loader {
    fn serve(mut self, inbox: &Receiver<Request>, outbox: &Sender<Answer>) -> Option<()> {
        let mut request = inbox.recv().ok()?;
        let mut offered = None;
        loop {
            let kept = request.showing.as_ref().filter(|_| !request.again);
            let choice = self.choose(&request, [offered.as_ref(), kept]);
            let send = |offer| {
                outbox.send((request.clone(), offer)).ok()?;
                self.waker.wake();
                Some(())
            };
            if let Some((subject, slide)) = choice.filter(|it| offered.as_ref() != Some(&it.0)) {
                let is_new = kept != Some(&subject);
                send(if is_new {
                    Offer::Next(subject.clone(), slide)
                } else {
                    Offer::Keep
                })?;
                offered = Some(subject);
            }
            if let Some(Subject::File(showing)) = kept
                && offered.as_ref() != kept
                && !self.folder.still_has(showing)
            {
                send(Offer::Hurry)?;
            }
            let first = match inbox.recv_timeout(LOOK_EVERY) {
                Ok(new) => new,
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => return None,
            };
            for new in [first].into_iter().chain(inbox.try_iter()) {
                if let (Some(Subject::File(film)), Some(cause)) = (&new.showing, &new.failure) {
                    self.folder.failed(film, &anyhow!("{cause}"));
                }
                (request, offered) = (new, None);
            }
        }
    }

    /// The first slide after the present one that loads. One that is `known` is not loaded again.
    /// `None` while a shortage of memory or descriptors would put a notice in a good picture's place.
    fn choose(
        &mut self,
        request: &Request,
        known: [Option<&Subject>; 2],
    ) -> Option<(Subject, Option<Slide>)> {
        let folder = &mut self.folder;
        let names = match folder.names() {
            Ok(names) => names,
            Err(error) if is_shortage(&error) => {
                if !std::mem::replace(&mut self.is_short, true) {
                    log::warn!("cannot read {:?} for now: {error}", folder.path);
                }
                return None;
            }
            Err(error) => {
                let notice = format!("Cannot read the folder: {}", error.kind());
                return Some((Subject::Notice(notice), None));
            }
        };
        self.is_short = false;
        let mut past = 0;
        if let Some(Subject::File(showing)) = &request.showing {
            let key = natural_key(&showing.name);
            past = names.partition_point(|name| {
                natural_key(name) < key || (*name == showing.name && !request.again)
            });
        }
        for name in names[past..].iter().chain(&names[..past]) {
            let Some(version) = folder.candidate(name) else {
                continue;
            };
            let subject = Subject::File(version.clone());
            if known.contains(&Some(&subject)) {
                return Some((subject, None));
            }
            let path = folder.path.join(name);
            let loaded =
                panic::catch_unwind(AssertUnwindSafe(|| load(&path, request.size, &self.waker)));
            match loaded.unwrap_or_else(|_| Err(anyhow!("the decoder failed on it"))) {
                _ if !folder.still_has(&version) => folder.failed(&version, &anyhow!(Unfinished)),
                Ok(slide) => {
                    folder.loaded(&version);
                    return Some((subject, Some(slide)));
                }
                Err(reason) => folder.failed(&version, &reason),
            }
        }
        // A picture that has been shown and has not changed can fail only for want of memory.
        if let Some(Subject::File(showing)) = &request.showing
            && request.again
            && request.failure.is_none()
            && folder.still_has(showing)
        {
            return None;
        }
        let notice = match folder.skipped_count() {
            0 => "No pictures yet".to_owned(),
            1 => "No pictures yet: 1 file was skipped".to_owned(),
            count => format!("No pictures yet: {count} files were skipped"),
        };
        Some((Subject::Notice(notice), None))
    }
}

fn is_shortage(error: &io::Error) -> bool {
    let errno = error.raw_os_error().map(Errno::from_raw);
    matches!(errno, Some(Errno::EMFILE | Errno::ENFILE | Errno::ENOMEM))
}

fn load(path: &Path, screen: Size, waker: &Waker) -> Result<Slide> {
    let file = File::open(path)?;
    if Kind::of(&file)? == Kind::Film {
        arrival::check(&file, Kind::Film)?;
        return Ok(Slide::Film(Film::open(path, waker.clone())?.into()));
    }
    let pixels = fit(decode(path, Budget::now(screen))?, screen);
    Ok(Slide::Picture(
        pixels.context("there is not enough memory to scale it")?,
    ))
}
