//! The pointers that C passes, and every dereference of them.
//!
//! Rust code cannot construct these types. Each value is an argument of an entry point, whose C
//! caller promises that it is null or valid for the call; that promise makes the methods safe.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char};
use std::os::fd::{FromRawFd, OwnedFd, RawFd};
use std::{io, iter, ptr, slice};

use bytemuck::Pod;
use nix::errno::Errno;
use nix::libc;

use crate::failure::{Failure, Result, failure, require};
use crate::tokens::{Int, NONE, Named};

/// Fails with EGL_BAD_PARAMETER if `pointer` is null. `what` names the pointer in the message.
fn refuse_null<T>(pointer: *const T, what: &str) -> Result<()> {
    let is_given = !pointer.is_null();
    require!(is_given, BAD_PARAMETER, "the {what} pointer is null");
    Ok(())
}

/// A `T *` through which a result is returned.
#[repr(transparent)]
pub(crate) struct Out<T>(*mut T);

impl<T: Copy> Out<T> {
    /// Fails if the pointer is null. Call this before the command has any effect.
    #[inline(always)]
    pub fn required(self) -> Result<Self> {
        refuse_null(self.0, "result")?;
        Ok(self)
    }

    /// Writes `value`, unless the pointer is null.
    pub fn set(self, value: T) {
        if !self.0.is_null() {
            // SAFETY: the caller passed room for one `T`.
            unsafe { self.0.write_unaligned(value) }
        }
    }
}

/// An array to be filled the way eglGetConfigs does it.
#[repr(transparent)]
pub(crate) struct OutArray<T>(*mut T);

impl<T: Copy> OutArray<T> {
    pub fn is_null(&self) -> bool {
        self.0.is_null()
    }

    /// Writes up to `capacity` items, and returns how many it wrote. If the array is null, it
    /// returns how many items there are.
    pub fn fill(self, capacity: Int, items: impl Iterator<Item = T>) -> Int {
        if self.0.is_null() {
            return items.count() as Int;
        }
        let mut count = 0;
        for item in items.take(capacity.max(0) as usize) {
            // SAFETY: the caller passed room for `capacity` items.
            unsafe { self.0.add(count).write_unaligned(item) };
            count += 1;
        }
        count as Int
    }
}

/// A struct of scanout.h. Later releases may add members, so a program may pass a smaller or a
/// larger size than ours.
pub(crate) trait Growing: Pod {
    /// The struct's size in the first release. Never change this number.
    const FIRST_SIZE: usize;

    fn check_size(size: usize) -> Result<()> {
        require!(
            (Self::FIRST_SIZE..=4096).contains(&size),
            BAD_PARAMETER,
            "{size} is not the struct's size; pass sizeof"
        );
        Ok(())
    }
}

/// Structs to be written, whose size comes in another argument.
#[repr(transparent)]
pub(crate) struct OutStructs<T>(*mut T);

impl<T: Growing> OutStructs<T> {
    /// Fails if the pointer is null or the size is impossible. Call this before the command has any
    /// effect.
    #[inline(always)]
    pub fn required(self, size: usize) -> Result<Self> {
        refuse_null(self.0, "result")?;
        T::check_size(size)?;
        Ok(self)
    }

    /// Like [`OutArray::fill`], but cuts or zero-extends each item to `size` bytes.
    pub fn fill(self, size: usize, capacity: Int, items: impl Iterator<Item = T>) -> Result<Int> {
        if self.0.is_null() {
            return Ok(items.count() as Int);
        }
        T::check_size(size)?;
        let mut count = 0;
        for item in items.take(capacity.max(0) as usize) {
            let known = size.min(size_of::<T>());
            // SAFETY: the caller passed room for `capacity` items of `size` bytes.
            unsafe {
                let place = self.0.cast::<u8>().add(count * size);
                place.write_bytes(0, size);
                ptr::copy_nonoverlapping(bytemuck::bytes_of(&item).as_ptr(), place, known);
            }
            count += 1;
        }
        Ok(count as Int)
    }
}

/// A struct to be read, whose size comes in another argument.
#[repr(transparent)]
pub(crate) struct InStruct<T>(*const T);

