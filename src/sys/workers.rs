//! Threads that share a job with their caller. They start with the first job, and sleep between jobs.
//!
//! Unlike with a general thread pool, running a job allocates nothing and no thread ever spins.
#![allow(unsafe_code)]

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread::{JoinHandle, available_parallelism};

use super::fork::Process;
use super::lock;
use super::thread::spawn_without_signals;

/// The default limit on threads. Memory bandwidth cannot keep more of them busy.
const USUAL_MOST: usize = 4;

/// A pool of threads. The default value has none, and runs each job on the caller's thread.
#[derive(Default)]
pub struct Workers(State);

#[derive(Default)]
enum State {
    #[default]
    Alone,
    Unstarted(Option<usize>),
    Started(Pool),
}

struct Pool {
    threads: Vec<JoinHandle<()>>,
    shared: Arc<Shared>,
    process: Process,
}

#[derive(Default)]
struct Shared {
    offer: Mutex<Offer>,
    offered: Condvar,
    finished: Condvar,
}

#[derive(Default)]
struct Offer {
    job: Option<&'static (dyn Fn() + Sync)>,
    /// How many more threads may join in.
    places: usize,
    busy: usize,
    has_panicked: bool,
    is_closed: bool,
}

impl Workers {
    /// `threads` includes the caller's thread. `None` means one thread for each CPU, up to four.
    pub fn new(threads: Option<usize>) -> Self {
        Self(State::Unstarted(threads))
    }

    /// Starts the threads if they are not running. Returns their number, including the caller's
    /// thread.
    pub(crate) fn start(&mut self) -> usize {
        if let State::Unstarted(threads) = self.0 {
            let cpus = || available_parallelism().map_or(1, |it| it.get().min(USUAL_MOST));
            self.0 = State::Started(Pool::new(threads.unwrap_or_else(cpus)));
        }
        match &self.0 {
            State::Started(pool) => 1 + pool.threads.len(),
            _ => 1,
        }
    }

    /// Calls `work` on every item, spread over the threads. Each thread that joins in takes one of
    /// `states` for itself, so there must be a state for every thread.
    pub(crate) fn share<T, S>(
        &mut self,
        items: impl Iterator<Item = T> + Send,
        states: impl Iterator<Item = S> + Send,
        work: impl Fn(&mut S, T) + Sync,
    ) {
        let (items, states) = (Mutex::new(items), Mutex::new(states));
        let job = || {
            let mut state = lock(&states).next().expect("each thread has a state");
            std::iter::from_fn(|| lock(&items).next()).for_each(|item| work(&mut state, item));
        };
        match &mut self.0 {
            State::Started(pool) => pool.run(&job),
            _ => job(),
        }
    }
}

impl Pool {
    /// Starts `count - 1` threads, or as many as the system allows.
    fn new(count: usize) -> Self {
        let shared = Arc::<Shared>::default();
        let spawn = |_| {
            let shared = Arc::clone(&shared);
            spawn_without_signals(move || shared.serve())
                .inspect_err(|cause| log::warn!("cannot start a thread for painting: {cause}"))
                .ok()
        };
        let (threads, process) = ((1..count).map_while(spawn).collect(), Process::current());
        Self {
            threads,
            shared,
            process,
        }
    }

    fn run(&mut self, job: &(dyn Fn() + Sync)) {
        // SAFETY: before this returns or unwinds, the offer is withdrawn and no thread is busy.
        let lasting: &'static (dyn Fn() + Sync) = unsafe { std::mem::transmute(job) };
        let mut offer = lock(&self.shared.offer);
        (offer.job, offer.places) = (Some(lasting), self.threads.len());
        drop(offer);
        self.shared.offered.notify_all();

        let is_done = catch_unwind(AssertUnwindSafe(job)).is_ok();

        let mut offer = lock(&self.shared.offer);
        (offer.job, offer.places) = (None, 0);
        let offer = self.shared.finished.wait_while(offer, |it| it.busy > 0);
        let has_panicked =
            std::mem::take(&mut offer.unwrap_or_else(PoisonError::into_inner).has_panicked);
        assert!(is_done && !has_panicked, "a shared job panicked");
    }
}

impl Shared {
    fn serve(&self) {
        let mut offer = lock(&self.offer);
        while !offer.is_closed {
            let Some(job) = offer.job.filter(|_| offer.places > 0) else {
                offer = (self.offered.wait(offer)).unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            (offer.places, offer.busy) = (offer.places - 1, offer.busy + 1);
            drop(offer);
            let has_panicked = catch_unwind(AssertUnwindSafe(job)).is_err();
            offer = lock(&self.offer);
            offer.has_panicked |= has_panicked;
            offer.busy -= 1;
            if offer.busy == 0 {
                self.finished.notify_one();
            }
        }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        let threads = std::mem::take(&mut self.threads);
        if !self.process.is_current() {
            return std::mem::forget(threads);
        }
        lock(&self.shared.offer).is_closed = true;
        self.shared.offered.notify_all();
        threads.into_iter().for_each(|thread| _ = thread.join());
    }
}

#[cfg(test)]
mod tests {
    use std::iter::repeat;
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn every_thread_takes_part_and_a_panic_reaches_the_caller() {
        let (mut workers, all) = (Workers::new(Some(3)), Barrier::new(3));
        assert_eq!(workers.start(), 3);
        for failing in 0..3 {
            let fail = |_: &mut (), item| {
                all.wait();
                assert_ne!(item, failing);
            };
            assert!(
                catch_unwind(AssertUnwindSafe(|| workers.share(0..3, repeat(()), fail))).is_err()
            );
        }
        let mut done = [0; 100];
        workers.share(done.iter_mut(), repeat(()), |(), item| *item += 1);
        assert_eq!(done, [1; 100]);
    }
}
