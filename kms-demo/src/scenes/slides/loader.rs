//! The thread that watches the folder and has the next picture ready.
//!
//! It looks at the folder twice a second. Unlike inotify, that also sees a network share change
//! and a USB stick being mounted over the folder.

use std::{
    io, panic,
    path::PathBuf,
    sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel},
    thread,
    time::Duration,
};

use anyhow::anyhow;
use scanout::Size;

use super::{
    arrival::Unfinished,
    decode::{Budget, decode},
    fit::fit,
    folder::{Folder, Version},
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

/// The state of the show.
#[derive(Clone, PartialEq)]
pub struct Request {
    pub size: Size,
    pub showing: Option<Subject>,
    /// What was showing has to be made again, at this size.
    pub again: bool,
}

pub enum Offer {
    /// What to show after the present picture, or `None` to keep that. `pixels` is empty for a notice.
    Next(Option<(Subject, Vec<u32>)>),
    /// The present picture was removed or replaced, so the next should not wait its turn.
    Hurry,
}

/// An offer, with the request that it answers.
pub type Answer = (Request, Offer);

/// The thread ends when either end is dropped.
pub fn start(path: PathBuf, recursive: bool) -> io::Result<(Sender<Request>, Receiver<Answer>)> {
    let ((requests, inbox), (outbox, offers)) = (channel(), channel());
    thread::Builder::new()
        .name("slides".into())
        .spawn(move || serve(Folder::new(path, recursive), &inbox, &outbox))?;
    Ok((requests, offers))
}

fn serve(mut folder: Folder, inbox: &Receiver<Request>, outbox: &Sender<Answer>) -> Option<()> {
    let mut request = inbox.recv().ok()?;
    let mut offered = None;
    loop {
        let send = |offer| outbox.send((request.clone(), offer)).ok();
        let kept = request.showing.as_ref().filter(|_| !request.again);
        let (subject, pixels) = choose(&mut folder, &request, [offered.as_ref(), kept]);
        if offered.as_ref() != Some(&subject) {
            send(Offer::Next(
                (kept != Some(&subject)).then(|| (subject.clone(), pixels)),
            ))?;
            offered = Some(subject);
        }
        if let Some(Subject::File(showing)) = kept
            && offered.as_ref() != kept
            && !folder.still_has(showing)
        {
            send(Offer::Hurry)?;
        }
        match inbox.recv_timeout(LOOK_EVERY) {
            Ok(new) => (request, offered) = (inbox.try_iter().last().unwrap_or(new), None),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return None,
        }
    }
}

/// The first picture after the present one that loads. One that is `known` is not loaded again.
fn choose(
    folder: &mut Folder,
    request: &Request,
    known: [Option<&Subject>; 2],
) -> (Subject, Vec<u32>) {
    let names = match folder.names() {
        Ok(names) => names,
        Err(error) => {
            let notice = format!("Cannot read the folder: {}", error.kind());
            return (Subject::Notice(notice), Vec::new());
        }
    };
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
            return (subject, Vec::new());
        }
        let path = folder.path.join(name);
        let loaded = panic::catch_unwind(|| {
            Ok(fit(decode(&path, Budget::now(request.size))?, request.size))
        });
        match loaded.unwrap_or_else(|_| Err(anyhow!("the decoder failed on it"))) {
            _ if !folder.still_has(&version) => folder.failed(&version, &anyhow!(Unfinished)),
            Ok(pixels) => {
                folder.loaded(&version);
                return (subject, pixels);
            }
            Err(reason) => folder.failed(&version, &reason),
        }
    }
    let notice = match folder.skipped_count() {
        0 => "No pictures yet".to_owned(),
        1 => "No pictures yet: 1 file was skipped".to_owned(),
        count => format!("No pictures yet: {count} files were skipped"),
    };
    (Subject::Notice(notice), Vec::new())
}
