//! The handles by which programs know images.
//!
//! A driver's handle is an address, which the driver's next image is likely to reuse. So a program
//! gets a serial number instead, and our `glEGLImageTarget*` wrappers translate it. If the process
//! has a GL library that exports those functions itself, the wrappers are bypassed, and the program
//! must get the driver's own handle.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, LazyLock, Mutex, Weak};

use super::replica::Replica;
use super::system::egl::DriverHandle;
use super::system::gl_library_exports;
use crate::sys::lock;

/// Our handles are odd, unlike any address, and lie below the range of libEGL's other handles.
const FIRST: usize = 1 << 29 | 1;
const SERIALS: usize = 1 << 28;

/// How many of the driver's handles of destroyed images are kept from being issued again.
pub(super) const QUARANTINE: usize = 16;

struct Names {
    live: BTreeMap<usize, (DriverHandle, Weak<Replica>)>,
    retired: VecDeque<DriverHandle>,
    serial: usize,
}

static NAMES: Mutex<Names> = Mutex::new(Names {
    live: BTreeMap::new(),
    retired: VecDeque::new(),
    serial: 0,
});

static GL_BYPASSES_US: LazyLock<bool> =
    LazyLock::new(|| gl_library_exports(c"glEGLImageTargetTexture2DOES"));

pub(super) fn issue(handle: DriverHandle, replica: Option<&Arc<Replica>>) -> usize {
    let mut name = GL_BYPASSES_US.then(|| handle.0.expose_provenance());
    let mut names = lock(&NAMES);
    loop {
        if let Some(name) = name {
            let replica = replica.map_or(Weak::new(), Arc::downgrade);
            names.live.insert(name, (handle, replica));
            return name;
        }
        names.serial = (names.serial + 1) % SERIALS;
        name = Some(FIRST + 2 * names.serial).filter(|name| !names.live.contains_key(name));
    }
}

pub(super) fn retire(name: usize) {
    let mut names = lock(&NAMES);
    if let Some((handle, _)) = names.live.remove(&name)
        && handle.0.addr() == name
    {
        names.retired.push_front(handle);
        names.retired.truncate(QUARANTINE);
    }
}

/// Whether `handle` recently named an image that is now destroyed.
pub(super) fn is_retired(handle: DriverHandle) -> bool {
    lock(&NAMES).retired.contains(&handle)
}

/// Translates a program's image handle to the driver's, and refreshes the image if it is a copy of
/// a pixmap. The handle of an image on one of the system's own displays is returned unchanged.
pub(super) fn resolve(name: DriverHandle) -> DriverHandle {
    let number = name.0.addr();
    let found = lock(&NAMES).live.get(&number).cloned();
    match found {
        Some((handle, replica)) => {
            replica.upgrade().inspect(|replica| replica.refresh());
            handle
        }
        None if number % 2 == 1 && (FIRST..FIRST + 2 * SERIALS).contains(&number) => {
            DriverHandle::NONE
        }
        None => name,
    }
}
