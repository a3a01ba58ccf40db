//! Handles, and the tables of live objects that they are checked against.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Any pointer-sized EGL handle or native object. It is only ever a key, never an address.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[repr(transparent)]
pub(crate) struct EglHandle(pub usize);

impl EglHandle {
    pub const NONE: Self = Self(0);

    /// A new handle. Numbers repeat only after 2^29 objects, so stale handles stay invalid.
    ///
    /// The number is odd, so it equals no pointer to a program's own struct. It also fits an
    /// `EGLint`, which EGL_MATCH_NATIVE_PIXMAP needs.
    pub fn fresh() -> Self {
        static ISSUED: AtomicUsize = AtomicUsize::new(0);
        let serial = ISSUED.fetch_add(1, Ordering::Relaxed) % (1 << 29);
        Self(1 << 30 | serial << 1 | 1)
    }

    /// Whether the number lies in the range of our handles, image handles included. Addresses are
    /// even, and X11's ids are smaller.
    pub fn is_ours(self) -> bool {
        self.0 % 2 == 1 && (1 << 29..1 << 31).contains(&self.0)
    }

    /// The handle, or `None` if it is null, like EGL_NO_SURFACE or EGL_NO_CONTEXT.
    pub fn given(self) -> Option<Self> {
        (self != Self::NONE).then_some(self)
    }
}

impl fmt::Display for EglHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#x}", self.0)
    }
}

pub(crate) type Table<T> = BTreeMap<EglHandle, T>;

/// Enters `object` under a handle that is not in use.
pub(crate) fn register<T>(table: &mut Table<T>, object: T) -> EglHandle {
    loop {
        let handle = EglHandle::fresh();
        if let std::collections::btree_map::Entry::Vacant(place) = table.entry(handle) {
            place.insert(object);
            return handle;
        }
    }
}
