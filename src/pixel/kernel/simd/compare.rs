//! Comparing rows.

use super::vector::Vector;
use crate::pixel::kernel::scalar;

/// Safety: the CPU must support `V`, and the slices must have the same length.
#[inline(always)]
pub unsafe fn first_difference<V: Vector>(a: &[u8], b: &[u8]) -> Option<usize> {
    let (length, block) = (a.len(), 4 * V::BYTES);
    let mut same = 0;
    // SAFETY: each loop checks that the bytes it loads are within the slices.
    unsafe {
        while length - same >= block {
            let (a, b) = (a.as_ptr().add(same), b.as_ptr().add(same));
            let mut bits = V::load(a).xor(V::load(b));
            for index in 1..4 {
                bits =
                    bits.or(V::load(a.add(index * V::BYTES)).xor(V::load(b.add(index * V::BYTES))));
            }
            if !bits.is_zero() {
                break;
            }
            same += block;
        }
        while length - same >= V::BYTES
            && V::load(a.as_ptr().add(same))
                .xor(V::load(b.as_ptr().add(same)))
                .is_zero()
        {
            same += V::BYTES;
        }
    }
    scalar::first_difference(&a[same..], &b[same..]).map(|offset| same + offset)
}
