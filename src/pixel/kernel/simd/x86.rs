//! Vectors for x86-64: SSE2, which every such CPU has, SSSE3 and AVX2.

use std::arch::x86_64::*;

use super::entry::kernels;
use super::packed_blend::{self, Blends};
use super::packed_convert::{self, Converts};
use super::vector::{Vector, operations};
use crate::pixel::kernel::table::Kernels;
use crate::pixel::kernel::yuv::FRACTION;

pub const SSE2: Kernels = kernels!(
    Sse<false>,
    packed_convert::convert::<Sse<false>>,
    packed_blend::blend_row::<Sse<false>>,
    "sse2",
    is_x86_feature_detected
);
pub const SSSE3: Kernels = kernels!(
    Sse<true>,
    packed_convert::convert::<Sse<true>>,
    packed_blend::blend_row::<Sse<true>>,
    "ssse3",
    is_x86_feature_detected
);
pub const AVX2: Kernels = kernels!(
    Avx,
    packed_convert::convert::<Avx>,
    packed_blend::blend_row::<Avx>,
    "avx2",
    is_x86_feature_detected
);

/// The factors for a multiply-add that moves blue and red to their RGB565 places around green,
/// which stays where it is.
const AROUND_GREEN: i32 = 0x2000_0004;

/// The shuffle that copies each pixel's alpha into all four of its bytes.
const ALPHAS: [u8; 16] = [3, 3, 3, 3, 7, 7, 7, 7, 11, 11, 11, 11, 15, 15, 15, 15];

/// The shuffle that alternates the bytes of a lane's two halves.
const ALTERNATE: [u8; 16] = [0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15];

#[derive(Clone, Copy)]
struct Sse<const SSSE3: bool>(__m128i);

impl<const SSSE3: bool> Sse<SSSE3> {
    operations! {
        // RGB565 in each 32-bit word, sign-extended so that packing does not saturate.
        fn narrow_words(self) -> __m128i {
            let blue_red = _mm_and_si128(self.0, _mm_set1_epi32(0x00f8_00f8));
            let green = _mm_and_si128(self.0, _mm_set1_epi32(0xfc00));
            let all = _mm_or_si128(_mm_madd_epi16(blue_red, _mm_set1_epi32(AROUND_GREEN)), green);
            _mm_srai_epi32(_mm_slli_epi32(all, 11), 16)
        }

        // The products of the low bytes of each lane, and those of the high bytes.
        fn products(self, by: Self) -> [__m128i; 2] {
            let zero = _mm_setzero_si128();
            [
                _mm_mullo_epi16(_mm_unpacklo_epi8(self.0, zero), _mm_unpacklo_epi8(by.0, zero)),
                _mm_mullo_epi16(_mm_unpackhi_epi8(self.0, zero), _mm_unpackhi_epi8(by.0, zero)),
            ]
        }

        // Divides products by 255, by multiplying them by 257/65536.
        fn of_products(low: __m128i, high: __m128i) -> Self {
            let (half, factor) = (_mm_set1_epi16(128), _mm_set1_epi16(257));
            let low = _mm_mulhi_epu16(_mm_adds_epu16(low, half), factor);
            Self(_mm_packus_epi16(low, _mm_mulhi_epu16(_mm_adds_epu16(high, half), factor)))
        }
    }
}

impl<const SSSE3: bool> Blends for Sse<SSSE3> {
    operations! {
        fn add_bytes(self, other: Self) -> Self { Self(_mm_adds_epu8(self.0, other.0)) }

        fn alphas(self) -> Self {
            if SSSE3 {
                return self.shuffle(Self::load(ALPHAS.as_ptr()));
            }
            let low = _mm_srli_epi32(self.0, 24);
            let two = _mm_or_si128(low, _mm_slli_epi32(low, 8));
            Self(_mm_or_si128(two, _mm_slli_epi32(two, 16)))
        }

        fn weigh(self, by: Self) -> Self {
            let [low, high] = self.products(by);
            Self::of_products(low, high)
        }

        fn mix(self, by: Self, other: Self, other_by: Self) -> Self {
            let ([a, b], [c, d]) = (self.products(by), other.products(other_by));
            Self::of_products(_mm_adds_epu16(a, c), _mm_adds_epu16(b, d))
        }
    }
}

