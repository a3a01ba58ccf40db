//! Shows a gradient for three seconds.

use std::{thread, time::Duration};

fn main() -> scanout::Result<()> {
    let display = scanout::Display::open()?;
    let mut window = display.create_window()?;

    window.draw(|frame| {
        let size = frame.size();
        for (y, row) in (0..).zip(frame.rows::<u32>()) {
            for (x, pixel) in (0..).zip(row) {
                let (red, green) = (x * 255 / size.width, y * 255 / size.height);
                *pixel = red << 16 | green << 8 | 0x80;
            }
        }
    })?;

    thread::sleep(Duration::from_secs(3));
    Ok(())
}
