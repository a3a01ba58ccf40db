//! The handles by which programs know images.
//!
//! A driver's handle is an address, which its next image is likely to get again. So a program gets
//! a serial number, and our `glEGLImageTarget*` translate it. Only where a GL library offers those
//! functions itself must the handle be the driver's own.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, LazyLock, Mutex, Weak};

use super::mutex::lock;
use super::replica::Replica;
use super::system::egl::DriverHandle;
use super::system::gl_library_exports;

/// Our numbers are odd, as no address is, and lie apart from the other handles of libEGL.
const FIRST: usize = 1 << 29 | 1;
const SERIALS: usize = 1 << 28;

/// How many of the driver's own handles are kept from being given out again.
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

/// Whether a program may still hold `handle` as that of a destroyed image.
pub(super) fn is_retired(handle: DriverHandle) -> bool {
    lock(&NAMES).retired.contains(&handle)
}

/// The driver's handle for a program's, with any copy behind it brought up to date. An image of
/// the system's own displays passes unchanged.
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
