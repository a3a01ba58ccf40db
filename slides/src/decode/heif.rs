//! HEIC and AVIF, through the system's libheif, which is loaded when the first such file is met.
#![allow(unsafe_code)]

use std::{
    ffi::{CStr, CString, c_char, c_int, c_void},
    fs::File,
    os::unix::{ffi::OsStrExt, fs::FileExt},
    path::Path,
    ptr, slice,
    sync::OnceLock,
};

use anyhow::{Context, Result, bail, ensure};
use libloading::Library;
use moxcms::ColorProfile;

use super::{memory::Budget, photo::Photo, profile};

const LIBRARY: &str = "libheif.so.1";

// From libheif/heif.h.
const COLORSPACE_RGB: c_int = 1;
const CHROMA_INTERLEAVED_RGB: c_int = 10;
const CHROMA_INTERLEAVED_RGBA: c_int = 11;
const CHANNEL_INTERLEAVED: c_int = 10;
const ERROR_UNSUPPORTED_FEATURE: c_int = 4;
const ERROR_PLUGIN_LOADING: c_int = 11;

type Object = *mut c_void;

/// `struct heif_error`.
#[repr(C)]
struct Status {
    code: c_int,
    subcode: c_int,
    message: *const c_char,
}

/// The start of `struct heif_color_profile_nclx`.
#[repr(C)]
struct CodePoints {
    version: u8,
    primaries: c_int,
    transfer: c_int,
}

