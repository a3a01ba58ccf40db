//! libyuv's way to do each job.
#![allow(unsafe_code)]

use std::ffi::c_int;

use scanout::Format::*;
use scanout::{Format, Rect, Rotation};

use crate::picture::{Picture, turned};

type Convert = unsafe extern "C" fn(*const u8, c_int, *mut u8, c_int, c_int, c_int) -> c_int;

macro_rules! conversions {
    ($($formats:pat => $name:ident,)*) => {
        #[link(name = "yuv")]
        unsafe extern "C" {
            $(fn $name(src: *const u8, src_pitch: c_int, dst: *mut u8, dst_pitch: c_int, width: c_int, height: c_int) -> c_int;)*
        }

        fn conversion(from: Format, to: Format) -> Option<Convert> {
            match (from, to) {
                $($formats => Some($name),)*
                _ => None,
            }
        }
    };
}

conversions! {
    (Xrgb8888, Xrgb8888) => ARGBCopy,
    (Xrgb8888, Rgb565) => ARGBToRGB565,
    (Rgb565, Xrgb8888) => RGB565ToARGB,
    (Xrgb8888, Xbgr8888) => ARGBToABGR,
    (Xrgb8888, Bgrx8888) => ARGBToBGRA,
    (Xrgb8888, Rgb888) => ARGBToRGB24,
    (Xrgb8888, Bgr888) => ARGBToRAW,
    (Rgb888, Xrgb8888) => RGB24ToARGB,
}

#[link(name = "yuv")]
unsafe extern "C" {
    fn ARGBRotate(
        src: *const u8,
        src_pitch: c_int,
        dst: *mut u8,
        dst_pitch: c_int,
        width: c_int,
        height: c_int,
        degrees: c_int,
    ) -> c_int;
    fn RotatePlane_16(
        src: *const u8,
        src_words: c_int,
        dst: *mut u8,
        dst_words: c_int,
        width: c_int,
        height: c_int,
        degrees: c_int,
    ) -> c_int;
    fn ARGBScale(
        src: *const u8,
        src_pitch: c_int,
        src_width: c_int,
        src_height: c_int,
        dst: *mut u8,
        dst_pitch: c_int,
        width: c_int,
        height: c_int,
        filter: c_int,
    ) -> c_int;
    fn ARGBBlend(
        above: *const u8,
        above_pitch: c_int,
        below: *const u8,
        below_pitch: c_int,
        dst: *mut u8,
        dst_pitch: c_int,
        width: c_int,
        height: c_int,
    ) -> c_int;
    fn NV12ToARGB(
        y: *const u8,
        y_pitch: c_int,
        uv: *const u8,
        uv_pitch: c_int,
        dst: *mut u8,
        dst_pitch: c_int,
        width: c_int,
        height: c_int,
    ) -> c_int;
    fn I420ToARGB(
        y: *const u8,
        y_pitch: c_int,
        u: *const u8,
        u_pitch: c_int,
        v: *const u8,
        v_pitch: c_int,
        dst: *mut u8,
        dst_pitch: c_int,
        width: c_int,
        height: c_int,
    ) -> c_int;
    fn ComputeSumSquareError(a: *const u8, b: *const u8, length: c_int) -> u64;
}

/// Turns and converts `src` into `dst`, which has the turned size. Returns false if libyuv has no
/// function for the job.
pub fn transform(src: &Picture, dst: &mut Picture, rotation: Rotation) -> bool {
    assert_eq!(dst.size, turned(src.size, rotation));
    let (from, to) = (src.bytes().as_ptr(), dst.bytes_mut().as_mut_ptr());
    let (from_pitch, to_pitch) = (src.pitch as c_int, dst.pitch as c_int);
    let (width, height) = (src.size.width as c_int, src.size.height as c_int);
    let degrees = rotation.degrees() as c_int;
    // SAFETY: each call is given two whole pictures of the formats and sizes that it expects.
    let status = unsafe {
        match (src.format, dst.format, conversion(src.format, dst.format)) {
            (_, _, Some(convert)) if degrees == 0 => {
                convert(from, from_pitch, to, to_pitch, width, height)
            }
            (Xrgb8888, Xrgb8888, _) => {
                ARGBRotate(from, from_pitch, to, to_pitch, width, height, degrees)
            }
            (Rgb565, Rgb565, _) => RotatePlane_16(
                from,
                from_pitch / 2,
                to,
                to_pitch / 2,
                width,
                height,
                degrees,
            ),
            _ => return false,
        }
    };
    assert_eq!(status, 0);
    true
}

/// Stretches one XRGB8888 picture over another, with libyuv's best filter.
pub fn scale(src: &Picture, dst: &mut Picture) {
    const BOX: c_int = 3;
    assert_eq!((src.format, dst.format), (Xrgb8888, Xrgb8888));
    let (from, to, pitch) = (src.size.rect(), dst.size.rect(), dst.pitch as c_int);
    // SAFETY: both are whole pictures of four-byte pixels.
    let status = unsafe {
        ARGBScale(
            src.bytes().as_ptr(),
            src.pitch as c_int,
            from.width,
            from.height,
            dst.bytes_mut().as_mut_ptr(),
            pitch,
            to.width,
            to.height,
            BOX,
        )
    };
    assert_eq!(status, 0);
}

/// Whether the slices differ. libyuv has no comparison, so this uses its sum of squared errors.
pub fn differ(a: &[u8], b: &[u8]) -> bool {
    assert_eq!(a.len(), b.len());
    // SAFETY: both slices are `a.len()` bytes long.
    unsafe { ComputeSumSquareError(a.as_ptr(), b.as_ptr(), a.len().try_into().unwrap()) != 0 }
}

/// Draws ARGB8888 over four-byte pixels. libyuv divides by 256, and has no opacity.
pub fn blend(src: &Picture, dst: &mut Picture) {
    assert_eq!((src.size, src.pitch), (dst.size, dst.pitch));
    let (area, pitch) = (dst.size.rect(), dst.pitch as c_int);
    let (from, to) = (src.bytes().as_ptr(), dst.bytes_mut().as_mut_ptr());
    // SAFETY: both are whole pictures with the size and pitch that are passed.
    let status = unsafe { ARGBBlend(from, pitch, to, pitch, to, pitch, area.width, area.height) };
    assert_eq!(status, 0);
}

/// Converts limited-range BT.601 with tight rows to XRGB8888: NV12 if `interleaved`, else YUV420.
pub fn from_yuv(samples: &[u8], interleaved: bool, dst: &mut Picture) {
    let Rect { width, height, .. } = dst.size.rect();
    let luma = (width * height) as usize;
    assert_eq!((samples.len(), dst.format), (luma * 3 / 2, Xrgb8888));
    let [y, u, v] = [0, luma, luma * 5 / 4].map(|start| samples[start..].as_ptr());
    let (pitch, to) = (dst.pitch as c_int, dst.bytes_mut().as_mut_ptr());
    // SAFETY: `samples` holds every plane, and `dst` is a whole picture.
    let status = unsafe {
        if interleaved {
            NV12ToARGB(y, width, u, width, to, pitch, width, height)
        } else {
            I420ToARGB(
                y,
                width,
                u,
                width / 2,
                v,
                width / 2,
                to,
                pitch,
                width,
                height,
            )
        }
    };
    assert_eq!(status, 0);
}