impl<const SSSE3: bool> Vector for Sse<SSSE3> {
    const BYTES: usize = 16;
    const SHUFFLES: bool = SSSE3;

    operations! {
        fn splat(word: u32) -> Self { Self(_mm_set1_epi32(word as i32)) }
        fn load(from: *const u8) -> Self { Self(_mm_loadu_si128(from.cast())) }
        fn load_lanes(from: *const u8, _: isize) -> Self { Self::load(from) }
        fn store(self, to: *mut u8) { _mm_storeu_si128(to.cast(), self.0) }
        fn stream(self, to: *mut u8) { _mm_stream_si128(to.cast(), self.0) }
        fn fence() { _mm_sfence() }
        fn prefetch(line: *const u8) { _mm_prefetch(line.cast(), _MM_HINT_T0) }
        fn or(self, other: Self) -> Self { Self(_mm_or_si128(self.0, other.0)) }
        fn xor(self, other: Self) -> Self { Self(_mm_xor_si128(self.0, other.0)) }
        fn shuffle(self, table: Self) -> Self { Self(_mm_shuffle_epi8(self.0, table.0)) }

        fn is_zero(self) -> bool {
            _mm_movemask_epi8(_mm_cmpeq_epi8(self.0, _mm_setzero_si128())) == 0xffff
        }

        fn zip(self, other: Self, pixel: usize) -> [Self; 2] {
            let (a, b) = (self.0, other.0);
            match pixel {
                1 => [Self(_mm_unpacklo_epi8(a, b)), Self(_mm_unpackhi_epi8(a, b))],
                2 => [Self(_mm_unpacklo_epi16(a, b)), Self(_mm_unpackhi_epi16(a, b))],
                4 => [Self(_mm_unpacklo_epi32(a, b)), Self(_mm_unpackhi_epi32(a, b))],
                _ => [Self(_mm_unpacklo_epi64(a, b)), Self(_mm_unpackhi_epi64(a, b))],
            }
        }

        fn reverse(self, pixel: usize) -> Self {
            let words = _mm_shuffle_epi32(self.0, 0b00_01_10_11);
            match pixel {
                2 => Self(_mm_or_si128(_mm_slli_epi32(words, 16), _mm_srli_epi32(words, 16))),
                _ => Self(words),
            }
        }

        fn add_halves(self, other: Self) -> Self { Self(_mm_add_epi16(self.0, other.0)) }

        // The instruction takes signed bytes, so 128 is subtracted from each source. `averages`
        // adds it back.
        fn weigh_pairs(self, weights: Self) -> Self {
            Self(_mm_maddubs_epi16(weights.0, self.xor(Self::splat_byte(128)).0))
        }

        fn averages(self, next: Self) -> Self {
            let (low, high) = (self.add_halves(Self::splat_byte(128)), next.add_halves(Self::splat_byte(128)));
            Self(_mm_packus_epi16(_mm_srli_epi16(low.0, 8), _mm_srli_epi16(high.0, 8)))
        }

        fn multiply_fractions(self, other: Self) -> Self { Self(_mm_mulhrs_epi16(self.0, other.0)) }

        fn load_pairs(even: *const u8, odd: *const u8) -> Self {
            Self(_mm_unpacklo_epi8(_mm_loadl_epi64(even.cast()), _mm_loadl_epi64(odd.cast())))
        }

        fn centred_bytes(self) -> [Self; 2] {
            let Self(both) = self.xor(Self::splat(0x8080_8080));
            [Self(_mm_slli_epi16(both, 8)), Self(_mm_and_si128(both, _mm_set1_epi16(!0xff)))]
        }

        fn levels(self, odd: Self) -> Self {
            let (even, odd) = (_mm_srai_epi16(self.0, FRACTION), _mm_srai_epi16(odd.0, FRACTION));
            Self(_mm_packus_epi16(even, odd)).shuffle(Self::load_lanes(ALTERNATE.as_ptr(), 0))
        }
    }
}

