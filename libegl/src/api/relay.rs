//! The extension functions that only the system's libEGL has.
//!
//! If a program called such a function directly, the error would stay in the system's library,
//! where our eglGetError does not look. So the program gets a relay, which makes the call and takes
//! over the error. One prototype serves all relays: EGL's functions take fewer than twelve words of
//! integers and pointers, and on every Linux ABI extra words do no harm.

use std::ffi::{CStr, c_void};
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering};

use super::boundary::{About, call};
use crate::{fork, gl, system};

type Word = usize;
type Function =
    extern "C" fn(Word, Word, Word, Word, Word, Word, Word, Word, Word, Word, Word, Word) -> u64;

/// How many relays there are. The Khronos headers have about this many functions that we lack.
const SLOTS: usize = 128;

static TARGETS: [AtomicPtr<c_void>; SLOTS] = [const { AtomicPtr::new(ptr::null_mut()) }; SLOTS];

#[inline(never)]
fn call_target(slot: usize, [a, b, c, d, e, f, g, h, i, j, k, l]: [Word; 12]) -> u64 {
    if fork::is_child() {
        return call(c"an extension function", About::Thread, || Ok(0));
    }
    let target = TARGETS[slot].load(Ordering::Acquire);
    // SAFETY: a relay is given out only once its slot holds an EGL function, which reads the
    // words that the program passed and ignores the rest.
    let target = unsafe { std::mem::transmute::<*mut c_void, Function>(target) };
    system::forward(|| target(a, b, c, d, e, f, g, h, i, j, k, l))
}

extern "C" fn relay<const ROW: usize, const COLUMN: usize>(
    a: Word,
    b: Word,
    c: Word,
    d: Word,
    e: Word,
    f: Word,
    g: Word,
    h: Word,
    i: Word,
    j: Word,
    k: Word,
    l: Word,
) -> u64 {
    call_target(16 * ROW + COLUMN, [a, b, c, d, e, f, g, h, i, j, k, l])
}

macro_rules! relays {
    ($($row:literal)*) => { [$(relays!($row: 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)),*] };
    ($row:literal: $($column:literal)*) => { [$(relay::<$row, $column>),*] };
}

static RELAYS: [[Function; 16]; SLOTS / 16] = relays!(0 1 2 3 4 5 6 7);

/// The address of a relay to the system's function `name`, or null if the system lacks that
/// function. When all relays are taken, it is the function's own address.
pub(super) fn address(name: &CStr) -> *const c_void {
    let target = gl::system_function(name).cast_mut();
    if target.is_null() {
        return target;
    }
    let claims = |slot: &AtomicPtr<c_void>| {
        let taken =
            slot.compare_exchange(ptr::null_mut(), target, Ordering::AcqRel, Ordering::Acquire);
        taken.err().is_none_or(|holder| holder == target)
    };
    let slot = TARGETS.iter().position(claims);
    slot.map_or(target, |slot| RELAYS.as_flattened()[slot] as *const c_void)
}