macro_rules! functions {
    ($($name:ident($($argument:ty),*) $(-> $result:ty)?;)*) => {
        struct Libheif {
            $($name: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
            _library: Library,
        }

        impl Libheif {
            fn load(name: &str) -> Result<Self> {
                // SAFETY: libheif's initialisers are harmless, and these are its signatures.
                let loaded = (|| unsafe {
                    let library = Library::new(name)?;
                    // `heif_init` exists from libheif 1.14, and loads the decoder plug-ins.
                    if let Ok(init) = library.get::<unsafe extern "C" fn(Object) -> Status>("heif_init") {
                        init(ptr::null_mut());
                    }
                    Ok::<_, libloading::Error>(Self {
                        $($name: *library.get(concat!("heif_", stringify!($name)))?,)*
                        _library: library,
                    })
                })();
                loaded.ok().context("HEIC and AVIF need libheif: install the package libheif1")
            }
        }
    };
}

functions! {
    context_alloc() -> Object;
    context_free(Object);
    context_read_from_file(Object, *const c_char, Object) -> Status;
    context_get_primary_image_handle(Object, *mut Object) -> Status;
    image_handle_release(Object);
    image_handle_get_width(Object) -> c_int;
    image_handle_get_height(Object) -> c_int;
    image_handle_has_alpha_channel(Object) -> c_int;
    image_handle_get_raw_color_profile_size(Object) -> usize;
    image_handle_get_raw_color_profile(Object, *mut u8) -> Status;
    image_handle_get_nclx_color_profile(Object, *mut Object) -> Status;
    nclx_color_profile_free(Object);
    decode_image(Object, *mut Object, c_int, c_int, Object) -> Status;
    image_release(Object);
    image_get_width(Object, c_int) -> c_int;
    image_get_height(Object, c_int) -> c_int;
    image_get_plane_readonly(Object, c_int, *mut c_int) -> *const u8;
}

/// One of libheif's objects, which may be null, and the function that frees it.
struct Owned(Object, unsafe extern "C" fn(Object));

impl Drop for Owned {
    fn drop(&mut self) {
        if !self.0.is_null() {
            // SAFETY: the function suits the object, which nothing uses after this.
            unsafe { self.1(self.0) }
        }
    }
}

impl Status {
    /// Turns the status into a `Result`. Safety: the libheif context of the call must still exist,
    /// because it owns the message.
    unsafe fn check(self) -> Result<()> {
        // SAFETY: libheif never gives a null message.
        let message = || unsafe { CStr::from_ptr(self.message) }.to_string_lossy();
        match self.code {
            0 => Ok(()),
            ERROR_UNSUPPORTED_FEATURE | ERROR_PLUGIN_LOADING => bail!(
                "{}; libheif may lack the package libheif-plugin-libde265 (HEIC) or \
                 libheif-plugin-dav1d (AVIF)",
                message()
            ),
            _ => bail!("{}", message()),
        }
    }
}

/// Whether the file ends inside its `mdat` box, which holds the coded pictures. Newer versions of
/// libheif do not report that.
fn is_cut_short(file: &File) -> Result<bool> {
    let (length, mut at, mut header) = (file.metadata()?.len(), 0, [0; 16]);
    // A real file has a handful of boxes at its top level.
    for _ in 0..64 {
        if file.read_exact_at(&mut header, at).is_err() {
            break;
        }
        let size = match u32::from_be_bytes(header[..4].try_into()?) {
            1 => u64::from_be_bytes(header[8..].try_into()?),
            size => size.into(),
        };
        if size > length.saturating_sub(at) {
            return Ok(&header[4..8] == b"mdat");
        }
        at += size;
    }
    Ok(false)
}

/// Decodes the file's primary picture. libheif turns the picture upright by itself.
pub fn decode(path: &Path, budget: Budget) -> Result<Photo> {
    ensure!(!is_cut_short(&File::open(path)?)?, "the file is cut short");
    // A failure to load libheif is not cached, so installing the package needs no restart.
    static LOADED: OnceLock<Libheif> = OnceLock::new();
    let heif = match LOADED.get() {
        Some(heif) => heif,
        None => Libheif::load(LIBRARY).map(|heif| LOADED.get_or_init(|| heif))?,
    };
    let (path, null) = (CString::new(path.as_os_str().as_bytes())?, ptr::null_mut());
    // SAFETY: each object is checked before use and outlives those made from it. The plane has
    // `height` rows, `pitch` apart, of the interleaved bytes that were asked for.
    unsafe {
        let context = Owned((heif.context_alloc)(), heif.context_free);
        ensure!(!context.0.is_null(), "there is not enough memory");
        (heif.context_read_from_file)(context.0, path.as_ptr(), null).check()?;
        let mut handle = Owned(null, heif.image_handle_release);
        (heif.context_get_primary_image_handle)(context.0, &mut handle.0).check()?;
        let sides = [heif.image_handle_get_width, heif.image_handle_get_height];
        let sides = sides.map(|side| side(handle.0) as u32);
        let (chroma, channels) = match (heif.image_handle_has_alpha_channel)(handle.0) {
            0 => (CHROMA_INTERLEAVED_RGB, 3),
            _ => (CHROMA_INTERLEAVED_RGBA, 4),
        };
        // Four copies: the codec's frame, libheif's copy of the frame, libheif's RGB picture, and
        // the `Photo`.
        budget.admit(sides.into(), |pixels| 4 * pixels * channels as u64)?;

        let mut image = Owned(null, heif.image_release);
        (heif.decode_image)(handle.0, &mut image.0, COLORSPACE_RGB, chroma, null).check()?;
        let sides = [heif.image_get_width, heif.image_get_height];
        let sides = sides.map(|side| side(image.0, CHANNEL_INTERLEAVED) as u32);
        budget.admit(sides.into(), |pixels| pixels * channels as u64)?;
        let mut photo = Photo::blank(sides.into(), channels)?;
        let (length, mut pitch) = (photo.width * channels, 0);
        let plane = (heif.image_get_plane_readonly)(image.0, CHANNEL_INTERLEAVED, &mut pitch);
        let pitch = usize::try_from(pitch)?;
        ensure!(
            !plane.is_null() && pitch >= length,
            "libheif gave no pixels"
        );
        for (y, row) in photo.samples.chunks_exact_mut(length).enumerate() {
            row.copy_from_slice(slice::from_raw_parts(plane.add(y * pitch), length));
        }
        Ok(photo.finished(None, profile_of(heif, &handle)))
    }
}

/// The picture's colour profile. Safety: `handle` must hold a libheif image handle.
unsafe fn profile_of(heif: &Libheif, handle: &Owned) -> Option<ColorProfile> {
    // SAFETY: `icc` has the size that libheif fills, and `points` is read only if it was made.
    unsafe {
        let mut icc = vec![0; (heif.image_handle_get_raw_color_profile_size)(handle.0)];
        if !icc.is_empty() {
            let status = (heif.image_handle_get_raw_color_profile)(handle.0, icc.as_mut_ptr());
            return profile::from_icc((status.code == 0).then_some(&icc));
        }
        let mut points = Owned(ptr::null_mut(), heif.nclx_color_profile_free);
        (heif.image_handle_get_nclx_color_profile)(handle.0, &mut points.0);
        let points = points.0.cast::<CodePoints>().as_ref()?;
        profile::from_code_points(
            points.primaries.try_into().ok()?,
            points.transfer.try_into().ok()?,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_libheif_the_message_names_its_package() {
        let error = Libheif::load("libheif.so.absent").err().unwrap();
        assert!(error.to_string().contains("the package libheif1"));
    }
}
