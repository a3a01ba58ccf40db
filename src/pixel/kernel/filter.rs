//! The two passes of scaling, in plain Rust. The vertical pass makes a weighted average of source
//! rows, and the horizontal pass then averages pixels within the resulting line.
//!
//! The vector kernels multiply two source pixels at a time by 8-bit weights, so the filters are
//! stored as pairs of sources with byte weights.

/// The most source pixels of a row that are filtered at once. A shorter run defeats the CPU's
/// prefetching, and a longer run takes too much of a small stack.
pub const RUN: usize = 1024;
/// The most source pixels that contribute to one scaled pixel, along one axis.
pub const MOST_TAPS: usize = 18;
/// What the weights of one pixel's sources add up to, on each axis.
pub const WEIGHT: u16 = 256;
/// The number of scaled pixels that the horizontal pass computes together.
pub const GROUP: usize = 8;
/// The bytes of a pair's two sources are interleaved in runs of this length, to suit the CPU's
/// multiply instruction.
const ALTERNATION: usize = if cfg!(target_arch = "x86_64") { 1 } else { 8 };

const MOST_STEPS: usize = RUN / GROUP + 2 * MOST_TAPS;

/// The result of the vertical pass: a run of four-byte pixels. The 16 extra bytes let a window
/// start at the last pixel.
pub type Line = [u8; RUN * 4 + 16];

/// One source row of the vertical filter.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Row {
    /// Where the row starts in the source's bytes.
    pub offset: usize,
    pub weight: u8,
}

/// The vertical filter for one scaled row.
#[derive(Default)]
pub struct Rows {
    rows: [Row; MOST_TAPS],
    count: usize,
}

impl Rows {
    #[inline]
    pub fn clear(&mut self) {
        self.count = 0;
    }

    #[inline]
    pub fn add(&mut self, offset: usize, weight: u16) {
        let (weight, times) = halved(weight);
        for _ in 0..times {
            // The kernels read rows in pairs. Fill the pair's second slot with a row of weight 0,
            // in case no further row is added to overwrite it.
            self.rows[self.count | 1] = Row { offset, weight: 0 };
            self.rows[self.count] = Row { offset, weight };
            self.count += 1;
        }
    }

    #[inline]
    pub fn pairs(&self) -> &[[Row; 2]] {
        &self.rows.as_chunks().0[..self.count.div_ceil(2)]
    }
}

/// Splits a weight into a byte and a repeat count. [`WEIGHT`] does not fit a byte, so it is given
/// as two halves. A weight of 0 is repeated 0 times.
#[inline]
fn halved(weight: u16) -> (u8, usize) {
    match weight {
        WEIGHT => ((WEIGHT / 2) as u8, 2),
        _ => (weight as u8, usize::from(weight > 0)),
    }
}

/// One step of the horizontal pass, which adds two weighted source pixels to each pixel of a group.
/// The group's pixels form four pairs. Each pair takes its sources from a window: four adjacent
/// pixels of the [`Line`].
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub struct Step {
    /// For each window, the shuffle that picks the source bytes. [`place`] gives the order.
    pub picks: [[u8; 16]; 4],
    pub weights: [[u8; 16]; 4],
    /// Where in the line each window starts.
    pub starts: [u16; 4],
    /// Whether this is the group's last step.
    pub is_last: bool,
}

const UNUSED: Step = Step {
    picks: [[0; 16]; 4],
    weights: [[0; 16]; 4],
    starts: [0; 4],
    is_last: false,
};

/// The index into a window's `picks` and `weights` for one channel of a scaled pixel's first (0) or
/// second (1) source.
#[inline(always)]
const fn place(pixel: usize, channel: usize, source: usize) -> usize {
    let byte = pixel % 2 * 4 + channel;
    byte + (byte / ALTERNATION + source) * ALTERNATION
}

/// The horizontal filter for a run of scaled pixels.
pub struct Columns {
    steps: [Step; MOST_STEPS],
    /// The indices in `steps` of the last group's steps.
    group: std::ops::Range<usize>,
    pixels: usize,
}

impl Columns {
    pub const fn new() -> Columns {
        Columns {
            steps: [UNUSED; MOST_STEPS],
            group: 0..0,
            pixels: 0,
        }
    }

    pub fn clear(&mut self) {
        self.steps[..self.group.end].fill(UNUSED);
        (self.group, self.pixels) = (0..0, 0);
    }

