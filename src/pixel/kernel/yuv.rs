//! YUV 4:2:0 to opaque ARGB8888 in plain Rust, in arithmetic that fits 16-bit vectors.

/// The number of fractional bits in a channel's fixed-point sum.
pub const FRACTION: i32 = 5;

/// Two luma rows of the same even length, and the chroma row that they share.
#[derive(Clone, Copy)]
pub struct YuvRows<'a> {
    pub luma: [&'a [u8]; 2],
    pub chroma: ChromaRow<'a>,
}

#[derive(Clone, Copy)]
pub enum ChromaRow<'a> {
    Interleaved(&'a [u8]),
    Planar(&'a [u8], &'a [u8]),
}

impl YuvRows<'_> {
    /// Whether all source rows and both rows of `dst` have the same even number of pixels.
    pub fn fit(self, dst: &[&mut [u8]; 2]) -> bool {
        let width = self.luma[0].len();
        let chroma = match self.chroma {
            ChromaRow::Interleaved(uv) => [uv.len(); 2],
            ChromaRow::Planar(u, v) => [u.len() * 2, v.len() * 2],
        };
        width.is_multiple_of(2)
            && self.luma[1].len() == width
            && chroma == [width; 2]
            && dst.iter().all(|row| row.len() == width * 4)
    }
}

/// The conversion's factors, in units of 1/4096. Each multiplies a sample from which 128 has been
/// subtracted.
pub struct Matrix {
    pub luma: i16,
    pub u_to_blue: i16,
    pub u_to_green: i16,
    pub v_to_green: i16,
    pub v_to_red: i16,
    /// A channel's sum when Y, U and V are all 128, plus one half so that the result is rounded.
    pub grey: i16,
}

impl Matrix {
    /// `red` and `blue` are the standard's Kr and Kb. `black` is the luma value of black. `luma`
    /// and `chroma` are the lengths of the samples' ranges.
    pub fn new((red, blue): (f32, f32), black: f32, (luma, chroma): (f32, f32)) -> Matrix {
        let factor = |real: f32| (real * 255.0 * 4096.0).round() as i16;
        let (to_red, to_blue) = (2.0 * (1.0 - red) / chroma, 2.0 * (1.0 - blue) / chroma);
        let green = 1.0 - red - blue;
        Matrix {
            luma: factor(1.0 / luma),
            u_to_blue: factor(to_blue),
            u_to_green: factor(-to_blue * blue / green),
            v_to_green: factor(-to_red * red / green),
            v_to_red: factor(to_red),
            grey: (((128.0 - black) / luma * 255.0 + 0.5) * (1 << FRACTION) as f32).round() as i16,
        }
    }
}

#[inline(never)]
pub fn convert(src: YuvRows, dst: [&mut [u8]; 2], matrix: &Matrix) {
    match src.chroma {
        ChromaRow::Interleaved(uv) => pairs(src, uv.as_chunks().0.iter().copied(), dst, matrix),
        ChromaRow::Planar(u, v) => pairs(src, u.iter().zip(v).map(|(&u, &v)| [u, v]), dst, matrix),
    }
}

#[inline(always)]
fn pairs(
    src: YuvRows,
    chroma: impl Iterator<Item = [u8; 2]>,
    dst: [&mut [u8]; 2],
    matrix: &Matrix,
) {
    let term = |sample: u8, factor: i16| ((i32::from(sample) - 128) * i32::from(factor) + 64) >> 7;
    let [upper, lower] = src.luma.map(|row| row.as_chunks::<2>().0);
    let [top, bottom] = dst.map(|row| row.as_chunks_mut::<8>().0);
    let rows = upper.iter().zip(top).zip(lower.iter().zip(bottom));
    for ([u, v], (upper, lower)) in chroma.zip(rows) {
        let green = term(u, matrix.u_to_green) + term(v, matrix.v_to_green);
        let sums = [term(u, matrix.u_to_blue), green, term(v, matrix.v_to_red)];
        let sums = sums.map(|sum| sum + i32::from(matrix.grey));
        for (luma, pixels) in [upper, lower] {
            for (&y, pixel) in luma.iter().zip(pixels.as_chunks_mut().0) {
                let y = term(y, matrix.luma);
                let [b, g, r] = sums.map(|sum| ((sum + y) >> FRACTION).clamp(0, 255) as u8);
                *pixel = [b, g, r, 255];
            }
        }
    }
}
