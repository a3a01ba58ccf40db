//! pixman's way to do each job.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::marker::PhantomData;
use std::ptr;

use scanout::{Format, Rect, Rotation};

use crate::picture::Picture;

#[link(name = "pixman-1")]
unsafe extern "C" {
    fn pixman_image_create_bits(
        format: u32,
        width: c_int,
        height: c_int,
        bits: *mut u8,
        pitch: c_int,
    ) -> *mut c_void;
    fn pixman_image_create_solid_fill(colour: *const [u16; 4]) -> *mut c_void;
    fn pixman_image_set_transform(image: *mut c_void, matrix: *const [[i32; 3]; 3]) -> c_int;
    fn pixman_image_unref(image: *mut c_void) -> c_int;
    fn pixman_image_composite32(
        op: c_int,
        src: *mut c_void,
        mask: *mut c_void,
        dst: *mut c_void,
        src_x: i32,
        src_y: i32,
        mask_x: i32,
        mask_y: i32,
        x: i32,
        y: i32,
        width: i32,
        height: i32,
    );
}

const OP_SRC: c_int = 1;
const OP_OVER: c_int = 3;

/// A pixman image that borrows a picture's memory.
struct Image<'a>(*mut c_void, PhantomData<&'a Picture>);

impl Image<'_> {
    fn new(picture: &Picture, bits: *mut u8) -> Image<'_> {
        // PIXMAN_FORMAT: bits per pixel, channel order, and the width of each channel.
        let code = match picture.format {
            Format::Xrgb8888 => 0x2002_0888,
            Format::Argb8888 => 0x2002_8888,
            Format::Xbgr8888 => 0x2003_0888,
            Format::Bgrx8888 => 0x2008_0888,
            Format::Rgb565 => 0x1002_0565,
            Format::Rgb888 => 0x1802_0888,
            Format::Bgr888 => 0x1803_0888,
            other => unreachable!("no benchmark uses {other}"),
        };
        let area = picture.size.rect();
        // SAFETY: `bits` is the picture's memory, which the image borrows.
        let image = unsafe {
            pixman_image_create_bits(code, area.width, area.height, bits, picture.pitch as c_int)
        };
        assert!(!image.is_null());
        Image(image, PhantomData)
    }

    /// Combines `src` into `area` of this image with pixman's operator `op`. `area` starts at 0,0.
    fn composite(&self, op: c_int, src: &Image, mask: Option<&Image>, area: Rect) {
        let Rect { width, height, .. } = area;
        let mask = mask.map_or(ptr::null_mut(), |it| it.0);
        // SAFETY: the images are alive, and pixman clips the area to the destination.
        unsafe {
            pixman_image_composite32(op, src.0, mask, self.0, 0, 0, 0, 0, 0, 0, width, height)
        };
    }
}

impl Drop for Image<'_> {
    fn drop(&mut self) {
        // SAFETY: this is the only reference.
        unsafe { pixman_image_unref(self.0) };
    }
}

/// Turns and converts `src` into `dst`. The job is repeated `times` times with the same two pixman
/// images.
pub fn transform(src: &Picture, dst: &mut Picture, rotation: Rotation, times: usize) {
    const ONE: i32 = 1 << 16;
    let (width, height) = (src.size.rect().width * ONE, src.size.rect().height * ONE);
    let to_source = match rotation.degrees() {
        0 => [[ONE, 0, 0], [0, ONE, 0], [0, 0, ONE]],
        90 => [[0, ONE, 0], [-ONE, 0, height], [0, 0, ONE]],
        180 => [[-ONE, 0, width], [0, -ONE, height], [0, 0, ONE]],
        _ => [[0, -ONE, width], [ONE, 0, 0], [0, 0, ONE]],
    };
    let (area, bits) = (dst.size.rect(), dst.bytes_mut().as_mut_ptr());
    let (from, to) = (
        Image::new(src, src.bytes().as_ptr().cast_mut()),
        Image::new(dst, bits),
    );
    // SAFETY: the image is alive, and pixman copies the matrix.
    let status = unsafe { pixman_image_set_transform(from.0, &to_source) };
    assert_ne!(status, 0);
    for _ in 0..times {
        to.composite(OP_SRC, &from, None, area);
    }
}

/// Draws `src` over `dst`, through a solid mask unless `opacity` is full.
pub fn blend(src: &Picture, dst: &mut Picture, opacity: u8) {
    let (area, bits) = (dst.size.rect(), dst.bytes_mut().as_mut_ptr());
    let from = Image::new(src, src.bytes().as_ptr().cast_mut());
    let to = Image::new(dst, bits);
    // SAFETY: pixman copies the colour, which has the four channels that it expects.
    let solid = unsafe { pixman_image_create_solid_fill(&[u16::from(opacity) * 257; 4]) };
    let solid = Image(solid, PhantomData);
    to.composite(OP_OVER, &from, (opacity < 255).then_some(&solid), area);
}
