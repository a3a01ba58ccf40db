//! The entry points that compile the generic kernels for one instruction set.

/// Builds a `Kernels` table from the generic kernels for `$vector` and the given `$convert` and
/// `$blend_row`. Every entry is compiled with the target feature `$feature` enabled.
macro_rules! kernels {
    ($vector:ty, $convert:expr, $blend_row:expr, $feature:tt, $detected:ident) => {{
        use $crate::pixel::kernel::filter::{Columns, Line, Row};
        use $crate::pixel::kernel::simd;
        use $crate::pixel::kernel::table::{Blend, Kernels, Stores};
        use $crate::pixel::kernel::yuv::{Matrix, YuvRows};
        use $crate::pixel::{Pixels, PixelsMut, Transform};

        #[target_feature(enable = $feature)]
        unsafe fn convert(src: Pixels, dst: &mut PixelsMut, stores: Stores) {
            // SAFETY: the caller meets the conditions that `Kernels` documents.
            unsafe { $convert(src, dst, stores) }
        }

        #[target_feature(enable = $feature)]
        unsafe fn rotate(src: Pixels, dst: &mut PixelsMut, transform: Transform, stores: Stores) {
            // SAFETY: the caller meets the conditions that `Kernels` documents.
            unsafe { simd::rotate::rotate::<$vector>(src, dst, transform, stores) }
        }

        #[target_feature(enable = $feature)]
        unsafe fn blend_row(src: &[u8], dst: &mut [u8], blend: Blend) {
            // SAFETY: the caller meets the conditions that `Kernels` documents.
            unsafe { $blend_row(src, dst, blend) }
        }

        #[target_feature(enable = $feature)]
        unsafe fn from_yuv(src: YuvRows, dst: [&mut [u8]; 2], matrix: &Matrix) {
            // SAFETY: the caller meets the conditions that `Kernels` documents.
            unsafe { simd::yuv::convert::<$vector>(src, dst, matrix) }
        }

        #[target_feature(enable = $feature)]
        unsafe fn first_difference(a: &[u8], b: &[u8]) -> Option<usize> {
            // SAFETY: the caller meets the conditions that `Kernels` documents.
            unsafe { simd::compare::first_difference::<$vector>(a, b) }
        }

        #[target_feature(enable = $feature)]
        unsafe fn mix_rows(src: &[u8], pairs: &[[Row; 2]], line: &mut [u8], ahead: usize) {
            // SAFETY: the caller meets the conditions that `Kernels` documents.
            unsafe { simd::filter::mix_rows::<$vector>(src, pairs, line, ahead) }
        }

        #[target_feature(enable = $feature)]
        unsafe fn mix_columns(line: &Line, columns: &Columns, dst: &mut [u8], ahead: usize) {
            // SAFETY: the caller meets the conditions that `Kernels` documents.
            unsafe { simd::filter::mix_columns::<$vector>(line, columns, dst, ahead) }
        }

        Kernels {
            available: || std::arch::$detected!($feature),
            convert,
            rotate,
            blend_row,
            from_yuv,
            first_difference,
            mix_rows,
            mix_columns,
        }
    }};
}

pub(super) use kernels;
