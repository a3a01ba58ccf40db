//! Objects that have one holder at a time.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Something that only one holder may have at a time.
pub(crate) trait Exclusive {
    fn taken(&self) -> &AtomicBool;

    fn is_taken(&self) -> bool {
        self.taken().load(Ordering::Acquire)
    }
}

/// Exclusive use of an object: a surface's of its native window or pixmap, or a thread's of its
/// current context and surfaces. Dropping the claim frees the object.
pub(crate) struct Claim<T: Exclusive>(Arc<T>);

impl<T: Exclusive> Claim<T> {
    /// Returns `None` if the object is claimed already.
    pub fn take(object: &Arc<T>) -> Option<Self> {
        let was_taken = object.taken().swap(true, Ordering::AcqRel);
        (!was_taken).then(|| Self(object.clone()))
    }

    pub fn object(&self) -> &Arc<T> {
        &self.0
    }
}

impl<T: Exclusive> Deref for Claim<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: Exclusive> Drop for Claim<T> {
    fn drop(&mut self) {
        self.0.taken().store(false, Ordering::Release);
    }
}
