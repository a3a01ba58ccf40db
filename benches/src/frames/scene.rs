//! The workloads. Every contender paints with this code, so contenders differ only in how they show
//! a frame.

use scanout::{Rect, Size};
use serde::{Deserialize, Serialize};
use vkms_ci::Picture;

/// This many frames at the start cover the whole screen, so that both buffers start with the same
/// picture.
const BACKGROUND_FRAMES: u32 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Workload {
    /// Squares at different places in each frame.
    Squares {
        count: usize,
        side: i32,
    },
    /// A band across the screen, 128 rows high, whose stripes move up.
    Band,
    Full,
}

impl Workload {
    pub const SMALL: Workload = Workload::Squares { count: 1, side: 64 };
    pub const SCATTERED: Workload = Workload::Squares {
        count: 100,
        side: 64,
    };

    pub fn name(self) -> String {
        match self {
            Workload::Squares { count: 1, side } => format!("one {side}x{side}"),
            Workload::Squares { count, side } => format!("{count} of {side}x{side}"),
            Workload::Band => "scrolling band".into(),
            Workload::Full => "full frame".into(),
        }
    }
}

/// The areas of a workload's frames, worked out before anything is timed.
pub struct Scene {
    whole: [Rect; 1],
    layouts: Vec<Vec<Rect>>,
}

impl Scene {
    pub fn new(workload: Workload, size: Size) -> Scene {
        let whole = size.rect();
        let mut rng = fastrand::Rng::with_seed(1);
        let layouts = match workload {
            Workload::Squares { count, side } => {
                let mut square = |_| {
                    Rect::new(
                        rng.i32(0..whole.width - side),
                        rng.i32(0..whole.height - side),
                        side,
                        side,
                    )
                };
                let layouts = (1000 / count).clamp(3, 101);
                (0..layouts)
                    .map(|_| (0..count).map(&mut square).collect())
                    .collect()
            }
            Workload::Band => vec![vec![Rect::new(0, whole.height - 160, whole.width, 128)]],
            Workload::Full => vec![vec![whole]],
        };
        Scene {
            whole: [whole],
            layouts,
        }
    }

    pub fn step(&self, number: u32) -> Step<'_> {
        let layout = &self.layouts[number as usize % self.layouts.len()];
        Step {
            number,
            damage: if number < BACKGROUND_FRAMES {
                &self.whole
            } else {
                layout
            },
        }
    }

    /// The picture that the screen should show after `frames` frames. Without preservation, each of
    /// the two buffers holds only every other frame's drawing.
    pub fn picture(&self, frames: u32, preserved: bool) -> Picture {
        let Rect { width, height, .. } = self.whole[0];
        let mut pixels = vec![0; (width * height) as usize];
        let mut shown = Vec::new();
        for number in (0..frames).rev().step_by(if preserved { 1 } else { 2 }) {
            shown.push(self.step(number));
            if self.step(number).damage == self.whole {
                break;
            }
        }
        shown
            .iter()
            .rev()
            .for_each(|step| step.paint(&mut pixels, width as usize));
        Picture::from_fn(width as u32, height as u32, |x, y| {
            let [_, r, g, b] = pixels[(y * width as u32 + x) as usize].to_be_bytes();
            [r, g, b]
        })
    }
}

/// One frame: its number, and the areas that it paints.
#[derive(Clone, Copy)]
pub struct Step<'a> {
    pub number: u32,
    pub damage: &'a [Rect],
}

impl Step<'_> {
    /// Paints the frame's areas as cheaply as possible, so that painting hides no other cost. It
    /// uses a plain store loop, because the emulator runs `memset` several times slower.
    #[inline(never)]
    pub fn paint(self, pixels: &mut [u32], row_pixels: usize) {
        for rect in self.damage {
            for y in rect.y as usize..(rect.y + rect.height) as usize {
                let colour =
                    0xff00_0000 | self.number << 16 | ((y as u32 + self.number) & 0xf0) << 8 | 0x40;
                pixels[y * row_pixels + rect.x as usize..][..rect.width as usize].fill(colour);
            }
        }
    }
}