impl<T: Growing> InStruct<T> {
    /// Reads the struct. Members that the program's version lacks are read as zero. Members that
    /// our version lacks must be zero.
    pub fn read(self, size: usize) -> Result<T> {
        refuse_null(self.0, "struct")?;
        T::check_size(size)?;
        // SAFETY: the caller passed a struct of `size` bytes.
        let given = unsafe { slice::from_raw_parts(self.0.cast::<u8>(), size) };
        let (known, newer) = given.split_at(size.min(size_of::<T>()));
        require!(
            newer.iter().all(|&byte| byte == 0),
            BAD_PARAMETER,
            "the struct sets members that this version of the library lacks"
        );
        let mut value = T::zeroed();
        bytemuck::bytes_of_mut(&mut value)[..known.len()].copy_from_slice(known);
        Ok(value)
    }
}

/// `const char *`.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Text(*const c_char);

// SAFETY: zero is the null pointer, which the methods accept.
unsafe impl bytemuck::Zeroable for Text {}
// SAFETY: a `Text` is a pointer's bits, with no padding. Only `InStruct::read` makes a `Text` from
// bytes, and those bytes are the caller's own pointer.
unsafe impl Pod for Text {}

impl Text {
    pub fn c_str(&self) -> Option<&CStr> {
        // SAFETY: the caller passed a string that ends with NUL.
        (!self.0.is_null()).then(|| unsafe { CStr::from_ptr(self.0) })
    }

    pub fn string(self) -> Option<String> {
        Some(self.c_str()?.to_string_lossy().into_owned())
    }

    #[inline(always)]
    pub fn required(&self, what: &str) -> Result<&CStr> {
        self.c_str()
            .ok_or_else(|| failure!(BAD_PARAMETER, "the {what} is null"))
    }
}

/// Names and values, ended by EGL_NONE. `T` is `EGLint` or `EGLAttrib`.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct AttribList<T = Int>(*const T);

/// `EGLint` or `EGLAttrib`.
pub(crate) trait Attrib: Copy {
    fn widen(self) -> isize;
}

impl Attrib for Int {
    fn widen(self) -> isize {
        self as isize
    }
}

impl Attrib for isize {
    fn widen(self) -> isize {
        self
    }
}

impl<T: Attrib> AttribList<T> {
    /// Iterates over the names and values. At a name that is not `known`, it yields an error and
    /// reads no further. That also stops a list whose EGL_NONE is missing.
    pub fn wide_pairs(
        self,
        known: impl Fn(Int) -> bool,
    ) -> impl Iterator<Item = Result<(Int, isize)>> {
        let mut next = self.0;
        iter::from_fn(move || {
            let pair = std::mem::replace(&mut next, ptr::null());
            if pair.is_null() {
                return None;
            }
            // SAFETY: the list goes on until a name is EGL_NONE, and no name so far was EGL_NONE.
            let name = unsafe { pair.read_unaligned() }
                .widen()
                .try_into()
                .unwrap_or(-1);
            if name == NONE {
                return None;
            }
            if !known(name) {
                return Some(Err(Failure::bad_attribute(name)));
            }
            // SAFETY: a value and another name follow every name but EGL_NONE.
            let value = unsafe {
                next = pair.add(2);
                pair.add(1).read_unaligned()
            };
            Some(Ok((name, value.widen())))
        })
    }

    /// Like [`wide_pairs`](Self::wide_pairs), but each value must fit 32 bits, signed or unsigned.
    pub fn pairs(self, known: impl Fn(Int) -> bool) -> impl Iterator<Item = Result<(Int, Int)>> {
        self.wide_pairs(known).map(|pair| {
            let (name, value) = pair?;
            require!(
                Int::try_from(value).is_ok() || u32::try_from(value).is_ok(),
                BAD_ATTRIBUTE,
                "{value:#x} is too large for {}",
                Named(name)
            );
            Ok((name, value as Int))
        })
    }

    /// Like [`pairs`](Self::pairs), where the known names are `names`.
    pub fn among(self, names: &[Int]) -> impl Iterator<Item = Result<(Int, Int)>> {
        self.pairs(move |name| names.contains(&name))
    }
}

/// Groups of x, y, width and height, whose number comes in another argument.
#[repr(transparent)]
pub(crate) struct RectList(*const [Int; 4]);

