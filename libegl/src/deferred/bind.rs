//! Finds the function that a stub stands for.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use libloading::os::unix::Library;
use nix::errno::Errno;

use crate::logging;

// `FUNCTIONS`, the names in deferred.symbols. A stub passes its index in this list.
include!(concat!(env!("OUT_DIR"), "/deferred.rs"));

struct Deferred {
    soname: &'static str,
    /// The start of the name of each of the library's functions.
    prefix: &'static str,
    /// An entry for each of `FUNCTIONS`. It is 0 for the functions of other libraries.
    addresses: OnceLock<Vec<usize>>,
    has_warned: AtomicBool,
}

static LIBRARIES: [Deferred; 5] = [
    Deferred::new("libgbm.so.1", "gbm_"),
    Deferred::new("libinput.so.10", "libinput_"),
    Deferred::new("libseat.so.1", "libseat_"),
    Deferred::new("libudev.so.1", "udev_"),
    Deferred::new("libxkbcommon.so.0", "xkb_"),
];

impl Deferred {
    const fn new(soname: &'static str, prefix: &'static str) -> Self {
        Self {
            soname,
            prefix,
            addresses: OnceLock::new(),
            has_warned: AtomicBool::new(false),
        }
    }

    /// Loads the library for good, and finds all of its functions. A library that lacks a function is
    /// thus refused when its context is created, where the caller expects a failure.
    fn load(&self) -> Result<Vec<usize>, libloading::Error> {
        // SAFETY: `soname` names a system library, whose initialisers are as safe here as at link time.
        let library = unsafe { Library::new(self.soname) }?;
        let library = std::mem::ManuallyDrop::new(library);
        let program = Library::this();
        let find = |name: &&str| {
            if !name.starts_with(self.prefix) {
                return Ok(0);
            }
            // The program's scope comes first, as in ordinary linking, so that LD_PRELOAD works.
            // SAFETY: the symbol is only taken as an address.
            let symbol = unsafe { program.get::<usize>(*name).or_else(|_| library.get(*name)) };
            symbol.map(|it| it.into_raw() as usize)
        };
        FUNCTIONS.iter().map(find).collect()
    }

    /// A load that has failed is tried again, since the cause may be a shortage of descriptors.
    fn addresses(&self) -> Option<&[usize]> {
        if self.addresses.get().is_none() {
            match self.load() {
                Ok(addresses) => _ = self.addresses.set(addresses),
                Err(error) if !self.has_warned.swap(true, Ordering::Relaxed) => {
                    let cause = std::error::Error::source(&error).unwrap_or(&error);
                    log::warn!(target: logging::TARGET, "cannot load {}: {cause}", self.soname);
                }
                Err(_) => {}
            }
        }
        self.addresses.get().map(Vec::as_slice)
    }
}

/// Stands in for each function of a library that cannot be loaded. The first call into each library
/// creates a context, and a null pointer is its usual way to fail.
extern "C" fn unavailable() -> usize {
    Errno::ELIBACC.set();
    0
}

/// The address of the function with this index in `FUNCTIONS`.
pub(super) extern "C" fn address_of(index: usize) -> usize {
    let find = || {
        let name = FUNCTIONS.get(index)?;
        let library = LIBRARIES.iter().find(|it| name.starts_with(it.prefix))?;
        library.addresses()?.get(index).copied()
    };
    find().unwrap_or(unavailable as extern "C" fn() -> usize as usize)
}
