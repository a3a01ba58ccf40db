//! The vector operations that the kernels are written in.

/// A register of one or more 16-byte lanes.
///
/// Safety: every function needs a CPU with the implementation's instruction set, and pointers that
/// are valid for the bytes that the function moves. The functions are inlined into entry points
/// that enable the instruction set.
///
/// Below, a word has 32 bits and a half has 16.
pub trait Vector: Copy {
    const BYTES: usize;
    /// Whether `shuffle`, `multiply_fractions`, `levels` and `weigh_pairs` are implemented.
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
    /// Loads lane `n` from `from + n * stride`.
    unsafe fn load_lanes(from: *const u8, stride: isize) -> Self;
    unsafe fn store(self, to: *mut u8);
    /// A non-temporal store. `to` must be aligned, and `fence` must follow before the memory is
    /// used.
    unsafe fn stream(self, to: *mut u8);
    unsafe fn fence();
    /// Hints that a cache line will be read. Any address is allowed.
    unsafe fn prefetch(line: *const u8);

    unsafe fn or(self, other: Self) -> Self;
    unsafe fn xor(self, other: Self) -> Self;
    unsafe fn is_zero(self) -> bool;
    /// Replaces each byte with the byte of the same lane that `table` gives the index of.
    unsafe fn shuffle(self, table: Self) -> Self;
    /// Interleaves the 1-, 2-, 4- or 8-byte pixels in each lane: the low halves, then the high ones.
    unsafe fn zip(self, other: Self, pixel: usize) -> [Self; 2];
    /// Reverses the order of all the 2- or 4-byte pixels.
    unsafe fn reverse(self, pixel: usize) -> Self;

    /// Adds halves, wrapping.
    unsafe fn add_halves(self, other: Self) -> Self;
    /// `self` holds the bytes of two sources, interleaved as `filter::ALTERNATION` says. Multiplies
    /// each byte by its weight, and adds each pair of products into a half. The sums may be biased,
    /// so only `add_halves` and `averages` may use them.
    unsafe fn weigh_pairs(self, weights: Self) -> Self;
    /// Like `weigh_pairs`, for two sources in separate vectors. Returns the sums for each lane's
    /// low bytes and for its high bytes. This default suits an `ALTERNATION` of 1.
    #[inline(always)]
    unsafe fn weigh_with(self, other: Self, weights: [Self; 2]) -> [Self; 2] {
        // SAFETY: the caller has the instruction set.
        unsafe {
            let ([low, high], [weights, _]) = (self.zip(other, 1), weights[0].zip(weights[1], 1));
            [low.weigh_pairs(weights), high.weigh_pairs(weights)]
        }
    }
    /// Divides finished sums by `filter::WEIGHT` and packs them into bytes. Each lane gets the
    /// results from `self` and then the results from `next`.
    unsafe fn averages(self, next: Self) -> Self;
    /// Puts the results of `averages`, which packs each lane separately, in order across the
    /// vector.
    #[inline(always)]
    unsafe fn cross_lanes(self) -> Self {
        self
    }

    /// Loads half a vector from each pointer, and interleaves the bytes.
    unsafe fn load_pairs(even: *const u8, odd: *const u8) -> Self;
    /// Distributes the words over the lanes in turn, so that `zip`, which works within each lane,
    /// restores their order.
    #[inline(always)]
    unsafe fn deal_words(self) -> Self {
        self
    }
    /// Returns the even bytes and the odd bytes, each minus 128 and in the high byte of a signed
    /// half.
    unsafe fn centred_bytes(self) -> [Self; 2];
    /// Multiplies signed halves, and divides by 32768, rounding.
    unsafe fn multiply_fractions(self, other: Self) -> Self;
    /// Shifts out the `yuv::FRACTION` bits of the signed halves of `self` and `odd`, clamps the
    /// results to bytes, and interleaves them.
    unsafe fn levels(self, odd: Self) -> Self;

    #[inline(always)]
    unsafe fn put<const STREAM: bool>(self, to: *mut u8) {
        // SAFETY: the caller meets the conditions of `stream` if `STREAM`, and otherwise of
        // `store`.
        unsafe {
            if STREAM {
                self.stream(to)
            } else {
                self.store(to)
            }
        }
    }
}

/// Defines inlined unsafe functions whose bodies hold only intrinsics, to implement `Vector`.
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