    /// The steps of all groups, in order. [`Step::is_last`] marks the end of each group.
    #[inline]
    pub fn steps(&self) -> &[Step] {
        &self.steps[..self.group.end]
    }

    /// The number of bytes that the horizontal pass writes. It writes whole groups, so this may
    /// cover more pixels than were added.
    #[inline]
    pub fn bytes(&self) -> usize {
        self.pixels.next_multiple_of(GROUP) * 4
    }

    /// Begins the next scaled pixel. Returns false, and adds nothing, if its steps might not fit.
    #[inline]
    pub fn add_pixel(&mut self) -> bool {
        if self.pixels.is_multiple_of(GROUP) {
            let next = self.group.end;
            if next + 2 * MOST_TAPS > MOST_STEPS || self.pixels == RUN {
                return false;
            }
            (self.group, self.steps[next].is_last) = (next..next + 1, true);
        }
        self.pixels += 1;
        true
    }

    /// Adds a source pixel to the scaled pixel that was begun last. The source goes in the first
    /// step that has a free slot and whose window holds the source.
    #[inline]
    pub fn add_source(&mut self, source: usize, weight: u16) {
        assert!(source < RUN);
        let (pixel, (weight, times)) = (self.pixels - 1, halved(weight));
        let (window, start, mut index) = (pixel % GROUP / 2, source as u16 * 4, self.group.start);
        let mut left = times;
        while left > 0 {
            if index == self.group.end {
                (self.steps[index - 1].is_last, self.steps[index].is_last) = (false, true);
                self.group.end += 1;
            }
            let step = &mut self.steps[index];
            let weights = &mut step.weights[window];
            if *weights == [0; 16] {
                step.starts[window] = start;
            }
            let first = start.wrapping_sub(step.starts[window]);
            let free = (0..2).find(|&slot| weights[place(pixel, 0, slot)] == 0);
            let Some(slot) = free.filter(|_| first < 16) else {
                index += 1;
                continue;
            };
            for channel in 0..4 {
                weights[place(pixel, channel, slot)] = weight;
                step.picks[window][place(pixel, channel, slot)] = first as u8 + channel as u8;
            }
            left -= 1;
        }
    }
}

/// A weighted sum of pixels, with 16 bits a channel, so that one multiplication handles two
/// channels.
#[derive(Clone, Copy)]
struct Sum([u32; 2]);

impl Sum {
    const EVEN: u32 = 0x00ff_00ff;
    /// The starting value, which makes [`Sum::average`] round to nearest.
    const HALF: Sum = Sum([0x0080_0080; 2]);

    #[inline(always)]
    fn add(&mut self, bytes: &[u8], at: usize, weight: u8) {
        let pixel = u32::from_le_bytes(*bytes[at..].first_chunk().expect("a pixel is whole"));
        self.0[0] += (pixel & Sum::EVEN) * u32::from(weight);
        self.0[1] += (pixel >> 8 & Sum::EVEN) * u32::from(weight);
    }

    #[inline(always)]
    fn average(self) -> [u8; 4] {
        (self.0[0] >> 8 & Sum::EVEN | self.0[1] & !Sum::EVEN).to_le_bytes()
    }
}

/// The vertical pass: fills `line` with the weighted average of the rows of `src` that `pairs`
/// names.
#[inline(never)]
pub fn mix_rows(src: &[u8], pairs: &[[Row; 2]], line: &mut [u8]) {
    for (x, pixel) in line.as_chunks_mut().0.iter_mut().enumerate() {
        let mut sum = Sum::HALF;
        for row in pairs.as_flattened() {
            sum.add(src, row.offset + x * 4, row.weight);
        }
        *pixel = sum.average();
    }
}

/// The horizontal pass: fills `dst` with the weighted averages of the pixels of `line`.
pub fn mix_columns(line: &Line, columns: &Columns, dst: &mut [u8]) {
    let groups = columns.steps().split_inclusive(|step| step.is_last);
    for (steps, pixels) in groups.zip(dst.chunks_exact_mut(GROUP * 4)) {
        for (x, pixel) in pixels.as_chunks_mut().0.iter_mut().enumerate() {
            let mut sum = Sum::HALF;
            for step in steps {
                for at in [place(x, 0, 0), place(x, 0, 1)] {
                    let source =
                        usize::from(step.starts[x / 2]) + usize::from(step.picks[x / 2][at]);
                    sum.add(line, source, step.weights[x / 2][at]);
                }
            }
            *pixel = sum.average();
        }
    }
}
