//! The queue of calls and quit requests that other threads send to the event loop.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use scanout::Waker;
use slint::EventLoopError;
use slint::platform::EventLoopProxy;

enum Call {
    Run(Box<dyn FnOnce() + Send>),
    Quit,
}

#[derive(Clone)]
pub(crate) struct Calls {
    queue: Arc<Mutex<VecDeque<Call>>>,
    waker: Waker,
}

impl Calls {
    pub(crate) fn new(waker: Waker) -> Self {
        let queue = Arc::default();
        Self { queue, waker }
    }

    fn queue(&self) -> MutexGuard<'_, VecDeque<Call>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn push(&self, call: Call) -> Result<(), EventLoopError> {
        self.queue().push_back(call);
        self.waker.wake();
        Ok(())
    }

    /// Drops the queued quit requests. Hiding the last window queues one after the loop has ended,
    /// and that request must not end the next run of the loop.
    pub(crate) fn forget_quits(&self) {
        self.queue().retain(|call| matches!(call, Call::Run(_)));
    }

    /// Runs the queued calls, and returns `Break` at a quit request. Calls that are queued
    /// meanwhile wait for the next round, so that a call that queues itself cannot starve the loop.
    pub(crate) fn run(&self) -> ControlFlow<()> {
        let count = self.queue().len();
        for _ in 0..count {
            let call = self.queue().pop_front();
            match call {
                Some(Call::Run(function)) => function(),
                Some(Call::Quit) => return ControlFlow::Break(()),
                None => break,
            }
        }
        ControlFlow::Continue(())
    }
}

impl EventLoopProxy for Calls {
    fn quit_event_loop(&self) -> Result<(), EventLoopError> {
        self.push(Call::Quit)
    }

    fn invoke_from_event_loop(&self, call: Box<dyn FnOnce() + Send>) -> Result<(), EventLoopError> {
        self.push(Call::Run(call))
    }
}
