//! The two passes of scaling, in plain Rust: rows are weighed and added, then columns.
//!
//! Sources are taken two at a time, and each weight fits a byte.

/// The most source pixels of a row that are filtered at once. A shorter run defeats the CPU's
/// prefetching, and a longer one takes too much of a small stack.
pub const RUN: usize = 1024;
/// The most source pixels that one scaled pixel draws on, along one axis.
pub const MOST_TAPS: usize = 18;
/// What the weights of one pixel's sources add up to, on each axis.
pub const WEIGHT: u16 = 256;
/// The scaled pixels that are made together.
pub const GROUP: usize = 8;
/// Two sources alternate in runs of this many bytes, as the CPU's multiplication wants them.
const ALTERNATION: usize = if cfg!(target_arch = "x86_64") { 1 } else { 8 };

const MOST_STEPS: usize = RUN / GROUP + 2 * MOST_TAPS;

/// A run of four-byte pixels, with room for the last one's window.
pub type Line = [u8; RUN * 4 + 16];

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Row {
    /// Where it starts in the source's bytes.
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
            // This completes the pair, until another row does.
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

/// A weight as a byte, and how often it is given: twice for the whole, and never for none.
#[inline]
fn halved(weight: u16) -> (u8, usize) {
    match weight {
        WEIGHT => ((WEIGHT / 2) as u8, 2),
        _ => (weight as u8, usize::from(weight > 0)),
    }
}

/// Two sources for each pixel of a group. Each two pixels take theirs from a window of four.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub struct Step {
    /// For each window, which of its bytes are used. See [`place`].
    pub picks: [[u8; 16]; 4],
    pub weights: [[u8; 16]; 4],
    /// Where in the line each window starts.
    pub starts: [u16; 4],
    /// Whether the group needs no more steps.
    pub is_last: bool,
}

const UNUSED: Step = Step {
    picks: [[0; 16]; 4],
    weights: [[0; 16]; 4],
    starts: [0; 4],
    is_last: false,
};

/// Where in a window's picks and weights a channel of a pixel's first or second source is.
#[inline(always)]
const fn place(pixel: usize, channel: usize, source: usize) -> usize {
    let byte = pixel % 2 * 4 + channel;
    byte + (byte / ALTERNATION + source) * ALTERNATION
}

/// The horizontal filter for a run of scaled pixels.
pub struct Columns {
    steps: [Step; MOST_STEPS],
    /// The steps of the last group.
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

    /// The steps of every group, each of which ends with one that says so.
    #[inline]
    pub fn steps(&self) -> &[Step] {
        &self.steps[..self.group.end]
    }

    /// Those of whole groups, the last of which may have pixels that were never added.
    #[inline]
    pub fn bytes(&self) -> usize {
        self.pixels.next_multiple_of(GROUP) * 4
    }

    /// Begins the next pixel. False if there might not be room for it.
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

    /// Gives the last pixel one of its sources, in the first step whose window can serve it.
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

/// A pixel whose channels have 16 bits each, so that one product weighs two of them.
#[derive(Clone, Copy)]
struct Sum([u32; 2]);

impl Sum {
    const EVEN: u32 = 0x00ff_00ff;
    /// It rounds the result.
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

/// Fills `line` with the weighed average of rows of `src`.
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

/// Makes the scaled pixels from `line`.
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
