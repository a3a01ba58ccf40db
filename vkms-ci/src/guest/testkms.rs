//! Reads what the test driver reports, and works out the picture that such hardware would send.

use std::{fs, io};

use serde::Deserialize;

use super::{
    pixels::{Matrix, Part, Pixels},
    planes::{Blend, Plane, compose},
};
use crate::{Picture, Result, error::Context};

/// The state of a connector of the test driver. The counters start at 0 when the card is added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub struct Link {
    /// The signal that the connector sends, or `None` while the connector is off.
    pub signal: Option<Signal>,
    /// How many times the connector was switched on. A modeset is one disable and one enable.
    pub enables: u32,
    /// How many times the connector was switched off.
    pub disables: u32,
    /// How many commits have reached the screen.
    pub updates: u32,
    /// How many times the kernel tried to read the EDID, failed reads included.
    pub edid_reads: u32,
    /// The bytes in all dumb buffers of the card.
    pub memory_used: u64,
}

/// What a connector of the test driver sends to its screen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub struct Signal {
    /// The index of the CRTC.
    pub crtc: u32,
    /// The mode's width.
    pub width: u32,
    /// The mode's height.
    pub height: u32,
    /// The mode's refresh rate, rounded.
    pub hertz: u32,
    /// Whether the mode is interlaced.
    pub interlaced: bool,
    /// Whether HDR metadata is sent. The metadata does not affect a captured picture.
    pub hdr: bool,
    /// The value of the `Colorspace` property, 0 by default. The value does not affect a captured
    /// picture.
    pub colorspace: u32,
    /// How many planes are visible.
    pub planes: u32,
}

#[derive(Deserialize)]
struct Frame {
    link: Link,
    gamma: Option<Vec<[u16; 3]>>,
    ctm: Option<[u64; 9]>,
    planes: Vec<Registers>,
}

#[derive(Deserialize)]
struct Registers {
    fourcc: u32,
    source: [i64; 4],
    destination: [i64; 4],
    zpos: u32,
    rotation: u32,
    alpha: u16,
    blend: u32,
    encoding: u32,
    range: u32,
    parts: Vec<Extent>,
}

#[derive(Deserialize)]
struct Extent {
    pitch: usize,
    length: usize,
}

pub(super) fn link(card: u32, head: u32) -> Result<Link> {
    let read = || Ok::<_, io::Error>(serde_json::from_slice(&report(card, "link", head)?)?);
    read().context(format_args!(
        "read the state of the test driver's head {head}"
    ))
}

/// A head's picture, and the value of [`Link::updates`] for that picture. `None` while the
/// connector is off.
pub(super) fn read(card: u32, head: u32) -> Result<Option<(Picture, u32)>> {
    report(card, "frame", head)
        .and_then(|report| render(&report))
        .context(format_args!(
            "read the picture of the test driver's head {head}"
        ))
}

fn report(card: u32, file: &str, head: u32) -> io::Result<Vec<u8>> {
    fs::read(format!("/sys/kernel/debug/dri/{card}/{file}{head}"))
}

fn render(report: &[u8]) -> io::Result<Option<(Picture, u32)>> {
    let short = || io::Error::from(io::ErrorKind::UnexpectedEof);
    let end = report.iter().position(|&byte| byte == b'\n');
    let (header, mut memory) = report.split_at(end.ok_or_else(short)? + 1);
    let frame: Frame = serde_json::from_slice(header)?;
    let Some(signal) = frame.link.signal else {
        return Ok(None);
    };

    let mut planes = Vec::new();
    for registers in &frame.planes {
        let mut parts = Vec::new();
        for &Extent { pitch, length } in &registers.parts {
            let memory = memory.split_off(..length).ok_or_else(short)?;
            parts.push(Part { memory, pitch });
        }
        let matrix = Matrix::new(registers.encoding, registers.range);
        let plane = Plane {
            pixels: Pixels::new(registers.fourcc, parts, matrix)?,
            source: registers.source,
            destination: registers.destination,
            rotation: registers.rotation,
            alpha: registers.alpha,
            blend: match registers.blend {
                0 => Blend::Premultiplied,
                1 => Blend::Coverage,
                _ => Blend::Opaque,
            },
        };
        planes.push((registers.zpos, plane));
    }
    planes.sort_by_key(|&(zpos, _)| zpos);
    let planes: Vec<_> = planes.into_iter().map(|(_, plane)| plane).collect();

    let mut picture = compose(signal.width, signal.height, &planes, None);
    if let Some(matrix) = frame.ctm {
        picture = recolour(&picture, |rgb| transform(&matrix, rgb));
    }
    if let Some(table) = frame.gamma {
        let look_up = |level: u8, channel: usize| (table[usize::from(level)][channel] >> 8) as u8;
        picture = recolour(&picture, |[r, g, b]| {
            [look_up(r, 0), look_up(g, 1), look_up(b, 2)]
        });
    }
    Ok(Some((picture, frame.link.updates)))
}

fn recolour(picture: &Picture, colour: impl Fn([u8; 3]) -> [u8; 3]) -> Picture {
    Picture::from_fn(picture.width(), picture.height(), |x, y| {
        colour(picture.pixel(x, y))
    })
}

/// Applies a `CTM` to a colour. Each factor is a sign bit and a 31.32 fixed-point magnitude.
fn transform(matrix: &[u64; 9], rgb: [u8; 3]) -> [u8; 3] {
    [0, 3, 6].map(|row| {
        let terms = matrix[row..].iter().zip(rgb).map(|(&factor, level)| {
            let size = i128::from(factor << 1 >> 1) * i128::from(level);
            if factor >> 63 == 0 { size } else { -size }
        });
        ((terms.sum::<i128>() + (1 << 31)) >> 32).clamp(0, 255) as u8
    })
}
