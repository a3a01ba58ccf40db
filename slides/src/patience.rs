//! Calls on the file system with a time limit, since a network share can stop answering for good.
//!
//! Such a call cannot be cancelled. So it runs on a helper thread, which is left behind if it hangs.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Weak};
use std::time::Duration;
use std::{fs, io, thread};

/// How long a call may stand still. It is enough for most disks to spin up.
const PATIENCE: Duration = Duration::from_secs(10);
/// The most threads that are left behind. With that many, every call fails until one returns.
const MOST_STUCK: usize = 64;

type Call = Box<dyn FnOnce() + Send>;

/// A long call sets this whenever it has got further, which gives it more time.
pub type Progress = AtomicBool;

#[derive(Default)]
pub struct FileSystem {
    helper: Option<Sender<Call>>,
    /// The path of each call that has not returned. Further calls on it fail at once.
    stuck: Vec<(PathBuf, Weak<Progress>)>,
}

impl FileSystem {
    pub fn call<T: Send + 'static>(
        &mut self,
        path: &Path,
        call: fn(&Path, &Progress) -> io::Result<T>,
    ) -> io::Result<T> {
        let silence = || io::Error::new(io::ErrorKind::TimedOut, "its file system does not answer");
        self.stuck.retain(|(_, call)| call.strong_count() > 0);
        if self.stuck.len() >= MOST_STUCK
            || self.stuck.iter().any(|(stuck, _)| path.starts_with(stuck))
        {
            return Err(silence());
        }
        let helper = self.helper.take().map_or_else(start_helper, Ok)?;
        let (progress, (sender, outcome)) = (Arc::new(Progress::new(false)), channel());
        let (own_path, own_progress) = (path.to_owned(), Arc::clone(&progress));
        let _ = helper.send(Box::new(move || {
            drop(sender.send(call(&own_path, &own_progress)))
        }));
        loop {
            match outcome.recv_timeout(PATIENCE) {
                Ok(outcome) => {
                    self.helper = Some(helper);
                    return outcome;
                }
                Err(RecvTimeoutError::Timeout) if progress.swap(false, Relaxed) => {}
                Err(_) => {
                    self.stuck.push((path.into(), Arc::downgrade(&progress)));
                    return Err(silence());
                }
            }
        }
    }

    pub fn metadata(&mut self, path: &Path) -> io::Result<fs::Metadata> {
        self.call(path, |path, _| fs::metadata(path))
    }
}

fn start_helper() -> io::Result<Sender<Call>> {
    let (sender, calls) = channel::<Call>();
    let builder = thread::Builder::new()
        .name("slides-files".into())
        .stack_size(128 << 10);
    builder.spawn(move || calls.into_iter().for_each(|call| call()))?;
    Ok(sender)
}
