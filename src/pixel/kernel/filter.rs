//! The two passes of scaling, in plain Rust: rows are weighed and added, then columns.

/// The most pixels of a row that are filtered at once.
pub const RUN: usize = 512;
/// The most source pixels that one scaled pixel draws on, along one axis.
pub const MOST_TAPS: usize = 18;
/// What the weights of one pixel's sources add up to, on each axis.
pub const WEIGHT: u16 = 256;

/// A run of pixels with 16 bits for each channel, and room for the last one's taps.
pub type Sums = [[u16; 4]; RUN + MOST_TAPS];
/// A run of four-byte pixels.
pub type Line = [u8; RUN * 4];

/// The horizontal filter for a run of scaled pixels. Sources are taken two at a time.
pub struct Taps {
    /// A multiple of eight, so that whole vectors can be made. `count * pairs` weights exist.
    pub(super) count: usize,
    pub(super) pairs: usize,
    /// For each scaled pixel its first source, which is below `RUN`.
    pub(super) firsts: [u16; RUN],
    /// For each scaled pixel and pair of sources, the weight of every channel.
    pub(super) weights: [[[u16; 4]; 2]; 2 * RUN],
}

impl Taps {
    /// For `count` pixels of up to `each` sources, whose weights are all zero so far.
    pub fn new(count: usize, each: usize) -> Taps {
        let (count, pairs) = (count.next_multiple_of(8), each.div_ceil(2));
        assert!(count <= RUN && each <= MOST_TAPS && count * pairs <= 2 * RUN);
        Taps {
            count,
            pairs,
            firsts: [0; RUN],
            weights: [[[0; 4]; 2]; 2 * RUN],
        }
    }

    /// Gives `weight` to source `first + tap` of `pixel`.
    pub fn set(&mut self, pixel: usize, first: usize, tap: usize, weight: u16) {
        assert!(first < RUN && tap < 2 * self.pairs);
        self.firsts[pixel] = first as u16;
        self.weights[pixel * self.pairs + tap / 2][tap % 2] = [weight; 4];
    }
}

/// Adds a source row to `sums`, whose rows so far weigh `given`. The first row replaces what was
/// there, and the last also divides by the whole weight.
///
/// The compiler vectorises these loops for each instruction set.
#[inline(always)]
pub fn add_row(sums: &mut [u16], row: &[u8], weight: u16, given: u16) {
    let pairs = sums
        .iter_mut()
        .zip(row.iter().map(|&byte| u16::from(byte) * weight));
    match (given == 0, given + weight == WEIGHT) {
        (true, true) => pairs.for_each(|(sum, new)| *sum = unweighed(new)),
        (true, false) => pairs.for_each(|(sum, new)| *sum = new),
        (false, false) => pairs.for_each(|(sum, new)| *sum += new),
        (false, true) => pairs.for_each(|(sum, new)| *sum = unweighed(*sum + new)),
    }
}

/// Makes the scaled pixels from `sums`, whose channels are at most 255.
pub fn add_columns(sums: &Sums, taps: &Taps, line: &mut Line) {
    let pixels = line.as_chunks_mut::<4>().0.iter_mut().take(taps.count);
    let weights = taps.weights.chunks_exact(taps.pairs);
    for ((pixel, &first), weights) in pixels.zip(&taps.firsts).zip(weights) {
        // Each word holds two channels, so one product weighs both.
        let mut total = [0u32; 2];
        for (source, weight) in sums[first.into()..].iter().zip(weights.as_flattened()) {
            let source: [u32; 2] = bytemuck::cast(*source);
            total = [0, 1].map(|half| total[half] + source[half] * u32::from(weight[0]));
        }
        *pixel = bytemuck::cast::<_, [u16; 4]>(total).map(|sum| unweighed(sum) as u8);
    }
}

#[inline(always)]
fn unweighed(sum: u16) -> u16 {
    (sum + WEIGHT / 2) / WEIGHT
}
