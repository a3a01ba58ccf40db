//! The entry points that compile the generic kernels for one instruction set.

/// The `Kernels` that use `$vector`, compiled with `$feature` enabled.
macro_rules! kernels {
    ($vector:ty, $feature:tt, $detected:ident) => {{
        use $crate::pixel::kernel::filter::{self, Line, Sums, Taps};
        use $crate::pixel::kernel::simd;
        use $crate::pixel::kernel::table::{Blend, Kernels, Stores};
        use $crate::pixel::kernel::yuv::{Matrix, YuvRows};
        use $crate::pixel::{Pixels, PixelsMut, Rotation};

        #[target_feature(enable = $feature)]
        unsafe fn convert(src: Pixels, dst: &mut PixelsMut, stores: Stores) {
            // SAFETY: the needs are those of `Kernels`.
            unsafe { simd::convert::convert::<$vector>(src, dst, stores) }
        }

        #[target_feature(enable = $feature)]
        unsafe fn rotate(src: Pixels, dst: &mut PixelsMut, rotation: Rotation, stores: Stores) {
            // SAFETY: the needs are those of `Kernels`.
            unsafe { simd::rotate::rotate::<$vector>(src, dst, rotation, stores) }
        }

        #[target_feature(enable = $feature)]
        unsafe fn blend_row(src: &[u8], dst: &mut [u8], blend: Blend) {
            // SAFETY: the needs are those of `Kernels`.
            unsafe { simd::blend::blend_row::<$vector>(src, dst, blend) }
        }

        #[target_feature(enable = $feature)]
        unsafe fn from_yuv(src: YuvRows, dst: [&mut [u8]; 2], matrix: &Matrix) {
            // SAFETY: the needs are those of `Kernels`.
            unsafe { simd::yuv::convert::<$vector>(src, dst, matrix) }
        }

        #[target_feature(enable = $feature)]
        unsafe fn first_difference(a: &[u8], b: &[u8]) -> Option<usize> {
            // SAFETY: the needs are those of `Kernels`.
            unsafe { simd::compare::first_difference::<$vector>(a, b) }
        }

        #[target_feature(enable = $feature)]
        unsafe fn add_row(sums: &mut [u16], row: &[u8], weight: u16, given: u16) {
            filter::add_row(sums, row, weight, given)
        }

        #[target_feature(enable = $feature)]
        unsafe fn add_columns(sums: &Sums, taps: &Taps, line: &mut Line) {
            // SAFETY: the needs are those of `Kernels`.
            unsafe { simd::filter::add_columns::<$vector>(sums, taps, line) }
        }

        #[target_feature(enable = $feature)]
        unsafe fn prefetch(bytes: &[u8]) {
            for line in bytes.chunks(simd::vector::LINE) {
                // SAFETY: the needs are those of `Kernels`.
                unsafe { <$vector>::prefetch(line.as_ptr()) }
            }
        }

        Kernels {
            available: || std::arch::$detected!($feature),
            convert,
            rotate,
            blend_row,
            from_yuv,
            first_difference,
            prefetch,
            add_row,
            add_columns,
        }
    }};
}

pub(super) use kernels;