impl<const SSSE3: bool> Converts for Sse<SSSE3> {
    operations! {
        // A multiply-high would take fewer steps, but the compiler expands it into many
        // instructions.
        fn widen(self) -> [Self; 2] {
            let blue = _mm_and_si128(_mm_slli_epi16(self.0, 3), _mm_set1_epi16(0x00f8));
            let blue_red = _mm_or_si128(blue, _mm_and_si128(self.0, _mm_set1_epi16(!0x07ff)));
            let repeated = _mm_and_si128(_mm_srli_epi16(blue_red, 5), _mm_set1_epi16(0x0707));
            let blue_red = _mm_or_si128(blue_red, repeated);
            let green = _mm_and_si128(_mm_srli_epi16(self.0, 3), _mm_set1_epi16(0x00fc));
            let green = _mm_or_si128(green, _mm_srli_epi16(green, 6));
            let green_alpha = _mm_or_si128(green, _mm_set1_epi16(!0xff));
            [
                Self(_mm_unpacklo_epi8(blue_red, green_alpha)),
                Self(_mm_unpackhi_epi8(blue_red, green_alpha)),
            ]
        }

        fn narrow(self, next: Self) -> Self {
            Self(_mm_packs_epi32(self.narrow_words(), next.narrow_words()))
        }

        fn load_twelves(from: *const u8) -> [Self; 4] {
            let last = Self(_mm_srli_si128(Self::load(from.add(32)).0, 4));
            [Self::load(from), Self::load(from.add(12)), Self::load(from.add(24)), last]
        }

        fn join_twelves(lanes: [Self; 4]) -> [Self; 3] {
            let [Self(a), Self(b), Self(c), Self(d)] = lanes;
            [
                Self(_mm_or_si128(a, _mm_slli_si128(b, 12))),
                Self(_mm_or_si128(_mm_srli_si128(b, 4), _mm_slli_si128(c, 8))),
                Self(_mm_or_si128(_mm_srli_si128(c, 8), _mm_slli_si128(d, 4))),
            ]
        }
    }
}

#[derive(Clone, Copy)]
struct Avx(__m256i);

impl Avx {
    operations! {
        // RGB565 in each 32-bit word.
        fn narrow_words(self) -> __m256i {
            let blue_red = _mm256_and_si256(self.0, _mm256_set1_epi32(0x00f8_00f8));
            let green = _mm256_and_si256(self.0, _mm256_set1_epi32(0xfc00));
            let blue_red = _mm256_madd_epi16(blue_red, _mm256_set1_epi32(AROUND_GREEN));
            _mm256_srli_epi32(_mm256_or_si256(blue_red, green), 5)
        }

        fn pick_words(self, indices: [u32; 8]) -> __m256i {
            _mm256_permutevar8x32_epi32(self.0, _mm256_loadu_si256(indices.as_ptr().cast()))
        }

        // The products of the low bytes of each lane, and those of the high bytes.
        fn products(self, by: Self) -> [__m256i; 2] {
            let zero = _mm256_setzero_si256();
            [
                _mm256_mullo_epi16(_mm256_unpacklo_epi8(self.0, zero), _mm256_unpacklo_epi8(by.0, zero)),
                _mm256_mullo_epi16(_mm256_unpackhi_epi8(self.0, zero), _mm256_unpackhi_epi8(by.0, zero)),
            ]
        }

        // Divides products by 255, by multiplying them by 257/65536.
        fn of_products(low: __m256i, high: __m256i) -> Self {
            let (half, factor) = (_mm256_set1_epi16(128), _mm256_set1_epi16(257));
            let low = _mm256_mulhi_epu16(_mm256_adds_epu16(low, half), factor);
            Self(_mm256_packus_epi16(low, _mm256_mulhi_epu16(_mm256_adds_epu16(high, half), factor)))
        }
    }
}

