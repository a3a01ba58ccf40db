//! Puts a whole picture into a frame, and reports as damage only what differs.

use scanout::{Frame, Rect, Size};

/// Rows of grey, RGB or RGBA pixels with no padding. Alpha is not premultiplied.
pub(crate) struct Picture<'a> {
    bytes: &'a [u8],
    size: Size,
    channels: usize,
}

fn pack([red, green, blue]: [u8; 3]) -> u32 {
    u32::from_be_bytes([0, red, green, blue])
}

fn convert<const N: usize>(from: &[u8], to: &mut [u32], rgb: impl Fn([u8; N]) -> [u8; 3]) {
    (to.iter_mut().zip(from.as_chunks().0)).for_each(|(to, &from)| *to = pack(rgb(from)));
}

impl<'a> Picture<'a> {
    /// `None` unless `channels` is 1, 3 or 4, and `bytes` has the length that `size` and `channels`
    /// need.
    pub(crate) fn new(bytes: &'a [u8], size: Size, channels: usize) -> Option<Self> {
        let length = (size.width as usize).checked_mul(size.height as usize)?;
        let is_whole =
            matches!(channels, 1 | 3 | 4) && length.checked_mul(channels)? == bytes.len();
        is_whole.then_some(Self {
            bytes,
            size,
            channels,
        })
    }

    /// Fills `row` with row `y` of a frame that has `height` rows and shows the picture centred on
    /// black.
    fn read_row(&self, y: u32, height: u32, row: &mut [u32]) {
        let (width, room) = (self.size.width as usize, row.len());
        let y = i64::from(y) - (i64::from(height) - i64::from(self.size.height)) / 2;
        if !(0..self.size.height.into()).contains(&y) {
            return row.fill(0);
        }
        let start = y as usize * width + width.saturating_sub(room) / 2;
        let from = &self.bytes[start * self.channels..];
        let to = &mut row[room.saturating_sub(width) / 2..][..width.min(room)];
        match self.channels {
            1 => convert(from, to, |[grey]| [grey; 3]),
            3 => convert(from, to, |rgb| rgb),
            _ => convert(from, to, |[red, green, blue, alpha]| {
                [red, green, blue].map(|it| ((u16::from(it) * u16::from(alpha) + 127) / 255) as u8)
            }),
        }
    }

    /// Writes the pixels that differ from the frame's. Each run of changed rows is one rectangle of
    /// damage.
    pub(crate) fn paint(&self, frame: &mut Frame<'_>) {
        let (size, is_new) = (frame.size(), frame.age() == 0);
        let (mut wanted, mut run) = (vec![0; size.width as usize], None::<Rect>);
        for y in 0..size.height {
            self.read_row(y, size.height, &mut wanted);
            let row = frame.row::<u32>(y);
            let differs = |x: &usize| is_new || row[*x] != wanted[*x];
            if !is_new && row == wanted {
                run.take().inspect(|&done| frame.add_damage(done));
                continue;
            }
            let left = (0..row.len()).find(differs).unwrap_or(0);
            let right = (0..row.len()).rfind(differs).unwrap_or(0) + 1;
            row[left..right].copy_from_slice(&wanted[left..right]);
            let span = Rect::new(left as i32, y as i32, (right - left) as i32, 1);
            run = Some(run.map_or(span, |run| run.union(span)));
        }
        // Always report damage, even if empty, so that scanout does not compare the frame again.
        frame.add_damage(run.unwrap_or(Rect::new(0, 0, 0, 0)));
    }
}

#[cfg(test)]
mod tests {
    use scanout::{Display, headless::Headless};

    use super::*;

    #[test]
    fn a_picture_is_centred_and_only_what_differs_is_sent() {
        let card = Headless::builder()
            .screen(Size::new(64, 48))
            .damage_only(true)
            .build();
        let display = Display::builder().headless(&card).open().unwrap();
        let mut window = display.create_window().unwrap();
        let mut random = fastrand::Rng::with_seed(17);
        let mut show = |grey: &[u8], size: Size| {
            let (picture, before) = (Picture::new(grey, size, 1).unwrap(), card.pixels_sent());
            window.draw(|frame| picture.paint(frame)).unwrap();
            window.finish().unwrap();
            let screen = card.screen("HEADLESS-1").unwrap();
            let (left, top) = ((64 - size.width as i32) / 2, (48 - size.height as i32) / 2);
            for (x, y) in (0..48).flat_map(|y| (0..64).map(move |x| (x, y))) {
                let at = (y - top) * size.width as i32 + x - left;
                let is_inside = size.rect().contains(x - left, y - top);
                let wanted = if is_inside { grey[at as usize] } else { 0 };
                assert_eq!(
                    screen.rgb(x as u32, y as u32),
                    [wanted; 3],
                    "{size} at {x},{y}"
                );
            }
            card.pixels_sent() - before
        };
        for _ in 0..12 {
            let size = Size::new(random.u32(1..100), random.u32(1..100));
            show(
                &Vec::from_iter((0..size.width * size.height).map(|_| random.u8(..))),
                size,
            );
        }
        let mut grey = [7; 64 * 48];
        show(&grey, Size::new(64, 48));
        (grey[5 * 64 + 3], grey[6 * 64 + 4], grey[40 * 64 + 60]) = (1, 2, 3);
        assert_eq!(show(&grey, Size::new(64, 48)), 2 * 2 + 1);
    }
}
