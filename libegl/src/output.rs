//! Outputs and modes, as the structs of scanout.h.

use bytemuck::{Pod, Zeroable};
use scanout::{Display, Image, PlaneKind, Size, raw};

use crate::failure::{Result, failure};
use crate::ffi::{Growing, Text};

/// Copies `text` into a C array. Text that is too long is cut between characters, and the array
/// always ends with a NUL.
pub(crate) fn c_text<const N: usize>(text: &str) -> [u8; N] {
    let mut len = text.len().min(N - 1);
    while !text.is_char_boundary(len) {
        len -= 1;
    }
    let mut array = [0; N];
    array[..len].copy_from_slice(&text.as_bytes()[..len]);
    array
}

/// The text in a C array, up to the first NUL or the array's end.
pub(crate) fn from_c_text(array: &[u8]) -> String {
    let text = array.split(|&byte| byte == 0).next();
    String::from_utf8_lossy(text.unwrap_or_default()).into_owned()
}

/// The name in an `output` argument. Null means the main output.
pub(crate) fn name(output: Text) -> String {
    output.string().unwrap_or_else(|| "auto".into())
}

/// `struct scanout_output`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Output {
    name: [u8; 32],
    make: [u8; 64],
    model: [u8; 64],
    connected: i32,
    size: [u32; 2],
    refresh_millihertz: u32,
    size_mm: [u32; 2],
    id: u64,
}

impl Growing for Output {
    const FIRST_SIZE: usize = 184;
}

/// `struct scanout_mode`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Mode {
    name: [u8; 32],
    size: [u32; 2],
    refresh_millihertz: u32,
    interlaced: i32,
    preferred: i32,
}

impl Growing for Mode {
    const FIRST_SIZE: usize = 52;
}

/// `struct scanout_plane_format`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct PlaneFormat {
    modifier: u64,
    plane_id: u32,
    kind: u32,
    format: u32,
    reserved: u32,
}

impl Growing for PlaneFormat {
    const FIRST_SIZE: usize = 24;
}

fn sides(size: Size) -> [u32; 2] {
    [size.width, size.height]
}

pub(crate) fn outputs(display: &Display) -> impl Iterator<Item = Output> {
    display.outputs().into_iter().map(|output| Output {
        name: c_text(&output.name),
        make: c_text(output.make.as_deref().unwrap_or_default()),
        model: c_text(output.model.as_deref().unwrap_or_default()),
        connected: output.connected.into(),
        size: output.mode.map_or([0; 2], |mode| sides(mode.size())),
        refresh_millihertz: output.mode.map_or(0, |mode| mode.refresh_millihertz()),
        id: output.id.get(),
        size_mm: output.physical_mm.map_or([0; 2], sides),
    })
}

pub(crate) fn modes(display: &Display, name: &str) -> Result<impl Iterator<Item = Mode> + use<>> {
    let output = raw::output(display, name)?;
    Ok(output.modes.into_iter().map(|mode| Mode {
        name: c_text(&mode.to_string()),
        size: sides(mode.size()),
        refresh_millihertz: mode.refresh_millihertz(),
        interlaced: mode.is_interlaced().into(),
        preferred: mode.is_preferred().into(),
    }))
}

/// Each format and modifier of each plane on the main output's card.
pub(crate) fn plane_formats(display: &Display) -> impl Iterator<Item = PlaneFormat> {
    let planes = display.cards().into_iter().take(1).flat_map(|it| it.planes);
    planes.flat_map(|plane| {
        let kind = match plane.kind {
            PlaneKind::Primary => 1,
            PlaneKind::Cursor => 2,
            _ => 0,
        };
        plane
            .modifiers
            .into_iter()
            .map(move |(format, modifier)| PlaneFormat {
                modifier,
                plane_id: plane.id,
                kind,
                format: format.fourcc(),
                reserved: 0,
            })
    })
}

/// Sets the mode that `mode` describes on the output with this id.
pub(crate) fn set_mode(display: &Display, id: u64, mode: Mode) -> Result<()> {
    let output = display.outputs().into_iter().find(|it| it.id.get() == id);
    let output = output.ok_or_else(|| failure!(BAD_PARAMETER, "no output has the id {id}"))?;
    Ok(display.set_mode(output.id, &from_c_text(&mode.name))?)
}

/// What the output's screen shows, read back from the device.
pub(crate) fn picture(display: &Display, name: &str) -> Result<Image> {
    let output = raw::output(display, name)?;
    raw::read_screen(display, &output)?
        .ok_or_else(|| failure!(BAD_ACCESS, "the screen on {} is dark", output.name))
}
