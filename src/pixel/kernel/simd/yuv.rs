//! Converting two rows of YUV 4:2:0.
//!
//! Even and odd pixels are summed in separate vectors, so that each pixel lines up with its chroma
//! sample.

use super::vector::Vector;
use crate::pixel::kernel::yuv::{self, ChromaRow, Matrix, YuvRows};

/// Safety: the CPU must support `V`, and `src.fit(&dst)` must hold.
#[inline(always)]
pub unsafe fn convert<V: Vector>(src: YuvRows, dst: [&mut [u8]; 2], matrix: &Matrix) {
    let width = src.luma[0].len();
    if !V::SHUFFLES || width < V::BYTES {
        return yuv::convert(src, dst, matrix);
    }
    let (last, dst) = (width - V::BYTES, dst.map(<[u8]>::as_mut_ptr));
    // SAFETY: a block is `V::BYTES` pixels, and starts at an even pixel no later than `last`.
    unsafe {
        let (luma, grey) = (halves::<V>(matrix.luma), halves::<V>(matrix.grey));
        let (u_to_blue, u_to_green) = (halves::<V>(matrix.u_to_blue), halves(matrix.u_to_green));
        let (v_to_red, v_to_green) = (halves::<V>(matrix.v_to_red), halves(matrix.v_to_green));
        let mut at = 0;
        loop {
            let uv = match src.chroma {
                ChromaRow::Interleaved(uv) => V::load(uv.as_ptr().add(at)),
                ChromaRow::Planar(u, v) => {
                    V::load_pairs(u.as_ptr().add(at / 2), v.as_ptr().add(at / 2))
                }
            };
            let [u, v] = uv.deal_words().centred_bytes();
            let blue = u.multiply_fractions(u_to_blue).add_halves(grey);
            let red = v.multiply_fractions(v_to_red).add_halves(grey);
            let green = u.multiply_fractions(u_to_green).add_halves(grey);
            let green = v.multiply_fractions(v_to_green).add_halves(green);
            for (src, dst) in [(src.luma[0], dst[0]), (src.luma[1], dst[1])] {
                let [even, odd] = V::load(src.as_ptr().add(at)).deal_words().centred_bytes();
                let y = [even.multiply_fractions(luma), odd.multiply_fractions(luma)];
                let blue_green = channel(y, blue).zip(channel(y, green), 1);
                let red_alpha = channel(y, red).zip(V::splat(!0), 1);
                for half in 0..2 {
                    let [first, second] = blue_green[half].zip(red_alpha[half], 2);
                    let to = dst.add(at * 4 + half * 2 * V::BYTES);
                    first.store(to);
                    second.store(to.add(V::BYTES));
                }
            }
            if at == last {
                break;
            }
            at = last.min(at + V::BYTES);
        }
    }
}

#[inline(always)]
unsafe fn halves<V: Vector>(value: i16) -> V {
    // SAFETY: the caller has the instruction set.
    unsafe { V::splat(u32::from(value as u16) * 0x1_0001) }
}

#[inline(always)]
unsafe fn channel<V: Vector>([even, odd]: [V; 2], chroma: V) -> V {
    // SAFETY: the caller has the instruction set.
    unsafe { even.add_halves(chroma).levels(odd.add_halves(chroma)) }
}
