//! The ids that events carry. No id is used twice in a process.

use std::sync::{Arc, Mutex};

use crate::sys;

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub struct $name(pub(super) u64);

        impl $name {
            /// The id as a number, which is never 0.
            pub fn get(self) -> u64 {
                self.0
            }
        }
    )*};
}

ids! {
    /// Names a connector on one card. It stays the same through replugs of the screen and the card.
    OutputId
    /// Names a window.
    WindowId
    /// Names a layer.
    LayerId
}

impl OutputId {
    /// The id of the connector `name` on the card at `address`.
    pub(super) fn of(address: &str, name: &Arc<str>) -> Self {
        static KNOWN: Mutex<Vec<(String, Arc<str>, OutputId)>> = Mutex::new(Vec::new());
        let mut known = sys::lock(&KNOWN);
        if let Some((.., id)) = known.iter().find(|it| it.0 == address && it.1 == *name) {
            return *id;
        }
        let id = Self(sys::unique());
        known.push((address.to_owned(), Arc::clone(name), id));
        id
    }
}

/// Names a source of frames: a window's own, a layer's or a cursor's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct SourceKey {
    pub window: WindowId,
    pub source: u64,
}

impl SourceKey {
    /// The key of a window's own source, whose number is the window's.
    pub(super) fn of(window: WindowId) -> Self {
        let source = window.0;
        Self { window, source }
    }

    /// Whether this is the window's own source.
    #[inline]
    pub(super) fn is_window(self) -> bool {
        self.source == self.window.0
    }

    #[inline]
    pub(super) fn layer(self) -> Option<LayerId> {
        (!self.is_window()).then_some(LayerId(self.source))
    }
}
