//! The vector operations that the kernels are written in.

/// A register of one or more 16-byte lanes.
///
/// Every function needs a CPU with the implementation's instructions, and pointers that are valid
/// for the bytes it moves. They are inlined into entry points that enable those instructions.
pub trait Vector: Copy {
    const BYTES: usize;
    /// Whether `shuffle`, `multiply_fractions`, `levels` and the weighing of pairs exist.
    const SHUFFLES: bool = true;
    /// Whether `stream` differs from `store`.
    const STREAMS: bool = true;

    unsafe fn splat(word: u32) -> Self;
    #[inline(always)]
    unsafe fn splat_byte(byte: u8) -> Self {
        // SAFETY: the caller has the instruction set.
        unsafe { Self::splat(u32::from_le_bytes([byte; 4])) }
    }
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
    /// Weighs bytes that come from two sources by `ALTERNATION`, and adds each two in a half. The
    /// sums are for `add_halves` and `averages` alone.
    unsafe fn weigh_pairs(self, weights: Self) -> Self;
    /// The same for two separate sources: the sums of each lane's low bytes, and of its high ones.
    /// This form is for sources that alternate byte by byte.
    #[inline(always)]
    unsafe fn weigh_with(self, other: Self, weights: [Self; 2]) -> [Self; 2] {
        // SAFETY: the caller has the instruction set.
        unsafe {
            let ([low, high], [weights, _]) = (self.zip(other, 1), weights[0].zip(weights[1], 1));
            [low.weigh_pairs(weights), high.weigh_pairs(weights)]
        }
    }
    /// In each lane, the bytes that sums of the whole weight stand for, and then those of `next`.
    unsafe fn averages(self, next: Self) -> Self;
    /// Undoes the way in which `averages` keeps to its lanes.
    #[inline(always)]
    unsafe fn cross_lanes(self) -> Self {
        self
    }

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
