//! The vector operations that the kernels are written in.

/// The bytes in a cache line.
pub const LINE: usize = 64;

/// The shuffle that fills each word with its top byte.
pub const ALPHAS: [u8; 16] = [3, 3, 3, 3, 7, 7, 7, 7, 11, 11, 11, 11, 15, 15, 15, 15];

/// A register of one or more 16-byte lanes.
///
/// Every function needs a CPU with the implementation's instructions, and pointers that are valid
/// for the bytes it moves. They are inlined into entry points that enable those instructions.
pub trait Vector: Copy {
    const BYTES: usize;
    /// Whether `shuffle`, `multiply_fractions` and `levels` exist.
    const SHUFFLES: bool = true;
    /// Whether `stream` differs from `store`.
    const STREAMS: bool = true;

    unsafe fn splat(word: u32) -> Self;
    unsafe fn load(from: *const u8) -> Self;
    /// Loads each lane from `stride` bytes after the one before.
    unsafe fn load_lanes(from: *const u8, stride: isize) -> Self;
    unsafe fn store(self, to: *mut u8);
    /// Stores past the cache. `to` is aligned, and `fence` follows before the memory is used.
    unsafe fn stream(self, to: *mut u8);
    unsafe fn fence();
    /// Hints that a line will be read. Any address is allowed.
    unsafe fn prefetch(line: *const u8);

    unsafe fn or(self, other: Self) -> Self;
    unsafe fn xor(self, other: Self) -> Self;
    unsafe fn is_zero(self) -> bool;
    /// Picks each byte from its own lane, by the index in `table`.
    unsafe fn shuffle(self, table: Self) -> Self;
    /// Interleaves the 1-, 2-, 4- or 8-byte pixels in each lane: the low halves, then the high ones.
    unsafe fn zip(self, other: Self, pixel: usize) -> [Self; 2];
    /// Reverses the order of all the 2- or 4-byte pixels.
    unsafe fn reverse(self, pixel: usize) -> Self;

    /// Adds 16-bit halves of words, wrapping.
    unsafe fn add_halves(self, other: Self) -> Self;
    /// Multiplies them, wrapping.
    unsafe fn multiply_halves(self, other: Self) -> Self;
    /// In each lane, the high byte of each half and then those of `next`.
    unsafe fn high_bytes(self, next: Self) -> Self;

    /// Fills each word with its top byte.
    unsafe fn alphas(self) -> Self;
    /// Adds bytes, stopping at 255.
    unsafe fn add_bytes(self, other: Self) -> Self;
    /// `self * by / 255` for each byte, rounded.
    unsafe fn weigh(self, by: Self) -> Self;
    /// `(self * by + other * other_by) / 255` for each byte, rounded, and at most 255.
    unsafe fn mix(self, by: Self, other: Self, other_by: Self) -> Self;

    /// Loads half a vector from each, and alternates their bytes.
    unsafe fn load_pairs(even: *const u8, odd: *const u8) -> Self;
    /// Deals the words out to the lanes in turn, so that zipping each lane restores their order.
    #[inline(always)]
    unsafe fn deal_words(self) -> Self {
        self
    }
    /// The even bytes and the odd ones, less 128, each at the top of a signed half.
    unsafe fn centred_bytes(self) -> [Self; 2];
    /// Multiplies signed halves, and divides by 32768, rounding.
    unsafe fn multiply_fractions(self, other: Self) -> Self;
    /// Signed halves without their `FRACTION`, clamped to bytes, and alternating with `odd`'s.
    unsafe fn levels(self, odd: Self) -> Self;

    /// RGB565 to opaque ARGB8888.
    unsafe fn widen(self) -> [Self; 2];
    /// XRGB8888 to RGB565.
    unsafe fn narrow(self, next: Self) -> Self;
    /// Loads three vectors' worth of bytes into the first 12 bytes of each lane of four.
    unsafe fn load_twelves(from: *const u8) -> [Self; 4];
    /// Joins the first 12 bytes of each lane, whose other bytes are zero.
    unsafe fn join_twelves(lanes: [Self; 4]) -> [Self; 3];

    #[inline(always)]
    unsafe fn put<const STREAM: bool>(self, to: *mut u8) {
        // SAFETY: the caller meets the needs of whichever it chose.
        unsafe {
            if STREAM {
                self.stream(to)
            } else {
                self.store(to)
            }
        }
    }
}

/// Writes the functions of a `Vector` implementation, each of which is only intrinsics.
macro_rules! operations {
    ($(fn $name:ident $parameters:tt $(-> $result:ty)? $body:block)*) => {$(
        #[inline(always)]
        unsafe fn $name $parameters $(-> $result)? {
            // SAFETY: the trait's callers vouch for the instruction set and the pointers.
            unsafe { $body }
        }
    )*};
}

pub(super) use operations;