/// The permutation that exchanges a vector's two middle quarters. It restores the order after
/// packing or unpacking, which work within each lane.
const CROSS_LANES: i32 = 0b11_01_10_00;

impl Blends for Avx {
    operations! {
        fn add_bytes(self, other: Self) -> Self { Self(_mm256_adds_epu8(self.0, other.0)) }

        fn alphas(self) -> Self {
            self.shuffle(Self::load_lanes(ALPHAS.as_ptr(), 0))
        }

        fn weigh(self, by: Self) -> Self {
            let [low, high] = self.products(by);
            Self::of_products(low, high)
        }

        fn mix(self, by: Self, other: Self, other_by: Self) -> Self {
            let ([a, b], [c, d]) = (self.products(by), other.products(other_by));
            Self::of_products(_mm256_adds_epu16(a, c), _mm256_adds_epu16(b, d))
        }
    }
}

impl Vector for Avx {
    const BYTES: usize = 32;

    operations! {
        fn splat(word: u32) -> Self { Self(_mm256_set1_epi32(word as i32)) }
        fn load(from: *const u8) -> Self { Self(_mm256_loadu_si256(from.cast())) }
        fn store(self, to: *mut u8) { _mm256_storeu_si256(to.cast(), self.0) }
        fn stream(self, to: *mut u8) { _mm256_stream_si256(to.cast(), self.0) }
        fn fence() { _mm_sfence() }
        fn prefetch(line: *const u8) { _mm_prefetch(line.cast(), _MM_HINT_T0) }
        fn or(self, other: Self) -> Self { Self(_mm256_or_si256(self.0, other.0)) }
        fn xor(self, other: Self) -> Self { Self(_mm256_xor_si256(self.0, other.0)) }
        fn is_zero(self) -> bool { _mm256_testz_si256(self.0, self.0) != 0 }
        fn shuffle(self, table: Self) -> Self { Self(_mm256_shuffle_epi8(self.0, table.0)) }

        fn load_lanes(from: *const u8, stride: isize) -> Self {
            Self(_mm256_loadu2_m128i(from.offset(stride).cast(), from.cast()))
        }

        fn zip(self, other: Self, pixel: usize) -> [Self; 2] {
            let (a, b) = (self.0, other.0);
            match pixel {
                1 => [Self(_mm256_unpacklo_epi8(a, b)), Self(_mm256_unpackhi_epi8(a, b))],
                2 => [Self(_mm256_unpacklo_epi16(a, b)), Self(_mm256_unpackhi_epi16(a, b))],
                4 => [Self(_mm256_unpacklo_epi32(a, b)), Self(_mm256_unpackhi_epi32(a, b))],
                _ => [Self(_mm256_unpacklo_epi64(a, b)), Self(_mm256_unpackhi_epi64(a, b))],
            }
        }

        fn reverse(self, pixel: usize) -> Self {
            let words = self.pick_words([7, 6, 5, 4, 3, 2, 1, 0]);
            match pixel {
                2 => Self(_mm256_or_si256(_mm256_slli_epi32(words, 16), _mm256_srli_epi32(words, 16))),
                _ => Self(words),
            }
        }

        fn add_halves(self, other: Self) -> Self { Self(_mm256_add_epi16(self.0, other.0)) }

        // The instruction takes signed bytes, so 128 is subtracted from each source. `averages`
        // adds it back.
        fn weigh_pairs(self, weights: Self) -> Self {
            Self(_mm256_maddubs_epi16(weights.0, self.xor(Self::splat_byte(128)).0))
        }

        fn averages(self, next: Self) -> Self {
            let (low, high) = (self.add_halves(Self::splat_byte(128)), next.add_halves(Self::splat_byte(128)));
            Self(_mm256_packus_epi16(_mm256_srli_epi16(low.0, 8), _mm256_srli_epi16(high.0, 8)))
        }

        fn cross_lanes(self) -> Self { Self(_mm256_permute4x64_epi64(self.0, CROSS_LANES)) }
        fn deal_words(self) -> Self { Self(self.pick_words([0, 2, 4, 6, 1, 3, 5, 7])) }
        fn multiply_fractions(self, other: Self) -> Self { Self(_mm256_mulhrs_epi16(self.0, other.0)) }

        fn load_pairs(even: *const u8, odd: *const u8) -> Self {
            let even = _mm256_cvtepu8_epi16(_mm_loadu_si128(even.cast()));
            let odd = _mm256_cvtepu8_epi16(_mm_loadu_si128(odd.cast()));
            Self(_mm256_or_si256(even, _mm256_slli_epi16(odd, 8)))
        }

        fn centred_bytes(self) -> [Self; 2] {
            let Self(both) = self.xor(Self::splat(0x8080_8080));
            [Self(_mm256_slli_epi16(both, 8)), Self(_mm256_and_si256(both, _mm256_set1_epi16(!0xff)))]
        }

        fn levels(self, odd: Self) -> Self {
            let (even, odd) = (_mm256_srai_epi16(self.0, FRACTION), _mm256_srai_epi16(odd.0, FRACTION));
            Self(_mm256_packus_epi16(even, odd)).shuffle(Self::load_lanes(ALTERNATE.as_ptr(), 0))
        }
    }
}

