//! Cuts a large job into bands of rows, which several threads paint at once.

use super::{PixelsMut, Size};
use crate::sys::workers::Workers;

/// The fewest pixels for which threads are used. With fewer, waking a thread costs much of the time
/// that the thread would save.
const LARGE: u64 = 1 << 18;
/// A band's height is a multiple of `ROWS`, so that no band boundary cuts a compositor tile or a
/// pair of YUV rows.
const ROWS: u32 = 32;

/// How many threads [`in_bands`] uses for a picture of `size`, counting the caller's. Starts the
/// worker threads if they are needed and are not running yet.
#[inline]
pub(super) fn threads_for(size: Size, workers: &mut Workers) -> usize {
    match size.rect().area() >= LARGE {
        true => workers.start(),
        false => 1,
    }
}

/// Cuts `dst` into bands and calls `paint(state, first_row, band)` for each band. Every thread
/// takes its own `state` from `states`.
#[inline]
pub(super) fn in_bands<S: Send>(
    dst: &mut PixelsMut,
    workers: &mut Workers,
    mut states: impl Iterator<Item = S> + Send,
    paint: impl Fn(&mut S, i32, &mut PixelsMut) + Sync,
) {
    let threads = threads_for(dst.size(), workers) as u32;
    if threads == 1 {
        return paint(&mut states.next().expect("each thread has a state"), 0, dst);
    }
    // Two bands for each thread, so that a thread that starts late or has a busy core does less.
    let height = (dst.size().height.div_ceil(2 * threads)).next_multiple_of(ROWS);
    let bands = dst.bands(height).enumerate();
    workers.share(bands, states, |state, (index, mut band)| {
        paint(state, index as i32 * height as i32, &mut band)
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pixel::testing::{Canvas, ROTATIONS, rng, some_memory_kind};
    use crate::pixel::{BufferFormat, BufferLayout, Format, Planar, Projection, Rect};
    use crate::pixel::{Scratch, Sheet, compose};

    fn large_size(rng: &mut fastrand::Rng) -> Size {
        let height = rng.u32(20..400) * 2;
        Size::new(
            (LARGE as u32 / height / 2 + rng.u32(30..99)) * 2,
            height + 8,
        )
    }

    #[test]
    fn only_a_large_job_starts_threads() {
        let mut workers = Workers::new(Some(3));
        assert_eq!(threads_for(Size::new(511, 512), &mut workers), 1);
        assert_eq!(threads_for(Size::new(512, 512), &mut workers), 3);
        assert_eq!(
            threads_for(Size::new(4096, 2160), &mut Workers::default()),
            1
        );
    }

    #[test]
    fn threads_compose_the_pixels_that_one_does() {
        let mut rng = rng();
        for round in 0..16 {
            let size = large_size(&mut rng);
            let whole = size.rect();
            let pictures = [0, 1, 2].map(|index| {
                let rotation = ROTATIONS[(round + index) % 4];
                let place = Rect::new(rng.i32(-9..9), rng.i32(-9..9), whole.width, whole.height);
                let own = match rng.bool() {
                    true => rotation.apply(size),
                    false => Size::new(rng.u32(1..700), rng.u32(1..700)),
                };
                let format = Format::ALL[rng.usize(..8)];
                let projection = Projection::onto(own, size, rotation, place);
                (
                    Canvas::random(&mut rng, own, format),
                    projection,
                    rng.u8(..),
                )
            });
            let sheets = pictures[..1 + round % 3].iter().enumerate();
            let sheets = sheets.map(|(index, (canvas, projection, opacity))| {
                let pixels = canvas.pixels();
                let sheet = Sheet::new(pixels, pixels.size().rect(), *projection, whole);
                if index == 0 {
                    sheet
                } else {
                    sheet.blended(*opacity)
                }
            });
            let (area, memory) = (
                whole.moved(rng.i32(0..5), rng.i32(0..5)),
                some_memory_kind(&mut rng),
            );
            let blank = Canvas::random(&mut rng, size, Format::ALL[round % 8]);
            let [alone, shared] = [1, 2 + round % 3].map(|threads| {
                let (mut dst, workers) = (blank.clone(), &mut Workers::new(Some(threads)));
                assert_eq!(threads_for(area.intersect(whole).size(), workers), threads);
                let scratch = &mut Scratch::default();
                compose(
                    sheets.clone(),
                    &mut dst.pixels_mut(),
                    area,
                    memory,
                    scratch,
                    workers,
                );
                dst
            });
            assert!(alone == shared && alone != blank, "round {round}");
        }
    }

    #[test]
    fn threads_convert_yuv_as_one_does() {
        let mut rng = rng();
        for round in 0..8 {
            let size = large_size(&mut rng);
            let (pitch, mut bytes) = (
                size.width as usize,
                vec![0; size.rect().area() as usize + 9],
            );
            rng.fill(&mut bytes);
            let layout = BufferLayout::new(size, BufferFormat::Nv12).plane(1, 9, pitch);
            let src = Planar::new(&layout, |_| &bytes);
            let area = size.rect().moved(rng.i32(0..5), rng.i32(0..5));
            let blank = Canvas::random(&mut rng, size, Format::Xrgb8888);
            let [alone, shared] = [1, 2 + round % 3].map(|threads| {
                let mut dst = blank.clone();
                src.convert(
                    &mut dst.pixels_mut(),
                    area,
                    &mut Workers::new(Some(threads)),
                );
                dst
            });
            assert!(alone == shared && alone != blank, "round {round}");
        }
    }
}
