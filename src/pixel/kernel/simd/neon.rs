//! Vectors for AArch64.

use std::arch::aarch64::*;
use std::arch::asm;

use super::entry::kernels;
use super::planar_blend;
use super::vector::{Vector, operations};
use crate::pixel::kernel::planar;
use crate::pixel::kernel::table::Kernels;
use crate::pixel::kernel::yuv::FRACTION;

pub const NEON: Kernels = kernels!(
    Neon,
    planar::convert,
    planar_blend::blend_row,
    "neon",
    is_aarch64_feature_detected
);

#[derive(Clone, Copy)]
struct Neon(uint8x16_t);

impl Neon {
    operations! {
        fn halves(self) -> uint16x8_t { vreinterpretq_u16_u8(self.0) }
        fn signed(self) -> int16x8_t { vreinterpretq_s16_u8(self.0) }
        fn words(self) -> uint32x4_t { vreinterpretq_u32_u8(self.0) }
        fn of_halves(halves: uint16x8_t) -> Self { Self(vreinterpretq_u8_u16(halves)) }
        fn of_words(words: uint32x4_t) -> Self { Self(vreinterpretq_u8_u32(words)) }

        fn alternate(even: uint8x8_t, odd: uint8x8_t) -> Self {
            Self(vzip1q_u8(vcombine_u8(even, even), vcombine_u8(odd, odd)))
        }
    }
}

impl Vector for Neon {
    const BYTES: usize = 16;
    // AArch64 cores detect a run of stores to whole cache lines, and then bypass the cache by
    // themselves.
    const STREAMS: bool = false;

    #[inline(always)]
    unsafe fn fence() {}

    operations! {
        fn splat(word: u32) -> Self { Self::of_words(vdupq_n_u32(word)) }
        fn load(from: *const u8) -> Self { Self(vld1q_u8(from)) }
        fn load_lanes(from: *const u8, _: isize) -> Self { Self::load(from) }
        fn store(self, to: *mut u8) { vst1q_u8(to, self.0) }
        fn stream(self, to: *mut u8) { self.store(to) }
        fn or(self, other: Self) -> Self { Self(vorrq_u8(self.0, other.0)) }
        fn xor(self, other: Self) -> Self { Self(veorq_u8(self.0, other.0)) }
        fn is_zero(self) -> bool { vmaxvq_u32(self.words()) == 0 }
        fn shuffle(self, table: Self) -> Self { Self(vqtbl1q_u8(self.0, table.0)) }

        fn prefetch(line: *const u8) {
            asm!("prfm pldl1keep, [{}]", in(reg) line, options(nostack, readonly, preserves_flags))
        }

        fn zip(self, other: Self, pixel: usize) -> [Self; 2] {
            if pixel == 1 {
                [Self(vzip1q_u8(self.0, other.0)), Self(vzip2q_u8(self.0, other.0))]
            } else if pixel == 2 {
                let (a, b) = (self.halves(), other.halves());
                [Self::of_halves(vzip1q_u16(a, b)), Self::of_halves(vzip2q_u16(a, b))]
            } else if pixel == 4 {
                let (a, b) = (self.words(), other.words());
                [Self::of_words(vzip1q_u32(a, b)), Self::of_words(vzip2q_u32(a, b))]
            } else {
                let low = vcombine_u8(vget_low_u8(self.0), vget_low_u8(other.0));
                [Self(low), Self(vcombine_u8(vget_high_u8(self.0), vget_high_u8(other.0)))]
            }
        }

        fn add_halves(self, other: Self) -> Self {
            Self::of_halves(vaddq_u16(self.halves(), other.halves()))
        }

        fn weigh_pairs(self, weights: Self) -> Self {
            let first = vmull_u8(vget_low_u8(self.0), vget_low_u8(weights.0));
            Self::of_halves(vmlal_high_u8(first, self.0, weights.0))
        }

        fn weigh_with(self, other: Self, weights: [Self; 2]) -> [Self; 2] {
            let [Self(own), Self(others)] = weights;
            let low = vmull_u8(vget_low_u8(self.0), vget_low_u8(own));
            let low = vmlal_u8(low, vget_low_u8(other.0), vget_low_u8(others));
            let high = vmlal_high_u8(vmull_high_u8(self.0, own), other.0, others);
            [Self::of_halves(low), Self::of_halves(high)]
        }

        fn averages(self, next: Self) -> Self {
            Self(vrshrn_high_n_u16(vrshrn_n_u16(self.halves(), 8), next.halves(), 8))
        }

        fn reverse(self, pixel: usize) -> Self {
            let table: [u8; 16] = std::array::from_fn(|byte| (byte ^ (16 - pixel)) as u8);
            self.shuffle(Self::load(table.as_ptr()))
        }

        fn load_pairs(even: *const u8, odd: *const u8) -> Self {
            Self::alternate(vld1_u8(even), vld1_u8(odd))
        }

        fn centred_bytes(self) -> [Self; 2] {
            let both = self.xor(Self::splat(0x8080_8080)).halves();
            let odd = vandq_u16(both, vdupq_n_u16(0xff00));
            [Self::of_halves(vshlq_n_u16(both, 8)), Self::of_halves(odd)]
        }

        fn multiply_fractions(self, other: Self) -> Self {
            Self(vreinterpretq_u8_s16(vqrdmulhq_s16(self.signed(), other.signed())))
        }

        fn levels(self, odd: Self) -> Self {
            let even = vqshrun_n_s16(self.signed(), FRACTION);
            Self::alternate(even, vqshrun_n_s16(odd.signed(), FRACTION))
        }
    }
}
