//! The drawing that the cost tests share.

use scanout::{Rect, Size, Window};

/// A square with sides of `side` pixels, whose position depends on `number`.
pub fn square(number: u32, side: u32, screen: Size) -> Rect {
    let (x, y) = (
        number * 97 % (screen.width - side),
        number * 61 % (screen.height - side),
    );
    Rect::new(x as i32, y as i32, side as i32, side as i32)
}

/// A colour that differs between neighbouring numbers, and is never black.
pub fn colour(number: u32) -> [u8; 3] {
    [number as u8, 0x80, 0x40]
}

/// Locks an XRGB8888 window, fills `areas` and unlocks it.
pub fn paint(window: &mut Window, areas: &[Rect], [r, g, b]: [u8; 3]) {
    let mut frame = window.lock().unwrap();
    for area in areas {
        for y in area.y..area.y + area.height {
            let row = &mut frame.row::<u32>(y as u32)[area.x as usize..];
            row[..area.width as usize].fill(u32::from_be_bytes([255, r, g, b]));
        }
    }
    frame.unlock().unwrap();
}

/// A program that changes little of each frame, and swaps without reporting damage.
pub struct PlainSwapper {
    window: Window,
    /// What has been painted, oldest first.
    painted: Vec<(Rect, [u8; 3])>,
}

impl PlainSwapper {
    /// Shows a background.
    pub fn new(window: Window) -> PlainSwapper {
        let mut swapper = PlainSwapper {
            window,
            painted: Vec::new(),
        };
        swapper.change_everything();
        swapper
    }

    /// Shows a frame in which every pixel is new.
    pub fn change_everything(&mut self) {
        self.change(self.window.size().rect());
    }

    /// Shows a frame in which a 64x64 square is new.
    pub fn change_a_little(&mut self) {
        self.change(square(self.painted.len() as u32, 64, self.window.size()));
    }

    fn change(&mut self, area: Rect) {
        let colour = colour(self.painted.len() as u32);
        self.painted.push((area, colour));
        paint(&mut self.window, &[area], colour);
        self.window.swap().unwrap();
        self.window.finish().unwrap();
    }

    /// The colour that the screen should show at a pixel.
    pub fn expected(&self, x: u32, y: u32) -> [u8; 3] {
        let newest = self
            .painted
            .iter()
            .rfind(|(area, _)| area.contains(x as i32, y as i32));
        newest.expect("the background covers the screen").1
    }
}
