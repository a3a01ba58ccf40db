//! tiny-skia draws an anti-aliased disc straight into a locked frame, shown for three seconds.

use std::{thread, time::Duration};

use tiny_skia::{Color, FillRule, Paint, PathBuilder, PixmapMut, Transform};

/// tiny-skia stores red first and XRGB8888 stores blue first, so give it colours the other way round.
fn colour(red: u8, green: u8, blue: u8) -> Color {
    Color::from_rgba8(blue, green, red, 255)
}

fn paint_disc(frame: &mut scanout::Frame) -> Option<()> {
    let (size, stride) = (frame.size(), frame.pitch() as u32 / 4);
    // A pixmap has no pitch, so the padding at the end of each row counts as width.
    let mut pixmap = PixmapMut::from_bytes(frame.bytes_mut(), stride, size.height)?;
    pixmap.fill(colour(0x10, 0x20, 0x40));

    let (x, y) = (size.width as f32 / 2.0, size.height as f32 / 2.0);
    let disc = PathBuilder::from_circle(x, y, x.min(y) * 0.8)?;
    let mut paint = Paint::default();
    paint.set_color(colour(0xff, 0xc2, 0x33));
    pixmap.fill_path(
        &disc,
        &paint,
        FillRule::Winding,
        Transform::identity(),
        None,
    );
    Some(())
}

fn main() -> scanout::Result<()> {
    let display = scanout::Display::open()?;
    // Blending reads the frame, so say so: scanout memory can be very slow to read.
    let mut window = display.window().reads_back(true).build()?;
    window
        .draw(|frame| paint_disc(frame).expect("tiny-skia takes a picture of any screen's size"))?;
    thread::sleep(Duration::from_secs(3));
    Ok(())
}
