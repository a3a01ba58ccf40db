//! The thread that watches the folder and has the next slide ready.
//!
//! The thread polls the folder twice a second. Unlike inotify, polling also notices changes on a
//! network share, and a USB stick that is mounted over the folder.

use std::{
    io,
    path::PathBuf,
    sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel},
    thread,
    time::{Duration, Instant},
};

use scanout::Size;

use super::{
    arrival::Unfinished,
    child,
    failure::{Failure, Outlook, is_shortage},
    folder::{Folder, Version},
    listing::natural_key,
    slide::Slide,
    viewer::Viewer,
};

/// The time that a search may spend on files that fail. Then only files that have loaded before are
/// tried, so a long run of bad files does not stop the show. New files and files that have failed before
/// each get this time, so that retries do not keep new files waiting.
const SEARCH: Duration = Duration::from_secs(3);
/// As [`SEARCH`], while no file has loaded yet. A notice then shows.
const FIRST_SEARCH: Duration = Duration::from_secs(25);
const LOOK_EVERY: Duration = Duration::from_millis(500);

/// What the screen can show.
#[derive(Clone, PartialEq)]
pub enum Subject {
    File(Version),
    /// A message that says why there is no picture.
    Notice(String),
}

/// What the show tells the loader whenever the screen's size or the slide changes.
#[derive(Clone, Default, PartialEq)]
pub struct Request {
    pub size: Size,
    pub showing: Option<Subject>,
    /// The slide in `showing` must be loaded again, because `size` has changed or a hardware decoder has failed.
    pub reload: bool,
    /// Why the film in `showing` stopped playing, if it has failed.
    pub failure: Option<Failure>,
}

/// What the loader tells the show.
pub enum Offer {
    /// What to show after the current slide. The `Slide` is `None` for a notice.
    Next(Subject, Option<Slide>),
    /// There is nothing else to show, so the current slide stays.
    Keep,
    /// The current slide's file was removed or replaced, so the next slide should be shown at once.
    Hurry,
}

/// An offer, with the request that it answers.
pub type Answer = (Request, Offer);

/// Starts the loader's thread, which ends when either returned channel is dropped. `viewer` is woken
/// for each answer.
pub fn start(
    path: PathBuf,
    recursive: bool,
    viewer: Viewer,
) -> io::Result<(Sender<Request>, Receiver<Answer>)> {
    let ((requests, inbox), (outbox, offers)) = (channel(), channel());
    thread::Builder::new()
        .name("slides".into())
        .spawn(move || {
            let folder = Folder::new(path, recursive);
            Loader {
                folder,
                viewer,
                is_short: false,
            }
            .serve(&inbox, &outbox)
        })?;
    Ok((requests, offers))
}

struct Loader {
    folder: Folder,
    viewer: Viewer,
    /// The last attempt to read the folder failed for lack of memory or descriptors, and has been
    /// logged.
    is_short: bool,
}

impl Loader {
    fn serve(mut self, inbox: &Receiver<Request>, outbox: &Sender<Answer>) -> Option<()> {
        let mut request = inbox.recv().ok()?;
        let mut offered = None;
        loop {
            child::reap();
            let kept = request.showing.as_ref().filter(|_| !request.reload);
            let choice = self.choose(&request, [offered.as_ref(), kept]);
            let send = |offer| {
                outbox.send((request.clone(), offer)).ok()?;
                self.viewer.waker.wake();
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
                if let (Some(Subject::File(film)), Some(failure), false) =
                    (&new.showing, &new.failure, new.reload)
                {
                    self.folder.failed(film, failure);
                }
                self.folder.turn += 1;
                (request, offered) = (new, None);
            }
        }
    }

    /// Finds the first slide after the current slide that loads. A subject in `known` is returned
    /// without being loaded again. Returns `None` during a shortage of memory or descriptors, so
    /// that a notice does not replace a good picture.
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
                let notice = match error.kind() {
                    io::ErrorKind::TimedOut => format!("Cannot read the folder: {error}"),
                    kind => format!("Cannot read the folder: {kind}"),
                };
                return Some((Subject::Notice(notice), None));
            }
        };
        self.is_short = false;
        let mut past = 0;
        if let Some(Subject::File(showing)) = &request.showing {
            let key = natural_key(&showing.name);
            past = names.partition_point(|name| {
                natural_key(name) < key || (*name == showing.name && !request.reload)
            });
        }
        let limit = if folder.has_proven() {
            SEARCH
        } else {
            FIRST_SEARCH
        };
        let mut spent = [Duration::ZERO; 2];
        for name in names[past..].iter().chain(&names[..past]) {
            let (spent, start) = (
                &mut spent[usize::from(folder.has_skipped(name))],
                Instant::now(),
            );
            if *spent > limit && !folder.is_proven(name) {
                continue;
            }
            let Some(version) = folder.candidate(name) else {
                continue;
            };
            let subject = Subject::File(version.clone());
            if known.contains(&Some(&subject)) {
                return Some((subject, None));
            }
            let failure = request
                .failure
                .as_ref()
                .filter(|_| request.showing.as_ref() == Some(&subject));
            let in_software = failure.and_then(|it| it.of_hardware.clone());
            match Slide::load(
                &folder.path.join(name),
                request.size,
                &self.viewer,
                in_software,
            ) {
                // Looking at the file again might hang too.
                Err(failure) if failure.outlook == Outlook::Hung => {
                    folder.failed(&version, &failure)
                }
                _ if !folder.still_has(&version) => {
                    folder.failed(&version, &Failure::new(Outlook::Unfinished, Unfinished))
                }
                Ok(slide) => {
                    folder.loaded(&version);
                    return Some((subject, Some(slide)));
                }
                Err(reason) => folder.failed(&version, &reason),
            }
            *spent += start.elapsed();
        }
        // A picture that was shown before and has not changed can fail only for lack of memory.
        if let Some(Subject::File(showing)) = &request.showing
            && request.reload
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