impl RectList {
    /// The rectangles, or `None` for a count of 0, which in EGL means everything.
    #[inline(always)]
    pub fn read(&self, count: Int) -> Result<Option<&[[Int; 4]]>> {
        if count == 0 {
            return Ok(None);
        }
        require!(
            (1..=Int::MAX / 16).contains(&count),
            BAD_PARAMETER,
            "{count} is not a number of rectangles"
        );
        require!(
            !self.0.is_null() && self.0.is_aligned(),
            BAD_PARAMETER,
            "the rectangle pointer is null or misaligned"
        );
        // SAFETY: the caller passed `count` rectangles, and their size fits an `isize`.
        Ok(Some(unsafe {
            slice::from_raw_parts(self.0, count as usize)
        }))
    }
}

/// The start of pixels that the program lends until it destroys their pixmap.
#[repr(transparent)]
pub(crate) struct PixelPointer(*mut u8);

impl PixelPointer {
    pub fn lend(self, len: usize) -> Result<Lent> {
        require!(
            !self.0.is_null() && self.0.addr().checked_add(len).is_some(),
            BAD_PARAMETER,
            "the pixel pointer is null or out of range"
        );
        Ok(Lent { start: self.0, len })
    }
}

/// A pixmap's pixels in the program's memory. A surface or an image can keep the pixmap alive after
/// scanout_pixmap_destroy, so that call removes this value from the pixmap.
pub(crate) struct Lent {
    start: *mut u8,
    len: usize,
}

// SAFETY: the bytes are plain memory, lent to the library and not to one thread.
unsafe impl Send for Lent {}

impl Lent {
    pub fn bytes(&mut self) -> &mut [u8] {
        // SAFETY: the program keeps `len` bytes here until scanout_pixmap_destroy returns. That
        // call drops `self` first, under the lock that every borrower of `self` holds.
        unsafe { slice::from_raw_parts_mut(self.start, self.len) }
    }
}

/// The start of memory that the program lends until it destroys its buffer.
#[repr(transparent)]
pub(crate) struct BytePointer(*const u8);

impl BytePointer {
    pub fn lend(self, len: usize) -> Result<LentForReading> {
        require!(
            !self.0.is_null()
                && isize::try_from(len).is_ok()
                && self.0.addr().checked_add(len).is_some(),
            BAD_PARAMETER,
            "the memory's pointer is null, or its length is out of range"
        );
        Ok(LentForReading(ptr::slice_from_raw_parts(self.0, len)))
    }
}

/// A buffer's pixels in the program's memory.
pub(crate) struct LentForReading(*const [u8]);

// SAFETY: the bytes are plain memory, lent to the library and not to one thread.
unsafe impl Send for LentForReading {}
// SAFETY: the bytes are only read.
unsafe impl Sync for LentForReading {}

impl AsRef<[u8]> for LentForReading {
    fn as_ref(&self) -> &[u8] {
        // SAFETY: the program keeps the bytes until scanout_buffer_destroy succeeds. The core reads
        // them only while the buffer is not free, and then that call fails.
        unsafe { &*self.0 }
    }
}

/// Duplicates a descriptor of the program's.
pub(crate) fn duplicate(fd: RawFd) -> io::Result<OwnedFd> {
    // SAFETY: fcntl takes any number, and fails if it is no descriptor.
    let copy = Errno::result(unsafe { libc::fcntl(fd, libc::F_DUPFD_CLOEXEC, 3) })?;
    // SAFETY: the copy is new, so nothing else owns it.
    Ok(unsafe { OwnedFd::from_raw_fd(copy) })
}

/// Descriptors of a buffer's planes, whose number comes in another argument.
#[repr(transparent)]
pub(crate) struct FdList(*const RawFd);

impl FdList {
    pub fn duplicate(self, count: Int) -> Result<Vec<OwnedFd>> {
        require!(
            !self.0.is_null() && (1..=4).contains(&count),
            BAD_PARAMETER,
            "a buffer has 1 to 4 dma-bufs, and their array cannot be null"
        );
        let copy = |index| {
            // SAFETY: the caller passed `count` descriptors.
            let fd = unsafe { self.0.add(index).read_unaligned() };
            duplicate(fd).map_err(|error| failure!(BAD_PARAMETER, "cannot use fd {fd}: {error}"))
        };
        (0..count as usize).map(copy).collect()
    }
}
