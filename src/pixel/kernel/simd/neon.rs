//! Vectors for AArch64.

use std::arch::aarch64::*;
use std::arch::asm;

use super::entry::kernels;
use super::vector::{ALPHAS, Vector, operations};
use crate::pixel::kernel::table::Kernels;
use crate::pixel::kernel::yuv::FRACTION;

pub const NEON: Kernels = kernels!(Neon, "neon", is_aarch64_feature_detected);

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

        // The products of the low bytes, and those of the high bytes.
        fn products(self, by: Self) -> [uint16x8_t; 2] {
            [vmull_u8(vget_low_u8(self.0), vget_low_u8(by.0)), vmull_high_u8(self.0, by.0)]
        }

        // Divides products, which are at most 255 squared, by 255.
        fn of_products(low: uint16x8_t, high: uint16x8_t) -> Self {
            let low = vraddhn_u16(low, vrshrq_n_u16(low, 8));
            Self(vraddhn_high_u16(low, high, vrshrq_n_u16(high, 8)))
        }
    }
}

impl Vector for Neon {
    const BYTES: usize = 16;
    // These cores notice a run of whole-line stores and stop allocating lines by themselves.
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

        fn high_bytes(self, next: Self) -> Self { Self(vuzp2q_u8(self.0, next.0)) }

        fn add_halves(self, other: Self) -> Self {
            Self::of_halves(vaddq_u16(self.halves(), other.halves()))
        }

        fn multiply_halves(self, other: Self) -> Self {
            Self::of_halves(vmulq_u16(self.halves(), other.halves()))
        }

        fn reverse(self, pixel: usize) -> Self {
            let Self(each_half) = match pixel {
                2 => Self::of_halves(vrev64q_u16(self.halves())),
                _ => Self::of_words(vrev64q_u32(self.words())),
            };
            Self(vextq_u8(each_half, each_half, 8))
        }

        fn add_bytes(self, other: Self) -> Self { Self(vqaddq_u8(self.0, other.0)) }
        fn alphas(self) -> Self { self.shuffle(Self::load(ALPHAS.as_ptr())) }

        fn weigh(self, by: Self) -> Self {
            let [low, high] = self.products(by);
            Self::of_products(low, high)
        }

        fn mix(self, by: Self, other: Self, other_by: Self) -> Self {
            let ([a, b], [c, d]) = (self.products(by), other.products(other_by));
            let most = vdupq_n_u16(255 * 255);
            Self::of_products(vminq_u16(vqaddq_u16(a, c), most), vminq_u16(vqaddq_u16(b, d), most))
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

        // Each channel is moved to the top of its pixel, and there repeated below itself.
        fn widen(self) -> [Self; 2] {
            let Self(blue) = Self::of_halves(vshlq_n_u16(self.halves(), 11));
            let Self(green) = Self::of_halves(vshlq_n_u16(self.halves(), 5));
            let blue = Self(vsriq_n_u8(blue, blue, 5)).halves();
            let green = Self(vsriq_n_u8(green, green, 6)).halves();
            let red = Self(vsriq_n_u8(self.0, self.0, 5)).halves();
            let high = Self::of_halves(vsriq_n_u16(vdupq_n_u16(0xff00), red, 8));
            Self::of_halves(vsriq_n_u16(green, blue, 8)).zip(high, 2)
        }

        fn narrow(self, next: Self) -> Self {
            let green_blue = vuzp1q_u16(self.halves(), next.halves());
            let red = vshlq_n_u16(vuzp2q_u16(self.halves(), next.halves()), 8);
            let red_green = vsriq_n_u16(red, green_blue, 5);
            Self::of_halves(vsriq_n_u16(red_green, vshlq_n_u16(green_blue, 8), 11))
        }

        fn load_twelves(from: *const u8) -> [Self; 4] {
            let (a, b, c) = (vld1q_u8(from), vld1q_u8(from.add(16)), vld1q_u8(from.add(32)));
            [Self(a), Self(vextq_u8(a, b, 12)), Self(vextq_u8(b, c, 8)), Self(vextq_u8(c, c, 4))]
        }

        fn join_twelves(lanes: [Self; 4]) -> [Self; 3] {
            let [Self(a), Self(b), Self(c), Self(d)] = lanes;
            [
                Self(vextq_u8(vextq_u8(a, a, 12), b, 4)),
                Self(vextq_u8(vextq_u8(b, b, 12), c, 8)),
                Self(vextq_u8(vextq_u8(c, c, 12), d, 12)),
            ]
        }
    }
}
