//! How to convert a pixel between two formats, worked out at compile time for every pair.

use crate::pixel::Format;

/// The steps that convert a pixel, which is held as a 32-bit word (RGB565 widened, 24-bit pixels
/// padded). A byte reversal and a bit rotation suffice for every pair of supported formats.
#[derive(Clone, Copy)]
pub struct Recipe {
    /// Whether the word's bytes are first reversed.
    pub reverse: bool,
    /// The number of bits by which the word is then rotated to the left.
    pub rotate: u32,
    /// The bits that are set last. They make the fourth channel 255 where the source has no value
    /// for it.
    pub fill: u32,
}

impl Recipe {
    #[inline]
    pub fn of(from: Format, to: Format) -> Recipe {
        static RECIPES: [[Recipe; FORMATS]; FORMATS] = for_each_pair!(Recipe::work_out);
        RECIPES[from as usize][to as usize]
    }

    pub const fn work_out(from: Format, to: Format) -> Recipe {
        let [from_blue, from_green, ..] = from.channel_bytes();
        let [blue, green, _, fourth] = to.channel_bytes();
        let reverse = (from_green + 4 - from_blue) % 4 != (green + 4 - blue) % 4;
        let from_blue = if reverse { 3 - from_blue } else { from_blue };
        let opaque = from.bytes_per_pixel() < 4 || (to.has_alpha() && !from.has_alpha());
        Recipe {
            reverse,
            rotate: ((blue + 4 - from_blue) % 4 * 8) as u32,
            fill: if opaque { 0xff << (fourth * 8) } else { 0 },
        }
    }

    /// Moves the channels of `word`.
    #[inline(always)]
    pub const fn reorder(self, word: u32) -> u32 {
        (if self.reverse {
            word.swap_bytes()
        } else {
            word
        })
        .rotate_left(self.rotate)
    }

    /// Whether any channel moves.
    #[inline]
    pub fn reorders(self) -> bool {
        self.reverse || self.rotate != 0
    }

    /// Whether converting is no more than copying bytes.
    #[inline]
    pub fn is_copy(from: Format, to: Format) -> bool {
        let recipe = Recipe::of(from, to);
        from == to || (to.bytes_per_pixel() == 4 && !recipe.reorders() && recipe.fill == 0)
    }
}

pub const FORMATS: usize = Format::ALL.len();

/// A table of what the const function `$entry` gives, indexed by source and destination format.
macro_rules! for_each_pair {
    ($entry:path) => {{
        let mut table = [[$entry(Format::ALL[0], Format::ALL[0]); FORMATS]; FORMATS];
        let mut pair = 0;
        while pair < FORMATS * FORMATS {
            let (from, to) = (Format::ALL[pair / FORMATS], Format::ALL[pair % FORMATS]);
            table[from as usize][to as usize] = $entry(from, to);
            pair += 1;
        }
        table
    }};
}

/// Calls `$function::<.., FROM, TO>` with the pixel sizes of two formats.
macro_rules! with_pixel_sizes {
    ($from:expr, $to:expr, $function:ident $(::<$first:ty>)? ($($argument:expr),*)) => {
        match ($from.bytes_per_pixel(), $to.bytes_per_pixel()) {
            (2, 3) => $function::<$($first,)? 2, 3>($($argument),*),
            (2, 4) => $function::<$($first,)? 2, 4>($($argument),*),
            (3, 2) => $function::<$($first,)? 3, 2>($($argument),*),
            (3, 3) => $function::<$($first,)? 3, 3>($($argument),*),
            (3, 4) => $function::<$($first,)? 3, 4>($($argument),*),
            (4, 2) => $function::<$($first,)? 4, 2>($($argument),*),
            (4, 3) => $function::<$($first,)? 4, 3>($($argument),*),
            (4, 4) => $function::<$($first,)? 4, 4>($($argument),*),
            _ => unreachable!("there is one 16-bit format, and it is copied to itself"),
        }
    };
}

pub(super) use {for_each_pair, with_pixel_sizes};
