//! Draws a PNG file as a splash.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use scanout::raw::{self, MAX_SIDE};
use scanout::{Display, Size};

/// Returns the picture's size and its XRGB8888 pixels. Transparent parts are laid over black.
fn read(file: &Path) -> Result<(Size, Vec<u32>)> {
    let mut decoder = png::Decoder::new(BufReader::new(File::open(file)?));
    decoder.set_transformations(
        png::Transformations::normalize_to_color8() | png::Transformations::ALPHA,
    );
    let mut reader = decoder.read_info()?;
    let (width, height) = reader.info().size();
    ensure!(
        width.max(height) <= MAX_SIDE,
        "a side is over {MAX_SIDE} pixels"
    );
    let (mut bytes, length) = (
        Vec::new(),
        reader.output_buffer_size().unwrap_or(usize::MAX),
    );
    bytes
        .try_reserve_exact(length)
        .context("there is no memory for it")?;
    bytes.resize(length, 0);
    let frame = reader.next_frame(&mut bytes)?;
    let pixel = |samples: &[u8]| {
        let (colour, alpha) = (
            &samples[..samples.len() - 1],
            u32::from(samples[samples.len() - 1]),
        );
        let channel = |index: usize| (u32::from(colour[index % colour.len()]) * alpha + 127) / 255;
        channel(0) << 16 | channel(1) << 8 | channel(2)
    };
    let pixels = bytes[..frame.buffer_size()]
        .chunks_exact(frame.color_type.samples())
        .map(pixel);
    Ok((Size::new(frame.width, frame.height), pixels.collect()))
}

/// Centres the picture on the colour of its top left pixel, or shrinks it to fit the screen.
pub fn draw(file: &Path) -> Result<()> {
    let (size, pixels) =
        read(file).with_context(|| format!("cannot read {file:?} as a PNG file"))?;
    let survey = raw::check(&Display::builder())?;
    let display = survey.open(&Display::builder())?;
    if size.width > survey.size.width || size.height > survey.size.height {
        raw::fix_size(&display, size);
    }
    let mut window = display.create_window()?;
    window.draw(|frame| {
        let left = frame.size().width.saturating_sub(size.width) as usize / 2;
        let top = frame.size().height.saturating_sub(size.height) as usize / 2;
        frame.rows::<u32>().for_each(|row| row.fill(pixels[0]));
        for (row, source) in frame
            .rows::<u32>()
            .skip(top)
            .zip(pixels.chunks_exact(size.width as usize))
        {
            row[left..]
                .iter_mut()
                .zip(source)
                .for_each(|(to, from)| *to = *from);
        }
    })?;
    Ok(window.finish()?)
}