impl Converts for Avx {
    operations! {
        fn widen(self) -> [Self; 2] {
            let Self(all) = self.cross_lanes();
            let blue = _mm256_and_si256(_mm256_slli_epi16(all, 3), _mm256_set1_epi16(0x00f8));
            let blue_red = _mm256_or_si256(blue, _mm256_and_si256(all, _mm256_set1_epi16(!0x07ff)));
            let repeated = _mm256_and_si256(_mm256_srli_epi16(blue_red, 5), _mm256_set1_epi16(0x0707));
            let blue_red = _mm256_or_si256(blue_red, repeated);
            let green = _mm256_and_si256(_mm256_srli_epi16(all, 3), _mm256_set1_epi16(0x00fc));
            let green = _mm256_or_si256(green, _mm256_srli_epi16(green, 6));
            let green_alpha = _mm256_or_si256(green, _mm256_set1_epi16(!0xff));
            [
                Self(_mm256_unpacklo_epi8(blue_red, green_alpha)),
                Self(_mm256_unpackhi_epi8(blue_red, green_alpha)),
            ]
        }

        fn narrow(self, next: Self) -> Self {
            Self(_mm256_packus_epi32(self.narrow_words(), next.narrow_words())).cross_lanes()
        }

        fn load_twelves(from: *const u8) -> [Self; 4] {
            let spread = [0, 1, 2, 2, 3, 4, 5, 5];
            [
                Self(Self::load(from).pick_words(spread)),
                Self(Self::load(from.add(24)).pick_words(spread)),
                Self(Self::load(from.add(48)).pick_words(spread)),
                Self(Self::load(from.add(64)).pick_words([2, 3, 4, 4, 5, 6, 7, 7])),
            ]
        }

        fn join_twelves(lanes: [Self; 4]) -> [Self; 3] {
            let a = lanes[0].pick_words([0, 1, 2, 4, 5, 6, 3, 3]);
            let b = lanes[1].pick_words([2, 4, 5, 6, 3, 3, 0, 1]);
            let c = lanes[2].pick_words([5, 6, 3, 3, 0, 1, 2, 4]);
            let d = lanes[3].pick_words([3, 3, 0, 1, 2, 4, 5, 6]);
            [
                Self(_mm256_blend_epi32(a, b, 0b1100_0000)),
                Self(_mm256_blend_epi32(b, c, 0b1111_0000)),
                Self(_mm256_blend_epi32(c, d, 0b1111_1100)),
            ]
        }
    }
}
